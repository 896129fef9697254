import pandas as pd
import pvlib
import pytest

from helpers import DAYS, THREE, channels, daily_record, table_from, tilted, weather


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
@pytest.mark.slow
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
    project.write("raw/a.csv", daily_record("2018-04-20", 120, latitude=89.9))
    walls = {name: {"tilt": 90, "azimuth": azimuth} for name, azimuth in (("one", 0), ("other", 180))}
    project.describe(DAYS, latitude=89.9, planes=walls).run()
    one, other = project.frame("SELECT sum(total_mj_m2) AS total FROM tilted GROUP BY plane")["total"]
    assert one == pytest.approx(other, rel=0.02)
