"""A station whose sensors lie in tilted planes. pvlib makes their readings from a known sky."""

import numpy as np
import pandas as pd
import pytest
from pvlib import irradiance, tracking
from pvlib.location import Location

from heliograph.transforms import check, estimate
from helpers import READINGS, weather

PLACE = Location(45, 8, altitude=200)
SOUTH, EAST, WEST = ({"tilt": tilt, "azimuth": azimuth} for tilt, azimuth in ((35, 180), (90, 90), (90, 270)))
TRACKER = {"tracker": "north_south"}


def sky_of(start="2021-03-01", days=12):
    return weather(start, days, cloudy=True).tz_localize("UTC")


def on(plane, sky):
    sun = PLACE.get_solarposition(sky.index + pd.Timedelta("5min")).set_axis(sky.index)
    normal = plane.get("tilt"), plane.get("azimuth")
    if "tracker" in plane:
        turned = tracking.singleaxis(sun["zenith"], sun["azimuth"], backtrack=False)
        normal = turned["surface_tilt"], turned["surface_azimuth"]
    light = sun["zenith"], sun["azimuth"], sky["dni"], sky["ghi"], sky["dhi"], irradiance.get_extra_radiation(sky.index)
    return irradiance.get_total_irradiance(*normal, *light, albedo=0.2, model="perez")["poa_global"].fillna(0).round(1)


def estimated(sky, planes, horizontal=(), step="10min", **keys):
    data = pd.DataFrame({f"plane:{name}": on(plane, sky) for name, plane in planes.items()}).assign(**dict(horizontal))
    described = {name: plane | {"sky": "perez"} for name, plane in planes.items()}
    return estimate(check(data.resample(step).mean(), PLACE, "start", planes=described, **keys))


def day_sums(readings):
    return readings.resample("D").mean().to_numpy() * 0.0864


@pytest.mark.parametrize(
    ("plane", "step", "within"),
    [(SOUTH, "10min", 0.05), (SOUTH, "h", 0.05), (TRACKER, "10min", 0.08), (EAST, "h", 0.2)],
)
def test_one_plane_gives_the_record_and_gets_its_own_sums_back(plane, step, within):
    sky = sky_of()
    tables = estimated(sky, {"a": plane}, step=step)
    days, true = tables["estimated_daily"], day_sums(sky["ghi"])
    assert days["ghi_mj_m2"].sum() == pytest.approx(true.sum(), rel=within)
    assert ((days["ghi_low_mj_m2"] <= true) & (true <= days["ghi_high_mj_m2"])).mean() > 0.7
    assert {*days["ghi_origin"], *days["dhi_origin"], *tables["estimated_readings"]["ghi_origin"]} == {"plane"}
    assert (days["measured_share"] == 0).all() and tables["daily"]["ghi_mj_m2"].isna().all()
    hours = tables["estimated_hourly"]
    assert set(hours.query("ghi_w_m2 > 20")[["ghi_origin", "dni_origin", "dhi_origin"]].stack()) == {"plane"}
    np.testing.assert_allclose(hours.groupby("date")["ghi_w_m2"].sum() * 0.0036, days["ghi_mj_m2"], atol=0.01)
    assert tables["tilted"]["total_mj_m2"].sum() == pytest.approx(day_sums(on(plane, sky)).sum(), rel=0.01)


def test_a_wall_is_less_sure_than_a_roof_and_two_walls_are_surer_than_one():
    sky, widths = sky_of(), []
    for planes in ({"a": SOUTH}, {"a": EAST, "b": WEST}, {"a": EAST}):
        days = estimated(sky, planes)["estimated_daily"]
        widths.append((days["ghi_high_mj_m2"] - days["ghi_low_mj_m2"]).mean())
    assert widths == sorted(widths)


def test_readings_that_are_set_aside_do_not_count():
    exclude = {"from": "2021-03-05", "until": "2021-03-05", "channels": ["plane:a"]}
    origins = estimated(sky_of(), {"a": SOUTH}, exclude=exclude)["estimated_daily"]["ghi_origin"]
    assert origins.tolist() == ["plane"] * 4 + ["climatology"] + ["plane"] * 7


def test_a_plane_fills_a_pyranometers_gap_at_that_pyranometers_level():
    sky = sky_of()
    ghi = (1.1 * sky["ghi"]).mask(sky.index.day.isin([5, 6]))
    days = estimated(sky, {"a": SOUTH}, {"ghi": ghi})["estimated_daily"]
    assert days["ghi_origin"].tolist() == ["measured"] * 4 + ["plane"] * 2 + ["measured"] * 6
    assert days["ghi_mj_m2"][4:6].sum() == pytest.approx(1.1 * day_sums(sky["ghi"])[4:6].sum(), rel=0.05)


def test_a_plane_that_disagrees_with_the_pyranometer_fills_nothing():
    sky = sky_of()
    data = pd.DataFrame({"ghi": sky["ghi"].mask(sky.index.day == 5), "plane:a": on(SOUTH, sky) / 2})
    days = estimate(check(data, PLACE, "start", planes={"a": SOUTH}))["estimated_daily"]
    assert days["ghi_origin"][4] == "climatology"


def test_a_measured_beam_is_kept_and_tells_the_diffuse():
    sky = sky_of()
    tables = estimated(sky, {"a": SOUTH}, {"dni": sky["dni"]})
    days = tables["estimated_daily"]
    np.testing.assert_allclose(days["dni_mj_m2"], day_sums(sky["dni"]), rtol=0.02, atol=0.05)
    np.testing.assert_allclose(days["dhi_mj_m2"], day_sums(sky["dhi"]), rtol=0.1)


def test_a_run_follows_the_planes_description(project):
    sky = sky_of(days=4)
    project.write("raw/a.csv", on(SOUTH, sky).tz_localize(None).to_frame("poa"))
    source = READINGS | {"planes": {"a": {"column": "poa", "unit": "W/m2"}}}
    sums = []
    for plane in (SOUTH, {"tilt": 25}):
        project.describe(source, planes={"a": plane}, elevation=200, silent_after=False).run()
        sums.append(project.one("SELECT sum(ghi_mj_m2) FROM estimated_daily WHERE ghi_origin = 'plane'"))
    assert sums[0] == pytest.approx(day_sums(sky["ghi"]).sum(), rel=0.06)
    assert sums[1] > 1.03 * sums[0]


def test_a_daily_total_prevails_over_the_plane(project):
    sky = sky_of(days=4)
    project.write("raw/a.csv", on(SOUTH, sky).tz_localize(None).to_frame("poa"))
    project.write("days.csv", "date,ghi\n2021-03-01,9.0\n2021-03-02,7.0\n")
    source = READINGS | {"planes": {"a": {"column": "poa", "unit": "W/m2"}}}
    totals = {"files": "days.csv", "time": "date", "step": "1d", "ghi": {"column": "ghi", "unit": "MJ/m2"}}
    project.describe(source, totals, planes={"a": SOUTH}, silent_after=False).run()
    days = project.frame("FROM estimated_daily ORDER BY date")
    assert days["ghi_origin"].tolist() == ["measured", "measured", "plane", "plane"]
    np.testing.assert_allclose(days["ghi_mj_m2"][:2], [9, 7])
