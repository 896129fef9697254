import numpy as np
import pandas as pd
import pytest
from pvlib import atmosphere, clearsky

from heliograph.schemas.project import Settings, Station
from heliograph.transforms.steps.inputs import place_of
from heliograph.transforms.sun import clear_sky

DAYS = np.arange(365)


def place(latitude, longitude, elevation):
    return place_of(Station(latitude=latitude, longitude=longitude, elevation=elevation), Settings())


@pytest.mark.parametrize(
    "position", [(19.54, -155.58, 3397), (31.5, 92.06, 4500), (-23, -67.75, 5050), (28, 86.9, 8000)]
)
def test_a_plateaus_clear_sky_stays_below_the_extraterrestrial(position):
    high = place(*position)
    daily_kt = clear_sky.clear_daily_kt(DAYS, high)
    assert 0.8 < daily_kt.min() < daily_kt.max() < 0.92
    cosine, day = (one.ravel() for one in np.meshgrid(np.linspace(0.01, 1, 50), DAYS))
    sky = clear_sky.ineichen(cosine, day, high)
    assert (sky["ghi"] / cosine).max() < 0.95
    assert sky["dhi"].min() > 0
    # The limit that a measured beam must keep (Forstinger et al., 2021).
    assert 1050 < 1361 * sky["dni"].max() < 1100 + 0.03 * high.elevation_m


def test_lower_down_it_is_pvlibs():
    golden = place(39.742, -105.18, 1829)._replace(turbidity=(3.0,) * 12)
    air_mass = atmosphere.get_absolute_airmass(atmosphere.get_relative_airmass(60), atmosphere.alt2pres(1829))
    found = pd.DataFrame(clear_sky.ineichen(np.array([0.5]), DAYS[:1], golden)).iloc[0].to_dict()
    assert found == pytest.approx(dict(clearsky.ineichen(60, air_mass, 3, 1829, 1)))
