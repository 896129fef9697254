"""Making up the hours of a known day, and the days of a known month, so that they vary as real ones do.

The chance in it comes from the date alone: a day has the same hours whichever others are asked for with it.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal, special

from heliograph.transforms.arrays import Array, Ints, Mask, as_days, month_lengths, months_of, ratio
from heliograph.transforms.correlations import diffuse, patterns, separation
from heliograph.transforms.estimation.grid import MJ_M2_PER_W_M2, Hours
from heliograph.transforms.estimation.origins import CLIMATOLOGY, MEASURED, OBSERVED, SYNTHETIC
from heliograph.transforms.sun import horizon
from heliograph.transforms.sun.clear_sky import Place

# Ranking within a month, and the skew of KT, weaken a correlation: these give about 0.3 and 0.5.
DAY_TO_DAY, HOUR_TO_HOUR = 0.38, 0.6
CLEAREST_KT = 0.9
# A day that is only the season's mean is already far from the truth; its hours vary less, so as not to add to that.
_VARIATION_OF_A_MEAN_DAY = 0.5
# A measured beam that a cloudless sky cannot give is spread like one so much stronger, before any hour goes beyond.
_STRONGER_BEAM = 1.25
# Sunshine favours the strong hours by this factor, and this share of a cloudless beam may stay below its threshold.
_NOON_SUNSHINE, _UNRECORDED_BEAM = 1.15, 0.03
_GOLDEN_RATIO = (1 + 5**0.5) / 2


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


def hourly_noise(day: Ints, is_mean_day: Mask | bool = False) -> Array:
    """Return normal numbers for the 24 hours of each day, which follow one another.

    Every other day has those of the day before, turned over, so that chance leaves little in a month's sums.
    """
    noise = persistent(normal_from(day[:, None] // 2 * 24 + np.arange(24)), HOUR_TO_HOUR)
    sizes = np.where(day % 2, -1, 1) * np.where(is_mean_day, _VARIATION_OF_A_MEAN_DAY, 1)
    return np.asarray(noise * sizes[:, None]).ravel()


def scaled(values: Array, sums: Array, group: Ints) -> Array:
    return np.asarray(values * np.nan_to_num(ratio(sums, np.bincount(group, values, len(sums))))[group])


def filled_up(amounts: Array, ceilings: Array, group: Ints) -> Array:
    """Return the amounts capped at their ceilings. The excess goes to the rest of the group, by their room."""
    kept = np.minimum(amounts, ceilings)
    excess, room = (np.bincount(group, values) for values in (amounts - kept, ceilings - kept))
    return np.asarray(kept + (ceilings - kept) * np.nan_to_num(ratio(excess, room)).clip(max=1)[group])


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


def smooth_global(hours: Hours, ghi_mj_m2: Array, dhi_mj_m2: Array) -> Array:
    """Return a smooth day's global, in W/m². Diffuse follows the sun's height, and the beam that of a clear day.

    Where the day's diffuse is NaN, Erbs's serves. A day whose sun stays behind the horizon is all diffuse.
    """
    extra, sums = hours.sky.extra_w_m2, ghi_mj_m2 / MJ_M2_PER_W_M2
    usual = diffuse.erbs_daily(np.nan_to_num(ratio(sums, hours.sums(extra))), hours.sunset_deg[::24])
    fraction = np.where(np.isnan(dhi_mj_m2), usual, ratio(dhi_mj_m2, ghi_mj_m2)).clip(0, 1)
    beam = np.nan_to_num(scaled(hours.clear_beam_w_m2 * hours.open_share, sums * (1 - fraction), hours.row))
    return beam + np.nan_to_num(scaled(extra, sums - hours.sums(beam), hours.row))


def global_ceiling(hours: Hours, ghi_mj_m2: Array) -> Array:
    """Return the most global that each hour may get, in W/m².

    By the polar night, twilight brings more than the sun itself, so the ceiling rises where the day needs it.
    """
    ceiling = CLEAREST_KT * hours.sky.extra_w_m2
    needed = np.fmax(1.05 * ratio(ghi_mj_m2 / MJ_M2_PER_W_M2, hours.sums(ceiling)), 1)
    return np.asarray(np.minimum(ceiling * needed[hours.row], hours.highest_w_m2["ghi"]))


def global_of_days(hours: Hours, ghi_mj_m2: Array, dhi_mj_m2: Array, noise: Array) -> Array:
    """Return hourly global, in W/m², that varies as real hours do and sums to each day's total."""
    extra, sums = hours.sky.extra_w_m2, ghi_mj_m2 / MJ_M2_PER_W_M2
    day_kt = np.nan_to_num(ratio(sums, hours.sums(extra)))
    ghi = varied(smooth_global(hours, ghi_mj_m2, dhi_mj_m2), extra, day_kt[hours.row], noise * hours.open_share)
    return steered(ghi, sums, hours.row, 0 * ghi, global_ceiling(hours, ghi_mj_m2))


def usual_fraction(hours: Hours, ghi: Array) -> Array:
    return separation.erbs_hourly(np.nan_to_num(ratio(ghi, hours.sky.extra_w_m2)))


def diffuse_range(hours: Hours, ghi: Array) -> tuple[Array, Array]:
    """Return the least and the most diffuse with which an hour's components stay within their limits."""
    least = (ghi - hours.highest_w_m2["dni"] * hours.cosine).clip(0)
    return least, np.maximum(np.minimum(ghi, hours.highest_w_m2["dhi"]), least)


def modelled_range(hours: Hours, ghi: Array, measured_mj_m2: Array | float = np.nan) -> tuple[Array, Array]:
    """Return `diffuse_range` for a model: no beam behind the horizon, and none stronger than a cloudless sky's.

    The beam may be stronger on a day whose measured diffuse total demands it.
    """
    least, most = diffuse_range(hours, ghi)
    least = np.where(hours.open_share > 0, least, ghi)
    for gain in (_STRONGER_BEAM, 1):
        more = (ghi - gain * hours.cloudless_beam_w_m2 * hours.cosine - least).clip(0)
        room = ratio(measured_mj_m2 / MJ_M2_PER_W_M2 - hours.sums(least), hours.sums(more))
        least = least + more * np.nan_to_num(room, nan=1).clip(0, 1)[hours.row]
    return least, np.maximum(most, least)


def least_diffuse_mj_m2(day: Ints, ghi_mj_m2: Array, place: Place) -> Array:
    """Return the least diffuse that a model may give these days."""
    hours = Hours.of(day, place, day[:0])
    ghi = global_of_days(hours, ghi_mj_m2, np.nan * ghi_mj_m2, hourly_noise(hours.days))
    return hours.sums(modelled_range(hours, ghi)[0]) * MJ_M2_PER_W_M2


def most_beam_mj_m2(month: Ints, sunshine_fraction: Array, place: Place) -> Array:
    """Return the most beam on the horizontal that a month's mean day can have with this share of sunshine."""
    day = as_days(month.astype("datetime64[M]")) + 14
    hours = Hours.of(day, place._replace(horizon=()), day[:0])
    cloudless_mj_m2 = hours.sums(hours.cloudless_beam_w_m2 * hours.cosine) * MJ_M2_PER_W_M2
    return np.asarray(cloudless_mj_m2 * (_NOON_SUNSHINE * sunshine_fraction + _UNRECORDED_BEAM))


def open_shares(day: Ints, place: Place) -> tuple[Array, float]:
    """Return the shares that the horizon leaves to a level sensor: of each clear day's beam, and of the sky's light."""
    hours = Hours.of(day, place, day[:0])
    beam = hours.clear_beam_w_m2
    of_sky = np.mean(np.cos(np.radians(horizon.height_deg(place.horizon, np.arange(360.0)))) ** 2)
    return np.nan_to_num(ratio(hours.sums(beam * hours.open_share), hours.sums(beam))), float(of_sky)


def diffuse_of_days(hours: Hours, ghi: Array, dhi_mj_m2: Array, measured_mj_m2: Array) -> Array:
    """Return hourly diffuse, in W/m², by Erbs's fraction scaled to each day's total. A modelled total may rise."""
    ends = modelled_range(hours, ghi, measured_mj_m2)
    return steered(ghi * usual_fraction(hours, ghi), dhi_mj_m2 / MJ_M2_PER_W_M2, hours.row, *ends)


def closed(hours: Hours, ghi: Array, dhi: Array) -> Light:
    """Return the three components, with diffuse kept within its limits and the beam by closure."""
    dhi = np.clip(dhi, *diffuse_range(hours, ghi))
    return Light(ghi, np.nan_to_num(ratio(ghi - dhi, hours.cosine)), dhi)


def light_of_days(hours: Hours, days: pd.DataFrame) -> Light:
    """Return the hours' three components, from rows like those of `estimated_daily`."""
    ghi_mj_m2, dhi_mj_m2 = (days[name].to_numpy(float) for name in ("ghi_mj_m2", "dhi_mj_m2"))
    noise = hourly_noise(hours.days, (days["ghi_origin"] == CLIMATOLOGY).to_numpy())
    # A modelled diffuse may rise by these hours, and so must not shape them.
    measured_mj_m2 = np.where(days["dhi_origin"].isin(OBSERVED), dhi_mj_m2, np.nan)
    ghi = global_of_days(hours, ghi_mj_m2, measured_mj_m2, noise)
    return closed(hours, ghi, diffuse_of_days(hours, ghi, dhi_mj_m2, measured_mj_m2))


def with_measured_months(days: pd.DataFrame, month_origin: pd.Series, month: Ints) -> pd.DataFrame:
    """Return the days with diffuse marked as measured where their month's is, so that their hours keep it."""
    return days.assign(dhi_origin=days["dhi_origin"].mask(month_origin.isin(OBSERVED).to_numpy()[month], MEASURED))


def hours_of_days(hours: Hours, days: pd.DataFrame) -> pd.DataFrame:
    """Return rows like those of `estimated_hourly`."""
    light = light_of_days(hours, days)
    origin = np.where(days["ghi_origin"] == CLIMATOLOGY, CLIMATOLOGY, SYNTHETIC)[hours.row]
    return hours.table().assign(
        **{f"{name}_w_m2": values for name, values in light._asdict().items()},
        **{f"{name}_origin": origin for name in Light._fields},
    )


def days_of_months(day: Ints, extra_mj_m2: Array, mean_kt: Array) -> Array:
    """Return global on the days of whole months, distributed as is usual for each month's clearness."""
    month = months_of(day)
    order = pd.Series(persistent(normal_from(day[:, None] + np.arange(-7, 1)), DAY_TO_DAY)[:, -1]).groupby(month).rank()
    share_below = (order.to_numpy() - 0.5) / month_lengths(month)
    return np.asarray(patterns.usual_kt(share_below, mean_kt) * extra_mj_m2)


def mean_months(hours: Hours, ghi_mj_m2: Array, dhi_mj_m2: Array) -> Light:
    """Return the hours of whole months, from each month's means a day, with as little chance in them as can be.

    Clear and dull days are mingled evenly. Four days of like clearness share their scatter, turned over and mirrored.
    """
    months, month = np.unique(months_of(hours.days), return_inverse=True)
    counts, extra_mj_m2 = np.bincount(month), hours.sums(hours.sky.extra_w_m2) * MJ_M2_PER_W_M2
    mingled = pd.Series(month).groupby(month).cumcount() * _GOLDEN_RATIO % 1
    rank = mingled.groupby(month).rank().to_numpy(np.int64) - 1
    mean_kt = np.nan_to_num(ratio(ghi_mj_m2 * counts, np.bincount(month, extra_mj_m2)))
    kt = patterns.usual_kt((rank + 0.5) / counts[month], mean_kt[month])
    day_ghi = scaled(kt * extra_mj_m2, ghi_mj_m2 * counts, month)
    day_dhi = scaled(day_ghi * diffuse.erbs_daily(kt, hours.sunset_deg[::24]), dhi_mj_m2 * counts, month)

    noise = hourly_noise(months[month] % 12 * 16 + rank // 4 * 2 + rank % 2).reshape(-1, 24)
    noise = np.where((rank % 4 < 2)[:, None], noise, noise[:, ::-1])
    ghi = global_of_days(hours, day_ghi, day_dhi, noise.ravel())
    usual = scaled(ghi * usual_fraction(hours, ghi), day_dhi / MJ_M2_PER_W_M2, hours.row)
    dhi = steered(usual, dhi_mj_m2 * counts / MJ_M2_PER_W_M2, month[hours.row], *modelled_range(hours, ghi))
    return closed(hours, ghi, dhi)
