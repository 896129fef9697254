"""From merged weather rows to the `weather_hourly` and `weather_daily` tables."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliograph.schemas.project import Settings, Station
from heliograph.schemas.units import DAY_S, HOUR_S
from heliograph.schemas.weather import HIGHEST_TEMPERATURE, LOWEST_TEMPERATURE, MEAN_TEMPERATURE, WEATHER
from heliograph.transforms import sun
from heliograph.transforms.arrays import (
    DAY_US,
    HOUR_US,
    Array,
    Groups,
    Ints,
    Mask,
    as_dates,
    as_days,
    filled,
    grouped,
    ratio,
)
from heliograph.transforms.quality.verdicts import is_excluded
from heliograph.transforms.totals.coverage import own_share
from heliograph.transforms.totals.sub_daily import as_instants, hour_starts_us

_EXTREMES = {HIGHEST_TEMPERATURE.name: np.fmax, LOWEST_TEMPERATURE.name: np.fmin}
_MEANS_AND_SUMS = [kind for kind in WEATHER.values() if kind.name not in _EXTREMES]
# A shower takes minutes, so no gap can be made up for.
_RAIN_COVERAGE = 0.99
# Readings further apart miss the day's extremes by degrees.
_LONGEST_STEP_FOR_EXTREMES_S = 3 * HOUR_S
# Observers judge the cloud three times a day, from morning to evening, or more often.
_LEAST_CLOUD_READINGS, _LEAST_CLOUD_SPAN_US = 3, 6 * HOUR_US


class Weather(NamedTuple):
    hours: pd.DataFrame
    days: pd.DataFrame


class _Periods(NamedTuple):
    """Hours or days, and the readings in them."""

    start_us: Ints
    step_s: Ints
    groups: Groups
    length_s: int
    least_coverage: float

    def summed(self, amounts: Array | Mask) -> Array:
        return self.groups.sums(amounts)

    def shares(self, values: Array) -> Array:
        """How much of each reading counts, where sources with different steps overlap."""
        is_known = ~np.isnan(values)
        share = np.zeros(len(values))
        share[is_known] = own_share(self.start_us[is_known], self.step_s[is_known])
        return share

    def coverage(self, shares: Array) -> Array:
        return self.summed(shares * self.step_s) / self.length_s

    def extreme(self, which: np.ufunc, values: Array) -> Array:
        found = np.full(self.groups.count, np.nan)
        which.at(found, self.groups.of_row, values)
        return found


def from_readings(rows: pd.DataFrame, station: Station, settings: Settings) -> Weather:
    """Of rows shorter than a day."""
    start_us, step_s = rows["start_us"].to_numpy(), rows["step_s"].to_numpy(np.int64)
    local_us = sun.midpoints_us(start_us, step_s) + sun.longitude_offset_us(station.longitude)
    values = _not_excluded(rows, local_us, station)

    fits = step_s <= HOUR_S
    hours_us, of_reading = grouped(hour_starts_us(start_us[fits], step_s[fits]))
    in_hours = _Periods(
        start_us[fits], step_s[fits], Groups(of_reading, len(hours_us)), HOUR_S, settings.hourly_coverage
    )
    hours = {kind.column_name: _mean_or_sum(kind.name, values[kind.name][fits], in_hours) for kind in _MEANS_AND_SUMS}
    hour_dates = as_dates(sun.local_days(hours_us + HOUR_US // 2, station.longitude))

    dates, of_reading = grouped(local_us // DAY_US)
    in_days = _Periods(start_us, step_s, Groups(of_reading, len(dates)), DAY_S, settings.daily_coverage)
    days = {kind.name: _mean_or_sum(kind.name, values[kind.name], in_days) for kind in _MEANS_AND_SUMS}
    frequent = np.where(step_s <= _LONGEST_STEP_FOR_EXTREMES_S, values[MEAN_TEMPERATURE.name], np.nan)
    for name, which in _EXTREMES.items():
        candidates = which(values[name], frequent)
        is_whole = in_days.coverage(in_days.shares(candidates)) >= in_days.least_coverage
        days[name] = np.where(is_whole, in_days.extreme(which, candidates), np.nan)
    return Weather(
        pd.DataFrame({"start_time": as_instants(hours_us), "date": hour_dates, **hours}).dropna(
            how="all", subset=[*hours]
        ),
        pd.DataFrame({"date": as_dates(dates), **days}).dropna(how="all", subset=[*days]),
    )


def _not_excluded(rows: pd.DataFrame, local_us: Ints, station: Station) -> Mapping[str, Array]:
    nothing = np.full(len(rows), np.nan)
    return {
        name: np.where(is_excluded(name, local_us, station.exclude), np.nan, rows[name]) if name in rows else nothing
        for name in WEATHER
    }


def _mean_or_sum(name: str, values: Array, periods: _Periods) -> Array:
    if np.isnan(values).all():
        return np.full(periods.groups.count, np.nan)
    shares = periods.shares(values)
    amounts, coverage = filled(values) * shares, periods.coverage(shares)
    if name == "rain":
        sums = np.round(periods.summed(amounts), 8)
        return np.where((coverage >= _RAIN_COVERAGE) & (sums <= WEATHER[name].high), sums, np.nan)
    is_whole = coverage >= periods.least_coverage
    if name == "cloud" and periods.length_s == DAY_S:
        times_us = np.where(shares > 0, periods.start_us, np.nan)
        span_us = periods.extreme(np.fmax, times_us) - periods.extreme(np.fmin, times_us)
        is_whole |= (periods.summed(shares > 0) >= _LEAST_CLOUD_READINGS) & (span_us >= _LEAST_CLOUD_SPAN_US)
    return np.round(ratio(periods.summed(amounts * periods.step_s), coverage * periods.length_s, is_whole), 8)


def daily(given: pd.DataFrame, from_readings: pd.DataFrame, station: Station) -> pd.DataFrame:
    """`given` are the merged rows of daily sources. Their values go first."""
    table = given.set_axis(given["start_us"].to_numpy() // DAY_US).reindex(columns=[*WEATHER])
    if len(from_readings):
        table = table.combine_first(from_readings.set_axis(as_days(from_readings["date"]))[[*WEATHER]])
    days = table.index.to_numpy(np.int64)
    values = dict(_not_excluded(table, days * DAY_US + DAY_US // 2, station))
    # Which of the two is wrong cannot be told.
    is_reversed = values[HIGHEST_TEMPERATURE.name] < values[LOWEST_TEMPERATURE.name]
    values |= {name: np.where(is_reversed, np.nan, values[name]) for name in _EXTREMES}
    columns = {kind.column_name: values[name] for name, kind in WEATHER.items()}
    return pd.DataFrame({"date": as_dates(days), **columns}).dropna(how="all", subset=[*columns])
