"""Tables in which a time comes more than once: a row for each station, or for each quantity."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from heliograph.transforms.arrays import Ints, Mask
from heliograph.transforms.describing import words
from heliograph.transforms.describing.dialogue import Answer, Note, Question, answer
from heliograph.transforms.describing.given import Keys
from heliograph.transforms.describing.position import MOVED_DEG, headings_of, place_of, placings, position_columns
from heliograph.transforms.describing.sample import Cells, Sample
from heliograph.transforms.reading.labels import words_of
from heliograph.transforms.reading.numbers import is_among
from heliograph.transforms.reading.table import ACROSS
from heliograph.transforms.reading.weather_labels import named_weather
from heliograph.transforms.sun import Site

_MOST_ROWS = 200_000
_MOST_LISTED = 25
_NEARLY_ALL = 0.97


class RowKeys(NamedTuple):
    """The columns that tell rows of one time apart."""

    quantity: int | None
    others: list[int]
    """A station, mostly."""
    follow_one_another: bool


def texts_of(cells: pa.Array) -> list[str]:
    return [text for text in cells.unique().to_pylist() if text]


def is_text(cells: pa.Array) -> bool:
    return bool(pc.mean(pc.match_substring_regex(cells[:: max(len(cells) // 2000, 1)], r"^[^-+\d.,]")).as_py() > 0.9)


def row_keys(sample: Sample, cells: Cells, written_us: Ints, taken: Collection[int]) -> RowKeys:
    stride = slice(_MOST_ROWS)
    times = pd.factorize(written_us[stride])[0]
    most_repeats = int(np.bincount(times).max())
    codes = {}
    for place, column in ((place, column[stride]) for place, column in cells.items() if place not in taken):
        is_station = words.is_station(sample.name(place))
        # "Month" may stand above the rows' names, and mean the headings beside it.
        is_time = words.time_part(sample.name(place)) and not (ACROSS in cells and is_text(column))
        if is_station or (most_repeats > 1 and not is_time):
            coded = column.dictionary_encode()
            count = len(coded.dictionary)
            is_label = is_station or is_text(column) or count <= 2 * most_repeats
            if is_label and 1 < count <= len(times) / 3:
                codes[place] = np.asarray(coded.indices, np.int64)
    keys = _separating(times, codes, sample)
    if not keys:  # stations may follow one another without sharing a time
        keys = [place for place in codes if _is_station_name(sample, place, codes[place])][:1]
    quantities = [place for place in keys if _names_quantities(sample, place, cells[place])]
    return RowKeys(
        next(iter(quantities), None), [place for place in keys if place not in quantities[:1]], most_repeats == 1
    )


def _separating(times: Ints, codes: dict[int, Ints], sample: Sample) -> list[int]:
    """Return the fewest columns under which nearly every row has its time to itself."""
    keys, groups = list[int](), times
    while (distinct := groups.max() + 1) < _NEARLY_ALL * len(times) and codes.keys() - keys:
        refined = {place: pd.factorize(groups * (own.max() + 1) + own)[0] for place, own in codes.items()}
        counts = {place: int(own.max()) + 1 for place, own in refined.items()}
        good = [place for place in codes if counts[place] >= 0.99 * max(counts.values())]
        # A station's and a quantity's column say more than one code for both.
        named = [place for place in codes if _is_key(sample.name(place)) and counts[place] >= 1.5 * distinct]
        best = min(named or good, key=lambda place: (not words.is_station(sample.name(place)), place))
        if counts[best] < 1.03 * distinct:
            break
        keys.append(best)
        groups = refined[best]
    return keys


def _is_key(name: str) -> bool:
    return words.is_quantity(name) or (words.is_station(name) and len(words_of(name).split()) == 1)


def _is_station_name(sample: Sample, place: int, codes: Ints) -> bool:
    """Return whether the column names stations that follow one another, and is no station's pressure or height."""
    # A name that comes once or twice is a slip.
    is_steady = np.count_nonzero(np.diff(codes)) == codes.max() and np.count_nonzero(np.bincount(codes) > 2) > 1
    name = words_of(sample.name(place))
    is_bare = all(
        words.is_station(word) or word in ("id", "no", "name", "code", "number", "num") for word in name.split()
    )
    return bool(is_steady and is_bare and words.is_station(name))


def _names_quantities(sample: Sample, place: int, cells: pa.Array) -> bool:
    has_named_column = any(words.named_channels(heading) for heading in sample.headings)
    is_station = words.is_station(sample.name(place))
    return (
        not is_station
        and not has_named_column
        and (
            words.is_quantity(sample.name(place))
            or any(words.named_channels(text) or named_weather(text) for text in texts_of(cells))
        )
    )


def pick_station(sample: Sample, cells: Cells, keys: RowKeys, site: Site) -> tuple[Keys, Note]:
    """Return the one station that lies at the position, or that measures radiation. Else the user is asked."""
    place = keys.others[0]
    names = texts_of(cells[place])
    live, why = _at_position(sample, cells, place, site), "the only one at this position"
    if len(live) != 1:
        measuring = texts_of(cells[place].filter(_has_radiation(sample, cells, keys.quantity)))
        live = [name for name in measuring if name in live] or measuring
        why = "the only one with radiation or sunshine"
    reference, shown = sample.reference(place), sample.shown(place)
    if len(live) == 1:
        note = Note("rows", f'those where {shown} is "{live[0]}"', f"of {len(names)}, {why}")
        return {"column": reference, "values": live}, note
    live = live or names
    answers = [
        answer(_described(cells, place, name), "--keep-if", f"{reference}={name}") for name in live[:_MOST_LISTED]
    ]
    if len(live) > _MOST_LISTED:
        answers.append(answer(f"one of {len(live) - _MOST_LISTED} more", "--keep-if", f"{reference}=VALUE", "VALUE"))
    if keys.follow_one_another:
        flags = tuple(flag for one in answers for flag in one.flags)
        answers += [Answer("all: they are one station under several names", flags)] * (len(live) <= _MOST_LISTED)
    raise Question(f"it holds {len(names)} stations or series, told apart by {shown}; choose one", answers)


def _has_radiation(sample: Sample, cells: Cells, quantity: int | None) -> Mask:
    """Return which rows are named as radiation or sunshine, or have a positive number in a column that is."""
    if quantity is not None:
        return is_among(cells[quantity], [text for text in texts_of(cells[quantity]) if words.named_channels(text)])
    named = [own for at, own in cells.items() if at >= 0 and words.named_channels(sample.headings[at])]
    return np.asarray(
        np.any([pc.match_substring_regex(own, r"^[\d.,]*[1-9]") for own in named or cells.values()], axis=0)
    )


def _at_position(sample: Sample, cells: Cells, place: int, site: Site) -> list[str]:
    """Return the stations whose last row puts them at the site."""
    last_rows = {name: row for row, name in enumerate(cells[place].to_pylist())} if position_columns(sample) else {}
    rows = [{at: own[row].as_py() for at, own in cells.items()} for row in last_rows.values()]
    places = (place_of(one.keys) for one in placings(headings_of(sample), rows))
    return [
        name for name, own in zip(last_rows, places, strict=True) if own and np.allclose(own, site[:2], 0, MOVED_DEG)
    ]


def _described(cells: Cells, place: int, name: str) -> str:
    rows = pc.equal(cells[place], name)
    beside: Sequence[pa.Array] = [cells[other] for other in (place + 1, place - 1) if other in cells]
    titles = [own[0] for column in beside if is_text(column) and len(own := texts_of(column.filter(rows))) == 1]
    return ", ".join([name, *titles[:1], f"{pc.sum(rows).as_py():,} rows"])
