"""Faults are named with their dates, and set aside whole."""

import pandas as pd
import pytest

from helpers import (
    DAYS,
    READINGS,
    THREE,
    Folder,
    as_bytes,
    assert_same_tables,
    channels,
    daily_record,
    weather,
)
from injected import FAULTS, findings

FIRST = pd.Timestamp("2021-05-20")


@pytest.fixture(scope="module")
def spring():
    return weather("2021-04-15", 100, "5min", cloudy=True, seed=1)


@pytest.mark.parametrize(
    ("name", "step"), [*((name, "5min") for name in FAULTS), *((name, "1h") for name in list(FAULTS)[2::2])]
)
@pytest.mark.slow
def test_a_fault_is_named_and_set_aside(project, spring, name, step):
    fault = FAULTS[name]
    found = findings(project, fault.put_into(spring, FIRST).resample(step).mean().round(1))
    assert fault.is_named_in(found, FIRST), found["message"].tolist()
    [own] = found[(found["kind"] == fault.kind) & (found["channel"] == (fault.channel or "ghi"))].itertuples()
    last = FIRST + pd.Timedelta(days=fault.days - 1)
    assert FIRST - pd.Timedelta(days=1) <= own.first_date <= own.last_date <= last + pd.Timedelta(days=1)
    inside = f"date BETWEEN '{FIRST + pd.Timedelta(days=1)}' AND '{last - pd.Timedelta(days=1)}'"
    assert project.one(f"SELECT count(*) FILTER ({own.channel}_ok) FROM readings WHERE {inside}") == 0
    if fault.channel in ("dni", "dhi"):
        assert project.one(f"SELECT bool_and(ghi_origin IS NOT DISTINCT FROM 'measured') FROM daily WHERE {inside}")


def test_a_fault_found_later_reaches_back_into_months_already_built(project, spring):
    content = as_bytes(FAULTS["clock 60 min late"].put_into(spring, pd.Timestamp("2021-05-30")))
    cut = content.index(b"2021-06-01 02:00")
    assert "clock_shift" not in set(findings(project, content[:cut])["kind"])
    project.write("raw/a.csv", content[cut:], "ab")
    project.ingest()
    clean = Folder(project.path.with_name("clean"))
    findings(clean, content)
    assert_same_tables(project, clean)
    assert project.one("SELECT ghi_mj_m2 FROM daily WHERE date = '2021-05-31'") is None


def test_a_dead_sunshine_recorder_does_not_bias_the_constants(project):
    table = daily_record()
    table.loc["2018-07-01":"2018-07-31", "sunshine"] = 0
    assert findings(project, table, DAYS)[["kind", "channel"]].values.tolist() == [["stuck", "sunshine"]]
    assert project.one("SELECT count(sunshine_h) FROM daily WHERE month(date) = 7") == 0


def test_swapped_direct_and_diffuse(project, spring):
    [found] = findings(project, spring, THREE | channels(dni="dhi", dhi="dni")).itertuples()
    assert "swap `dni` and `dhi`" in found.message
    assert project.one("SELECT count(ghi_mj_m2), count(dni_mj_m2), count(dhi_mj_m2) FROM daily") == (100, 0, 0)


@pytest.mark.parametrize("start", ["2021-01-01", "2021-06-01"])
def test_global_swapped_with_direct_sets_both_aside(project, start):
    table = weather(start, days=12)
    table.iloc[4 * 144 : 8 * 144, :2] = table.iloc[4 * 144 : 8 * 144, [1, 0]].to_numpy()
    [found] = findings(project, table, {key: THREE[key] for key in THREE if key != "dhi"}).itertuples()
    assert "swap `ghi` and `dni`" in found.message
    assert project.one("SELECT count(ghi_mj_m2), count(dni_mj_m2) FROM daily") == (8, 8)


def test_a_channel_without_any_value_is_told(project):
    source = DAYS | {"ghi": DAYS["ghi"] | {"keep_if": {"column": "sunshine", "values": ["good"]}}}
    findings(project, daily_record(days=20), source)
    assert "global has no value at all" in project.call("status").out


def test_a_bright_cloud_on_a_day_with_some_beam_is_no_tracker_fault(project):
    table = weather(days=3, step="1min")
    dull = table.assign(ghi=0.3 * table["ghi"], dni=0.0)
    dull.loc["2021-06-02 10:00":"2021-06-02 10:15", "ghi"] = table["ghi"]
    dull.loc["2021-06-02 13:00":"2021-06-02 13:10", "dni"] = 130
    assert "tracker_off" not in set(findings(project, dull, READINGS | channels(ghi="ghi", dni="dni"))["kind"])
