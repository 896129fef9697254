"""Rebuilding the parts of a station's tables that new records touch, and the summaries above them."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from heliograph.flows import parquet, workers
from heliograph.flows.ledger import Ledger, Tally, name_order
from heliograph.flows.pending import Held, Pending
from heliograph.flows.transaction import Transaction
from heliograph.schemas import tables
from heliograph.schemas.project import CHANNELS, Settings, Station
from heliograph.schemas.units import DAY_S
from heliograph.transforms import daily, diagnosis, means, partitions, readings, sun
from heliograph.transforms.arrays import DAY_US, SECOND_US, grouped
from heliograph.transforms.diagnosis.periods import Finding
from heliograph.transforms.merge import Merged, Precedence, merge, value_columns
from heliograph.transforms.partitions import DAYS, Span
from heliograph.transforms.quality import Aside
from heliograph.transforms.sun import site_of

_NO_RECORDS = pd.DataFrame(
    {name: np.array([], np.int64) for name in ("start_us", "step_s", "source", "document", "line")}
    | {"counts": np.array([], bool)}
    | {name: np.array([], float) for name in CHANNELS}
)


@dataclass
class Builder:
    change: Transaction
    station: Station
    settings: Settings
    ledger: Ledger
    pending: Pending
    _up_to_date: set[str] = field(default_factory=set)

    def build(self, span: Span) -> pd.DataFrame:
        """Returns the findings."""
        arrived, replaced = self.pending.by_part(span), self.pending.replaced_after
        touched = arrived.keys() | {
            part
            for part, tallies in self.ledger.tallies.items()
            if any(tally.last_line > replaced.get(document, tally.last_line) for document, tally in tallies.items())
        }
        precedence, site = self._precedence(), site_of(self.station, self.settings)
        asides = [Aside(*one) for one in self.ledger.asides]
        sums = joined([parquet.read_work(self.change, "day_sums")])

        def rebuild(parts: Iterable[str]) -> pd.DataFrame:
            names = sorted(parts)
            made = workers.in_threads(
                lambda part: self._sub_daily(part, self._merged(part, arrived.pop(part, []), precedence), asides), names
            )
            frame = joined([sums[~sums["part"].isin(names)] if len(sums) else None, *made])
            return frame.sort_values("date") if len(frame) else frame

        sums = rebuild(touched - {DAYS})
        given = self._merged(DAYS, arrived.pop(DAYS, []), precedence)
        given_sums = daily.given_sums(given[given["step_s"] == DAY_S])
        faults = diagnosis.faults(daily.combine_sums(given_sums, sums), self.station, site)
        # New days can show that a fault began, or ended, in a part that is already built.
        before, asides = asides, [aside for fault in faults for aside in fault.asides]
        parts = self.ledger.tallies.keys() - {DAYS}
        sums = rebuild(part for part in parts if _within(part, before) != _within(part, asides))
        self.ledger.asides = list(asides)
        parquet.put_work(self.change, "day_sums", sums)
        days = daily.daily(daily.combine_sums(given_sums, sums), self.station, self.settings, asides)
        return self._summaries(given, days, faults, self._recent_sky_bins())

    def _recent_sky_bins(self) -> pd.DataFrame:
        """Of the record's last year, because trees grow and cranes go."""
        files = self.change.manifest.parts("work/sky_bins")
        ends = {part: partitions.bounds_us(part)[1] for part in files}
        since_us = max(ends.values(), default=0) - 367 * DAY_US
        return joined([parquet.read(self.change, files[part]) for part in files if ends[part] > since_us])

    def _precedence(self) -> dict[int, Precedence]:
        rank = {path: place for place, path in enumerate(sorted(self.ledger.files, key=name_order))}
        return {one.id: Precedence(rank[path], version.number) for path, version, _, one in self.ledger.documents()}

    def _merged(self, part: str, new: list[Held], precedence: dict[int, Precedence]) -> pd.DataFrame:
        stored = parquet.read_work(self.change, "records", part)
        if part not in self._up_to_date:
            stored = still_valid(stored, self.pending)
            self._up_to_date.add(part)
        records = joined([stored, *self.pending.records(part, new)])
        merged = merge(records if len(records) else _NO_RECORDS, precedence)
        parquet.put_work(self.change, "records", merged.records.drop(columns="kept"), part)
        self._tally(part, merged)
        self.ledger.last_readings.pop(part, None)
        filled = merged.rows[value_columns(merged.rows)].notna().any(axis=1).to_numpy()
        if filled.any():
            start_us, step_s = (int(merged.rows[name].to_numpy()[filled][-1]) for name in ("start_us", "step_s"))
            self.ledger.last_readings[part] = (start_us // SECOND_US + step_s, step_s)
        return merged.rows

    def _tally(self, part: str, merged: Merged) -> None:
        records = merged.records
        counted = records["counts"].to_numpy(bool) & partitions.in_part(
            records, part, self.station.longitude, with_margin=False
        )
        documents, place = grouped(records["document"].to_numpy())
        counts = [
            np.bincount(place, counted & (records["kept"].to_numpy() == is_kept), len(documents))
            for is_kept in (True, False)
        ]
        last_lines = np.zeros(len(documents), np.int64)
        np.maximum.at(last_lines, place, records["line"].to_numpy())
        self.ledger.tallies[part] = {
            int(document): Tally(*map(int, row)) for document, *row in zip(documents, *counts, last_lines, strict=True)
        }
        if not len(documents):
            del self.ledger.tallies[part]

    def _sub_daily(self, part: str, rows: pd.DataFrame, asides: list[Aside]) -> pd.DataFrame | None:
        """Writes the part's tables, and returns its daily sums, if it has rows."""
        written = (tables.READINGS, tables.PLANE_READINGS, tables.HOURLY)
        if not len(rows):
            for folder in ("work/sky_bins", *(f"data/{table.name}" for table in written)):
                self.change.remove(folder, part)
            return None
        *dated, sky_bins = readings.sub_daily(rows, self.station, self.settings, asides)
        *frames, sums = (frame[partitions.own_dates(frame, part)] for frame in dated)
        for table, frame in zip(written, frames, strict=True):
            parquet.put_table(self.change, table, frame, part)
        parquet.put_work(self.change, "sky_bins", sky_bins, part)
        return sums.assign(part=part)

    def _summaries(
        self, given: pd.DataFrame, days: pd.DataFrame, faults: list[Finding], sky_bins: pd.DataFrame
    ) -> pd.DataFrame:
        station, settings, site = self.station, self.settings, site_of(self.station, self.settings)
        given_days = given[given["step_s"] == DAY_S]
        given_months = means.checked_months(daily.given_sums(given[given["step_s"] > DAY_S]), station, settings)
        months = means.monthly(days, given_months, station, settings)
        found = diagnosis.findings(faults, days, given_months, sky_bins, station, site)
        from_midnight = given_days.assign(start_us=given_days["start_us"] - sun.longitude_offset_us(station.longitude))
        planes = readings.plane_readings(from_midnight, station, site)
        parquet.put_table(self.change, tables.PLANE_READINGS, planes, DAYS)
        parquet.put_table(self.change, tables.DAILY, days)
        parquet.put_table(self.change, tables.MONTHLY, months)
        parquet.put_table(self.change, tables.YEARLY, means.yearly(months, station, settings))
        parquet.put_table(self.change, tables.CLIMATOLOGY, means.climatology(months))
        parquet.put_table(self.change, tables.FINDINGS, found)
        return found


def _within(part: str, asides: list[Aside]) -> set[tuple[str, int]]:
    """The days set aside that the part, with its margins, holds."""
    first, last = (bound // DAY_US for bound in partitions.bounds_us(part))
    return {(one.channel, day) for one in asides for day in range(max(one.first, first - 1), min(one.last, last) + 1)}


def still_valid(stored: pd.DataFrame | None, pending: Pending) -> pd.DataFrame | None:
    """Stored rows, less those whose lines have just been read again."""
    if stored is None:
        return None
    return stored[~(stored["line"] > stored["document"].map(pending.replaced_after))]


def joined(frames: list[pd.DataFrame | None]) -> pd.DataFrame:
    filled = [frame for frame in frames if frame is not None and len(frame)]
    return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame()
