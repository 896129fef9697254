"""Filling days from their weather, through the command line."""

import numpy as np
import pandas as pd
import pytest

from adding import add
from helpers import DAYS, PLACE, TEMPERATURES, WEATHER, Folder, channels, daily_weather, textbook_days

TRUTH = daily_weather("2014-01-01", 6 * 365 + 1)
DATES = {"time": "date"}


@pytest.fixture(scope="module")
def stations(tmp_path_factory):
    """Radiation comes in 2017. Each earlier year has less; humidity fails for a season."""
    table = TRUTH.copy()
    table.loc[:"2015", "sunshine"] = np.nan
    table.loc[:"2014", ["rh", "cloud"]] = np.nan
    table.loc[:"2014-06", "rain"] = np.nan
    table.loc[["2016-07-01", *pd.date_range("2018-03", "2018-06").astype(str)], "rh"] = np.nan
    project = Folder(tmp_path_factory.mktemp("weather"))
    project.write("weather.csv", table)
    project.write("raw/a.csv", table.assign(ghi=table.loc["2017":, "ghi"])["2016":])
    weather = DATES | {"files": "weather.csv"}
    described = {
        "s": PLACE | {"sources": [DAYS, weather | WEATHER]},
        "plain": PLACE | {"sources": [DAYS]},
        "borrower": PLACE | {"sources": [weather | TEMPERATURES], "borrow_from": "s"},
    }
    project.describe_all(described).run()
    return project


@pytest.mark.slow
def test_each_day_gets_the_best_model_whose_inputs_it_has(stations):
    days = stations.frame("FROM estimated_daily WHERE station = 's' ORDER BY date").set_index("date")
    origins = days["ghi_origin"]
    assert set(origins["2014-01":"2014-06"]) <= {"local_temperature", "hargreaves_fitted", "bristow_campbell"}
    assert set(origins["2015"]) == {"local_weather"}
    assert origins["2016"].value_counts()["sunshine_weather"] == 365
    assert stations.one(
        f"SELECT count(*) FROM scores WHERE model = '{origins['2016-07-01']}' AND task = 'global_daily'"
    )
    truth, filled = TRUTH["ghi"][:"2016"], days[:"2016"]
    assert 0.85 < truth.between(filled["ghi_low_mj_m2"], filled["ghi_high_mj_m2"]).mean() < 0.97
    rmse = ((filled["ghi_mj_m2"] - truth) ** 2).resample("YS").mean() ** 0.5
    assert rmse.is_monotonic_decreasing


@pytest.mark.slow
def test_patchy_weather_costs_the_sunshine_models_nothing(stations):
    def of(station, table, columns, condition):
        return stations.sql(f"SELECT {columns} FROM {table} WHERE station = '{station}' AND {condition} ORDER BY ALL")

    by_sunshine = "task = 'global_daily' AND model <> 'sunshine_weather'"
    for query in (("scores", "model, n, rmse", by_sunshine), ("angstrom", "scale, period, a, b, n", "true")):
        assert of("s", *query) == of("plain", *query)
    [best] = of("s", "scores", "model, n, equation", "task = 'global_daily' AND recommended")
    assert (best["model"], best["n"]) == ("sunshine_weather", 1095)
    assert "(93 of 1,095)" in best["equation"]


@pytest.mark.slow
def test_only_closed_forms_are_lent(stations):
    query = "SELECT DISTINCT ghi_origin, ghi_constants FROM estimated_daily WHERE station = 'borrower'"
    assert stations.one(query) in [("hargreaves_fitted", "s"), ("bristow_campbell", "s")]


@pytest.mark.slow
def test_a_station_with_only_temperatures(project):
    table = TRUTH.loc["2018", ["tmax", "tmin"]]
    add(project, table)
    project.run()
    days = project.frame("FROM estimated_daily ORDER BY date")
    expected = 0.16 * np.sqrt(table["tmax"] - table["tmin"]) * textbook_days(table.index, 45)[0]
    np.testing.assert_allclose(days["ghi_mj_m2"], expected, rtol=0.02)
    assert set(zip(days["ghi_origin"], days["ghi_constants"], strict=True)) == {("hargreaves", "published")}
    # An error that lasts does not average out in a year.
    assert 1.1 < project.one("SELECT ghi_high_kwh_m2 / ghi_kwh_m2 FROM estimated_yearly") < 1.2
    assert "last reading 2018-12-31" in project.call("status").out
    assert "365 of its days is estimated from the range of temperature alone" in project.call("compare").out
    assert project.call("report").status == 0
    [page] = (path.read_text() for path in (project.path / "report").glob("s*.html"))
    assert all(text in page for text in ("temperature alone", "Estimated, not measured", "2018-01-01 to 2018-12-31"))


def test_a_narrow_range_widens_the_intervals_and_is_told(project):
    table = TRUTH.loc["2018", ["tmax"]].assign(tmin=TRUTH["tmax"] - 4)
    project.write("a.csv", table)
    project.describe(DATES | {"files": "a.csv"} | TEMPERATURES).run()
    assert project.one("SELECT ghi_high_kwh_m2 / ghi_kwh_m2 FROM estimated_yearly") > 1.4
    assert "only 4.0 °C" in project.call("compare").out


def test_monthly_sunshine_goes_before_the_days_temperatures(project):
    months = TRUTH.loc["2018", ["sunshine"]].resample("MS").mean().round(2)
    project.write("months.csv", months)
    project.write("days.csv", TRUTH.loc["2018"])
    by_month = DATES | {"files": "months.csv"} | channels("h", sunshine="sunshine")
    project.describe(by_month, DATES | {"files": "days.csv"} | TEMPERATURES).run()
    assert project.one("SELECT DISTINCT ghi_origin FROM estimated_monthly") == "fao56"
    mean_of_days = project.one("SELECT avg(ghi_mj_m2) FROM estimated_daily WHERE month(date) = 6")
    assert project.one("SELECT ghi_mj_m2 FROM estimated_monthly WHERE month = 6") == pytest.approx(mean_of_days)
