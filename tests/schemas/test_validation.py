import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pandera.errors import SchemaError, SchemaErrors

from heliograph.flows import connect
from heliograph.schemas import results, table_schema, tables, validation
from heliograph.schemas.errors import HeliographError
from helpers import PLACE, THREE, weather

FIT = {"task": "t", "model": "m", "parameter": "a", "value": 0.2, "low": np.nan, "high": 0.3}
NOON = pd.Timestamp("2021-06-01 12:00Z")
ON_PLANE = {"plane": "p", "start_time": NOON, "step_s": 60, "date": "2021-06-01", "total_w_m2": 1.0, "total_ok": True}
FILE = {"path": "a.csv", "sha256": None, "status": "ok", "message": None}
FILE |= {"rows_read": 10, "rows_kept": 7, "rows_merged": 2, "rows_rejected": 1}


def test_the_refusal_names_the_column_and_the_value():
    row = {"name": "n", "latitude": 91.5, "longitude": 0, "elevation_m": 0, "elevation_origin": "given"}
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
        (
            tables.STATIONS,
            [{"name": "n", "latitude": 91, "longitude": 0, "elevation_m": 0, "elevation_origin": "given"}],
        ),
        (
            tables.STATIONS,
            [{"name": None, "latitude": 0, "longitude": 0, "elevation_m": 0, "elevation_origin": "given"}],
        ),
        (tables.PLANE_READINGS, [ON_PLANE, ON_PLANE | {"start_time": pd.NaT}]),
    ],
)
def test_a_table_that_breaks_its_declaration_is_not_written(table, rows):
    with pytest.raises(HeliographError, match=f"table {table.name} failed validation"):
        validation.to_arrow(table, "s", pd.DataFrame(rows))


@pytest.mark.parametrize(
    ("name", "row", "wrong", "told"),
    [
        ("files", FILE, {"rows_kept": 8}, r"rows_read = rows_kept \+ rows_merged"),
        ("files", FILE, {"rows_kept": 7.5}, "rows_kept"),
        ("fits", FIT, {"value": 0.31}, "low <= value <= high"),
        ("fits", FIT, {"low": 0.21}, "low <= value <= high"),
        ("fits", FIT, {"value": "much"}, "value"),
        ("plane_readings", ON_PLANE, {"start_time": NOON.tz_localize(None)}, "start_time"),
    ],
)
def test_the_users_schema_and_the_guard_refuse_the_same_rows(name, row, wrong, told):
    assert len(table_schema(name).validate(pd.DataFrame([row]))) == 1
    with pytest.raises(SchemaError, match=told):
        table_schema(name).validate(pd.DataFrame([row | wrong]))
    with pytest.raises(HeliographError, match=told):
        validation.validated(tables.TABLES[name], pd.DataFrame([row | wrong]))


def test_a_key_is_unique_within_a_station():
    rows = pd.DataFrame([FIT, FIT])
    assert len(table_schema("fits").validate(rows.assign(station=["a", "b"]))) == 2
    with pytest.raises(SchemaError, match="station, task, model, parameter must be unique"):
        table_schema("fits").validate(rows.assign(station="a"))


def test_stored_tables_pass_as_duckdb_and_pandas_give_them(project):
    project.write("raw/a.csv", weather(cloudy=True))
    project.describe_all({name: PLACE | {"sources": [THREE]} for name in "ab"}).run()
    for name in tables.TABLES:
        given = connect(project.path).sql(f"FROM {name}").df()
        untouched = given.copy()
        by_sql = table_schema(name).validate(given)
        by_pandas = table_schema(name).validate(pd.read_parquet(project.store / "tables" / name))
        pd.testing.assert_series_equal(by_sql.dtypes, by_pandas.dtypes)
        pd.testing.assert_frame_equal(given, untouched)

    days = connect(project.path).sql("FROM daily ORDER BY station, date").df()
    assert list(days["station"]) == list("aaabbb")
    days.loc[1, "ghi_origin"], days.loc[4, "ghi_mj_m2"] = None, 60
    with pytest.raises(SchemaErrors) as refusal:
        table_schema("daily").validate(days, lazy=True)
    cases = refusal.value.failure_cases
    assert set(zip(cases["index"], cases["check"], strict=True)) == {
        (1, "ghi_mj_m2 needs ghi_origin"),
        (4, "between 0 and 51"),
    }


def test_validated_rows_have_the_declared_columns_and_types_even_if_there_are_none():
    rows = pd.DataFrame([ON_PLANE | {"station": "s", "other": 1}], index=[7]).iloc[:, ::-1]
    one = validation.validated(tables.PLANE_READINGS, rows)
    assert list(one) == list(ON_PLANE)
    assert list(map(str, one.dtypes)) == ["str", "datetime64[us, UTC]", "int32", "datetime64[s]", "float64", "boolean"]
    for nothing in ({}, pd.DataFrame(), {"date": np.array([])}):
        pd.testing.assert_frame_equal(validation.validated(tables.PLANE_READINGS, nothing), one[:0])


def test_changing_a_schema_does_not_change_the_guard():
    table_schema("fits").columns["value"].nullable = True
    with pytest.raises(HeliographError, match="null values"):
        validation.validated(results.FITS, pd.DataFrame([FIT | {"value": np.nan}]))


def test_an_unknown_table_is_answered_with_the_known_ones():
    with pytest.raises(ValueError, match=r"no table 'dayly'.*daily, design_months"):
        table_schema("dayly")


def test_the_declarations_load_without_pandas():
    program = "import sys, heliograph.schemas.tables; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
