"""One table read by all the sources that name its file, so that each line is counted once."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliograph.schemas.errors import Problem, UnreadableFile
from heliograph.schemas.source_keys import Source
from heliograph.transforms.frames import Columns, columns_where, frame_of, row_count, stacked
from heliograph.transforms.reading import limits, presets, text, values
from heliograph.transforms.reading.beginning import begin
from heliograph.transforms.reading.containers import Pieces
from heliograph.transforms.reading.dates import ORDER_TITLE
from heliograph.transforms.reading.layout import is_data, split
from heliograph.transforms.reading.merge import radiation_columns, weather_columns
from heliograph.transforms.reading.reader import SourceReader
from heliograph.transforms.reading.rows import Rejection, Rows
from heliograph.transforms.reading.state import Cursor, Hints, Outline, ReaderState
from heliograph.transforms.reading.structured import as_text as records_as_text
from heliograph.transforms.sun import Site

# With fewer rows, what was concluded from them may change, so a file that grows is read afresh.
_ROWS_TO_SETTLE = 100


class Batch(NamedTuple):
    records: Columns
    """`start_us`, `step_s`, `line`, `source`, `counts` (true for one record of each line), and the channels."""
    rejected: pd.DataFrame
    """`line`, `text`, and the `reason` and `kind` of its `Rejection`."""


@dataclass
class DocumentReader:
    sources: Mapping[int, Source]
    """By their place among the station's sources."""
    site: Site
    hints: Mapping[int, Hints]
    is_finished: bool
    cursor: Cursor
    """Moves on as the batches are read."""
    joints: Sequence[int] = ()
    """For an excerpt of a file's earlier issues: the lines at which each begins. Above the second, no row counts."""
    was_accepted: bool = False
    """These lines were once read piece by piece, so bad or clashing rows do not refuse them while any is usable."""

    def batches(self, pieces: Pieces, tail: Iterable[bytes] | None = None) -> Iterator[Batch]:
        """Read all of `pieces`; or only the `tail`, the bytes from the cursor on. May refuse the file."""
        cursor = self.cursor
        as_text = records_as_text(pieces) if tail is None else None
        pieces = as_text or pieces
        preset = next((source.format for source in self.sources.values() if source.format), None)
        blocks = text.blocks(presets.as_table(preset, pieces() if tail is None else itertools.islice(pieces(), 1)))
        first = next(blocks)
        if not first.data or first.data.isspace():
            return
        readers = self._readers(text.head_of(first))
        is_whole = any(source.is_read_whole for source in self.sources.values())
        # Without an outline, a replaced issue is never cut down to some of its lines.
        lines_are_rows = not is_whole and not presets.is_rewritten(preset)
        if not cursor.outline and lines_are_rows:
            layout = readers[0][1].state.layout
            cursor.outline = Outline(first_data_line=layout.first_data_line, header_lines=[layout.header_line])
        blocks = itertools.chain([first], blocks) if tail is None else text.blocks(tail, cursor.lines + 1)
        resumed_at, usable, spoilt = cursor.bytes, cursor.whole_rows, 0
        for block in [_as_one(blocks)] if is_whole else blocks:
            batch = self._read(block, readers)
            if as_text:  # the header is no record
                batch = Batch(
                    batch.records | {"line": batch.records["line"] - 1},
                    batch.rejected.assign(line=batch.rejected["line"] - 1),
                )
            usable += int(np.count_nonzero(batch.records["counts"]))
            spoilt += len(batch.rejected)
            if tail is None and not (self.was_accepted and usable):
                self._refuse_if_unreadable(batch.rejected, usable, spoilt)
                for _, reader in readers:
                    values.refuse_unreadable_column(reader.source, reader.state.conventions, cursor)
            if len(self.joints) > 1:
                batch = _from_line(batch, self.joints[1])
            cursor.bytes = resumed_at + block.whole_bytes
            yield batch
        is_plain = not as_text and lines_are_rows and not text.wide_encoding(next(pieces()))
        is_provisional = any(state.conventions.is_provisional for state in cursor.states.values())
        cursor.can_resume = is_plain and usable >= _ROWS_TO_SETTLE and not is_provisional

    def _readers(self, head: bytes) -> list[tuple[int, SourceReader]]:
        readers, errors = [], []
        for place, given in self.sources.items():
            try:
                for part, source in enumerate(presets.expand(given, head, self.site)):
                    key = f"{place}.{part}"
                    state = self.cursor.states[key] = self.cursor.states.get(key) or begin(head, source)
                    hints = self.hints.get(place, Hints())
                    readers.append(
                        (place, SourceReader(source, self.site, state, hints, self.is_finished, self.joints))
                    )
            except UnreadableFile as error:
                if not given.is_bounded:
                    raise
                errors.append(error)  # the file may belong to another part of the record
        if not readers:
            raise errors[0]
        return readers

    def _read(self, block: text.Block, readers: list[tuple[int, SourceReader]]) -> Batch:
        results = [(place, reader.read(block)) for place, reader in readers]
        parts = []
        for (place, reader), (_, rows) in zip(readers, results, strict=True):
            for part in () if self.was_accepted else rows.records:
                _refuse_clashing_rows(part, self.joints)
            if reader.source.is_long_term:
                _refuse_repeated_months(stacked(rows.records))
            regular = reader.on_regular_intervals(rows.records)
            parts += [part | {"source": np.full(row_count(part), place, np.int16)} for part in regular]
        records = stacked(parts) or {"line": np.array([], np.int64)}
        reasons = _agreed_reasons([rows for _, rows in results], records["line"])
        shares_lines = len(readers) > 1 or bool(readers[0][1].source.across or readers[0][1].source.hold)
        if reasons and shares_lines:
            records = columns_where(records, ~np.isin(records["line"], list(reasons)))
        repeats = pd.Index(records["line"]).duplicated() if shares_lines else np.zeros(row_count(records), bool)
        records["counts"] = ~repeats

        rejected = self._rejected(block, reasons, readers[0][1].state)
        cursor, read = self.cursor, np.concatenate([records["line"][records["counts"]], rejected["line"]])
        cursor.lines = block.first_line + block.line_count - 1 - block.open_end
        cursor.rows = cursor.whole_rows + len(read)
        cursor.whole_rows += int((read <= cursor.lines).sum())
        left = np.concatenate([read[:0], *(part for _, rows in results for part in rows.outside)])
        outside = np.setdiff1d(left, read) if left.size else left
        cursor.rows_outside += int((outside <= cursor.lines).sum())
        cursor.is_waiting = any(rows.is_waiting for _, rows in results)
        self._note_outline(block, [rows for _, rows in results])
        return Batch(records, rejected)

    def _rejected(self, block: text.Block, reasons: Mapping[int, Rejection], state: ReaderState) -> pd.DataFrame:
        lines = block.data.split(b"\n") if reasons else []
        texts = {
            number: lines[number - block.first_line].decode(state.encoding, "replace") for number in sorted(reasons)
        }
        if self.joints:
            # An excerpt also holds each issue's own title and footer.
            dated = (number for number in texts if reasons[number].kind != "undated")
            texts = {number: texts[number] for number in dated if is_data(split(texts[number], state.layout.delimiter))}
        return frame_of(
            {
                "line": np.array(list(texts), np.int64),
                "text": [line[: limits.REJECTED_TEXT_CHARACTERS] for line in texts.values()],
                "reason": [reasons[number].reason for number in texts],
                "kind": [reasons[number].kind for number in texts],
            }
        )

    def _note_outline(self, block: text.Block, results: list[Rows]) -> None:
        """Keep on the cursor what the block showed beside its rows."""
        cursor = self.cursor
        ahead_s = [start_s for rows in results for start_s in rows.ahead_s]
        cursor.first_ahead_s = min(filter(None, [cursor.first_ahead_s, *ahead_s]), default=None)
        if outline := cursor.outline:
            outline.header_lines = sorted({*outline.header_lines, *(n for rows in results for n in rows.header_lines)})
            outline.open_line = cursor.lines + 1 if block.open_end else 0
            outline.ending = next((rows.ending for rows in results if rows.ending != "whole"), "whole")

    def _refuse_if_unreadable(self, rejected: pd.DataFrame, usable: int, spoilt: int) -> None:
        if rejected.empty:
            return
        if spoilt > limits.MAX_REJECTED_ROWS:
            raise _unreadable(f"over {limits.MAX_REJECTED_ROWS:,}", rejected)
        final = rejected[rejected["kind"] != "unfinished"]
        # Footers have no date. They must not outvote the few rows of a short file.
        dated = final[final["kind"] != "undated"]
        readable = usable + self.cursor.rows_outside
        if len(dated) > readable or len(final) > readable + (30 if readable else 0):
            examples = dated if len(dated) > len(final) / 2 else final
            raise _unreadable(f"{len(final):,} of {len(final) + readable:,}", examples)

    def notes(self) -> list[str]:
        """Return what was concluded or left out, for the `files` table."""
        orders = {state.conventions.date_order for state in self.cursor.states.values()}
        notes = [f"dates read {title}" for order, title in ORDER_TITLE.items() if order in orders]
        if self.cursor.rows_outside:
            picks = ", or fail `keep_if`" * any(source.picks for source in self.sources.values())
            notes.append(f"{self.cursor.rows_outside:,} rows lie outside `from` and `until`{picks}")
        return notes if self.cursor.rows or notes else ["no rows yet"]

    def value_problems(self) -> list[Problem]:
        """Return why some values were left out of their rows."""
        return values.problems(state.conventions for state in self.cursor.states.values())


def _as_one(blocks: Iterable[text.Block]) -> text.Block:
    """Return all of a file's blocks as one."""
    data = bytearray()
    for block in blocks:
        data += block.data
        if len(data) > limits.MAX_WHOLE_FILE_BYTES:
            raise UnreadableFile("too large for a source with `year` or `hold`", "split the file")
    return replace(block, data=bytes(data), first_line=1)


def _from_line(batch: Batch, line: int) -> Batch:
    records, rejected = batch
    return Batch(columns_where(records, records["line"] >= line), rejected[rejected["line"] >= line])


def _unreadable(count: str, examples: pd.DataFrame) -> UnreadableFile:
    first = examples.iloc[0]
    remedy = "" if first["text"].isascii() else "if it looks garbled, set the source's `encoding`"
    return UnreadableFile(f"{count} rows are unreadable, like this one: {first['reason']}", remedy, int(first["line"]))


def _agreed_reasons(results: list[Rows], recorded: np.ndarray) -> dict[int, Rejection]:
    """Return the rejected lines: those that no source can read, or that one finds damaged."""
    reasons = {line: reason for rows in reversed(results) for line, reason in rows.rejected.items()}
    if len(results) == 1:
        return reasons
    taken = set(recorded.tolist())
    return {line: why for line, why in reasons.items() if line not in taken or why.kind == "damaged"}


def _refuse_repeated_months(records: Columns) -> None:
    """Refuse long-term means that give a month two values: they are of several years or stations."""
    for name in radiation_columns(records):
        distinct = frame_of(records).dropna(subset=name).drop_duplicates(["start_us", name])
        for line in distinct["line"][distinct.duplicated("start_us")]:
            remedy = "add the year to `time`, or pick one station's rows with `keep_if`"
            raise UnreadableFile(
                "a month comes again with another value, so these are no long-term means", remedy, line
            )


def _refuse_clashing_rows(records: Columns, joints: Sequence[int]) -> None:
    """Refuse many different rows for one time: the clock is incomplete, or stations are mixed."""
    if (np.diff(records["start_us"]) > 0).all():
        return
    frame = frame_of(records | {"issue": np.searchsorted(joints, records["line"], side="right")})
    for name in radiation_columns(records) or weather_columns(records):
        distinct = frame.dropna(subset=name).drop_duplicates(["issue", "start_us", name])
        clashing = distinct.duplicated(["issue", "start_us"])
        # At night all stations agree.
        if clashing.sum() >= limits.MANY_CLASHES and clashing.mean() > limits.LARGE_CLASH_SHARE:
            raise UnreadableFile(
                f"{clashing.sum():,} rows repeat an earlier time with other values",
                "add the missing part to `time`, or pick one station's rows with `keep_if`",
                int(distinct["line"][clashing].iloc[0]),
            )
