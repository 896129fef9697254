"""Tables as plain arrays by name. pandas' cost is by the call, and on a short record it would be most of the work."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from heliograph.transforms.arrays import Mask

Columns = dict[str, np.ndarray]


def columns_of(frame: pd.DataFrame, names: Iterable[str] | None = None) -> Columns:
    """All, or those of `names` that it has. The arrays are read-only, and text comes as objects."""
    held = frame.columns.tolist()
    return {name: frame[name].to_numpy() for name in (held if names is None else names) if name in held}


def frame_of(columns: Mapping[str, Any]) -> pd.DataFrame:
    """Shares the arrays' memory."""
    return pd.DataFrame(columns, copy=False)


def _as_slice(rows: Mask) -> slice | Mask:
    """Rows that stand together need no copy."""
    first, count = int(rows.argmax()) if rows.size else 0, np.count_nonzero(rows)
    return slice(first, first + count) if rows[first : first + count].all() else rows


def columns_where(columns: Columns, rows: Mask) -> Columns:
    chosen = _as_slice(rows)
    return {name: values[chosen] for name, values in columns.items()}


def frame_where(frame: pd.DataFrame, rows: Mask) -> pd.DataFrame:
    return frame if rows.all() else frame.iloc[_as_slice(rows)]


def placed(values: np.ndarray, places: np.ndarray, count: int) -> np.ndarray:
    """`count` numbers or texts: `values` at their `places`, and NaN elsewhere."""
    result = np.full(count, np.nan, object if values.dtype == object else float)
    result[places] = values
    return result


def row_count(table: pd.DataFrame | Mapping[str, Any]) -> int:
    return len(table) if isinstance(table, pd.DataFrame) else len(next(iter(table.values()), ()))


def stacked(tables: Iterable[Columns]) -> Columns:
    """One below the other. A column that some lack is NaN there if it holds floats, and else zero."""
    filled = [table for table in tables if row_count(table)]
    if len(filled) == 1:
        return filled[0]
    types = {name: values.dtype for table in filled for name, values in table.items()}

    def column(table: Columns, name: str) -> np.ndarray:
        if name in table:
            return table[name]
        return np.full(row_count(table), np.nan if types[name].kind in "fO" else 0, types[name])

    return {name: np.concatenate([column(table, name) for table in filled]) for name in types}
