from datetime import date

import pandas as pd
import pytest
from one_record import breaches

from heliograph.flows.project import Project
from heliograph.flows.results.hours import filled_hours
from helpers import DAYS, PLACE, channels, daily_record, weather


@pytest.mark.slow
def test_intervals_cover_and_a_sunshine_recorder_borrows(project):
    days = daily_record(days=365 * 6, a=0.15)
    project.write("full.csv", days.assign(ghi=days["ghi"].mask(days.index.year % 2 == 0)))
    sunshine = {key: DAYS[key] for key in DAYS if key != "ghi"} | {"files": "full.csv"}
    stations = {
        "full": {"sources": [DAYS | {"files": "full.csv"}]},
        "near": {"borrow_from": "full", "sources": [sunshine]},
        "alone": {"longitude": 28, "sources": [sunshine]},
    }
    project.describe_all({name: PLACE | keys for name, keys in stations.items()})
    assert "borrowed from full" in project.run("run", "--station", "near").out
    assert "fao56, published constants" in project.run().out
    for name, constants in (("full", "full"), ("near", "full"), ("alone", "published")):
        found = project.frame(f"FROM estimated_daily WHERE station = '{name}' AND ghi_constants NOT NULL").set_index(
            "date"
        )
        assert set(found["ghi_constants"]) == {constants}
        if constants == "full":
            assert (
                0.85 < days["ghi"][found.index].between(found["ghi_low_mj_m2"], found["ghi_high_mj_m2"]).mean() < 0.95
            )
    measured = project.frame("FROM estimated_daily WHERE station = 'full' AND ghi_origin = 'measured' ORDER BY date")
    assert list(measured["ghi_low_mj_m2"]) == pytest.approx(list(measured["ghi_mj_m2"] * (1 - 1.645 * 0.025)))
    pd.testing.assert_series_equal(
        measured["ghi_mj_m2"], days["ghi"][measured["date"]], check_names=False, check_index=False
    )


def filled(project, table, source, **station):
    project.write("raw/a.csv", table)
    project.describe(source, **station).run()
    assert breaches(project) == {}
    return project.frame("FROM estimated_daily ORDER BY date").set_index("date")


def test_every_date_has_a_row_and_the_year_is_the_sum_of_its_days(project):
    true = daily_record()
    days = true.assign(ghi=true["ghi"].mask(true.index.day <= 8)).drop(pd.date_range("2018-07-20", periods=4))
    found = filled(project, days, DAYS)
    assert found.index.tolist() == true.index.tolist()
    assert (found["ghi_origin"] == "climatology").sum() == 4
    year = project.frame("FROM estimated_yearly").iloc[0]
    assert year["ghi_low_kwh_m2"] < true["ghi"].sum() / 3.6 < year["ghi_high_kwh_m2"] < 1.05 * year["ghi_kwh_m2"]
    assert year["measured_share"] == pytest.approx(days["ghi"].sum() / true["ghi"].sum(), abs=0.01)
    assert project.one("SELECT DISTINCT ghi_origin FROM estimated_monthly") == "mixed"


@pytest.mark.slow
def test_a_corner_of_a_month_gives_no_month_and_no_year(project):
    filled(project, daily_record("2018-01-20", 346), DAYS)
    assert project.one("SELECT count(*), count(ghi_mj_m2) FROM estimated_monthly") == (12, 11)
    assert project.one("SELECT year, ghi_kwh_m2, measured_share FROM estimated_yearly") == (2018, None, None)


@pytest.mark.slow
def test_a_fit_to_winter_says_so_and_leans_on_published_constants_in_summer(project):
    days = daily_record("2017-11-01", a=0.25, b=0.5)
    is_winter = days.index < "2018-02-01"
    days.loc[is_winter, "ghi"] *= 0.8
    found = filled(project, days.assign(ghi=days["ghi"].where(is_winter)), DAYS)
    query = "SELECT months_covered, season, sunshine_origin FROM angstrom WHERE scale = 'daily' AND period = 'all'"
    assert project.one(query) == (3, "November to January", "measured")
    assert "rest on November to January only" in project.call("compare").out
    summer = found["2018-06":"2018-08"]
    assert summer["ghi_mj_m2"].sum() / days["ghi"][summer.index].sum() == pytest.approx(0.9, abs=0.02)
    assert days["ghi"][summer.index].between(summer["ghi_low_mj_m2"], summer["ghi_high_mj_m2"]).mean() > 0.7


def test_a_users_own_constants_serve_a_station_that_cannot_fit_any(project):
    days = daily_record(days=60, a=0.18, b=0.6, noise=0)
    found = filled(project, days.assign(ghi=days["ghi"][:6]), DAYS, angstrom={"a": 0.18, "b": 0.6})
    assert found["ghi_mj_m2"].to_numpy() == pytest.approx(days["ghi"].to_numpy(), rel=0.02)
    assert set(found["ghi_origin"][6:] + " " + found["ghi_constants"][6:]) == {"angstrom own"}


@pytest.mark.slow
def test_a_daily_sources_direct_normal_is_kept_and_gives_the_diffuse(project):
    days = weather(days=20, cloudy=True).resample("D").mean().rename_axis("date") * 0.0864
    found = filled(project, days, {"files": "raw/*", "time": "date"} | channels("MJ/m2", ghi="ghi", dni="dni"))
    assert found["dni_mj_m2"].to_numpy() == pytest.approx(days["dni"].to_numpy(), abs=0.1)
    assert found["dhi_mj_m2"].sum() == pytest.approx(days["dhi"].sum(), rel=0.15)
    assert set(found["dhi_origin"]) == {"closure"}


@pytest.mark.slow
def test_monthly_models_serve_a_monthly_source_whose_hours_come_on_demand(project):
    months = daily_record(days=730).resample("MS").mean()
    given = months.assign(ghi=months["ghi"].mask(months.index == "2019-03-01")).drop(pd.Timestamp("2019-06-01"))
    assert filled(project, given, DAYS | {"step": "1mo"}).empty
    found = project.frame("FROM estimated_monthly ORDER BY year, month").set_axis(months.index)
    is_measured = found["ghi_origin"] == "measured"
    assert found["ghi_mj_m2"][is_measured].tolist() == pytest.approx(given["ghi"].dropna().tolist())
    assert found["ghi_mj_m2"]["2019-03-01"] == pytest.approx(months["ghi"]["2019-03-01"], rel=0.04)
    assert found["ghi_origin"]["2019-06-01"] == "climatology"
    hours = filled_hours(Project.load(project.path), "s", date(2018, 1, 1), date(2018, 12, 31))
    assert (len(hours), set(hours["ghi_origin"])) == (8760, {"synthetic"})
    year = project.frame("FROM estimated_yearly WHERE year = 2018").iloc[0]
    for name in ("ghi", "dni", "dhi"):
        assert hours[f"{name}_w_m2"].sum() / 1000 == pytest.approx(year[f"{name}_kwh_m2"], rel=0.003)


def test_hours_on_demand_sum_to_their_day_and_do_not_depend_on_the_dates_asked_for(project):
    days = filled(project, daily_record(days=59), DAYS)
    assert project.one("SELECT count(*) FROM estimated_hourly") == 0
    hours = filled_hours(Project.load(project.path), "s", date(2018, 1, 1), date(2018, 3, 5))
    sums = hours.groupby("date")[["ghi_w_m2", "dni_w_m2", "dhi_w_m2"]].sum() * 0.0036
    assert sums[:59].to_numpy() == pytest.approx(days[["ghi_mj_m2", "dni_mj_m2", "dhi_mj_m2"]].to_numpy(), abs=1e-6)
    assert hours["ghi_origin"].value_counts().to_dict() == {"synthetic": 59 * 24, "climatology": 5 * 24}
    one_day = filled_hours(Project.load(project.path), "s", date(2018, 1, 3), date(2018, 1, 3))
    pd.testing.assert_frame_equal(one_day, hours[48:72].reset_index(drop=True))
