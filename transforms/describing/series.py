"""The sampled rows of files that look alike, as numbers in time order."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from heliograph.schemas.clocks import step_seconds, step_text
from heliograph.schemas.errors import UnreadableFile
from heliograph.schemas.sections import Period
from heliograph.schemas.units import HOUR_S
from heliograph.transforms.arrays import DAY_US, SECOND_US, Array, Ints, Mask, period_us
from heliograph.transforms.describing import rows, words
from heliograph.transforms.describing.dialogue import NoRecord, Note, Question, answer
from heliograph.transforms.describing.given import Given, Keys
from heliograph.transforms.describing.sample import Cells, Sample
from heliograph.transforms.describing.times import TimeColumns, pattern_for
from heliograph.transforms.reading import numbers
from heliograph.transforms.reading.clock import detect_step
from heliograph.transforms.reading.dates import ORDER_TITLE, Undecided
from heliograph.transforms.reading.labels import radiation_unit, words_of
from heliograph.transforms.reading.layout import ColumnRef
from heliograph.transforms.reading.stamps import Stamps
from heliograph.transforms.reading.state import Conventions, Hints
from heliograph.transforms.reading.table import ACROSS
from heliograph.transforms.reading.weather_labels import Named, named_weather

# Far above all the others, such a value is a code.
CODE = r"9+(?:\.9+)?|888+(?:\.8+)?|[67]999|327\d\d|65535"
_MOST_QUANTITIES, _MOST_CODES = 200, 6
_LEAST_SWAPS, _LEAST_DRY_SPELLS = 8, 5
_LEAST_EVEN_SHARE, _LONGEST_HOLD_S = 0.5, 3 * HOUR_S


@dataclass(frozen=True, eq=False)
class Column:
    """One series of values: a column, or the rows of one quantity in it."""

    place: int
    reference: ColumnRef
    """How the project file names it."""
    shown: str
    heading: str
    """What the header says of it."""
    label: str
    """With what a legend, the title or the file's name adds."""
    values: Array
    codes: frozenset[str]
    """The texts that stand in place of numbers."""
    cell: str
    """One to quote."""
    unit_cell: str
    """What the file's row of units has for it."""
    weather: dict[str, Named]
    """The weather channels that its name may mean."""
    zero_code: str | None
    """The dash or blank that stands for 0."""
    keep_if: Keys | None = None


class Stamped(NamedTuple):
    """The rows that have a time, in the files' order."""

    cells: Cells
    written_us: Ints
    """UTC if the stamps carry their offset."""
    sample_number: Ints
    has_offset: bool
    has_clock: bool
    counts_to_24: bool
    """Midnight is written as the end of the old day."""
    hints: Hints


@dataclass(frozen=True)
class Series:
    sample: Sample
    """The file whose header stands for all."""
    time: TimeColumns
    stamped: Stamped
    written_us: Ints
    step_s: int
    columns: list[Column]
    hold_s: int = 0
    """If the rows came at uneven times: how long a value may hold. The series is then sampled from them."""

    def on_regular_steps(self, given: Given) -> "Series":
        """Return the series itself, unless its rows come at uneven times."""
        gaps_s, told = np.diff(self.written_us) / SECOND_US, given.keys.get("hold")
        usual_s = np.median(gaps_s) if gaps_s.size else HOUR_S
        is_uneven = np.mean(np.abs(gaps_s / usual_s - 1) < 0.1) < _LEAST_EVEN_SHARE if usual_s < HOUR_S / 2 else False
        if not told and (not is_uneven or "step" in given.keys):
            return self
        step_s = step_seconds(given.keys.get("step", "10min" if usual_s <= 600 else "30min"))
        # Longer gaps are nights, or the logger's outages.
        hold_s = min(3 * np.quantile(gaps_s[gaps_s <= max(_LONGEST_HOLD_S, usual_s)], 0.995), _LONGEST_HOLD_S)
        hold_s = step_seconds(told) if told else math.ceil(hold_s / step_s) * step_s
        step_us = step_s * SECOND_US
        days_us = np.unique(self.written_us // DAY_US) * DAY_US
        starts_us = (days_us[:, None] + np.arange(0, DAY_US, step_us)).ravel()
        row = np.searchsorted(self.written_us, starts_us + step_us // 2) - 1
        has_expired = starts_us + step_us // 2 - self.written_us[row] > hold_s * SECOND_US
        columns = [
            replace(one, values=np.where((row < 0) | (has_expired & (one.values[row] > 0)), np.nan, one.values[row]))
            for one in self.columns
        ]
        return replace(self, written_us=starts_us, step_s=step_s, columns=columns, hold_s=hold_s)

    def where(self, kept: Mask) -> "Series":
        columns = [replace(column, values=column.values[kept]) for column in self.columns]
        return replace(self, written_us=self.written_us[kept], columns=columns)

    def within(self, keys: Keys) -> "Series":
        period = Period.model_validate({key: keys[key] for key in ("from", "until") if key in keys})
        first_us, end_us = period_us(period)
        kept = (self.written_us >= first_us) & (self.written_us < end_us)
        if not kept.any():
            raise Question("no row lies between `from` and `until`")
        return self.where(kept)

    def note(self) -> Note:
        if self.time.is_long_term:
            return Note("step", "long-term monthly means", "no year is given; if they are of one, --set year=YEAR")
        precision = "m" if self.stamped.has_clock else "D"
        first, last = self.written_us[[0, -1]].astype("datetime64[us]").astype(f"datetime64[{precision}]")
        order = self.stamped.hints.date_order
        seen = f"{len(self.written_us):,} rows sampled, {first} to {last}"
        if self.hold_s:
            seen = f"rows come at uneven times; each value holds until the next, for {step_text(self.hold_s)} at most"
        return Note("step", step_text(self.step_s), f"{seen}, dates {ORDER_TITLE[order]}" if order else seen)


def stamp_rows(samples: Sequence[Sample], time: TimeColumns, given: Given) -> Stamped:
    tables = [time.lengthened(sample) for sample in samples if sample.columns]
    if not tables:
        raise Question("no row passes --keep-if") if given.picks else NoRecord("it has no rows yet")
    all_stamps, order = _stamps(tables, time)
    for stamps in all_stamps:
        _refuse_swapped_dates(stamps)
    steps_s = [_step_s(stamps.take(stamps.valid)) for stamps in all_stamps]
    if not any(steps_s):
        cells = " ".join(tables[0][place][0].as_py() for place in time.parts.values())
        other_form = answer("the dates have a form like %d/%m/%Y", "--time-format", "PATTERN", "PATTERN")
        raise Question(f'too few rows have a readable time to show the step; the first has "{cells}"', [other_form])
    # Where the step changes between files, the files that span most time speak.
    spans_s = dict.fromkeys(steps_s, 0)
    for stamps, step_s in zip(all_stamps, steps_s, strict=True):
        spans_s[step_s] += len(stamps.day) * step_s
    step_s = max(spans_s, key=spans_s.__getitem__)
    own = [stamps.written_us[stamps.valid] for stamps in all_stamps]
    usual = [(one.min(), one.max()) for one, step in zip(own, steps_s, strict=True) if step == step_s]
    # A logger's table of days beside its table of hours is no change of step.
    kept = [
        number
        for number, (one, step) in enumerate(zip(own, steps_s, strict=True))
        if step in (step_s, 0) or not any(first < np.median(one) < last for first, last in usual)
    ]
    valid = np.concatenate([all_stamps[number].valid for number in kept])
    offset_s = np.concatenate([all_stamps[number].offset_s for number in kept])[valid]
    has_offset = bool(np.isfinite(offset_s).all()) and not given.keys.get("ignore_offset")
    places = sorted(set.intersection(*(set(tables[number]) for number in kept)))
    return Stamped(
        {place: _where(pa.concat_arrays([tables[number][place] for number in kept]), valid) for place in places},
        np.concatenate([own[number] for number in kept]) - (offset_s.astype(np.int64) * SECOND_US if has_offset else 0),
        np.repeat(kept, [len(own[number]) for number in kept]),
        has_offset,
        any(stamps.has_clock for stamps in all_stamps),
        any((stamps.clock_s == 86_400).any() for stamps in all_stamps),
        Hints(date_order=order, step_s=step_s),
    )


def _refuse_swapped_dates(stamps: Stamps) -> None:
    """Refuse dates that are in order only with day and month swapped up to the 12th, as a spreadsheet leaves them."""
    days = pd.unique(stamps.day[stamps.valid]).astype("datetime64[D]")
    written = pd.DatetimeIndex(days).to_series()
    swapped = pd.to_datetime(written.dt.strftime("%Y-%d-%m"), format="%Y-%m-%d", errors="coerce").fillna(written)
    jumps, jumps_if_swapped = ((one.diff().abs() > pd.Timedelta(days=20)).sum() for one in (written, swapped))
    if jumps >= _LEAST_SWAPS and jumps_if_swapped < jumps / 4 and (written.dt.day > 12).any():
        first = written[written != swapped].iloc[0]
        raise Question(f"up to the 12th, day and month are swapped, as in {first:%Y-%m-%d}; export the file anew")


def _where(cells: pa.Array, rows: Mask) -> pa.Array:
    return cells if rows.all() else cells.filter(rows)


def _stamps(tables: Sequence[Cells], time: TimeColumns) -> tuple[list[Stamps], str | None]:
    """Return each table's stamps, and the dates' order.

    As in ingestion, files that cannot settle it follow the rest.
    """
    settled, orders = {}, set()
    for number, table in enumerate(tables):
        conventions = Conventions()
        try:
            settled[number] = time.stamps(table, conventions, Hints())
            orders |= {conventions.date_order} - {None}
        except Undecided as error:
            doubt = _order_question(error, table[time.parts["date"]])
    if len(settled) < len(tables) and len(orders) != 1:
        raise doubt
    hints = Hints(date_order=min(orders, default=None, key=str))
    all_stamps = [
        settled.get(number) or time.stamps(table, Conventions(), hints) for number, table in enumerate(tables)
    ]
    return all_stamps, hints.date_order


def _order_question(error: Undecided, cells: pa.Array) -> Question:
    cause, cell = error.problem.cause, cells[len(cells) // 2].as_py()
    patterns = {title: pattern_for(cell, order) for order, title in ORDER_TITLE.items() if order in error.orders}
    answers = [answer(title, "--time-format", pattern) for title, pattern in patterns.items() if pattern]
    return Question(cause, answers or [answer("in a form like %d/%m/%Y", "--time-format", "PATTERN", "PATTERN")])


def _step_s(stamps: Stamps) -> int:
    try:
        return detect_step(stamps, Conventions(), Hints()) if len(stamps.day) else 0
    except Undecided:
        return 0


def read_series(sample: Sample, time: TimeColumns, stamped: Stamped, quantity: int | None, given: Given) -> Series:
    written_us, slot = np.unique(stamped.written_us, return_inverse=True)
    columns, found = [], list(_columns(sample, time, stamped.cells, quantity, given))
    has_radiation = any(words.named_channels(column.label) for column, _ in found)
    for column, own_rows in found:
        values = np.full(len(written_us), np.nan)
        known = ~np.isnan(column.values)
        values[slot[own_rows][known]] = column.values[known]
        columns.append(replace(column, values=values))
        if words.named_channels(column.label) if has_radiation else column.weather:
            _refuse_rival_files(column, values[slot[own_rows]], stamped, Question if has_radiation else NoRecord)
    return Series(sample, time, stamped, written_us, stamped.hints.step_s or 0, columns)


def _refuse_rival_files(column: Column, merged: Array, stamped: Stamped, refusal: type[Question]) -> None:
    """Refuse files that give different values for the same times. Overlapping downloads would agree."""
    lit = column.values > 0
    if np.ptp(stamped.sample_number) and lit.sum() > 20:
        differing = np.mean(~np.isclose(column.values[lit], merged[lit], rtol=0.01))
        if differing > 0.25:
            raise refusal(
                f"the files or sheets give different values of {column.shown} for the same times, as several "
                "stations would; name only this station's, like book.xlsx/SHEET"
            )


def _columns(
    sample: Sample, time: TimeColumns, cells: Cells, quantity: int | None, given: Given
) -> Iterator[tuple[Column, Mask | slice]]:
    places = [place for place in cells if place not in (*time.parts.values(), ACROSS)]
    texts = [place for place in places if rows.is_text(cells[place])]
    places = list(time.runs) or places
    if quantity is None:
        filled = [place for place in places if place not in texts and _varies(cells[place], 2)]
        constants = [own[0] for place in texts if len(own := rows.texts_of(cells[place])) == 1]
        has_global = any("ghi" in words.named_channels(one) for one in sample.headings)
        # With a column for each station, only the title tells what they all hold.
        titled = [name for title in sample.titles for name, is_sure in words.named_channels(title).items() if is_sure]
        is_by_station = titled and not any(words.named_channels(one) or named_weather(one) for one in sample.headings)
        for place in places:
            heading = _stem(sample, time, place)
            is_plain = words.is_plain_value(heading) or words.is_anonymous(heading)
            label = f"{heading} {sample.legend(place)}".strip()
            if words.is_plain_value(heading) or (is_plain and filled == [place]) or (is_by_station and place in filled):
                label = " ".join([label, *_telling([*constants, *sample.titles])])
            elif (
                words.is_measured(heading) and " " not in words_of(heading) and has_global and place in filled
            ):  # beside a model's
                label = f"{label} radiation"
            shown = f"the columns from {sample.shown(place)} on" if time.across else sample.shown(place)
            yield _column(sample, place, shown, heading or label, label, cells[place], given), slice(None)
        return
    numeric = [place for place in places if place not in texts and _varies(cells[place], 5)]
    plain = [place for place in numeric if words.is_plain_value(sample.name(place))]
    for name in rows.texts_of(cells[quantity])[:_MOST_QUANTITIES]:
        own_rows = np.asarray(pc.equal(cells[quantity], name))
        beside = [rows.texts_of(cells[place].filter(own_rows)) for place in texts if place != quantity]
        label = " ".join([name, *_telling([own[0] for own in beside if len(own) == 1])])
        for place in plain or numeric:
            shown = f'{sample.shown(place)} where {sample.shown(quantity)} is "{name}"'
            # The unit may stand above the values, if they all share it.
            is_unit_above = words.states_unit(sample.headings[place]) and not words.states_unit(label)
            with_unit = f"{label} {sample.headings[place]}" if is_unit_above else label
            column = _column(sample, place, shown, with_unit, with_unit, cells[place].filter(own_rows), given)
            yield replace(column, keep_if={"column": sample.reference(quantity), "values": [name]}), own_rows


def _varies(cells: pa.Array, beyond: int) -> bool:
    """Return whether it has more distinct cells than that. Mostly the first few tell."""
    return len(cells[:1000].unique()) > beyond or len(cells.unique()) > beyond


def _stem(sample: Sample, time: TimeColumns, place: int) -> str:
    """Return a column's heading, less the month or number that only gives its time."""
    if not time.across:
        return sample.headings[place]
    first, second = (re.findall(r"[^\W\d_]+|\d+|.", sample.headings[at]) for at in list(time.runs[place].values())[:2])
    return "".join(token for token in first if token in second and not token.isdigit()).strip(" _:-hH")


def _telling(texts: Sequence[str]) -> list[str]:
    """Return the first that names a channel, and the first that states a unit."""
    named = [text for text in texts if words.named_channels(text)]
    named.sort(key=lambda text: not any(words.named_channels(text).values()))
    with_unit = sorted(filter(words.states_unit, texts), key=lambda text: not radiation_unit(text))
    return list(dict.fromkeys([*named[:1], *with_unit[:1]]))


def _column(sample: Sample, place: int, shown: str, heading: str, label: str, cells: pa.Array, given: Given) -> Column:
    some = [cell for cell in cells[:: max(len(cells) // 500, 1)].to_pylist() if cell]
    mark = given.keys.get("decimal") or numbers.decimal_evidence(some)
    unit = next(filter(None, map(numbers.unit_after, some)), None)
    if unit:
        heading, label = (f"{text} ({unit})" for text in (heading, label))
    is_duration = "sunshine" in words.named_channels(label)
    try:
        values, unreadable = numbers.parse_numbers(cells, mark, unit.name if unit else "h" if is_duration else None)
    except UnreadableFile:  # a comma that may be decimal; the trial asks, if the column is wanted
        values, unreadable = numbers.parse_numbers(cells, ".")
    told = given.keys.get("missing", [])
    is_missing = numbers.is_code(cells, values, list(map(str, told if isinstance(told, list) else [told])))
    values[is_missing | np.isin(values, numbers.MISSING_NUMBERS)] = np.nan
    codes = set(cells.filter(unreadable & ~is_missing).unique().to_pylist()) | _numeric_codes(values)
    values[np.isin(values, [float(code) for code in codes if re.fullmatch(rf"-?(?:{CODE})", code)])] = np.nan
    names = named_weather(words.without_family_name(heading, sample.headings), label.removeprefix(heading))
    is_other = any(words.named_channels(label).values()) or words.is_flag(heading)
    weather = {} if is_other else {one.channel: one for one in names}
    zero_code = _code_for_zero(cells, values, "rain" in weather) if is_duration or "rain" in weather else None
    if zero_code is not None:
        values[np.asarray(pc.equal(cells, zero_code))] = 0
    known = np.flatnonzero(~np.isnan(values))
    cell = cells[known[np.argmax(values[known])]].as_py() if known.size else next(iter(some), "")
    # A header may come again among the rows, and a cell with a digit may be a spoilt reading.
    codes = {code for code in codes if re.fullmatch(rf"\D{{1,12}}|-?(?:{CODE})", code)}
    codes -= {word for word in heading.split() if len(word) > 1}
    usable_codes = frozenset(codes if len(codes) <= _MOST_CODES else ())
    unit_cell = "".join(sample.layout.unit_row[place : place + 1])
    reference = sample.reference(place)
    return Column(
        place, reference, shown, heading, label, values, usable_codes, cell[:30], unit_cell, weather, zero_code
    )


def _code_for_zero(cells: pa.Array, values: Array, is_rain: bool) -> str | None:
    """Return the dash, or for rain the blank, that means none: it comes and goes in place of the values' zeros."""
    for pattern in (r"^[-–—]+$", r"^$")[: 1 + is_rain]:
        is_code = np.asarray(pc.match_substring_regex(cells, pattern))
        spells = np.diff(np.flatnonzero(np.diff(is_code, prepend=False, append=False)))[::2]
        if len(spells) < _LEAST_DRY_SPELLS or spells.max() > len(cells) / 4 or np.isnan(values).all():
            continue
        # Beside a code for no rain, 0.0 may stand for a trace.
        stands_for_dry = is_code.mean() > 0.4 and np.sum(values == 0) < np.sum(values > 0)
        if stands_for_dry if is_rain else 0 < np.nanmin(values) < 0.05 * np.nanmax(values):
            return str(cells[int(is_code.argmax())])
    return None


def _numeric_codes(values: Array) -> set[str]:
    """Return the nines and the like that lie far above or below all other values."""
    codes: set[str] = set()
    for sign in (1, -1):
        extremes = np.unique(sign * values[sign * values > 0])[-4:]
        texts = [f"{value:.10g}" for value in extremes]
        for place in range(sign > 0, len(extremes)):
            stands_apart = not place or extremes[place] > 2 * extremes[place - 1]
            # A lone 9 may be a real maximum, but hardly a minimum.
            is_telling = sign < 0 or extremes[place] > 90
            if stands_apart and is_telling and all(re.fullmatch(CODE, text) for text in texts[place:]):
                codes.update(text if sign > 0 else f"-{text}" for text in texts[place:])
    return codes
