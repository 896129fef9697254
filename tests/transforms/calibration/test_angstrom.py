import numpy as np
import pytest
from scipy import signal, stats

from heliograph.transforms import fit_angstrom


def test_the_constants_are_ordinary_least_squares():
    random = np.random.default_rng(0)
    x = random.uniform(size=400)
    y = 0.2 + 0.55 * x + random.normal(0, 0.05, 400)
    expected, found = stats.linregress(x, y), fit_angstrom([*x, np.nan, 0.5], [*y, 0.4, np.nan])
    assert (found.a, found.b, found.r2) == pytest.approx((expected.intercept, expected.slope, expected.rvalue**2))
    assert found.n == 400


def test_intervals_cover_the_truth_when_days_are_correlated():
    random, ours, naive = np.random.default_rng(1), [], []
    for _ in range(200):
        weather, error = signal.lfilter([1], [1, -0.8], random.normal(size=(2, 730)))
        x = stats.norm.cdf(weather * 0.6)
        y = 0.2 + 0.55 * x + 0.02 * error
        fit, plain = fit_angstrom(x, y), stats.linregress(x, y)
        ours.append([fit.a_low < 0.2 < fit.a_high, fit.b_low < 0.55 < fit.b_high])
        naive.append(abs(plain.slope - 0.55) < 1.96 * plain.stderr)
    assert np.mean(ours, axis=0) == pytest.approx([0.95, 0.95], abs=0.04)
    assert np.mean(naive) < 0.75


@pytest.mark.parametrize(
    ("x", "reason"), [(np.linspace(0, 1, 19), "needs 20 days"), (np.full(50, 0.8), "hardly varies")]
)
def test_too_little_data_gives_a_reason(x, reason):
    fit = fit_angstrom(x, 0.2 + 0.5 * x)
    assert reason in fit.reason
    assert np.isnan([fit.a, fit.b]).all()


def test_constants_beyond_the_sun_are_a_reason_and_no_number():
    fraction = np.linspace(0, 0.13, 100) + 0.03 * (np.arange(100) % 2)
    fit = fit_angstrom(fraction, 0.2 + 4 * fraction)
    assert np.isnan(fit.b)
    assert "a + b would be 4.20" in fit.reason


@pytest.mark.parametrize(
    ("a", "b", "reason"), [(0.6, -0.2, "does not rise"), (0.45, 0.01, "does not rise"), (0.1, 0.3, "would be 0.40")]
)
def test_a_line_that_cannot_be_right_is_a_reason_too(a, b, reason):
    fraction = np.linspace(0, 1, 200)
    fit = fit_angstrom(fraction, a + b * fraction + 0.03 * (-1) ** np.arange(200))
    assert (np.isnan(fit.a), reason in fit.reason) == (True, True)
