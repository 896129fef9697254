import numpy as np
import pandas as pd
import pytest

from heliograph.schemas.weather import WEATHER_DAILY
from heliograph.transforms.calibration import scoring, weather_features
from heliograph.transforms.correlations import weather
from heliograph.transforms.correlations.tasks import TASKS, Cases
from helpers import daily_weather, score_task, textbook_days

TASK = TASKS["global_daily_weather"]
NAMES = {"tmax": "air_temperature_max_c", "tmin": "air_temperature_min_c", "rh": "humidity_pct", "rain": "rain_mm"}


def rows_of(table):
    stored = table.assign(cloud_pct=table["cloud"] * 12.5).rename(columns=NAMES).reset_index()
    rows = weather_features.daily_features(stored.reindex(columns=[one.name for one in WEATHER_DAILY.own_columns]))
    dates = pd.to_datetime(rows.index, unit="D")
    extra = textbook_days(dates, 45)[0]
    season = 2 * np.pi * dates.day_of_year / 365
    measured = table["ghi"][dates].to_numpy()
    return rows.assign(day=rows.index, season_rad=season, extra_mj_m2=extra, base=extra, measured=measured, sky=0.5)


def test_the_examples_of_fao_56():
    """Its examples 15 and 16: Lyon in July, and Bangkok in April."""
    assert weather.hargreaves(np.array(26.6 - 14.8)) * 40.6 == pytest.approx(22.3, abs=0.05)
    assert weather.hargreaves_coastal(np.array(34.8 - 25.6)) * 38.1 == pytest.approx(21.9, abs=0.06)


@pytest.mark.parametrize(
    ("model", "coefficients"),
    [
        ("hargreaves_fitted", {"a": -0.05, "k": 0.18}),
        ("bristow_campbell", {"a": 0.72, "b": 0.01, "c": 2.2}),
        ("supit", {"a": 0.08, "b": 0.45, "c": 0.3}),
    ],
)
def test_a_fit_finds_the_constants_that_made_the_days(model, coefficients):
    table = daily_weather(days=200)
    extra, root = textbook_days(table.index, 45)[0], np.sqrt(table["tmax"] - table["tmin"])
    rise = (table["tmax"] - (table["tmin"] + table["tmin"].shift(-1)) / 2).clip(lower=0)
    table["ghi"] = {
        "hargreaves_fitted": extra * (0.18 * root - 0.05),
        "bristow_campbell": extra * 0.72 * (1 - np.exp(-0.01 * rise**2.2)),
        "supit": extra * (0.08 * root + 0.45 * np.sqrt(1 - table["cloud"] / 8)) + 0.3,
    }[model]
    fits = score_task(TASK, rows_of(table)[:-1]).fits
    found = {fit["parameter"]: fit["value"] for fit in fits if fit["model"] == model}
    assert found == pytest.approx(coefficients, rel=1e-3)


def test_the_quick_held_out_fit_is_honest():
    table = daily_weather(days=500)
    cases, models = scoring.common_cases(TASK, rows_of(table))
    [model] = [one for one in models if one.name == "local_weather"]
    held = cases.folds == 1
    spoilt = Cases(TASK, {**cases.columns, "measured": cases.columns["measured"] * np.where(held, 0.5, 1)})
    np.testing.assert_array_equal(model.held_out(cases)[held], model.held_out(spoilt)[held])
    refitted = model.predict(cases.take(held).columns, model.fit(cases.take(~held)))
    np.testing.assert_allclose(model.held_out(cases)[held], refitted, atol=0.015)


def test_a_channel_that_is_seldom_known_is_no_input():
    table = daily_weather(days=400)
    table.loc[table.index[100:], "rh"] = np.nan
    scores = {row["model"]: row for row in score_task(TASK, rows_of(table)).scores}
    assert scores["local_weather"]["equation"] == "kernel regression on season, temperature, rain and cloud"


def test_days_without_a_range_or_a_neighbour():
    table = daily_weather(days=6).drop(pd.Timestamp("2018-01-05"))
    table.loc["2018-01-02", ["tmax", "tmin"]] = 0
    rows, ranges = rows_of(table), (table["tmax"] - table["tmin"]).to_numpy()
    np.testing.assert_allclose(rows["temperature_range_c"], ranges[[0, 2, 3, 4]])
    np.testing.assert_allclose(rows["temperature_range_c_after"], ranges[[0, 3, 3, 4]])
