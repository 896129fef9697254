"""The stored records of a part, on which a later merge builds. Values that `readings` holds are not stored again."""

import numpy as np

from heliograph.flows.store import parquet
from heliograph.flows.store.layout import Damaged
from heliograph.flows.store.transaction import Transaction
from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.tables import READINGS
from heliograph.transforms.arrays import Ints
from heliograph.transforms.frames import Columns, row_count

_WORK = "records"
_READING = "reading"
"""The row of the part's `readings` that has the record's values, or else _NONE."""
_NONE = -1


def put(change: Transaction, part: str, records: Columns, readings: Columns) -> None:
    """`readings` are the merged rows that go into the part's file of that table, in its order."""
    if row_count(readings):
        place = _twins(records, readings)
        values = {name: np.where(place == _NONE, records[name], 0) for name in CHANNELS}
        records = records | values | {_READING: place}
    parquet.put_work(change, _WORK, {name: values for name, values in records.items() if name != "kept"}, part)


def _twins(records: Columns, readings: Columns) -> Ints:
    place = np.searchsorted(readings["start_us"], records["start_us"]).clip(max=row_count(readings) - 1)
    is_same = records["start_us"] == readings["start_us"][place]
    for name in CHANNELS:  # bit by bit, so that NaN equals NaN
        is_same &= records[name].view(np.int64) == readings[name].view(np.int64)[place]
    return np.where(is_same, place, _NONE)


def load(change: Transaction, part: str) -> Columns:
    records = parquet.read_work_columns(change, _WORK, part)
    if (place := records.pop(_READING, None)) is None:
        return records
    file = change.manifest.parts(f"data/{READINGS.name}").get(part)
    if not file:
        raise Damaged.file(f"the part {part} of `{READINGS.name}`")
    readings = parquet.read_columns(change, file, [kind.reading_column for kind in CHANNELS.values()])
    return records | {
        name: np.where(place == _NONE, records[name], readings[kind.reading_column][place])
        for name, kind in CHANNELS.items()
    }
