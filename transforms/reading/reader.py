"""One source's reading of one file, block by block."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from heliograph.schemas.errors import UnreadableFile
from heliograph.schemas.project import Source
from heliograph.schemas.validation import invalid_records
from heliograph.transforms.arrays import Ints, Mask
from heliograph.transforms.reading import cells as cutting
from heliograph.transforms.reading import channels, clock, numbers, text
from heliograph.transforms.reading.layout import (
    ColumnRef,
    Layout,
    find_layout,
    find_name,
    header_cells,
    split,
)
from heliograph.transforms.reading.stamps import read_stamps
from heliograph.transforms.reading.state import Conventions, Hints, ReaderState
from heliograph.transforms.sun import Site

UNFINISHED = "the last line is unfinished; it is read once it is complete"
UNDATED = "no date"


@dataclass
class Rows:
    records: list[pd.DataFrame] = field(default_factory=list)
    """Columns `start_us`, `step_s`, `line`, and one for each channel."""
    rejected: dict[int, str] = field(default_factory=dict)
    """Reasons, by line."""
    outside: list[Ints] = field(default_factory=list)
    """Lines outside `from` and `until`."""
    is_waiting: bool = False
    """The last line will count as whole once the file has stopped changing."""


def columns_of(source: Source) -> list[ColumnRef]:
    flags = [channel.keep_if.column for channel in source.channels.values() if channel.keep_if]
    return [*time_columns(source).values(), *(channel.column for channel in source.channels.values()), *flags]


def time_columns(source: Source) -> dict[str, ColumnRef]:
    return source.time.given if source.time else {}


def begin(head: bytes, source: Source) -> ReaderState:
    """Find the table in the first lines of a file."""
    names = [column for column in columns_of(source) if isinstance(column, str)]
    codes = [code for channel in source.channels.values() for code in channel.replace]
    codes += [code for channel in source.channels.values() if channel.keep_if for code in channel.keep_if.values]
    encoding = text.choose_encoding(head, [*names, *codes, *source.missing], source.encoding)
    lines = head.decode(encoding, "replace").split("\n")
    layout = find_layout(lines, names, source.delimiter, source.header)
    # A source for part of a record may lack its channels in files that it has no part in.
    for column in time_columns(source).values() if source.is_bounded else columns_of(source):
        layout.position(column)
    rows = lines[layout.first_data_line - 1 :][:60]
    mark = numbers.decimal_evidence(cell for line in rows for cell in split(line, layout.delimiter)[:200])
    return ReaderState(encoding=encoding, layout=layout, conventions=Conventions(decimal={"": mark} if mark else {}))


@dataclass
class SourceReader:
    source: Source
    site: Site
    state: ReaderState
    hints: Hints
    is_finished: bool
    """Nothing is writing to the file any more."""

    def read(self, block: text.Block) -> Rows:
        rows = Rows()
        data, first_line = text.to_utf8(block.data, self.state.encoding), block.first_line
        if (above := self.state.layout.first_data_line - first_line) > 0:
            data, first_line = b"".join(data.split(b"\n", above)[above:]), first_line + above
        for section, line, is_last in self._sections(data, first_line):
            self._read_section(section, line, block.open_end and is_last, rows)
        return rows

    def _sections(self, data: bytes, line: int) -> Iterator[tuple[bytes, int, bool]]:
        """The stretches between repeated headers. Each header maps the rows below it afresh."""
        name = next((column for column in time_columns(self.source).values() if isinstance(column, str)), None)
        start = 0
        if name:
            layout = self.state.layout
            needle = max(layout.names[layout.position(name)].split() or [name], key=len).encode().lower()
            may_recur = all(bytes([letter]) in data or bytes([letter]).upper() in data for letter in needle)
            lowered, at = data.lower() if may_recur else b"", 0
            while (at := lowered.find(needle, at)) >= 0:
                begins, at = data.rfind(b"\n", 0, at) + 1, data.find(b"\n", at) + 1
                if len(find_name(header_cells(data[begins : at - 1].decode(), layout.delimiter), name)) != 1:
                    continue
                if renewed := self._renewed(data[begins : begins + 100_000], line + data.count(b"\n", start, begins)):
                    yield data[start:begins], line, False
                    self.state.layout, line, start = renewed, renewed.header_line + 1, at
        yield data[start:], line, True

    def _renewed(self, data: bytes, line: int) -> Layout | None:
        old = self.state.layout
        lines = data.decode(errors="replace").split("\n", 50)[:-1]
        try:
            new = find_layout(lines, [], old.delimiter, header=1) if len(lines) > 1 else None
        except UnreadableFile:
            new = None
        names = header_cells(lines[0], old.delimiter) if lines else []
        if len(names) < 2:
            return None
        update = {"names": names, "header_line": line, "first_data_line": line + 1}
        if names == old.names:
            return old.model_copy(update=update)
        width = len(names)
        shape = {"width": width, "most_values": width, "spans": new.spans if new else []}
        return old.model_copy(update=update | shape | {"furniture": old.furniture + (new.furniture if new else [])})

    def _read_section(self, data: bytes, first_line: int, open_end: bool, rows: Rows) -> None:
        if not data or data.isspace():
            return
        layout, source, conventions = self.state.layout, self.source, self.state.conventions
        places: dict[ColumnRef, int] = {}
        lacking = None
        for column in columns_of(source):
            try:
                places[column] = layout.position(column)
            except UnreadableFile as error:
                if column in time_columns(source).values():
                    raise
                lacking = lacking or str(error)
        cells = cutting.cut_cells(data, first_line, layout, sorted(set(places.values())))
        rows.rejected |= cells.rejected
        live = self._are_rows(cells, data, first_line)
        if open_end:
            self._judge_last_line(cells, data, first_line, live, rows)
        if layout.width - 1 in cells.columns:
            recent = cells.columns[layout.width - 1][: len(cells.lines) - open_end][-cutting.RECENT_CELLS :]
            conventions.recent_last_cells = [*conventions.recent_last_cells, *recent.to_pylist()][
                -cutting.RECENT_CELLS :
            ]

        columns, lines = cells.columns, cells.lines
        if not live.all():
            columns, lines = {place: column.filter(live) for place, column in columns.items()}, lines[live]
        if not lines.size:
            return
        parts = {part: columns[places[column]] for part, column in time_columns(source).items()}
        stamps = read_stamps(parts, source, conventions, self.hints)
        for row in np.flatnonzero(~stamps.valid):
            written = " ".join(part[row].as_py() for part in parts.values()).strip()[:60]
            reason = f'"{written}" is not a date and time' if written[:1].isdigit() else UNDATED
            rows.rejected[int(lines[row])] = reason + (" in `time_format`" if source.time_format else "")
        ours = stamps.valid & clock.within(stamps, source)
        rows.outside.append(lines[stamps.valid & ~ours])
        if lacking:
            rows.rejected |= dict.fromkeys(lines[ours].tolist(), lacking)
        elif ours.any():
            if not ours.all():
                columns = {place: column.filter(ours) for place, column in columns.items()}
            used = {column: columns[place] for column, place in places.items()}
            times = clock.intervals(
                stamps.take(ours), lines[ours], source, self.site.longitude, conventions, self.hints
            )
            self._records(used, lines[ours], times, rows)
            if open_end and lines[ours][-1] == first_line + data.count(b"\n") - 1:
                clock.forget_last_row(conventions)  # it is read again when the file grows

    def _are_rows(self, cells: cutting.Cells, data: bytes, first_line: int) -> Mask:
        """Not rows: lines of bare delimiters, and rows of units that come again."""
        lead = cells.columns[self.state.layout.position(next(iter(time_columns(self.source).values())))]
        live = np.array(pc.ascii_is_decimal(pc.binary_slice(lead.cast(pa.binary()), 0, 1).view(pa.string())))
        if not live.all():
            layout = self.state.layout
            lines, furniture = data.split(b"\n"), set(layout.furniture)
            for row in np.flatnonzero(~live):
                line = lines[cells.lines[row] - first_line].decode().strip()
                live[row] = line not in furniture and any(split(line, layout.delimiter))
        return live

    def _judge_last_line(self, cells: cutting.Cells, data: bytes, first_line: int, live: Mask, rows: Rows) -> None:
        """A line without an end may have been caught half written, and 51 must not pass for 512."""
        layout, number = self.state.layout, first_line + data.count(b"\n") - 1
        line = data[data.rfind(b"\n", 0, -1) + 1 : -1].decode()
        fields = split(line, layout.delimiter)
        last = len(fields) - 1
        if number not in cells.rejected and not (live[-1:].any() and cells.lines[-1] == number):
            return
        if last > max(cells.columns) or (line.rstrip().endswith('"') and last + 1 >= layout.width):
            return
        verdict = "unsure" if last in cells.columns and number not in cells.rejected else "cut"
        if last + 1 >= layout.width and verdict == "unsure":
            above = cells.columns[last][:-1][-cutting.RECENT_CELLS :].to_pylist()
            verdict = cutting.ending(fields[last], [*self.state.conventions.recent_last_cells, *above])
        if verdict == "cut" or (verdict == "unsure" and not self.is_finished):
            rows.rejected[number] = UNFINISHED
            rows.is_waiting = verdict == "unsure"
            live &= cells.lines != number

    def _records(self, cells: dict[ColumnRef, pa.Array], lines: Ints, times: clock.Intervals, rows: Rows) -> None:
        source, marks = self.source, self.state.conventions.decimal
        good = times.exists.copy()
        skipped = (
            f"this time does not exist in {source.timezone}; if the logger ignores daylight saving, give its offset"
        )
        rows.rejected |= dict.fromkeys(lines[~good].tolist(), skipped)
        columns = {"start_us": times.start_us, "step_s": np.int32(times.step_s), "line": lines}
        for name, channel in source.channels.items():
            column = cells[channel.column]
            if not source.decimal and name not in marks:
                sample = column.take(np.arange(0, len(column), max(len(column) // 200, 1)))
                if mark := numbers.decimal_evidence(sample.to_pylist()):
                    marks[name] = mark
            flags = cells[channel.keep_if.column] if channel.keep_if else None
            decimal = source.decimal or marks.get(name) or marks.get("")
            values, unreadable = channels.read_values(column, flags, channel, source, decimal)
            for row in np.flatnonzero(unreadable & good):
                rows.rejected[int(lines[row])] = (
                    f'{name}: "{column[row].as_py()[:40]}" is not a number; if it is a code, list it under `missing`'
                )
            good &= ~unreadable
            with np.errstate(over="ignore"):
                columns[name] = channels.to_our_units(values, channel, times.start_us, times.step_s, self.site)
        records = pd.DataFrame(columns)[good]
        invalid = invalid_records(records)
        rows.rejected |= dict(zip(records.loc[invalid.index, "line"].tolist(), invalid, strict=True))
        rows.records.append(records.drop(index=invalid.index))
