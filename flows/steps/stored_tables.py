"""A station's tables in the store, as the steps of `transforms` read and write them."""

import gzip
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from typing import Self

import pandas as pd

from heliograph.flows.steps import loading, pool
from heliograph.flows.steps.declared import CALIBRATE, ESTIMATE
from heliograph.flows.steps.progress import counted
from heliograph.flows.store import disk, parquet
from heliograph.flows.store.layout import WHOLE
from heliograph.flows.store.transaction import Transaction
from heliograph.flows.store.work import MODELS
from heliograph.schemas.columns import Table
from heliograph.schemas.project import Settings, Station
from heliograph.schemas.results import ESTIMATED_READINGS
from heliograph.schemas.tables import PLANE_READINGS, READINGS, TABLES
from heliograph.transforms import correlations
from heliograph.transforms.arrays import as_days
from heliograph.transforms.calibration.cases import COLUMNS_FOR_INTERVALS
from heliograph.transforms.calibration.scoring import IntervalFits, Scored
from heliograph.transforms.diagnosis.spells import doubts, spells_in
from heliograph.transforms.steps import inputs
from heliograph.transforms.steps.correcting import biases_in
from heliograph.transforms.steps.tables import Item, Part, Result, Tables
from heliograph.transforms.totals.partitions import DAYS

_FITS_FOLDER = f"work/{MODELS.name}"


class StoredTables(Tables):
    """Tables that are read when they are asked for, and written into a transaction, which copies share."""

    def __init__(self, change: Transaction, station: Station, settings: Settings) -> None:
        super().__init__(change.station, station, settings, {})
        self.change = change

    def __getitem__(self, table: str) -> pd.DataFrame:
        if table not in self._frames:
            self._frames[table] = loading.whole(self.change, TABLES[table])
        return self._frames[table]

    def __iter__(self) -> Iterator[str]:
        return iter(TABLES)

    def __len__(self) -> int:
        return len(TABLES)

    @property
    def is_calibrated(self) -> bool:
        return self.change.manifest.is_calibrated

    @property
    def fits_file(self) -> str | None:
        return MODELS.file(self.change.manifest)

    @cached_property
    def interval_fits(self) -> IntervalFits | None:
        if not self.fits_file:
            return None
        kept = json.loads(gzip.decompress(self.change.read(self.fits_file)))
        return IntervalFits([Scored(*task) for task in kept["scored"]], kept["trees"])

    def _files(self, table: Table) -> dict[str, str]:
        return self.change.manifest.parts(f"data/{table.name}")

    def parts(self, table: Table) -> dict[str, Part]:
        return {
            name: Part(partial(parquet.read, self.change, file), partial(parquet.row_count, self.change, file))
            for name, file in self._files(table).items()
            if name != DAYS  # a plane's daily totals are no readings
        }

    def put(self, table: Table, rows: pd.DataFrame) -> None:
        self.put_parts(table, [(WHOLE, rows)])

    def put_parts(self, table: Table, parts: Iterable[tuple[str, pd.DataFrame]]) -> None:
        self._frames.pop(table.name, None)
        self.change.remove(f"data/{table.name}")
        for name, rows in parts:
            parquet.put_table(self.change, table, rows, name)

    def put_estimated_readings(self, separate: Callable[[str], pd.DataFrame], lender: Self | None) -> None:
        manifest, place = self.change.manifest, inputs.place_of(self.station, self.settings)
        fits = (self.fits_file or manifest.made.get(CALIBRATE.name, "")) + correlations.fingerprint(self.models)
        if lender is not None:
            fits += f" {lender.fits_file or lender.change.manifest.made.get(CALIBRATE.name)}"
        parts, before = self._files(READINGS), self._files(ESTIMATED_READINGS)
        spells, on_planes = spells_in(self["finding_spells"]), self._files(PLANE_READINGS)
        planes = self.station.model_dump_json(include={"albedo", "planes", "horizon"})

        def fingerprint(name: str, written: dict[str, str]) -> str:
            made_from = f"{ESTIMATE.version} {place} {fits} {parts[name]} {written.get(name)}"
            made_from += f" {on_planes[name]} {planes}" if name in on_planes else ""
            return disk.digest(made_from.encode() + biases_in(spells, name))

        for name in before.keys() - parts.keys():
            self.change.remove(f"data/{ESTIMATED_READINGS.name}", name)
        stale = [name for name in parts if manifest.separated.get(name) != fingerprint(name, before)]
        self.map(lambda name: parquet.put_table(self.change, ESTIMATED_READINGS, separate(name), name), stale)
        after = self._files(ESTIMATED_READINGS)
        manifest.separated = {name: fingerprint(name, after) for name in parts}

    def put_interval_fits(self, fit: Callable[[], IntervalFits], days: pd.DataFrame, end_day: int) -> None:
        if not self._files(READINGS):
            self.change.remove(_FITS_FOLDER)
            self.interval_fits = None
            return
        doubted = doubts(spells_in(self["finding_spells"]), *self.station.measured_planes)
        made_from = [
            [(one.channel, one.first, min(one.last, end_day)) for one in doubted if one.first < end_day],
            *([*self._checksums(table, end_day)] for table in (READINGS, PLANE_READINGS)),
            _checksum(days[COLUMNS_FOR_INTERVALS]),
            inputs.place_of(self.station, self.settings),
            self.station.model_dump_json(include={"albedo", "planes"}),
        ]
        fingerprint = disk.digest(f"{CALIBRATE.version} {made_from}{correlations.fingerprint(self.models)}".encode())
        if fingerprint not in self.change.manifest.parts(_FITS_FOLDER):
            self.interval_fits = fit()
            text = json.dumps(self.interval_fits._asdict(), default=lambda number: number.item())
            self.change.remove(_FITS_FOLDER)
            self.change.put(_FITS_FOLDER, fingerprint, gzip.compress(text.encode(), 3, mtime=0), "json.gz")

    def _checksums(self, table: Table, end_day: int) -> Iterator[str]:
        """Yield one for each part's rows before that day. Only a year can reach beyond it, and such a part is small."""
        files = self._files(table)
        for name in inputs.parts_before(self.parts(table), end_day):
            if inputs.reaches_beyond(name, end_day):
                rows = parquet.read(self.change, files[name])
                yield _checksum(rows[as_days(rows["date"]) < end_day])
            else:
                yield files[name]  # a file's name holds its checksum

    def map(self, work: Callable[[Item], Result], items: Sequence[Item], in_threads: bool = True) -> list[Result]:
        return pool.in_threads(work, items) if in_threads else list(counted(map(work, items), len(items)))


def _checksum(rows: pd.DataFrame) -> str:
    return disk.digest(pd.util.hash_pandas_object(rows, index=False).to_numpy().tobytes())
