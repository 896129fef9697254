import numpy as np
import pandas as pd
import pvlib
import pytest

from helpers import BARCELONA, MEANS, SVALBARD, heliograph, tilted

PERTH = ("--latitude", -32, "--sunshine", "10.4,9.8,8.8,7.5,5.7,4.8,5.4,6.0,7.2,8.1,9.6,10.4")
ARCTIC = ("--latitude", 69.65, "--ghi", "0.01,0.35,1.5,3.3,4.5,5.0,4.5,3.0,1.6,0.55,0.05,0", "--unit", "kWh/m2")


def cloudless_mj_m2(latitude, month, tilt):
    """By pvlib alone, a day's mean in clean air: on a plane that faces south, and on one that faces the sun."""
    times = pd.date_range(f"2022-{month}", periods=28 * 96, freq="15min", tz="UTC")
    place = pvlib.location.Location(latitude, 0, altitude=0)
    sun, sky = place.get_solarposition(times), place.get_clearsky(times, linke_turbidity=2)
    parts = pvlib.irradiance.get_total_irradiance(
        tilt, 180, sun["zenith"], sun["azimuth"], *sky[["dni", "ghi", "dhi"]].T.values
    )
    return parts["poa_global"].mean() * 0.0864, (sky["dni"] + sky["ghi"]).mean() * 0.0864


@pytest.mark.parametrize(
    ("tilt", "expected"),
    [
        (0, BARCELONA),
        (35, [4.05, 4.34, 4.78, 5.21, 5.31, 5.70, 6.08, 5.75, 4.94, 4.42, 3.72, 3.07]),
        (60, [4.60, 4.59, 4.62, 4.55, 4.30, 4.45, 4.80, 4.85, 4.58, 4.53, 4.12, 3.49]),
    ],
)
def test_the_textbooks_method_reproduces_barcelona(tilt, expected):
    table = tilted(*MEANS, "--tilt", tilt, "--textbook")
    assert list(table.index[:12]) == [str(month) for month in range(1, 13)]
    assert table["total_mj_m2"][:12].to_numpy() / 3.6 == pytest.approx(expected, rel=0.05 if tilt else 1e-3)
    assert tuple(table.loc["best", ["tilt", "azimuth"]]) == (pytest.approx(35, abs=3), 180)


def test_the_south_the_pole_and_chosen_months():
    assert tuple(tilted(*PERTH).loc["best", ["tilt", "azimuth"]]) == (pytest.approx(27, abs=5), 0)
    assert tilted(*PERTH, "--months", "6,7").loc["best", "tilt"] > 50
    polar = tilted(*SVALBARD, "--tracker", "two_axis", "--sky", "perez")["total_mj_m2"][:12]
    assert (polar["1"], polar["2"] < cloudless_mj_m2(78.9, 2, 90)[1], polar["6"] > 25) == (0, True, True)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ((*MEANS[:-1], "W/m2"), "--unit"),
        (("--latitude", -41.4, *MEANS[2:]), "--latitude"),
        (MEANS[:4], "--unit"),
        ((*MEANS, "--tilt", 200), "--tilt"),
        ((*MEANS, "--dhi", ",".join(["2"] * 12)), "month 12 has more diffuse than global"),
        ((*PERTH, "--dhi", ",".join(["2"] * 12)), "--dhi goes with --ghi"),
    ],
)
def test_implausible_means_are_refused(flags, words):
    result = heliograph("tilt", *flags)
    assert (result.status, words in result.err) == (2, True)


def test_sunshine_says_whose_constants_turn_it_into_global():
    flags = ("--latitude", 43, "--sunshine", "4.5,5.7,6.9,7.5,9.1,10.1,9.8,10.0,8.6,7.2,4.2,3.9")
    assert "KT = 0.25 + 0.5 n/N, with FAO-56's" in heliograph("tilt", *flags).out
    lower = tilted(*flags, "--angstrom", "0.2,0.4")["ghi_mj_m2"]
    assert lower.tolist() == pytest.approx((0.8 * tilted(*flags)["ghi_mj_m2"]).tolist(), abs=0.002)
    assert "your constants" in heliograph("synthesize", *flags, "--angstrom", "0.2,0.4", "--mean-days").err
    assert "a + b" in heliograph("tilt", *flags, "--angstrom", "0.5,0.8").err


@pytest.mark.parametrize("diffuse", [(), ("--dhi", "0.002,0.1,0.6,1.4,2,2.4,2.2,1.6,0.8,0.2,0.01,0")])
def test_no_month_under_a_low_sun_gets_more_than_a_cloudless_one(diffuse):
    found = tilted(*ARCTIC, *diffuse, "--tilt", 60)["total_mj_m2"]
    for month in (2, 10, 11):
        assert 0.3 < found[str(month)] < cloudless_mj_m2(69.65, month, 60)[0]


@pytest.mark.parametrize("sky", ["isotropic", "haydavies", "klucher", "reindl", "perez"])
def test_a_level_plane_gets_the_global_under_every_sky_and_in_twilight(sky):
    ghi = [0.01, 0.1, 3, 11, 19, 21, 16, 9, 3.2, 0.3, 0.02, 0]
    flags = ("--latitude", 78.9, "--ghi", ",".join(map(str, ghi)), "--unit", "MJ/m2")
    assert tilted(*flags, "--tilt", 0, "--sky", sky)["total_mj_m2"][:12].tolist() == pytest.approx(ghi, abs=0.001)


def test_the_best_tilt_at_an_azimuth_and_for_the_worst_month_beat_their_neighbours():
    def plane(*flags):
        return tilted(*MEANS, "--azimuth", 135, *flags)

    for aim, score in (("year", lambda one: one["year"]), ("worst-month", lambda one: one[:12].min())):
        best = plane("--best", aim)
        tilt, azimuth = best.loc["best tilt", ["tilt", "azimuth"]]
        rivals = [score(plane("--tilt", tilt + step)["total_mj_m2"]) for step in (-4, 4)]
        assert (azimuth, score(best["total_mj_m2"]) > max(rivals)) == (135, True)
    assert best.loc["12", "best_tilt_deg"] == pytest.approx(tilt, abs=1)


def test_the_design_table_comes_in_the_unit_that_was_typed_with_the_diffuse_that_was_given():
    ghi, dhi = np.array(BARCELONA) * 1000, np.array(BARCELONA) * 450
    given = [",".join(f"{one:g}" for one in means) for means in (ghi, dhi)]
    flags = (
        "--latitude",
        41.4,
        "--ghi",
        given[0],
        "--dhi",
        given[1],
        "--unit",
        "Wh/m2",
        "--tilt",
        50,
        "--critical",
        250,
    )
    table, lines = tilted(*flags), heliograph("tilt", *flags).out.splitlines()
    assert table["dhi_kwh_m2"][:12].tolist() == pytest.approx(dhi / 1000, abs=0.001)
    assert table.index[table["is_design_month"].eq(True)].tolist() == ["12"]
    assert "in Wh/m² at tilt 50°" in lines[0]
    # Duffie and Beckman's formula gives January at 41.4° N an H0 of 4.0 kWh/m².
    month, extra, *others = lines[4].split()
    assert (month, float(extra), others[:3]) == ("1", pytest.approx(4000, rel=0.02), ["2250", "0.56", "1012"])
    assert (table["total_low_kwh_m2"] < table["total_kwh_m2"])[:13].all()
    assert (table["total_kwh_m2"] < table["total_high_kwh_m2"])[:13].all()


def test_on_the_equator_the_best_plane_may_lean_to_the_other_pole():
    ghi = "5,5.2,5.3,5,4.8,4.7,4.8,5,5.3,5.2,5,4.9"
    best = tilted("--latitude", 0, "--ghi", ghi, "--unit", "kWh/m2", "--best", "worst-month").loc["best"]
    assert (np.cos(np.radians(best["azimuth"])) > 0.9, best["dullest_kwh_m2"] > 4.75) == (True, True)
