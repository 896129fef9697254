"""Declarations: the project file, every table, and the SQL over them. `table_schema` is offered to users."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pandera.pandas import DataFrameSchema

__all__ = ["table_schema"]


def table_schema(name: str) -> "DataFrameSchema":
    """Return a table's pandera schema: its columns, types, ranges, key and the rules between columns.

    The same schema guards each write. It takes the rows of one station or, with the column `station`, of several,
    as DuckDB or `pandas.read_parquet` gives them, and `validate` returns them in the declared types.

    Parameters
    ----------
    name : str
        The table's name in SQL, like ``"daily"``.

    Examples
    --------
    >>> import pandas as pd
    >>> graz = {"name": "Graz", "latitude": 47.05, "longitude": 15.44, "elevation_m": 344, "elevation_origin": "given"}
    >>> table_schema("stations").validate(pd.DataFrame([graz]))
       name  latitude  longitude  elevation_m elevation_origin
    0  Graz     47.05      15.44        344.0            given
    """
    # Imported here, since a query or an idle run must not wait for pandas.
    from copy import deepcopy

    from heliograph.schemas.tables import TABLES
    from heliograph.schemas.validation import pandera_schema

    if name not in TABLES:
        raise ValueError(f"there is no table {name!r}; the tables are {', '.join(sorted(TABLES))}")
    # A copy, so that a caller who changes it does not change the guard.
    return deepcopy(pandera_schema(TABLES[name]))
