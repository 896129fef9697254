import io

import numpy as np
import pandas as pd
import pvlib
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliograph.schemas.planes import Plane
from heliograph.transforms.planes import geometry, shade
from heliograph.transforms.planes.geometry import Direction
from helpers import DAYS, THREE, channels, daily_record, heliograph, weather

BARCELONA = [2.25, 2.92, 3.88, 4.98, 5.66, 6.38, 6.67, 5.75, 4.20, 3.18, 2.23, 1.70]
MEANS = ("--latitude", 41.4, "--ghi", ",".join(map(str, BARCELONA)), "--unit", "kWh/m2")
PERTH = ("--latitude", -32, "--sunshine", "10.4,9.8,8.8,7.5,5.7,4.8,5.4,6.0,7.2,8.1,9.6,10.4")
SVALBARD = ("--latitude", 78.9, "--ghi", "0,0.05,3,11,19,21,16,9,3.2,0.3,0,0", "--unit", "MJ/m2")


def table_from(*arguments):
    result = heliograph(*arguments)
    assert result.status == 0, result.err
    return pd.read_csv(io.StringIO(result.out))


def tilted(*flags):
    return table_from("tilt", *flags, "--format", "csv").set_index("month")


@given(st.floats(-89, 89), st.floats(-23.4, 23.4), st.floats(0, 180), st.floats(0, 360))
def test_the_closed_form_rb_equals_numerical_integration(latitude, declination, tilt, azimuth):
    angles = np.linspace(-np.pi, np.pi, 200_001)
    phi, delta = np.radians([latitude, declination])
    east = -np.cos(delta) * np.sin(angles)
    north = np.sin(delta) * np.cos(phi) - np.cos(delta) * np.sin(phi) * np.cos(angles)
    up = np.sin(delta) * np.sin(phi) + np.cos(delta) * np.cos(phi) * np.cos(angles)
    cosine = pvlib.irradiance.aoi_projection(
        tilt, azimuth, np.degrees(np.arccos(up.clip(-1, 1))), np.degrees(np.arctan2(east, north))
    )
    [found] = geometry.daily_beam_factor(latitude, np.array([delta]), tilt, azimuth)
    if up.max() > 0.01:
        assert found == pytest.approx(cosine[up > 0].clip(0).sum() / up[up > 0].sum(), rel=1e-3, abs=1e-4)
    elif up.max() < 0:
        assert np.isnan(found)


@pytest.mark.parametrize("latitude", [43, -30, 10])
def test_trackers_follow_the_textbook_formulas(latitude):
    delta, angle = np.radians(np.repeat([-20.0, 5, 23], 5)), np.radians(np.tile([-55.0, -20, 0.1, 30, 60], 3))
    sun = geometry.sun_direction(latitude, delta, angle)
    zenith = np.radians(sun.zenith_deg)
    expected = {
        "east_west_daily": np.sin(delta) ** 2 + np.cos(delta) ** 2 * np.cos(angle),
        "east_west": np.sqrt(1 - np.cos(delta) ** 2 * np.sin(angle) ** 2),
        "north_south": np.sqrt(np.cos(zenith) ** 2 + np.cos(delta) ** 2 * np.sin(angle) ** 2),
        "vertical": np.cos(zenith - np.radians(40)),
        "polar": np.cos(delta),
        "two_axis": 1 + 0 * delta,
    }
    for tracker, cosine in expected.items():
        plane = Plane(tracker=tracker, **{"tilt": 40} if tracker == "vertical" else {})
        assert geometry.sun_on_plane(geometry.orientation(plane, sun, delta, latitude), sun)[0] == pytest.approx(
            cosine
        ), tracker


def left_by(plane, zenith, azimuth, outline=()):
    sun = Direction(np.array([zenith], float), np.array([azimuth], float))
    plane = Plane.model_validate(plane)
    return [one[0] for one in shade.remaining(plane, outline, geometry.orientation(plane, sun, sun[0], 45), sun)]


def test_shade():
    rows = left_by({"tilt": 30, "row_spacing": 2}, 80, 150)
    assert rows[0] == pytest.approx(1 - pvlib.shading.shaded_fraction1d(80, 150, 90, 30, collector_width=1, pitch=2))
    assert rows[1] == pytest.approx(pvlib.bifacial.utils.vf_row_sky_2d_integ(30, 0.5) / (0.5 + np.sqrt(3) / 4))
    # A sun 45° high throws a shadow as long as the overhang is deep.
    assert left_by({"tilt": 90, "overhang": {"depth": 1, "gap": 0.25, "height": 1.5}}, 45, 180)[0] == pytest.approx(0.5)
    assert left_by({"tilt": 90, "overhang": {"depth": 1, "height": 1}}, 45, 180)[1] == pytest.approx(np.sqrt(2) - 1)
    assert left_by({"tilt": 90, "wing_walls": {"depth": 1, "width": 4}}, 70, 225)[0] == pytest.approx(0.75)
    # A ring 30° high leaves cos² 30° of an even sky.
    assert left_by({"tilt": 0}, 65, 100, [[0, 30]]) == pytest.approx([0, 0.75, 1], abs=1e-3)


@pytest.mark.parametrize(
    ("tilt", "expected"),
    [
        (0, BARCELONA),
        (35, [4.05, 4.34, 4.78, 5.21, 5.31, 5.70, 6.08, 5.75, 4.94, 4.42, 3.72, 3.07]),
        (60, [4.60, 4.59, 4.62, 4.55, 4.30, 4.45, 4.80, 4.85, 4.58, 4.53, 4.12, 3.49]),
    ],
)
def test_barcelona(tilt, expected):
    table = tilted(*MEANS, "--tilt", tilt)
    assert list(table.index[:12]) == [str(month) for month in range(1, 13)]
    assert table["total_mj_m2"][:12].to_numpy() / 3.6 == pytest.approx(expected, rel=0.05 if tilt else 1e-3)
    assert tuple(table.loc["best", ["tilt", "azimuth"]]) == (pytest.approx(35, abs=3), 180)


def test_the_south_the_pole_and_chosen_months():
    assert tuple(tilted(*PERTH).loc["best", ["tilt", "azimuth"]]) == (pytest.approx(27, abs=5), 0)
    assert tilted(*PERTH, "--months", "6,7").loc["best", "tilt"] > 50
    polar = tilted(*SVALBARD, "--tracker", "two_axis", "--sky", "perez")["total_mj_m2"][:12]
    assert (polar["1"], polar["2"] < 0.1, polar["6"] > 25) == (0, True, True)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ((*MEANS[:-1], "W/m2"), "--unit"),
        (("--latitude", -41.4, *MEANS[2:]), "--latitude"),
        (MEANS[:4], "--unit"),
        ((*MEANS, "--tilt", 200), "--tilt"),
    ],
)
def test_implausible_means_are_refused(flags, words):
    result = heliograph("tilt", *flags)
    assert (result.status, words in result.err) == (2, True)


def test_planes_from_readings_agree_with_pvlib_and_a_measured_one_picks_its_sky(project):
    table = weather(days=6, cloudy=True)
    middles = (table.index + pd.Timedelta("5min")).tz_localize("UTC")
    sun = pvlib.solarposition.spa_python(middles, 45, 8).set_axis(table.index)
    normal = pvlib.irradiance.get_extra_radiation(middles, 1361).to_numpy()
    east = pvlib.irradiance.get_total_irradiance(
        60,
        100,
        sun["zenith"],
        sun["azimuth"],
        table["dni"],
        table["ghi"],
        table["dhi"],
        normal,
        albedo=0.3,
        model="haydavies",
    )
    project.write("raw/a.csv", table.assign(east=east["poa_global"].round(1)))
    planes = {
        "east": {"tilt": 60, "azimuth": 100},
        "flat": {"tilt": 0},
        "rows": {"tilt": 60, "azimuth": 100, "row_spacing": 1.5},
    }
    project.describe(THREE | {"planes": channels(east="east")}, planes=planes, albedo=0.3).run()

    assert project.one("SELECT model FROM scores WHERE task = 'plane:east' AND rank = 1") == "haydavies"
    days = {name: project.frame(f"FROM tilted WHERE plane = '{name}' ORDER BY date") for name in planes}
    expected = east[["poa_direct", "poa_sky_diffuse", "poa_ground_diffuse"]].resample("D").sum() * 600e-6
    assert days["east"][["beam_mj_m2", "sky_mj_m2", "ground_mj_m2"]].to_numpy() == pytest.approx(
        expected.to_numpy(), rel=0.01, abs=0.03
    )
    assert days["flat"][["r", "rb_geometric"]].to_numpy() == pytest.approx(1, abs=0.002)
    assert (days["rows"]["total_mj_m2"] + days["rows"]["shade_loss_mj_m2"]).to_numpy() == pytest.approx(
        days["east"]["total_mj_m2"].to_numpy()
    )
    assert (days["rows"]["shade_loss_mj_m2"] > 1).all()
    hours = project.one("SELECT sum(total_w_m2) * 3600e-6 FROM tilted_hourly WHERE plane = 'east'")
    assert hours == pytest.approx(days["east"]["total_mj_m2"].sum())


@pytest.mark.parametrize("basis", ["daily", "monthly", "sunshine"])
def test_planes_from_whatever_the_station_has(project, basis):
    days = daily_record(a=0.25, b=0.5)
    project.write("raw/a.csv", days.resample("MS").mean().to_csv(date_format="%Y-%m") if basis == "monthly" else days)
    source = {key: DAYS[key] for key in DAYS if (key, basis) != ("ghi", "sunshine")}
    project.describe(source, planes={"roof": {"tilt": 35}}).run()
    found = project.frame("FROM tilted_monthly ORDER BY month")
    assert set(found["basis"]) == {basis.replace("sunshine", "daily")}
    means = ",".join(days["ghi"].resample("MS").mean().round(2).astype(str))
    by_means = tilted("--latitude", 45, "--ghi", means, "--unit", "MJ/m2", "--tilt", 35)["total_mj_m2"]
    assert found["total_mj_m2"].mean() == pytest.approx(by_means["year"], rel=0.04)
    assert tilted("-p", project.path, "--plane", "roof")["total_mj_m2"][:12].to_numpy() == pytest.approx(
        found["total_mj_m2"].to_numpy(), abs=0.02
    )
    synthetic = table_from("synthesize", "-p", project.path, "--scatter")
    assert synthetic["ghi_w_m2"].mean() * 0.0864 == pytest.approx(days["ghi"].mean(), rel=0.02)


@pytest.mark.parametrize("scatter", [(), ("--scatter",)])
@pytest.mark.parametrize(("place", "longitude", "year"), [(MEANS, 2.2, 2024), (MEANS, 170, 2023), (SVALBARD, 12, 2023)])
def test_a_synthetic_year(place, longitude, year, scatter):
    hours = table_from("synthesize", *place, "--longitude", longitude, "--year", year, *scatter)
    times = pd.DatetimeIndex(hours["start_time"])
    assert list(times) == list(pd.date_range(str(year), str(year + 1), freq="h", tz="UTC", inclusive="left"))
    means = np.array(place[3].split(","), float) * (3.6 if place is MEANS else 1)
    assert hours["ghi_w_m2"].groupby(hours["date"].str[5:7]).mean().to_numpy() * 0.0864 == pytest.approx(
        means, rel=0.005
    )
    assert hours["dhi_w_m2"].between(0, hours["ghi_w_m2"]).all()
    zenith = [
        pvlib.solarposition.ephemeris(times + pd.Timedelta(minutes=n), place[1], longitude)["zenith"].to_numpy()
        for n in (0, 30, 60)
    ]
    is_up, is_down = np.max(zenith, axis=0) < 90, np.min(zenith, axis=0) > 90.1
    closed = hours["dni_w_m2"] * np.cos(np.radians(zenith[1])) + hours["dhi_w_m2"]
    assert closed[is_up].to_numpy() == pytest.approx(hours["ghi_w_m2"][is_up].to_numpy(), rel=0.005, abs=2)
    assert hours["ghi_w_m2"][is_down].max() == 0
    assert set(hours["origin"]) == {"synthetic"}


def test_synthetic_days_persist_and_the_seed_repeats_them():
    years = [table_from("synthesize", *MEANS, "--seed", seed) for seed in (1, 2, 3, 4, 1)]
    assert years[0].equals(years[-1])
    days = [year.groupby("date")["ghi_w_m2"].sum() for year in years[:4]]
    likeness = [(one / one.groupby(one.index.str[:7]).transform("mean")).autocorr() for one in days]
    assert np.mean(likeness) == pytest.approx(0.3, abs=0.08)
    assert len(set(likeness)) == 4


def test_mean_days_are_symmetric_and_keep_their_totals():
    hours = table_from("synthesize", *MEANS, "--mean-days")["ghi_w_m2"].to_numpy().reshape(12, 24)
    assert hours.sum(axis=1) / 1000 == pytest.approx(BARCELONA, rel=1e-3)
    assert hours == pytest.approx(hours[:, ::-1], abs=2.5)


@pytest.mark.parametrize(
    ("plane", "isotropic", "perez"), [("south40", 5.4, 4.1), ("east", 17.0, 6.5), ("north", 34.5, 13.7)]
)
def test_goldens_measured_planes(stations, plane, isotropic, perez):
    scores = stations.frame(f"FROM scores WHERE task = 'plane:{plane}'").set_index("model")["rrmse_pct"]
    assert list(scores[["isotropic", "perez"]]) == pytest.approx([isotropic, perez], abs=1)


def test_a_date_is_the_zones_own_beside_the_date_line():
    place = ("--latitude", -13.8, "--longitude", -171.8, "--timezone", "Pacific/Apia", "--format", "csv")
    # pvlib's SPA at that day's transit.
    assert table_from("sun", *place, "--date", "2025-03-21")["zenith_deg"][0] == pytest.approx(14.04, abs=0.01)


def test_a_horizon_is_not_taken_off_twice(project):
    project.write("raw/a.csv", daily_record())
    project.describe(DAYS, horizon=[[90, 0], [90, 20], [150, 20], [150, 0]], planes={"level": {"tilt": 0}}).run()
    query = (
        "SELECT max(abs(total_mj_m2 / ghi_mj_m2 - 1)), min(shade_loss_mj_m2) > 0 FROM tilted JOIN daily USING (date)"
    )
    assert project.one(query) == (pytest.approx(0, abs=0.002), True)


def test_at_the_pole_all_walls_are_alike(project):
    project.write("raw/a.csv", daily_record("2018-06-01", 30, latitude=89.9))
    walls = {name: {"tilt": 90, "azimuth": azimuth} for name, azimuth in (("one", 0), ("other", 180))}
    project.describe(DAYS, latitude=89.9, planes=walls).run()
    one, other = project.frame("SELECT sum(total_mj_m2) AS total FROM tilted GROUP BY plane")["total"]
    assert one == pytest.approx(other, rel=0.02)


def test_a_stations_synthetic_year_keeps_its_diffuse(project):
    days = daily_record()
    project.write("raw/a.csv", days.assign(dhi=0.3 * days["ghi"]).resample("MS").mean())
    project.describe(DAYS | {"dhi": {"column": "dhi", "unit": "MJ/m2"}}).run()
    hours = table_from("synthesize", "-p", project.path)
    assert hours["dhi_w_m2"].sum() / hours["ghi_w_m2"].sum() == pytest.approx(0.3, abs=0.005)
