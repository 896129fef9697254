"""The cells that a source uses, a row for each time."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from heliograph.transforms.arrays import Ints, Mask
from heliograph.transforms.reading.layout import ColumnRef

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
        """`wide` has a channel's cells for each month, day or hour. Each of those becomes a row, on the same line."""
        numbers = sorted({number for own in wide.values() for number in own})
        count, blank = len(self.lines), pa.repeat("", len(self.lines))
        row, place = np.divmod(np.arange(count * len(numbers)), len(numbers))
        cells = {column: own.take(row) for column, own in self.cells.items()}
        for column, own in wide.items():
            cells[column] = pa.concat_arrays([own.get(number, blank) for number in numbers]).take(place * count + row)
        cells[ACROSS] = pa.array(list(map(str, numbers))).take(place)
        return Table(self.lines[row], cells)
