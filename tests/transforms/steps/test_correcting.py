"""A known bias leaves the complete record; a suspected one widens its interval. The truth is the record unspoilt."""

import numpy as np
import pandas as pd
import pytest
from pvlib.location import Location
from pvlib.solarposition import declination_spencer71

from heliograph.schemas.source_keys import Source
from heliograph.transforms import check, estimate
from heliograph.transforms.diagnosis.spells import Bias, Spell, doubt_on
from heliograph.transforms.estimation.sensors import Sensors
from helpers import (
    DAYS,
    TEMPERATURES,
    assert_same_tables,
    clean_run,
    daily_record,
    daily_weather,
    textbook_days,
    weather,
)

PLACE = Location(45, 8, altitude=0)
YEAR = weather("2021-01-01", 365, "1h", cloudy=True).tz_localize("UTC")


def estimated(hours, **keys):
    """With no models to try, since fitting them takes most of the time."""
    tables = check(hours, PLACE, "start", **keys)
    tables.models = type(tables.models)(one for one in tables.models if not one.is_fitted)
    return estimate(tables)


def of_days(days, **keys):
    return estimate(check(days.rename(columns={"ghi": "ghi_mj_m2", "sunshine": "sunshine_h"}), PLACE, **keys))


def effects(tables):
    return tables["finding_spells"].query("kind != 'gap'")[["kind", "effect"]].to_numpy().tolist()


@pytest.mark.parametrize(("offset", "since"), [(20, "2021-01-01"), (-12, "2021-01-01"), (30, "2021-08-20")])
def test_a_loggers_offset_is_taken_out_by_day_too(offset, since):
    read = YEAR[["ghi"]].add(offset * (YEAR.index >= since), axis=0)
    tables = estimated(read, planes={"flat": {"tilt": 0}})
    assert ["night_offset", "corrected"] in effects(tables)
    true_mj_m2 = YEAR["ghi"].groupby(YEAR.index.month).mean() * 0.0864
    assert tables["estimated_monthly"]["ghi_mj_m2"].to_numpy() == pytest.approx(true_mj_m2, rel=0.01)
    assert tables["tilted_monthly"]["total_mj_m2"].to_numpy() == pytest.approx(true_mj_m2, rel=0.02)
    for name in ("estimated_daily", "estimated_hourly", "estimated_readings"):
        origins = tables[name].groupby("date")["ghi_origin"].agg(lambda own: own.mode()[0])
        assert set(origins[pd.Timestamp(since) + pd.Timedelta("2D") : "2021-12-30"]) == {"corrected"}
        assert set(origins[: pd.Timestamp(since) - pd.Timedelta("2D")]) <= {"measured"}
    assert tables["readings"]["ghi_w_m2"].to_numpy() == pytest.approx(read["ghi"].to_numpy())


@pytest.mark.parametrize(
    "nights", [np.full(len(YEAR), -9.0), np.repeat(np.random.default_rng(0).uniform(0, 30, 365), 24), -3.0]
)
def test_a_code_for_the_dark_a_held_value_or_a_thermopiles_cold_is_no_offset(nights):
    tables = estimated(YEAR[["ghi"]].assign(ghi=np.where(YEAR["ghi"] > 0, YEAR["ghi"], nights)))
    assert "corrected" not in set(tables["findings"]["effect"])


def test_a_shadow_ring_is_taken_out_in_every_season():
    latitude, declination = np.radians(45), declination_spencer71(YEAR.index.day_of_year.to_numpy())
    sunset = np.arccos(-np.tan(latitude) * np.tan(declination))
    path = sunset * np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * np.sin(sunset)
    hidden = 2 * 0.25 / np.pi * np.cos(declination) ** 3 * path
    tables = estimated(YEAR[["ghi", "dhi"]].assign(dhi=YEAR["dhi"] * (1 - hidden)))
    assert effects(tables) == [["shadow_band", "corrected"]]
    assert tables["findings"]["last_date"][0] == pd.Timestamp("2021-12-31")
    true_mj_m2 = YEAR["dhi"].groupby(YEAR.index.month).mean() * 0.0864
    assert tables["estimated_monthly"]["dhi_mj_m2"].to_numpy() == pytest.approx(true_mj_m2, rel=0.02)
    assert tables["estimated_yearly"]["dni_kwh_m2"][0] == pytest.approx(YEAR["dni"].sum() / 1000, rel=0.03)
    assert tables["daily"]["dhi_mj_m2"].mean() < 0.9 * true_mj_m2.mean()


def test_three_sound_sensors_stay_as_measured_though_they_do_not_close():
    read = YEAR[:1440] * [0.98, 1.02, 1.02]
    tables = estimated(read)
    both = tables["hourly"].merge(tables["estimated_hourly"], on="start_time").query("extra_w_m2 > 0")
    for name in ("ghi", "dni", "dhi"):
        own = both.query("ghi_origin_x == dni_origin_x == dhi_origin_x == 'measured'")
        assert len(own) > 0.9 * len(both)
        assert own[f"{name}_w_m2_y"].tolist() == own[f"{name}_w_m2_x"].tolist()


def test_a_year_at_a_wrong_gain_is_sized_by_the_years_around_it_and_leaves_the_fits():
    true = daily_record(days=1461)
    is_wrong = true.index.year == 2019
    tables = of_days(true.assign(ghi=true["ghi"] * np.where(is_wrong, 0.75, 1)))
    assert effects(tables) == [["calibration", "corrected"]]
    years, daily = tables["estimated_yearly"].set_index("year"), tables["daily"][is_wrong]
    assert years["ghi_kwh_m2"][2019] == pytest.approx(true["ghi"][is_wrong].sum() / 3.6, rel=0.02)
    widths = years["ghi_high_kwh_m2"] / years["ghi_kwh_m2"] - 1
    assert widths[2019] > 1.5 * widths[2021]
    assert daily["ghi_mj_m2"].count() < 15
    assert tables["daily"]["ghi_raw_mj_m2"].to_numpy() == pytest.approx(true["ghi"] * np.where(is_wrong, 0.75, 1))
    fit = tables["angstrom"].query("scale == 'daily' and period == 'all'").iloc[0]
    assert (fit["a"], fit["b"]) == pytest.approx((0.2, 0.55), abs=0.008)


def test_a_doubt_keeps_its_values_holds_both_readings_and_trains_nothing():
    true = daily_record()
    is_wrong = (true.index >= "2018-05-01") & (true.index < "2018-08-01")
    read = true.assign(ghi=true["ghi"] * np.where(is_wrong, 0.75, 1))
    tables = of_days(read.mask(true.index.month.to_numpy()[:, None] == [10, 0]), uncertainty_pct=0)
    assert effects(tables) == [["calibration", "doubted"]]
    months = tables["estimated_monthly"].set_index("month")
    june, october = (read["ghi"][read.index.month == month].mean() for month in (6, 10))
    assert months.loc[6, ["ghi_low_mj_m2", "ghi_mj_m2"]].tolist() == pytest.approx([june, june])
    assert june / 0.75 < months["ghi_high_mj_m2"][6] < 1.15 * june / 0.75
    assert months["ghi_mj_m2"][10] == pytest.approx(october, rel=0.03)
    # It reaches to the nearest sound day, just outside those months.
    assert months["doubt"].dropna().to_dict() == dict.fromkeys([4, 5, 6, 7, 8], "calibration")
    year = tables["estimated_yearly"].iloc[0]
    assert year["ghi_low_kwh_m2"] < read["ghi"].sum() / 3.6 < true["ghi"].sum() / 3.6 < year["ghi_high_kwh_m2"]
    assert (year["doubt"], tables["long_term"]["doubt"][0]) == ("calibration", "calibration")
    fit = tables["angstrom"].query("scale == 'daily' and period == 'all'").iloc[0]
    assert (fit["a"] + fit["b"], pd.isna(fit["warning"])) == (pytest.approx(0.75, abs=0.015), True)


def test_without_sound_days_the_doubt_reaches_the_constants_and_what_they_fill():
    true = daily_record(days=730)
    tables = of_days(true.assign(ghi=(true["ghi"] * 0.76).where(true.index.year == 2018)))
    fit = tables["angstrom"].query("scale == 'daily' and period == 'all'").iloc[0]
    assert fit["b_low"] < fit["b"] < 0.45 < 0.55 < fit["b_high"]
    assert "may read" in fit["warning"]
    filled = tables["estimated_yearly"].set_index("year").loc[2019]
    assert (filled["doubt"], filled["measured_share"]) == ("calibration", 0)
    assert filled["ghi_high_kwh_m2"] > true["ghi"]["2019"].sum() / 3.6


@pytest.mark.parametrize(
    ("keys", "standard_pct"),
    [
        ({}, 2.5),
        ({"sensor_class": "A"}, 1),
        ({"sensor_class": "C"}, 5),
        ({"sensor_class": "C", "uncertainty_pct": 3}, 1.5),
    ],
)
def test_a_sensors_error_is_the_same_for_a_day_and_for_a_year(keys, standard_pct):
    tables = of_days(daily_record()[["ghi"]], **keys)
    for name, unit in (("daily", "mj_m2"), ("monthly", "mj_m2"), ("yearly", "kwh_m2")):
        rows = tables[f"estimated_{name}"]
        assert (100 * (1 - rows[f"ghi_low_{unit}"] / rows[f"ghi_{unit}"])).to_numpy() == pytest.approx(
            1.645 * standard_pct
        )
    assert tables["uncertainty"].set_index("component")["standard_pct"]["instrument"] == pytest.approx(standard_pct)


def test_radiation_that_its_publisher_computed_is_an_estimate():
    year = of_days(daily_record(noise=0), uncertainty_pct=0)["estimated_yearly"].iloc[0]
    assert (year["ghi_origin"], year["measured_share"]) == ("derived", 0)
    assert year["ghi_high_kwh_m2"] > 1.08 * year["ghi_kwh_m2"]


@pytest.mark.parametrize("with_measured_year", [False, True])
def test_no_day_is_estimated_above_the_clear_sky(with_measured_year):
    days = daily_record(days=730)
    extra = check(days[["ghi"]].set_axis(["ghi_mj_m2"], axis=1), PLACE)["daily"]["extra_mj_m2"].to_numpy()
    range_c = (days["ghi"] / extra / 0.19) ** 2 * np.where(days.index.year == 2019, 2.5, 1)
    data = pd.DataFrame({"air_temperature_max_c": range_c, "air_temperature_min_c": 0.0})
    tables = of_days(data.assign(ghi=days["ghi"][:365]) if with_measured_year else data)
    kt = (tables["estimated_daily"]["ghi_mj_m2"] / extra)[365:]
    assert 0.74 < kt.max() <= max(0.7501, (days["ghi"] / extra)[:365].max() * with_measured_year)


def test_a_pyrheliometer_on_its_own_that_sees_nothing_for_a_summer_is_not_believed():
    tables = estimated(YEAR[["dni"]].assign(dni=YEAR["dni"] * ~YEAR.index.month.isin([6, 7])))
    assert effects(tables) == [["tracker_off", "set_aside"]]
    assert tables["estimated_yearly"]["dni_kwh_m2"][0] == pytest.approx(YEAR["dni"].sum() / 1000, rel=0.08)


def test_a_change_of_instrument_reads_no_file_again(project):
    project.write("raw/a.csv", daily_record(days=730))
    project.describe(DAYS).run()
    later = DAYS | {"from": "2019-01-01", "ghi": DAYS["ghi"] | {"sensor_class": "A"}}
    project.describe(DAYS | {"until": "2018-12-31"}, later).run()
    widths = (
        "SELECT list(round(100 * (ghi_high_kwh_m2 / ghi_kwh_m2 - 1) / 1.645, 2) ORDER BY year) FROM estimated_yearly"
    )
    assert project.one(widths) == [2.5, 1]
    later["ghi"]["uncertainty_pct"] = 4
    assert "rows read" not in project.describe(DAYS | {"until": "2018-12-31"}, later).run().out
    assert project.one(widths) == [2.5, 2]


def test_a_presets_channel_may_state_its_instrument_alone():
    source = Source.model_validate({"files": "a", "format": "bsrn", "ghi": {"sensor_class": "A"}})
    errors = [Sensors([source], (), True).standard_error(name, np.array([0])) for name in ("ghi", "dhi")]
    assert (source.ghi, *errors) == (None, 0.01, 0.025)


def test_an_export_names_a_weak_origin_with_its_interval(project):
    project.write("raw/a.csv", daily_weather())
    project.describe({"files": "raw/*", "time": "date", **TEMPERATURES}).run()
    path = project.path / "year.csv"
    result = project.call("export", "--year", 2018, "--format", "sam", "--wind-speed", 2, "--output", path)
    low, high = project.one("SELECT ghi_low_kwh_m2, ghi_high_kwh_m2 FROM estimated_yearly")
    for text in (result.out, path.read_text("utf-8")):
        assert "100 % of the GHI is estimated from temperature or other weather (hargreaves)" in text
        assert f"between {low:.0f} and {high:.0f} kWh/m2" in text


@pytest.mark.parametrize(("channel", "offset"), [("ghi", 8), ("ghi", -15), ("dhi", 12), ("dni", 25), ("ghi", 70)])
def test_an_offset_passes_for_no_other_fault(channel, offset):
    true = YEAR[:2880]
    tables = estimated(true.assign(**{channel: true[channel] + offset}))
    assert tables["findings"][["kind", "channel", "effect"]].to_numpy().tolist() == [
        ["night_offset", channel, "corrected"]
    ]
    sums = tables["estimated_hourly"][["ghi_w_m2", "dni_w_m2", "dhi_w_m2"]].sum()
    assert list(sums) == pytest.approx(list(true.sum()), rel=0.005)


def test_an_offset_that_is_found_late_gives_the_tables_of_a_clean_run(project):
    read = weather(days=40, step="5min", cloudy=True)
    read["ghi"] += 15 * (read.index >= "2021-06-27")
    project.ingested(read[:"2021-06-29"]).ingested(read)
    assert project.one("SELECT effect FROM findings") == "corrected"
    assert_same_tables(project, clean_run(project, read), "files")


def with_a_wrong_2019(**gains):
    """Four years of days. Diffuse is all of global without sunshine, and a sixth of it under a cloudless sky."""
    true = daily_record(days=1461, noise=0.02)
    true["dhi_mj_m2"] = true["ghi"] * (1 - 0.85 * true["sunshine"] / textbook_days(true.index, 45)[1]) ** 0.8
    read = true.assign(
        **{name: true[name] * np.where(true.index.year == 2019, gain, 1) for name, gain in gains.items()}
    )
    return true.loc["2019"].sum() / 3.6, of_days(read)["estimated_yearly"].set_index("year").loc[2019]


def test_a_high_global_is_not_blamed_on_a_shadow_ring():
    true, year = with_a_wrong_2019(ghi=1.22)
    assert year[["ghi_kwh_m2", "dhi_kwh_m2"]].tolist() == pytest.approx([true["ghi"], true["dhi_mj_m2"]], rel=0.04)


def test_a_gain_that_global_and_diffuse_share_is_doubted_in_both():
    true, year = with_a_wrong_2019(ghi=0.75, dhi_mj_m2=0.75)
    assert year["ghi_low_kwh_m2"] < 0.75 * true["ghi"] < true["ghi"] < year["ghi_high_kwh_m2"]
    assert year["dhi_low_kwh_m2"] < 0.75 * true["dhi_mj_m2"] < true["dhi_mj_m2"] < year["dhi_high_kwh_m2"]


def test_the_ends_of_a_corrected_spell_stay_in_doubt():
    spell = Spell("calibration", "ghi", 100, 200, -20, "%", "seen", reach=(98, 260), biases=(Bias(100, 200, 0.8),))
    assert list(doubt_on([spell], "ghi", np.array([99, 150, 201, 260, 261]))) == pytest.approx([0, 0, 0.33, 0.33, 0])
