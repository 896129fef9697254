"""From records, which may overlap, to one row for each interval."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from heliograph.schemas.channels import CHANNELS, DERIVED_BIT, PLANE_PREFIX
from heliograph.schemas.weather import WEATHER
from heliograph.transforms.arrays import Ints, Mask
from heliograph.transforms.frames import Columns, columns_where, frame_of, placed, row_count
from heliograph.transforms.reading.precedence import STRUCK_OUT, Precedence, Ranks, are_taken_back, without_replaced

KEY = ["start_us", "step_s"]
_PROVENANCE = ("source", "document", "line", "counts", "derived")
WEATHER_ONLY = "is_weather_only"
"""Marks the records of a source without radiation or sunshine. They add no row to those tables."""


class Merged(NamedTuple):
    records: Columns
    """Those that no later issue of their file replaces, with `kept`: false for a merged duplicate."""
    rows: Columns
    """In time order: the key, the channels, `CHANNEL_derived`, and `CHANNEL_conflict` where rows disagree."""
    weather: Columns
    """In time order: the key and the weather channels that any record has."""


def radiation_columns(names: Iterable[str]) -> list[str]:
    return sorted(name for name in names if name in CHANNELS or name.startswith(PLANE_PREFIX))


def weather_columns(names: Collection[str]) -> list[str]:
    return [name for name in WEATHER if name in names]


def is_weather_only(records: Columns) -> Mask:
    return np.asarray(records[WEATHER_ONLY] == 1) if WEATHER_ONLY in records else np.zeros(row_count(records), bool)


def _has_value(records: Columns, names: Iterable[str]) -> Mask:
    is_blank = np.ones(row_count(records), bool)
    for name in names:
        is_blank &= np.isnan(records[name])
    return ~is_blank


def is_reading(records: Columns) -> Mask:
    """Weather that goes on beside a dead pyranometer must not hide its silence."""
    has_radiation, has_weather = (_has_value(records, names(records)) for names in (radiation_columns, weather_columns))
    return has_radiation | (has_weather & is_weather_only(records))


def without_repeats(records: Columns) -> Columns:
    """Of one document's records that say just the same, only the last: the others could never win a merge."""
    steps_back = np.diff(records["start_us"]) <= 0
    if not (steps_back & (np.diff(records["source"]) == 0)).any():
        return records
    # The last line may be unfinished, and read again as another. So it stands in for none.
    marked = frame_of(records | {"line": records["line"] == records["line"].max()})
    return columns_where(records, ~marked.duplicated(keep="last").to_numpy())


def merge(records: Columns, precedence: Precedence) -> Merged:
    """Return one row for each interval. A blank never beats a value.

    Among values a whole line beats one that may be cut. Then the last source wins, then the line that stayed longest
    in its file, then the last file by name, then the last line.
    """
    channels = [*dict.fromkeys([*CHANNELS, *radiation_columns(records)]), *weather_columns(records)]
    count = row_count(records)
    marks = {WEATHER_ONLY: is_weather_only(records)} if WEATHER_ONLY in records else {}
    marks |= {STRUCK_OUT: records[STRUCK_OUT]} if STRUCK_OUT in records else {}
    values = {name: records[name] if name in records else np.full(count, np.nan) for name in channels}
    records = {name: records[name] for name in (*KEY, *_PROVENANCE)} | values | marks
    if (np.diff(records["start_us"]) <= 0).any():
        return _merge_overlapping(*_strongest_first(records, channels, precedence), channels)
    rows = {name: records[name] for name in (*KEY, *channels)}
    for name in CHANNELS:
        rows[f"{name}_conflict"], rows[f"{name}_derived"] = np.zeros(count, bool), _is_derived(records, name)
    return _apart(records | {"kept": np.ones(count, bool)}, rows, ~is_weather_only(records))


def _strongest_first(records: Columns, channels: list[str], precedence: Precedence) -> tuple[Columns, Ranks]:
    """Return those that no later issue replaces: by interval, and within one from the strongest to the weakest."""
    records, ranks = without_replaced(records, precedence.ranks(records), channels)
    strengths = (
        ranks.is_whole,
        ranks.source_group,
        _has_value(records, channels),
        ranks.turn,
        records["source"],
        ranks.path_rank,
        records["document"],
        records["line"],
    )
    ties = [-strength.astype(np.int64) for strength in reversed(strengths)]
    order = np.lexsort((*ties, records["step_s"], records["start_us"]))
    return {name: values[order] for name, values in records.items()}, ranks.take(order)


def _merge_overlapping(records: Columns, ranks: Ranks, channels: list[str]) -> Merged:
    def is_new(name: str) -> Mask:
        return np.append(True, records[name][1:] != records[name][:-1])

    leads = is_new("start_us") | is_new("step_s")
    group, count = np.cumsum(leads) - 1, int(np.count_nonzero(leads))
    rows = {name: records[name][leads] for name in KEY}
    kept = ~_has_value(records, channels) & (leads | is_new("source"))
    for name in channels:
        values = np.where(are_taken_back(records, ranks, group, name), np.nan, records[name])
        winners = _first_in_group(group, ~np.isnan(values))
        kept[winners] = True
        rows[name] = placed(values[winners], group[winners], count)
        if name in CHANNELS:
            differs = ~np.isnan(values) & ~np.isclose(values, rows[name][group], rtol=1e-6, atol=1e-9)
            rows[f"{name}_conflict"] = np.bincount(group, differs & _are_rivals(ranks, winners, group), count) > 0
            rows[f"{name}_derived"] = np.bincount(group[winners], _is_derived(records, name)[winners], count) > 0
    return _apart(records | {"kept": kept}, rows, np.bincount(group, ~is_weather_only(records)) > 0)


def _are_rivals(ranks: Ranks, winners: Ints, group: Ints) -> Mask:
    """Return which records can conflict with their interval's winner: not a cut line, nor one that it has succeeded."""
    winner = np.zeros(group[-1] + 1, np.int64)
    winner[group[winners]] = winners
    winning = ranks.take(winner[group])
    is_as_recent = (ranks.turn == winning.turn) & (ranks.has_yielded <= winning.has_yielded)
    return np.asarray(ranks.is_whole & (is_as_recent | (ranks.source_group != winning.source_group)))


def _apart(records: Columns, rows: Columns, is_of_radiation: Mask) -> Merged:
    weather = weather_columns(rows)
    radiation = {name: values for name, values in rows.items() if name not in weather}
    return Merged(records, columns_where(radiation, is_of_radiation), {name: rows[name] for name in (*KEY, *weather)})


def _is_derived(records: Columns, channel: str) -> Mask:
    return np.asarray((records["derived"] & DERIVED_BIT[channel] > 0) & ~np.isnan(records[channel]))


def _first_in_group(group: Ints, eligible: Mask) -> Ints:
    places = np.flatnonzero(eligible)
    return places[np.diff(group[places], prepend=-1) > 0]
