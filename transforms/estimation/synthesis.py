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
from heliograph.transforms.estimation.spreading import CLEAREST_KT, DAY_TO_DAY, HOUR_TO_HOUR, persistent, scaled, varied
from heliograph.transforms.planes.daylight import filled_up, spread_over_day
from heliograph.transforms.quality.limits import upper_limits_w_m2
from heliograph.transforms.sun import textbook


class LocalClimate(NamedTuple):
    """What a station knows beyond its means."""

    kt_by_month: Mapping[int, Array] = {}
    """Its measured days, by calendar month from 0."""
    diffuse_fraction: Callable[[Ints, Array], Array] | None = None
    """From the days and their clearness."""
    dhi_mj_m2: Array | None = None
    """Its twelve means, which the year then keeps."""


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
    ghi_mj_m2: Array, site: sun.Site, year: int, seed: int, scatter: bool, local_climate: LocalClimate
) -> pd.DataFrame:
    """Return the hours of a UTC year. Those that fall in a neighbouring year locally complete its first or last day."""
    random = np.random.default_rng(seed)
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
    ghi, dhi = spread_over_day(sky, row, sunset_deg[row], day_ghi * 1e6 / HOUR_S, day_dhi * 1e6 / HOUR_S)
    ceiling = 0.95 * sky.extra_w_m2
    if scatter:
        noise = persistent(random.normal(size=len(ghi)), HOUR_TO_HOUR)
        ghi = _to_same_sums(varied(ghi, sky.extra_w_m2, kt[row], noise), ghi, row)
        dhi = _to_same_sums(ghi * separation.erbs_hourly(np.nan_to_num(ratio(ghi, sky.extra_w_m2))), dhi, row)
    ghi = filled_up(ghi, ceiling, row)
    table = _with_beam(ghi, filled_up(dhi, ghi, row), sky)
    times = pd.DatetimeIndex(start_us.astype("datetime64[us]"), tz="UTC")
    return pd.DataFrame({"start_time": times, "date": as_dates(own_day), **table, "origin": SYNTHETIC})


def _to_same_sums(values: Array, model: Array, group: Ints) -> Array:
    return scaled(values, np.bincount(group, model).astype(float), group)


def _with_beam(ghi: Array, dhi: Array, sky: sun.IntervalSun) -> dict[str, Array]:
    cosine = sun.mean_cosine(sky, np.full(len(ghi), HOUR_S))
    dni = np.minimum(
        np.nan_to_num(ratio(ghi - dhi, cosine)).clip(0), upper_limits_w_m2(sky)["dni"][1] * sky.daylight_s / HOUR_S
    )
    return {"ghi_w_m2": ghi.round(2), "dhi_w_m2": (ghi - dni * cosine).clip(0).round(2), "dni_w_m2": dni.round(2)}


def mean_days(ghi_mj_m2: Array, dhi_mj_m2: Array | None, site: sun.Site, year: int) -> pd.DataFrame:
    """Return each month's mean day, by hours of true solar time, on Klein's dates."""
    days = as_days(np.datetime64(str(year))) + np.array(textbook.KLEIN_MEAN_DAYS) - 1
    row, hour = np.repeat(np.arange(12), 24), np.tile(np.arange(24), 12)
    sky = sun.over_intervals(sun.utc_from_solar(days[row] * DAY_US + hour * HOUR_US, site.longitude), HOUR_S, site)
    kt = np.nan_to_num(ratio(ghi_mj_m2, sun.over_months(np.arange(12) + 12 * (year - 1970), site).extra_mj_m2))
    dhi_mj_m2 = page(kt) * ghi_mj_m2 if dhi_mj_m2 is None else dhi_mj_m2
    sunset_deg = (np.bincount(row, sky.daylight_s) / HOUR_S * 7.5)[row]
    ghi, dhi = spread_over_day(sky, row, sunset_deg, ghi_mj_m2 * 1e6 / HOUR_S, dhi_mj_m2 * 1e6 / HOUR_S)
    return pd.DataFrame({"month": row + 1, "solar_hour": hour + 0.5, **_with_beam(ghi, dhi, sky), "origin": SYNTHETIC})
