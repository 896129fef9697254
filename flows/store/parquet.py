"""Frames to and from the store's Parquet files."""

from collections.abc import Sequence

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from heliograph.flows.store.layout import WHOLE
from heliograph.flows.store.transaction import Transaction
from heliograph.schemas import validation
from heliograph.schemas.columns import Table

_COUNTING_UP = ("start_time", "start_us", "line")
_FILTERED_ON = ("station", "plane", "start_time", "date")


def encode(table: pa.Table, is_for_queries: bool = True) -> bytes:
    """Times as differences, computed floats split by byte, and measurements, which repeat, by dictionary."""
    special = {
        field.name: "DELTA_BINARY_PACKED" if field.name in _COUNTING_UP else "BYTE_STREAM_SPLIT"
        for field in table.schema
        if field.name in _COUNTING_UP or field.type == pa.float32()
    }
    repeating = [field.name for field in table.schema if field.name not in special and _repeats(table[field.name])]
    sink = pa.BufferOutputStream()
    pq.write_table(
        table,
        sink,
        compression="zstd",
        use_dictionary=repeating if is_for_queries else False,
        column_encoding=special or None,
        write_statistics=[name for name in _FILTERED_ON if name in table.column_names and is_for_queries],
        write_batch_size=1 << 16,
    )
    return bytes(sink.getvalue().to_pybytes())


def _repeats(column: pa.ChunkedArray) -> bool:
    sample = column[:2000]
    return bool(column.type != pa.float64() or len(sample.unique()) < 0.8 * len(sample))


def put_table(change: Transaction, table: Table, frame: pd.DataFrame, part: str = WHOLE) -> None:
    """Validate and write; no rows, no file."""
    change.remove(f"data/{table.name}", part)
    if len(frame):
        change.put(f"data/{table.name}", part, encode(validation.to_arrow(table, change.station, frame)))


def put_work(change: Transaction, name: str, frame: pd.DataFrame, part: str = WHOLE) -> None:
    change.remove(f"work/{name}", part)
    if len(frame):
        table = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1).replace_schema_metadata()
        change.put(f"work/{name}", part, encode(table, is_for_queries=False))


def read(change: Transaction, name: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
    return read_all(change, [name], columns)


def read_all(change: Transaction, names: Sequence[str], columns: Sequence[str] | None = None) -> pd.DataFrame:
    tables = [pq.ParquetFile(pa.BufferReader(change.read(name))).read(columns, use_threads=False) for name in names]
    return pa.concat_tables(tables, promote_options="default").to_pandas(date_as_object=False, use_threads=False)


def row_count(change: Transaction, name: str) -> int:
    return int(pq.ParquetFile(pa.BufferReader(change.read(name))).metadata.num_rows)


def read_work(change: Transaction, name: str, part: str = WHOLE) -> pd.DataFrame | None:
    file = change.manifest.parts(f"work/{name}").get(part)
    return read(change, file) if file else None
