"""The tests between components (BSRN; Forstinger et al., 2021), and which component to blame."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from heliograph.transforms.arrays import Array, Ints, Mask, filled
from heliograph.transforms.quality.verdicts import Verdicts

LEAST_GLOBAL_W_M2 = 50.0
BRIGHT_KT, NO_BEAM_KN = 0.533, 0.0171
_LONGEST_LAGGING_STEP_S = 120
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
        return self.ghi / self.extra

    @property
    def kn(self) -> Array:
        return self.beam / self.extra


def _swing(values: Array) -> Array:
    """The larger of the changes from the row before and to the row after."""
    change = filled(np.abs(np.diff(values, prepend=np.nan, append=np.nan)))
    return np.asarray(np.maximum(change[:-1], change[1:]))


def compare(light: Light, trusted: Mapping[str, Mask], step_s: Ints, elevation_m: float) -> Verdicts:
    """`trusted` is false where a component is set aside already, so that no other is blamed for it."""
    ghi, beam, dhi, zenith = light.ghi, light.beam, light.dhi, light.zenith_deg
    kt, kn, total = light.kt, light.kn, beam + dhi
    lit, has_beam, has_diffuse = ghi > LEAST_GLOBAL_W_M2, ~np.isnan(beam), ~np.isnan(dhi)
    is_low, is_up = zenith > 75, zenith < 85
    verdicts = Verdicts(len(ghi))

    def fails(test: str, applies: Mask, passes: Mask, *needed: str) -> Mask:
        verdicts.record(test, applies, passes)
        return np.asarray(np.logical_and.reduce([applies, ~passes, *(trusted[name] for name in needed)]))

    closes = np.abs(ghi - total) <= np.where(is_low, 0.15, 0.08) * total
    is_open = fails("closure", lit & has_beam & has_diffuse, closes, "ghi", "dni", "dhi")
    above_global = fails(
        "diffuse_below_global", lit & has_diffuse, dhi < np.where(is_low, 1.10, 1.05) * ghi, "ghi", "dhi"
    )
    beam_too_high = fails("beam_below_global", lit & has_beam, kn < kt, "ghi", "dni")
    verdicts.record("dni_clearness", lit & has_beam, kn < (1100 + 0.03 * elevation_m) / light.normal)
    verdicts.record("ghi_clearness", lit, kt < 1.35)
    verdicts.record("bright_diffuse", has_diffuse & is_up & (kt > 0.6) & (ghi > 150), dhi < 0.96 * ghi)
    verdicts.record("tracker_off", lit & has_beam & is_up & (kt > BRIGHT_KT), kn >= NO_BEAM_KN)

    # Sensors differ in speed, so at a cloud's edge they disagree without fault. Setting that aside would bias totals.
    swing = np.fmin(_swing(ghi), _swing(filled(beam) + filled(dhi))) * (step_s <= _LONGEST_LAGGING_STEP_S)
    # Nor can dew, cosine error and a fault be told apart under a low sun, unless the gap is gross.
    slack = np.maximum(swing, is_low * LEAST_GLOBAL_W_M2 * 2)
    is_open &= np.abs(ghi - total) > slack
    above_global &= dhi - ghi > slack
    beam_too_high &= beam - ghi > slack

    # Dirt, frost and shadows only take light away, and only a failed shade adds any. So too little global
    # is its own fault if it leaves no room for the sky; else the diffuse sensor saw the sun.
    short = is_open & (ghi < total)
    global_dark = (
        beam_too_high | (short & (kn > 0.15) & ((kt < kn + 0.05) | (kt < 0.4))) | (above_global & (dhi > 1.3 * ghi))
    )
    # Too much global is a weak beam, if there is a beam at all.
    weak_beam = is_open & ~short & ((beam > 0.1 * ghi) | (kt > 0.45))
    # Global is rebuilt where it is blamed, so the gap must be more than calibrations could add up to.
    is_gross = ~(ghi > _GROSSLY_SHORT * total)
    checked = lit & (has_beam | has_diffuse)
    verdicts.record("ghi_blamed", checked, ~(global_dark & is_gross))
    verdicts.record("dni_blamed", checked & has_beam, ~weak_beam)
    verdicts.record("dhi_blamed", checked & has_diffuse, global_dark | weak_beam | ~(is_open | above_global))
    return verdicts
