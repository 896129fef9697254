"""From a source's time columns to the date and clock that each row states."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from heliograph.schemas.clocks import offset_seconds
from heliograph.schemas.errors import UnreadableFile
from heliograph.schemas.source_keys import Source
from heliograph.schemas.units import DAY_S, HOUR_S
from heliograph.transforms.arrays import DAY_US, SECOND_US, Array, Ints, Mask
from heliograph.transforms.reading import dates
from heliograph.transforms.reading.numbers import plain_numbers
from heliograph.transforms.reading.state import Conventions, Hints

_CLOCK_FIRST = r"^(\d{1,2}:\d\d(?::\d\d)?(?: ?[AaPp][Mm])?)[ ,]+(\d+\D+\d+\D+\d+)$"
_DATE_AND_CLOCK = (
    r"^(?P<date>.*?)(?:[\sT_,;@:\-]+"
    r"(?P<clock>(?:(?:오전|오후|上午|下午|午前|午後)\s*)?\d{1,2}(?:[:h時时시]| ?[AaPp]\.?[Mm]).*))?$"
)
# Its first half is the stamp.
_ISO_INTERVAL = r"^(\d{4}-\d\d-\d\dT[^/]+)/\d{4}-\d\d-\d\dT.*"
_SPREADSHEET_EPOCH_DAYS = -25_569
_SERIAL_DIGITS, _MOST_SERIAL_STEP_DAYS = 5, 366


@dataclass
class Stamps:
    """Floats throughout, NaN where a row does not say."""

    day: Array
    """Since 1970."""
    clock_s: Array
    offset_s: Array
    month_only: bool = False
    has_clock: bool = False

    @classmethod
    def unknown(cls, count: int) -> "Stamps":
        return cls(*np.full((3, count), np.nan))

    @property
    def valid(self) -> Mask:
        return np.isfinite(self.day + self.clock_s) & (np.abs(self.day) < 1e6)

    @property
    def written_us(self) -> Ints:
        valid, day, clock_s = self.valid, self.day, self.clock_s
        if not valid.all():
            day, clock_s = np.where(valid, day, 0), np.where(valid, clock_s, 0)
        return np.asarray(day.astype(np.int64) * DAY_US + np.round(clock_s * SECOND_US).astype(np.int64))

    def take(self, rows: Mask) -> "Stamps":
        if rows.all():
            return self
        return Stamps(self.day[rows], self.clock_s[rows], self.offset_s[rows], self.month_only, self.has_clock)

    def put(self, rows: Mask | Ints, other: "Stamps") -> None:
        self.day[rows], self.clock_s[rows], self.offset_s[rows] = other.day, other.clock_s, other.offset_s
        self.month_only |= other.month_only


def read_stamps(parts: Mapping[str, pa.Array], source: Source, conventions: Conventions, hints: Hints) -> Stamps:
    """Return the rows' stamps. `parts` holds the cells of `source.time`, by part."""
    stamps = _as_written(parts, source, conventions, hints)
    return replace(stamps, offset_s=np.full(len(stamps.day), np.nan)) if source.ignore_offset else stamps


def _as_written(parts: Mapping[str, pa.Array], source: Source, conventions: Conventions, hints: Hints) -> Stamps:
    pattern = source.time_format
    if "date" in parts and _matches(parts["date"][:20], _ISO_INTERVAL).any():
        parts = {**parts, "date": pc.replace_substring_regex(parts["date"], _ISO_INTERVAL, r"\1")}
    if pattern and "date" in parts and "clock" in parts and re.search("%[HIT]", pattern):
        joined = _by_pattern(pc.binary_join_element_wise(parts["date"], parts["clock"], " "), pattern)
        if joined.valid.any():
            return replace(joined, has_clock=True)
    clock = _clock_from_parts(parts, conventions)
    if "date" not in parts:
        stamps = _date_from_parts(parts, clock[0] == 0 if clock else False)
    elif pattern:
        stamps = _by_pattern(parts["date"], pattern)
    else:
        stamps = _iso(parts["date"]) or _freely(parts["date"], clock is not None, source.step_s, conventions, hints)
    if clock is not None:
        stamps.clock_s, stamps.offset_s = clock
    stamps.has_clock = clock is not None or bool((stamps.clock_s > 0).any()) or _shows_clock(parts.get("date"))
    if len(np.unique(stamps.offset_s[np.isfinite(stamps.offset_s)])) > 4:
        raise UnreadableFile("the times look like ranges, not like one clock with an offset", "set `time_format`")
    return stamps


def _shows_clock(cells: pa.Array | None) -> bool:
    return cells is not None and bool(_matches(cells[:20], r"\d:\d\d|^\d{9}").any())


def _from_microseconds(time_us: Array | Ints, offset_s: Array | float) -> Stamps:
    day = time_us // DAY_US
    clock_us = time_us - day * DAY_US
    return Stamps(day.astype(float), clock_us / SECOND_US, np.full(len(day), offset_s, float))


def _iso(cells: pa.Array) -> Stamps | None:
    """Return the stamps quickly, if all are ISO 8601 with one offset or none."""
    suffix = re.search(r"(?<=:\d\d)(Z|[-+]\d\d:\d\d)$", cells[0].as_py()) if len(cells) else None
    offset = offset_seconds(suffix[0]) if suffix else None
    if suffix and offset is not None and pc.all(pc.ends_with(cells, suffix[0])).as_py():
        cells = pc.utf8_slice_codeunits(cells, 0, -len(suffix[0]))
    try:
        time_us = pc.cast(cells, pa.timestamp("us")).cast(pa.int64()).to_numpy()
    except pa.ArrowInvalid:
        return None
    return _from_microseconds(time_us, np.nan if offset is None else offset)


def _by_pattern(cells: pa.Array, pattern: str) -> Stamps:
    if pattern == "%s":
        return _from_microseconds(plain_numbers(cells) * SECOND_US, 0)
    texts, has_offset = cells.to_pandas(), "%z" in pattern
    stamps = Stamps.unknown(len(cells))
    stamps.month_only = not re.search("%[djeFD]", pattern)
    # strptime knows no hour 24; and a spreadsheet drops the clock at midnight.
    attempts = [(pattern, 0), (pattern.replace("%H", "24"), DAY_S), (re.sub(r"\s+%[HI].*", "", pattern), 0)]
    for attempt, (variant, later_s) in enumerate(attempts):
        left = np.flatnonzero(~stamps.valid)
        if not left.size or (attempt and variant == pattern):
            continue
        times = pd.to_datetime(texts.iloc[left], format=variant, errors="coerce", utc=True)
        if "%y" in pattern:  # strptime's century turns in 1969, and records are older than that
            times = times.mask(times.dt.year >= 2050, times - pd.DateOffset(years=100))
        known = times.notna().to_numpy()
        time_us = times[known].dt.as_unit("us").astype("int64").to_numpy()
        found = _from_microseconds(time_us, 0 if has_offset else np.nan)
        if has_offset:
            offsets = _per_text(cells.take(left[known]), _trailing_offset)
            found = _from_microseconds(time_us + (offsets * SECOND_US).astype(np.int64), offsets)
        found.clock_s += later_s
        stamps.put(left[known], found)
    return stamps


def _trailing_offset(text: str) -> float:
    match = re.search(r"[-+]\d\d:?\d\d$", text)
    return (offset_seconds(match[0]) if match else None) or 0


def _per_text(cells: pa.Array, read: Callable[[str], float | None]) -> Array:
    coded = cells.dictionary_encode()
    return np.array([read(text) for text in coded.dictionary.to_pylist()], float).take(np.asarray(coded.indices))


def _matches(cells: pa.Array, pattern: str) -> Mask:
    return np.asarray(pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False))


def _freely(cells: pa.Array, has_clock: bool, step_s: int | None, conventions: Conventions, hints: Hints) -> Stamps:
    """Return the stamps, each row's in its own spelling."""
    stamps = Stamps.unknown(len(cells))
    serial = _matches(cells, r"^[1-7]\d{4}([.,]\d+)?$")
    long_number = _matches(cells, r"^\d{9,19}(\.\d+)?$|^\d{10}:\d\d$")
    rest = ~serial & ~long_number
    if serial.any():
        stamps.put(serial, _spreadsheet_serials(cells.filter(serial)))
    if long_number.any():
        stamps.put(long_number, _long_numbers(cells.filter(long_number), conventions))
    if rest.any():
        stamps.put(rest, _spelled(cells.filter(rest), has_clock, step_s, conventions, hints))
    return stamps


def are_odd_numbers(cells: pa.Array) -> Mask:
    """Return which date cells are whole numbers unlike both their neighbours: in form, or as serials by over a year."""
    is_whole = np.array(pc.ascii_is_decimal(cells))
    if not is_whole.any():
        return is_whole
    steps, digits = np.abs(np.diff(plain_numbers(cells))), np.asarray(pc.binary_length(cells))
    is_same_form = is_whole[1:] & is_whole[:-1] & (np.diff(digits) == 0) & (digits[1:] != _SERIAL_DIGITS)
    is_like_next = is_same_form | (steps <= _MOST_SERIAL_STEP_DAYS)
    return np.asarray(is_whole & ~np.append(is_like_next, False) & ~np.append(False, is_like_next))


def _day_fractions_s(cells: pa.Array) -> Array:
    """Return days as seconds, taken to the whole minute where the digits given allow it."""
    seconds = plain_numbers(pc.replace_substring(cells, ",", ".")) * DAY_S
    decimals = pc.max(pc.utf8_length(pc.replace_substring_regex(cells, r"^\d*[.,]?", ""))).as_py()
    minutes = np.round(seconds / 60) * 60
    return np.where(np.abs(seconds - minutes) <= DAY_S * 10.0**-decimals, minutes, np.round(seconds))


def _spreadsheet_serials(cells: pa.Array) -> Stamps:
    numbers = plain_numbers(cells)
    if numbers.min() % 1000 == 1 and np.isin(numbers % 1000, np.arange(1, 367)).all() and numbers.max() < 32_000:
        raise UnreadableFile(
            f'dates like "{cells[0].as_py()}" look like a year and its day', 'set `time_format` to "%y%j"'
        )
    return _from_microseconds((_day_fractions_s(cells) + _SPREADSHEET_EPOCH_DAYS * DAY_S) * SECOND_US, np.nan)


def _long_numbers(cells: pa.Array, conventions: Conventions) -> Stamps:
    """Return stamps like YYYYMMDDHH with perhaps minutes and seconds, or Unix time in seconds or finer."""
    whole = pc.replace_substring_regex(cells, r":|\.\d+$", "")
    digits = pc.utf8_length(whole).to_numpy()
    compact = _compact(plain_numbers(whole) * 10.0 ** (14 - digits.clip(max=14)))
    ten = digits == 10
    if ten.any() and conventions.ten_digits_are_unix is None:
        conventions.ten_digits_are_unix = bool((compact.valid & (compact.day > -25_000))[ten].mean() < 0.5)
        short_year = _compact((plain_numbers(whole)[ten] + 20e10) * 100)
        if conventions.ten_digits_are_unix and short_year.valid.all() and (ten.sum() > 50 or whole[0].as_py() > "19"):
            raise UnreadableFile(
                f'stamps like "{cells[0].as_py()}" may be Unix time or have a short year',
                'set `time_format` to "%s" or "%y%m%d%H%M"',
            )
    unix = np.isin(digits, (9, 13, 16, 19)) | (ten & bool(conventions.ten_digits_are_unix))
    compact.day[~np.isin(digits, (10, 12, 14))] = np.nan
    seconds = plain_numbers(cells)[unix] / 10.0 ** (digits[unix] - 10).clip(0)
    compact.put(unix, _from_microseconds(np.round(seconds * 1000) * 1000, 0))
    return compact


def _compact(number: Array) -> Stamps:
    year, month, day, hour, minute, second = (
        number // 10**shift % size for shift, size in ((10, 1e4), (8, 100), (6, 100), (4, 100), (2, 100), (0, 100))
    )
    return Stamps(_calendar_days(year, month, day), _seconds(hour, minute, second), np.full(len(number), np.nan))


def _calendar_days(year: Array, month: Array, day: Array, span_months: int = 1) -> Array:
    """Return days since 1970; NaN for no such date. With a span of 12, `day` counts through the year."""
    real = (year >= 1000) & (year < 3000) & (month >= 1) & (month <= 12) & (day >= 1)
    real &= (year % 1 == 0) & (month % 1 == 0) & (day % 1 == 0)
    months = np.where(real, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    first, following = ((months + n).astype("datetime64[D]").astype(float) for n in (0, span_months))
    return np.where(real & (first + day <= following), first + day - 1, np.nan)


def _seconds(hour: Array, minute: Array | float, second: Array | float) -> Array:
    total = np.round(hour * HOUR_S) + minute * 60 + second
    real = (hour >= 0) & (minute >= 0) & (minute <= 60) & (second >= 0) & (second <= 60) & (total <= DAY_S)
    return np.where(real, total, np.nan)


def _spelled(cells: pa.Array, has_clock: bool, step_s: int | None, conventions: Conventions, hints: Hints) -> Stamps:
    """Return the stamps. Dates and clocks repeat, so each distinct one is read once."""
    halves = pc.extract_regex(pc.replace_substring_regex(cells, _CLOCK_FIRST, r"\2 \1"), _DATE_AND_CLOCK)
    coded = halves.field("date").dictionary_encode()
    texts, rows = coded.dictionary.to_pylist(), coded.indices.to_numpy()
    written = [dates.read_date(text) for text in texts]
    clocks = halves.field("clock")
    if any(one.clock for one in written):
        clocks = pc.binary_join_element_wise(pa.array([one.clock for one in written]).take(rows), clocks, "")
    clock_s, offset_s = _clocks(pc.if_else(pc.equal(clocks, ""), "0:00", clocks), bare_is_hours=True)

    if conventions.date_order is None and any(one.days.keys() - {dates.EVIDENT} for one in written):
        try:
            distinct = list({tuple(one.days.items()): n for n, one in enumerate(written)}.values())
            conventions.date_order = dates.settle_order(
                [texts[n] for n in distinct],
                [written[n] for n in distinct],
                step_s,
                has_clock or bool((clock_s > 0).any()),
            )
        except dates.Undecided:
            conventions.wants_order = True
            if hints.date_order is None:
                raise
            conventions.date_order = hints.date_order
    days = np.array([one.days.get(dates.EVIDENT, one.days.get(conventions.date_order or "")) for one in written], float)
    # Footers like "May 2020" read as months too, so the majority decides.
    monthly = np.array([one.month_only for one in written]) | (conventions.date_order == dates.YEAR_MONTH)
    month_only = bool(monthly[rows].mean() > 0.5)
    return Stamps(np.where(monthly == month_only, days, np.nan)[rows], clock_s, offset_s, month_only)


def _clocks(cells: pa.Array, bare_is_hours: bool) -> tuple[Array, Array]:
    coded = cells.dictionary_encode()
    read = [dates.read_clock(text, bare_is_hours) or (None, None) for text in coded.dictionary.to_pylist()]
    seconds, offsets = np.array(read, float).reshape(-1, 2)[coded.indices.to_numpy()].T
    return seconds, offsets


def _date_from_parts(parts: Mapping[str, pa.Array], is_midnight: Mask | bool) -> Stamps:
    year = _per_text(parts["year"], lambda text: dates.full_year(int(float(text))) if _is_whole(text) else None)
    ones = np.ones(len(year))
    if "day_of_year" in parts:
        number = plain_numbers(parts["day_of_year"])
        # The midnight that ends a year may be written as one day more.
        closing = np.where(is_midnight, _calendar_days(year, ones, number - 1, span_months=12) + 1, np.nan)
        day = np.fmin(_calendar_days(year, ones, number, span_months=12), closing)
    else:
        month = _per_text(parts["month"], month_of)
        day = _calendar_days(year, month, plain_numbers(parts["day"]) if "day" in parts else ones)
    return Stamps(day, ones * 0, ones * np.nan, month_only=not parts.keys() & {"day", "day_of_year"})


def month_of(text: str) -> float | None:
    """Return the month's number; None for a row of totals like "Jan-Dec"."""
    if _is_whole(text):
        return float(text)
    later_months = set(map(dates.month_number, re.findall(r"[^\W\d]+", text))) - {None, dates.month_number(text)}
    return None if later_months else dates.month_number(text)


def _is_whole(text: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{1,4}(\.0*)?", text))


def _clock_from_parts(parts: Mapping[str, pa.Array], conventions: Conventions) -> tuple[Array, Array] | None:
    count = len(next(iter(parts.values())))
    no_offset = np.full(count, np.nan)
    if "minute_of_day" in parts:
        return _seconds(plain_numbers(parts["minute_of_day"]) / 60, 0, 0), no_offset
    if "minute" in parts or "second" in parts:
        minute, second = (plain_numbers(parts[name]) if name in parts else 0 for name in ("minute", "second"))
        return _seconds(plain_numbers(parts["hour"]), minute, second), no_offset
    cells = parts.get("clock", parts.get("hour"))
    if cells is None:
        return None
    numbers = plain_numbers(pc.replace_substring(cells, ",", "."))
    bare = numbers[np.isfinite(numbers)]
    if conventions.bare_is_hours is None and bare.size:
        # 0 to 24 are also the first minutes of a day in HHMM, but then they do not come round again.
        repeats = bare.size > 25 or "hour" in parts
        conventions.bare_is_hours = bool((bare <= 24).mean() > 0.9 and repeats)
    if bare.size and bare.max() <= 1 and _matches(cells, r"^0[.,]\d{3}").any():
        return _day_fractions_s(cells), no_offset
    seconds, offsets = _clocks(cells, bool(conventions.bare_is_hours))
    if "hour" in parts and conventions.bare_is_hours:
        seconds = np.where(np.isfinite(numbers), _seconds(numbers, 0, 0), seconds)
    return seconds, offsets
