"""Rebuilding the parts of a station's tables that new records touch, and the summaries above them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliograph.flows.steps import pool
from heliograph.flows.steps.ingestion.new_rows import Held, NewRows, by_part, joined, still_valid
from heliograph.flows.steps.network import sharing
from heliograph.flows.store import ledger, parquet
from heliograph.flows.store.ledger import Files, Parts, Tally, name_order
from heliograph.flows.store.transaction import Transaction
from heliograph.schemas import tables
from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.project import Settings, Station
from heliograph.schemas.units import DAY_S
from heliograph.schemas.weather import WEATHER_DAILY, WEATHER_HOURLY
from heliograph.transforms import diagnosis, sun
from heliograph.transforms.arrays import DAY_US, SECOND_US, grouped
from heliograph.transforms.diagnosis.periods import Finding
from heliograph.transforms.quality.verdicts import FaultyPeriod
from heliograph.transforms.reading.merge import KEY, Merged, Precedence, is_reading, merge
from heliograph.transforms.sun import site_of
from heliograph.transforms.totals import daily, means, partitions, sub_daily, weather
from heliograph.transforms.totals.partitions import DAYS, Span

_NO_RECORDS = pd.DataFrame(
    {name: np.array([], np.int64) for name in ("start_us", "step_s", "source", "document", "line")}
    | {"counts": np.array([], bool)}
    | {name: np.array([], float) for name in CHANNELS}
)


class _Part(NamedTuple):
    """What building one part showed."""

    tallies: dict[int, Tally]
    """By document."""
    last_reading: tuple[int, int] | None
    day_sums: pd.DataFrame | None = None
    weather_days: pd.DataFrame | None = None


def span_of(files: Files) -> Span:
    steps_s = [document.finest_step_s or DAY_S for *_, document in ledger.documents(files)]
    return partitions.span_for(min(steps_s, default=DAY_S))


def build_tables(
    change: Transaction, station: Station, settings: Settings, before: Parts, files: Files, new_rows: NewRows
) -> tuple[Parts, pd.DataFrame]:
    """Writes the tables of measurements. Returns the parts as they are now, and the findings."""
    span = span_of(files)
    builder = _Builder(change, station, settings, _precedence(files))
    touched = by_part(new_rows, span).keys() | _parts_read_again(before, new_rows)
    known_faults = [FaultyPeriod(*one) for one in before.faulty_periods]
    built = builder.sub_daily_parts(touched - {DAYS}, new_rows, span, known_faults)
    day_sums = _renewed(parquet.read_work(change, "day_sums"), {name: part.day_sums for name, part in built.items()})
    weather_days = {name: part.weather_days for name, part in built.items()}
    (_, given, given_weather), built[DAYS] = builder.merge_part(DAYS, new_rows, by_part(new_rows, span).get(DAYS, []))
    builder.write_weather_days(given_weather[given_weather["step_s"] == DAY_S], weather_days)
    given_sums = daily.given_sums(given[given["step_s"] == DAY_S])

    faults = diagnosis.faults(daily.combine_sums(given_sums, day_sums), station, site_of(station, settings))
    faulty_periods = [period for fault in faults for period in fault.faulty_periods]
    # New days can show that a fault began, or ended, in a part that is already built.
    parts = _updated(before, built)
    outdated = {
        part for part in parts.tallies.keys() - {DAYS} if _within(part, known_faults) != _within(part, faulty_periods)
    }
    rebuilt = builder.sub_daily_parts(outdated, {}, span, faulty_periods)
    day_sums = _renewed(day_sums, {name: part.day_sums for name, part in rebuilt.items()})
    parquet.put_work(change, "day_sums", day_sums)

    days = daily.daily(daily.combine_sums(given_sums, day_sums), station, settings, faulty_periods)
    findings = builder.summaries(given, days, faults)
    return _updated(parts, rebuilt).but(span=span, faulty_periods=faulty_periods), findings


def _precedence(files: Files) -> dict[int, Precedence]:
    rank = {path: place for place, path in enumerate(sorted(files, key=name_order))}
    return {one.id: Precedence(rank[path], version.number) for path, version, _, one in ledger.documents(files)}


def _parts_read_again(before: Parts, new_rows: NewRows) -> set[str]:
    return {
        part
        for part, tallies in before.tallies.items()
        for document, tally in tallies.items()
        if document in new_rows and tally.last_line > new_rows[document].after_line
    }


def _renewed(stored: pd.DataFrame | None, built: Mapping[str, pd.DataFrame | None]) -> pd.DataFrame:
    """Days that were summed from readings, with those of some parts replaced."""
    untouched = stored[~stored["part"].isin(list(built))] if stored is not None and len(stored) else None
    frame = joined([untouched, *built.values()])
    return frame.sort_values("date") if len(frame) else frame


def _updated(before: Parts, built: Mapping[str, _Part]) -> Parts:
    tallies = before.tallies | {name: part.tallies for name, part in built.items()}
    last_readings = before.last_readings | {name: part.last_reading for name, part in built.items()}
    return Parts(
        tallies={name: own for name, own in tallies.items() if own},
        last_readings={name: last for name, last in last_readings.items() if last},
    )


@dataclass(frozen=True)
class _Builder:
    change: Transaction
    station: Station
    settings: Settings
    precedence: dict[int, Precedence]

    def sub_daily_parts(
        self, parts: Iterable[str], new_rows: NewRows, span: Span, faulty_periods: list[FaultyPeriod]
    ) -> dict[str, _Part]:
        names, arrived = sorted(parts), by_part(new_rows, span)

        def build(name: str) -> _Part:
            merged, part = self.merge_part(name, new_rows, arrived.get(name, []))
            day_sums = self._write_sub_daily(name, merged.rows, faulty_periods)
            return part._replace(day_sums=day_sums, weather_days=self._write_weather_hours(name, merged.weather))

        return dict(zip(names, pool.in_threads(build, names), strict=True))

    def merge_part(self, part: str, new_rows: NewRows, arrived: list[Held]) -> tuple[Merged, _Part]:
        """Stores the part's records, old and new, and returns one row for each interval."""
        stored = still_valid(parquet.read_work(self.change, "records", part), new_rows)
        records = joined([stored, *(held.in_part(part, self.station.longitude) for held in arrived)])
        merged = merge(records if len(records) else _NO_RECORDS, self.precedence)
        parquet.put_work(self.change, "records", merged.records.drop(columns="kept"), part)
        return merged, _Part(_tallies(merged.records, part, self.station.longitude), _last_reading(merged.records))

    def _write_sub_daily(
        self, part: str, rows: pd.DataFrame, faulty_periods: list[FaultyPeriod]
    ) -> pd.DataFrame | None:
        """Writes the part's tables, and returns its daily sums, if it has rows."""
        written = (tables.READINGS, tables.PLANE_READINGS, tables.HOURLY)
        if not len(rows):
            for folder in ("work/sky_bins", *(f"data/{table.name}" for table in written)):
                self.change.remove(folder, part)
            return None
        *dated, sky_bins = sub_daily.sub_daily(rows, self.station, self.settings, faulty_periods)
        *frames, sums = (frame[partitions.own_dates(frame, part)] for frame in dated)
        for table, frame in zip(written, frames, strict=True):
            parquet.put_table(self.change, table, frame, part)
        parquet.put_work(self.change, "sky_bins", sky_bins, part)
        return sums.assign(part=part)

    def _write_weather_hours(self, part: str, rows: pd.DataFrame) -> pd.DataFrame | None:
        """Returns the part's days, if it has weather."""
        if rows.drop(columns=KEY).empty:
            self.change.remove(f"data/{WEATHER_HOURLY.name}", part)
            return None
        found = weather.from_readings(rows, self.station, self.settings)
        hours, days = (frame[partitions.own_dates(frame, part)] for frame in found)
        parquet.put_table(self.change, WEATHER_HOURLY, hours, part)
        return days.assign(part=part)

    def write_weather_days(self, given: pd.DataFrame, built: Mapping[str, pd.DataFrame | None]) -> None:
        summed = _renewed(parquet.read_work(self.change, "weather_days"), built)
        parquet.put_work(self.change, "weather_days", summed)
        has_weather = len(summed) or not given.drop(columns=KEY).empty
        days = weather.daily(given, summed, self.station) if has_weather else pd.DataFrame()
        parquet.put_table(self.change, WEATHER_DAILY, days)

    def summaries(self, given: pd.DataFrame, days: pd.DataFrame, faults: list[Finding]) -> pd.DataFrame:
        """Writes the tables from `daily` up, and returns the findings. `given` are the rows of days and months."""
        station, settings, site = self.station, self.settings, site_of(self.station, self.settings)
        given_days = given[given["step_s"] == DAY_S]
        given_months = means.checked_months(daily.given_sums(given[given["step_s"] > DAY_S]), station, settings)
        months = means.monthly(days, given_months, station, settings)
        own = diagnosis.findings(faults, days, given_months, self._recent_sky_bins(), station, site)
        from_midnight = given_days.assign(start_us=given_days["start_us"] - sun.longitude_offset_us(station.longitude))
        planes = sub_daily.plane_readings(from_midnight, station, site)
        parquet.put_table(self.change, tables.PLANE_READINGS, planes, DAYS)
        parquet.put_table(self.change, tables.DAILY, days)
        parquet.put_table(self.change, tables.MONTHLY, months)
        parquet.put_table(self.change, tables.YEARLY, means.yearly(months, station, settings))
        parquet.put_table(self.change, tables.CLIMATOLOGY, means.climatology(months))
        return sharing.share(self.change, station, site, days, own)

    def _recent_sky_bins(self) -> pd.DataFrame:
        """Of the record's last year, because trees grow and cranes go."""
        files = self.change.manifest.parts("work/sky_bins")
        ends = {part: partitions.bounds_us(part)[1] for part in files}
        since_us = max(ends.values(), default=0) - 367 * DAY_US
        return joined([parquet.read(self.change, files[part]) for part in files if ends[part] > since_us])


def _tallies(records: pd.DataFrame, part: str, longitude: float) -> dict[int, Tally]:
    counted = records["counts"].to_numpy(bool) & partitions.in_part(records, part, longitude, with_margin=False)
    is_kept = records["kept"].to_numpy(bool)
    documents, place = grouped(records["document"].to_numpy())
    kept = np.bincount(place, counted & is_kept, len(documents))
    merged = np.bincount(place, counted & ~is_kept, len(documents))
    last_lines = np.zeros(len(documents), np.int64)
    np.maximum.at(last_lines, place, records["line"].to_numpy())
    rows = zip(documents, kept, merged, last_lines, strict=True)
    return {int(document): Tally(*map(int, row)) for document, *row in rows}


def _last_reading(records: pd.DataFrame) -> tuple[int, int] | None:
    """The end of the last interval with a value, and its length, in seconds."""
    filled = np.flatnonzero(is_reading(records))
    if not filled.size:
        return None
    start_us, step_s = (int(records[name].iloc[filled[-1]]) for name in ("start_us", "step_s"))
    return start_us // SECOND_US + step_s, step_s


def _within(part: str, faulty_periods: list[FaultyPeriod]) -> set[tuple[str, int]]:
    """The days set aside that the part, with its margins, holds."""
    first, last = (bound // DAY_US for bound in partitions.bounds_us(part))
    return {
        (one.channel, day)
        for one in faulty_periods
        for day in range(max(one.first, first - 1), min(one.last, last) + 1)
    }
