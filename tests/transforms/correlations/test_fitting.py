import numpy as np
import pytest

from heliograph.transforms.correlations import fitting

X = np.linspace(0, 1, 50)
Y = 0.2 * np.exp(1.3 * X)
START = np.array([0.25, 0.0])


def test_a_linear_form_is_solved_for_any_rows_at_once():
    line = fitting.if_linear(lambda trial: trial[0] + trial[1] * X - Y, START)
    assert line.best_for(X < 0.5) == pytest.approx(np.polyfit(X[X < 0.5], Y[X < 0.5], 1)[::-1])


@pytest.mark.parametrize("form", [lambda a, b: a * np.exp(b * X), lambda a, b: np.clip(a + b * X, 0, 1)])
def test_a_curved_or_clipped_form_is_not_taken_for_linear(form):
    assert fitting.if_linear(lambda trial: form(*trial) - Y, START) is None


def test_a_curved_form_is_solved():
    assert fitting.solve(lambda trial: trial[0] * np.exp(trial[1] * X) - Y, START) == pytest.approx([0.2, 1.3])
