"""Rows that have been read and not yet stored. Beyond a bound they wait on disk."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import feather

from heliograph.flows.store import disk
from heliograph.transforms.arrays import grouped
from heliograph.transforms.frames import Columns, columns_where, row_count
from heliograph.transforms.totals import partitions
from heliograph.transforms.totals.partitions import Span

_MOST_ROWS_IN_MEMORY = 1_000_000


class Held(NamedTuple):
    """One batch of records."""

    days: set[str]
    content: Columns | Path

    def in_part(self, part: str, longitude: float) -> Columns:
        """Return the batch's records in the part and its margins."""
        if isinstance(self.content, Path):
            table = feather.read_table(self.content, memory_map=False, use_threads=False)
            records = {name: table[name].to_numpy() for name in table.column_names}
        else:
            records = self.content
        return columns_where(records, partitions.in_part(records, part, longitude, with_margin=True))


class DocumentRows(NamedTuple):
    after_line: int
    """The document's stored rows after this line give way to these."""
    records: list[Held]
    rejected: list[pd.DataFrame]

    def after(self, earlier: "DocumentRows | None") -> "DocumentRows":
        """Return these together with the rows that the same run has read above them."""
        if not earlier or not self.after_line:
            return self
        return DocumentRows(earlier.after_line, earlier.records + self.records, earlier.rejected + self.rejected)


NewRows = Mapping[int, DocumentRows]
"""By document."""


@dataclass
class Spool:
    """Keeps the first records in memory, and the rest in the scratch folder. Threads may share it."""

    scratch: Path
    longitude: float
    _rows: int = 0
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def hold(self, records: Columns) -> Held:
        """Return the batch, in memory or on disk."""
        days = partitions.days_near(records, self.longitude)
        with self._lock:
            self._rows += row_count(records)
            fits_in_memory = self._rows <= _MOST_ROWS_IN_MEMORY
        if fits_in_memory:
            return Held(days, records)
        path = disk.scratch_path(self.scratch)
        feather.write_feather(pa.table(records), path, compression="uncompressed", chunksize=row_count(records))
        return Held(days, path)


def by_part(new_rows: NewRows, span: Span) -> dict[str, list[Held]]:
    """Return the batches that have records in each part or its margins."""
    parts: dict[str, list[Held]] = {}
    for rows in new_rows.values():
        for held in rows.records:
            for part in {partitions.containing(day, span) for day in held.days}:
                parts.setdefault(part, []).append(held)
    return parts


def still_valid(stored: Columns, new_rows: NewRows) -> Columns:
    """Return the stored rows, less those whose lines have just been read again."""
    if not stored:
        return stored
    documents, place = grouped(stored["document"])
    after_line = np.array([new_rows[one].after_line if one in new_rows else np.inf for one in documents.tolist()])
    return columns_where(stored, stored["line"] <= after_line[place])
