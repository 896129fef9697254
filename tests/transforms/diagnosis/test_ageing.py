import numpy as np
import pytest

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
