"""Which columns hold the time: those whose stamps follow one another most evenly."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from heliograph.schemas.errors import UnreadableFile
from heliograph.schemas.project import Source
from heliograph.transforms.arrays import DAY_US, SECOND_US
from heliograph.transforms.describing import words
from heliograph.transforms.describing.dialogue import CannotTell
from heliograph.transforms.describing.sample import Sample
from heliograph.transforms.reading.numbers import plain_numbers
from heliograph.transforms.reading.stamps import Stamps, read_stamps
from heliograph.transforms.reading.state import Conventions, Hints

Parts = dict[str, int]

_ROWS = 4000
_LEADING_COLUMNS = 10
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


def stamps_of(
    columns: Mapping[int, pa.Array], parts: Parts, pattern: str | None, conventions: Conventions, hints: Hints
) -> Stamps:
    source = Source.model_construct(files=[], time_format=pattern)
    return read_stamps({part: columns[place] for part, place in parts.items()}, source, conventions, hints)


def find_time(sample: Sample, time_format: str | None) -> Parts:
    columns = {place: cells[:_ROWS] for place, cells in sample.columns.items()}
    best: tuple[tuple[float, ...], Parts] = ((0,), {})
    for date in _dates(sample, columns):
        if not _evenness(columns, date, time_format) and not time_format:
            continue
        for clock in ({}, *_clocks(sample, columns, date)):
            parts = date | clock
            named = sum(words.time_part(sample.name(place)) == part for part, place in parts.items())
            is_utc = any("utc" in sample.name(place).lower() for place in parts.values())
            # A clock column that is always 0 adds nothing, but a named minute of 30 does.
            merit = (round(_evenness(columns, parts, time_format), 2), named, is_utc, -len(clock))
            if merit > best[0]:
                best = (merit, parts)
    if best[0][0] < 0.2:
        raise CannotTell(
            "no column holds one time after another; pass --time COLUMN, or --time PART=COLUMN for each part, "
            "and perhaps --time-format"
        )
    return best[1]


def _dates(sample: Sample, columns: Mapping[int, pa.Array]) -> Iterator[Parts]:
    named: Parts = {}
    for place in columns:
        named.setdefault(words.time_part(sample.name(place)) or "", place)
    by_name = [{part: named[part] for part in pattern} for pattern in _DATE_PATTERNS if named.keys() >= set(pattern)]
    yield from by_name[:1]
    for place, cells in columns.items():
        is_named = words.is_time(sample.name(place))
        # A record number or a pressure may pass for a spreadsheet's date.
        is_spelled = (
            pc.mean(pc.match_substring_regex(cells, r"\d\W\w+\W\d|\d{8}|\d[-/年]\d|[A-Za-z]{3}\W+\d")).as_py() > 0.5
        )
        if is_named or (place < _LEADING_COLUMNS and (is_spelled or not place)):
            yield {"date": place}
    for place in (place for place in columns if place < _LEADING_COLUMNS):
        years = plain_numbers(columns[place])
        if np.mean((years >= 1850) & (years <= 2100)) > 0.9:
            for pattern in _DATE_PATTERNS:
                yield from _placed(sample, columns, pattern, place - pattern.index("year"))


def _clocks(sample: Sample, columns: Mapping[int, pa.Array], date: Parts) -> Iterator[Parts]:
    first, last = min(date.values()), max(date.values())
    named = [place for place in columns if words.is_time(sample.name(place))]
    for place in dict.fromkeys([last + 1, *named, last + 2, last + 3, first - 1]):
        may_be_hours = place in columns and np.mean(plain_numbers(columns[place]) <= 24) > 0.9
        for pattern in (one for one in _CLOCK_PATTERNS if may_be_hours or "hour" not in one):
            for clock in _placed(sample, columns, pattern, place):
                if not set(clock.values()) & set(date.values()):
                    yield clock


def _placed(sample: Sample, columns: Mapping[int, pa.Array], pattern: tuple[str, ...], first: int) -> Iterator[Parts]:
    parts = {part: first + offset for offset, part in enumerate(pattern)}
    if all(place in columns and not words.channel_ranks(sample.name(place)) for place in parts.values()):
        yield parts


def _evenness(columns: Mapping[int, pa.Array], parts: Parts, pattern: str | None) -> float:
    """The share of rows that lie the usual step from the row before. Just above 0 if all have one date."""
    with suppress(UnreadableFile):
        stamps = stamps_of(columns, parts, pattern, Conventions(), Hints(date_order="dmy"))
        valid = stamps.valid & (stamps.day > -44_000) & (stamps.day < 48_000)  # 1850 to 2100
        if valid.mean() < 0.5:
            return 0
        gaps_us = np.abs(np.diff(stamps.written_us[valid]))
        gaps_us[(gaps_us >= 28 * DAY_US) & (gaps_us <= 31 * DAY_US)] = 31 * DAY_US
        _, counts = np.unique(np.round(gaps_us[gaps_us > 0] / SECOND_US), return_counts=True)
        # A logger's stamps may wander by some seconds.
        usual_us = np.median(gaps_us) if gaps_us.size else 0
        nearly = 0.9 * np.sum(np.abs(gaps_us - usual_us) < 0.05 * usual_us)
        return float((max(counts.max(initial=0), nearly) + 1) / len(valid))
    return 0
