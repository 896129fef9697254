"""The pandera and Arrow schemas that follow from the table declarations."""

import time
from collections.abc import Mapping
from contextlib import suppress
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
import pandera.pandas as pandera
import pyarrow as pa
from pandera.errors import SchemaError, SchemaErrors

from heliograph.schemas.channels import CHANNELS, PLANE_PREFIX
from heliograph.schemas.clocks import MOST_AHEAD_S
from heliograph.schemas.columns import Column, SqlType, Table
from heliograph.schemas.errors import HeliographError
from heliograph.schemas.units import DAY_S
from heliograph.schemas.weather import WEATHER

# Outside these years a stamp is a misreading, not a record.
FIRST_YEAR, LAST_YEAR = 1800, 2199
_IN_THE_FUTURE = "its time lies in the future; check the date, and the logger's clock"

# Up to here, a set finds repeated keys sooner than pandas.
_FEW_ROWS = 1000

_TYPES: dict[SqlType, tuple[str, pa.DataType]] = {
    "VARCHAR": ("str", pa.string()),
    "BOOLEAN": ("boolean", pa.bool_()),
    "INTEGER": ("int32", pa.int32()),
    "BIGINT": ("int64", pa.int64()),
    "FLOAT": ("float32", pa.float32()),
    "DOUBLE": ("float64", pa.float64()),
    "DATE": ("datetime64[s]", pa.date32()),
    "TIMESTAMPTZ": ("datetime64[us, UTC]", pa.timestamp("us", "UTC")),
}


def _dtype(column: Column) -> str:
    """numpy's integers cannot be NULL."""
    return "Int32" if column.type == "INTEGER" and not column.required else _TYPES[column.type][0]


_pandas_type = cache(pd.api.types.pandas_dtype)


@cache
def _bounds(column: Column) -> tuple[float, float] | None:
    """No float may be infinite."""
    if column.low is None and column.high is None and column.type not in ("FLOAT", "DOUBLE"):
        return None
    return -1e38 if column.low is None else column.low, 1e38 if column.high is None else column.high


def _is_outside(values: np.ndarray, low: float, high: float) -> np.ndarray:
    return np.asarray((values < low) | (values > high))


def _within(low: float, high: float, error: str) -> pandera.Check:
    def holds(column: pd.Series) -> bool | pd.Series:
        """A plain True spares pandera the search for failing rows."""
        outside = _is_outside(column.to_numpy(), low, high)
        return pd.Series(~outside, column.index) if outside.any() else True

    return pandera.Check(holds, error=error, ignore_na=False)


def _column_schema(column: Column) -> pandera.Column:
    checks = [pandera.Check.isin(column.choices)] if column.choices else []
    if bounds := _bounds(column):
        checks.append(_within(*bounds, "between {:g} and {:g}".format(*bounds)))
    return pandera.Column(_dtype(column), checks, nullable=not column.required)


def _has_unique_key(table: Table, frame: pd.DataFrame) -> bool:
    """Rows in time order spare the search."""
    for name in {"start_time", "date"}.intersection(table.key):
        times = frame[name].array.asi8
        if (times[1:] > times[:-1]).all():
            return True
    if not table.key or len(frame) < 2:
        return True
    if len(frame) <= _FEW_ROWS:
        return len(set(zip(*(frame[name].tolist() for name in table.key), strict=True))) == len(frame)
    return not frame.duplicated(list(table.key)).any()


@cache
def pandera_schema(table: Table) -> pandera.DataFrameSchema:
    columns = {column.name: _column_schema(column) for column in table.own_columns}
    unique = pandera.Check(partial(_has_unique_key, table), error=f"{', '.join(table.key)} must be unique")
    return pandera.DataFrameSchema(columns, [unique], strict=True, name=table.name)


def _conforms(column: Column, values: pd.Series) -> bool:
    if column.choices and not {one for one in values.tolist() if isinstance(one, str)}.issubset(column.choices):
        return False
    if not (bounds := _bounds(column)):
        return not (column.required and values.array.isna().any())
    numbers = values.to_numpy()
    return not (_is_outside(numbers, *bounds).any() or (column.required and np.isnan(numbers).any()))


@cache
def _whole_table_schema(table: Table) -> pandera.DataFrameSchema:
    """The rules of `pandera_schema` as two checks. pandera's cost is by the check, and would be most of a write's."""
    ruled = [column for column in table.own_columns if column.required or column.choices or _bounds(column)]
    checks = [
        pandera.Check(
            lambda frame: all(_conforms(column, frame[column.name]) for column in ruled),
            error="each column must be as declared",
            ignore_na=False,
        ),
        pandera.Check(partial(_has_unique_key, table), error="the key must be unique", ignore_na=False),
    ]
    return pandera.DataFrameSchema(checks=checks, name=table.name)


def _validate(table: Table, frame: pd.DataFrame) -> None:
    try:
        try:
            _whole_table_schema(table).validate(frame, inplace=True)
        except SchemaError:
            pandera_schema(table).validate(frame, inplace=True)  # names the column and the values
            raise
    except (SchemaError, SchemaErrors) as error:
        problem = " ".join(str(error).split())[:300]
        raise HeliographError(f"table {table.name} failed validation and was not written: {problem}") from error


@cache
def arrow_schema(table: Table) -> pa.Schema:
    return pa.schema([pa.field(column.name, _TYPES[column.type][1]) for column in table.columns])


def _typed(column: Column, values: Any) -> Any:
    """By astype, not by pandera's coercion, which would label naive stamps as UTC."""
    dtype = _pandas_type(_dtype(column))
    if isinstance(values, pd.Series | pd.Index):
        if values.dtype == dtype:
            return values.to_numpy() if isinstance(dtype, np.dtype) else values.array
        values = values.array
    elif isinstance(values, np.ndarray) and not isinstance(dtype, np.dtype):
        if column.type == "VARCHAR":
            return pd.array(values, dtype)
        values = pd.Series(values, copy=False).array
    return values.astype(dtype, copy=False)


@cache
def _labels(table: Table) -> pd.Index:
    """As objects: pandas looks up a column under one of its own strings several times as slowly."""
    return pd.Index([column.name for column in table.own_columns], object)


def _masked(arrow_type: pa.DataType, values: np.ndarray, is_missing: np.ndarray) -> pa.Array:
    """Without a copy of the values."""
    is_valid = pa.py_buffer(np.packbits(~is_missing, bitorder="little")) if is_missing.any() else None
    return pa.Array.from_buffers(arrow_type, len(is_missing), [is_valid, pa.py_buffer(np.ascontiguousarray(values))])


def _as_arrow(column: Column, values: Any) -> pa.Array:
    arrow_type = _TYPES[column.type][1]
    if column.type == "DATE":
        seconds = np.asarray(values)
        return _masked(arrow_type, (seconds.view(np.int64) // DAY_S).astype(np.int32), np.isnat(seconds))
    if column.type in ("FLOAT", "DOUBLE"):
        return _masked(arrow_type, values, np.isnan(values))
    if column.type == "BOOLEAN":
        return _masked(arrow_type, np.packbits(values.to_numpy(bool, na_value=False), bitorder="little"), values.isna())
    if column.type == "TIMESTAMPTZ":
        return _masked(arrow_type, values.asi8, values.isna())
    array = pa.array(values, from_pandas=True)
    return array if array.type == arrow_type else array.cast(arrow_type)


def to_arrow(table: Table, station: str, frame: pd.DataFrame | Mapping[str, Any]) -> pa.Table:
    """A station's rows, validated, with NaN turned to NULL."""
    typed = {column.name: _typed(column, frame[column.name]) for column in table.own_columns}
    checked = pd.DataFrame(dict(enumerate(typed.values())), copy=False)
    checked.columns = _labels(table)
    _validate(table, checked)
    arrays = [_as_arrow(column, typed[column.name]) for column in table.own_columns]
    # As a dictionary, which spares the Parquet writer a look at each row.
    stations = pa.DictionaryArray.from_arrays(
        np.zeros(len(checked), np.int32), pa.array([station], pa.string()), safe=False
    )
    return pa.Table.from_arrays([stations, *arrays], names=arrow_schema(table).names)


_EARLIEST_US, _LATEST_US = (int(np.datetime64(str(year), "us").astype(int)) for year in (FIRST_YEAR, LAST_YEAR + 1))


_LARGEST_MEASUREMENT = 1e15


@cache
def _records_schema(channels: tuple[str, ...]) -> pandera.DataFrameSchema:
    in_years = _within(_EARLIEST_US, _LATEST_US, f"the year is not between {FIRST_YEAR} and {LAST_YEAR}")
    too_large = "a value is too large to be a measurement; list it under `missing`"
    measurable = _within(-_LARGEST_MEASUREMENT, _LARGEST_MEASUREMENT, too_large)
    columns = {
        "start_us": pandera.Column("int64", in_years),
        **{name: pandera.Column("float64", measurable, nullable=True) for name in channels},
    }
    return pandera.DataFrameSchema(columns, strict=True, name="records")


def _all_records_pass(records: pd.DataFrame) -> bool:
    bounds = {"start_us": (_EARLIEST_US, _LATEST_US)}
    others = (-_LARGEST_MEASUREMENT, _LARGEST_MEASUREMENT)
    return not any(_is_outside(values.to_numpy(), *bounds.get(name, others)).any() for name, values in records.items())


_WHOLE_RECORDS_SCHEMA = pandera.DataFrameSchema(checks=pandera.Check(_all_records_pass, ignore_na=False))


def invalid_records(records: Mapping[str, np.ndarray]) -> dict[int, str]:
    """The input gate: a reason for each row of `records` that must not go on, under its place."""
    channels = tuple(name for name in records if name in CHANNELS or name.startswith(PLANE_PREFIX))
    ahead = np.flatnonzero(records["start_us"] > int(time.time() + MOST_AHEAD_S) * 10**6)
    # Blank rows that wait in a prepared sheet claim nothing.
    is_blank = np.isnan([records[name][ahead] for name in records if name in channels or name in WEATHER]).all(axis=0)
    future = dict.fromkeys(ahead[~is_blank].ravel().tolist(), _IN_THE_FUTURE)
    # No weather value costs a row: its range is checked later.
    frame = pd.DataFrame({name: records[name] for name in ("start_us", *channels)}, copy=False)
    with suppress(SchemaError):
        _WHOLE_RECORDS_SCHEMA.validate(frame, inplace=True)
        return future
    try:
        _records_schema(channels).validate(frame, lazy=True, inplace=True)
    except SchemaErrors as errors:
        cases = errors.failure_cases.drop_duplicates("index")
        return future | dict(zip(map(int, cases["index"]), cases["check"], strict=True))
    return future
