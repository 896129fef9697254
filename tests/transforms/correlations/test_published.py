"""Expected values were worked out from the published formulas with a calculator."""

import numpy as np
import pandas as pd
import pytest
from pvlib import irradiance

from heliograph.transforms.correlations import BUILT_IN


def predict(task, name, **inputs):
    return BUILT_IN.named(task, name).predict({key: np.array([value], float) for key, value in inputs.items()})[0]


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
        ("diffuse_daily", "collares_pereira_rabl_textbook", 0.5, 0, 0.602625),
        ("diffuse_monthly", "collares_pereira_rabl_textbook", 0.5, 100, 0.454449),
        ("diffuse_monthly", "modi_sukhatme", 0.5, 0, 0.563),
        ("diffuse_monthly", "page", 0.5, 0, 0.435),
        ("diffuse_monthly", "liu_jordan", 0.5, 0, 0.37075),
        ("diffuse_monthly", "collares_pereira_rabl", 0.5, 100, 0.449749),
        ("diffuse_monthly", "erbs", 0.5, 70, 0.391125),
        ("diffuse_monthly", "erbs", 0.5, 100, 0.429125),
    ],
)
def test_diffuse_fraction(task, name, kt, sunset_angle_deg, expected):
    assert predict(task, name, kt=kt, sunset_angle_deg=sunset_angle_deg) == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("temperate", 0.455),
        ("dry_tropics", 0.475),
        ("humid_tropics", 0.5),
        ("glover_mcculloch", 0.405),
        ("suehrcke", 0.488991),
    ],
)
def test_half_a_day_of_sunshine_at_60_degrees(name, expected):
    assert predict("global_daily", name, sunshine_fraction=0.5, latitude=60) == pytest.approx(expected, abs=1e-5)


MOMENT = {
    "solar_hour": 10,
    "zenith_deg": 60,
    "daily_kt": 0.5,
    "neighbours_kt": 0.6,
    "clear_kt": 0.7,
    "hourly_fraction": 0.4,
}


@pytest.mark.parametrize(
    ("name", "kt", "step_s", "expected"),
    [
        ("reindl", 0.2, 0, 0.97535),
        ("reindl", 0.5, 0, 0.614),
        ("reindl", 0.9, 0, 0.3464),
        ("brl", 0.5, 0, 0.635063),
        ("engerer2", 0.5, 0, 0.740869),
        ("engerer2", 0.875, 0, 0.404109),
        ("engerer2_2019", 0.5, 60, 0.729595),
        ("engerer2_2019", 0.5, 600, 0.742929),
        ("engerer2_2019", 0.5, 3600, 0.746067),
        ("yang4", 0.875, 0, 0.373682),
        ("pyrheliometer_alone", 0.8, 0, 0.125),
    ],
)
def test_separation_models(name, kt, step_s, expected):
    assert predict("diffuse_subhourly", name, kt=kt, step_s=step_s, kn=0.7, **MOMENT) == pytest.approx(
        expected, abs=1e-5
    )


@pytest.mark.parametrize("name", ["orgill_hollands", "erbs", "boland", "louche", "disc", "dirint"])
def test_the_same_as_pvlibs(name):
    times = pd.date_range("2021-03-01", periods=60, freq="min")
    kt, zenith = np.random.default_rng(0).uniform(0.1, 0.9, 60), np.linspace(30, 70, 60)
    cosine = np.cos(np.radians(zenith))
    ghi = pd.Series(kt * irradiance.get_extra_radiation(60) * cosine, times)
    theirs = getattr(irradiance, name)(ghi, pd.Series(zenith, times), times)
    expected = 1 - (theirs if name == "dirint" else theirs["dni"]) * cosine / ghi
    inputs = {"kt": kt, "ghi_w_m2": ghi.to_numpy(), "zenith_deg": zenith, "start_us": times.as_unit("us").asi8}
    ours = BUILT_IN.named("diffuse_subhourly", name).predict(
        inputs | {"step_s": 0 * kt + 60, "pressure_pa": 0 * kt + 101_325}
    )
    assert ours == pytest.approx(expected.clip(0, 1).to_numpy(), abs=1e-6)


def test_sunshine_thresholds():
    assert [predict("sunshine", "pyrheliometer", dni_w_m2=beam) for beam in (120, 121)] == [0, 1]
    # 0.79 × 1080 × 0.5^1.25 = 358.7 at New Year in the north, and 304.2 half a year on.
    cases = [(358, 60, 0), (359, 60, 0), (304, 60, np.pi), (305, 60, np.pi), (300, 88, 0)]
    found = [
        predict("sunshine", "carpentras", ghi_w_m2=ghi, zenith_deg=zenith, season_rad=season)
        for ghi, zenith, season in cases
    ]
    assert found == [0, 1, 0, 1, 0]
