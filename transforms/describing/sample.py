"""The first stretch of a table, before anything is known about it."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import pyarrow as pa

from heliograph.schemas.errors import UnreadableFile
from heliograph.transforms.describing import words
from heliograph.transforms.reading import cells, text
from heliograph.transforms.reading.containers import Pieces
from heliograph.transforms.reading.layout import ColumnRef, Layout, find_layout, find_name, header_cells, is_data

_MOST_UNNAMED_COLUMNS = 80


@dataclass
class Sample:
    path: str
    member: str
    size: int
    pieces: Pieces

    @property
    def title(self) -> str:
        return f"{self.path}/{self.member}" if self.member else self.path

    def light(self) -> "Sample":
        """A copy that holds nothing of the file."""
        return replace(self)

    @cached_property
    def head(self) -> bytes:
        first = next(text.blocks([next(self.pieces(), b"")[: 1 << 19]]))
        if not first.data.strip():
            raise UnreadableFile("it is empty")
        return text.head_of(first)

    @cached_property
    def encoding(self) -> str:
        return text.choose_encoding(self.head, [])

    @cached_property
    def lines(self) -> list[str]:
        return self.head.decode(self.encoding, "replace").split("\n")

    @cached_property
    def layout(self) -> Layout:
        return find_layout(self.lines, [])

    @property
    def preamble(self) -> list[str]:
        return self.lines[: self.layout.first_data_line - 1]

    @cached_property
    def headings(self) -> list[str]:
        """For each column, its name with what stands above and below it, such as a unit."""
        layout = self.layout
        first = max(layout.header_line - 3, 0)
        rows = [header_cells(line, layout.delimiter) for line in self.preamble[first:]]
        # What stands above a blank line or a row of metadata belongs to another table.
        breaks = [n for n, row in enumerate(rows[: layout.header_line - 1 - first]) if is_data(row) or not any(row)]
        rows = rows[max(breaks, default=-1) + 1 :]
        rows = [row for row in rows if len(row) >= layout.most_values - 1 and sum(map(bool, row)) > 1]
        rows = [row for row in rows if layout.header_line and row[0] != "TOA5"]
        return [" ".join(row[place] for row in rows if place < len(row)) for place in range(layout.most_values)]

    def name(self, place: int) -> str:
        return self.layout.names[place] if place < len(self.layout.names) else ""

    def label(self, place: int) -> str:
        """A column's heading, with its line in a legend, or with the title if it is only called "value"."""
        name, above = self.name(place), self.preamble[: max(self.layout.header_line - 1, 0)]
        if words.is_plain_value(name):
            return " ".join([self.headings[place], *above[:5]])
        legend = (
            line for line in above if name and re.match(rf"\W*(\d+-\d+ +)?{re.escape(name)}\s*[:=–-]", line, re.I)
        )
        return f"{self.headings[place]} {next(legend, '')}".strip()

    def reference(self, place: int) -> ColumnRef:
        """How the project file names the column."""
        name = self.name(place)
        return name if "\ufffd" not in name and name and find_name(self.layout.names, name) == [place] else place + 1

    def shown(self, place: int) -> str:
        reference = self.reference(place)
        return f'"{reference}"' if isinstance(reference, str) else f"column {reference}"

    @cached_property
    def columns(self) -> dict[int, pa.Array]:
        """The cells of the first block, by position."""
        layout, block = self.layout, next(text.blocks(self.pieces()))
        body = b"".join(block.data.split(b"\n", layout.first_data_line - 1)[layout.first_data_line - 1 :])
        places = [
            place
            for place, heading in enumerate(self.headings)
            if place < _MOST_UNNAMED_COLUMNS or words.channel_ranks(heading)
        ]
        if not body.strip() or not places:
            return {}
        cut = cells.cut_cells(text.to_utf8(body, self.encoding), layout.first_data_line, layout, places)
        if cut.rejected and not cut.lines.size:
            raise UnreadableFile(
                "line {}: {}; describe this file by hand, with `header`".format(*min(cut.rejected.items()))
            )
        return cut.columns if cut.lines.size else {}
