"""Where in time a document's rows lie: each source's last reading, and rows that lie decades from all others."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from heliograph.flows.store import ledger
from heliograph.flows.store.ledger import Files
from heliograph.schemas.errors import Problem, UnreadableFile
from heliograph.transforms.arrays import DAY_US, SECOND_US, Ints, grouped
from heliograph.transforms.frames import Columns
from heliograph.transforms.reading.merge import is_reading
from heliograph.transforms.totals.partitions import span_for

# So few rows, so far from the rest, are likelier a slip or a clock that was reset than a record.
_MOST_LONE_ROWS, _LONE_YEARS = 3, 10
# A part of the tables is merged in memory, and holds about half a million intervals at most.
_MOST_ROWS_IN_A_PART = 1_600_000


@dataclass
class Extent:
    last_readings: dict[int, tuple[int, int]] = field(default_factory=dict)
    lines_by_year: dict[int, list[int]] = field(default_factory=dict)
    _rows_by_part: Counter[int] = field(default_factory=Counter)

    def add(self, records: Columns) -> None:
        """Extend it by these records. Refuse a document that gives the same times too often."""
        start_us, step_s, source, line = (records[name] for name in ("start_us", "step_s", "source", "line"))
        self._count(start_us[records["counts"]], int(step_s.min()), int(line.max()))
        has_value = is_reading(records)
        for place in map(int, grouped(source)[0]):
            own = source == place
            if (rows := np.flatnonzero(own & has_value)).size:
                last = rows[start_us[rows].argmax()]
                reading = (int(start_us[last]) // SECOND_US + int(step_s[last]), int(step_s[last]))
                self.last_readings[place] = max(reading, self.last_readings.get(place, reading))
        first_year, last_year = np.array([start_us.min(), start_us.max()], "datetime64[us]").astype("datetime64[Y]")
        for year in np.arange(first_year, last_year + 1):
            begins_us, ends_us = np.array([year, year + 1]).astype("datetime64[us]").astype(np.int64)
            lines = line[(start_us >= begins_us) & (start_us < ends_us)][: _MOST_LONE_ROWS + 1].tolist()
            if lines := sorted({*self.lines_by_year.get(year.item().year, ()), *lines}):
                self.lines_by_year[year.item().year] = lines[: _MOST_LONE_ROWS + 1]

    def _count(self, start_us: Ints, step_s: int, last_line: int) -> None:
        days, day_of_row = grouped(start_us // DAY_US)
        parts, part_of_day = grouped(
            days.astype("datetime64[D]").astype(f"datetime64[{span_for(step_s)}]").view(np.int64)
        )
        for part, rows in zip(parts.tolist(), np.bincount(part_of_day[day_of_row]).tolist(), strict=True):
            self._rows_by_part[part] += rows
            if self._rows_by_part[part] > _MOST_ROWS_IN_A_PART:
                raise UnreadableFile(
                    "by here, over a million rows repeat the times of rows far above them",
                    "remove the repeats, or split the file",
                    last_line,
                )


def lone_rows(files: Files) -> Iterator[tuple[int, Problem]]:
    """Yield each row that lies a decade or more from all others, with its document."""
    rows = sorted(
        (year, document.id, line)
        for *_, document in ledger.documents(files)
        for year, lines in document.lines_by_year.items()
        for line in lines
    )
    eras: list[list[tuple[int, int, int]]] = []
    for row in rows:
        if not eras or row[0] - eras[-1][-1][0] >= _LONE_YEARS:
            eras.append([])
        eras[-1].append(row)
    if any(len(era) > _MOST_LONE_ROWS for era in eras):
        for year, document, line in (row for era in eras if len(era) <= _MOST_LONE_ROWS for row in era):
            remedy = "if that is wrong, bound the source with `from` or `until`"
            yield document, Problem(f"it is dated {year}, a decade or more from the rest, and counts", remedy, line)
