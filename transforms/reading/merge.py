"""From records, which may overlap, to one row for each interval."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliograph.schemas.channels import CHANNELS, DERIVED_BIT, PLANE_PREFIX
from heliograph.schemas.weather import WEATHER
from heliograph.transforms.arrays import Ints, Mask

KEY = ["start_us", "step_s"]
WEATHER_ONLY = "is_weather_only"
"""Marks the records of a source without radiation or sunshine. They add no row to those tables."""


class Precedence(NamedTuple):
    """Where a document stands among a station's. The highest wins."""

    path_rank: int
    version: int


class Merged(NamedTuple):
    records: pd.DataFrame
    """Those that no later version of their file replaces, with `kept`: false for a merged duplicate."""
    rows: pd.DataFrame
    """In time order: the key, the channels, `CHANNEL_derived`, and `CHANNEL_conflict` where rows disagree."""
    weather: pd.DataFrame
    """In time order: the key and the weather channels that any record has."""


def radiation_columns(frame: pd.DataFrame) -> list[str]:
    return sorted(name for name in frame.columns if name in CHANNELS or name.startswith(PLANE_PREFIX))


def weather_columns(frame: pd.DataFrame) -> list[str]:
    return [name for name in WEATHER if name in frame.columns]


def is_weather_only(records: pd.DataFrame) -> Mask:
    return records[WEATHER_ONLY].eq(True).to_numpy() if WEATHER_ONLY in records else np.zeros(len(records), bool)


def is_reading(records: pd.DataFrame) -> Mask:
    """Weather that goes on beside a dead pyranometer must not hide its silence."""
    has_radiation, has_weather = (
        records[columns(records)].notna().any(axis=1).to_numpy() for columns in (radiation_columns, weather_columns)
    )
    return np.asarray(has_radiation | (has_weather & is_weather_only(records)))


def without_repeats(records: pd.DataFrame) -> pd.DataFrame:
    """Of one document's records that say just the same, only the last: the others could never win a merge."""
    steps_back = np.diff(records["start_us"].to_numpy()) <= 0
    if not (steps_back & (np.diff(records["source"].to_numpy()) == 0)).any():
        return records
    # The last line may be unfinished, and read again as another. So it stands in for none.
    marked = records.assign(line=records["line"] == records["line"].max())
    return records[~marked.duplicated(keep="last")]


def merge(records: pd.DataFrame, precedence: Mapping[int, Precedence]) -> Merged:
    """For each channel the value comes from the last source, then the last file by name, then the last line.

    A blank never beats a value, except that a file's new version replaces its old rows whole.
    """
    channels = [*dict.fromkeys([*CHANNELS, *radiation_columns(records)]), *weather_columns(records)]
    marks = {WEATHER_ONLY: is_weather_only(records)} if WEATHER_ONLY in records else {}
    records = records.reindex(columns=[*KEY, "source", "document", "line", "counts", "derived", *channels])
    records = records.assign(**marks)
    if (np.diff(records["start_us"].to_numpy()) > 0).all():
        no_conflicts = {f"{name}_conflict": False for name in CHANNELS}
        derived = {f"{name}_derived": _is_derived(records, name) for name in CHANNELS}
        rows = records[[*KEY, *channels]].assign(**no_conflicts, **derived)
        return _apart(records.assign(kept=True), rows, ~is_weather_only(records))

    documents, places = np.unique(records["document"].to_numpy(), return_inverse=True)
    path_rank, version = np.array([precedence[document] for document in documents]).T[:, places]
    newest = pd.Series(version).groupby([path_rank, *(records[name].to_numpy() for name in (*KEY, "source"))])
    current = version == newest.transform("max").to_numpy()
    records, path_rank = records[current], path_rank[current]

    blank = records[channels].isna().all(axis=1).to_numpy()
    ties = (-records["line"], -records["document"], -path_rank, blank, -records["source"])
    order = np.lexsort((*ties, records["step_s"], records["start_us"]))
    records, blank = records.iloc[order].reset_index(drop=True), blank[order]
    leads = ~records.duplicated(KEY).to_numpy()
    group = np.cumsum(leads) - 1
    rows = records.loc[leads, KEY].reset_index(drop=True)
    kept = blank & ~records.duplicated([*KEY, "source"]).to_numpy()
    for name in channels:
        values = records[name].to_numpy(float)
        winners = _first_in_group(group, ~np.isnan(values))
        chosen = np.full(len(rows), np.nan)
        chosen[group[winners]] = values[winners]
        kept[winners] = True
        rows[name] = chosen
        if name in CHANNELS:
            differs = ~np.isnan(values) & ~np.isclose(values, chosen[group], rtol=1e-6, atol=1e-9)
            rows[f"{name}_conflict"] = np.bincount(group, differs, len(rows)) > 0
            rows[f"{name}_derived"] = np.bincount(group[winners], _is_derived(records, name)[winners], len(rows)) > 0
    return _apart(records.assign(kept=kept), rows, np.bincount(group, ~is_weather_only(records)) > 0)


def _apart(records: pd.DataFrame, rows: pd.DataFrame, is_of_radiation: Mask) -> Merged:
    weather = weather_columns(rows)
    radiation = rows if is_of_radiation.all() else rows[is_of_radiation].reset_index(drop=True)
    return Merged(records, radiation.drop(columns=weather), rows[[*KEY, *weather]])


def _is_derived(records: pd.DataFrame, channel: str) -> Mask:
    bits = records["derived"].fillna(0).to_numpy(np.int8)
    return np.asarray((bits & DERIVED_BIT[channel] > 0) & records[channel].notna().to_numpy())


def _first_in_group(group: Ints, eligible: Mask) -> Ints:
    places = np.flatnonzero(eligible)
    return places[np.diff(group[places], prepend=-1) > 0]
