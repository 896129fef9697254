"""A header of several rows, cut into its columns; and tables with a column for each month, day or hour."""

import re
from collections.abc import Sequence

from heliograph.schemas.errors import UnreadableFile
from heliograph.schemas.source_keys import YEARS
from heliograph.transforms.reading import dates
from heliograph.transforms.reading.layout import Layout, find_name, header_cells, is_data
from heliograph.transforms.reading.text import name_key

_MOST_ROWS_ABOVE = 2
_MOST_ROWS_SEARCHED = 5
_MOST_WORDS_OVER_A_COLUMN = 3
_LONGEST_MONTH_NAME = len("septiembre")
_MONTH_INITIALS = "JFMAMJJASOND"
_NUMBERS_ACROSS = {"month": range(1, 13), "day": range(1, 32), "hour": range(25)}
_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_MOST_NUMBERS_IN_A_TITLE = 6
_NAMED_YEAR = re.compile(r"(?i)\b(?:year|jahr|jaar|année|año|anno?|år|rok|год)\W*\d{4}\b|\d{4}\s?[年년]")
# Four digits that are no part of a longer number, a code, a date or a span of years, and have no unit.
_FOUR_DIGITS = re.compile(r"(?<![\dA-Za-z])(?<!\d[-–./:])\d{4}(?![\dA-Za-z]|[-–./:]\d|\s?(?:m|ft|masl|msnm|h)\b)")
_OTHER_FACT = re.compile(
    r"(?i)(?:\b(?:station|no|nr|id|code|wmo|elev\w*|alt\w*|height|höhe)\b(?: ?\(\w+\))?|#)\W*\d+"
    r"|(?:\b(?:printed|created|updated|downloaded|generated|calibrated|since|opened|established|installed|copyright)\b|©)(?:\D*\d\d?\b)*\D*\d+"
)


def title_year(lines: Sequence[str]) -> int | None:
    """Return the year of the table under these lines: that of the last line that holds exactly one, or else None.

    A line that calls it the year prevails. A height, a station's number or the day of printing is no year.
    """
    titles = [line for line in lines if len(_NUMBER.findall(line)) <= _MOST_NUMBERS_IN_A_TITLE]
    named = [line for line in titles if _NAMED_YEAR.search(line)]
    for line in reversed(named or titles):
        numbers = map(int, _FOUR_DIGITS.findall(_OTHER_FACT.sub("", line)))
        if len(years := {number for number in numbers if number in YEARS}) == 1:
            return years.pop()
    return None


def headings(lines: Sequence[str], layout: Layout) -> list[str]:
    """Return for each column its name with what stands above and below it, such as a unit."""
    if not layout.header_line:
        words = (_by_spans(line, layout.spans) for line in lines[: layout.first_data_line - 1][-1 - _MOST_ROWS_ABOVE :])
        return _joined([row for row in words if row and all(row[1:3]) and not is_data(row)], layout)
    above: list[list[str]] = []
    for line in reversed(lines[max(layout.header_line - 1 - _MOST_ROWS_ABOVE, 0) : layout.header_line - 1]):
        row = _cut(line, layout)
        # What stands above a blank line or a row of metadata belongs to another table.
        if not row or sum(map(bool, row)) < 2 or is_data(row) or row[0] == "TOA5":
            break
        above.insert(0, row if layout.is_aligned else _over_its_groups(row))
    return _joined([*above, layout.names, *_rows_below(lines, layout)], layout)


def _over_its_groups(row: list[str]) -> list[str]:
    """Return a row of merged cells with each over all its columns. "Solar and UV" tells nothing of one of them."""
    for place in range(2, len(row)) if sum(map(bool, row[1:])) > 1 else ():
        row[place] = row[place] or row[place - 1]
    return ["" if re.search(r" (and|&|und|et|y) ", cell) else cell for cell in row]


def with_unit_row(layout: Layout, lines: Sequence[str]) -> Layout:
    below = _rows_below(lines, layout) if layout.header_line else []
    return layout.model_copy(update={"unit_row": _joined(below, layout) if below else []})


def with_stacked_names(layout: Layout, lines: Sequence[str], wanted: Sequence[str]) -> Layout:
    """Return the layout with the wanted names in their places.

    In a header of several rows, a name may stand in any of them, or run down its column.
    """
    absent = [name for name in wanted if not find_name(layout.names, name)]
    above = lines[max(layout.first_data_line - 1 - _MOST_ROWS_SEARCHED, 0) : layout.first_data_line - 1]
    rows = [_cut(line, layout) or header_cells(line, layout.delimiter) for line in above if absent and line.strip()]
    names = list(layout.names)
    for place in range(len(names)):
        stack = [name_key(row[place]) for row in rows if place < len(row) and len(row) >= layout.width / 2]
        runs = {"".join(stack[top:end]) for top in range(len(stack)) for end in range(top + 1, len(stack) + 1)}
        names[place] = next((name for name in absent if name_key(name) in runs), names[place])
    return layout.model_copy(update={"names": names})


def _rows_below(lines: Sequence[str], layout: Layout) -> list[list[str]]:
    rows = (_cut(line, layout) for line in lines[layout.header_line : layout.first_data_line - 1])
    return [row for row in rows if row]


def _joined(rows: Sequence[Sequence[str]], layout: Layout) -> list[str]:
    columns = ([row[place] for row in rows if place < len(row)] for place in range(layout.most_values))
    return [" ".join(filter(None, column)) for column in columns]


def _cut(line: str, layout: Layout) -> list[str] | None:
    """Return the line's cells; None unless it has the table's columns."""
    cells = header_cells(line, layout.delimiter)
    if not layout.is_aligned:
        return cells if len(cells) >= layout.most_values - 1 else None
    return cells if len(cells) == layout.width else _by_spans(line, layout.spans)


def _by_spans(line: str, spans: Sequence[tuple[int, int]]) -> list[str] | None:
    """Return the words under the column that each stands over; None for a sentence or a ruler."""
    if not spans or not re.search(r"\s\s\S", line):
        return None
    words: list[list[str]] = [[] for _ in spans]
    for word in re.finditer(r"\S+", line):
        gaps = [max(start - word.end(), word.start() - end) for start, end in spans]
        if sum(gap < 0 for gap in gaps) > 1 or word.start() > spans[-1][1] + 2:
            return None
        # Numbers stand to the right of their column, so a word between two belongs to the later.
        over = gaps.index(min(gaps)) if min(gaps) < 0 else sum(end <= word.start() for _, end in spans[:-1])
        words[over].append(word[0])
    return [" ".join(own) for own in words] if max(map(len, words)) <= _MOST_WORDS_OVER_A_COLUMN else None


def columns_across(layout: Layout, first: int, part: str) -> dict[int, int]:
    """Return the position of each month's, day's or hour's column. Flags and sums may stand between them."""
    numbers = _NUMBERS_ACROSS[part]
    if not layout.names:
        return dict(zip((number for number in numbers if number), range(first, layout.most_values), strict=False))
    found = numbered_columns(layout.names, first, part)
    if len(found) < 2:
        raise UnreadableFile(
            f'"{layout.names[first]}" does not begin a column for each {part}',
            "name the first of them, or drop `across`",
            layout.header_line,
        )
    return found


def numbered_columns(names: Sequence[str], first: int, part: str) -> dict[int, int]:
    """Return those whose names differ from the first only in a number or a month. Days and hours must count up."""
    if part == "month" and "".join(names[first : first + 12]).upper() == _MONTH_INITIALS:
        return dict(enumerate(range(first, first + 12), 1))
    stem, number = _stem_and_number(names[first], part)
    found: dict[int, int] = {}
    for place in range(first, len(names)):
        own_stem, own = _stem_and_number(names[place], part)
        # Months may start anywhere, like July to June.
        is_next = own == number + len(found) or (part == "month" and own not in found)
        if own_stem == stem and is_next and own in _NUMBERS_ACROSS[part] and number in _NUMBERS_ACROSS[part]:
            found[own] = place
    return found


def _stem_and_number(name: str, part: str) -> tuple[str, int]:
    if part == "month":
        for word in re.finditer(r"[^\W\d_]{3,}", name):
            if len(word[0]) <= _LONGEST_MONTH_NAME and (month := dates.month_number(word[0])):
                return (name[: word.start()] + name[word.end() :]).rstrip("."), month
    # Of a range like 05-06, the first hour counts; 0600 is 06:00.
    match = re.search(r"(?<!\d)(\d\d?)(?::?00)?(?::00)?(?:\s*[-–]\s*\d\d?(?::?00)?)?(?!\d)", name)
    return (name[: match.start()] + name[match.end() :], int(match[1])) if match else (name, -1)
