"""Making up the hours of a known day, and the days of a known month, so that they vary as real ones do.

The chance in it comes from the date alone: a day has the same hours whichever others are asked for with it.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal, special

from heliograph.transforms.arrays import Array, Ints, Mask, month_lengths, months_of, ratio
from heliograph.transforms.correlations import patterns, separation
from heliograph.transforms.estimation.grid import MJ_M2_PER_W_M2, Hours
from heliograph.transforms.estimation.origins import CLIMATOLOGY, SYNTHETIC
from heliograph.transforms.planes.daylight import filled_up, spread_over_day

# Ranking within a month, and the skew of KT, weaken a correlation: these give about 0.3 and 0.5.
DAY_TO_DAY, HOUR_TO_HOUR = 0.38, 0.6
CLEAREST_KT = 0.9
# A day that is only the season's mean is already far from the truth; its hours vary less, so as not to add to that.
_VARIATION_OF_A_MEAN_DAY = 0.5


class Light(NamedTuple):
    """In W/m²."""

    ghi: Array
    dni: Array
    dhi: Array


def persistent(noise: Array, likeness: float) -> Array:
    """Return independent normal numbers, made to follow one another along the last axis."""
    return np.asarray(signal.lfilter([np.sqrt(1 - likeness**2)], [1, -likeness], noise))


def normal_from(numbers: Ints) -> Array:
    """Return a standard normal number that depends on each whole number alone (through the SplitMix64 hash)."""
    mixed = numbers.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(special.ndtri(((mixed >> np.uint64(12)) + 0.5) / 2**52))


def hourly_noise(hours: Hours) -> Array:
    return persistent(normal_from(hours.number).reshape(-1, 24), HOUR_TO_HOUR).ravel()


def scaled(values: Array, sums: Array, group: Ints) -> Array:
    return np.asarray(values * np.nan_to_num(ratio(sums, np.bincount(group, values, len(sums))))[group])


def steered(values: Array, sums: Array, group: Ints, floor: Array, ceiling: Array) -> Array:
    """Return the values scaled to each group's sum, as far as floor and ceiling allow."""
    room = (ceiling - floor).clip(0)
    wanted = (sums - np.bincount(group, floor, len(sums))).clip(0)
    # The sliver of room lets a group that is all at its floor rise.
    return floor + filled_up(scaled((values - floor).clip(0) + 1e-9 * room, wanted, group), room, group)


def varied(ghi: Array, extra_w_m2: Array, day_kt: Array, noise: Array) -> Array:
    """Return hourly global with `noise` added, in W/m². Hours vary most on days between clear and overcast."""
    spread = 0.16 * np.sin(np.pi * day_kt.clip(0, 0.78) / 0.8) * extra_w_m2
    return np.asarray(np.clip(ghi + spread * noise, 0.1 * ghi, np.maximum(0.8 * extra_w_m2, ghi)))


def smooth_global(hours: Hours, ghi_mj_m2: Array) -> Array:
    sums = ghi_mj_m2 / MJ_M2_PER_W_M2
    return np.nan_to_num(spread_over_day(hours.sky, hours.row, hours.sunset_deg, sums, 0 * sums)[0])


def global_ceiling(hours: Hours, ghi_mj_m2: Array) -> Array:
    """Return the most global that each hour may get, in W/m².

    By the polar night, twilight brings more than the sun itself, so the ceiling rises where the day needs it.
    """
    ceiling = CLEAREST_KT * hours.sky.extra_w_m2
    needed = np.fmax(1.05 * ratio(ghi_mj_m2 / MJ_M2_PER_W_M2, hours.sums(ceiling)), 1)
    return np.asarray(np.minimum(ceiling * needed[hours.row], hours.highest_w_m2["ghi"]))


def global_of_days(hours: Hours, ghi_mj_m2: Array, is_mean_day: Mask) -> Array:
    """Return hourly global, in W/m², that varies as real hours do and sums to each day's total."""
    extra, sums = hours.sky.extra_w_m2, ghi_mj_m2 / MJ_M2_PER_W_M2
    day_kt = np.nan_to_num(ratio(sums, hours.sums(extra)))
    noise = hourly_noise(hours) * np.where(is_mean_day, _VARIATION_OF_A_MEAN_DAY, 1)[hours.row]
    ghi = varied(smooth_global(hours, ghi_mj_m2), extra, day_kt[hours.row], noise)
    return steered(ghi, sums, hours.row, 0 * ghi, global_ceiling(hours, ghi_mj_m2))


def usual_fraction(hours: Hours, ghi: Array) -> Array:
    return separation.erbs_hourly(np.nan_to_num(ratio(ghi, hours.sky.extra_w_m2)))


def diffuse_range(hours: Hours, ghi: Array) -> tuple[Array, Array]:
    """Return the least and the most diffuse with which an hour's components stay within their limits."""
    least = (ghi - hours.highest_w_m2["dni"] * hours.cosine).clip(0)
    return least, np.maximum(np.minimum(ghi, hours.highest_w_m2["dhi"]), least)


def diffuse_of_days(hours: Hours, ghi: Array, dhi_mj_m2: Array) -> Array:
    """Return hourly diffuse, in W/m², by Erbs's fraction scaled to each day's total."""
    return steered(ghi * usual_fraction(hours, ghi), dhi_mj_m2 / MJ_M2_PER_W_M2, hours.row, *diffuse_range(hours, ghi))


def closed(hours: Hours, ghi: Array, dhi: Array) -> Light:
    """Return the three components, with diffuse kept within its limits and the beam by closure."""
    dhi = np.clip(dhi, *diffuse_range(hours, ghi))
    return Light(ghi, np.nan_to_num(ratio(ghi - dhi, hours.cosine)), dhi)


def light_of_days(hours: Hours, days: pd.DataFrame) -> Light:
    """Return the hours' three components, from rows like those of `estimated_daily`."""
    ghi = global_of_days(hours, days["ghi_mj_m2"].to_numpy(float), (days["ghi_origin"] == CLIMATOLOGY).to_numpy())
    return closed(hours, ghi, diffuse_of_days(hours, ghi, days["dhi_mj_m2"].to_numpy(float)))


def hours_of_days(hours: Hours, days: pd.DataFrame) -> pd.DataFrame:
    """Return rows like those of `estimated_hourly`."""
    light = light_of_days(hours, days)
    origin = np.where(days["ghi_origin"] == CLIMATOLOGY, CLIMATOLOGY, SYNTHETIC)[hours.row]
    return hours.table().assign(
        **{f"{name}_w_m2": values for name, values in light._asdict().items()},
        **{f"{name}_origin": origin for name in Light._fields},
    )


def days_of_months(day: Ints, extra_mj_m2: Array, mean_kt: Array) -> Array:
    """Return global on the days of whole months, distributed as Bendt's curves have it for each month's clearness."""
    month = months_of(day)
    order = pd.Series(persistent(normal_from(day[:, None] + np.arange(-7, 1)), DAY_TO_DAY)[:, -1]).groupby(month).rank()
    share_below = (order.to_numpy() - 0.5) / month_lengths(month)
    return np.asarray(patterns.bendt(share_below, mean_kt.clip(0.02, CLEAREST_KT)) * extra_mj_m2)
