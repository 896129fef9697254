"""Where the table lies in a file: its delimiter, its header and its columns."""

import contextlib
import csv
import re
from collections import Counter
from collections.abc import Sequence

from pydantic import BaseModel

from heliograph.schemas.errors import UnreadableFile
from heliograph.schemas.sections import nearest
from heliograph.schemas.source_keys import SPACES
from heliograph.transforms.reading import limits
from heliograph.transforms.reading.dates import month_number
from heliograph.transforms.reading.text import name_key

ColumnRef = int | str

# Aligned text is cut at any space; or at none before a clock; or only at two and more.
_ALIGNED = {
    SPACES: re.compile(r'"[^"]*"|\S+'),
    "spaces, stamp whole": re.compile(r'"[^"]*"|\S+(?: \d{1,2}:\d\d\S*(?: [AP]M)?)?'),
    "wide spaces": re.compile(r"\S+(?: \S+)*"),
}
_DELIMITERS = ("\t", ";", "|", ",", *_ALIGNED)
_DATUM = re.compile(r"(?:[-+−]?[.,]?\d|(?=.{,40}$)[A-Za-z]{3,9}[ .-]+\d{1,4}\b)[^;|\t]*(?<!,)")
# Most cells are such, and this is several times as quick.
_PLAIN_DATUM = re.compile(r"-?[0-9][-0-9.: ]*+").fullmatch
# A name that begins with a number, like "9am temperature" or "2m wind".
_NUMBERED_NAME = re.compile(r"\d{1,3}\D*[^\W\d_]{4}\D*")
# "GHI 2" is a name, but "May 2020" is a date.
_WORD_AND_NUMBER = re.compile(r"([A-Za-z]{3,9})[ .-]+\d{1,4}(?:[ (\[]+[^\W\d].*)?")
_SPELLED_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d|(19|20)\d\d([01]\d[0-3]\d)?$")
_COMMENT_MARK = re.compile(r"^\s*(?:#+|//+|[%!](?=\s*\w))")
_LIST_OF_NAMES = re.compile(r"^\s*(?:fields|columns|variables)\s*[=:]\s+", re.IGNORECASE)
has_digit = re.compile(r"\d").search
_SAMPLE_ROWS, _FEW_SAMPLE_ROWS = 300, 40
_MOST_METADATA_ROWS = 8
_LONGEST_MARK = len("(est)")
_AS_NINES = str.maketrans("012345678", "9" * 9)
_ONE_WORD = re.compile(r"[^\W\d]{3,10}\.?").fullmatch
_MONTH_NUMBERS = [str(month) for month in range(1, 13)]
_NUMBER_SIGNS = b"0123456789.,;:+-/ \t"


class Layout(BaseModel):
    delimiter: str
    names: list[str] = []
    """The header, by position; empty without one."""
    header_line: int = 0
    first_data_line: int
    width: int
    """Fields in a usual row."""
    most_values: int
    """No row has a value beyond this many fields."""
    most_numbers: int = 0
    """So many cells of a usual row hold a digit."""
    furniture: list[str] = []
    """The lines above the data, which are no rows if they come again."""
    spans: list[tuple[int, int]] = []
    """In aligned text, the characters that each column covers."""
    unit_row: list[str] = []
    """For each column, what stands between its name and its values."""

    @property
    def is_aligned(self) -> bool:
        return self.delimiter in _ALIGNED

    def position(self, column: ColumnRef) -> int:
        """Counted from 0. Refuses a column that is absent or not unique."""
        if isinstance(column, int):
            if column > max(self.width, self.most_values):
                raise UnreadableFile(f"no column {column}: rows have {self.width} fields")
            return column - 1
        places = find_name(self.names, column)
        if len(places) > 1:
            listed = ", ".join(str(place + 1) for place in places)
            raise UnreadableFile(f'"{column}" names columns {listed}', "give one by position", self.header_line)
        if not places:
            raise self._lacks(column)
        return places[0]

    def _lacks(self, column: str) -> UnreadableFile:
        names = [name[:60] for name in self.names if name]
        if not names:
            remedy = "give columns by position, with `header = false`"
            return UnreadableFile(f'no column "{column}": the file has no header', remedy)
        listed = ", ".join(f'"{name}"' for name in names[:60]) + (", ..." if len(names) > 60 else "")
        hints = [f'did you mean "{name}"?' for name in nearest(column, names)]
        if not listed.isascii():
            hints.insert(0, "if these look garbled, set the source's `encoding`")
        return UnreadableFile(f'no column "{column}"; it has {listed}', "; ".join(hints), self.header_line)


def find_name(names: Sequence[str], wanted: str) -> list[int]:
    key = name_key(wanted)
    exact = [place for place, name in enumerate(names) if name == wanted]
    return exact or [place for place, name in enumerate(names) if name_key(name) == key]


def split(line: str, delimiter: str) -> list[str]:
    if delimiter in _ALIGNED:
        if delimiter == SPACES and '"' not in line:
            return line.split()
        return [cell.strip('"') for cell in _ALIGNED[delimiter].findall(line)]
    cells = line.split(delimiter)
    if '"' in line:
        with contextlib.suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return list(map(str.strip, cells))


def split_by_spans(line: str, layout: Layout) -> list[str] | None:
    """Return the cells of an aligned row with blanks or stray marks, if each number stands under exactly one column.

    A mark without a column of its own joins the nearest value, to which it may be a note, a sign or a warning.
    """
    placed: dict[int, re.Match[str]] = {}
    marks = []
    for token in sorted(_ALIGNED[layout.delimiter].finditer(line), key=lambda token: not has_digit(token[0])):
        under = [n for n, (start, end) in enumerate(layout.spans) if token.start() < end and token.end() > start]
        if len(under) == 1 and under[0] not in placed:
            placed[under[0]] = token
        elif has_digit(token[0]) or len(token[0]) > _LONGEST_MARK or not placed:
            return None
        else:
            marks.append(token)
    cells = [placed[n][0].strip('"') if n in placed else "" for n in range(len(layout.spans))]
    for mark in marks:
        gaps = {n: max(token.start() - mark.end(), mark.start() - token.end()) for n, token in placed.items()}
        place = min(sorted(gaps), key=gaps.__getitem__)
        if place:  # the first cell is the row's date, and no value
            is_after = mark.start() > placed[place].start()
            cells[place] = f"{cells[place]} {mark[0]}" if is_after else f"{mark[0]} {cells[place]}"
    return cells


def header_cells(line: str, delimiter: str) -> list[str]:
    return split(_LIST_OF_NAMES.sub("", _COMMENT_MARK.sub("", line)), delimiter)


def value_count(cells: Sequence[str]) -> int:
    """Return the number of fields up to the last that is not blank."""
    count = len(cells)
    while count and not cells[count - 1]:
        count -= 1
    return count


def is_datum(cell: str) -> bool:
    if _PLAIN_DATUM(cell):
        return True
    if cell.count('"') > 2:
        return False  # a row of quoted cells, cut at the wrong mark
    if (word := _WORD_AND_NUMBER.fullmatch(cell)) and not month_number(word[1]):
        return False
    return bool(_DATUM.fullmatch(cell.strip("'"))) and not (len(cell) > 5 and _NUMBERED_NAME.fullmatch(cell))


def is_data(cells: Sequence[str]) -> bool:
    if len(cells) < 2 or cells[0].startswith("#") or cells[:12] == _MONTH_NUMBERS:
        return False
    if len(cells) <= 20 and (all(map(_PLAIN_DATUM, cells[:4])) or all(map(is_datum, cells[:4]))):
        return True
    if len(cells) > 12 and not is_datum(cells[0]) and _counts_up(cells):
        return False
    data = sum(map(is_datum, cells[:200]))
    filled = sum(map(bool, cells[:200]))
    if data == 1 and filled <= 3 and _month_in(cells):
        return True
    # A stamp beside nothing but blanks or missing-value words is a row too.
    return data >= max(2, filled / 5) or bool(re.match(r"\d+[-/.]\d+[-/.]\d|\d{8}", cells[0]) and is_datum(cells[0]))


def _month_in(cells: Sequence[str]) -> int:
    """Return the number of the first month that a cell names by itself, or else 0."""
    return next(filter(None, (month_number(cell) for cell in cells[:200] if _ONE_WORD(cell))), 0)


def _is_month_before(cells: Sequence[str], row: Sequence[str]) -> bool:
    """Return whether two lines begin with successive months. The first is then a row, also without a number."""
    return 0 < _month_in(cells[:1]) == _month_in(row[:1]) - 1


def _counts_up(cells: Sequence[str]) -> bool:
    """Return whether twelve cells run like 1, 2, 3 or 05:00, 06:00, as a header of months, days or hours does."""
    if not {"10", "11", "12"} <= {cell[:2] for cell in cells[:60]}:
        return False
    numbers = [int(match[1]) for cell in cells[:60] if (match := re.fullmatch(r"(\d\d?)(?:\.|[:h-].*)?", cell))]
    return len(numbers) >= 12 and numbers[:12] == list(range(numbers[0], numbers[0] + 12))


def find_layout(
    lines: Sequence[str], names: Sequence[str], delimiter: str | None = None, header: int | None = None
) -> Layout:
    """Return where the table lies.

    `names` are the columns that the user configured; `header` a line number, or False for none.
    """
    if stated := re.match(r'"?sep=(.)', lines[0], re.IGNORECASE):
        delimiter = delimiter or (stated[1] if stated[1] in _DELIMITERS else None)
    candidates = tuple(_ALIGNED) if delimiter == SPACES else (delimiter,) if delimiter else _DELIMITERS
    if max(line.count(mark) for line in lines[:50] for mark in candidates) >= limits.MAX_COLUMNS:
        raise UnreadableFile(f"not a station table: it has over {limits.MAX_COLUMNS:,} columns")
    if header and header > len(lines):
        raise UnreadableFile(f"`header = {header}`, but there is no such line")
    named = _by_names(lines, names, candidates, header) if names and header is not False else None
    layout = named or _by_shape(lines, candidates, header)
    if named and layout.most_values > len(layout.names) and layout.delimiter in (",", *_ALIGNED):
        raise UnreadableFile(
            f"rows have {layout.most_values} fields but the header names {len(layout.names)}, "
            "so names may not match values",
            "give columns by position, with `header = false`",
            layout.first_data_line,
        )
    return layout


def _by_names(
    lines: Sequence[str], names: Sequence[str], candidates: Sequence[str], header: int | None
) -> Layout | None:
    """Return the layout under the line that holds most of the names."""
    keys = {name_key(name) for name in names}
    options = []
    # A line needs a name's letters to hold the name, and most lines are nothing but numbers.
    has_letters = all(re.search(r"[^\W\d]", key) for key in keys)
    for index in [header - 1] if header else _with_words(lines) if has_letters else range(len(lines)):
        line_key = name_key(lines[index])
        if not any(key in line_key for key in keys):
            continue
        for delimiter in candidates:
            cells = header_cells(lines[index], delimiter)
            found = len(keys & set(map(name_key, cells)))
            if found and len(cells) > 1:
                options.append((found, index, delimiter))
        if len(options) > 200:
            break
    most = max((found for found, _, _ in options), default=0)
    best = [(index, delimiter) for found, index, delimiter in options if found == most][:20]

    def fit(layout: Layout) -> tuple[bool, bool]:
        """Return a header's rank.

        A preamble may mention the names too, but rows as wide as the header follow only the header.
        """
        has_rows = layout.first_data_line <= len(lines)
        return has_rows and layout.most_values <= len(layout.names), layout.width == len(layout.names)

    layout = max((_below_header(lines, *option) for option in best), key=fit, default=None)
    return layout if layout and (most == len(keys) or fit(layout)[0]) else None


def _with_words(lines: Sequence[str]) -> list[int]:
    """Return the places of the lines that are more than numbers."""
    left = "\n".join(lines).encode(errors="replace").translate(None, _NUMBER_SIGNS)
    return [index for index, words in enumerate(left.rstrip(b"\n").split(b"\n")) if words]


def _below_header(lines: Sequence[str], index: int, delimiter: str) -> Layout:
    names = header_cells(lines[index], delimiter)
    first = index + 1
    while first < len(lines) and _is_furniture(lines[first], delimiter):
        if _is_month_before(split(lines[first], delimiter), split("".join(lines[first + 1 : first + 2]), delimiter)):
            break
        first += 1
    return _measured(lines, delimiter, names, index + 1, first)


def _is_furniture(line: str, delimiter: str) -> bool:
    """Return whether the line is blank, a comment, a ruler or a row of units."""
    cells = split(line, delimiter)
    return bool(_COMMENT_MARK.match(line) or re.match(r"\w+\s+= ", line)) or not any(
        is_datum(cell) and not re.search(r"^[\d.]+\s*[^\W\d]+(/\S+)?$", cell) for cell in cells
    )


def _by_shape(lines: Sequence[str], candidates: Sequence[str], header: int | None) -> Layout:
    """Return the layout by the first delimiter that cuts the lines into dates and numbers."""
    start = header or 0
    tail = lines[start:][-_SAMPLE_ROWS:]
    counts = {mark: sum(is_data(split(line, mark)) for line in tail) for mark in candidates}
    best = max(counts.values())
    if not best:
        filled = [index for index, line in enumerate(lines) if line.strip()]
        mark = max(candidates, key=lambda mark: lines[filled[-1]].count(mark) * (mark not in _ALIGNED))
        if len(filled) == 1 and mark in lines[filled[0]]:
            return _below_header(lines, filled[0], mark)
        raise UnreadableFile("not a table: no rows of dates and numbers were found", "check `files` and `delimiter`")
    delimiter = next(mark for mark, count in counts.items() if count >= best / 2)
    rows = [split(line, delimiter) for line in lines]
    values = {n: value_count(rows[n]) for n in range(start, len(rows)) if is_data(rows[n])}
    usual = Counter(values.values()).most_common(1)[0][0]
    full = [n for n, count in values.items() if count >= usual]
    # A logger may list its settings in a narrower table above the readings.
    start = max(start, _below_metadata(rows, full))
    width = Counter(len(rows[n]) for n in full if n >= start).most_common(1)[0][0]
    first = next(n for n in full if n >= start and len(rows[n]) >= width)
    # Headings may be stations' numbers, but not the one above the dates.
    leads = [row[0] for row in rows[first : first + _FEW_SAMPLE_ROWS] if row]
    first += len(leads) > 2 and leads[0].isalpha() and all(map(is_datum, leads[1:]))
    # Rows with blanks may come first; a preamble's numbers follow a label or stand in a narrow line.
    while first > start and _same_kind(rows[first - 1], rows[first], delimiter):
        first -= 1
    if header is None:
        near = range(max(first - 6, start), first)
        above = [n for n in near if any(rows[n]) and not _is_remote_comment(lines, rows, n, first)]
        # Any number of comments may stand between the header and the rows.
        last_plain = max((n for n in range(start, first) if any(rows[n]) and lines[n][0] != "#"), default=first)
        above += [last_plain] * (last_plain < near.start and len(rows[last_plain]) == width)
        # In aligned text a sentence has many distinct cells too, so the right number of them counts first.
        titles = {n: header_cells(lines[n], delimiter) for n in above}
        fitting = [n for n in above if _LIST_OF_NAMES.match(lines[n])] or [
            n for n in above if len(titles[n]) == width and delimiter in _ALIGNED
        ]
        header = 1 + max(
            fitting or above, key=lambda n: (_header_merit(titles[n]), len(titles[n]) == width), default=-1
        )
        if header and value_count(header_cells(lines[header - 1], delimiter)) < max(2, usual / 2):
            header = 0
        # Words that outnumber an aligned table's columns cannot be counted off; `headers.py` places them.
        if header and delimiter in _ALIGNED and len(titles[header - 1]) > max(len(rows[n]) for n in full if n >= first):
            header = 0
    names = header_cells(lines[header - 1], delimiter) if header else []
    return _measured(lines, delimiter, names, header or 0, first)


def _is_remote_comment(lines: Sequence[str], rows: Sequence[Sequence[str]], index: int, first: int) -> bool:
    """Return whether the line is a comment with stray text between it and the rows, and so no header."""
    stray = (n for n in range(index + 1, first) if len(rows[n]) == 1 and re.match(r"\w", lines[n]))
    return bool(_COMMENT_MARK.match(lines[index])) and any(stray)


def _below_metadata(rows: Sequence[Sequence[str]], full: Sequence[int]) -> int:
    """Return the line after any rows of metadata.

    A station's number and position may look like a row, but begin unlike the rows, and a header follows.
    """
    leads = "\n".join(rows[n][0] for n in full).translate(_AS_NINES).split("\n")
    shape_of = {lead: re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", lead)) for lead in set(leads)}
    shapes = dict(zip(full, map(shape_of.get, leads), strict=True))
    usual = Counter(shapes.values()).most_common(1)[0][0]
    first = next(n for n in full if shapes[n] == usual)
    titles = [n for n in range(first) if _header_merit(rows[n]) > 1 and not is_data(rows[n])]
    above = [n for n in full if n < max(titles, default=0)]
    return above[-1] + 1 if 0 < len(above) <= _MOST_METADATA_ROWS else 0


def _same_kind(cells: Sequence[str], row: Sequence[str], delimiter: str) -> bool:
    if _is_month_before(cells, row):
        return True
    lead = next((n for n, cell in enumerate(row) if is_datum(cell)), 0)
    wide_enough = len(cells) == len(row) if delimiter in _ALIGNED else len(cells) > lead + 1
    wide_enough &= cells[:12] != _MONTH_NUMBERS
    return wide_enough and is_datum(cells[lead]) and all(map(str.__eq__, cells[:lead], row[:lead]))


def _header_merit(cells: Sequence[str]) -> int:
    """Return how much the cells look like names, which differ from each other, unlike units."""
    return len({cell for cell in cells if cell and not is_datum(cell)}) + 12 * _counts_up(cells)


def _begin_with_row_names(rows: Sequence[Sequence[str]]) -> bool:
    """Return whether rising numbers stand before the dates, as R writes them without a heading."""
    numbers = [int(first) for first, second, *_ in rows if first.isdecimal() and _SPELLED_DATE.match(second)]
    return len(numbers) == len(rows) > 1 and numbers == sorted(set(numbers))


def _measured(lines: Sequence[str], delimiter: str, names: list[str], header_line: int, first: int) -> Layout:
    body = [(line, split(line, delimiter)) for line in lines[first : first + _SAMPLE_ROWS]]
    rows = [cells for _, cells in body if is_data(cells)]
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else len(names)
    counts = sorted(map(value_count, rows)) or [0]
    if names and counts[0] == len(names) + 1 and _begin_with_row_names(rows):
        names = ["", *names]
    numbers = [sum(map(bool, map(has_digit, cells))) for cells in rows[:_FEW_SAMPLE_ROWS]]
    most_numbers = max(numbers, key=Counter(numbers).__getitem__, default=0)
    if delimiter in _ALIGNED and len(names) in counts and max(numbers, default=0) <= len(names):
        counts = [min(count, len(names)) for count in counts]  # the other fields are marks, however many rows have one
    if not names:
        most_values = width if delimiter in _ALIGNED else max(width, counts[len(counts) * 9 // 10])
    else:
        under_header = max((count for count in counts if count <= len(names)), default=0)
        most_values = max(value_count(names), under_header, counts[(len(counts) - 1) // 2])
    spans = []
    if delimiter in _ALIGNED:
        width = most_values
        tokens = [list(_ALIGNED[delimiter].finditer(line)) for line, _ in body]
        if most_numbers == width:  # so a mark has no column, and must not widen one
            tokens = [[token for token in row if has_digit(token[0])] for row in tokens]
        full = [row for row in tokens if len(row) == width]
        spans = [(min(t.start() for t in column), max(t.end() for t in column)) for column in zip(*full, strict=True)]
    return Layout(
        delimiter=delimiter,
        names=names,
        header_line=header_line,
        first_data_line=first + 1,
        width=width,
        most_values=most_values,
        most_numbers=most_numbers,
        furniture=[line.strip() for line in lines[max(first - 100, 0) : first] if line.strip()],
        spans=spans,
    )
