import numpy as np
import pytest

from heliograph.transforms import sun
from heliograph.transforms.arrays import DAY_US, HOUR_US
from heliograph.transforms.estimation.beam_only import clear_sky_from_beam
from heliograph.transforms.sun.clear_sky import Place
from helpers import READINGS, channels, weather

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


@pytest.mark.slow
@pytest.mark.parametrize("step", ["5min", "1h"])
def test_a_station_with_only_a_pyrheliometer(project, step):
    sky = weather(days=12, step=step, cloudy=True)
    project.write("raw/a.csv", sky[["dni"]].drop(sky.loc["2021-06-07"].index))
    project.describe(READINGS | channels(dni="dni")).run()
    truth = sky.resample("h").mean().tz_localize("UTC").rename_axis("start_time")
    hours = project.frame("FROM estimated_hourly ORDER BY start_time").set_index("start_time").join(truth)
    clear, overcast = hours[hours["ghi_origin"] == "clear_sky_beam"], hours[(hours["dni"] == 0) & (hours["ghi"] > 100)]
    assert len(clear) > 20
    assert set(clear["dhi_origin"]) == {"clear_sky_beam"}
    assert clear["ghi_w_m2"].sum() == pytest.approx(clear["ghi"].sum(), rel=0.06)
    assert set(overcast["ghi_origin"]) - {"climatology"} == {"sunshine"}

    days = project.frame("FROM estimated_daily ORDER BY date")
    np.testing.assert_allclose(hours.groupby("date")["ghi_w_m2"].sum() * 0.0036, days["ghi_mj_m2"], atol=0.01)
    assert set(days["ghi_origin"]) == set(days["dhi_origin"]) == {"clear_sky_beam", "sunshine", "climatology"}
    assert (days["measured_share"] == 0).all()
    assert (days["ghi_low_mj_m2"] < days["ghi_mj_m2"]).all()
    assert project.one("SELECT count(ghi_mj_m2) FROM daily") == 0
    assert project.one("SELECT DISTINCT origin FROM estimated_readings") == "clear_sky_beam"
