"""What a file's new issue has dropped of the earlier one, as lines that can be read under the earlier header.

Only lines are compared. Nothing here knows what they mean.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from heliograph.schemas.errors import UnreadableFile
from heliograph.transforms.reading import limits, records, text
from heliograph.transforms.reading.containers import Pieces
from heliograph.transforms.reading.layout import find_layout
from heliograph.transforms.reading.state import Outline

_FEW_ROWS = 12
# An excerpt begins with so many rows of its file, from which a reader settles the step, the dates and the decimals.
_SAMPLE_ROWS = 100
_LINES_OF_A_HEADER = 4


class Issue(NamedTuple):
    """One table of a file, as it was at one time."""

    lines: list[bytes]
    has_open_end: bool
    outline: Outline

    @property
    def head(self) -> list[bytes]:
        return self.lines[: self.outline.first_data_line - 1]

    @property
    def rows(self) -> list[bytes]:
        return self.lines[self.outline.first_data_line - 1 :]

    @property
    def column_lines(self) -> list[bytes]:
        """The head without its preamble, which may tell the time of each download."""
        return self.head[max(self.outline.header_lines[0] - 1, 0) :]

    @property
    def beginning(self) -> list[bytes]:
        """The lines with which its excerpt begins."""
        return self.lines[: min(len(self.head) + _SAMPLE_ROWS, len(self.lines) - self.has_open_end)]


NOTHING = Issue([], False, Outline())


def read_issues(members: Mapping[str, Pieces], outlines: Mapping[str, Outline | None]) -> dict[str, Issue]:
    """Return each table's lines. Where no reader has found its outline, that is guessed."""
    issues, bytes_left = {}, limits.MAX_COMPARED_BYTES
    for member, pieces in members.items():
        lines, has_open_end = [], False
        for block in text.blocks((records.as_text(pieces) or pieces)()):
            if (bytes_left := bytes_left - len(block.data)) < 0:
                raise UnreadableFile("too large to be compared with another issue")
            lines += block.data.split(b"\n")[:-1]
            has_open_end = block.open_end
        issues[member] = Issue(lines, has_open_end, outlines.get(member) or _guessed_outline(lines))
    return issues


def _guessed_outline(lines: Sequence[bytes]) -> Outline:
    top = [line.decode("latin-1") for line in lines[: limits.MAX_PREAMBLE_LINES]]
    try:
        layout = find_layout(top or [""], [])
    except UnreadableFile:
        return Outline()
    return Outline(first_data_line=layout.first_data_line, header_lines=[layout.header_line])


class Dropped(NamedTuple):
    """What an issue has and the next lacks."""

    lines: list[bytes]
    """With the row on either side of each, which counters and the step need."""
    open_line: bytes | None
    """The last line, if it is among them and has no line end."""
    has_rows: bool
    is_continued: bool
    """The next issue is the same record, corrected or moved on. Otherwise it is another."""
    is_short: bool
    """It has so few rows, under the same header, that it may be one record although no row lasts."""
    has_slid: bool
    """The oldest rows went as new ones came."""
    is_only_slide: bool


def dropped(old: Issue, new: Issue) -> Dropped:
    """Compare two issues of a table."""
    is_gone, first_row = _are_absent(old, new), len(old.head)
    rows_gone = [gone for gone, row in zip(is_gone[first_row:], old.rows, strict=True) if row.strip()]
    known = set(old.lines)
    is_new = [row not in known for row in new.rows if row.strip()]
    # The newest row may stand first.
    slid = _rows_slid_out(rows_gone, is_new) or _rows_slid_out(rows_gone[::-1], is_new[::-1])
    revised = sum(rows_gone) - slid
    is_short = len(rows_gone) <= _FEW_ROWS and old.column_lines == new.column_lines
    is_continued = revised <= (len(rows_gone) - slid) / 2

    whole_lines = len(old.lines) - old.has_open_end
    places = {place for place, gone in enumerate(is_gone) if gone}
    beside = {near for place in places if place >= first_row for near in (place - 1, place + 1) if near >= first_row}
    if beside and len(old.outline.header_lines) > 1:
        beside |= {line - 1 + below for line in old.outline.header_lines for below in range(_LINES_OF_A_HEADER)}
    lines = [old.lines[place] for place in sorted(places | beside) if 0 <= place < whole_lines]
    open_line = old.lines[-1] if whole_lines in places else None
    return Dropped(lines, open_line, any(rows_gone), is_continued, is_short, slid > 0, slid > 0 and not revised)


def _are_absent(old: Issue, new: Issue) -> list[bool]:
    """Return for each old line whether the new issue lacks it. Of equal lines, the first go first."""
    unmatched, absent = Counter(new.lines[: len(new.lines) - new.has_open_end]), []
    # A line without its end stands only for another such, which may also have been finished since.
    if old.has_open_end and not unmatched[last := old.lines[-1]]:
        is_finished = old.outline.ends_cut and any(line.startswith(last) for line in new.lines)
        unmatched[last] = int(is_finished or new.lines[-1:] == [last])
    for line in reversed(old.lines):
        unmatched[line] -= 1
        absent.append(unmatched[line] < 0 and bool(line.strip()))
    return absent[::-1]


def _rows_slid_out(is_gone: Sequence[bool], is_new: Sequence[bool]) -> int:
    """Return how many rows left the top as others came below. The row now at the top may be a part sum."""
    if all(is_gone) or all(is_new[:2]) or not any(is_new[is_new.index(False) :]):
        return 0
    return is_gone.index(False)
