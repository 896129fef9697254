"""The pandera and Arrow schemas that follow from the table declarations."""

import time
from functools import cache

import numpy as np
import pandas as pd
import pandera.pandas as pandera
import pyarrow as pa
from pandera.errors import SchemaError, SchemaErrors

from heliograph.schemas.channels import CHANNELS, PLANE_PREFIX
from heliograph.schemas.columns import Column, SqlType, Table
from heliograph.schemas.errors import HeliographError
from heliograph.schemas.units import HOUR_S
from heliograph.schemas.weather import WEATHER

# Outside these years a stamp is a misreading, not a record.
FIRST_YEAR, LAST_YEAR = 1800, 2199
# Local time taken for UTC is up to 14 hours ahead. That is for the diagnosis to name.
_MOST_AHEAD_S = 15 * HOUR_S
_IN_THE_FUTURE = "its time lies in the future; check the date, and the logger's clock"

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


def _within(low: float, high: float, error: str) -> pandera.Check:
    def holds(column: pd.Series) -> bool | pd.Series:
        """A plain True spares pandera the search for failing rows."""
        outside = (column.to_numpy() < low) | (column.to_numpy() > high)
        return pd.Series(~outside, column.index) if outside.any() else True

    return pandera.Check(holds, error=error, ignore_na=False)


def _column_schema(column: Column) -> pandera.Column:
    checks = [pandera.Check.isin(column.choices)] if column.choices else []
    if column.low is not None or column.high is not None or column.type in ("FLOAT", "DOUBLE"):
        low = -1e38 if column.low is None else column.low
        high = 1e38 if column.high is None else column.high
        checks.append(_within(low, high, f"between {low:g} and {high:g}"))
    return pandera.Column(_dtype(column), checks, nullable=not column.required)


@cache
def pandera_schema(table: Table) -> pandera.DataFrameSchema:
    columns = {column.name: _column_schema(column) for column in table.own_columns}

    def has_unique_key(frame: pd.DataFrame) -> bool:
        """Rows in time order spare the search."""
        if "start_time" in table.key and (np.diff(frame["start_time"].array.asi8) > 0).all():
            return True
        return not table.key or not frame.duplicated(list(table.key)).any()

    unique = pandera.Check(has_unique_key, error=f"{', '.join(table.key)} must be unique")
    return pandera.DataFrameSchema(columns, [unique], strict=True, name=table.name)


def arrow_schema(table: Table) -> pa.Schema:
    return pa.schema([pa.field(column.name, _TYPES[column.type][1]) for column in table.columns])


def to_arrow(table: Table, station: str, frame: pd.DataFrame) -> pa.Table:
    """A station's rows, validated, with NaN turned to NULL."""
    # Typed by astype, not by pandera's coercion, which would label naive stamps as UTC.
    typed = pd.DataFrame(
        {column.name: frame[column.name].array.astype(_dtype(column), copy=False) for column in table.own_columns},
        copy=False,
    )
    try:
        pandera_schema(table).validate(typed, inplace=True)
    except (SchemaError, SchemaErrors) as error:
        problem = " ".join(str(error).split())[:300]
        raise HeliographError(f"table {table.name} failed validation and was not written: {problem}") from error
    arrays = [
        pa.array(
            typed[column.name].array
            if column.type in ("VARCHAR", "BOOLEAN", "TIMESTAMPTZ")
            else typed[column.name].to_numpy(),
            from_pandas=True,
        )
        for column in table.own_columns
    ]
    schema = arrow_schema(table)
    return pa.Table.from_arrays([pa.repeat(station, len(typed)), *arrays], names=schema.names).cast(schema)


_EARLIEST_US, _LATEST_US = (int(np.datetime64(str(year), "us").astype(int)) for year in (FIRST_YEAR, LAST_YEAR + 1))


@cache
def _records_schema(channels: tuple[str, ...]) -> pandera.DataFrameSchema:
    in_years = _within(_EARLIEST_US, _LATEST_US, f"the year is not between {FIRST_YEAR} and {LAST_YEAR}")
    measurable = _within(-1e15, 1e15, "a value is too large to be a measurement; list it under `missing`")
    columns = {
        "start_us": pandera.Column("int64", in_years),
        "step_s": pandera.Column("int32"),
        "line": pandera.Column("int64"),
        **{name: pandera.Column("float64", measurable, nullable=True) for name in channels},
    }
    return pandera.DataFrameSchema(columns, strict=True, name="records")


def invalid_records(records: pd.DataFrame) -> pd.Series:
    """The input gate: a reason for each row of `records` that must not go on, under its index."""
    channels = tuple(name for name in records.columns if name in CHANNELS or name.startswith(PLANE_PREFIX))
    weather = [name for name in records.columns if name in WEATHER]
    ahead = records.loc[records["start_us"].to_numpy() > (time.time() + _MOST_AHEAD_S) * 1e6, [*channels, *weather]]
    # Blank rows that wait in a prepared sheet claim nothing.
    future = pd.Series(_IN_THE_FUTURE, ahead.dropna(how="all").index, dtype="str")
    try:
        # No weather value costs a row: its range is checked later.
        _records_schema(channels).validate(records.drop(columns=weather), lazy=True, inplace=True)
    except SchemaErrors as errors:
        cases = errors.failure_cases
        if cases["index"].isna().any():
            raise
        reasons = cases.drop_duplicates("index").astype({"index": "int64"}).set_index("index")["check"]
        return reasons.combine_first(future)
    return future
