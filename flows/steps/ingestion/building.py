"""Rebuilding the parts of a station's tables that new records touch, and the summaries above them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliograph.flows.steps import pool
from heliograph.flows.steps.ingestion import records as stored_records
from heliograph.flows.steps.ingestion.new_rows import Held, NewRows, by_part, still_valid
from heliograph.flows.steps.network import sharing
from heliograph.flows.store import ledger, parquet
from heliograph.flows.store.ledger import Files, Ledger, Parts, Tally, name_order
from heliograph.flows.store.transaction import Transaction
from heliograph.schemas import tables
from heliograph.schemas.project import Settings, Station
from heliograph.schemas.units import DAY_S
from heliograph.schemas.weather import WEATHER_DAILY, WEATHER_HOURLY
from heliograph.transforms import diagnosis, sun
from heliograph.transforms.arrays import DAY_US, SECOND_US, Groups, grouped
from heliograph.transforms.diagnosis.periods import Finding
from heliograph.transforms.frames import Columns, columns_of, columns_where, frame_of, frame_where, row_count, stacked
from heliograph.transforms.quality.verdicts import FaultyPeriod
from heliograph.transforms.reading.merge import Merged, is_reading, merge, weather_columns
from heliograph.transforms.reading.precedence import Precedence, Standing
from heliograph.transforms.reading.state import PRESENT, Stretch
from heliograph.transforms.sun import site_of
from heliograph.transforms.totals import daily, means, partitions, sub_daily, weather
from heliograph.transforms.totals.partitions import DAYS, Span

_NO_RECORDS: Columns = {
    name: np.array([], np.int64) for name in ("start_us", "step_s", "source", "document", "line", "derived")
} | {"counts": np.array([], bool)}


class _Part(NamedTuple):
    """What building one part showed."""

    tallies: dict[int, Tally]
    """By document."""
    last_reading: tuple[int, int] | None
    day_sums: Columns
    weather_days: Columns


def span_of(files: Files) -> Span:
    steps_s = [document.finest_step_s or DAY_S for *_, document in ledger.documents(files)]
    return partitions.span_for(min(steps_s, default=DAY_S))


def build_tables(
    change: Transaction, station: Station, settings: Settings, before: Ledger, files: Files, new_rows: NewRows
) -> tuple[Parts, pd.DataFrame]:
    """Writes the tables of measurements. Returns the parts as they are now, and the findings."""
    span = span_of(files)
    builder = _Builder(change, station, settings, Precedence(_standings(files), station.sources))
    touched = by_part(new_rows, span).keys() | _parts_read_again(before, new_rows) | _parts_reranked(before, files)
    known_faults = [FaultyPeriod(*one) for one in before.faulty_periods]
    built = builder.sub_daily_parts(touched - {DAYS}, new_rows, span, known_faults)
    day_sums = _renewed(
        parquet.read_work_columns(change, "day_sums"), {name: part.day_sums for name, part in built.items()}
    )
    weather_days = {name: part.weather_days for name, part in built.items()}
    (_, given, given_weather), built[DAYS] = builder.merge_part(DAYS, new_rows, by_part(new_rows, span).get(DAYS, []))
    builder.write_weather_days(columns_where(given_weather, given_weather["step_s"] == DAY_S), weather_days)
    given_sums = daily.given_sums(columns_where(given, given["step_s"] == DAY_S))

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


def _standings(files: Files) -> dict[int, Standing]:
    def strength(path: str) -> tuple[object, ...]:
        successor = files[path].yields_to
        return name_order(successor or path), not successor, name_order(path)

    rank = {path: place for place, path in enumerate(sorted(files, key=strength))}
    standings = {}
    for path, version, member, document in ledger.documents(files):
        stretches = version.excerpt.stretches if version.excerpt else [Stretch(turn=version.left_at or PRESENT)]
        if last_line := version.line_that_may_be_cut(member):
            stretches = [*stretches, stretches[-1]._replace(first_line=last_line, may_be_cut=True)]
        standings[document.id] = Standing(rank[path], stretches, has_yielded=bool(files[path].yields_to))
    return standings


def _parts_reranked(before: Ledger, files: Files) -> set[str]:
    """Return the parts to merge again because one of their files has been replaced, has vanished or is back."""

    def order(files: Files) -> set[tuple[int, int, str | None]]:
        documents = ledger.documents(files)
        return {
            (one.id, version.left_at * (not version.excerpt), files[path].yields_to)
            for path, version, _, one in documents
        }

    reranked = {document for document, *_ in order(files) - order(before.files)}
    return {part for part, tallies in before.tallies.items() if len(tallies) > 1 and reranked & tallies.keys()}


def _parts_read_again(before: Parts, new_rows: NewRows) -> set[str]:
    return {
        part
        for part, tallies in before.tallies.items()
        for document, tally in tallies.items()
        if document in new_rows and tally.last_line > new_rows[document].after_line
    }


def _renewed(stored: Columns, built: Mapping[str, Columns]) -> Columns:
    """Days that were summed from readings, with those of some parts replaced."""
    if not built:
        return stored
    untouched = columns_where(stored, ~pd.Index(stored["part"]).isin(list(built))) if stored else {}
    days = stacked([untouched, *built.values()])
    order = np.argsort(days["date"], kind="stable") if days else None
    return {name: values[order] for name, values in days.items()}


def _of_part(days: Columns, part: str) -> Columns:
    own = columns_where(days, partitions.own_dates(days["date"], part))
    return own | {"part": np.full(row_count(own), part, object)}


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
    precedence: Precedence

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
        longitude = self.station.longitude
        stored = still_valid(stored_records.load(self.change, part), new_rows)
        records = stacked([stored, *(held.in_part(part, longitude) for held in arrived)])
        merged = merge(records or _NO_RECORDS, self.precedence)
        is_in_readings = partitions.in_part(merged.rows, part, longitude, with_margin=False) & (part != DAYS)
        stored_records.put(self.change, part, merged, is_in_readings)
        return merged, _Part(_tallies(merged.records, part, longitude), _last_reading(merged.records), {}, {})

    def _write_sub_daily(self, part: str, rows: Columns, faulty_periods: list[FaultyPeriod]) -> Columns:
        """Writes the part's tables, and returns its daily sums."""
        written = (tables.READINGS, tables.PLANE_READINGS, tables.HOURLY)
        if not row_count(rows):
            for folder in ("work/sky_bins", *(f"data/{table.name}" for table in written)):
                self.change.remove(folder, part)
            return {}
        found = sub_daily.sub_daily(rows, self.station, self.settings, faulty_periods)
        for table, dated in zip(written, (found.readings, found.plane_readings, found.hourly), strict=True):
            parquet.put_table(self.change, table, columns_where(dated, partitions.own_dates(dated["date"], part)), part)
        parquet.put_work(self.change, "sky_bins", found.sky_bins, part)
        return _of_part(found.day_sums, part)

    def _write_weather_hours(self, part: str, rows: Columns) -> Columns:
        """Returns the part's days of weather."""
        if not _has_weather(rows):
            self.change.remove(f"data/{WEATHER_HOURLY.name}", part)
            return {}
        hours, days = weather.from_readings(frame_of(rows), self.station, self.settings)
        parquet.put_table(
            self.change, WEATHER_HOURLY, frame_where(hours, partitions.own_dates(hours["date"], part)), part
        )
        return _of_part(columns_of(days), part)

    def write_weather_days(self, given: Columns, built: Mapping[str, Columns]) -> None:
        summed = _renewed(parquet.read_work_columns(self.change, "weather_days"), built)
        parquet.put_work(self.change, "weather_days", summed)
        has_weather = row_count(summed) or _has_weather(given)
        days = weather.daily(frame_of(given), frame_of(summed), self.station) if has_weather else {}
        parquet.put_table(self.change, WEATHER_DAILY, days)

    def summaries(self, given: Columns, days: Columns, faults: list[Finding]) -> pd.DataFrame:
        """Writes the tables from `daily` up, and returns the findings. `given` are the rows of days and months."""
        station, settings, site = self.station, self.settings, site_of(self.station, self.settings)
        given_days = columns_where(given, given["step_s"] == DAY_S)
        monthly_sums = daily.given_sums(columns_where(given, given["step_s"] > DAY_S))
        given_months = means.checked_months(monthly_sums, station, settings)
        months = means.monthly(days, given_months, station, settings)
        own = diagnosis.findings(faults, days, given_months, self._recent_sky_bins(), station, site)
        midnight_us = given_days["start_us"] - sun.longitude_offset_us(station.longitude)
        planes = sub_daily.plane_readings(given_days | {"start_us": midnight_us}, station, site)
        parquet.put_table(self.change, tables.PLANE_READINGS, planes, DAYS)
        parquet.put_table(self.change, tables.DAILY, days)
        parquet.put_table(self.change, tables.MONTHLY, months)
        parquet.put_table(self.change, tables.YEARLY, means.yearly(months, station, settings))
        parquet.put_table(self.change, tables.CLIMATOLOGY, means.climatology(months))
        return sharing.share(self.change, station, site, days, own)

    def _recent_sky_bins(self) -> Columns:
        """Of the record's last year, because trees grow and cranes go."""
        files = self.change.manifest.parts("work/sky_bins")
        ends = {part: partitions.bounds_us(part)[1] for part in files}
        since_us = max(ends.values(), default=0) - 367 * DAY_US
        return stacked(parquet.read_columns(self.change, files[part]) for part in files if ends[part] > since_us)


def _has_weather(rows: Columns) -> bool:
    return bool(row_count(rows) and weather_columns(rows))


def _tallies(records: Columns, part: str, longitude: float) -> dict[int, Tally]:
    counted = records["counts"] & partitions.in_part(records, part, longitude, with_margin=False)
    documents, place = grouped(records["document"])
    by_document = Groups(place, len(documents))
    kept, merged = by_document.sums(counted & records["kept"]), by_document.sums(counted & ~records["kept"])
    last_lines = np.zeros(len(documents), np.int64)
    np.maximum.at(last_lines, place, records["line"])
    rows = zip(documents, kept, merged, last_lines, strict=True)
    return {int(document): Tally(*map(int, row)) for document, *row in rows}


def _last_reading(records: Columns) -> tuple[int, int] | None:
    """The end of the last interval with a value, and its length, in seconds."""
    filled = np.flatnonzero(is_reading(records))
    if not filled.size:
        return None
    start_us, step_s = (int(records[name][filled[-1]]) for name in ("start_us", "step_s"))
    return start_us // SECOND_US + step_s, step_s


def _within(part: str, faulty_periods: list[FaultyPeriod]) -> set[tuple[str, int]]:
    """The days set aside that the part, with its margins, holds."""
    first, last = (bound // DAY_US for bound in partitions.bounds_us(part))
    return {
        (one.channel, day)
        for one in faulty_periods
        for day in range(max(one.first, first - 1), min(one.last, last) + 1)
    }
