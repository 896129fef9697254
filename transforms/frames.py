"""Tables as plain arrays by name. pandas' cost is by the call, and on a short record it would be most of the work."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from heliograph.transforms.arrays import Ints, Mask

Columns = dict[str, np.ndarray]
_INSTANT = pd.DatetimeTZDtype("us", "UTC")


def columns_of(frame: pd.DataFrame, names: Iterable[str] | None = None) -> Columns:
    """Return the frame's columns, or those among `names`, as read-only arrays. Text comes as objects."""
    held = frame.columns.tolist()
    return {name: frame[name].to_numpy() for name in (held if names is None else names) if name in held}


def frame_of(columns: Mapping[str, Any]) -> pd.DataFrame:
    """Return a DataFrame that shares the arrays' memory."""
    return pd.DataFrame(columns, copy=False)


def _as_slice(rows: Mask) -> slice | Mask:
    """Return a slice for rows that stand together, since that needs no copy; else the mask."""
    first, count = int(rows.argmax()) if rows.size else 0, np.count_nonzero(rows)
    return slice(first, first + count) if rows[first : first + count].all() else rows


def columns_where(columns: Columns, rows: Mask) -> Columns:
    chosen = _as_slice(rows)
    return {name: values[chosen] for name, values in columns.items()}


def as_instants(time_us: Ints) -> pd.DatetimeIndex:
    """Return microseconds since 1970 as a column of UTC instants."""
    return pd.DatetimeIndex(time_us.astype(np.int64), dtype=_INSTANT, copy=False)


def placed(values: np.ndarray, places: np.ndarray, count: int) -> np.ndarray:
    """Return `count` numbers or texts: `values` at their `places`, and NaN elsewhere."""
    result = np.full(count, np.nan, object if values.dtype == object else float)
    result[places] = values
    return result


def row_count(table: pd.DataFrame | Mapping[str, Any]) -> int:
    return len(table) if isinstance(table, pd.DataFrame) else len(next(iter(table.values()), ()))


def stacked(tables: Iterable[Columns]) -> Columns:
    """Return the tables one below the other. A column that some lack is NaN there if it holds floats, and else zero."""
    filled = [table for table in tables if row_count(table)]
    if len(filled) == 1:
        return filled[0]
    types = {name: values.dtype for table in filled for name, values in table.items()}

    def column(table: Columns, name: str) -> np.ndarray:
        if name in table:
            return table[name]
        return np.full(row_count(table), np.nan if types[name].kind in "fO" else 0, types[name])

    return {name: np.concatenate([column(table, name) for table in filled]) for name in types}
