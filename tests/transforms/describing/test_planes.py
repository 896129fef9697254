"""`add` with columns on tilted planes."""

import pytest

from adding import add, described, offered_commands, source_of
from helpers import heliograph, on_plane, weather

CLOCK = ("--timezone", "UTC", "--stamp", "start")


def table(name, *horizontal, tilt=35, azimuth=200, start="2021-05-01", days=30):
    light = weather(start, days, cloudy=True)
    return light.assign(**{name: on_plane(light, tilt, azimuth)})[[*horizontal, name]]


def test_a_plane_beside_the_horizontal_is_proposed_with_its_orientation(project):
    add(project, table("POA_Avg", "ghi", "dhi"))
    assert described(project)["planes"] == {"poa": pytest.approx({"tilt": 35, "azimuth": 200}, abs=1)}
    assert source_of(project)["planes"] == {"poa": {"column": "POA_Avg", "unit": "W/m2"}}
    project.ingest()
    assert project.one("SELECT count(*) FROM findings") == 0


@pytest.mark.parametrize("name", ["GTI (W/m2)", "Irradiance (W/m2)", "poa"])
def test_a_plane_alone_is_never_stored_as_global(project, name):
    add(project, table(name), *CLOCK)
    [plane] = described(project)["planes"].values()
    assert plane == pytest.approx({"tilt": 35, "azimuth": 200}, abs=7)
    assert "ghi" not in source_of(project)
    project.run()
    assert project.one("SELECT count(ghi_w_m2), (SELECT count(*) FROM plane_readings) FROM readings") == (0, 30 * 144)


@pytest.mark.parametrize("start", ["2021-01-01", "2021-06-01"])
def test_a_level_sensor_with_a_vague_name_stays_global(project, start):
    add(project, table("Irradiance (W/m2)", tilt=0, start=start), *CLOCK)
    assert "planes" not in described(project)
    assert source_of(project)["ghi"]["column"] == "Irradiance (W/m2)"


def test_the_unit_of_a_plane_is_found(project):
    data = table("poa", "ghi")
    add(project, data.assign(poa=data["poa"] / 1000))
    assert source_of(project)["planes"]["poa"]["unit"] == "kW/m2"


def test_a_column_that_the_user_names_is_fitted(project):
    add(project, table("CH4", "ghi", "dhi", tilt=90, azimuth=90), "--set", "planes.wall.column=CH4")
    assert described(project)["planes"] == {"wall": pytest.approx({"tilt": 90, "azimuth": 90}, abs=2)}


def test_where_no_plane_fits_the_user_is_asked_and_the_answer_is_taken(project):
    data = table("poa", days=2)
    data["poa"] = data["poa"].clip(upper=150) * (1 + data.index.hour % 2)
    [command] = [one for one in offered_commands(add(project, data, *CLOCK, status=2)) if "planes.poa.tilt=TILT" in one]
    filled = [word.replace("=UNIT", "=W/m2").replace("=TILT", "=20").replace("=AZIMUTH", "=170") for word in command]
    assert heliograph(*filled).status == 0
    assert described(project)["planes"] == {"poa": {"tilt": 20, "azimuth": 170}}


def test_a_second_file_keeps_the_plane_that_the_station_has(project):
    add(project, table("poa", "ghi"), "--set", "planes.poa.tilt=33", "--set", "planes.poa.column=poa")
    later = project.write("later/b.csv", table("poa", "ghi", start="2021-07-01", days=3))
    assert project.call("add", later, "--station", "s").status == 0
    assert described(project)["planes"] == {"poa": {"tilt": 33}}
    assert [list(source["planes"]) for source in described(project)["sources"]] == [["poa"], ["poa"]]


def test_a_ventilated_pyranometer_is_no_wind(project):
    add(project, weather(cloudy=True)[["ghi"]].rename(columns={"ghi": "Global CMP22 (vent/cor) [W/m^2]"}))
    assert "ghi" in source_of(project)


def test_the_stamp_of_a_lone_plane_that_faces_west_is_asked_for(project):
    project.write("raw/a.csv", table("POA", tilt=25, azimuth=265, days=60).resample("h").mean().tz_localize("UTC"))
    flags = ("--station", "s", "--latitude", 45, "--longitude", 8, "-p", project.path)
    asked = heliograph("add", project.path / "raw/a.csv", *flags)
    assert (asked.status, "--stamp start" in asked.err, "--stamp instant" in asked.err) == (2, True, True)
