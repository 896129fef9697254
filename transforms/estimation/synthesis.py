"""A made-up year of hours that keeps twelve monthly means."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliograph.schemas.units import HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import DAY_US, HOUR_US, Array, Ints, as_dates, as_days, months_of, ratio
from heliograph.transforms.correlations import patterns, separation
from heliograph.transforms.correlations.diffuse import erbs_daily, page
from heliograph.transforms.estimation.origins import SYNTHETIC
from heliograph.transforms.estimation.spreading import (
    CLEAREST_KT,
    DAY_TO_DAY,
    HOUR_TO_HOUR,
    filled_up,
    persistent,
    scaled,
    varied,
)
from heliograph.transforms.sun import clear_sky, horizon, textbook
from heliograph.transforms.sun.clear_sky import Place


class LocalClimate(NamedTuple):
    """What a station knows beyond its means."""

    kt_by_month: Mapping[int, Array] = {}
    """Its measured days, by calendar month from 0."""
    diffuse_fraction: Callable[[Ints, Array], Array] | None = None
    """From the days and their clearness."""
    dhi_mj_m2: Array | None = None
    """Its twelve means, which the year then keeps."""


def _spread_over_day(sky: sun.IntervalSun, row: Ints, sunset_deg: Array, ghi: Array, dhi: Array) -> tuple[Array, Array]:
    """Return each interval's part of its day's global and diffuse. Noon takes any diffuse that exceeds the global."""
    day = row.astype(float)
    even_share = patterns.even_sky(sky.extra_w_m2, day)
    # Noon is clearer because the sun is higher then; by the pole it hardly is.
    lowest, highest = np.full(len(ghi), np.inf), np.zeros(len(ghi))
    np.minimum.at(lowest, row, sky.extra_w_m2)
    np.maximum.at(highest, row, sky.extra_w_m2)
    swing = np.where(sunset_deg > 179, 1 - np.nan_to_num(ratio(lowest, highest))[row], 1)
    noon_share = patterns.clearer_noon(sky.extra_w_m2, day, np.degrees(sky.hour_angle_rad), sunset_deg)
    own_ghi = ghi[row] * (swing * noon_share + (1 - swing) * even_share)
    return own_ghi, filled_up(dhi[row] * even_share, own_ghi, row)


def _days_ghi(
    month: Ints, extra: Array, ghi_mj_m2: Array, local_climate: LocalClimate, random: np.random.Generator
) -> Array:
    noise, ghi = persistent(random.normal(size=len(month)), DAY_TO_DAY), np.zeros(len(month))
    for number in (number for number in range(12) if extra[month == number].any()):
        rows = month == number
        shares = (np.argsort(np.argsort(noise[rows])) + 0.5) / rows.sum()
        own = local_climate.kt_by_month.get(number)
        mean_kt = np.clip(ghi_mj_m2[number] / extra[rows].mean(), 0.02, CLEAREST_KT)
        kt = patterns.bendt(shares, np.full(rows.sum(), mean_kt)) if own is None else np.quantile(own, shares)
        ghi[rows] = kt * extra[rows] * ghi_mj_m2[number] / np.mean(kt * extra[rows])
    return filled_up(ghi, CLEAREST_KT * extra, month)


def year_of_hours(
    ghi_mj_m2: Array, place: Place, year: int, seed: int, scatter: bool, local_climate: LocalClimate
) -> pd.DataFrame:
    """Return the hours of a UTC year. Those that fall in a neighbouring year locally complete its first or last day."""
    site, random = place.site, np.random.default_rng(seed)
    days = np.arange(*as_days(np.array([str(year), str(year + 1)], "datetime64[Y]")))
    start_us = days[0] * DAY_US + np.arange(24 * len(days)) * HOUR_US
    own_day = sun.local_days(start_us + HOUR_US // 2, site.longitude)
    row, sky = (own_day - days[0]) % len(days), sun.over_intervals(start_us, HOUR_S, site)
    extra, sunset_deg = np.bincount(row, sky.extra_w_m2) * HOUR_S / 1e6, np.bincount(row, sky.daylight_s) / HOUR_S * 7.5

    month = months_of(days) % 12
    day_ghi = _days_ghi(month, extra, ghi_mj_m2, local_climate, random)
    kt = np.nan_to_num(ratio(day_ghi, extra))
    fraction = (
        local_climate.diffuse_fraction(days, kt) if local_climate.diffuse_fraction else erbs_daily(kt, sunset_deg)
    )
    day_dhi = fraction * day_ghi
    if local_climate.dhi_mj_m2 is not None:
        day_dhi = filled_up(_to_same_sums(day_dhi, local_climate.dhi_mj_m2[month], month), day_ghi, month)
    ghi, dhi = _spread_over_day(sky, row, sunset_deg[row], day_ghi * 1e6 / HOUR_S, day_dhi * 1e6 / HOUR_S)
    ceiling = 0.95 * sky.extra_w_m2
    if scatter:
        noise = persistent(random.normal(size=len(ghi)), HOUR_TO_HOUR)
        ghi = _to_same_sums(varied(ghi, sky.extra_w_m2, kt[row], noise), ghi, row)
        dhi = _to_same_sums(ghi * separation.erbs_hourly(np.nan_to_num(ratio(ghi, sky.extra_w_m2))), dhi, row)
    ghi = filled_up(ghi, ceiling, row)
    table = _with_beam(ghi, filled_up(dhi, ghi, row), row, start_us, place)
    times = pd.DatetimeIndex(start_us.astype("datetime64[us]"), tz="UTC")
    return pd.DataFrame({"start_time": times, "date": as_dates(own_day), **table, "origin": SYNTHETIC})


def _to_same_sums(values: Array, model: Array, group: Ints) -> Array:
    return scaled(values, np.bincount(group, model).astype(float), group)


def _with_beam(ghi: Array, dhi: Array, day: Ints, start_us: Ints, place: Place) -> dict[str, Array]:
    """Return the three components. A day's beam moves to the hours in which a cloudless sky could give it."""
    sky, step_s = sun.over_intervals(start_us, HOUR_S, place.site), np.full(len(ghi), HOUR_S)
    cosine, open_share = sun.mean_cosine(sky, step_s), horizon.open_share(place.horizon, start_us, step_s, place.site)
    beam = filled_up(ghi - dhi, clear_sky.cloudless_beam_w_m2(sky, step_s, place) * open_share * cosine, day)
    ghi = beam + _to_same_sums(dhi, ghi - beam, day)
    dni = np.nan_to_num(ratio(beam, cosine)).clip(0)
    return {"ghi_w_m2": ghi.round(2), "dhi_w_m2": (ghi - dni * cosine).clip(0).round(2), "dni_w_m2": dni.round(2)}


def mean_days(ghi_mj_m2: Array, dhi_mj_m2: Array | None, place: Place, year: int) -> pd.DataFrame:
    """Return each month's mean day, by hours of true solar time, on Klein's dates."""
    days = as_days(np.datetime64(str(year))) + np.array(textbook.KLEIN_MEAN_DAYS) - 1
    row, hour = np.repeat(np.arange(12), 24), np.tile(np.arange(24), 12)
    site, start_us = place.site, sun.utc_from_solar(days[row] * DAY_US + hour * HOUR_US, place.site.longitude)
    sky = sun.over_intervals(start_us, HOUR_S, site)
    kt = np.nan_to_num(ratio(ghi_mj_m2, sun.over_months(np.arange(12) + 12 * (year - 1970), site).extra_mj_m2))
    dhi_mj_m2 = page(kt) * ghi_mj_m2 if dhi_mj_m2 is None else dhi_mj_m2
    sunset_deg = (np.bincount(row, sky.daylight_s) / HOUR_S * 7.5)[row]
    ghi, dhi = _spread_over_day(sky, row, sunset_deg, ghi_mj_m2 * 1e6 / HOUR_S, dhi_mj_m2 * 1e6 / HOUR_S)
    table = _with_beam(ghi, dhi, row, start_us, place)
    return pd.DataFrame({"month": row + 1, "solar_hour": hour + 0.5, **table, "origin": SYNTHETIC})
