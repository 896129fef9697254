"""Frames to and from the store's Parquet files."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from heliograph.flows.store.layout import WHOLE, part_of
from heliograph.flows.store.transaction import Transaction
from heliograph.schemas import validation
from heliograph.schemas.columns import Table
from heliograph.schemas.tables import TABLES
from heliograph.transforms import frames
from heliograph.transforms.frames import Columns

_COUNTING_UP = ("start_time", "start_us", "line", "reading")
_FILTERED_ON = ("station", "plane", "start_time", "date")
_SAMPLE_ROWS = 2000


def encode(table: pa.Table, is_for_queries: bool = True) -> bytes:
    """Return the table as the bytes of a Parquet file.

    Times are stored as differences, computed floats split by byte, and measurements, which repeat, by dictionary.
    """
    special = {
        field.name: "DELTA_BINARY_PACKED" if field.name in _COUNTING_UP else "BYTE_STREAM_SPLIT"
        for field in table.schema
        if field.name in _COUNTING_UP or field.type == pa.float32()
    }
    repeating = [
        one.name for one in table.schema if is_for_queries and one.name not in special and _repeats(table, one)
    ]
    sink = pa.BufferOutputStream()
    pq.write_table(
        table,
        sink,
        compression="zstd",
        use_dictionary=repeating or False,
        column_encoding=special or None,
        write_statistics=[name for name in table.schema.names if name in _FILTERED_ON and is_for_queries],
        write_batch_size=1 << 16,
        store_schema=False,  # or readers would take `station` for a categorical
    )
    return bytes(sink.getvalue().to_pybytes())


def _repeats(table: pa.Table, field: pa.Field) -> bool:
    if field.type != pa.float64():
        return True
    return len(table) >= _SAMPLE_ROWS and len(table[field.name][:_SAMPLE_ROWS].unique()) < 0.8 * _SAMPLE_ROWS


def put_table(change: Transaction, table: Table, rows: pd.DataFrame | Columns, part: str = WHOLE) -> None:
    """Validate the rows and write them as one part of the table. Without rows, remove that part."""
    if frames.row_count(rows):
        change.put(f"data/{table.name}", part, encode(validation.to_arrow(table, change.station, rows)))
    else:
        change.remove(f"data/{table.name}", part)


def copy_table(source: Transaction, name: str, target: Transaction) -> None:
    """Put one of a station's data files among another's, under that station's ID."""
    rows = _read_arrow(source, name, None)
    renamed = rows.set_column(0, "station", pa.repeat(target.station, len(rows)))
    target.put(f"data/{name.split('/')[1]}", part_of(name), encode(renamed))


def put_work(change: Transaction, name: str, rows: pd.DataFrame | Columns, part: str = WHOLE) -> None:
    if frames.row_count(rows):
        table = pa.table({column: _as_arrow(values) for column, values in rows.items()})
        change.put(f"work/{name}", part, encode(table, is_for_queries=False))
    else:
        change.remove(f"work/{name}", part)


def _as_arrow(values: pd.Series | np.ndarray) -> pa.Array:
    """Return the values as an Arrow array, with objects as text.

    Among numbers NaN stays, which is quicker than NULL.
    """
    if isinstance(values, pd.Series):
        return pa.array(values)
    return pa.array(values, pa.string(), from_pandas=True) if values.dtype == object else pa.array(values)


def _read_arrow(change: Transaction, name: str, columns: Sequence[str] | None) -> pa.Table:
    """Read a stored file. A declared column that the file lacks, because a later release added it, comes as NULL."""
    held = pq.ParquetFile(pa.BufferReader(change.read(name)), pre_buffer=False).read(columns, use_threads=False)
    kind, table, *_ = name.split("/")
    if kind != "data":
        return held
    declared = validation.arrow_schema(TABLES[table])
    wanted = list(declared.names if columns is None else columns)
    for column in set(wanted) - set(held.column_names):
        held = held.append_column(column, pa.nulls(len(held), declared.field(column).type))
    return held.select(wanted)


def read(change: Transaction, name: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
    return read_all(change, [name], columns)


def read_all(change: Transaction, names: Sequence[str], columns: Sequence[str] | None = None) -> pd.DataFrame:
    tables = [_read_arrow(change, name, columns) for name in names]
    return pa.concat_tables(tables, promote_options="default").to_pandas(date_as_object=False, use_threads=False)


def read_columns(change: Transaction, name: str, columns: Sequence[str] | None = None) -> Columns:
    """Return a file's columns as arrays.

    Dates come in seconds, as `as_dates` gives them, and instants in microseconds.
    """
    table = _read_arrow(change, name, columns)
    arrays = {column: table[column].to_numpy() for column in table.column_names}
    return {column: one.astype("datetime64[s]") if column == "date" else one for column, one in arrays.items()}


def row_count(change: Transaction, name: str) -> int:
    return int(pq.ParquetFile(pa.BufferReader(change.read(name))).metadata.num_rows)


def read_work_columns(change: Transaction, name: str, part: str = WHOLE) -> Columns:
    file = change.manifest.parts(f"work/{name}").get(part)
    return read_columns(change, file) if file else {}
