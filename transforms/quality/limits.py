"""The limits for readings and for daily totals. A test never alters a value; it passes, fails or does not run."""

from collections.abc import Mapping

import numpy as np

from heliograph.schemas.channels import CHANNELS, Limit
from heliograph.schemas.series import Series
from heliograph.schemas.units import HOUR_S
from heliograph.transforms.arrays import Array, Groups, Ints, Mask
from heliograph.transforms.quality.flags import Flags
from heliograph.transforms.sun import DaySun, IntervalSun

LOWEST_POSSIBLE_W_M2, LOWEST_USUAL_W_M2 = -4.0, -2.0
LOWEST_OWN_ZERO_W_M2 = -8.0
"""Down to this, a reading in the dark may be a thermopile's own, which its class allows for. It cools to the sky."""
_BAD_DAY_SHARE = 0.1
# Beyond this many times the sun's own irradiance, a value is a logger's code and says nothing about the sensor.
_CODE_FACTOR = 3
# Ten minutes of sunshine are written as 0.17 h or even 0.2 h.
_SUNSHINE_ROUNDING_SHARE, _SUNSHINE_ROUNDING_S = 0.2, 120
_BRIGHTEST_DAY_KT = 0.9
# The margins are for twilight and refraction, which matter on the shortest days.
_TWILIGHT_MJ_M2, _TWILIGHT_H = 0.3, 0.3
# A summit has thinner air and snow around it, and sees the sun below the horizontal.
_LOWLAND_M, _BRIGHTER_PER_KM, _LONGER_H_PER_ROOT_KM = 1000, 0.02, 0.35
# With less extraterrestrial radiation, a day's total may round to zero.
_DIM_DAY_MJ_M2 = 5
# How far two sound sensors may put a day's diffuse above its global.
_DIFFUSE_EXCESS_FACTOR, _DIFFUSE_EXCESS_MJ_M2 = 1.1, 0.1
# One day of storm can be ten times darker than the dullest month anywhere.
DARKEST_DAY_KT, DARKEST_MONTH_KT = 0.01, 0.1

UpperLimits = dict[str, tuple[Array, Array]]
"""For each component, what is physically possible, and what is extremely rare."""


def upper_limits_w_m2(sun: IntervalSun) -> UpperLimits:
    """Return BSRN's upper limits for each interval."""
    normal = sun.normal_w_m2
    mu = sun.extra_w_m2 / normal
    limits = {name: kind.limits for name, kind in CHANNELS.items() if kind.limits}
    powers = {limit.power for pair in limits.values() for limit in pair}
    is_lit = mu > 0
    scaled = {power: normal * np.power(mu, power, out=np.zeros(len(mu)), where=is_lit) for power in powers - {0}}
    scaled[0] = normal

    def over_rows(limit: Limit) -> Array:
        return np.asarray(limit.factor * scaled[limit.power] + limit.offset_w_m2)

    return {name: (over_rows(possible), over_rows(rare)) for name, (possible, rare) in limits.items()}


def _own_zero_w_m2(values: Array, by_day: Groups, sun: IntervalSun) -> Array | float:
    """Return, in daylight, the little that a thermopile reads below zero on that day's night; else 0."""
    is_day = sun.extra_w_m2 > 0
    if not (is_day & (values < LOWEST_POSSIBLE_W_M2)).any():
        return 0
    night_w_m2 = by_day.medians(values, ~is_day & ~np.isnan(values))[by_day.of_row]
    return np.where(is_day & (night_w_m2 < 0) & (night_w_m2 >= LOWEST_OWN_ZERO_W_M2), night_w_m2, 0)


def check_readings(
    series: Series, values: Array, step_s: Ints, by_day: Groups, sun: IntervalSun, limits: UpperLimits
) -> tuple[Flags, Mask]:
    """Return one series' flags from the limits of its quantity, and which of its values pass them."""
    flags, channel, present = Flags(len(step_s)), series.quantity, ~np.isnan(values)
    if not present.any():
        return flags, ~present
    if channel == "sunshine":
        longest_s = step_s + np.minimum(_SUNSHINE_ROUNDING_SHARE * step_s, _SUNSHINE_ROUNDING_S) + 1e-6
        flags.record("sunshine_possible", present, (values >= 0) & (values <= longest_s))
    else:
        if series.plane:
            # A pyranometer that may face even a low sun: the limit for diffuse, plus the whole beam.
            channel, possible = "ghi", limits["dhi"][0] + sun.normal_w_m2 * sun.daylight_s / step_s
        possible, rare = (possible, possible) if series.plane else limits[channel]
        lowest = LOWEST_POSSIBLE_W_M2 + _own_zero_w_m2(values, by_day, sun)
        flags.record(f"{channel}_possible", present, (values >= lowest) & (values <= possible))
        flags.record(f"{channel}_rare", present, values <= rare)
        flags.record(f"{channel}_rare_low", present, values >= LOWEST_USUAL_W_M2)
        # When an instrument is that far off, its readings within the limits only pass by luck.
        weight = sun.extra_w_m2 * step_s
        too_high = by_day.sums(weight * ((values > rare) & (values < _CODE_FACTOR * sun.normal_w_m2)))
        sound_day = too_high <= _BAD_DAY_SHARE * by_day.sums(weight * present)
        flags.record(f"{channel}_bad_day", present & (weight > 0), sound_day[by_day.of_row])
    return flags, flags.accepts(channel)


def check_totals(flags: Flags, totals: Mapping[str, Array], sun: DaySun, darkest_kt: float, elevation_m: float) -> None:
    """Add to `flags` the limits for daily totals or their monthly means, in MJ/m² and hours."""
    ghi, dni, dhi, sunshine = (totals[channel] for channel in CHANNELS)
    above_km = max(elevation_m - _LOWLAND_M, 0) / 1000
    highest = (_BRIGHTEST_DAY_KT + _BRIGHTER_PER_KM * above_km) * sun.extra_mj_m2 + _TWILIGHT_MJ_M2
    lowest = np.where(sun.extra_mj_m2 > _DIM_DAY_MJ_M2, DARKEST_DAY_KT * sun.extra_mj_m2, 0)
    lowest_ghi = lowest * (darkest_kt / DARKEST_DAY_KT)
    longest_h = sun.day_length_h + _TWILIGHT_H + _LONGER_H_PER_ROOT_KM * np.sqrt(above_km)
    flags.record("ghi_total", ~np.isnan(ghi), (ghi >= lowest_ghi) & (ghi <= highest))
    flags.record("dni_total", ~np.isnan(dni), (dni >= 0) & (dni <= sun.normal_w_m2 * longest_h * HOUR_S / 1e6))
    # A global that is set aside already judges no diffuse.
    above_global = flags.accepts("ghi") & (dhi > _DIFFUSE_EXCESS_FACTOR * ghi + _DIFFUSE_EXCESS_MJ_M2)
    flags.record("dhi_total", ~np.isnan(dhi), (dhi >= lowest) & (dhi <= highest) & ~above_global)
    flags.record("sunshine_total", ~np.isnan(sunshine), (sunshine >= 0) & (sunshine <= longest_h))
