import re

import numpy as np
import pytest

from helpers import DAYS, daily_record, textbook_days


@pytest.fixture
def calibrated(project):
    project.write("raw/a.csv", daily_record(days=365 * 4))
    project.describe(DAYS).run()
    return project


def test_the_constants_that_made_the_data_are_found(calibrated):
    [fit] = calibrated.sql("FROM angstrom WHERE scale = 'daily' AND period = 'all'")
    assert (fit["a"], fit["b"]) == pytest.approx((0.2, 0.55), abs=0.005)
    assert fit["a_low"] < fit["a"] < fit["a_high"] < fit["a"] + 0.01
    periods = {row["period"] for row in calibrated.sql("FROM angstrom WHERE scale = 'daily' AND a NOT NULL")}
    assert periods == {"all", *(f"month {n:02}" for n in range(1, 13)), *(f"year {n}" for n in range(2018, 2022))}
    assert calibrated.one("SELECT a, reason FROM angstrom WHERE scale = 'monthly' AND period = 'month 07'") == (
        None,
        "needs 10 months with both global radiation and sunshine; there are 4",
    )


def test_scores_are_in_the_quantity_itself(calibrated):
    days = daily_record(days=365 * 4)
    extra, length = textbook_days(days.index, 45)
    error = (0.25 + 0.5 * days["sunshine"] / length) * extra - days["ghi"]
    score = "SELECT n, mbe, mae, rmse FROM scores WHERE task = 'global_daily' AND model = 'fao56'"
    assert calibrated.one(score) == pytest.approx(
        (len(days), error.mean(), error.abs().mean(), np.sqrt((error**2).mean())), rel=0.02
    )


def test_compare_prints_the_constants_and_the_ranking(calibrated):
    printed = calibrated.call("compare").out
    assert list(map(float, re.search(r"a = (\S+) .* b = (\S+)", printed).groups())) == pytest.approx(
        [0.2, 0.55], abs=0.005
    )
    assert printed.index("global_daily") < printed.index("angstrom") < printed.index("fao56")


def test_calibration_is_redone_only_when_its_inputs_change(calibrated):
    assert calibrated.run("calibrate").out == "s: nothing new\n"
    calibrated.write("raw/b.csv", daily_record("2022-01-01", 30))
    calibrated.ingest()
    assert "Calibrated on older data" in calibrated.call("compare").out
    assert calibrated.run("calibrate").out == "s: calibrated\n"
