import numpy as np
import pandas as pd
import pvlib
import pytest

from adding import add, assert_reads_as, daily_mj_m2, described, hours_of, offered_commands, source_of, toa5
from helpers import daily_record, heliograph, textbook_days, weather


@pytest.mark.parametrize(
    "names",
    [
        ["Globalstrahlung", "Direktstrahlung", "Diffusstrahlung"],
        ["Radiación global", "Radiación directa", "Radiación difusa"],
        ["全天日射量", "直達日射量", "散乱日射量"],
        ["ch3", "ch1", "ch2"],
    ],
)
@pytest.mark.slow
def test_columns_by_name_or_by_closure(project, names):
    truth = weather(days=20, cloudy=True)
    table = truth.set_axis(names, axis=1).assign(air=20 + truth["ghi"] / 100, GHI_max=truth["ghi"] * 1.1)
    add(project, table[sorted(table)].shift(freq="70min"))
    assert_reads_as(project, truth)


@pytest.mark.parametrize(("per_watt", "unit"), [(1, "W/m2"), (0.36, "J/cm2"), (3.6, "kJ/m2"), (0.0036, "MJ/m2")])
def test_the_unit_by_the_extraterrestrial_ceiling(project, hours, per_watt, unit):
    add(project, (hours[["ghi"]] * per_watt).round(4))
    assert described(project)["sources"][0]["ghi"]["unit"] == unit


def test_unnamed_daily_columns_by_angstroms_line(project):
    days = daily_record(days=730)
    table = pd.DataFrame({"p": 12 + np.sin(np.arange(730)), "q": days["sunshine"] * 60, "r": days["ghi"] * 100}).round()
    add(project, table)
    [source] = described(project)["sources"]
    assert (source["ghi"], source["sunshine"]) == ({"column": "r", "unit": "J/cm2"}, {"column": "q", "unit": "min"})


def test_the_beam_on_the_horizontal_is_not_taken_for_direct_normal(project):
    table = weather(days=20, cloudy=True)
    result = add(project, table.assign(dni=table["ghi"] - table["dhi"]).rename(columns={"dni": "direct"}))
    assert "beam on the horizontal" in result.out
    assert "dni" not in described(project)["sources"][0]


def test_monthly_sums_are_never_taken_for_means_in_another_unit(project):
    days = daily_record(days=730)
    sums = days.resample("MS").sum()
    asked = add(project, sums[["ghi"]], status=2).err
    assert "MJ/m2 a month" in asked
    assert "cal/cm2" in asked
    add(project, sums.rename(columns={"sunshine": "sunshine (h)"}), "--unit", "ghi=MJ/m2")
    project.ingest()
    found = project.frame("SELECT ghi_mj_m2, sunshine_h FROM monthly ORDER BY year, month")
    np.testing.assert_allclose(found, days.resample("MS").mean())


def test_sunshine_in_hours_and_minutes_and_a_code_of_nines(project):
    days = daily_record()
    minutes = (days["sunshine"] * 60).round().astype(int)
    add(
        project,
        days.assign(
            ghi=days["ghi"].mask(days.index.day == 3, 99.9), sunshine=minutes.map(lambda n: f"{n // 60}:{n % 60:02}")
        ),
    )
    assert described(project)["sources"][0]["missing"] == ["99.9"]
    project.ingest()
    assert project.one("SELECT count(kt), sum(sunshine_h) FROM daily") == (353, pytest.approx(minutes.sum() / 60))


def test_the_beam_on_the_horizontal_is_noticed_without_global(project):
    table = weather(days=20, cloudy=True)
    add(project, pd.DataFrame({"direct": table["ghi"] - table["dhi"], "diffuse": table["dhi"]}))
    assert "dni" not in described(project)["sources"][0]


def test_a_rate_per_day_in_an_hourly_file(project, hours):
    add(project, (hours[["ghi"]] * 86_400 / 41_840).set_axis(["Sol Rad (Ly/day)"], axis=1))
    assert_reads_as(project, hours[["ghi"]])


def test_statistics_and_the_top_of_the_atmosphere_are_not_the_measurement(project):
    table = weather(days=20, cloudy=True)[["ghi"]]
    columns = {
        "SW_IN_POT": weather(days=20)["ghi"] * 1.3,
        **{f"{name} 1 second global irradiance (over 1 minute)": table["ghi"] * 0.9 for name in ("Minimum", "Maximum")},
        "Standard deviation of global irradiance": table["ghi"] / 10,
        "SW_IN_F": table["ghi"],
    }
    add(project, pd.DataFrame(columns))
    assert_reads_as(project, table)


@pytest.mark.parametrize("flags", [(), ("--dni", "BHI")])
def test_the_beam_on_the_horizontal_gives_diffuse_and_direct_normal(project, flags):
    truth = weather(days=20, cloudy=True)
    add(project, pd.DataFrame({"GHI": truth["ghi"], "BHI": (truth["ghi"] - truth["dhi"]).round(1)}), *flags)
    assert source_of(project)["bhi"]["column"] == "BHI"
    project.ingest()
    days = project.frame("FROM daily ORDER BY date")
    np.testing.assert_allclose(days["dhi_mj_m2"], daily_mj_m2(truth["dhi"], 600), rtol=0.01)
    np.testing.assert_allclose(days["dni_mj_m2"], daily_mj_m2(truth["dni"], 600), rtol=0.03, atol=0.1)


def test_wind_direction_is_no_direct_radiation(project):
    days = daily_record()
    direction = np.random.default_rng(1).integers(1, 37, len(days))
    result = add(project, pd.DataFrame({"Racha": 12.5, "Dir": direction, "Sol": days["sunshine"]}))
    assert source_of(project).keys() == {"files", "time", "sunshine"}
    assert '"Dir": it is no higher on clear days; a cell is "36"' in result.out


def test_a_rivers_discharge_is_no_global_radiation(project):
    days = daily_record(days=730)
    floods = (days["ghi"] * np.random.default_rng(1).lognormal(0, 0.8, len(days)) / 3).round(1)
    add(project, pd.DataFrame({"Rg": floods}), status=2)


def test_the_face_that_looks_up_is_global_even_over_snow(project):
    truth = weather(days=6, cloudy=True)[["ghi"]]
    faces = pd.DataFrame({"SR01Dn_Avg": (0.85 * truth["ghi"]).round(1), "SR01Up_Avg": truth["ghi"]})
    assert '"SR01Dn_Avg"' in add(project, toa5(faces, ["W/m^2"] * 2)).out
    assert_reads_as(project, truth)


@pytest.mark.parametrize("name", ["G(45°) (W/m2)", "G (W/m2)"])
def test_a_tilted_sensor_is_no_global(project, name):
    truth = weather(days=10)
    sun = pvlib.solarposition.ephemeris((truth.index + pd.Timedelta("5min")).tz_localize("UTC"), 45, 8).set_axis(
        truth.index
    )
    tilted = pvlib.irradiance.get_total_irradiance(
        45, 180, sun["zenith"], sun["azimuth"], *(truth[one] for one in ("dni", "ghi", "dhi"))
    )
    result = add(
        project,
        pd.DataFrame({name: tilted["poa_global"].round(1), "DNI (W/m2)": truth["dni"]}),
        "--stamp",
        "start",
        status=0 if "°" in name else 2,
    )
    assert "tilted" in result.out + result.err
    assert "ghi = " not in result.out


def test_millivolts_are_among_the_options(project):
    truth = weather(days=1, step="1min")[["ghi"]]
    signal = (truth * 8.6e-3).round(4).to_csv(header=False)
    asked = add(project, signal, "--ghi", "2", "--stamp", "start", status=2)
    [command] = [words for words in offered_commands(asked) if "ghi=mV" in words]
    assert heliograph(*(word.replace("ghi=X", "ghi=8.6") for word in command)).status == 0
    assert_reads_as(project, truth)


def test_monthly_sums_in_whole_numbers(project):
    days = daily_record(days=1096)
    sums = days.resample("MS").sum()
    add(project, pd.DataFrame({"INST": sums["sunshine"] * 60, "GLOT": sums["ghi"] * 100}).round().astype(int))
    project.ingest()
    found = project.frame("SELECT ghi_mj_m2, sunshine_h FROM monthly ORDER BY year, month")
    np.testing.assert_allclose(found, days.resample("MS").mean(), rtol=1e-3)


def test_tropical_sunshine_that_never_fills_a_day(project):
    hours = (daily_record(latitude=-7)["sunshine"] * 0.73).round(1)
    result = add(project, hours.to_frame("SS"), position=("--station", "s", "--latitude", -7, "--longitude", 107.6))
    assert "no day is fully sunny" in result.out
    project.ingest()
    assert project.one("SELECT count(*), avg(sunshine_h) FROM daily") == (365, pytest.approx(hours.mean()))


def test_a_counter_that_restarts_at_midnight(project):
    readings = weather(days=20, cloudy=True)
    sunshine_h = (readings["dni"] > 120).resample("h").mean()
    so_far = sunshine_h.groupby(sunshine_h.index.date).cumsum().round(2)
    add(project, pd.DataFrame({"solar_radiation": readings["ghi"].resample("h").mean(), "sunshine_hours": so_far}))
    assert source_of(project)["sunshine"]["cumulative"]
    project.ingest()
    expected = sunshine_h.groupby(sunshine_h.index.date).sum()
    np.testing.assert_allclose(project.frame("FROM daily ORDER BY date")["sunshine_h"], expected, atol=0.2)


def test_a_doubtful_extra_column_is_quoted_and_stops_nothing(project):
    days = daily_record()[["ghi"]].assign(**{"diffuse (MJ/m2)": "broken", "sunshine (h)": lambda one: one["ghi"] * 9})
    result = add(project, days)
    assert source_of(project).keys() == {"files", "time", "ghi"}
    assert '"diffuse (MJ/m2)": it holds no numbers; a cell is "broken"' in result.out
    assert '"sunshine (h)": in h, as labelled, its best days would reach' in result.out


def test_the_sun_alone_names_no_column(project):
    truth = hours_of(20)[["ghi"]]
    asked = add(project, truth.set_axis(["x7"], axis=1), status=2)
    assert heliograph(*offered_commands(asked)[0]).status == 0
    assert_reads_as(project, truth)


def test_two_stations_side_by_side_are_asked_about(project):
    table = pd.DataFrame({f"global {name} (MJ/m2)": daily_record(seed=seed)["ghi"] for seed, name in enumerate("ab")})
    assert len(offered_commands(add(project, table, status=2))) == 2


def test_nights_marked_by_minus_nine(project):
    truth = hours_of(20)[["ghi"]]
    add(project, truth.mask(truth == 0, -9))
    assert_reads_as(project, truth.mask(truth == 0))


def test_a_flipped_latitude_is_named(project):
    asked = add(project, daily_record(latitude=-45), status=2)
    assert "other hemisphere" in asked.err
    assert heliograph(*offered_commands(asked)[0]).status == 0
    assert described(project)["latitude"] == -45


def test_diffuse_above_global_is_left_out_and_global_stays(project):
    table = hours_of(20)[["ghi"]].assign(dhi=lambda one: one["ghi"] * 0.6).assign(ghi=lambda one: one["ghi"] * 0.45)
    result = add(project, table.add_suffix(" (W/m2)"), "--ghi", "ghi (W/m2)", "--unit", "ghi=W/m2")
    assert "dhi" not in source_of(project)
    assert "exceeds global" in result.out


def test_quarter_hours_in_megajoules_are_not_taken_for_kilowatts(project):
    asked = add(project, (weather(days=20, step="15min", cloudy=True)[["ghi"]] * 9e-4).round(4), status=2).err
    assert "kW/m2" in asked
    assert "MJ/m2" in asked


@pytest.mark.parametrize("heading", ["GHI (W/m2)", "GHI"])
def test_means_over_the_daylight_hours(project, heading):
    days = daily_record(days=730)["ghi"]
    _, day_length_h = textbook_days(days.index, 45)
    add(project, (days * 1e6 / 3600 / day_length_h).round(1).to_frame(heading))
    project.ingest()
    np.testing.assert_allclose(project.frame("FROM daily ORDER BY date")["ghi_mj_m2"], days, rtol=0.02)


@pytest.mark.parametrize(("latitude", "rainy_summer"), [(2, 1.0), (7, 0.85)])
def test_near_the_equator_daylight_means_look_like_calories(project, latitude, rainy_summer):
    days = daily_record(days=730, latitude=latitude)[["ghi"]] * 1e6 / 43_200
    days.loc[days.index.month.isin(range(4, 10))] *= rainy_summer
    asked = add(project, days, status=2, position=("--station", "s", "--latitude", latitude, "--longitude", 30)).err
    assert "daylight W/m2" in asked
    assert "cal/cm2" in asked


def test_illuminance_is_taken_only_on_request(project):
    truth = hours_of(20)[["ghi"]]
    asked = add(project, (truth * 120).round().set_axis(["Light (lux)"], axis=1), status=2)
    assert "named as illuminance" in asked.out
    assert heliograph(*offered_commands(asked)[0]).status == 0
    assert source_of(project)["ghi"]["derived"]
    assert_reads_as(project, truth)


def test_a_counter_without_a_name_that_restarts_in_daylight(project):
    truth = weather(days=20, step="1h", cloudy=True, latitude=-31, longitude=147)[["ghi"]]
    so_far = (truth * 3600).groupby(truth.index.date).cumsum().shift(freq="1h").set_axis(["ssrd"], axis=1)
    position = ("--station", "s", "--latitude", -31, "--longitude", 147)
    add(project, so_far, "--ghi", "ssrd", "--timezone", "UTC", "--stamp", "end", position=position)
    assert source_of(project)["ghi"] == {"column": "ssrd", "unit": "J/m2", "cumulative": True}
