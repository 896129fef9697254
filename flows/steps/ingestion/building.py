"""Loading the parts of a station that new records touch, and storing what `measuring` makes of them."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from heliograph.flows.steps import evidence, pool
from heliograph.flows.steps.ingestion import records as stored_records
from heliograph.flows.steps.ingestion.new_rows import Held, NewRows, by_part, still_valid
from heliograph.flows.store import ledger, parquet
from heliograph.flows.store.layout import WHOLE
from heliograph.flows.store.ledger import Files, Ledger, Parts, Tally, name_order
from heliograph.flows.store.transaction import Transaction
from heliograph.flows.store.work import OUTSIDE_SPELLS, OWN_SPELLS
from heliograph.schemas.findings import FINDINGS
from heliograph.schemas.project import Settings, Station
from heliograph.schemas.tables import PLANE_READINGS, READINGS
from heliograph.schemas.units import DAY_S
from heliograph.transforms.arrays import SECOND_US, Groups, grouped
from heliograph.transforms.frames import Columns, stacked
from heliograph.transforms.network.days import shared_days
from heliograph.transforms.quality.flags import FaultyPeriod
from heliograph.transforms.reading.merge import Merged, is_reading, merge
from heliograph.transforms.reading.precedence import Precedence, Standing
from heliograph.transforms.reading.state import PRESENT, Stretch
from heliograph.transforms.steps import measuring
from heliograph.transforms.steps.measuring import DaySums
from heliograph.transforms.sun import site_of, unwrapped_longitude
from heliograph.transforms.totals import partitions
from heliograph.transforms.totals.partitions import DAYS, Span

_NO_RECORDS: Columns = {
    name: np.array([], np.int64) for name in ("start_us", "step_s", "source", "document", "line", "derived")
} | {"counts": np.array([], bool)}


def span_of(files: Files) -> Span:
    """Return how long a part of the station's tables is."""
    steps_s = [document.finest_step_s or DAY_S for *_, document in ledger.documents(files)]
    return partitions.span_for(min(steps_s, default=DAY_S))


def build_tables(
    change: Transaction, station: Station, settings: Settings, before: Ledger, files: Files, new_rows: NewRows
) -> tuple[Parts, Columns]:
    """Write the tables of measurements. Return the parts as they are now, and the findings."""
    span, precedence = span_of(files), Precedence(_standings(files), station.sources)
    builder = _Builder(change, station, settings, span, precedence, dict(before.tallies), dict(before.last_readings))
    arrived = by_part(new_rows, span)
    touched = arrived.keys() | _parts_read_again(before, new_rows) | _parts_reranked(before, files)
    known_faults = [FaultyPeriod(*one) for one in before.faulty_periods]
    stored_sums = DaySums(*(parquet.read_work_columns(change, name) for name in DaySums._fields))
    sums = stored_sums.renewed(builder.measure(new_rows, touched - {DAYS}, known_faults))
    given = builder.merge(DAYS, new_rows, arrived.get(DAYS, []))
    stored_records.put(change, DAYS, given.records, readings={})

    bins = change.manifest.parts("work/sky_bins")
    recent_bins = stacked(parquet.read_columns(change, bins[part]) for part in measuring.recent_parts(bins))
    measured = measuring.Measured(given.rows, sums, recent_bins, builder.parts().tallies.keys() - {DAYS}, known_faults)
    outside, again = evidence.stored_spells(change, OUTSIDE_SPELLS), partial(builder.measure, {})
    checked = measuring.diagnose_and_apply(change.station, station, settings, measured, again, outside)

    for name, days in checked.sums._asdict().items():
        parquet.put_work(change, name, days)
    for table, rows in checked.tables.items():
        parquet.put_table(change, table, rows, DAYS if table is PLANE_READINGS else WHOLE)
    days_to_share = shared_days(checked.own_days, checked.own_spells, site_of(station, settings), station.elevation)
    evidence.share_days(change, station, days_to_share)
    evidence.put_spells(change, OWN_SPELLS, checked.own_spells)
    return builder.parts().but(faulty_periods=checked.faulty_periods), checked.tables[FINDINGS]


def _standings(files: Files) -> dict[int, Standing]:
    """Return where each document stands in a merge."""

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
    """Return the parts that hold records of lines that have just been read again."""
    return {
        part
        for part, tallies in before.tallies.items()
        for document, tally in tallies.items()
        if document in new_rows and tally.last_line > new_rows[document].after_line
    }


@dataclass(frozen=True)
class _Builder:
    """Merges, measures and stores parts, and keeps count of what each holds."""

    change: Transaction
    station: Station
    settings: Settings
    span: Span
    precedence: Precedence
    tallies: dict[str, dict[int, Tally]]
    last_readings: dict[str, tuple[int, int] | None]

    def parts(self) -> Parts:
        """Return the ledger's account of the parts that hold records."""
        return Parts(
            span=self.span,
            tallies={name: own for name, own in sorted(self.tallies.items()) if own},
            last_readings={name: last for name, last in sorted(self.last_readings.items()) if last},
        )

    def merge(self, part: str, new_rows: NewRows, arrived: list[Held]) -> Merged:
        """Return the merge of the part's stored and new records."""
        longitude = unwrapped_longitude(self.station)
        stored = still_valid(stored_records.load(self.change, part), new_rows)
        records = stacked([stored, *(held.in_part(part, longitude) for held in arrived)])
        merged = merge(records or _NO_RECORDS, self.precedence)
        self.tallies[part] = _tallies(merged.records, part, longitude)
        self.last_readings[part] = _last_reading(merged.records)
        return merged

    def measure(
        self, new_rows: NewRows, parts: Iterable[str], faulty_periods: list[FaultyPeriod]
    ) -> dict[str, DaySums]:
        """Store the records and tables of these sub-daily parts, and return their day sums."""
        names, arrived = sorted(parts), by_part(new_rows, self.span)

        def build(name: str) -> DaySums:
            merged = self.merge(name, new_rows, arrived.get(name, []))
            part = measuring.measure(name, merged.rows, self.station, self.settings, faulty_periods)
            stored_records.put(self.change, name, merged.records, part.tables[READINGS])
            for table, rows in part.tables.items():
                parquet.put_table(self.change, table, rows, name)
            parquet.put_work(self.change, "sky_bins", part.sky_bins, name)
            return part.sums

        return dict(zip(names, pool.in_threads(build, names), strict=True))


def _tallies(records: Columns, part: str, longitude: float) -> dict[int, Tally]:
    """Return, by document, how many of the part's own rows were kept and merged, and the last line."""
    counted = records["counts"] & partitions.in_part(records, part, longitude, with_margin=False)
    documents, place = grouped(records["document"])
    by_document = Groups(place, len(documents))
    kept, merged = by_document.sums(counted & records["kept"]), by_document.sums(counted & ~records["kept"])
    last_lines = np.zeros(len(documents), np.int64)
    np.maximum.at(last_lines, place, records["line"])
    rows = zip(documents, kept, merged, last_lines, strict=True)
    return {int(document): Tally(*map(int, row)) for document, *row in rows}


def _last_reading(records: Columns) -> tuple[int, int] | None:
    """Return the end of the last interval with a value, and its length, in seconds."""
    filled = np.flatnonzero(is_reading(records))
    if not filled.size:
        return None
    start_us, step_s = (int(records[name][filled[-1]]) for name in ("start_us", "step_s"))
    return start_us // SECOND_US + step_s, step_s
