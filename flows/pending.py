"""Records that have been read and not yet stored. Beyond a bound they wait on disk."""

import threading
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from heliograph.flows import disk
from heliograph.transforms import partitions
from heliograph.transforms.partitions import Span

_MOST_ROWS_IN_MEMORY = 1_000_000


@dataclass
class Held:
    document: int
    days: set[str]
    content: pd.DataFrame | Path


@dataclass
class Pending:
    scratch: Path
    longitude: float
    rejected: dict[int, list[pd.DataFrame]] = field(default_factory=dict)
    replaced_after: dict[int, int] = field(default_factory=dict)
    """By document: its stored rows after this line give way to those read now."""
    _held: list[Held] = field(default_factory=list)
    _rows_in_memory: int = 0
    lock: threading.Lock = field(default_factory=threading.Lock)
    """Files are read side by side."""

    def add(self, document: int, records: pd.DataFrame, rejected: pd.DataFrame) -> None:
        if len(rejected):
            self.rejected.setdefault(document, []).append(rejected.assign(document=document))
        if not len(records):
            return
        records = records.assign(document=document).reset_index(drop=True)
        held = Held(document, partitions.days_near(records, self.longitude), records)
        if self._rows_in_memory + len(records) > _MOST_ROWS_IN_MEMORY:
            held.content = disk.scratch_path(self.scratch)
            records.to_feather(held.content, compression="uncompressed")
        with self.lock:
            self._rows_in_memory += len(records)
            self._held.append(held)

    def discard(self, document: int) -> None:
        if document in self.replaced_after:
            del self.replaced_after[document]
            self.rejected.pop(document, None)
            with self.lock:
                self._held = [held for held in self._held if held.document != document]

    def by_part(self, span: Span) -> dict[str, list[Held]]:
        parts: dict[str, list[Held]] = {}
        for held in self._held:
            for part in {partitions.containing(day, span) for day in held.days}:
                parts.setdefault(part, []).append(held)
        return parts

    def records(self, part: str, held: list[Held]) -> list[pd.DataFrame]:
        frames = (pd.read_feather(one.content) if isinstance(one.content, Path) else one.content for one in held)
        return [frame[partitions.in_part(frame, part, self.longitude, with_margin=True)] for frame in frames]
