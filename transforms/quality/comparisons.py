"""The tests between components (BSRN; Forstinger et al., 2021), and which component to blame."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from heliograph.transforms.arrays import Array, Ints, Mask, filled
from heliograph.transforms.quality.flags import Flags

# The published tests; `schemas.checks` has each one's rule.
LEAST_GLOBAL_W_M2 = 50.0
_LOW_SUN_ZENITH_DEG, _HIGHEST_ZENITH_DEG = 75, 85
_CLOSURE_SHARE, _CLOSURE_SHARE_LOW_SUN = 0.08, 0.15
_MOST_DIFFUSE_FRACTION, _MOST_DIFFUSE_FRACTION_LOW_SUN = 1.05, 1.10
_MOST_DNI_W_M2, _MOST_DNI_GAIN_W_M2_PER_M = 1100, 0.03
_MOST_KT = 1.35
_SUNNY_KT, _SUNNY_GLOBAL_W_M2, _MOST_SUNNY_DIFFUSE_FRACTION = 0.6, 150, 0.96
BRIGHT_KT, NO_BEAM_KN = 0.533, 0.0171

# Over a longer interval, a slow sensor has caught up.
_LONGEST_LAGGING_STEP_S = 120
# Under a low sun, a smaller gap may as well be dew or cosine error.
_LOW_SUN_SLACK_W_M2 = 100.0
# With this much beam, global exceeds it by the sky's least share, and is not as dark as an overcast sky.
_CLEAR_BEAM_KN, _LEAST_SKY_KT, _OVERCAST_KT = 0.15, 0.05, 0.4
# No failed shade lifts diffuse so far above a sound global.
_DARK_GLOBAL_DIFFUSE_FRACTION = 1.3
# The sun shines if the beam is this share of global, or if the sky is this bright.
_SOME_BEAM_SHARE, _SOME_BEAM_KT = 0.1, 0.45
# Calibrations alone cannot put global below this share of its components' sum.
_GROSSLY_SHORT = 0.85


class Light(NamedTuple):
    """Rows in daylight. The components are NaN unless they are within their limits."""

    ghi: Array
    beam: Array
    """On the horizontal."""
    dhi: Array
    extra: Array
    normal: Array
    zenith_deg: Array

    @property
    def kt(self) -> Array:
        """The clearness index: global over extraterrestrial."""
        return self.ghi / self.extra

    @property
    def kn(self) -> Array:
        """The beam's transmittance: direct over extraterrestrial."""
        return self.beam / self.extra


def _swing(values: Array) -> Array:
    """Return the larger of the changes from the row before and to the row after."""
    change = filled(np.abs(np.diff(values, prepend=np.nan, append=np.nan)))
    return np.asarray(np.maximum(change[:-1], change[1:]))


def compare(light: Light, trusted: Mapping[str, Mask], step_s: Ints, elevation_m: float) -> Flags:
    """Return the flags of the tests between components, and of the blame for those that fail.

    `trusted` is false where a component is set aside already, so that no other is blamed for it.
    """
    ghi, beam, dhi, zenith = light.ghi, light.beam, light.dhi, light.zenith_deg
    kt, kn, total = light.kt, light.kn, beam + dhi
    lit, has_beam, has_diffuse = ghi > LEAST_GLOBAL_W_M2, ~np.isnan(beam), ~np.isnan(dhi)
    is_low, is_up = zenith > _LOW_SUN_ZENITH_DEG, zenith < _HIGHEST_ZENITH_DEG
    flags = Flags(len(ghi))

    def fails(test: str, applies: Mask, passes: Mask, *needed: str) -> Mask:
        """Record the test, and return where it fails although the `needed` components are trusted."""
        flags.record(test, applies, passes)
        return np.asarray(np.logical_and.reduce([applies, ~passes, *(trusted[name] for name in needed)]))

    closes = np.abs(ghi - total) <= np.where(is_low, _CLOSURE_SHARE_LOW_SUN, _CLOSURE_SHARE) * total
    is_open = fails("closure", lit & has_beam & has_diffuse, closes, "ghi", "dni", "dhi")
    most_dhi = np.where(is_low, _MOST_DIFFUSE_FRACTION_LOW_SUN, _MOST_DIFFUSE_FRACTION) * ghi
    above_global = fails("diffuse_below_global", lit & has_diffuse, dhi < most_dhi, "ghi", "dhi")
    beam_too_high = fails("beam_below_global", lit & has_beam, kn < kt, "ghi", "dni")
    most_dni = _MOST_DNI_W_M2 + _MOST_DNI_GAIN_W_M2_PER_M * elevation_m
    flags.record("dni_clearness", lit & has_beam, kn < most_dni / light.normal)
    flags.record("ghi_clearness", lit, kt < _MOST_KT)
    is_sunny = is_up & (kt > _SUNNY_KT) & (ghi > _SUNNY_GLOBAL_W_M2)
    flags.record("bright_diffuse", has_diffuse & is_sunny, dhi < _MOST_SUNNY_DIFFUSE_FRACTION * ghi)
    flags.record("tracker_off", lit & has_beam & is_up & (kt > BRIGHT_KT), kn >= NO_BEAM_KN)

    # Sensors differ in speed, so at a cloud's edge they disagree without fault. Setting that aside would bias totals.
    swing = np.fmin(_swing(ghi), _swing(filled(beam) + filled(dhi))) * (step_s <= _LONGEST_LAGGING_STEP_S)
    # Nor can dew, cosine error and a fault be told apart under a low sun, unless the gap is gross.
    slack = np.maximum(swing, is_low * _LOW_SUN_SLACK_W_M2)
    is_open &= np.abs(ghi - total) > slack
    above_global &= dhi - ghi > slack
    beam_too_high &= beam - ghi > slack

    # Dirt, frost and shadows only take light away, and only a failed shade adds any. So too little global
    # is its own fault if it leaves no room for the sky; else the diffuse sensor saw the sun.
    short = is_open & (ghi < total)
    leaves_no_sky = (kn > _CLEAR_BEAM_KN) & ((kt < kn + _LEAST_SKY_KT) | (kt < _OVERCAST_KT))
    far_below_diffuse = above_global & (dhi > _DARK_GLOBAL_DIFFUSE_FRACTION * ghi)
    global_dark = beam_too_high | (short & leaves_no_sky) | far_below_diffuse
    # Too much global is a weak beam, if there is a beam at all.
    weak_beam = is_open & ~short & ((beam > _SOME_BEAM_SHARE * ghi) | (kt > _SOME_BEAM_KT))
    # Global is rebuilt where it is blamed, so the gap must be more than calibrations could add up to.
    is_gross = ~(ghi > _GROSSLY_SHORT * total)
    checked = lit & (has_beam | has_diffuse)
    flags.record("ghi_blamed", checked, ~(global_dark & is_gross))
    flags.record("dni_blamed", checked & has_beam, ~weak_beam)
    flags.record("dhi_blamed", checked & has_diffuse, global_dark | weak_beam | ~(is_open | above_global))
    return flags
