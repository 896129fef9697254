"""The first stretch of a table, before anything is known about it."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from heliograph.schemas.channel_keys import KeepIf
from heliograph.schemas.errors import UnreadableFile
from heliograph.transforms.describing import words
from heliograph.transforms.describing.dialogue import Answer, answer
from heliograph.transforms.describing.given import Keys
from heliograph.transforms.reading import cells, headers, numbers, structured, text
from heliograph.transforms.reading.containers import Pieces
from heliograph.transforms.reading.layout import ColumnRef, Layout, find_layout, find_name, header_cells

MOST_BLOCKS = 4
_MOST_UNNAMED_COLUMNS = 120
_TITLE_LINES = 30
_NAMING_BYTES = 20_000
_CODE_PAGES = ("cp1251", "cp1253", "cp1255", "cp932", "cp949", "gbk", "big5")

Cells = dict[int, pa.Array]
"""By position."""


@dataclass
class Sample:
    path: str
    member: str
    size: int
    pieces: Pieces
    keys: Keys = field(default_factory=dict)
    """Those of its source that are known; here the layout's and `keep_if` count."""
    section: Pieces | None = None
    """Where a file changes its header midway: the part under one header."""
    layouts: dict[object, Layout] = field(default_factory=dict)
    """Shared among the copies of a sample, because a layout is slow to find and takes no room."""

    @property
    def title(self) -> str:
        return f"{self.path}/{self.member}" if self.member else self.path

    def light(self) -> "Sample":
        """Return a copy that holds nothing of the file."""
        return replace(self)

    def picked(self, picks: Sequence[Keys]) -> "Sample":
        return replace(self, keys=self.keys | {"keep_if": list(picks)})

    @cached_property
    def _text(self) -> Pieces:
        return self.section or structured.as_text(self.pieces) or self.pieces

    @cached_property
    def head(self) -> bytes:
        first = next(text.blocks([next(self._text(), b"")[: 1 << 19]]))
        if not first.data.strip():
            raise UnreadableFile("it is empty")
        return text.head_of(first)

    @cached_property
    def encoding(self) -> str:
        return text.choose_encoding(self.head, self.keys.get("encoding"))

    @cached_property
    def lines(self) -> list[str]:
        return self.head.decode(self.encoding, "replace").split("\n")

    @cached_property
    def layout(self) -> Layout:
        delimiter, header = self.keys.get("delimiter"), self.keys.get("header")
        if (key := (hash(self.head), self.encoding, delimiter, repr(header))) not in self.layouts:
            self.layouts[key] = headers.with_unit_row(find_layout(self.lines, [], delimiter, header), self.lines)
        return self.layouts[key]

    @property
    def preamble(self) -> list[str]:
        return self.lines[: self.layout.first_data_line - 1]

    @cached_property
    def headings(self) -> list[str]:
        return headers.headings(self.lines, self.layout)

    @property
    def is_campbell(self) -> bool:
        return self.lines[0].lstrip('"').startswith("TOA5")

    def other_code_pages(self) -> list[Answer]:
        """Return the encodings in which the first lines would name a channel, if in its own the header names none."""
        answers = []
        for encoding in () if self.names_a_channel else _CODE_PAGES:
            foreign = re.findall(r"[^\x00-\x7f]+", self.head[:_NAMING_BYTES].decode(encoding, "replace"))
            for name in [word for word in foreign if words.named_channels(word)][:1]:
                answers.append(answer(f'in {encoding} it has "{name}"', "--encoding", encoding))
        return answers

    @property
    def names_a_channel(self) -> bool:
        return any(any(words.named_channels(heading).values()) for heading in self.headings)

    def name(self, place: int) -> str:
        return self.layout.names[place] if 0 <= place < len(self.layout.names) else ""

    def position(self, column: ColumnRef) -> int:
        names = [column] if isinstance(column, str) else []
        return headers.with_stacked_names(self.layout, self.lines, names).position(column)

    def legend(self, place: int) -> str:
        """Return the line above the table that explains a column: by its name, or without a header by its number."""
        name, layout = self.name(place), self.layout
        if layout.header_line:
            above = self.preamble[: layout.header_line - 1]
            entry = rf"\W*(?:\d+-\d+ +)?{re.escape(name)}\s*[:=–-](.*)"
        else:
            above = self.preamble
            entry = rf"(?i)\W*(?:col\w*\.? *)?{place + 1}[\s.:=)-]+([^\W\d].*)"
        matches = (re.match(entry, line, re.IGNORECASE) for line in above if name or not layout.header_line)
        return next((match[1].strip() for match in matches if match), "")

    @property
    def titles(self) -> list[str]:
        """What may tell of a column that is only called "value": the lines above the table, and the file's name."""
        above = self.preamble[: max(self.layout.header_line - 1, 0)] if self.layout.header_line else self.preamble
        return [*above[:_TITLE_LINES], self.member, self.path.rpartition("/")[2].rpartition(".")[0]]

    def reference(self, place: int) -> ColumnRef:
        """Return how the project file names the column."""
        name = self.name(place)
        is_usable = name and "\ufffd" not in name and name.isprintable() and not name.isdigit()
        return name if is_usable and find_name(self.layout.names, name) == [place] else place + 1

    def shown(self, place: int) -> str:
        reference = self.reference(place)
        if isinstance(reference, str):
            return f'"{reference}"'
        return f"column {reference}" + f' ("{self.headings[place]}")' * bool(self.headings[place])

    def _bodies(self) -> Iterator[tuple[bytes, int]]:
        """Yield the rows of each block, with their first line."""
        above = self.layout.first_data_line - 1
        for block in text.blocks(self._text()):
            skipped = max(above - block.first_line + 1, 0)
            body = b"".join(block.data.split(b"\n", skipped)[skipped:])
            if body.strip():
                yield text.to_utf8(body, self.encoding), block.first_line + skipped

    @cached_property
    def columns(self) -> Cells:
        """The cells of the first blocks that hold any of the picked rows."""
        picks = {self.position(pick["column"]): KeepIf(**pick).values for pick in self.keys.get("keep_if", [])}
        places = [
            place
            for place, heading in enumerate(self.headings)
            if place < _MOST_UNNAMED_COLUMNS or words.named_channels(heading) or place in picks
        ]
        cuts = (self._cut(body, line, places, picks) for body, line in self._bodies() if places)
        filled = list(itertools.islice(filter(None, cuts), MOST_BLOCKS))
        return {place: pa.concat_arrays([cut[place] for cut in filled]) for place in places} if filled else {}

    def all_cells(self, places: Sequence[int]) -> Iterator[Cells]:
        """Yield the whole table's cells at these places, block by block."""
        return filter(None, (self._cut(body, line, sorted(set(places)), {}) for body, line in self._bodies()))

    def _cut(self, body: bytes, line: int, places: list[int], picks: dict[int, list[str]]) -> Cells:
        cut = cells.cut_cells(body, line, self.layout, places)
        if cut.rejected and not cut.lines.size:
            line, reason = min(cut.rejected.items())
            raise UnreadableFile(reason, "name the header's line with --set header=N", line)
        # Bare delimiters are no row.
        rows = np.asarray(np.any([pc.not_equal(column, "") for column in cut.columns.values()], axis=0))
        for place, values in picks.items():
            rows &= numbers.is_among(cut.columns[place], values)
        if not rows.any():
            return {}
        return {place: column.filter(rows) for place, column in cut.columns.items()} if not rows.all() else cut.columns

    def sections(self) -> list["Sample"]:
        """Return one for each header, if the file repeats its header with other columns or units."""
        name = next(filter(None, self.layout.names), "")
        if not words.is_time(name):
            return [self]
        data = b"".join(body for body, _ in itertools.islice(self._bodies(), MOST_BLOCKS))
        starts = [
            match.start()
            for match in (
                re.finditer(rb"(?m)^.*" + re.escape(name.encode()) + rb".*", data) if name.encode() in data else ()
            )
            if find_name(header_cells(match[0].decode(), self.layout.delimiter), name)
        ]
        if not starts:
            return [self]
        above = "".join(line + "\n" for line in self.preamble).encode()
        parts = [data[start:end] for start, end in itertools.pairwise([0, *starts, len(data)])]
        parts[0] = above + parts[0]
        keys = {key: value for key, value in self.keys.items() if key not in ("header", "encoding")}
        found = [replace(self, keys=keys, section=partial(iter, [part])) for part in parts if part.count(b"\n") > 3]
        try:
            kinds = {str((one.layout.names, one.layout.unit_row)) for one in found}
        except UnreadableFile:
            return [self]
        return found if len(kinds) > 1 else [self]
