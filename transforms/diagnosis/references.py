"""What each sensor is held against: the other sensors, a clear sky, the sunshine recorder and its own history."""

from typing import NamedTuple

import numpy as np

from heliograph.schemas.channels import COMPONENTS
from heliograph.transforms.arrays import Array, ratio
from heliograph.transforms.diagnosis.days import Days
from heliograph.transforms.sun import clear_day

# A sensor's history is this near, so that the diagnosis of a month does not depend on other years.
HISTORY_DAYS = 60
_LEAST_HISTORY = 5
# Two good instruments may disagree by this much through their calibrations alone.
_CALIBRATION = 0.06
# Less than this of sun or of overcast proves nothing, nor do one or two long intervals, in which sun and cloud move.
_LEAST_S, _LEAST_STEPS = 1200, 2
POOR_CLOSURE_SHARE = 0.25
"""With more of its readings failing closure, a day's components do not agree."""
# A day this dull, with no more than this sunshine fraction, had no sun to speak of.
_SUNLESS_KT = 0.2
_SUNLESS_FRACTION = 0.02
_BROKEN_CLOUD_KT = 0.5
# In a smaller total, rounding and offsets swamp the fraction.
_LEAST_GHI_MJ_M2 = 1
# With less sunshine, the thickness of the cloud decides the day's total.
SUNNY_FRACTION = 0.5
# Haze that takes a tenth of the beam takes 2 % of global: the rest arrives as diffuse.
HAZE_EXPONENT = 0.2

# How far sound sensors scatter from day to day, as shares; from the test stations.
_CLOSURE_OF_BEAM, _CLOSURE_OF_DIFFUSE, _OVERCAST = 0.018, 0.025, 0.018
_OFFSET_W_M2 = 1.5
# Without a pyrheliometer's readings, a dull hour or day may hold a little sun.
_UNSEEN_SUN = 0.04
_LEVEL_BY_HISTORY, _LEVEL_BY_MODEL, _LEVEL_BY_RECORDER = 0.035, 0.06, 0.09


class Evidence(NamedTuple):
    """By day, NaN where the day does not show it. With sound sensors, each ratio and level is 1."""

    ghi: Array
    beam: Array
    dhi: Array
    """These three are sums over the sunny readings, on the horizontal, and should close."""
    closure_scatter: Array
    sunny_level: Array
    """Global over a clear sky's in those readings. Cloud lowers it at will, but hardly raises it."""
    overcast_fraction: Array
    """Diffuse over global where no sun shines."""
    overcast_scatter: Array
    ghi_level: Array
    dni_level: Array
    """These two in cloudless spells, over the sensor's usual level, or failing that over a clear sky's."""
    level_scatter: Array
    dhi_level: Array
    """In cloudless spells, over its usual level. Haze moves it too much for a clear sky to be any guide."""
    slope: Array
    slope_scatter: Array
    """How closure changes as the sun moves east (the day sum `excess_by_east`), where a plane is proposed."""
    plane_slope: Array
    plane_excess: Array
    """What that would be on the plane, and the share of the beam that global would gain on it."""


def gather(days: Days, elevation_m: float, ring_factor: Array, slopes: Array) -> Evidence:
    """Return each day's evidence on the three sensors.

    `ring_factor` corrects diffuse for a shadow ring, so that what else is wrong can be seen. `slopes` has a row
    for each of the last four fields.
    """
    is_compared = _is_enough(days, "compared_s")
    ghi, beam, dhi = (
        np.where(is_compared, days.get(f"compared_{name}", *COMPONENTS), np.nan) for name in ("ghi", "beam", "dhi")
    )
    dhi = dhi * ring_factor
    beam_share = ratio(beam, ghi - dhi)
    beam = beam / _usual(days, beam_share)
    # An hour's sun is judged less surely than a day's.
    brevity = np.sqrt(1 + _LEAST_S / days.get("compared_s").clip(1))
    closure_scatter = brevity * np.hypot(_CLOSURE_OF_BEAM * np.fmax(beam, ghi - dhi), _CLOSURE_OF_DIFFUSE * dhi)

    overcast = overcast_fraction(days) * ring_factor
    offset_share = np.nan_to_num(ratio(_OFFSET_W_M2, days.get("overcast_ghi_w_m2")), nan=0)
    unseen_sun = np.where(np.isnan(days.get("dni_step_s")), _UNSEEN_SUN, 0)

    is_cloudless = _is_enough(days, "cloudless_s")
    ghi_level = np.where(is_cloudless, days.get("cloudless_ghi_level", "ghi"), np.nan)
    dni_level = np.where(is_cloudless, days.get("cloudless_dni_level", "dni"), np.nan)
    dhi_level = np.where(is_cloudless, days.get("cloudless_dhi_level", "dhi") * ring_factor, np.nan)
    # Only days on which the components agree are history: a lasting fault must not become the norm.
    closes = np.abs(beam_share - 1) < _CALIBRATION
    usual_ghi, usual_dni, usual_dhi = (
        days.median_around(np.where(closes, level, np.nan), HISTORY_DAYS, _LEAST_HISTORY)
        for level in (ghi_level, dni_level, dhi_level)
    )
    has_history = np.isfinite(usual_ghi + usual_dni + dni_level)
    by_recorder = np.where(days.share("sunshine") > SUNNY_FRACTION, level_by_recorder(days, elevation_m), np.nan)
    return Evidence(
        ghi,
        beam,
        dhi,
        closure_scatter,
        ratio(ghi, days.get("compared_clear_ghi")),
        overcast / _usual(days, overcast),
        np.sqrt(_OVERCAST**2 + offset_share**2 + unseen_sun**2),
        np.where(is_cloudless, ghi_level / np.where(has_history, usual_ghi, 1), by_recorder),
        dni_level / np.where(has_history, usual_dni, 1),
        np.select([has_history, is_cloudless], [_LEVEL_BY_HISTORY, _LEVEL_BY_MODEL], _LEVEL_BY_RECORDER),
        ratio(dhi_level, usual_dhi),
        *slopes,
    )


def overcast_fraction(days: Days) -> Array:
    """Return each day's diffuse over global where no sun shines: 1 if the pyranometers agree, NaN without overcast."""
    of_readings = np.where(_is_enough(days, "overcast_s"), days.get("overcast_fraction", "ghi", "dhi"), np.nan)
    # With the tracker off, a low sun passes for overcast, and shows as a fraction far below 1.
    of_readings[days.hidden["dni"] & (of_readings < 0.8)] = np.nan
    kt = days.share("ghi")
    # Without a pyrheliometer, the shadows of small clouds pass for overcast, and they still hold some beam.
    of_readings[np.isnan(days.get("dni_raw")) & (kt > _BROKEN_CLOUD_KT)] = np.nan
    had_sunshine = days.share("sunshine") > _SUNLESS_FRACTION
    is_sunless = (kt < _SUNLESS_KT) & ~had_sunshine & (days.get("ghi_raw") > _LEAST_GHI_MJ_M2)
    of_totals = ratio(days.share("dhi"), kt, is_sunless)
    has_only_totals = np.isnan(days.get("dhi_step_s"))
    return np.where(has_only_totals, of_totals, of_readings)


def agreement(days: Days) -> Array:
    """Return 1 on days on which the other components bear global out, 0 if they do not, and NaN if they cannot tell.

    Then all are wrong alike, or it is the sky: there is no telling, and global alone must not be corrected.
    """
    tested_s, failed_s = (days.get(f"closure_{name}_s") for name in ("tested", "failed"))
    fraction = overcast_fraction(days)
    under_overcast = np.where(np.isnan(fraction), np.nan, np.abs(fraction - 1) < _CALIBRATION)
    return np.where(tested_s > 0, failed_s < POOR_CLOSURE_SHARE * tested_s, under_overcast)


def kt_by_recorder(sunshine_fraction: Array, clear_kt: Array) -> Array:
    """Return the KT that so much sunshine brings at an ordinary station: without any, 0.3 of a clear day's."""
    return np.asarray(clear_kt * (0.3 + 0.72 * sunshine_fraction.clip(0, 1) ** 0.8))


def clear_sky_index(days: Days, elevation_m: float) -> Array:
    """Return each day's global over a clear sky's."""
    return days.share("ghi") / clear_day.daily_kt(days.sky, elevation_m)


def level_by_recorder(days: Days, elevation_m: float) -> Array:
    """Return the day's global over what its sunshine and a clear sky lead one to expect."""
    expected = kt_by_recorder(days.share("sunshine"), clear_day.daily_kt(days.sky, elevation_m))
    return ratio(days.share("ghi"), expected)


def _is_enough(days: Days, duration: str) -> np.ndarray:
    return days.get(duration) >= np.maximum(_LEAST_S, _LEAST_STEPS * np.nan_to_num(days.get("ghi_step_s")))


def _usual(days: Days, ratios: Array) -> Array:
    """Return the part of a ratio between sensors that their calibrations explain."""
    agreeing = np.where(np.abs(ratios - 1) < _CALIBRATION, ratios, np.nan)
    return np.nan_to_num(days.median_around(agreeing, HISTORY_DAYS, _LEAST_HISTORY), nan=1)
