"""The sampled rows of files that look alike, as numbers in time order."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heliograph.schemas.clocks import step_text
from heliograph.schemas.errors import UnreadableFile
from heliograph.transforms.arrays import SECOND_US, Array, Ints
from heliograph.transforms.describing import words
from heliograph.transforms.describing.dialogue import CannotTell, Given, Note
from heliograph.transforms.describing.sample import Sample
from heliograph.transforms.describing.times import Parts, stamps_of
from heliograph.transforms.reading import numbers
from heliograph.transforms.reading.clock import detect_step
from heliograph.transforms.reading.dates import ORDER_TITLE, Undecided
from heliograph.transforms.reading.stamps import Stamps
from heliograph.transforms.reading.state import Conventions, Hints

# Far above all the others, such a value is a code.
CODE = r"99+(?:\.9+)?|888+(?:\.8+)?|327\d\d|65535"


@dataclass
class Series:
    sample: Sample
    """The file whose header stands for all."""
    written_us: Ints
    """UTC if the stamps carry their offset."""
    has_offset: bool
    has_clock: bool
    step_s: int
    hints: Hints
    values: dict[int, Array]
    codes: dict[int, set[str]]
    """By position: the texts that are not numbers."""

    def note(self) -> Note:
        first, last = (
            self.written_us[[0, -1]].astype("datetime64[us]").astype(f"datetime64[{'m' if self.has_clock else 'D'}]")
        )
        order = f", dates {ORDER_TITLE[self.hints.date_order]}" if self.hints.date_order else ""
        return Note("step", step_text(self.step_s), f"{len(self.written_us):,} rows sampled, {first} to {last}{order}")


def read_series(samples: Sequence[Sample], parts: Parts, given: Given) -> Series:
    stamped, order = _stamped(samples, parts, given.time_format)
    steps = [_step_s(stamps.take(stamps.valid)) for _, stamps in stamped]
    if not any(steps):
        raise CannotTell(
            "too few rows with a time to show the step; give more files, or check --time and --time-format"
        )
    # Where the step changes between files, the files that span most time speak.
    spans = {
        step: sum(len(one.day) * step for (_, one), own in zip(stamped, steps, strict=True) if own == step)
        for step in steps
    }
    step_s = max(spans, key=spans.__getitem__)
    stamped = [pair for pair, own in zip(stamped, steps, strict=True) if own in (step_s, 0)]

    valid = np.concatenate([stamps.valid for _, stamps in stamped])
    offset_s = np.concatenate([stamps.offset_s for _, stamps in stamped])[valid]
    written_us = np.concatenate([stamps.written_us for _, stamps in stamped])[valid]
    has_offset = bool(np.isfinite(offset_s).all())
    written_us, rows = np.unique(
        written_us - (offset_s.astype(np.int64) * SECOND_US if has_offset else 0), return_index=True
    )
    values, codes = {}, {}
    for place in set.intersection(*(set(sample.columns) for sample, _ in stamped)) - set(parts.values()):
        read = [_numbers(sample, place) for sample, _ in stamped]
        column = np.concatenate([one for one, _ in read])[valid][rows]
        if np.isfinite(column).any():
            values[place], codes[place] = column, set().union(*(texts for _, texts in read))
    has_clock = any(stamps.has_clock for _, stamps in stamped)
    hints = Hints(date_order=order, step_s=step_s)
    return Series(samples[0], written_us, has_offset, has_clock, step_s, hints, dict(sorted(values.items())), codes)


def _stamped(
    samples: Sequence[Sample], parts: Parts, pattern: str | None
) -> tuple[list[tuple[Sample, Stamps]], str | None]:
    """As in ingestion, a file that cannot settle day against month follows those that can."""
    stamped, undecided, orders = [], [], set()
    for sample in (sample for sample in samples if sample.columns):
        conventions = Conventions()
        try:
            stamped.append((sample, stamps_of(sample.columns, parts, pattern, conventions, Hints())))
            orders.add(conventions.date_order)
        except Undecided as error:
            undecided.append((sample, error))
    orders -= {None}
    if undecided and len(orders) != 1:
        raise undecided[0][1]
    hints = Hints(date_order=next(iter(orders), None))
    stamped += [(sample, stamps_of(sample.columns, parts, pattern, Conventions(), hints)) for sample, _ in undecided]
    return stamped, hints.date_order


def _step_s(stamps: Stamps) -> int:
    try:
        return detect_step(stamps, Conventions(), Hints()) if len(stamps.day) else 0
    except Undecided:
        return 0


def _numbers(sample: Sample, place: int) -> tuple[Array, set[str]]:
    cells = sample.columns[place]
    mark = numbers.decimal_evidence(cells[:: max(len(cells) // 500, 1)].to_pylist())
    try:
        values, unreadable = numbers.parse_numbers(cells, mark, "sunshine" in words.channel_ranks(sample.label(place)))
    except UnreadableFile:
        return np.full(len(cells), np.nan), set()
    values[np.isin(values, numbers.MISSING_NUMBERS)] = np.nan
    codes, highest = set(cells.filter(unreadable).unique().to_pylist()), np.unique(values[values > 0])[-4:]
    texts = [f"{value:.10g}" for value in highest]
    for place in range(1, len(highest)):
        if highest[place] > 2 * highest[place - 1] and all(re.fullmatch(CODE, text) for text in texts[place:]):
            values[values >= highest[place]] = np.nan
            codes.update(texts[place:])
    return values, codes
