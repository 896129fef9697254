"""The cells that a source uses, a row for each time."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from heliograph.schemas.source_keys import Source
from heliograph.transforms.arrays import Ints, Mask
from heliograph.transforms.reading import cells as cutting
from heliograph.transforms.reading import headers
from heliograph.transforms.reading.beginning import needed_columns
from heliograph.transforms.reading.layout import ColumnRef, split
from heliograph.transforms.reading.rows import Rejection, Rows
from heliograph.transforms.reading.state import Ending, ReaderState

_UNFINISHED = Rejection("the last line is unfinished; it is read once it is complete", "unfinished")
ACROSS = -1
"""Stands for the column of months, days or hours that `lengthened` adds."""


class Table(NamedTuple):
    lines: Ints
    cells: dict[ColumnRef, pa.Array]

    def where(self, rows: Mask) -> "Table":
        if rows.all():
            return self
        return Table(self.lines[rows], {column: cells.filter(rows) for column, cells in self.cells.items()})

    def lengthened(self, wide: Mapping[ColumnRef, Mapping[int, pa.Array]]) -> "Table":
        """Return the table with a row for each month, day or hour of `wide`, on the same line."""
        numbers = sorted({number for own in wide.values() for number in own})
        count, blank = len(self.lines), pa.repeat("", len(self.lines))
        row, place = np.divmod(np.arange(count * len(numbers)), len(numbers))
        cells = {column: own.take(row) for column, own in self.cells.items()}
        for column, own in wide.items():
            cells[column] = pa.concat_arrays([own.get(number, blank) for number in numbers]).take(place * count + row)
        cells[ACROSS] = pa.array(list(map(str, numbers))).take(place)
        return Table(self.lines[row], cells)


@dataclass
class TableCutter:
    """Cuts lines into a source's table, and decides whether a last line without its end is whole."""

    source: Source
    state: ReaderState
    is_finished: bool
    """Nothing is writing to the file any more."""

    def table(self, data: bytes, first_line: int, places: dict[ColumnRef, int], open_end: bool, rows: Rows) -> Table:
        """Return the cells at these places. Lines that cannot be cut go to `rows`, as rejected."""
        layout, source, conventions = self.state.layout, self.source, self.state.conventions
        spread = [one.column for one in source.value_columns if source.across and one.column in places]
        across = {column: headers.columns_across(layout, places[column], source.across or "") for column in spread}
        wanted = {*places.values(), *(place for own in across.values() for place in own.values())}
        needed = {places.get(column) for column in needed_columns(source)}
        optional = set(places.values()) - needed
        cells = cutting.cut_cells(data, first_line, layout, sorted(wanted), optional)
        rows.rejected |= {line: Rejection(reason) for line, reason in cells.rejected.items()}
        live = self._are_rows(cells, data, first_line)
        if open_end and not source.is_long_term:  # no logger writes those
            self._judge_last_line(cells, data, first_line, live, optional, rows)
        if layout.width - 1 in cells.columns:
            recent = cells.columns[layout.width - 1][: len(cells.lines) - open_end][-cutting.RECENT_CELLS :]
            remembered = [*conventions.recent_last_cells, *recent.to_pylist()]
            conventions.recent_last_cells = remembered[-cutting.RECENT_CELLS :]
        table = Table(cells.lines, {column: cells.columns[place] for column, place in places.items()}).where(live)
        if not across:
            return table
        wide = {name: {n: cells.columns[at].filter(live) for n, at in own.items()} for name, own in across.items()}
        return table.lengthened(wide)

    def _are_rows(self, cells: cutting.Cells, data: bytes, first_line: int) -> Mask:
        """Return which lines are rows, and neither bare delimiters nor rows of units that come again."""
        lead = cells.columns[self.state.layout.position(needed_columns(self.source)[0])]
        live = np.array(pc.ascii_is_decimal(pc.binary_slice(lead.cast(pa.binary()), 0, 1).view(pa.string())))
        if not live.all():
            layout = self.state.layout
            lines, furniture = data.split(b"\n"), set(layout.furniture)
            for row in np.flatnonzero(~live):
                line = lines[cells.lines[row] - first_line].decode().strip()
                live[row] = line not in furniture and any(split(line, layout.delimiter))
        return live

    def _judge_last_line(
        self, cells: cutting.Cells, data: bytes, first_line: int, live: Mask, optional: set[int], rows: Rows
    ) -> None:
        """Reject a last line without an end if it may be half written: 51 must not pass for 512."""
        layout, number = self.state.layout, first_line + data.count(b"\n") - 1
        line = data[data.rfind(b"\n", 0, -1) + 1 : -1].decode()
        fields = split(line, layout.delimiter)
        last = len(fields) - 1
        if number not in cells.rejected and not (live[-1:].any() and cells.lines[-1] == number):
            return
        if last > max(cells.columns) or (line.rstrip().endswith('"') and last + 1 >= layout.width):
            return
        ending: Ending = "unsure" if last in cells.columns and number not in cells.rejected else "cut"
        if last + 1 >= layout.width and ending == "unsure":
            above = cells.columns[last][:-1][-cutting.RECENT_CELLS :].to_pylist()
            ending = cutting.ending(fields[last], [*self.state.conventions.recent_last_cells, *above])
        rows.ending = ending
        if ending == "cut" or (ending == "unsure" and not self.is_finished):
            rows.is_waiting = ending == "unsure"
            if last <= max(cells.columns.keys() - optional):
                rows.rejected[number] = _UNFINISHED
                live &= cells.lines != number
            elif last in optional and number not in cells.rejected:
                cells.columns[last] = pa.concat_arrays([cells.columns[last][:-1], pa.array([""])])
