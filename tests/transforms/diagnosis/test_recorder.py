"""Global against sunshine, and what the fits make of it."""

import numpy as np
import pandas as pd
import pytest

from helpers import DAYS, channels, daily_record, textbook_days
from injected import findings, remedy_in

CONSTANTS = "SELECT n, a, b FROM angstrom WHERE period = 'all' AND scale = '{}'"
FITTED = "SELECT count(*) FROM scores WHERE task LIKE 'global%' AND fitted"


def test_global_a_day_late_is_named_and_its_remedy_mends_it(project):
    days = daily_record(days=150)
    project.write("raw/logger.csv", days[["ghi"]].shift(freq="D").to_csv(date_format="%F %T"))
    project.write("raw/cards.csv", days[["sunshine"]])
    logger = {"files": "raw/logger.csv", "time": "date", **channels("MJ/m2", ghi="ghi")}
    cards = {"files": "raw/cards.csv", "time": "date", **channels("h", sunshine="sunshine")}
    project.describe(logger, cards).run()
    [found] = project.sql("FROM findings")
    assert (found["kind"], found["size"]) == ("date_shift", 1)
    assert project.one(CONSTANTS.format("daily")) == (0, None, None)
    assert project.one(FITTED) == 0

    project.describe(logger | remedy_in(found["message"]), cards).run()
    assert project.sql("FROM findings") == []
    assert project.one(CONSTANTS.format("daily")) == pytest.approx((150, 0.2, 0.55), abs=0.015)


def test_a_part_of_the_sunshine_a_day_late_is_dated(project):
    days = daily_record()
    days.loc["2018-05":"2018-07", "sunshine"] = days["sunshine"].shift()
    [found] = findings(project, days, DAYS).itertuples()
    assert (found.kind, found.size) == ("date_shift", -1)
    assert abs(found.first_date - pd.Timestamp("2018-05-01")).days <= 3
    assert abs(found.last_date - pd.Timestamp("2018-07-31")).days <= 3


def test_radiation_computed_for_a_part_of_the_record_is_dated_and_kept_out(project):
    days = daily_record(days=500)
    extra, length = textbook_days(days.index, 45)
    seasonal_a = 0.18 + 0.02 * np.cos(days.index.day_of_year / 58.1)
    computed = extra * (seasonal_a + 0.56 * (days["sunshine"] / length) ** 0.6)
    days.loc["2018-03-10":"2018-09-25", "ghi"] = computed.round(2)
    [found] = findings(project, days, DAYS).itertuples()
    assert found.kind == "derived_radiation"
    assert abs(found.first_date - pd.Timestamp("2018-03-10")).days <= 2
    assert abs(found.last_date - pd.Timestamp("2018-09-25")).days <= 2
    project.run("calibrate")
    assert project.one(CONSTANTS.format("daily")) == (
        pytest.approx(300, abs=3),
        *(pytest.approx(x, abs=0.01) for x in (0.2, 0.55)),
    )


@pytest.mark.parametrize(("a", "b"), [(0.45, 0.0), (0.7, -0.35)])
def test_a_fit_that_cannot_be_right_is_a_finding_and_fills_no_gap(project, a, b):
    days = daily_record(days=200, a=a, b=b, noise=0.08)
    days.loc["2018-04-10", "ghi"] = None
    [found] = findings(project, days, DAYS).itertuples()
    assert (found.kind, "does not rise" in found.message) == ("implausible_fit", True)
    project.run()
    assert project.one(FITTED) == 0
    assert project.one("SELECT ghi_origin FROM estimated_daily WHERE date = '2018-04-10'") == "climatology"
    assert "`implausible_fit`" in project.call("compare").out


@pytest.mark.parametrize(("gain", "kept"), [(0.75, 61), (0.5, 0)])
def test_a_lone_pyranometer_is_held_against_the_recorder_and_a_clear_sky(project, gain, kept):
    days = daily_record()
    days.loc["2018-06":"2018-07", "ghi"] *= gain
    [found] = findings(project, days, DAYS).itertuples()
    assert (found.kind, found.size) == ("calibration", pytest.approx(100 * (gain - 1), abs=5))
    assert project.one("SELECT count(ghi_mj_m2) FROM daily WHERE month(date) IN (6, 7)") == kept


def test_months_too_dark_to_be_true_stay_out_of_the_fit(project):
    months = daily_record(days=1461).resample("MS").mean()
    months.loc[["2018-04-01", "2020-08-01"], "ghi"] *= 0.12
    [found] = findings(project, months, DAYS).itertuples()
    assert (found.kind, found.size, "too dark" in found.message) == ("out_of_range", 2, True)
    project.run("calibrate")
    assert project.one(CONSTANTS.format("monthly")) == pytest.approx((46, 0.2, 0.55), abs=0.03)


def test_a_loss_that_was_gross_at_first_is_not_corrected_by_one_gain(project):
    days = daily_record(days=1461)
    true_mj_m2 = days.loc["2020", "ghi"].sum()
    days.loc["2020-03":"2020-06", "ghi"] *= 0.38
    days.loc["2020-07":"2021-06", "ghi"] *= 0.78
    [found] = findings(project, days, DAYS).itertuples()
    spells = project.frame("FROM finding_spells WHERE kind = 'calibration' ORDER BY first_date")
    assert (found.kind, list(spells["effect"])) == ("calibration", ["set_aside", "corrected"])
    project.run()
    assert project.one("SELECT 3.6 * ghi_kwh_m2 FROM estimated_yearly WHERE year = 2020") == pytest.approx(
        true_mj_m2, rel=0.02
    )


def test_a_recorder_that_misses_most_of_the_sun_is_blamed(project):
    days = daily_record()
    days.loc["2018-06":"2018-07", "sunshine"] *= 0.24
    [found] = findings(project, days, DAYS).itertuples()
    assert (found.kind, found.channel) == ("soiling", "sunshine")
    assert project.one("SELECT count(ghi_mj_m2) FROM daily") == 365


def test_a_recorder_that_burns_under_cloud_does_not_get_the_pyranometer_blamed(project):
    days = daily_record()
    extra, length = textbook_days(days.index, 45)
    july = days.index.month == 7
    days.loc[july, "ghi"] = extra[july] * np.resize([0.45, 0.6, 0.35, 0.55, 0.56], 31)
    days.loc[july, "sunshine"] = length[july] * np.resize([0.8, 0.9, 0.7, 0.85, 0.95], 31)
    assert list(findings(project, days.round(2), DAYS)["kind"]) == ["sensor_disagreement"]
