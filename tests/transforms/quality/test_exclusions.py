"""An `exclude` without `channels`."""

import pytest
from pvlib.location import Location

from heliograph.transforms import check
from helpers import DAYS, PLACE, daily_record, daily_weather, weather

INDOORS = {"from": "2019-05-01", "until": "2019-07-31"}
LOCATION = Location(**PLACE)


def test_it_sets_aside_radiation_planes_and_weather():
    data = weather("2019-04-29", days=4, step="1h").tz_localize("UTC").assign(temp_air=20.0)
    data["plane:flat"] = data["ghi"]
    tables = check(data, LOCATION, "start", exclude=INDOORS, planes={"flat": {"tilt": 0}})
    kept = [
        tables["daily"].dropna(subset="ghi_mj_m2"),
        tables["plane_readings"].query("total_ok"),
        tables["weather_hourly"],
        tables["weather_daily"],
    ]
    assert [str(table["date"].max().date()) for table in kept] == ["2019-04-30"] * 4


def test_named_channels_leave_the_others():
    data = daily_weather(days=730)[["ghi", "tmax"]].set_axis(["ghi_mj_m2", "air_temperature_max_c"], axis=1)
    for keys, days_of_weather in (({}, 730 - 92), ({"channels": "ghi"}, 730)):
        tables = check(data, LOCATION, exclude=INDOORS | keys)
        assert (tables["daily"]["ghi_mj_m2"].count(), len(tables["weather_daily"])) == (730 - 92, days_of_weather)


@pytest.mark.parametrize("factor", [0, 1 / 60, 0.5, 3.6])
@pytest.mark.parametrize("step", ["hours", "days", "months"])
def test_excluded_days_raise_no_finding(step, factor):
    if step == "hours":
        data = weather("2019-01-01", days=365, step="1h", cloudy=True).tz_localize("UTC")
    else:
        data = daily_record(days=1096).set_axis(["ghi_mj_m2", "sunshine_h"], axis=1)
        data = data.resample("MS").mean() if step == "months" else data
    data.loc[INDOORS["from"] : INDOORS["until"], data.columns[0]] *= factor
    assert len(check(data, LOCATION, "start")["findings"]) or (step, factor) == ("months", 0.5)
    assert check(data, LOCATION, "start", exclude=INDOORS)["findings"]["kind"].tolist() == []


def test_nor_do_their_conflicts_or_a_channel_without_values(project):
    days = daily_record(days=730).assign(sunshine=None)
    project.write("raw/b.csv", days.loc["2019-06"].assign(ghi=15))
    project.ingested(days, DAYS)
    assert set(project.frame("FROM findings")["kind"]) == {"conflict", "gap", "stuck"}
    project.describe(DAYS, exclude=[INDOORS, {"channels": "sunshine"}]).ingest()
    assert project.sql("SELECT kind FROM findings") == []
