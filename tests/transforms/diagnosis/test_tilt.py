"""A pyranometer that is not level. pvlib puts the light on its plane."""

import re

import pandas as pd
import pvlib
import pytest

from helpers import READINGS, channels, weather
from injected import findings

GLOBAL = READINGS | channels(ghi="ghi")


def tilted(table, tilt, azimuth, latitude=45, longitude=8):
    middles = (table.index + (table.index[1] - table.index[0]) / 2).tz_localize("UTC")
    sun = pvlib.solarposition.ephemeris(middles, latitude, longitude).set_axis(table.index)
    light = pvlib.irradiance.get_total_irradiance(
        tilt, azimuth, sun["zenith"], sun["azimuth"], table["dni"], table["ghi"], table["dhi"]
    )
    return table.assign(ghi=light["poa_global"].round(1))


def orientation(finding):
    return finding.size, int(re.search(r"azimuth (\d+)", finding.message)[1])


@pytest.mark.parametrize(
    ("tilt", "azimuth", "latitude", "longitude"),
    [(30, 180, 45, 8), (30, 180, 40, 22), (20, 240, 45, 8), (25, 0, -35, 8)],
)
def test_a_plane_given_as_global_is_named_and_nothing_else_is(project, tilt, azimuth, latitude, longitude):
    place = {"latitude": latitude, "longitude": longitude}
    table = tilted(weather("2021-01-01", 365, "1h", cloudy=True, **place), tilt, azimuth, **place)
    [found] = findings(project, table[["ghi"]], GLOBAL, **place).itertuples()
    assert found.kind == "tilted"
    assert orientation(found) == (pytest.approx(tilt, abs=5), pytest.approx(azimuth, abs=15))
    assert project.one("SELECT count(ghi_mj_m2) FROM daily") == 0


def test_a_sensor_knocked_out_of_level_shows_against_its_components(project):
    table = weather("2021-03-01", 240, "15min", cloudy=True)
    table.loc["2021-07-01":] = tilted(table, 6, 90).loc["2021-07-01":]
    [found] = findings(project, table).itertuples()
    assert (found.kind, found.effect) == ("tilted", "set_aside")
    assert orientation(found) == (pytest.approx(6, abs=2), pytest.approx(90, abs=15))
    assert abs(found.first_date - pd.Timestamp("2021-07-01")) < pd.Timedelta(days=15)


@pytest.mark.parametrize("gain", [1, 1.25])
def test_a_level_sensor_is_not_tilted_whatever_its_gain(project, gain):
    table = gain * weather("2021-01-01", 365, "1h", cloudy=True)[["ghi"]]
    assert "tilted" not in findings(project, table, GLOBAL)["kind"].tolist()


def test_a_spell_of_high_gain_under_afternoon_cloud_is_no_slope(project):
    table = weather("2021-01-01", 365, "1h", cloudy=True)[["ghi"]]
    table.loc[table.index.month.isin(range(4, 9)) & (table.index.hour >= 12)] *= 0.7
    table.loc["2021-05-01":"2021-07-15"] *= 1.25
    assert "tilted" not in findings(project, table, GLOBAL)["kind"].tolist()


@pytest.mark.parametrize(("tilt", "azimuth", "effect"), [(3, 270, "noted"), (10, 120, "set_aside")])
def test_a_slope_of_six_weeks_is_dated_and_no_other_sensor_is_blamed(project, tilt, azimuth, effect):
    table = weather("2021-04-01", 120, "15min", cloudy=True)
    table.loc["2021-05-10":"2021-06-20"] = tilted(table, tilt, azimuth).loc["2021-05-10":"2021-06-20"]
    [found] = findings(project, table).itertuples()
    assert (found.kind, found.effect) == ("tilted", effect)
    assert orientation(found) == (pytest.approx(tilt, abs=1), pytest.approx(azimuth, abs=15))
    assert abs(found.first_date - pd.Timestamp("2021-05-10")).days <= 3
    assert abs(found.last_date - pd.Timestamp("2021-06-20")).days <= 3


def test_a_tracker_that_loses_the_beam_towards_evening_is_no_slope(project):
    table = weather("2021-04-01", 120, "15min", cloudy=True)
    kept = pd.Series(1 - 0.03 * (table.index.hour - 7), table.index).clip(upper=1)
    table.loc["2021-05-10":"2021-06-20", "dni"] *= kept
    assert findings(project, table)[["kind", "channel"]].to_numpy().tolist() == [["soiling", "dni"]]


@pytest.mark.parametrize("step", ["5min", "1h"])
def test_a_clock_that_closure_shows_is_told_once_and_is_no_slope(project, step):
    table = weather("2021-04-01", 120, "5min", cloudy=True)
    table.loc["2021-05-10":"2021-05-31"] = table.shift(4).loc["2021-05-10":"2021-05-31"]
    [found] = findings(project, table.resample(step).mean().round(1)).itertuples()
    assert (found.kind, found.size) == ("clock_shift", pytest.approx(20, abs=5))
