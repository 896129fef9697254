import numpy as np
import pytest

from heliograph.transforms import sun
from heliograph.transforms.arrays import DAY_US, HOUR_US
from heliograph.transforms.estimation.beam_only import clear_sky_from_beam
from heliograph.transforms.sun.clear_sky import Place

EQUATOR = Place(sun.Site(0, 0), 0, (3.5,) * 12)
EQUINOX = 18706  # 20 March 2021


def from_beam(dni, hour):
    step_s = np.array([60])
    sky = sun.over_intervals([EQUINOX * DAY_US + int(hour * HOUR_US)], step_s, EQUATOR.site)
    return np.concatenate(clear_sky_from_beam(np.array([dni], float), sky, step_s, np.array([EQUINOX]), EQUATOR))


def test_a_third_of_what_the_beam_lost():
    # The sun is 60° from the zenith, with 1372 W/m² outside: D = (1372 - 772) × 0.5 / 3.
    assert from_beam(772, 8.117) == pytest.approx([486, 100], abs=1.5)


@pytest.mark.parametrize(("dni", "hour"), [(0, 12), (400, 12), (np.nan, 12), (0, 0), (30, 0)])
def test_clouds_and_night_get_nothing(dni, hour):
    assert np.isnan(from_beam(dni, hour)).all()
