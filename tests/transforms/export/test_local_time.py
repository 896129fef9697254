import numpy as np
import pytest

from heliograph.schemas.project import Station
from heliograph.transforms import sun
from heliograph.transforms.export import local_time
from heliograph.transforms.sun import standard_time
from helpers import THREE, weather

PUNE = {"latitude": 18.5, "longitude": 73.9}
COLUMNS = ["ghi_w_m2", "dni_w_m2", "dhi_w_m2"]


@pytest.mark.parametrize(
    ("zone", "latitude", "longitude", "offset_h"),
    [
        ("Europe/Madrid", 40.4, -3.7, 1),
        ("Europe/Dublin", 53.3, -6.3, 0),
        ("Australia/Adelaide", -34.9, 138.6, 9.5),
        ("+13:00", -15, -171, 13),
        ("+06:00", 43.8, 87.6, 6),
        ("UTC", 43.8, 87.6, 8),
        ("UTC", 18.5, 73.9, 5.5),
        ("UTC", 27.7, 85.3, 5.75),
        ("UTC", 0, -150, -10),
        ("solar", 52.4, 13.1, 1),
        ("+01:00", 18.8, -99.2, -6),
    ],
)
def test_a_stations_standard_time(zone, latitude, longitude, offset_h):
    keys = {"latitude": latitude, "longitude": longitude, "sources": [THREE | {"timezone": zone}]}
    assert standard_time.station_offset_s(Station.model_validate(keys), 2021) == offset_h * 3600


@pytest.fixture(scope="module")
def readings():
    table = weather("2021-01-30", days=32, cloudy=True, **PUNE).add_suffix("_w_m2").tz_localize("UTC")
    return table.rename_axis("start_time")


def moved(readings, offset_h, with_readings):
    hours = readings.resample("h").mean().reset_index()
    hours[["ghi_origin", "dni_origin", "dhi_origin"]] = "measured"
    wanted_us = local_time.month_hours_us(2021, 2, int(offset_h * 3600), True)
    shaping = readings.reset_index().assign(step_s=600)
    return local_time.radiation(hours, shaping if with_readings else shaping[:0], wanted_us, sun.Site(**PUNE))


def local_means(readings, zone):
    return readings.tz_convert(zone).resample("h").mean().loc["2021-02"].to_numpy()


def test_hours_on_the_same_clock_are_unchanged(readings):
    np.testing.assert_allclose(moved(readings, 5, False)[COLUMNS], local_means(readings, "+05:00"))


def test_readings_give_the_true_hours_of_a_half_hour_zone(readings):
    np.testing.assert_allclose(moved(readings, 5.5, True)[COLUMNS], local_means(readings, "+05:30"), atol=0.01)


def test_without_readings_the_energy_stays_in_the_daylight(readings):
    hours, truth = moved(readings, 5.5, False), local_means(readings, "+05:30")
    np.testing.assert_allclose(hours[COLUMNS].sum(), truth.sum(axis=0), rtol=1e-5)
    assert (hours.loc[hours["extra_w_m2"] == 0, COLUMNS] == 0).all(axis=None)
    mean_day, true_mean_day = (np.reshape(ghi, (28, 24)).mean(axis=0) for ghi in (hours["ghi_w_m2"], truth[:, 0]))
    np.testing.assert_allclose(mean_day, true_mean_day, atol=25)
    assert set(hours["ghi_origin"]) == {"measured"}
