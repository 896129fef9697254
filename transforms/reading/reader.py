"""One source's reading of one file, block by block."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from heliograph.schemas.errors import UnreadableFile
from heliograph.schemas.source_keys import NOMINAL_YEAR, Source
from heliograph.transforms.arrays import Mask
from heliograph.transforms.frames import Columns, stacked
from heliograph.transforms.reading import channels, clock, numbers, text
from heliograph.transforms.reading.beginning import needed_columns, optional_columns, time_columns
from heliograph.transforms.reading.holding import held_means
from heliograph.transforms.reading.layout import ColumnRef, has_digit
from heliograph.transforms.reading.rows import Rejection, Rows
from heliograph.transforms.reading.sections import sections
from heliograph.transforms.reading.stamps import Stamps, are_odd_numbers, read_stamps
from heliograph.transforms.reading.state import Hints, ReaderState
from heliograph.transforms.reading.table import ACROSS, Table, TableCutter
from heliograph.transforms.reading.values import ValueReader
from heliograph.transforms.reading.years import LEAP_YEAR, YearFinder, title_lines
from heliograph.transforms.sun import Site

# A row of sums or means among the readings, like "2021-06 Total".
_SUMMARY = re.compile(r"(?i)\b(tot|sum|som|mean|av[eg]|mitt|moy|m[eé]d|prom|max|min|ann|year|jahr|all)")
# The numbers under which agencies list the whole year or month.
_SUMMARY_PARTS = {"month": ("0", "00", "13", "99"), "day": ("0", "00", "32", "99")}


@dataclass
class SourceReader:
    source: Source
    site: Site
    state: ReaderState
    hints: Hints
    is_finished: bool
    """Nothing is writing to the file any more."""
    joints: Sequence[int] = ()
    _years: YearFinder | None = None

    def read(self, block: text.Block) -> Rows:
        rows = Rows()
        data, first_line = text.to_utf8(block.data, self.state.encoding), block.first_line
        if year := self.source.year:
            lines = data.decode().split("\n")
            titles = title_lines(lines, self.state.layout.first_data_line)
            self._years = YearFinder(None if year == "title" else year, lines, titles)
        if (above := self.state.layout.first_data_line - first_line) > 0:
            data, first_line = b"".join(data.split(b"\n", above)[above:]), first_line + above
        name = next((column for column in time_columns(self.source).values() if isinstance(column, str)), None)
        parts = list(sections(data, first_line, self.state.layout, name))
        for part in parts:
            if (part.layout.names, part.layout.unit_row) != (self.state.layout.names, self.state.layout.unit_row):
                rows.header_lines.append(part.layout.header_line)
            self.state.layout = part.layout
            self._read_section(part.data, part.first_line, block.open_end and part is parts[-1], rows)
        return rows

    def on_regular_intervals(self, parts: list[Columns]) -> list[Columns]:
        """Return a file's records, which for a source with `hold` are first averaged over its steps."""
        hold_s, step_s = self.source.hold_s, self.source.step_s
        if hold_s and step_s and (records := stacked(parts)):
            return [held_means(records, step_s, hold_s, self.site)]
        return parts

    def _read_section(self, data: bytes, first_line: int, open_end: bool, rows: Rows) -> None:
        if not data or data.isspace():
            return
        source, conventions = self.source, self.state.conventions
        places, lacking = self._places()
        table = TableCutter(source, self.state, self.is_finished).table(data, first_line, places, open_end, rows)
        if self._years:
            table = table.where(~np.isin(table.lines, list(self._years.titles)))
            rows.rejected = {line: why for line, why in rows.rejected.items() if line not in self._years.titles}
        for pick in source.picks:
            is_picked = numbers.is_among(table.cells[pick.column], pick.values)
            rows.outside.append(table.lines[~is_picked])
            table = table.where(is_picked)
        is_stray = self._are_stray_numbers(table)
        rows.rejected |= dict.fromkeys(table.lines[is_stray].tolist(), Rejection("no date", "undated"))
        table = table.where(~is_stray)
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
            ValueReader(source, self.site, self.state).add_records(table, times, rows)
            if open_end and table.lines[-1] == first_line + data.count(b"\n") - 1:
                clock.forget_last_row(conventions)  # it is read again when the file grows

    def _places(self) -> tuple[dict[ColumnRef, int], Rejection | None]:
        """Return the columns' positions, and what to tell each row if a channel lacks its column."""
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
                    lacking = lacking or Rejection(str(error))
        return places, lacking

    def _are_stray_numbers(self, table: Table) -> Mask:
        """Return which rows have no value, and for a date a number unlike the dates above and below."""
        dates = table.cells.get(time_columns(self.source).get("date", ""), ())
        is_stray = are_odd_numbers(dates) if len(dates) > 1 else np.zeros(len(table.lines), bool)
        columns = [table.cells[one.column] for one in self.source.value_columns if one.column in table.cells]
        for row in np.flatnonzero(is_stray):
            is_stray[row] = not any(has_digit(cells[row].as_py()) for cells in columns)
        return is_stray

    def _stamps(self, table: Table, rows: Rows) -> Stamps:
        source = self.source
        parts = {part: table.cells[column] for part, column in time_columns(source).items()}
        across = {source.across: table.cells[ACROSS]} if source.across and ACROSS in table.cells else {}
        year = self._year_part(parts | across, table, rows)
        stamps = read_stamps(parts | across | year, source, self.state.conventions, self.hints)
        # A table with a column for each day has a 30 February too.
        undated = ~np.isin(table.lines, table.lines[stamps.valid]) if across else ~stamps.valid
        for row in np.flatnonzero(undated):
            cells = {part: column[row].as_py() for part, column in parts.items()}
            written = " ".join(cells.values()).strip()[:60]
            is_summary = any(cells.get(part) in codes for part, codes in _SUMMARY_PARTS.items())
            is_dated = written[:1].isdigit() and not is_summary and not _SUMMARY.search(written)
            reason = f'"{written}" is not a date and time' if is_dated else "no date"
            reason += " in `time_format`" if source.time_format else ""
            rows.rejected[int(table.lines[row])] = Rejection(reason, "other" if is_dated else "undated")
        return stamps

    def _year_part(self, parts: dict[str, pa.Array], table: Table, rows: Rows) -> dict[str, pa.Array]:
        """Return the years as one more part of the time, if no column has them."""
        if self.source.is_long_term:
            return {"year": pa.repeat(str(NOMINAL_YEAR), len(table.lines))}
        if not self._years:
            return {}
        any_year = {"year": pa.repeat(str(LEAP_YEAR), len(table.lines))}
        stamps = read_stamps(parts | any_year, self.source, self.state.conventions, self.hints)
        lines, first = np.unique(table.lines[stamps.valid], return_index=True)
        if not lines.size:
            return any_year
        others = {line for part in rows.outside for line in part.tolist()}
        years = self._years.years(lines, stamps.written_us[stamps.valid][first], others, self.state.layout)
        return {"year": pa.array(years.take(np.searchsorted(lines, table.lines), mode="clip")).cast(pa.string())}

    def _check_unit_row(self, places: dict[ColumnRef, int], step_s: int) -> None:
        layout = self.state.layout
        for (name, *_), channel in self.source.sensors.items():
            if channel.column in places and (place := places[channel.column]) < len(layout.unit_row):
                channels.refuse_other_unit(name, channel, layout.unit_row[place], step_s, layout.header_line + 1)
