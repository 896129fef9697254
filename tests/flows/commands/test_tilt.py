import pytest

from helpers import BARCELONA, MEANS, SVALBARD, heliograph, tilted

PERTH = ("--latitude", -32, "--sunshine", "10.4,9.8,8.8,7.5,5.7,4.8,5.4,6.0,7.2,8.1,9.6,10.4")


@pytest.mark.parametrize(
    ("tilt", "expected"),
    [
        (0, BARCELONA),
        (35, [4.05, 4.34, 4.78, 5.21, 5.31, 5.70, 6.08, 5.75, 4.94, 4.42, 3.72, 3.07]),
        (60, [4.60, 4.59, 4.62, 4.55, 4.30, 4.45, 4.80, 4.85, 4.58, 4.53, 4.12, 3.49]),
    ],
)
def test_barcelona(tilt, expected):
    table = tilted(*MEANS, "--tilt", tilt)
    assert list(table.index[:12]) == [str(month) for month in range(1, 13)]
    assert table["total_mj_m2"][:12].to_numpy() / 3.6 == pytest.approx(expected, rel=0.05 if tilt else 1e-3)
    assert tuple(table.loc["best", ["tilt", "azimuth"]]) == (pytest.approx(35, abs=3), 180)


def test_the_south_the_pole_and_chosen_months():
    assert tuple(tilted(*PERTH).loc["best", ["tilt", "azimuth"]]) == (pytest.approx(27, abs=5), 0)
    assert tilted(*PERTH, "--months", "6,7").loc["best", "tilt"] > 50
    polar = tilted(*SVALBARD, "--tracker", "two_axis", "--sky", "perez")["total_mj_m2"][:12]
    assert (polar["1"], polar["2"] < 0.1, polar["6"] > 25) == (0, True, True)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ((*MEANS[:-1], "W/m2"), "--unit"),
        (("--latitude", -41.4, *MEANS[2:]), "--latitude"),
        (MEANS[:4], "--unit"),
        ((*MEANS, "--tilt", 200), "--tilt"),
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
