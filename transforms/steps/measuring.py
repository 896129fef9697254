"""From a station's merged rows to its tables of measurements: measure each part, diagnose, resolve, apply, summarise.

Ingestion keeps the parts in the store, and `check` keeps them in memory. All else they share, and it is here.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from heliograph.schemas import tables
from heliograph.schemas.columns import Table
from heliograph.schemas.findings import FINDING_SPELLS, FINDINGS
from heliograph.schemas.project import Settings, Station
from heliograph.schemas.series import series_in
from heliograph.schemas.units import DAY_S
from heliograph.schemas.weather import WEATHER_DAILY
from heliograph.transforms import diagnosis, sun
from heliograph.transforms.arrays import DAY_US
from heliograph.transforms.diagnosis import offsets, twins
from heliograph.transforms.diagnosis.resolving import resolve, tabulate
from heliograph.transforms.diagnosis.spells import Spell, faulty_periods_of
from heliograph.transforms.frames import Columns, columns_where, row_count, stacked
from heliograph.transforms.quality import sensors
from heliograph.transforms.quality.flags import FaultyPeriod
from heliograph.transforms.quality.screening import Intervals, flag_series
from heliograph.transforms.totals import daily, means, partitions, sub_daily, weather

# Obstacles are sought in the record's last year only, because trees grow and cranes go.
_RECENT_US = 367 * DAY_US
_OFF_THE_SUN = ("clock_shift", "wrong_position")
_MISREADINGS = (*_OFF_THE_SUN, "wrong_unit")


class DaySums(NamedTuple):
    """The days that were summed from readings, in order. The column `part` says where each comes from."""

    day_sums: Columns
    weather_days: Columns
    plane_hours: Columns
    """By hour, and only at a station that measures a plane."""

    def renewed(self, parts: Mapping[str, "DaySums"]) -> "DaySums":
        """Return these sums with the days of some parts replaced."""

        def replaced(old: Columns, *new: Columns) -> Columns:
            untouched = columns_where(old, ~pd.Index(old["part"]).isin(list(parts))) if old else {}
            days = stacked([untouched, *new])
            order = np.argsort(days["date"], kind="stable") if days else None
            return {name: values[order] for name, values in days.items()}

        return DaySums(*map(replaced, self, *parts.values())) if parts else self


class Part(NamedTuple):
    """What the readings of one day, month or year give."""

    tables: dict[Table, dict[str, Any]]
    sums: DaySums
    sky_bins: Columns


class Measured(NamedTuple):
    """All that diagnosis starts from. A store holds it, so that it can be diagnosed again without the readings."""

    given: Columns
    """The merged rows of daily and monthly sources."""
    sums: DaySums
    sky_bins: Columns
    """Of the `recent_parts`."""
    parts: Collection[str]
    faulty_periods: list[FaultyPeriod]
    """What was set aside when the parts were measured."""


class Checked(NamedTuple):
    tables: dict[Table, Columns]
    """`stations`, the tables from `daily` up, the findings, and the planes of daily sources."""
    own_spells: list[Spell]
    """Those that the station's own sensors show, before outside evidence has its say."""
    own_days: Columns
    """The rows of `daily` before that too, with the day sums."""
    sums: DaySums
    faulty_periods: list[FaultyPeriod]


MeasureAgain = Callable[[set[str], list[FaultyPeriod]], Mapping[str, DaySums]]
"""Measures these parts with these periods set aside, keeps their tables, and returns their sums."""


def measure(part: str, rows: Columns, station: Station, settings: Settings, faulty_periods: list[FaultyPeriod]) -> Part:
    """Return a part's tables and day sums, from its merged rows and those of its margins."""

    def own(dated: Columns) -> Columns:
        return columns_where(dated, partitions.own_dates(dated["date"], part)) if dated else {}

    own_periods = [one for one in faulty_periods if not one.is_from_outside]
    found = sub_daily.sub_daily(rows, station, settings, own_periods)
    if _set_aside(part, faulty_periods) != _set_aside(part, own_periods):
        found = found._replace(tables=sub_daily.sub_daily(rows, station, settings, faulty_periods).tables)
    own_days = map(own, (found.day_sums, found.weather_days, found.plane_hours))
    sums = DaySums(*(days | {"part": np.full(row_count(days), part, object)} for days in own_days))
    return Part({table: own(dated) for table, dated in found.tables.items()}, sums, found.sky_bins)


def recent_parts(parts: Collection[str]) -> list[str]:
    """Return those of the parts with sky bins in which obstacles are sought."""
    ends_us = {part: partitions.bounds_us(part)[1] for part in parts}
    since_us = max(ends_us.values(), default=0) - _RECENT_US
    return [part for part in parts if ends_us[part] > since_us]


def diagnose_and_apply(
    name: str,
    station: Station,
    settings: Settings,
    measured: Measured,
    measure_again: MeasureAgain,
    outside: Sequence[Spell] = (),
) -> Checked:
    """Return the summaries and findings of the station `name`, once its faults are found and set aside.

    `outside` are the spells that other evidence shows, such as the neighbours.
    """
    site = sun.site_of(station, settings)
    # Twins come first: all else is sought in the record that the sound ones make.
    merits, given_by_sensor = sensors.judge_totals(measured.given, station, site)
    by_sensor = sensors.SensorDays.of(given_by_sensor, measured.sums.day_sums, station)
    of_twins = [spell for channel in by_sensor for spell in twins.faults(channel, station)]
    giving_way = faulty_periods_of(of_twins)
    of_channels = [one for one in measured.faulty_periods if not one.is_of_sensor]
    measured = _with_periods(measured, [*of_channels, *giving_way], measure_again)
    record = sensors.record_of_totals(measured.given | merits, station, giving_way)
    given_days = columns_where(record, record["step_s"] == DAY_S)
    given_sums = daily.given_sums(given_days, station.exclude)

    # An offset would pass for other faults, so it is taken out before they are sought.
    off_zero = offsets.logger_offsets(measured.sums.day_sums, site) if row_count(measured.sums.day_sums) else []
    zeroing = offsets.offset_periods(off_zero)
    set_aside_before = [one for one in measured.faulty_periods if not one.offset_w_m2]
    zeroed = _with_periods(measured, [*set_aside_before, *zeroing], measure_again)
    faults = diagnosis.faults(daily.combine_sums(given_sums, zeroed.sums.day_sums), station, site)
    faults += [one for one in off_zero if not _is_misread(one, faults)]

    of_planes = _faults_of_planes(zeroed.sums.plane_hours, faults, station, site)

    faulty_periods = [*faulty_periods_of([*resolve(faults, outside), *of_planes]), *zeroing, *giving_way]
    off_the_sun = [period for one in faults if one.kind in _OFF_THE_SUN for period in one.set_aside[:1]]
    faulty_periods += [period._replace(channel=plane) for period in off_the_sun for plane in station.measured_planes]
    sums = _with_periods(zeroed, faulty_periods, measure_again).sums

    all_sums, own_periods = daily.combine_sums(given_sums, sums.day_sums), [*faulty_periods_of(faults), *zeroing]
    days = own_days = daily.daily(all_sums, station, settings, own_periods)
    if any(one.is_from_outside for one in faulty_periods):
        days = daily.daily(all_sums, station, settings, faulty_periods)
    month_sums = daily.given_sums(columns_where(record, record["step_s"] > DAY_S))
    of_months = diagnosis.faults_of_months(month_sums, all_sums, station, site)
    given_months = means.checked_months(month_sums, station, settings, faulty_periods_of(of_months))
    months = means.monthly(days, given_months, station, settings)
    summaries = {
        tables.STATIONS: _station_row(name, station),
        tables.PLANE_READINGS: _daily_planes(given_days, station, site, faulty_periods),
        tables.SENSOR_DAILY: stacked(twins.sensor_daily(channel, of_twins) for channel in by_sensor),
        tables.DAILY: days,
        tables.MONTHLY: months,
        tables.YEARLY: {} if station.is_long_term else means.yearly(months, station, settings),
        tables.CLIMATOLOGY: means.climatology(months),
        WEATHER_DAILY: weather.daily(given_days, sums.weather_days, station, faulty_periods),
    }
    own = diagnosis.all_spells([*faults, *of_months], own_days, given_months, measured.sky_bins, station, site)
    own += [*of_twins, *of_planes]
    summaries[FINDINGS], summaries[FINDING_SPELLS] = tabulate(name, resolve(own, outside))
    return Checked(summaries, own, own_days, sums, faulty_periods)


def _faults_of_planes(hours: Columns, found: list[Spell], station: Station, site: sun.Site) -> list[Spell]:
    if not row_count(hours):
        return []
    from heliograph.transforms.planes import sensor_faults  # it loads pvlib, which other stations need not wait for

    return sensor_faults.faults(hours, found, station, site)


def _with_periods(measured: Measured, wanted: list[FaultyPeriod], measure_again: MeasureAgain) -> Measured:
    """Return the day sums as they are with these periods, measuring again only the parts that they change."""
    # New days can show that a fault began, or ended, in a part that is already measured.
    before = measured.faulty_periods
    if before == wanted:
        return measured
    outdated = {part for part in measured.parts if _set_aside(part, before) != _set_aside(part, wanted)}
    return measured._replace(sums=measured.sums.renewed(measure_again(outdated, wanted)), faulty_periods=wanted)


def _is_misread(offset: Spell, faults: Sequence[Spell]) -> bool:
    """Whether an offset lies in a wrong unit or on a wrong clock, where the nights tell nothing of the zero."""
    middle = (offset.first + offset.last) / 2
    return any(one.kind in _MISREADINGS and one.faulty_periods and one.first <= middle <= one.last for one in faults)


def _set_aside(part: str, faulty_periods: list[FaultyPeriod]) -> set[tuple[str, int, bool, float]]:
    """Return the channels and days that are set aside, or off zero, within the part and its margins."""
    first, last = (bound // DAY_US for bound in partitions.bounds_us(part))
    return {
        (one.channel, day, one.is_from_outside, one.offset_w_m2)
        for one in faulty_periods
        for day in range(max(one.first, first - 1), min(one.last, last) + 1)
    }


def _daily_planes(days: Columns, station: Station, site: sun.Site, faulty_periods: list[FaultyPeriod]) -> Columns:
    """Return the rows of `plane_readings` that daily sources give. Each begins at local midnight."""
    if not any(series.plane for series in series_in(days)):
        return {}
    times = Intervals(days | {"start_us": days["start_us"] - sun.longitude_offset_us(site.longitude)}, site)
    return sub_daily.plane_readings(flag_series(days, times), times, station, faulty_periods)


def _station_row(name: str, station: Station) -> Columns:
    place = {"latitude": station.latitude, "longitude": station.longitude, "elevation_m": station.elevation}
    origin = {"elevation_origin": "map" if station.given_elevation is None else "given"}
    row = {"name": station.name or name, **place, **origin}
    return {column: np.array([value], object) for column, value in row.items()}
