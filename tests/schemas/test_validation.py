import numpy as np
import pandas as pd
import pytest

from heliograph.schemas import results, tables, validation
from heliograph.schemas.errors import HeliographError

FIT = {"task": "t", "model": "m", "parameter": "a", "value": 0.2, "low": np.nan, "high": 0.3}
NOON = pd.Timestamp("2021-06-01 12:00Z")
ON_PLANE = {"plane": "p", "start_time": NOON, "step_s": 60, "date": "2021-06-01", "total_w_m2": 1.0, "total_ok": True}


def test_the_refusal_names_the_column_and_the_value():
    row = {"name": "n", "latitude": 91.5, "longitude": 0, "elevation_m": 0}
    with pytest.raises(HeliographError, match=r"'latitude'.*between -90 and 90.*91\.5"):
        validation.to_arrow(tables.STATIONS, "s", pd.DataFrame([row]))


def test_nan_is_stored_as_null():
    assert validation.to_arrow(results.FITS, "s", pd.DataFrame([FIT])).to_pylist() == [
        {"station": "s", **FIT, "low": None}
    ]


@pytest.mark.parametrize(
    ("table", "rows"),
    [
        (results.FITS, [FIT, FIT]),
        (tables.PLANE_READINGS, [ON_PLANE, ON_PLANE]),
        (results.FITS, [FIT | {"value": np.nan}]),
        (results.FITS, [FIT | {"high": np.inf}]),
        (tables.STATIONS, [{"name": "n", "latitude": 91, "longitude": 0, "elevation_m": 0}]),
        (tables.STATIONS, [{"name": None, "latitude": 0, "longitude": 0, "elevation_m": 0}]),
        (tables.PLANE_READINGS, [ON_PLANE, ON_PLANE | {"start_time": pd.NaT}]),
    ],
)
def test_a_table_that_breaks_its_declaration_is_not_written(table, rows):
    with pytest.raises(HeliographError, match=f"table {table.name} failed validation"):
        validation.to_arrow(table, "s", pd.DataFrame(rows))
