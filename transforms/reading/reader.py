"""One source's reading of one file, block by block."""

import re
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from heliograph.schemas.channel_keys import Channel
from heliograph.schemas.channels import DERIVED_BIT, HORIZONTAL_BEAM
from heliograph.schemas.clocks import MOST_AHEAD_S
from heliograph.schemas.errors import UnreadableFile
from heliograph.schemas.project import Source
from heliograph.schemas.units import DAY_S
from heliograph.schemas.validation import invalid_records
from heliograph.transforms.arrays import SECOND_US, Array, Ints, Mask
from heliograph.transforms.frames import Columns, columns_where
from heliograph.transforms.reading import cells as cutting
from heliograph.transforms.reading import channels, clock, headers, numbers, text, weather
from heliograph.transforms.reading.beginning import needed_columns, optional_columns, time_columns
from heliograph.transforms.reading.layout import (
    ColumnRef,
    Layout,
    find_layout,
    find_name,
    header_cells,
    split,
)
from heliograph.transforms.reading.merge import WEATHER_ONLY
from heliograph.transforms.reading.precedence import STRUCK_OUT, struck_out_bit
from heliograph.transforms.reading.stamps import Stamps, read_stamps
from heliograph.transforms.reading.state import Ending, Hints, ReaderState
from heliograph.transforms.reading.table import ACROSS, Table
from heliograph.transforms.sun import Site

UNFINISHED = "the last line is unfinished; it is read once it is complete"
UNDATED = "no date"
NO_NUMBER = "is not a number"
_NUMBER = r"^[-+−]?[.,]?\d"
# A row of sums or means among the readings, like "2021-06 Total".
_SUMMARY = re.compile(r"(?i)\b(tot|sum|som|mean|av[eg]|mitt|moy|m[eé]d|prom|max|min|ann|year|jahr|all)")


@dataclass
class Rows:
    records: list[Columns] = field(default_factory=list)
    """Columns `start_us`, `step_s`, `line`, `derived`, and one for each channel."""
    rejected: dict[int, str] = field(default_factory=dict)
    """Reasons, by line."""
    outside: list[Ints] = field(default_factory=list)
    """Lines outside `from` and `until`, or that `keep_if` leaves."""
    is_waiting: bool = False
    """The last line will count as whole once the file has stopped changing."""
    ending: Ending = "whole"
    header_lines: list[int] = field(default_factory=list)
    """Of the headers that bring other columns."""
    ahead_s: list[int] = field(default_factory=list)
    """The starts of the rows that were rejected for lying in the future."""


@dataclass
class SourceReader:
    source: Source
    site: Site
    state: ReaderState
    hints: Hints
    is_finished: bool
    """Nothing is writing to the file any more."""
    joints: Sequence[int] = ()

    def read(self, block: text.Block) -> Rows:
        rows = Rows()
        data, first_line = text.to_utf8(block.data, self.state.encoding), block.first_line
        if (above := self.state.layout.first_data_line - first_line) > 0:
            data, first_line = b"".join(data.split(b"\n", above)[above:]), first_line + above
        for section, line, is_last in self._sections(data, first_line, rows):
            self._read_section(section, line, block.open_end and is_last, rows)
        return rows

    def _sections(self, data: bytes, line: int, rows: Rows) -> Iterator[tuple[bytes, int, bool]]:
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
                    if (renewed.names, renewed.unit_row) != (self.state.layout.names, self.state.layout.unit_row):
                        rows.header_lines.append(renewed.header_line)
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
        update: dict[str, object] = {"names": names, "header_line": line, "first_data_line": line + 1}
        if new:
            unit_row = headers.with_unit_row(new, lines).unit_row
            update |= {"unit_row": unit_row, "furniture": list(dict.fromkeys(old.furniture + new.furniture))}
        if names != old.names:
            update |= {"width": len(names), "most_values": len(names), "spans": new.spans if new else []}
        return old.model_copy(update=update)

    def _read_section(self, data: bytes, first_line: int, open_end: bool, rows: Rows) -> None:
        if not data or data.isspace():
            return
        source, conventions = self.source, self.state.conventions
        places, lacking = self._places()
        table = self._table(data, first_line, places, open_end, rows)
        for pick in source.picks:
            is_picked = numbers.is_among(table.cells[pick.column], pick.values)
            rows.outside.append(table.lines[~is_picked])
            table = table.where(is_picked)
        if not table.lines.size:
            return
        stamps = self._stamps(table, rows)
        ours = stamps.valid & clock.within(stamps, source)
        rows.outside.append(table.lines[stamps.valid & ~ours])
        table = table.where(ours)
        if lacking:
            rows.rejected |= dict.fromkeys(table.lines.tolist(), lacking)
        elif ours.any():
            times = clock.intervals(
                stamps.take(ours), table.lines, source, self.site.longitude, conventions, self.hints, self.joints
            )
            self._check_unit_row(places, times.step_s)
            self._records(table, times, rows)
            if open_end and table.lines[-1] == first_line + data.count(b"\n") - 1:
                clock.forget_last_row(conventions)  # it is read again when the file grows

    def _places(self) -> tuple[dict[ColumnRef, int], str | None]:
        """The columns' positions, and the complaint if a channel lacks one."""
        needed = {*time_columns(self.source).values(), *(pick.column for pick in self.source.picks)}
        places, lacking = {}, None
        optional = optional_columns(self.source)
        for column in (*needed_columns(self.source), *optional):
            try:
                places[column] = self.state.layout.position(column)
            except UnreadableFile as error:
                if column in needed:
                    raise
                if column not in optional:
                    lacking = lacking or str(error)
        return places, lacking

    def _table(self, data: bytes, first_line: int, places: dict[ColumnRef, int], open_end: bool, rows: Rows) -> Table:
        layout, source, conventions = self.state.layout, self.source, self.state.conventions
        spread = [one.column for one in source.all_channels.values() if source.across and one.column in places]
        across = {column: headers.columns_across(layout, places[column], source.across or "") for column in spread}
        wanted = {*places.values(), *(place for own in across.values() for place in own.values())}
        needed = {places.get(column) for column in needed_columns(source)}
        optional = set(places.values()) - needed
        cells = cutting.cut_cells(data, first_line, layout, sorted(wanted), optional)
        rows.rejected |= cells.rejected
        live = self._are_rows(cells, data, first_line)
        if open_end:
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

    def _stamps(self, table: Table, rows: Rows) -> Stamps:
        source = self.source
        parts = {part: table.cells[column] for part, column in time_columns(source).items()}
        across = {source.across: table.cells[ACROSS]} if source.across and ACROSS in table.cells else {}
        stamps = read_stamps(parts | across, source, self.state.conventions, self.hints)
        # A table with a column for each day has a 30 February too.
        undated = ~np.isin(table.lines, table.lines[stamps.valid]) if across else ~stamps.valid
        for row in np.flatnonzero(undated):
            written = " ".join(part[row].as_py() for part in parts.values()).strip()[:60]
            is_dated = written[:1].isdigit() and not _SUMMARY.search(written)
            reason = f'"{written}" is not a date and time' if is_dated else UNDATED
            rows.rejected[int(table.lines[row])] = reason + (" in `time_format`" if source.time_format else "")
        return stamps

    def _check_unit_row(self, places: dict[ColumnRef, int], step_s: int) -> None:
        layout = self.state.layout
        for name, channel in self.source.channels.items():
            if (place := places[channel.column]) < len(layout.unit_row):
                channels.refuse_other_unit(name, channel, layout.unit_row[place], step_s, layout.header_line + 1)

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

    def _judge_last_line(
        self, cells: cutting.Cells, data: bytes, first_line: int, live: Mask, optional: set[int], rows: Rows
    ) -> None:
        """A line without an end may have been caught half written, and 51 must not pass for 512."""
        layout, number = self.state.layout, first_line + data.count(b"\n") - 1
        line = data[data.rfind(b"\n", 0, -1) + 1 : -1].decode()
        fields = split(line, layout.delimiter)
        last = len(fields) - 1
        if number not in cells.rejected and not (live[-1:].any() and cells.lines[-1] == number):
            return
        if last > max(cells.columns) or (line.rstrip().endswith('"') and last + 1 >= layout.width):
            return
        verdict: Ending = "unsure" if last in cells.columns and number not in cells.rejected else "cut"
        if last + 1 >= layout.width and verdict == "unsure":
            above = cells.columns[last][:-1][-cutting.RECENT_CELLS :].to_pylist()
            verdict = cutting.ending(fields[last], [*self.state.conventions.recent_last_cells, *above])
        rows.ending = verdict
        if verdict == "cut" or (verdict == "unsure" and not self.is_finished):
            rows.is_waiting = verdict == "unsure"
            if last <= max(cells.columns.keys() - optional):
                rows.rejected[number] = UNFINISHED
                live &= cells.lines != number
            elif last in optional and number not in cells.rejected:
                cells.columns[last] = pa.concat_arrays([cells.columns[last][:-1], pa.array([""])])

    def _records(self, table: Table, times: clock.Intervals, rows: Rows) -> None:
        source, good = self.source, times.exists.copy()
        skipped = (
            f"this time does not exist in {source.timezone}; if the logger ignores daylight saving, give its offset"
        )
        rows.rejected |= dict.fromkeys(table.lines[~good].tolist(), skipped)
        values, struck_out = {}, {}
        for name, channel in source.channels.items():
            written, unreadable = self._numbers(name, channel, table)
            struck_out[name] = _struck_out(table.cells[channel.column], written, channel.cumulative, times)
            for row in np.flatnonzero(unreadable & good):
                rows.rejected[int(table.lines[row])] = _no_number(
                    name, channel, table.cells[channel.column][row].as_py()
                )
            good &= ~unreadable
            if channel.cumulative:
                written = self._differences(name, written, times)
            with np.errstate(over="ignore"):
                values[name] = channels.to_our_units(written, channel, times.start_us, times.step_s, self.site)
        derived = {name for name, channel in source.channels.items() if channel.derived}
        if source.bhi:
            converted = channels.from_horizontal_beam(values, times.start_us, times.step_s, self.site)
            derived |= {name for name in converted if name != "dni" or source.bhi.derived}
            values = {name: column for name, column in values.items() if name != HORIZONTAL_BEAM} | converted
            struck_out |= dict.fromkeys(converted, struck_out.pop(HORIZONTAL_BEAM))
        values |= self._weather(table, times, struck_out)
        values |= _as_bits(struck_out, len(good))
        constants = {
            "step_s": np.int32(times.step_s),
            "derived": np.int8(sum(DERIVED_BIT.get(name, 0) for name in derived)),
        }
        marks = {} if source.channels else {WEATHER_ONLY: True}
        repeated = {name: np.full(len(good), value) for name, value in (constants | marks).items()}
        records = columns_where({"start_us": times.start_us, "line": table.lines} | repeated | values, good)
        future_s = time.time() + MOST_AHEAD_S
        if invalid := invalid_records(records):
            rows.rejected |= {int(records["line"][row]): reason for row, reason in invalid.items()}
            start_s = records["start_us"][list(invalid)] // SECOND_US
            rows.ahead_s += start_s[start_s > future_s].tolist()
            records = {name: np.delete(column, list(invalid)) for name, column in records.items()}
        rows.records.append(records)

    def _numbers(self, name: str, channel: Channel, table: Table) -> tuple[Array, Mask]:
        cells, flags = table.cells[channel.column], table.cells[channel.keep_if.column] if channel.keep_if else None
        return channels.read_values(cells, flags, channel, self.source.missing, self._decimal(name, cells))

    def _decimal(self, name: str, cells: pa.Array) -> str | None:
        marks = self.state.conventions.decimal
        if not self.source.decimal and name not in marks:
            sample = cells.take(np.arange(0, len(cells), max(len(cells) // 200, 1)))
            if mark := numbers.decimal_evidence(sample.to_pylist()):
                marks[name] = mark
        return self.source.decimal or marks.get(name) or marks.get("")

    def _weather(self, table: Table, times: clock.Intervals, struck_out: dict[str, Ints]) -> dict[str, Array]:
        """What cannot be read or cannot be true is left out, with a note. Adds its channels to `struck_out`."""
        source, notes = self.source, self.state.conventions.weather_notes
        if times.step_s > DAY_S:
            if not source.channels:
                raise UnreadableFile("rows are a month apart, and weather is stored only by hour and day")
            return {}
        values = {}
        for name, channel in source.weather.items():
            if why := weather.why_left_out(name, channel, table, self.state.layout):
                notes.setdefault(name, why)
                continue
            decimal = self._decimal(name, table.cells[channel.column])
            written, unreadable = weather.read_values(name, channel, table, source, decimal)
            struck_out[name] = _struck_out(table.cells[channel.column], written, channel.cumulative, times)
            if channel.cumulative:
                written = self._differences(name, written, times)
            values[name] = weather.within_range(name, weather.to_our_units(name, written, channel.unit, channel.scale))
            is_beyond = np.isnan(values[name]) & ~np.isnan(written)
            if note := weather.note_on_cells(name, channel, table, unreadable, is_beyond):
                notes.setdefault(name, note)
        return values

    def _differences(self, name: str, counts: Array, times: clock.Intervals) -> Array:
        """The last two counts are kept for the next block, because an unfinished line is read again."""
        recent = self.state.conventions.recent_counts
        earlier = [pair for pair in recent.get(name, []) if pair[0] < times.start_us[0]]
        start_us = np.concatenate([np.array([start for start, _ in earlier], np.int64), times.start_us])
        counts = np.concatenate([[count for _, count in earlier], counts])
        recent[name] = [(int(start_us[row]), float(counts[row])) for row in np.flatnonzero(~np.isnan(counts))[-2:]]
        return channels.differences(counts, start_us, times.step_s)[len(earlier) :]


def _struck_out(cells: pa.Array, values: Array, is_counter: bool, times: clock.Intervals) -> Ints:
    """Return the rows that have a number and yet no value: it is a missing code, or its flag fails."""
    rows = np.flatnonzero(np.isnan(values))
    if rows.size:
        rows = rows[np.asarray(pc.match_substring_regex(cells.take(rows), _NUMBER))]
    if rows.size and is_counter:  # the next amount rests on that count too
        rows = np.union1d(
            rows, np.flatnonzero(np.isin(times.start_us - times.step_s * SECOND_US, times.start_us[rows]))
        )
    return rows


def _as_bits(struck_out: Mapping[str, Ints], count: int) -> Columns:
    """Return the column `STRUCK_OUT`, or none if it would be all zero."""
    if not any(rows.size for rows in struck_out.values()):
        return {}
    bits = np.zeros(count, np.int32)
    for name, rows in struck_out.items():
        bits[rows] |= struck_out_bit(name)
    return {STRUCK_OUT: bits}


def _no_number(name: str, channel: Channel, cell: str) -> str:
    if stated := numbers.unit_after(cell):
        return f'{name}: "{cell}" {NO_NUMBER} in {channel.unit}, but in {stated}; give this period a source of its own'
    return f'{name}: "{cell[:40]}" {NO_NUMBER}; if it is a code, list it under `missing`'
