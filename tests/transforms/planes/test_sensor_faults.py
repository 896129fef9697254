"""The sensors on planes. Their true readings come from pvlib."""

import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from pvlib.location import Location

from heliograph.transforms import calibrate, check
from helpers import READINGS, THREE, Folder, assert_same_tables, channels, on_plane, weather

SOUTH, ROOF = {"tilt": 35, "azimuth": 180}, "plane:roof"
SOURCE = READINGS | channels(ghi="ghi", dhi="dhi") | {"planes": channels(roof=ROOF)}


@cache
def _hours(start, tilt, azimuth, albedo):
    light = weather(start, 90, cloudy=True)
    return light.assign(**{ROOF: on_plane(light, tilt, azimuth, albedo)}).resample("h").mean().round(1)


def hours(*horizontal, start="2021-04-01", tilt=35, azimuth=180, albedo=0.2):
    return _hours(start, tilt, azimuth, albedo)[[*horizontal, ROOF]].copy()


def checked(data, plane=SOUTH, **keys):
    """Return the spells other than gaps, and the share of each day's light on the plane that is accepted."""
    tables = check(data.tz_localize("UTC"), Location(45, 8, altitude=0), "start", planes={"roof": plane}, **keys)
    spells, readings = tables["finding_spells"], tables["plane_readings"]
    by_day = readings[readings["start_time"].dt.hour.between(8, 14)].groupby(readings["date"].astype(str))
    spells = spells.astype({"first_date": str, "last_date": str})
    return list(spells[spells["kind"] != "gap"].itertuples()), by_day["total_ok"].mean()


@pytest.mark.parametrize("horizontal", [("ghi", "dni", "dhi"), ("ghi",), ()])
def test_a_sound_plane_raises_nothing(horizontal):
    spells, accepted = checked(hours(*horizontal))
    assert (spells, accepted.min()) == ([], 1)


@pytest.mark.parametrize("horizontal", [("ghi",), ()])
@pytest.mark.parametrize("noise_w_m2", [0, 1])
def test_a_dead_sensor_is_set_aside(horizontal, noise_w_m2):
    data = hours(*horizontal)
    data.loc["2021-05-07":"2021-05-20", ROOF] = np.random.default_rng(0).uniform(-1, 1, 14 * 24) * noise_w_m2
    [spell], accepted = checked(data)
    assert (spell.kind, spell.channel, spell.first_date, spell.last_date) == ("stuck", ROOF, "2021-05-07", "2021-05-20")
    assert accepted["2021-05-07":"2021-05-20"].max() == 0
    assert accepted.sum() == 90 - 14


def test_what_is_excluded_raises_nothing():
    data = hours("ghi")
    data.loc["2021-05-07":"2021-05-20", ROOF] = 0
    spells, accepted = checked(data, exclude={"from": "2021-05-07", "until": "2021-05-20", "channels": [ROOF]})
    assert (spells, accepted.sum()) == ([], 90 - 14)


def test_a_blank_column_beside_a_live_logger_is_a_gap():
    data = hours("ghi")
    data.loc["2021-06-20":, ROOF] = np.nan
    found = check(data.tz_localize("UTC"), Location(45, 8), "start", planes={"roof": SOUTH})["findings"]
    assert found[["kind", "channel", "first_date"]].astype(str).to_numpy().tolist() == [["gap", ROOF, "2021-06-20"]]


@pytest.mark.parametrize(
    ("horizontal", "gain", "kind"),
    [(("ghi", "dni", "dhi"), 0.9, "soiling"), (("ghi", "dhi"), 1.2, "calibration"), ((), 0.6, "soiling")],
)
def test_a_sensor_that_reads_high_or_low_is_sized_and_set_aside(horizontal, gain, kind):
    data = hours(*horizontal)
    data.loc["2021-05-15":, ROOF] *= gain
    [spell], accepted = checked(data)
    assert (spell.kind, spell.channel, spell.effect) == (kind, ROOF, "set_aside")
    assert spell.size == pytest.approx(100 * (gain - 1), abs=2 if horizontal else 6)
    assert (accepted[:"2021-05-01"].min(), accepted["2021-05-16":"2021-06-20"].max()) == (1, 0)


def test_a_dirty_horizontal_pyranometer_does_not_accuse_the_plane():
    data = hours("ghi", "dni")
    data.loc["2021-05-15":, "ghi"] *= 0.85
    spells, accepted = checked(data)
    assert ([(one.channel, one.effect) for one in spells], accepted.min()) == ([("ghi", "doubted")], 1)


@pytest.mark.parametrize("shade", [{"row_spacing": 1.3}, {"overhang": {"depth": 0.3, "height": 1}}])
def test_a_sensor_may_stand_clear_of_its_planes_shade(shade):
    assert checked(hours("ghi", "dhi", start="2021-01-01"), SOUTH | shade)[0] == []


def test_snow_on_the_ground_is_no_fault():
    data = hours("ghi", "dhi", start="2021-01-01", tilt=60)
    data.loc["2021-02"] = hours("ghi", "dhi", start="2021-01-01", tilt=60, albedo=0.75).loc["2021-02"]
    assert checked(data, {"tilt": 60})[0] == []


@pytest.mark.parametrize(("described", "counts_from_south"), [((35, 0), True), ((35, 150), False), ((60, 180), False)])
def test_a_plane_that_is_described_wrongly_gets_its_orientation(described, counts_from_south):
    [spell], accepted = checked(hours("ghi", "dhi"), {"tilt": described[0], "azimuth": described[1]})
    assert (spell.kind, spell.channel, accepted.max()) == ("tilted", ROOF, 0)
    assert "`tilt = 35` and `azimuth = 180`" in spell.remedy
    assert ("from north" in spell.remedy) == counts_from_south


def test_a_sensor_that_was_turned_loses_only_those_days_and_gets_no_edit():
    data = hours("ghi", "dhi")
    data.loc["2021-06":] = hours("ghi", "dhi", azimuth=230).loc["2021-06":]
    [spell], accepted = checked(data)
    assert (spell.kind, spell.remedy) == ("tilted", "check its mounting")
    assert (accepted[:"2021-05-28"].min(), accepted["2021-06-04":].max()) == (1, 0)


def test_a_plane_on_another_clock_is_not_called_turned():
    data = hours("ghi", "dhi")
    data[ROOF] = data[ROOF].shift(1)
    spells, accepted = checked(data)
    assert ([(one.kind, one.size) for one in spells if one.kind != "out_of_range"], accepted.max()) == (
        [("clock_shift", 60)],
        0,
    )


def test_the_order_of_arrival_does_not_matter_and_only_sound_readings_rank_the_skies(project):
    data = hours("ghi", "dhi")
    data.loc["2021-05-10":"2021-06-10", ROOF] *= 0.7
    project.describe(SOURCE, planes={"roof": SOUTH})
    for name, month in (("b", "2021-05"), ("c", "2021-06"), ("a", "2021-04")):
        project.write(f"raw/{name}.csv", data.loc[month])
        project.ingest()
    clean = Folder(project.path.with_name("clean")).ingested(data, SOURCE, planes={"roof": SOUTH})
    assert_same_tables(project, clean, "files")
    project.run()
    assert project.one(f"SELECT rrmse_pct FROM scores WHERE task = '{ROOF}' AND model = 'perez'") < 3


def test_a_wrong_description_needs_attention_until_it_is_mended(project):
    project.ingested(hours("ghi", "dhi"), SOURCE, planes={"roof": SOUTH | {"azimuth": 0}}, silent_after=False).run()
    status = project.call("status")
    assert (status.status, "`azimuth = 180`" in status.out) == (1, True)
    assert project.call("report").status == 0
    assert "Plane roof: not as described" in "".join(one.read_text() for one in project.path.glob("report/**/*.html"))
    project.describe(SOURCE, planes={"roof": SOUTH}, silent_after=False).run()
    assert project.call("status").status == 0
    assert project.one("SELECT bool_and(total_ok) FROM plane_readings")


def test_a_station_without_a_measured_plane_is_checked_without_pvlib(project):
    project.write("raw/a.csv", weather())
    project.describe(THREE, planes={"roof": SOUTH})
    program = "import atexit, sys; from heliograph.flows.commands.cli import main; "
    program += "atexit.register(lambda: print('pvlib' in sys.modules)); main()"
    command = [sys.executable, "-c", program, "ingest", "--direct", "-p", project.path]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()[-1] == "False"


@pytest.mark.slow
def test_doubted_days_rank_no_sky():
    data = hours("ghi")
    data.loc["2021-05-01":"2021-05-31", "ghi"] *= 0.85
    tables = calibrate(check(data.tz_localize("UTC"), Location(45, 8, altitude=0), "start", planes={"roof": SOUTH}))
    assert tables["finding_spells"]["effect"].tolist() == ["doubted"]
    scores = tables["scores"].set_index(["task", "model"]).loc[ROOF, "perez"]
    # With May, a third of the hours would be 15 % low.
    assert abs(scores["mbe"]) < 0.02 * data[ROOF][data[ROOF] > 25].mean()
    assert scores["n"] <= (data["ghi"].drop(data["2021-05-01":"2021-05-31"].index) > 0).sum()


@pytest.mark.parametrize("gain", [0.5, 1.3])
def test_a_lone_sensor_that_is_never_seen_sound_stays_faulty_through_the_winter(gain):
    data = hours(start="2021-09-01") * gain
    spells, accepted = checked(data)
    assert (spells[-1].last_date, accepted.max()) == ("2021-11-29", 0)


def test_a_lone_plane_has_its_gaps():
    data = hours().drop(hours()["2021-06-01":"2021-06-05"].index)
    data.loc["2021-05-07":"2021-05-10", ROOF] = np.nan
    found = check(data.tz_localize("UTC"), Location(45, 8), "start", planes={"roof": SOUTH})["finding_spells"]
    assert found[["kind", "first_date", "size"]].astype(str).to_numpy().tolist() == [
        ["gap", "2021-05-07", "4.0"],
        ["gap", "2021-06-01", "5.0"],
    ]
