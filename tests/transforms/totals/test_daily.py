"""From readings to hours, days, months and years, as an analyst sees them."""

import numpy as np
import pandas as pd
import pytest

from helpers import DAYS, READINGS, THREE, channels, daily_record, textbook_days, weather

DAY = "FROM daily WHERE date = '2021-06-02'"


def megajoules(values, step_s=600):
    return values.sum() * step_s / 1e6


def test_totals_and_ratios_are_sums_of_the_readings(project):
    table = weather(step="1min", cloudy=True)
    project.ingested(table)
    day, hour = table.loc["2021-06-02"], table.loc["2021-06-02 10"]
    ghi, dni, dhi = (megajoules(day[name], 60) for name in ("ghi", "dni", "dhi"))
    [extra], _ = textbook_days(pd.DatetimeIndex(["2021-06-02"]), 45)
    assert project.one(f"SELECT ghi_mj_m2, dni_mj_m2, dhi_mj_m2, diffuse_fraction {DAY}") == pytest.approx(
        (ghi, dni, dhi, dhi / ghi), rel=1e-4
    )
    assert project.one(f"SELECT kt {DAY}") == pytest.approx(ghi / extra, rel=0.004)
    assert project.one(f"SELECT sunshine_h, sunshine_origin {DAY}") == (
        pytest.approx((day["dni"] > 120).sum() / 60),
        "pyrheliometer",
    )
    assert project.one("SELECT ghi_w_m2, diffuse_fraction FROM hourly WHERE start_time = '2021-06-02 10:00'") == (
        pytest.approx((hour["ghi"].mean(), hour["dhi"].sum() / hour["ghi"].sum()))
    )


@pytest.mark.parametrize("lacking", ["ghi", "dni", "dhi"])
def test_a_missing_component_comes_from_the_other_two(project, lacking):
    table = weather()
    project.ingested(table, {key: value for key, value in THREE.items() if key != lacking})
    assert project.one(f"SELECT {lacking}_mj_m2, {lacking}_origin {DAY}") == (
        pytest.approx(megajoules(table.loc["2021-06-02", lacking]), rel=0.005),
        "closure",
    )
    assert project.one(f"SELECT count({lacking}_w_m2) FROM readings") == 0


@pytest.mark.parametrize("nights", ["absent", "blank", "negative"])
def test_nights_do_not_count(project, nights):
    table = weather()
    lit = table["ghi"] > 0
    changed = {"absent": table[lit], "blank": table[lit].reindex(table.index), "negative": table.mask(~lit, -3.0)}
    project.ingested(changed[nights])
    assert project.one(f"SELECT ghi_mj_m2 {DAY}") == pytest.approx(megajoules(table.loc["2021-06-02", "ghi"]), rel=1e-3)
    assert project.one("SELECT min(ghi_w_m2) < 0 FROM readings") == (nights == "negative")


@pytest.mark.parametrize("lost", [("11:00", "13:00"), ("14:00", "23:59"), ("00:00", "23:59")])
def test_an_incomplete_day_is_null(project, lost):
    table = weather()
    table.loc[f"2021-06-02 {lost[0]}" : f"2021-06-02 {lost[1]}"] = np.nan
    project.ingested(table)
    assert project.one(f"SELECT ghi_mj_m2, dni_mj_m2, kt, ghi_origin {DAY}") == (None,) * 4
    assert project.one("SELECT first_date, last_date FROM findings WHERE kind = 'gap' AND channel = 'ghi'") == (
        ("2021-06-02",) * 2
    )


@pytest.mark.parametrize("code", [-99999, 6999, 99999])
def test_an_undocumented_code_never_enters_a_mean(project, code):
    table = weather()
    whole = megajoules(table.loc["2021-06-02", "ghi"])
    table.loc["2021-06-02 11:00", "ghi"] = code
    project.ingested(table, READINGS | channels(ghi="ghi"))
    assert project.one(f"SELECT ghi_mj_m2 {DAY}") == pytest.approx(whole, rel=0.003)
    assert project.one("SELECT max(ghi_w_m2) < 1100 FROM hourly")


def test_failed_values_stay_in_readings_with_their_tests(project):
    table = weather()
    table.loc["2021-06-02 11:00", "ghi"], table.loc["2021-06-02 11:10", "dni"] = 1700, 1400
    project.ingested(table)
    rows = project.sql("SELECT *, test_names(tests_failed) AS names FROM readings WHERE NOT (ghi_ok AND dni_ok)")
    assert [(row["ghi_ok"], row["dni_ok"]) for row in rows] == [(False, True), (True, False)]
    assert (rows[0]["ghi_w_m2"], rows[1]["dni_w_m2"]) == (1700, 1400)
    assert {"ghi_rare", "ghi_possible"} & set(rows[0]["names"]) == {"ghi_rare"}
    assert {"dni_rare", "dni_possible"} <= set(rows[1]["names"])


@pytest.mark.parametrize(("latitude", "longitude"), [(-40.0, 170.0), (20.0, -150.0)])
def test_one_days_sun_stays_in_one_date_far_from_greenwich(project, latitude, longitude):
    table = weather(days=4, cloudy=True, latitude=latitude, longitude=longitude)
    project.ingested(table, latitude=latitude, longitude=longitude)
    local = table.shift(freq=pd.Timedelta(hours=round(longitude / 15)))
    assert project.one(f"SELECT ghi_mj_m2 {DAY}") == pytest.approx(megajoules(local.loc["2021-06-02", "ghi"]), rel=1e-3)


@pytest.mark.parametrize(("latitude", "length"), [(80.0, 24), (-80.0, 0)])
def test_polar_days_have_no_nan(project, latitude, length):
    project.ingested(weather(step="5min", latitude=latitude), latitude=latitude)
    found = project.frame(f"SELECT day_length_h, sunshine_h, kt IS NULL, sunshine_fraction IS NULL {DAY}")
    assert list(found.iloc[0]) == [length, length, length == 0, length == 0]
    assert (
        not project.frame("SELECT bool_or(isnan(COLUMNS('kt|fraction|_m2'))) FROM daily").fillna(False).any(axis=None)
    )


def test_impossible_days_are_set_aside(project):
    table = daily_record(days=40).assign(dhi=lambda days: (days["ghi"] / 2).round(2))
    table.loc["2018-01-05", "ghi"], table.loc["2018-01-15", "sunshine"] = 14, 12
    table.loc["2018-01-25", "dhi"] = table.loc["2018-01-25", "ghi"] + 1.5
    project.ingested(table, DAYS | channels("MJ/m2", dhi="dhi"))
    failed = "SELECT day(date), test_names(tests_failed), ghi_mj_m2 IS NULL, sunshine_h IS NULL, dhi_mj_m2 IS NULL"
    assert [list(row.values()) for row in project.sql(f"{failed} FROM daily WHERE tests_failed > 0")] == [
        [5, ["ghi_total"], True, False, False],
        [15, ["sunshine_total"], False, True, False],
        [25, ["dhi_total"], False, False, True],
    ]


def test_excluded_periods_leave_the_totals(project):
    period = {"from": "2021-06-02", "until": "2021-06-02", "channels": ["dni", "dhi"], "reason": "cleaning"}
    project.ingested(weather(), exclude=[period])
    assert project.one(f"SELECT ghi_mj_m2 > 25, dni_mj_m2, dhi_mj_m2 {DAY}") == (True, None, None)
    assert project.one("SELECT count(dni_mj_m2) FROM daily") == 2


@pytest.mark.parametrize(("elevation", "accepted"), [(200, 0), (3100, 3)])
def test_a_summit_may_have_longer_and_brighter_days(project, elevation, accepted):
    dates = pd.date_range("2021-03-01", periods=3, name="date")
    extra, length = textbook_days(dates, 45)
    project.write("raw/a.csv", pd.DataFrame({"ghi": 0.945 * extra, "sunshine": length + 0.7}, dates))
    project.describe(DAYS, elevation=elevation).ingest()
    assert project.one("SELECT count(ghi_mj_m2), count(sunshine_h) FROM daily") == (accepted, accepted)
