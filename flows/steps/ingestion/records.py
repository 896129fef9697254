"""The stored records of a part, on which a later merge builds.

A value that `readings` holds is not stored again. A file's unbroken run of such records takes a single row, which says
where in `readings` it begins and how long it is. Records that lost a merge, or lie in the margin, are stored whole.
"""

import numpy as np

from heliograph.flows.store import parquet
from heliograph.flows.store.layout import Damaged
from heliograph.flows.store.transaction import Transaction
from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.tables import READINGS
from heliograph.transforms.arrays import Ints
from heliograph.transforms.frames import Columns, row_count

_WORK = "records"
_NO_READING = -1
_IN_READINGS = {"start_us": "start_time"} | {name: kind.reading_column for name, kind in CHANNELS.items()}
_COUNTING_UP = ("line", "reading")


def put(change: Transaction, part: str, merged: Columns, readings: Columns) -> None:
    """Store a part's merged records, given the rows that it has in the table `readings`."""
    records = {name: values for name, values in merged.items() if name != "kept"}
    if row_count(readings):
        records = _as_runs(records | {"reading": _same_readings(records, _as_records(readings))})
    parquet.put_work(change, _WORK, records, part)


def load(change: Transaction, part: str) -> Columns:
    """Return a part's records, whole again."""
    runs = parquet.read_work_columns(change, _WORK, part)
    if "reading" not in runs:
        return runs
    file = change.manifest.parts(f"data/{READINGS.name}").get(part)
    if not file:
        raise Damaged.file(f"the part {part} of `{READINGS.name}`")
    return _from_runs(runs, _as_records(parquet.read_columns(change, file, list(_IN_READINGS.values()))))


def _as_records(readings: Columns) -> Columns:
    """Return the starts and values of `readings` under the names that records give them."""
    columns = {name: readings[column] for name, column in _IN_READINGS.items()}
    return columns | {"start_us": columns["start_us"].view(np.int64)}


def _bits(values: np.ndarray) -> np.ndarray:
    """Return floats as integers, so that NaN equals NaN."""
    return values.view(np.int64) if values.dtype == float else values


def _same_readings(records: Columns, readings: Columns) -> Ints:
    """Return for each record the row of `readings` with its start and its values, if there is one."""
    row = np.searchsorted(readings["start_us"], records["start_us"]).clip(max=row_count(readings) - 1)
    is_same = np.logical_and.reduce([_bits(records[name]) == _bits(readings[name])[row] for name in _IN_READINGS])
    return np.where(is_same, row, _NO_READING)


def _as_runs(records: Columns) -> Columns:
    goes_on = records["reading"][:-1] != _NO_READING
    for name in records.keys() - _IN_READINGS.keys():
        values = _bits(records[name])
        goes_on &= values[1:] == (values[:-1] + 1 if name in _COUNTING_UP else values[:-1])
    firsts = np.flatnonzero(np.append(True, ~goes_on))
    runs = {name: values[firsts] for name, values in records.items()}
    # Zeros take no room.
    runs |= {name: np.where(runs["reading"] == _NO_READING, runs[name], 0) for name in CHANNELS}
    return runs | {"length": np.diff(firsts, append=row_count(records))}


def _from_runs(runs: Columns, readings: Columns) -> Columns:
    lengths = runs["length"]
    records = {name: np.repeat(values, lengths) for name, values in runs.items() if name != "length"}
    place_in_run = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    records |= {name: records[name] + place_in_run for name in _COUNTING_UP}
    place = records.pop("reading")
    return records | {name: np.where(place == _NO_READING, records[name], readings[name][place]) for name in readings}
