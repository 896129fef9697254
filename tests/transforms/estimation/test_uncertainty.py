import numpy as np
import pytest

from heliograph.transforms.arrays import months_of
from heliograph.transforms.estimation import uncertainty
from heliograph.transforms.estimation.predictors import USUAL_ERRORS


def test_errors_that_persist_are_told_apart_and_widen_a_year():
    random, day = np.random.default_rng(0), np.arange(-365 * 60, 365 * 40)
    month = months_of(day) - months_of(day)[0] // 12 * 12
    estimate, extra, kt = np.full(len(day), 12.0), np.full(len(day), 24.0), np.full(len(day), 0.5)
    error = random.normal(0, 1, len(day)) + 12 * (
        random.normal(0, 0.05, 1300)[month] + random.normal(0, 0.03, 110)[month // 12]
    )
    errors = uncertainty.errors_of(
        uncertainty.Residuals(day, kt, estimate, estimate + error, extra), USUAL_ERRORS, None
    )
    assert (errors.month_sd, errors.lasting_sd) == pytest.approx((0.05, 0.03), rel=0.15)

    days, above = errors.spread(kt, estimate, extra), uncertainty.SPREAD.index("above")
    months = uncertainty.summed(days, month - month[0], np.ones(len(day)))
    assert (np.abs(error) < days[above]).mean() == pytest.approx(0.9, abs=0.02)
    assert (np.abs(np.bincount(month - month[0], error)) < months[above]).mean() == pytest.approx(0.9, abs=0.03)


def test_a_fit_is_less_sure_far_from_its_own_years():
    drift = uncertainty.drift_sd(np.array([10, -365, -3650, -36500]), np.arange(2000))
    assert drift[0] == 0 < drift[1] < drift[2] < drift[3] < 0.1
