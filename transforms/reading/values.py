"""From the cells of dated rows to records, in the tables' units."""

import time
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from heliograph.schemas.channel_keys import Channel
from heliograph.schemas.channels import DERIVED_BIT, HORIZONTAL_BEAM
from heliograph.schemas.clocks import MOST_AHEAD_S
from heliograph.schemas.errors import Problem, UnreadableFile
from heliograph.schemas.source_keys import Source
from heliograph.schemas.units import DAY_S
from heliograph.schemas.validation import invalid_records
from heliograph.schemas.weather import WEATHER
from heliograph.transforms.arrays import SECOND_US, Array, Ints, Mask
from heliograph.transforms.frames import Columns, columns_where
from heliograph.transforms.reading import channels, clock, numbers, weather
from heliograph.transforms.reading.layout import (
    ColumnRef,
)
from heliograph.transforms.reading.merge import WEATHER_ONLY
from heliograph.transforms.reading.precedence import STRUCK_OUT, struck_out_bit
from heliograph.transforms.reading.rows import Rejection, Rows
from heliograph.transforms.reading.state import ReaderState
from heliograph.transforms.reading.table import Table
from heliograph.transforms.sun import Site

_NUMBER = r"^[-+−]?[.,]?\d"


@dataclass
class ValueReader:
    source: Source
    site: Site
    state: ReaderState

    def add_records(self, table: Table, times: clock.Intervals, rows: Rows) -> None:
        """Add each row of the table to `rows`, as a record or as rejected."""
        source, good = self.source, times.exists.copy()
        skipped = (
            f"this time does not exist in {source.timezone}; if the logger ignores daylight saving, give its offset"
        )
        rows.rejected |= dict.fromkeys(table.lines[~good].tolist(), Rejection(skipped))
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
            rows.rejected |= {int(records["line"][row]): Rejection(reason) for row, reason in invalid.items()}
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
        source, notes = self.source, self.state.conventions.weather_problems
        if times.step_s > DAY_S:
            if not source.channels:
                raise UnreadableFile("rows are a month apart, and weather is stored only by hour and day")
            return {}
        values = {}
        for name, channel in source.weather.items():
            if why := weather.why_left_out(name, channel, table, self.state.layout):
                notes.setdefault(name, Problem(why))
                continue
            decimal = self._decimal(name, table.cells[channel.column])
            written, unreadable = weather.read_values(name, channel, table, source, decimal)
            struck_out[name] = _struck_out(table.cells[channel.column], written, channel.cumulative, times)
            if channel.cumulative:
                written = self._differences(name, written, times)
            values[name] = weather.within_range(name, weather.to_our_units(name, written, channel.unit, channel.scale))
            is_beyond = np.isnan(values[name]) & ~np.isnan(written)
            for row in np.flatnonzero(unreadable | is_beyond)[:1]:
                notes.setdefault(name, _left_out(name, table, channel.column, row, unreadable[row]))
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


def _no_number(name: str, channel: Channel, cell: str) -> Rejection:
    if stated := numbers.unit_after(cell):
        reason = f'"{cell}" is not a number in {channel.unit}, but in {stated}; give this period a source of its own'
    else:
        reason = f'"{cell[:40]}" is not a number; if it is a code, list it under `missing`'
    return Rejection(f"{name}: {reason}", "no_number")


def _left_out(name: str, table: Table, column: ColumnRef, row: int, is_unreadable: bool) -> Problem:
    """Return why a cell of weather gives no value."""
    kind, cell = WEATHER[name], table.cells[column][row].as_py()[:40]
    limits = f"{kind.low:g} to {kind.high:g} {next(iter(kind.units))}"
    fault, check = ("is not a number", "") if is_unreadable else (f"lies outside {limits}", "check `unit`, or ")
    cause = f'{name} "{cell}" {fault}, and such values are left out'
    return Problem(cause, f"{check}list a code under `missing`", int(table.lines[row]))
