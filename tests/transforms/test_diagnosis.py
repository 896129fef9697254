"""Faults are named with their dates, and set aside whole."""

import re
import tomllib

import numpy as np
import pandas as pd
import pvlib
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
    textbook_days,
    weather,
)
from injected import FAULTS

FIRST = pd.Timestamp("2021-05-20")


@pytest.fixture(scope="module")
def spring():
    return weather("2021-04-15", 100, "5min", cloudy=True, seed=1)


def findings(project, table, source=THREE, **station):
    project.write("raw/a.csv", table)
    project.describe(source, **station).ingest()
    return project.frame("FROM findings WHERE kind <> 'gap' ORDER BY first_date")


@pytest.mark.parametrize(
    ("name", "step"), [*((name, "5min") for name in FAULTS), *((name, "1h") for name in list(FAULTS)[2::2])]
)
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


def remedy_in(message):
    return tomllib.loads(re.search(r"write `(.*?)`", message)[1])


@pytest.mark.parametrize(
    ("source", "station", "kind"),
    [
        ({"timezone": "+02:00"}, {}, "clock_shift"),
        ({"stamp": "end"}, {}, "clock_shift"),
        ({}, {"longitude": 100.0}, "wrong_position"),
    ],
)
def test_the_line_that_a_finding_gives_mends_it(project, source, station, kind):
    place = {"longitude": -100.0}
    table = weather(days=30, cloudy=True, **place).resample("h").mean()
    [found] = findings(project, table, THREE | source, **place | station).query(f"kind == '{kind}'").itertuples()
    line = remedy_in(found.message)
    assert line.keys() == (source | station).keys()
    mended = (THREE | line, place) if source else (THREE, line)
    assert findings(project, table, mended[0], **mended[1]).empty


def test_daylight_saving_and_drift_are_told_apart(project):
    year = weather("2021-01-01", 365, "10min", cloudy=True)[["ghi"]]
    source = {key: THREE[key] for key in THREE if key not in ("dni", "dhi")}
    local = year.tz_localize("UTC").tz_convert("Europe/London").tz_localize(None)
    [summer] = findings(project, local, source).query("kind == 'clock_shift'").itertuples()
    assert (f"{summer.first_date:%m-%d} {summer.last_date:%m-%d}", round(summer.size, -1)) == ("03-28 10-30", 60)
    assert "daylight saving" in summer.message

    rows = np.arange(len(year))
    drifting = year.assign(ghi=np.interp(rows - 4 * rows / len(rows), rows, year["ghi"]))
    found = findings(Folder(project.path.with_name("drift")), drifting, source)
    assert "drifts" in found.query("kind == 'clock_shift'")["message"].iloc[-1]


@pytest.mark.parametrize(
    ("channel", "factor", "words"),
    [
        ("sunshine", 10, "tenths of h"),
        ("sunshine", 60, '`unit = "min"`'),
        ("ghi", 100, '`unit = "J/cm2"`'),
        ("ghi", 1 / 3.6, "kWh/m2"),
    ],
)
def test_the_likely_unit_of_daily_values_is_named(project, channel, factor, words):
    table = daily_record()
    table[channel] *= factor
    [found] = findings(project, table, DAYS).itertuples()
    assert (found.kind, found.channel, words in found.message) == ("wrong_unit", channel, True)
    assert project.one("SELECT count(kt + sunshine_fraction) FROM daily") == 0


def test_the_wrong_hemisphere(project):
    [found] = findings(project, daily_record(latitude=-45), DAYS).itertuples()
    assert (found.kind, remedy_in(found.message)) == ("wrong_position", {"latitude": -45})


def test_a_dead_sunshine_recorder_does_not_bias_the_constants(project):
    table = daily_record()
    table.loc["2018-07-01":"2018-07-31", "sunshine"] = 0
    assert findings(project, table, DAYS)[["kind", "channel"]].values.tolist() == [["stuck", "sunshine"]]
    assert project.one("SELECT count(sunshine_h) FROM daily WHERE month(date) = 7") == 0


@pytest.mark.parametrize(
    ("gain", "kind", "words"),
    [
        (lambda years: 1 + 0 * years, None, None),
        (lambda years: 1 + 0.08 * (years >= 4), "sensor_change", "rises by 8% in a step"),
        (lambda years: 1 - 0.012 * years, "sensor_change", "gradually"),
    ],
)
def test_steps_and_trends_over_years(project, gain, kind, words):
    table = daily_record(days=3650)
    table["ghi"] *= gain(np.arange(3650) / 365.25)
    found = findings(project, table, DAYS)
    assert list(found["kind"]) == [kind] * bool(kind)
    assert all(words in message for message in found["message"])


def test_radiation_computed_from_sunshine(project):
    assert list(findings(project, daily_record(noise=0), DAYS)["kind"]) == ["derived_radiation"]


@pytest.mark.parametrize(("step", "days"), [("1min", 30), ("10min", 120)])
def test_an_obstacle_is_found_and_a_horizon_declares_it(project, step, days):
    table = weather("2021-02-01", days, step, cloudy=True)
    sun = pvlib.solarposition.ephemeris((table.index + pd.Timedelta(step) / 2).tz_localize("UTC"), 45, 8)
    hidden = (sun["azimuth"].between(110, 130) & (sun["elevation"] < 20)).to_numpy()
    table.loc[hidden, "ghi"], table.loc[hidden, "dni"] = table.loc[hidden, "dhi"], 0
    [found] = findings(project, table).itertuples()
    (left, _), (_, height), (right, _), _ = remedy_in(found.message)["horizon"]
    assert (found.kind, left, right, height) == (
        "shading",
        pytest.approx(110, abs=3),
        pytest.approx(130, abs=3),
        pytest.approx(20, abs=3),
    )

    before = project.one("SELECT sum(dni_mj_m2), sum(ghi_mj_m2) FROM daily")
    assert findings(project, table, horizon=[[110, 0], [110, 20], [130, 20], [130, 0]]).empty
    flagged = project.one(
        "SELECT count(*), count(kt) FROM readings WHERE NOT dni_ok AND 'horizon' IN test_names(tests_failed)"
    )
    assert flagged == (pytest.approx((hidden & (sun["elevation"] > 0)).sum(), rel=0.25), 0)
    assert project.one("SELECT sum(dni_mj_m2), sum(ghi_mj_m2) FROM daily") == pytest.approx(before)


@pytest.mark.parametrize(
    ("station", "kind", "first", "last"),
    [
        ("cachoeira", "tracker_off", "2017-01-01", "2017-01-04"),
        ("cachoeira", "tracker_off", "2017-02-18", "2017-02-24"),
        ("cachoeira", "tracker_off", "2017-09-09", "2017-09-09"),
        ("cachoeira", "out_of_range", "2017-02-24", "2017-02-27"),
        ("cachoeira", "diffuse_unshaded", "2017-03-15", "2017-06-19"),
        ("lyngby_faults", "tracker_off", "2025-08-03", "2025-08-05"),
        ("lyngby_faults", "out_of_range", "2025-08-07", "2025-08-08"),
        ("lyngby_faults", "soiling", "2025-08-18", "2025-08-22"),
        ("castelar", "derived_radiation", "2001-01-01", "2010-12-31"),
    ],
)
def test_real_faults_within_two_days(stations, station, kind, first, last):
    near = f"abs(first_date - DATE '{first}') <= 2 AND abs(last_date - DATE '{last}') <= 2"
    assert (
        stations.one(f"SELECT count(*) FROM findings WHERE station = '{station}' AND kind = '{kind}' AND {near}") == 1
    )


def test_other_real_findings(stations):
    height, message = stations.one(
        "SELECT size, message FROM findings WHERE station = 'lyngby_faults' AND kind = 'shading'"
    )
    assert (height, "to 270°" in message) == (pytest.approx(15, abs=1), True)
    assert stations.one(
        "SELECT year(first_date) FROM findings WHERE station = 'hongkong' AND kind = 'sensor_change'"
    ) in (2005, 2006)
    alarms = "kind IN ('clock_shift', 'tracker_off', 'diffuse_unshaded', 'soiling', 'stuck')"
    assert stations.one(f"SELECT count(*) FROM findings WHERE station = 'lyngby' AND {alarms}") <= 3
    faulty = "date BETWEEN '2017-02-18' AND '2017-02-23' OR date BETWEEN '2017-03-15' AND '2017-06-19'"
    kept = "SELECT count(*), count(*) FILTER (ghi_origin = 'measured'), count(*) FILTER (dhi_origin = 'measured')"
    assert stations.one(f"{kept} FROM daily WHERE station = 'cachoeira' AND ({faulty})") == (103, 103, 0)


@pytest.mark.parametrize(
    ("change", "station", "remedy"),
    [
        ({"stamp": "end"}, {}, 'stamp = "start"'),
        ({}, {"longitude": -8.0}, "longitude = 8"),
        (channels("kJ/m2", ghi="ghi"), {}, 'unit = "W/m2"'),
    ],
)
def test_a_wrong_setting_is_one_finding_across_a_gap(project, change, station, remedy):
    table = weather("2021-02-01", 200, cloudy=True).resample("h").mean()
    table = table.drop(table.loc["2021-04-10":"2021-05-10"].index)
    [found] = findings(project, table, READINGS | channels(ghi="ghi") | change, **station).itertuples()
    assert f"write `{remedy}`" in found.message
    assert "these dates" not in found.message
    assert project.one("SELECT count(ghi_mj_m2) FROM daily") == 0


def test_a_wrong_clock_is_not_taken_for_swapped_columns_or_an_obstacle(project):
    assert list(findings(project, weather(days=60), THREE | {"timezone": "+04:00"})["kind"]) == ["clock_shift"]


def test_swapped_direct_and_diffuse(project, spring):
    [found] = findings(project, spring, THREE | channels(dni="dhi", dhi="dni")).itertuples()
    assert "swap `dni` and `dhi`" in found.message
    assert project.one("SELECT count(ghi_mj_m2), count(dni_mj_m2), count(dhi_mj_m2) FROM daily") == (100, 0, 0)


@pytest.mark.parametrize(
    ("share", "source", "station", "words"),
    [
        (1, channels("%", sunshine="sunshine"), {}, 'unit = "h"'),
        (0.53, {}, {}, "on its best days"),
        (1, {}, {"latitude": 8.0, "longitude": 45.0}, "`latitude = 45` and `longitude = 8`"),
    ],
)
def test_a_misdescribed_year_gives_no_constants(project, share, source, station, words):
    days = daily_record()
    found = findings(project, days.assign(ghi=days["ghi"] * share), DAYS | source, **station)
    assert any(words in message for message in found["message"]), found["message"].tolist()
    assert project.one("SELECT count(kt + sunshine_fraction) FROM daily") == 0


def test_a_days_total_among_the_hours_is_no_fault(project):
    hours = weather(days=30, cloudy=True)[["ghi"]].resample("h").mean()
    table = pd.concat([hours, hours.resample("D").sum().shift(freq="1439min")]).sort_index()
    assert "clock_shift" not in set(findings(project, table, READINGS | channels(ghi="ghi"))["kind"])
    assert project.one("SELECT sum(ghi_mj_m2) FROM daily") == pytest.approx(hours["ghi"].sum() * 0.0036, rel=1e-3)


def test_a_beam_that_shines_behind_the_horizon_does_not_count_as_zero(project):
    table = weather(days=3)
    findings(project, table, horizon=[[60, 0], [60, 30], [120, 30], [120, 0]])
    assert project.one("SELECT sum(dni_mj_m2) FROM daily") == pytest.approx(table["dni"].sum() * 6e-4, rel=0.02)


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


@pytest.mark.parametrize("latitude", [79.0, -90.0])
def test_the_midnight_sun_is_no_clock_fault(project, latitude):
    table = weather("2021-01-01", 365, "1h", cloudy=True, latitude=latitude)
    assert "clock_shift" not in set(findings(project, table, latitude=latitude)["kind"])


def test_weeks_without_cloud_or_without_sun_are_weather(project):
    days = daily_record(latitude=5)
    extra, _ = textbook_days(days.index, 5)
    days.loc["2018-01":"2018-02", "sunshine"], days.loc["2018-07":"2018-08", "sunshine"] = 11.0, 0
    days["ghi"] = days["ghi"].mask(days.index.month.isin([7, 8]), extra * np.linspace(0.08, 0.16, 365))
    assert findings(project, days, DAYS, latitude=5.0)["message"].tolist() == []


def test_a_winter_month_in_a_wrong_unit_is_no_wrong_position(project):
    days = daily_record(latitude=56)
    days.loc["2018-11", "ghi"] *= 3.6
    assert list(findings(project, days, DAYS, latitude=56.0, longitude=12.0)["kind"])[:1] == ["wrong_unit"]
