"""From records, which may overlap, to one row for each interval."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from heliograph.schemas.channels import CHANNELS, DERIVED_BIT
from heliograph.schemas.series import Series, series_in
from heliograph.transforms.arrays import Array, Ints, Mask
from heliograph.transforms.frames import Columns, columns_where, frame_of, row_count
from heliograph.transforms.reading.precedence import STRUCK_OUT, Precedence, Ranks, are_taken_back, without_replaced

WEATHER_ONLY = "is_weather_only"
"""Marks the records of a source without radiation or sunshine. They add no row to those tables."""
INTERVAL_COLUMNS = ("start_us", "step_s", WEATHER_ONLY)
_PROVENANCE = ("source", "document", "line", "counts", "derived", STRUCK_OUT)


class Merged(NamedTuple):
    records: Columns
    """Those that no later issue of their file replaces, with `kept`: false for a merged duplicate."""
    rows: Columns
    """One for each interval, in time order. Beside `INTERVAL_COLUMNS`, each series has these under its key:

    KEY                     its values; every one of `CHANNELS` has a series, if only a blank one
    document:KEY, line:KEY  where the value stands; for a blank, where the interval's strongest record does
    derived:KEY             whether its source computed it from another channel
    conflict:KEY            whether another record gives another value
    """


def radiation_columns(names: Iterable[str]) -> list[str]:
    """Return the keys of the series of radiation and sunshine."""
    return [series.key for series in series_in(names) if not series.is_weather]


def weather_columns(names: Iterable[str]) -> list[str]:
    """Return the keys of the series of weather."""
    return [series.key for series in series_in(names) if series.is_weather]


def is_weather_only(records: Columns) -> Mask:
    return np.asarray(records[WEATHER_ONLY] == 1) if WEATHER_ONLY in records else np.zeros(row_count(records), bool)


def _has_value(records: Columns, names: Iterable[str]) -> Mask:
    is_blank = np.ones(row_count(records), bool)
    for name in names:
        is_blank &= np.isnan(records[name])
    return ~is_blank


def is_reading(records: Columns) -> Mask:
    """Return which records show that their source is alive. Weather beside a dead pyranometer does not."""
    has_radiation, has_weather = (_has_value(records, names(records)) for names in (radiation_columns, weather_columns))
    return has_radiation | (has_weather & is_weather_only(records))


def without_repeats(records: Columns) -> Columns:
    """Return one document's records less those that a later one repeats exactly, which could never win a merge."""
    steps_back = np.diff(records["start_us"]) <= 0
    if not (steps_back & (np.diff(records["source"]) == 0)).any():
        return records
    # The last line may be unfinished, and read again as another. So it stands in for none.
    marked = frame_of(records | {"line": records["line"] == records["line"].max()})
    return columns_where(records, ~marked.duplicated(keep="last").to_numpy())


def merge(records: Columns, precedence: Precedence) -> Merged:
    """Return one row for each interval, with the series side by side. A blank never beats a value.

    Among values a whole line beats one that may be cut. Then the last source wins, then the line that stayed longest
    in its file, then the last file by name, then the last line.
    """
    count = row_count(records)
    records = {name: np.full(count, np.nan) for name in CHANNELS if name not in records} | records
    all_series = series_in(records)
    keys = [series.key for series in all_series]
    marks = {WEATHER_ONLY: is_weather_only(records)} if WEATHER_ONLY in records else {}
    records = {name: records[name] for name in (*INTERVAL_COLUMNS, *_PROVENANCE, *keys) if name in records} | marks
    if (np.diff(records["start_us"]) <= 0).any():
        return _merge_overlapping(*_strongest_first(records, keys, precedence), all_series)
    rows = {name: records[name] for name in INTERVAL_COLUMNS if name in records}
    for series in all_series:
        rows |= _series_columns(series, records[series.key], records, np.zeros(count, bool))
    return Merged(records | {"kept": np.ones(count, bool)}, rows)


def _series_columns(series: Series, values: Array, winners: Columns, has_conflict: Mask) -> Columns:
    """Return a series' columns in the merged rows. `winners` are the records that gave its values."""
    is_derived = winners["derived"] & DERIVED_BIT.get(series.quantity, 0) > 0
    return {
        series.key: values,
        f"document:{series.key}": winners["document"],
        f"line:{series.key}": winners["line"],
        f"derived:{series.key}": is_derived & ~np.isnan(values),
        f"conflict:{series.key}": has_conflict,
    }


def _strongest_first(records: Columns, keys: list[str], precedence: Precedence) -> tuple[Columns, Ranks]:
    """Return those that no later issue replaces: by interval, and within one from the strongest to the weakest."""
    records, ranks = without_replaced(records, precedence.ranks(records), keys)
    strengths = (
        ranks.is_whole,
        ranks.source_group,
        _has_value(records, keys),
        ranks.turn,
        records["source"],
        ranks.path_rank,
        records["document"],
        records["line"],
    )
    ties = [-strength.astype(np.int64) for strength in reversed(strengths)]
    order = np.lexsort((*ties, records["step_s"], records["start_us"]))
    return {name: values[order] for name, values in records.items()}, ranks.take(order)


def _merge_overlapping(records: Columns, ranks: Ranks, all_series: list[Series]) -> Merged:
    def is_new(name: str) -> Mask:
        return np.append(True, records[name][1:] != records[name][:-1])

    leads = is_new("start_us") | is_new("step_s")
    interval = np.cumsum(leads) - 1
    rows = {name: records[name][leads] for name in ("start_us", "step_s")}
    rows[WEATHER_ONLY] = np.bincount(interval, ~is_weather_only(records)) == 0
    kept = ~_has_value(records, (series.key for series in all_series)) & (leads | is_new("source"))
    for series in all_series:
        values = np.where(are_taken_back(records, ranks, interval, series.key), np.nan, records[series.key])
        filled = np.flatnonzero(~np.isnan(values))
        first_filled = filled[np.diff(interval[filled], prepend=-1) > 0]
        kept[first_filled] = True
        winner = np.flatnonzero(leads)
        winner[interval[first_filled]] = first_filled
        differs = ~np.isnan(values) & ~np.isclose(values, values[winner][interval], rtol=1e-6, atol=1e-9)
        has_conflict = np.bincount(interval, differs & _are_rivals(ranks, winner[interval])) > 0
        winners = {name: records[name][winner] for name in ("document", "line", "derived")}
        rows |= _series_columns(series, values[winner], winners, has_conflict)
    return Merged(records | {"kept": kept}, rows)


def _are_rivals(ranks: Ranks, winner: Ints) -> Mask:
    """Return which records can conflict with their interval's winner: not a cut line, nor one that it has succeeded."""
    winning = ranks.take(winner)
    is_as_recent = (ranks.turn == winning.turn) & (ranks.has_yielded <= winning.has_yielded)
    return np.asarray(ranks.is_whole & (is_as_recent | (ranks.source_group != winning.source_group)))
