import json

import numpy as np
import pvlib
import pytest

from heliograph.transforms import sun
from heliograph.transforms.sun import Site, textbook
from helpers import heliograph

DUFFIE_BECKMAN_43N = [13.37, 18.81, 26.03, 33.78, 39.42, 41.78, 40.56, 35.92, 28.80, 20.90, 14.62, 11.91]


def day(text):
    return [np.datetime64(text).astype(int)]


def calculated(*flags):
    result = heliograph("sun", *flags, "--format", "json")
    assert result.status == 0, result.err
    return json.loads(result.out)[0]


def on_day(latitude, day_of_year, *flags):
    return calculated("--latitude", latitude, "--date", np.datetime64("1997-12-31") + day_of_year, *flags)


@pytest.mark.parametrize(
    ("latitude", "day_of_year", "extra", "length"), [(-20, 246, 32.2, 11.7), (-22.9, 135, 25.1, 10.9)]
)
def test_fao56_examples(latitude, day_of_year, extra, length):
    # FAO-56 has its own series for the declination, which moves the last digit.
    found = on_day(latitude, day_of_year, "--textbook")
    assert (found["extra_mj_m2"], found["day_length_h"]) == (
        pytest.approx(extra, abs=0.1),
        pytest.approx(length, abs=0.05),
    )
    true = sun.over_days([np.datetime64("1997-12-31").astype(int) + day_of_year], Site(latitude, 0, 1366.7))
    assert true.extra_mj_m2[0] == pytest.approx(extra, rel=0.015)
    assert true.day_length_h[0] == pytest.approx(length, abs=0.1)


def test_duffie_and_beckman_mean_days():
    found = [on_day(43, day, "--textbook")["extra_mj_m2"] for day in textbook.KLEIN_MEAN_DAYS]
    assert found == pytest.approx(DUFFIE_BECKMAN_43N, abs=0.01)


def test_monthly_means_are_near_those_of_the_mean_days():
    months = sun.over_months(np.arange(12) + 12 * 40, Site(43, 0, 1367))
    assert months.extra_mj_m2 == pytest.approx(DUFFIE_BECKMAN_43N, rel=0.035)


def test_textbook_incidence():
    flags = ("--time", "2021-02-13T10:30", "--timezone", "solar", "--tilt", 45, "--azimuth", 195, "--textbook")
    assert calculated("--latitude", 43, *flags)["incidence_deg"] == pytest.approx(35, abs=0.3)


def test_textbook_solar_time():
    found = calculated("--latitude", 43, "--longitude", -89.4, "--time", "2021-02-03T10:30-06:00", "--textbook")
    assert "10:18:30" <= found["solar_time"] <= "10:19:30"


def test_the_calculator_on_the_example_of_nrels_report():
    place = ("--latitude", 39.742476, "--longitude", -105.1786)
    found = calculated(*place, "--time", "2003-10-17T12:30:30-07:00", "--tilt", 30, "--azimuth", 170)
    # The report's zenith of 50.1116° and incidence of 25.187° include 0.016° of refraction.
    angles = [found[name] for name in ("zenith_deg", "azimuth_deg", "incidence_deg", "declination_deg")]
    assert angles == pytest.approx([50.128, 194.3402, 25.2, -9.3143], abs=0.006)
    assert found["solar_noon"] in ("11:46:04", "11:46:05")


def test_a_wall_facing_the_pole_has_two_spells_and_polar_day_no_sunset():
    wall = on_day(45, 172, "--tilt", 90, "--azimuth", 0)
    # The sun is due east or west at cos ω = tan δ / tan φ, which is 4.29 hours from noon.
    assert (wall["plane_sunrise"].count(" and "), wall["shade_h"]) == (1, pytest.approx(8.57, abs=0.02))
    polar = on_day(80, 172)
    assert (polar["sunset"], polar["day_length_h"]) == (None, 24)


def test_the_calculator_assumes_no_clock():
    result = heliograph("sun", "--latitude", 45, "--longitude", 8, "--time", "2021-06-01T10:00")
    assert (result.status, "--timezone" in result.err) == (2, True)


def test_rb_and_the_profile_angle():
    # At noon on an equinox, 40° north, the sun stands 50° high, and square on a plane tilted by 40°.
    noon = on_day(40, 81, "--tilt", 40, "--textbook")
    assert (noon["rb"], noon["daily_rb"]) == pytest.approx([1 / np.cos(np.radians(40))] * 2, abs=0.003)
    assert (noon["profile_angle_deg"], noon["sunset_angle_deg"]) == pytest.approx((50, 90), abs=0.05)
    found = calculated(
        "--latitude", 43, "--time", "2021-03-16T16:00", "--timezone", "solar", "--tilt", 90, "--azimuth", 205
    )
    projected = pvlib.shading.projected_solar_zenith_angle(found["zenith_deg"], found["azimuth_deg"], 0, 115)
    assert found["profile_angle_deg"] == pytest.approx(90 - projected, abs=0.001)
    assert on_day(80, 355, "--tilt", 40)["rb"] is None


@pytest.mark.parametrize("left_out", ["ghi", "dni", "dhi"])
def test_r_from_any_two_irradiances(left_out):
    moment = ("--latitude", 40, "--time", "2021-02-20T09:30", "--timezone", "solar", "--tilt", 60, "--albedo", 0.6)
    where = calculated(*moment)
    light = {"dni": 500, "dhi": 150, "ghi": 150 + 500 * np.cos(np.radians(where["zenith_deg"]))}
    flags = [word for name, value in light.items() if name != left_out for word in (f"--{name}", value)]
    total = pvlib.irradiance.get_total_irradiance(
        60, 180, where["zenith_deg"], where["azimuth_deg"], albedo=0.6, **light
    )["poa_global"]
    found = calculated(*moment, *flags)
    assert (found["plane_total_w_m2"], found["r"]) == pytest.approx((total, total / light["ghi"]), rel=1e-4)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--date 2021-06-01 --tilt 30 --ghi 500", "two of"),
        ("--date 2021-06-01 --ghi 500 --dhi 100", "need a plane"),
        ("--date 2021-06-01 --tilt 30 --ghi 100 --dhi 500", "cannot be"),
        ("--date 2021-06-01 --tilt 30 --ghi nan --dhi 500", "cannot be"),
        ("--time 2021-06-01T01:00 --timezone solar --tilt 30 --ghi 500 --dhi 100", "sun is down"),
    ],
)
def test_irradiances_that_give_no_r(flags, words):
    result = heliograph("sun", "--latitude", 45, *flags.split())
    assert (result.status, words in result.err) == (2, True)
