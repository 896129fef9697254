import pytest

from heliograph.transforms import spectral_share


def test_shares_of_the_spectrum():
    # Tables of black-body radiation: a quarter lies below λT = 2,898 µm K, and 91.4 % below 10,000.
    assert spectral_share(0, 2898e3 / 5777, 5777) == pytest.approx(0.2501, abs=2e-4)
    assert spectral_share(0, 10_000e3 / 300, 300) == pytest.approx(0.9142, abs=2e-4)
    # Of the global spectrum's 1,000 W/m², 430 lie between 400 and 700 nm.
    assert spectral_share(400, 700) == pytest.approx(0.43, abs=0.002)
    assert spectral_share(280, 4000, "extraterrestrial") == pytest.approx(1347.9 / 1366.1, abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "told"), [((700, 400), "in order"), ((400, 700, "sun"), "global, direct"), ((0, 700, -5), "kelvin")]
)
def test_what_is_no_band_or_no_spectrum_is_refused(arguments, told):
    with pytest.raises(ValueError, match=told):
        spectral_share(*arguments)
