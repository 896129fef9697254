"""Which columns hold the time: those whose stamps follow one another most evenly."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from heliograph.schemas.errors import UnreadableFile
from heliograph.schemas.source_keys import NOMINAL_YEAR, Source
from heliograph.transforms.arrays import DAY_US, HOUR_US, SECOND_US, Array
from heliograph.transforms.describing import rows, words
from heliograph.transforms.describing.dialogue import NoRecord, Question, answer
from heliograph.transforms.describing.given import Given, Keys
from heliograph.transforms.describing.sample import Cells, Sample
from heliograph.transforms.reading import headers
from heliograph.transforms.reading.numbers import plain_numbers
from heliograph.transforms.reading.stamps import Stamps, month_of, read_stamps
from heliograph.transforms.reading.state import Conventions, Hints
from heliograph.transforms.reading.table import ACROSS, Table
from heliograph.transforms.reading.years import LEAP_YEAR

Parts = dict[str, int]

YEAR = -2
"""Stands for the column of years that a table lacks."""

_ROWS = 4000
_LEADING_COLUMNS, _LEAST_VARIED = 10, 24
_DATE_PATTERNS = (
    ("year", "month", "day"),
    ("year", "day_of_year"),
    ("day", "month", "year"),
    ("month", "day", "year"),
    ("day_of_year", "year"),
    ("year", "month"),
    ("month", "year"),
)
_CLOCK_PATTERNS = (("hour",), ("clock",), ("minute_of_day",), ("hour", "minute"), ("hour", "minute", "second"))


_LEAST_ACROSS = {"day": 28, "month": 12, "hour": 12}
_MOST_MONTH_COLUMNS = 13  # with that of the year
_LEAST_EVENNESS = 0.2
# A column that stays within less than this, day after day, counts stations and not time.
_LEAST_CLOCK_RANGE_S = 3 * 3600
# What stamps earn that follow evenly but each come many times, as in a table of several stations or quantities.
_EVENNESS_OF_REPEATS = 0.25
# And those that follow one another at uneven times.
_EVENNESS_IN_ORDER = 0.21
# Beside such words, a year is that of a publication.
_LONG_TERM = re.compile(r"(?i)long.?term|\bnormal(s|es)\b|climatolog|typical|langjährig")
# A year's total is its months' mean times one of these, to within rounding and the months' lengths.
_TIMES_THE_MEAN, _TOTAL_WITHIN = np.array([1, 12, 365]), 0.02


class TimeColumns(NamedTuple):
    parts: Parts
    pattern: str | None = None
    across: str | None = None
    runs: Mapping[int, Mapping[int, int]] = {}
    """With `across`: under its first column, each run's columns by month, day or hour."""

    year: int | str | None = None
    """The source's key, if no column has the year."""

    @property
    def is_long_term(self) -> bool:
        return YEAR in self.parts.values() and not self.year

    def lengthened(self, sample: Sample) -> Cells:
        """Return the sample's cells, with a row for each time."""
        columns = sample.columns
        if self.is_long_term:
            columns = columns | {YEAR: pa.repeat(str(NOMINAL_YEAR), len(next(iter(columns.values()))))}
        elif self.year:
            # Tables under one another are taken for successive years; the reader looks at each one's title.
            coarsest = next((self.parts[part] for part in ("month", "day_of_year", "day") if part in self.parts), 0)
            is_first = np.asarray(pc.equal(columns[coarsest], columns[coarsest][0]))
            later = np.cumsum(np.diff(is_first, prepend=True) & is_first)
            first = self.year if isinstance(self.year, int) else headers.title_year(sample.preamble) or LEAP_YEAR
            columns = columns | {YEAR: pa.array(first + later).cast(pa.string())}
        if not self.across:
            return columns
        spread = {place for run in self.runs.values() for place in run.values()}
        count = len(next(iter(columns.values())))
        table = Table(np.arange(count), {place: cells for place, cells in columns.items() if place not in spread})
        wide = {first: {n: columns[at] for n, at in run.items() if at in columns} for first, run in self.runs.items()}
        return {int(place): cells for place, cells in table.lengthened(dict(wide.items())).cells.items()}

    def stamps(self, columns: Cells, conventions: Conventions, hints: Hints) -> Stamps:
        parts = self.parts | ({self.across: ACROSS} if self.across else {})
        source = Source.model_construct(files=[], time_format=self.pattern)
        return read_stamps({part: columns[place] for part, place in parts.items()}, source, conventions, hints)

    def keys(self, sample: Sample) -> Keys:
        time = {part: sample.reference(place) for part, place in self.parts.items() if place != YEAR}
        keys = {"time": time["date"] if time.keys() == {"date"} else time, "across": self.across, "year": self.year}
        return {key: value for key, value in (keys | {"time_format": self.pattern}).items() if value}

    def shown(self, sample: Sample) -> str:
        if self.parts.keys() == {"date"} and not self.across:
            return sample.shown(self.parts["date"])
        parts = [f"{part} {sample.shown(place)}" for part, place in self.parts.items() if place != YEAR]
        parts += ["the year from the title"] * (self.year == "title")
        return ", ".join(parts + [f"a column for each {self.across}"] * bool(self.across))


def find_time(sample: Sample, given: Given) -> TimeColumns:
    pattern, across, year = map(given.keys.get, ("time_format", "across", "year"))
    columns = {place: cells[:_ROWS] for place, cells in sample.columns.items()}
    if given.time:
        parts = {part: sample.position(column) for part, column in given.time.items()}
        if "date" in parts and parts["date"] in columns:
            pattern = pattern or _short_year_pattern(columns[parts["date"]])
        parts |= {"year": YEAR} if year or (parts.keys() == {"month"} and not across) else {}
        return TimeColumns(parts, pattern, across, _runs(sample, across) if across else {}, year)
    titles = sample.preamble
    if not year and headers.title_year(titles) and not _LONG_TERM.search(" ".join(titles)):
        year = "title"
    if found := _months_across(sample, columns):
        return found._replace(year=year)
    if found := _most_even(sample, columns, pattern):
        return found
    if found := _months_down(sample, columns):
        return found._replace(year=year)
    any_year = {YEAR: pa.repeat(str(LEAP_YEAR), len(next(iter(columns.values()))))}
    if not (found := _most_even(sample, columns | any_year, pattern)):
        raise _no_time(sample, columns)
    if not year and not headers.title_year(titles):
        answers = [answer("it is YEAR; add each year's files alone", "--set", "year=YEAR", "YEAR")]
        if found.parts.keys() == {"year", "month"} and not found.across:
            month = sample.reference(found.parts["month"])
            answers.append(answer("there is none: they are long-term means", "--time", f"month={month}"))
        raise Question("no column or title gives the year", answers)
    return found._replace(year=year or "title")


def _months_down(sample: Sample, columns: Cells) -> TimeColumns | None:
    """Return the time of a table in which one column has each of the twelve months, and none has any other time."""
    for place, cells in columns.items():
        texts, name = cells.to_pylist(), sample.name(place)
        months = [month_of(text) for text in texts]
        counts = {months.count(month) for month in range(1, 13)}
        is_named = words.time_part(name) == "month" or (not name and not place) or rows.is_text(cells[:12])
        others = [one for one in columns if one != place]
        # A month has several rows for several quantities or stations. Beside single rows, "Days" is their length.
        is_dated = any(_holds_years(columns[one]) or words.time_part(sample.name(one)) == "year" for one in others)
        is_finer = counts != {1} and not any(rows.is_text(columns[one]) for one in others)
        is_finer |= counts != {1} and any(words.is_time(sample.name(one)) for one in others)
        if is_named and len(counts) == 1 and counts != {0} and not is_dated and not is_finer:
            return TimeColumns({"year": YEAR, "month": place})
    return None


def _months_across(sample: Sample, columns: Cells) -> TimeColumns | None:
    """Return the time of a table with a column for each of the twelve months, and none for any other time."""
    runs = _runs(sample, "month")
    if not runs or any(len(run) > _MOST_MONTH_COLUMNS for run in _runs(sample, "hour").values()):
        return None

    def numbers(place: int) -> Array:
        return plain_numbers(pc.replace_substring(columns[place], ",", "."))

    spread = [place for run in runs.values() for place in run.values()]
    mean = pd.DataFrame({place: numbers(place) for place in spread if place in columns}).mean(axis=1).to_numpy()
    for place in columns.keys() - spread:
        # The column of totals may be called "Year", and 1,950 hours look like one.
        is_total = np.isclose(numbers(place)[:, None], mean[:, None] * _TIMES_THE_MEAN, _TOTAL_WITHIN).any(axis=1)
        is_year = _holds_years(columns[place]) and not (place > max(spread) and is_total.mean() > 0.5)
        is_time = words.is_time(sample.name(place)) or _is_spelled(columns[place])
        is_time &= place < min(spread) and not rows.is_text(columns[place]) and not is_total.any()
        if is_year or is_time or _holds_days(columns[place]):
            return None
    return TimeColumns({"year": YEAR}, None, "month", runs)


def _most_even(sample: Sample, columns: Cells, pattern: str | None) -> TimeColumns | None:
    merit, best = max(_weighed(sample, columns, pattern), key=lambda pair: pair[0], default=((0.0,), TimeColumns({})))
    by_row = best if merit[0] >= _LEAST_EVENNESS else None
    return _across(sample, columns, by_row) or by_row


def _weighed(sample: Sample, columns: Cells, told: str | None) -> Iterator[tuple[tuple[float, ...], TimeColumns]]:
    for date in _dates(sample, columns):
        pattern = told or (_short_year_pattern(columns[date["date"]]) if "date" in date else None)
        if not told and not _evenness(columns, TimeColumns(date, pattern))[0]:
            continue
        for clock in ({}, *_clocks(sample, columns, date)):
            time = TimeColumns(date | clock, pattern)
            evenness, distinct = _evenness(columns, time)
            named = sum(words.time_part(sample.name(place)) == part for part, place in time.parts.items())
            is_utc = any("utc" in sample.name(place).lower() for place in time.parts.values())
            fineness = distinct if evenness == _EVENNESS_OF_REPEATS else 0
            # A clock column that is always 0 adds nothing, but a named minute of 30 does.
            yield (round(evenness, 2), fineness, named, is_utc, -len(clock)), time


def _short_year_pattern(cells: pa.Array) -> str | None:
    """Return the pattern of dates that would pass for a spreadsheet's serial numbers, or for Unix time."""
    if pc.mean(pc.match_substring_regex(cells, r"^\d\d[01]\d[0-3]\d[0-2]\d[0-5]\d$")).as_py() == 1 and len(cells) > 50:
        is_long_year = pc.all(pc.match_substring_regex(cells, r"^(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d$")).as_py()
        return None if is_long_year else "%y%m%d%H%M"
    numbers = plain_numbers(cells.filter(pc.match_substring_regex(cells, r"^\d{5}$")))
    if len(numbers) < 0.9 * len(cells) or not np.isin(numbers % 1000, np.arange(1, 367)).all():
        return None
    is_no_serial = numbers[0] % 1000 == 1 or np.ptp(numbers // 1000) > 0 or not 10_000 < numbers[0] < 60_000
    return "%y%j" if is_no_serial else None


def _runs(sample: Sample, part: str) -> dict[int, dict[int, int]]:
    names, runs = sample.layout.names[: max(sample.columns) + 1], dict[int, dict[int, int]]()
    for place in range(len(names)):
        is_new = not any(place in run.values() for run in runs.values())
        # "Energy" or "Mainz" above the rows' names begins like a month.
        is_new &= part != "month" or not (place == 0 and rows.is_text(sample.columns[place]))
        if is_new and len(run := headers.numbered_columns(names, place, part)) >= _LEAST_ACROSS[part]:
            runs[place] = run
    return runs


def _across(sample: Sample, columns: Cells, by_row: TimeColumns | None) -> TimeColumns | None:
    """Return the time of a table with a column for each day, month or hour; else None."""
    for part in _LEAST_ACROSS:
        if not (runs := _runs(sample, part)):
            continue
        spread = {place for run in runs.values() for place in run.values()}
        others = [place for place in columns if place not in spread]
        if part == "month":
            years = [place for place in others if _holds_years(columns[place])]
            days = [place for place in others if _holds_days(columns[place])]
            if years and days:
                return TimeColumns({"year": years[0], "day": days[0]}, None, part, runs)
            is_yearly = not by_row or all(place in spread or place in years for place in by_row.parts.values())
            if years and is_yearly and YEAR not in years:
                return TimeColumns({"year": years[0]}, None, part, runs)
        elif part == "day":
            by_first = [{"year": YEAR, "month": others[0]}] * (YEAR in columns)
            for date in (*_dates(sample, {place: columns[place] for place in others}), *by_first):
                if date.keys() == {"year", "month"} and _evenness(columns, TimeColumns(date))[0] >= _LEAST_EVENNESS:
                    return TimeColumns(date, None, part, runs)
        elif by_row and by_row.parts.keys() <= {"date", "year", "month", "day", "day_of_year"}:
            has_channel = any(words.named_channels(sample.name(place)) for place in others)
            stamps = by_row.stamps(columns, Conventions(), Hints(date_order="dmy"))
            if not has_channel and not stamps.month_only and not np.nansum(stamps.clock_s):
                return by_row._replace(across=part, runs=runs)
    return None


def _holds_years(cells: pa.Array) -> bool:
    years = plain_numbers(cells)
    return bool(np.mean((years >= 1850) & (years <= 2100) & (years % 1 == 0)) > 0.7)


def _holds_days(cells: pa.Array) -> bool:
    return bool(np.isin(np.arange(1, 29), plain_numbers(cells)).all() and _is_small(cells))


def _is_small(cells: pa.Array) -> bool:
    return bool(np.mean(plain_numbers(cells) <= 31) > 0.7)


def _no_time(sample: Sample, columns: Cells) -> Question:
    first = [cells[len(cells) // 2].as_py()[:30] for cells in list(columns.values())[:4]]
    cause = f"no column holds one date after another; a row begins {', '.join(map(repr, first))}"
    by_pattern = answer("the first column is a date in a form like %d/%m/%Y", "--time-format", "PATTERN", "PATTERN")
    by_column = answer("another column is; for parts, repeat it like --time year=COLUMN", "--time", "COLUMN", "COLUMN")
    names_channel = any(words.named_channels(heading) for heading in sample.headings)
    return (Question if names_channel else NoRecord)(cause, [by_pattern, by_column])


def pattern_for(cell: str, order: str) -> str | None:
    """Return the strptime pattern of a date like 03/04/2021 10:00, with its parts in this order."""
    match = re.fullmatch(r"(\d+)(\D)(\d+)(\D)(\d+)(?:(\s+)\d+:\d\d(:\d\d)?(\s*[AaPp][Mm])?)?", cell)
    if not match or len(order) != 3:
        return None
    codes = ["%Y" if len(digits) == 4 else f"%{part}" for part, digits in zip(order, match.group(1, 3, 5), strict=True)]
    if "%Y" in codes and order[codes.index("%Y")] != "y":
        return None
    date = f"{codes[0]}{match[2]}{codes[1]}{match[4]}{codes[2]}"
    if not match[6]:
        return date
    return f"{date} {'%I' if match[8] else '%H'}:%M" + ":%S" * bool(match[7]) + " %p" * bool(match[8])


def _dates(sample: Sample, columns: Cells) -> Iterator[Parts]:
    named: Parts = {"year": YEAR} if YEAR in columns else {}
    for place in columns:
        named.setdefault(words.time_part(sample.name(place)) or "", place)
    by_name = [{part: named[part] for part in pattern} for pattern in _DATE_PATTERNS if named.keys() >= set(pattern)]
    yield from by_name[:1]
    for place, cells in columns.items():
        is_named = words.is_time(sample.name(place))
        # A record number or a pressure may pass for a spreadsheet's date.
        if is_named or (place < _LEADING_COLUMNS and (not place or _is_spelled(cells))):
            yield {"date": place}
    for place in (place for place in columns if 0 <= place < _LEADING_COLUMNS):
        if _holds_years(columns[place]):
            for pattern in _DATE_PATTERNS:
                yield from _placed(sample, columns, pattern, place - pattern.index("year"))


def _is_spelled(cells: pa.Array) -> bool:
    date = r"\d\W\w+\W\d|\d{8}|\d[-/年]\d|[A-Za-z]{3}\W+\d|^(19|20)\d\dM?\d\d$"
    return bool(pc.mean(pc.match_substring_regex(cells, date)).as_py() > 0.5)


def _clocks(sample: Sample, columns: Cells, date: Parts) -> Iterator[Parts]:
    if "date" in date and pc.any(pc.match_substring_regex(columns[date["date"]], r"[ T]\d?[1-9]\d?:\d\d")).as_py():
        return  # it has a clock of its own
    if _spreads_days_over_rows(columns, date):
        return
    first, last = min(date.values()), max(date.values())
    named = [place for place in columns if words.is_time(sample.name(place))]
    for place in dict.fromkeys([last + 1, *named, last + 2, last + 3, first - 1]):
        may_be_hours = place in columns and np.mean(plain_numbers(columns[place]) <= 24) > 0.9
        for pattern in (one for one in _CLOCK_PATTERNS if may_be_hours or "hour" not in one):
            for clock in _placed(sample, columns, pattern, place):
                if not set(clock.values()) & set(date.values()):
                    yield clock


def _spreads_days_over_rows(columns: Cells, date: Parts) -> bool:
    """Return whether each day has a few rows, one for each round of the observer, that fill different columns."""
    same_day = np.all([np.asarray(pc.equal(columns[at][1:], columns[at][:-1])) for at in date.values()], axis=0)
    varied = [cells for at, cells in columns.items() if at not in date.values() and len(cells.unique()) > _LEAST_VARIED]
    filled = [np.asarray(pc.not_equal(cells, "")) for cells in varied]
    return bool(filled and same_day.any() and not any((one[1:] & one[:-1] & same_day).any() for one in filled))


def _placed(sample: Sample, columns: Cells, pattern: tuple[str, ...], first: int) -> Iterator[Parts]:
    parts = {part: first + offset for offset, part in enumerate(pattern)}
    names = [sample.name(place) for place in parts.values()]
    is_something_else = any(not words.is_time(name) and words.is_station(name) for name in names) or any(
        map(words.named_channels, names)
    )
    if columns.keys() >= set(parts.values()) and not is_something_else:
        yield parts


def _evenness(columns: Cells, time: TimeColumns) -> tuple[float, int]:
    """Return the share of rows that lie the usual step from the row before, and the number of distinct stamps.

    The share is just above 0 if all have one date.
    """
    with suppress(UnreadableFile):
        stamps = time.stamps(columns, Conventions(), Hints(date_order="dmy"))
        valid = stamps.valid & (stamps.day > -44_000) & (stamps.day < 48_000)  # 1850 to 2100
        if valid.mean() < 0.4:
            return 0, 0
        if (
            np.ptp(stamps.day[valid]) > 5
            and 0 < np.ptp(stamps.clock_s[valid]) < _LEAST_CLOCK_RANGE_S
            and len(time.parts) > 1
        ):
            return 0, 0
        # Months, or days of a month, are not the first days of each year.
        if (
            "day_of_year" in time.parts
            and np.ptp(stamps.day[valid]) > 300
            and _is_small(columns[time.parts["day_of_year"]])
        ):
            return 0, 0
        steps_us = np.diff(stamps.written_us[valid])
        direction = np.sign(steps_us).sum()
        gaps_us = (-steps_us if direction < 0 else steps_us).clip(0)
        gaps_us[(gaps_us >= 28 * DAY_US) & (gaps_us <= 31 * DAY_US)] = 31 * DAY_US
        _, counts = np.unique(np.round(gaps_us[gaps_us > 0] / SECOND_US), return_counts=True)
        # A logger's stamps may wander by some seconds.
        usual_us = np.median(gaps_us) if gaps_us.size else 0
        nearly = 0.9 * np.sum(np.abs(gaps_us - usual_us) < 0.05 * usual_us)
        evenness = float((max(counts.max(initial=0), nearly) + 1) / len(valid))
        distinct_us = np.unique(stamps.written_us[valid])
        if len(time.parts) == 1 or time.parts.keys() == {"year", "month"}:  # these may come in any order
            _, counts = np.unique(np.minimum(np.diff(distinct_us), 28 * DAY_US), return_counts=True)
        repeats_evenly = counts.sum() >= 3 and counts.max() > 0.6 * counts.sum()
        is_in_order = abs(direction) > 0.9 * len(valid) and usual_us < HOUR_US
        return max(evenness, _EVENNESS_OF_REPEATS * repeats_evenly, _EVENNESS_IN_ORDER * is_in_order), len(distinct_us)
    return 0, 0
