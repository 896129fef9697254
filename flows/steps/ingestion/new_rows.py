"""Rows that have been read and not yet stored. Beyond a bound they wait on disk."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from heliograph.flows.store import disk
from heliograph.transforms.totals import partitions
from heliograph.transforms.totals.partitions import Span

_MOST_ROWS_IN_MEMORY = 1_000_000


class Held(NamedTuple):
    """One batch of records."""

    days: set[str]
    content: pd.DataFrame | Path

    def in_part(self, part: str, longitude: float) -> pd.DataFrame:
        records = pd.read_feather(self.content) if isinstance(self.content, Path) else self.content
        return records[partitions.in_part(records, part, longitude, with_margin=True)]


class DocumentRows(NamedTuple):
    after_line: int
    """The document's stored rows after this line give way to these."""
    records: list[Held]
    rejected: list[pd.DataFrame]


NewRows = Mapping[int, DocumentRows]
"""By document."""


@dataclass
class Spool:
    """Keeps the first records in memory, and the rest in the scratch folder. Threads may share it."""

    scratch: Path
    longitude: float
    _rows: int = 0
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def hold(self, records: pd.DataFrame) -> Held:
        days = partitions.days_near(records, self.longitude)
        with self._lock:
            self._rows += len(records)
            fits_in_memory = self._rows <= _MOST_ROWS_IN_MEMORY
        if fits_in_memory:
            return Held(days, records)
        path = disk.scratch_path(self.scratch)
        records.to_feather(path, compression="uncompressed")
        return Held(days, path)


def by_part(new_rows: NewRows, span: Span) -> dict[str, list[Held]]:
    parts: dict[str, list[Held]] = {}
    for rows in new_rows.values():
        for held in rows.records:
            for part in {partitions.containing(day, span) for day in held.days}:
                parts.setdefault(part, []).append(held)
    return parts


def still_valid(stored: pd.DataFrame | None, new_rows: NewRows) -> pd.DataFrame | None:
    """Stored rows, less those whose lines have just been read again."""
    if stored is None:
        return None
    after_line = stored["document"].map({document: rows.after_line for document, rows in new_rows.items()})
    return stored[~(stored["line"] > after_line)]


def joined(frames: list[pd.DataFrame | None]) -> pd.DataFrame:
    filled = [frame for frame in frames if frame is not None and len(frame)]
    return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame()
