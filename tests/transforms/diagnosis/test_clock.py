import numpy as np
import pvlib
import pytest

from helpers import (
    THREE,
    Folder,
    weather,
)
from injected import findings


def test_daylight_saving_and_drift_are_told_apart(project):
    year = weather("2021-01-01", 365, "10min", cloudy=True)[["ghi"]]
    source = {key: THREE[key] for key in THREE if key not in ("dni", "dhi")}
    local = year.tz_localize("UTC").tz_convert("Europe/London").tz_localize(None)
    [summer] = findings(project, local, source).query("kind == 'clock_shift'").itertuples()
    assert (f"{summer.first_date:%m-%d} {summer.last_date:%m-%d}", round(summer.size, -1)) == ("03-28 10-30", 60)
    assert "daylight saving" in summer.message

    rows = np.arange(len(year))
    drifting = year.assign(ghi=np.interp(rows - 4 * rows / len(rows), rows, year["ghi"]))
    found = findings(Folder(project.path.with_name("drift")), drifting, source)
    assert "drifts" in found.query("kind == 'clock_shift'")["message"].iloc[-1]


def test_a_wrong_clock_is_not_taken_for_swapped_columns_or_an_obstacle(project):
    assert list(findings(project, weather(days=60), THREE | {"timezone": "+04:00"})["kind"]) == ["clock_shift"]


@pytest.mark.parametrize("latitude", [79.0, -90.0])
def test_the_midnight_sun_is_no_clock_fault(project, latitude):
    table = weather("2021-01-01", 365, "1h", cloudy=True, latitude=latitude)
    assert "clock_shift" not in set(findings(project, table, latitude=latitude)["kind"])


@pytest.mark.parametrize("hours", [("03:00", "07:00"), ("16:00", "20:00")])
def test_fog_or_a_mountain_at_one_end_of_the_day_is_no_clock(project, hours):
    table = weather("2021-04-01", 60, "30min")[["ghi"]]
    hidden = table.loc["2021-04-20":"2021-05-10"].between_time(*hours).index
    table.loc[hidden, "ghi"] *= 0.02
    source = {key: THREE[key] for key in THREE if key not in ("dni", "dhi")}
    assert "clock_shift" not in set(findings(project, table, source)["kind"])


def test_a_shift_that_no_zone_would_mend_is_given_none(project):
    table = weather(days=20, step="5min").shift(freq="45min")
    [found] = findings(project, table).itertuples()
    assert (found.kind, round(found.size / 5), "write" in found.message) == ("clock_shift", 9, False)


def test_a_hill_in_the_east_makes_neither_a_wrong_clock_nor_a_slope_of_ten_minutes(project):
    table = weather("2021-01-01", 365, "10min", cloudy=True)
    sun = pvlib.solarposition.ephemeris(table.index.tz_localize("UTC"), 45, 8).set_axis(table.index)
    ghi = table["ghi"].mask((sun["azimuth"] < 180) & (sun["elevation"] < 15), 0.6 * table["dhi"])
    source = {key: THREE[key] for key in THREE if key not in ("dni", "dhi")}
    hours = ghi.shift(fill_value=0).resample("1h").mean().round(1).to_frame("ghi")
    assert list(findings(project, hours, source)["kind"]) == []
