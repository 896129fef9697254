"""Faults of the logger are named before any sensor is blamed."""

import numpy as np
import pandas as pd
import pytest

from helpers import DAYS, READINGS, THREE, channels, daily_record, daily_weather, weather
from injected import findings

THERMOMETER = channels("C", air_temperature="t")


def with_temperature(table):
    hours = table.index.hour + table.index.minute / 60
    return table.assign(t=(22 - 6 * np.cos((hours - 2) / 24 * 2 * np.pi)).round(2))


def dates(finding):
    return str(finding.first_date.date()), str(finding.last_date.date())


@pytest.fixture
def june():
    return with_temperature(weather(days=30, step="30min", cloudy=True, seed=3))


@pytest.mark.parametrize("is_zero", [True, False])
def test_a_dead_or_frozen_logger_is_one_finding_and_all_goes(project, june, is_zero):
    june.loc["2021-06-10 09:00":"2021-06-19 15:00"] = 0 if is_zero else june.loc["2021-06-10 09:00"].to_numpy()
    [found] = findings(project, june, THREE | THERMOMETER).itertuples()
    assert (found.kind, *dates(found)) == ("logger", "2021-06-10", "2021-06-19")
    dead = "date BETWEEN '2021-06-10' AND '2021-06-19'"
    assert project.one(f"SELECT count(ghi_mj_m2), count(dni_mj_m2), count(dhi_mj_m2) FROM daily WHERE {dead}") == (
        0,
        0,
        0,
    )
    assert project.one(f"SELECT count(*) FROM weather_hourly WHERE {dead}") == 0
    assert project.one("SELECT count(dni_mj_m2) FROM daily") == 20
    assert project.one("SELECT min(air_temperature_min_c) FROM weather_daily") == pytest.approx(16, abs=0.1)


def test_live_weather_outlasts_the_radiations_logger(project, june):
    june.loc["2021-06-10":"2021-06-19", ["ghi", "dni", "dhi"]] = 0
    assert findings(project, june, THREE | THERMOMETER)["kind"].tolist() == ["logger"]
    assert project.one("SELECT count(dni_mj_m2) FROM daily") == 20
    assert project.one("SELECT count(air_temperature_c) FROM weather_daily") == 30


def test_a_short_standstill_costs_its_own_hours_the_zero_beam_too(project):
    table = weather(days=5)
    table.loc["2021-06-03 10:00":"2021-06-03 11:50"] = 0
    [found] = findings(project, table).itertuples()
    assert (found.kind, found.size, found.effect) == ("logger", 2, "set_aside")
    assert project.one("SELECT count(*) FROM readings WHERE NOT dni_ok") == 12


def test_rows_of_zeros_in_a_daily_file(project):
    days = daily_weather()[["ghi", "sunshine", "tmax", "tmin"]]
    days.loc["2018-07-01":"2018-07-10"] = 0
    source = DAYS | channels("C", air_temperature_max="tmax", air_temperature_min="tmin")
    [found] = findings(project, days, source).itertuples()
    assert (found.kind, *dates(found)) == ("logger", "2018-07-01", "2018-07-10")
    assert project.one("SELECT count(sunshine_h) FROM daily") == 355
    assert project.one("SELECT count(*) FROM weather_daily") == 355


@pytest.mark.parametrize("year", [1970, 2000])
def test_a_reset_clock_does_not_stretch_the_record(project, year):
    table = weather("2021-01-01", 365, "1h", cloudy=True)[["ghi"]]
    is_reset = (table.index >= "2021-06-20") & (table.index < "2021-06-22")
    table.index = table.index.where(~is_reset, table.index - (pd.Timestamp("2021-06-20") - pd.Timestamp(year, 1, 1)))
    [found] = findings(project, table, READINGS | channels(ghi="ghi")).itertuples()
    assert (found.kind, found.first_date.year) == ("clock_shift", year)
    assert "was reset" in found.message
    assert "`from = 2021-01-01`" in found.remedy
    assert project.one("SELECT sum(size) FROM findings WHERE kind = 'gap'") == 2
    project.run()
    assert project.one("SELECT list(year) FROM estimated_yearly") == [2021]


@pytest.mark.parametrize(("unit", "size_j_m2"), [("MJ/m2", 1e6), ("kJ/m2", 1e3)])
def test_a_column_that_turns_into_a_running_total(project, unit, size_j_m2):
    table = weather(days=40, step="15min", cloudy=True)[["ghi"]]
    late = table.loc["2021-06-29":]
    table.loc["2021-06-29":] = (late * 900 / size_j_m2).groupby(late.index.date).cumsum()
    [found] = findings(project, table, READINGS | channels(ghi="ghi")).itertuples()
    assert (found.kind, *dates(found)) == ("wrong_unit", "2021-06-29", "2021-07-10")
    assert f'`unit = "{unit}"` and `cumulative = true`' in found.remedy
    assert project.one("SELECT count(ghi_mj_m2) FROM daily") == 28


def test_a_thermometers_dropouts_are_left_out_and_a_front_is_not(project, june):
    june.loc[["2021-06-08 12:00", "2021-06-15 03:00", "2021-06-15 03:30"], "t"] = -40
    june.loc["2021-06-25 14:00":, "t"] -= 17
    project.ingested(june, THREE | THERMOMETER)
    lowest = project.frame("FROM weather_daily ORDER BY date")["air_temperature_min_c"]
    np.testing.assert_allclose(lowest[:24], 16, atol=0.1)
    np.testing.assert_allclose(lowest[25:30], -1, atol=0.1)
    assert project.one("SELECT count(air_temperature_c) FROM weather_hourly WHERE date = '2021-06-25'") == 24


def test_days_whose_day_and_month_a_spreadsheet_swapped_are_one_finding(project):
    table = daily_record()
    table.index = pd.DatetimeIndex(
        [date.replace(month=date.day, day=date.month) if date.day <= 12 else date for date in table.index], name="date"
    )
    [found] = findings(project, table, DAYS).query("kind != 'gap'").itertuples()
    assert (found.kind, found.size, "day and month are swapped" in found.message) == ("clock_shift", 132, True)
    assert project.one("SELECT count(ghi_mj_m2), count(sunshine_h) FROM daily") == (365 - 132, 365 - 132)
