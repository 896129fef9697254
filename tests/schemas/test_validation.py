import numpy as np
import pandas as pd
import pytest

from heliograph.schemas import results, tables, validation
from heliograph.schemas.errors import HeliographError

FIT = {"task": "t", "model": "m", "parameter": "a", "value": 0.2, "low": np.nan, "high": 0.3}


def test_nan_is_stored_as_null():
    assert validation.to_arrow(results.FITS, "s", pd.DataFrame([FIT])).to_pylist() == [
        {"station": "s", **FIT, "low": None}
    ]


@pytest.mark.parametrize(
    ("table", "rows"),
    [
        (results.FITS, [FIT, FIT]),
        (results.FITS, [FIT | {"value": np.nan}]),
        (results.FITS, [FIT | {"high": np.inf}]),
        (tables.STATIONS, [{"name": "n", "latitude": 91, "longitude": 0, "elevation_m": 0}]),
    ],
)
def test_a_table_that_breaks_its_declaration_is_not_written(table, rows):
    with pytest.raises(HeliographError, match=f"table {table.name} failed validation"):
        validation.to_arrow(table, "s", pd.DataFrame(rows))
