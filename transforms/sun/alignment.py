"""Lining readings up with the sun: when the light comes and goes, against when it should."""

from typing import NamedTuple

import numpy as np

from heliograph.schemas.units import DAY_S, HOUR_S
from heliograph.transforms.arrays import DAY_US, SECOND_US, Array, Ints
from heliograph.transforms.sun import position

# Clouds only ever delay the dawn and hasten the dusk, so the clearer days tell the time.
_CLEARER_QUANTILE = 0.25


class Edges(NamedTuple):
    """For each day, NaN where the record does not show it."""

    days: Ints
    rise_lag_s: Array
    """From sunrise until the readings first pass a threshold."""
    set_lead_s: Array
    """From when they last fall below it until sunset."""


def rough_lag_s(middle_us: Ints, values: Array, longitude: float) -> float:
    """How long after solar noon the readings centre, between −12 and 12 hours. Good to about half an hour."""
    angle = (middle_us + position.longitude_offset_us(longitude)) % DAY_US / DAY_US * 2 * np.pi - np.pi
    angle += position.ephemeris(middle_us).equation_of_time_s / DAY_S * 2 * np.pi
    weight = np.nan_to_num(values).clip(0)
    weight = weight.clip(max=np.quantile(weight, 0.98))
    return float(np.arctan2(weight @ np.sin(angle), weight @ np.cos(angle)) / (2 * np.pi) * DAY_S)


def threshold_w_m2(step_s: Ints | int) -> Array:
    """Low, because near the horizon neither a tilted sensor nor a hill matters much; higher for coarse steps."""
    return np.asarray(10 + 40 * np.minimum(step_s, HOUR_S) / HOUR_S)


def edges(middle_us: Ints, step_s: Ints, level: Array, site: position.Site) -> Edges:
    """`level` is irradiance over its threshold, in time order. The clock may be some hours off."""
    day = position.local_days(middle_us, site.longitude)
    lit = np.flatnonzero(level >= 1)
    days, first = np.unique(day[lit], return_index=True)
    last = np.append(first[1:], len(lit))[: len(first)] - 1

    def crossing_us(bright: Ints, dark: Ints) -> Array:
        dark = dark.clip(0, len(level) - 1)
        apart_us = middle_us[dark] - middle_us[bright]
        # The first light grows about with the square of time.
        high, low = np.sqrt(level[bright]), np.sqrt(level[dark].clip(0))
        is_seen = (low < 1) & (np.abs(apart_us) <= 1.5 * SECOND_US * step_s[bright])
        return np.where(is_seen, middle_us[bright] + apart_us * (high - 1) / np.where(is_seen, high - low, 1), np.nan)

    mean_noon_us = days * DAY_US + DAY_US // 2 - position.longitude_offset_us(site.longitude)
    noon_us = mean_noon_us - position.ephemeris(mean_noon_us).equation_of_time_s * SECOND_US
    half_day_s = position.over_days(days, site).day_length_h * HOUR_S / 2
    return Edges(
        days,
        half_day_s + (crossing_us(lit[first], lit[first] - 1) - noon_us) / SECOND_US,
        half_day_s - (crossing_us(lit[last], lit[last] + 1) - noon_us) / SECOND_US,
    )


def lag_s(rise_lag_s: Array, set_lead_s: Array) -> Array:
    """How far the clock is ahead of the sun, over the days along the last axis. None may be NaN."""
    rise, fall = (np.quantile(values, _CLEARER_QUANTILE, axis=-1) for values in (rise_lag_s, set_lead_s))
    return np.asarray((rise - fall) / 2)
