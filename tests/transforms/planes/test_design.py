import numpy as np
import pandas as pd
import pvlib
import pytest

from heliograph.transforms import check, estimate
from helpers import DAYS, THREE, channels, daily_record, table_from, tilted, weather

SITE = pvlib.location.Location(45, 8, altitude=200)
VALLEY = [[0, 5], [90, 22], [130, 24], [180, 14], [270, 20], [300, 6]]


def estimated(days, **keys):
    return estimate(check(days[["ghi"]].rename(columns={"ghi": "ghi_mj_m2"}), SITE, **keys))


def by_pvlib(table, tilt):
    """W/m² on a plane that faces south, under Perez's sky, for ten-minute rows."""
    middles = (table.index + pd.Timedelta("5min")).tz_localize("UTC")
    sun = pvlib.solarposition.spa_python(middles, 45, 8)
    parts = pvlib.irradiance.get_total_irradiance(
        tilt,
        180,
        sun["zenith"].to_numpy(),
        sun["azimuth"].to_numpy(),
        *(table[name].to_numpy() for name in ("dni", "ghi", "dhi")),
        pvlib.irradiance.get_extra_radiation(middles, 1361).to_numpy(),
        albedo=0.2,
        model="perez",
    )
    return pd.Series(np.nan_to_num(parts["poa_global"]), table.index)


def test_the_command_and_the_tables_agree_over_gaps(project):
    days = daily_record(days=730)
    project.write("raw/a.csv", days.drop(days["2018-04-03":"2018-04-25"].index))
    project.describe(DAYS, planes={"roof": {"tilt": 40, "critical_w_m2": 300}}).run()
    printed, design = (
        tilted("-p", project.path, "--plane", "roof")[:12],
        project.frame("FROM design_months ORDER BY month"),
    )
    means = project.frame("SELECT avg(total_mj_m2) AS total FROM tilted_monthly GROUP BY month ORDER BY month")["total"]
    ghi = project.frame("SELECT avg(ghi_mj_m2) AS ghi FROM estimated_monthly GROUP BY month ORDER BY month")["ghi"]
    assert printed["total_mj_m2"].tolist() == pytest.approx(means.tolist(), abs=0.001)
    assert (3.6 * design["ghi_kwh_m2"]).tolist() == pytest.approx(ghi.tolist(), abs=0.001)
    for name in ("total_kwh_m2", "total_low_kwh_m2", "utilizability", "best_tilt_deg"):
        assert printed[name].tolist() == pytest.approx(design[name].tolist(), abs=0.001)
    assert design["years"].tolist() == [2, 2, 2, 1, *[2] * 8]
    assert design["is_design_month"].tolist() == (means == means.min()).tolist()
    assert set(printed["model"]) == {"perez"}


def test_twelve_means_give_the_same_plane_as_flags_and_as_a_record():
    months = daily_record().resample("MS").mean().round(2)
    design = estimated(months, planes={"wall": {"tilt": 90}})["design_months"]
    flags = ("--latitude", 45, "--longitude", 8, "--ghi", ",".join(months["ghi"].astype(str)), "--unit", "MJ/m2")
    assert design["total_kwh_m2"].tolist() == pytest.approx(
        tilted(*flags, "--tilt", 90)["total_kwh_m2"][:12].tolist(), rel=0.005
    )


def test_dull_spells_are_the_lowest_sums_of_days_that_are_known():
    days = daily_record(days=1096)[["ghi"]].clip(lower=3)
    days.loc["2019-12-10":"2019-12-12", "ghi"] = [1.2, 0.9, 1.5]
    days.loc[["2018-01-20", "2020-12-01"], "ghi"] = [1.8, 1.44]
    tables = estimated(days.drop(days["2018-12-01":"2018-12-15"].index), planes={"level": {"tilt": 0}})
    found = tables["dull_spells"].set_index("days")
    assert found.index.tolist() == [1, 3, 7, 14]
    assert found.loc[[1, 3], "lowest_kwh_m2"].tolist() == pytest.approx([0.25, 1])
    assert found.loc[[1, 3], "first_date"].astype(str).tolist() == ["2019-12-11", "2019-12-10"]
    assert found.loc[1, "yearly_lowest_kwh_m2"] == pytest.approx(0.4)


def test_a_summer_alone_names_no_design_month_and_monthly_means_no_dull_spell():
    summer = estimated(daily_record("2018-05-01", 123), planes={"roof": {"tilt": 30}})
    assert summer["design_months"]["is_design_month"].isna().tolist() == [True] * 4
    assert summer["dull_spells"]["yearly_lowest_kwh_m2"].isna().all()
    assert estimated(daily_record().resample("MS").mean(), planes={"roof": {"tilt": 30}})["dull_spells"].empty


@pytest.mark.slow
def test_utilizability_and_the_measured_plane_stand_beside_the_model(project):
    table = weather("2021-06-01", days=30, cloudy=True)
    true = by_pvlib(table, 40)
    read = (0.97 * true).mask((table.index.day % 5 == 0) & (table.index.hour == 11))
    project.write("raw/a.csv", table.assign(roof=read.round(1)))
    planes = {"roof": {"tilt": 40, "critical_w_m2": 400, "sky": "perez"}, "wall": {"tilt": 90}}
    project.describe(THREE | {"planes": channels(roof="roof")}, planes=planes).run()
    roof, wall = project.frame("FROM design_months ORDER BY plane").itertuples()
    assert roof.utilizability == pytest.approx(
        (true.resample("h").mean() - 400).clip(0).mean() / true.mean(), abs=0.002
    )
    assert roof.measured_kwh_m2 == pytest.approx(0.97 * true.mean() * 0.024, rel=0.003)
    assert (np.isnan(wall.measured_kwh_m2), wall.utilizability) == (True, pytest.approx(1))
    monthly = project.one("SELECT measured_mj_m2 FROM tilted_monthly WHERE plane = 'roof'")
    assert monthly == pytest.approx(3.6 * roof.measured_kwh_m2)


@pytest.mark.parametrize("step", ["D", "MS"])
@pytest.mark.slow
def test_a_sun_behind_the_horizon_gives_no_beam_in_any_hours_that_are_made(project, step):
    days = daily_record().resample(step).mean()
    project.write("raw/a.csv", days.to_csv(date_format="%Y-%m" if step == "MS" else None))
    project.describe(DAYS, horizon=VALLEY).run()
    assert project.call("export", "--year", 2018, "--format", "csv", "--output", project.path / "out.csv").status == 0
    exported = pd.read_csv(project.path / "out.csv", comment="#")
    for hours in (exported, table_from("synthesize", "-p", project.path, "--year", 2018)):
        starts, is_hidden = pd.DatetimeIndex(pd.to_datetime(hours.iloc[:, 0], utc=True)), True
        for minutes in (0, 20, 40, 60):
            sun = SITE.get_solarposition(starts + pd.Timedelta(minutes=minutes), method="ephemeris")
            is_hidden &= (
                sun["elevation"].to_numpy() < np.interp(sun["azimuth"], *np.transpose(VALLEY), period=360) - 0.5
            )
        assert (hours["ghi_w_m2"][is_hidden] > 20).sum() > 300
        assert hours["dni_w_m2"][is_hidden].max() == 0
        assert hours["ghi_w_m2"].mean() * 0.0864 == pytest.approx(daily_record()["ghi"].mean(), rel=0.003)
    assert exported["dhi_w_m2"].sum() / 1000 == pytest.approx(
        project.one("SELECT dhi_kwh_m2 FROM estimated_yearly"), rel=0.003
    )


def test_a_modelled_beam_stays_behind_the_horizon_in_readings_too():
    table = weather("2021-12-01", days=3).tz_localize("UTC")
    tables = estimate(check(table[["ghi"]], SITE, "start", horizon=[[0, 40]], planes={"level": {"tilt": 0}}))
    assert tables["estimated_readings"]["dni_w_m2"].max() == tables["estimated_hourly"]["dni_w_m2"].max() == 0
    assert tables["tilted"]["r"].tolist() == pytest.approx([1, 1, 1])


def test_what_the_hills_hide_is_not_taken_for_cloud():
    table = weather("2021-02-01", days=28, cloudy=True)
    sun = SITE.get_solarposition((table.index + pd.Timedelta("5min")).tz_localize("UTC"), method="ephemeris")
    table["dni"] *= sun["elevation"].to_numpy() > 25
    table["dhi"] *= np.cos(np.radians(25)) ** 2
    table["ghi"] = table["dni"] * np.cos(np.radians(sun["zenith"].to_numpy())) + table["dhi"]
    open_days, days = (
        one.resample("D").mean() * 0.0864 for one in (weather("2021-02-01", days=28, cloudy=True), table)
    )
    in_the_open, in_the_valley = (
        estimated(one, horizon=horizon)["estimated_daily"]["dhi_mj_m2"].sum()
        for one, horizon in ((open_days, []), (days, [[0, 25]]))
    )
    assert in_the_valley / days["dhi"].sum() == pytest.approx(in_the_open / open_days["dhi"].sum(), abs=0.12)


def test_a_month_gets_no_more_beam_than_its_sunshine_could_bring():
    hours = [0.7, 1.9, 4, 6, 8.4, 9.2, 8.6, 6.9, 4.3, 2.3, 0.8, 0.3]
    typed = tilted("--latitude", 60, "--sunshine", ",".join(map(str, hours)), "--tilt", 70)["beam_mj_m2"][:12]
    months = pd.DataFrame({"sunshine_h": hours}, pd.period_range("2022-01", periods=12, freq="M"))
    stored = estimate(check(months, pvlib.location.Location(60, 0, altitude=0), planes={"roof": {"tilt": 70}}))
    # At 700 W/m², with a quarter of an hour for the beam that is too weak to record.
    for beam in (typed, stored["tilted_monthly"]["beam_mj_m2"]):
        assert (beam.to_numpy() < 700 * 0.0036 * (np.array(hours) + 0.25)).all()
        assert beam.iloc[11] < 0.8


def test_a_lone_planes_own_uncertainty_reaches_its_estimates():
    table = by_pvlib(weather("2021-06-01", days=10, cloudy=True), 30).tz_localize("UTC").to_frame("plane:roof")
    widths = []
    for pct in (2, 20):
        days = estimate(check(table, SITE, "start", planes={"roof": {"tilt": 30}}, uncertainty_pct=pct))[
            "estimated_daily"
        ]
        widths.append((days["ghi_high_mj_m2"] / days["ghi_mj_m2"] - 1).min())
    assert widths[0] < 1.645 * 0.1 < widths[1]
