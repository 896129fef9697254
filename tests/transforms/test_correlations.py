"""Expected values were worked out from the published formulas with a calculator."""

import numpy as np
import pytest

from heliograph.transforms.correlations.registry import for_task


def predict(task, name, **inputs):
    [model] = [one for one in for_task(task) if one.name == name]
    return model.predict({key: np.array([value], float) for key, value in inputs.items()})[0]


def test_fao56_example():
    assert predict("global_daily", "fao56", sunshine_fraction=7.1 / 10.9) * 25.1 == pytest.approx(14.5, abs=0.06)


@pytest.mark.parametrize(
    ("task", "name", "kt", "sunset_angle_deg", "expected"),
    [
        ("diffuse_hourly", "orgill_hollands", 0.2, 0, 0.9502),
        ("diffuse_hourly", "orgill_hollands", 0.5, 0, 0.637),
        ("diffuse_hourly", "orgill_hollands", 0.9, 0, 0.177),
        ("diffuse_hourly", "erbs", 0.1, 0, 0.991),
        ("diffuse_hourly", "erbs", 0.5, 0, 0.65915),
        ("diffuse_subhourly", "erbs", 1.2, 0, 0.165),
        ("diffuse_daily", "collares_pereira_rabl", 0.1, 0, 0.99),
        ("diffuse_daily", "collares_pereira_rabl", 0.5, 0, 0.60375),
        ("diffuse_daily", "collares_pereira_rabl", 0.78, 0, 0.2108),
        ("diffuse_daily", "collares_pereira_rabl", 0.85, 0, 0.2),
        ("diffuse_daily", "erbs", 0.5, 70, 0.568844),
        ("diffuse_daily", "erbs", 0.5, 100, 0.608275),
        ("diffuse_daily", "erbs", 0.72, 70, 0.143),
        ("diffuse_daily", "erbs", 0.73, 100, 0.175),
        ("diffuse_daily", "erbs", 0.05, 100, 1),
        ("diffuse_monthly", "page", 0.5, 0, 0.435),
        ("diffuse_monthly", "liu_jordan", 0.5, 0, 0.37075),
        ("diffuse_monthly", "collares_pereira_rabl", 0.5, 100, 0.449749),
        ("diffuse_monthly", "erbs", 0.5, 70, 0.391125),
        ("diffuse_monthly", "erbs", 0.5, 100, 0.429125),
    ],
)
def test_diffuse_fraction(task, name, kt, sunset_angle_deg, expected):
    assert predict(task, name, kt=kt, sunset_angle_deg=sunset_angle_deg) == pytest.approx(expected, abs=2e-6)
