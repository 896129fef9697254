import numpy as np
import pandas as pd
import pvlib
import pytest

from heliograph.transforms import sun
from heliograph.transforms.sun import Site


def microseconds(times):
    return pd.DatetimeIndex(times).as_unit("us").asi8


def day(text):
    return [np.datetime64(text).astype(int)]


@pytest.mark.parametrize(("latitude", "longitude"), [(55.8, 12.5), (-33, 170), (0, -150), (89, 0), (-78, -179.9)])
def test_zenith_is_spas_at_any_instant(latitude, longitude):
    seconds = np.random.default_rng(1).integers(-1e9, 3e9, 200)
    times = pd.to_datetime(seconds, unit="s", utc=True)
    expected = pvlib.solarposition.spa_python(times, latitude, longitude)["zenith"]
    found = sun.over_intervals(microseconds(times) - 30_000_000, 60, Site(latitude, longitude))
    assert found.zenith_deg == pytest.approx(expected.to_numpy(), abs=0.001)


def test_an_hours_extraterrestrial_is_its_mean_through_sunrise_and_sunset():
    moments = pd.date_range("2021-03-05 00:00:05", periods=8640, freq="10s", tz="UTC")
    zenith = pvlib.solarposition.spa_python(moments, 52, 13)["zenith"].to_numpy()
    normal = pvlib.irradiance.get_extra_radiation(moments, 1361, "nrel").to_numpy()
    expected = (normal * np.cos(np.radians(zenith)).clip(0)).reshape(24, -1).mean(axis=1)
    hours = sun.over_intervals(microseconds(pd.date_range("2021-03-05", periods=24, freq="h")), 3600, Site(52, 13))
    assert hours.extra_w_m2 == pytest.approx(expected, abs=0.1)
    assert hours.daylight_s == pytest.approx((zenith < 90).reshape(24, -1).sum(axis=1) * 10, abs=12)


@pytest.mark.parametrize(
    ("latitude", "date", "length"), [(80, "2021-06-21", 24), (80, "2021-12-21", 0), (-90, "2021-12-21", 24)]
)
def test_polar_day_and_night(latitude, date, length):
    found = sun.over_days(day(date), Site(latitude, 20))
    assert found.day_length_h[0] == length
    assert (found.extra_mj_m2[0] > 40) if length else (found.extra_mj_m2[0] == 0)


def test_the_zenith_agrees_with_dwds_own(stations, shared):
    [file] = (shared / "raw/potsdam").glob("produkt*")
    ours = stations.frame("SELECT zenith_deg FROM readings WHERE station = 'potsdam' ORDER BY start_time")
    assert ours["zenith_deg"].to_numpy() == pytest.approx(pd.read_csv(file, sep=";")["ZENIT"].to_numpy(), abs=0.2)
