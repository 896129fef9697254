import numpy as np
import pytest

from heliograph.transforms.estimation.caveats import caveats
from helpers import (
    DAYS,
    daily_record,
)
from injected import findings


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


def doubted_years(project):
    project.run()
    return project.frame("FROM estimated_yearly").set_index("year").sort_index()


def test_a_step_casts_a_doubt_on_the_years_that_read_low_and_keeps_them_in_the_fit(project):
    table = daily_record(days=2191)
    true_kwh_m2 = table.loc["2023", "ghi"].sum() / 3.6
    table.loc["2022":, "ghi"] *= 0.92
    [found] = findings(project, table, DAYS).itertuples()
    assert (found.kind, found.channel, found.effect) == ("sensor_change", "ghi", "doubted")
    years = doubted_years(project)
    assert years["doubt"].dropna().to_dict() == {2022: "sensor_change", 2023: "sensor_change"}
    assert years.loc[2023, "ghi_kwh_m2"] < 0.93 * true_kwh_m2 < true_kwh_m2 < years.loc[2023, "ghi_high_kwh_m2"]
    assert project.one("SELECT n FROM angstrom WHERE period = 'all' AND scale = 'daily'") == 2191
    assert "% low from 2022-01-01 to 2023-12-31" in " ".join(caveats(lambda name: project.frame(f"FROM {name}")))


def test_a_new_recorder_is_blamed_and_casts_no_doubt_on_global(project):
    table = daily_record(days=2922)
    table.loc["2022":, "sunshine"] *= 0.85
    [found] = findings(project, table, DAYS).itertuples()
    assert (found.kind, found.channel, found.effect) == ("sensor_change", "sunshine", "noted")
    assert doubted_years(project)["doubt"].isna().all()


@pytest.mark.parametrize(
    ("channel", "gain", "kind"), [("ghi", 1.08, "calibration"), ("sunshine", 0.85, "sensor_disagreement")]
)
def test_a_level_that_comes_and_goes_is_doubted(project, channel, gain, kind):
    table = daily_record(days=5478)
    table.loc["2024-01":"2025-06", channel] *= gain
    [found] = findings(project, table, DAYS).itertuples()
    assert (found.kind, found.effect, found.first_date.year, found.last_date.year) == (kind, "doubted", 2024, 2025)


def test_a_step_shows_in_monthly_means_too(project):
    months = daily_record(days=3652).resample("MS").mean()
    months.loc["2024":, "ghi"] *= 0.93
    [found] = findings(project, months, DAYS).itertuples()
    assert (found.kind, found.first_date.year, found.size) == ("sensor_change", 2024, pytest.approx(-7, abs=1))


@pytest.mark.slow
def test_only_the_lower_side_of_a_step_is_doubted_and_decades_of_clearing_air_not_at_all(project):
    table, years = daily_record("2000-01-01", 7305), np.arange(7305) / 365.25
    findings(project, table.assign(ghi=table["ghi"] * np.where(years < 13, 0.92, 1)), DAYS)
    assert doubted_years(project)["doubt"].dropna().index[[0, -1]].tolist() == [2000, 2012]
    [found] = findings(project, table.assign(ghi=table["ghi"] * (0.9 + 0.005 * years)), DAYS).itertuples()
    assert (found.kind, found.effect) == ("sensor_change", "noted")
