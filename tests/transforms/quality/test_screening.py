"""The tests on single readings."""

import pandas as pd
import pytest

from helpers import READINGS, channels, weather

NOON = "2021-06-02 11:00"


VERDICT = "SELECT test_names(tests_failed), ghi_ok, dni_ok, dhi_ok FROM readings WHERE start_time = '{}'"


# At that hour E μ is about 1,210 W/m² and μ is 0.915.
SPOILT = {
    "weak beam": ((900, 600, 100), {"closure", "dni_blamed"}, "dni"),
    "leaking shade": ((900, 870, 400), {"closure", "dhi_blamed"}, "dhi"),
    "shadow on global": ((100, 870, 100), {"closure", "beam_below_global", "ghi_blamed"}, "ghi"),
    "diffuse above global": ((300, 0, 340), {"closure", "diffuse_below_global", "dhi_blamed"}, "dhi"),
    "bright without a beam": ((680, 5, 675), {"tracker_off"}, "dni"),
    "bright and all diffuse": ((800, 30, 775), {"bright_diffuse"}, "dhi"),
    "beam beyond any sky": ((1130, 1130, 100), {"dni_clearness"}, "dni"),
}


@pytest.mark.parametrize("step", ["1min", "1h"])
def test_each_test_blames_its_component(project, step):
    table = weather(days=len(SPOILT) + 1, step=step)
    times = pd.date_range(NOON, periods=len(SPOILT))
    for time, (values, _, _) in zip(times, SPOILT.values(), strict=True):
        table.loc[time : time + pd.Timedelta("2min")] = values
    project.ingested(table)
    for time, (name, (_, tests, culprit)) in zip(times, SPOILT.items(), strict=True):
        failed, *accepted = project.one(VERDICT.format(time + pd.Timedelta(minutes=int(step == "1min"))))
        assert {test for test in failed if not test.endswith(("_fault", "_bad_day"))} == tests, name
        assert not accepted[["ghi", "dni", "dhi"].index(culprit)], name
        assert accepted[0] == (culprit != "ghi"), name


@pytest.mark.parametrize("step", ["1min", "10min", "1h"])
def test_sound_weather_fails_nothing(project, step):
    fine = weather(days=20, step="1min", cloudy=True, seed=3)
    project.ingested(fine.resample(step).mean().round())
    assert project.one("SELECT count(*) FILTER (NOT (ghi_ok AND dni_ok AND dhi_ok)) / count(*) FROM readings") < 0.001
    assert project.sql("FROM findings") == []


def test_outside_its_domain_a_test_does_not_run(project):
    project.ingested(weather())
    ran = "SELECT test_names(tests_run) FROM readings WHERE start_time = '{}'"
    assert {"closure", "tracker_off"} <= set(project.one(ran.format(NOON)))
    assert not {"closure", "tracker_off", "horizon"} & set(project.one(ran.format("2021-06-02 00:00")))


def test_sensors_of_different_speed_are_flagged_but_keep_their_totals(project):
    table = weather(step="1min")
    table.loc[NOON:"2021-06-02 11:30", ["ghi", "dni"]] = [[100 + n % 2, 0] for n in range(31)]
    table.loc[NOON, "ghi"] = 500
    assert project.ingested(table).one(VERDICT.format(NOON)) == (["closure"], True, True, True)
    assert project.one(f"SELECT diffuse_fraction FROM readings WHERE start_time = '{NOON}'") is None


@pytest.mark.parametrize(("step", "value"), [("1min", 431.7), ("1h", 431.7), ("10min", 0)])
def test_a_stuck_value(project, step, value):
    table = weather(step=step)
    table.loc["2021-06-02 08:00":"2021-06-02 15:59", "ghi"] = value
    assert "ghi_stuck" in project.ingested(table).one(VERDICT.format(NOON))[0]
    assert project.one("SELECT kind, channel, first_date, size FROM findings") == ("stuck", "ghi", "2021-06-02", 8)
    assert project.one("SELECT ghi_origin FROM daily WHERE date = '2021-06-02'") == "closure"


def test_the_night_offset_is_reported_for_each_sensor(project):
    project.ingested(weather().add([-3.5, 0.2, -1.5]))
    assert project.one("SELECT avg(ghi_night_w_m2), avg(dni_night_w_m2), avg(dhi_night_w_m2) FROM daily") == (
        pytest.approx((-3.5, 0.2, -1.5))
    )
    assert project.one("SELECT list(channel ORDER BY size) FROM findings WHERE kind = 'night_offset'") == ["ghi", "dhi"]


@pytest.mark.parametrize(("before", "is_stuck"), [(0.1, False), (1, True)])
def test_zeros_are_stuck_only_if_no_storm_led_up_to_them(project, before, is_stuck):
    table = weather(step="1h")[["ghi"]]
    table.loc["2021-06-02 10:00":"2021-06-02 16:00"] *= before
    table.loc["2021-06-02 11:00":"2021-06-02 15:00"] = 0
    project.ingested(table, READINGS | channels(ghi="ghi"))
    assert project.one("SELECT count(*) FROM findings WHERE kind = 'stuck'") == is_stuck


def test_global_is_not_rebuilt_for_a_gap_that_calibrations_could_make(project):
    table = weather()
    table.loc[NOON:"2021-06-02 13:00", "ghi"] *= 0.9
    project.ingested(table)
    assert project.one("SELECT bool_and(ghi_ok), bool_and(dhi_ok) FROM readings") == (True, True)


def test_a_beam_that_is_flat_at_noon_is_not_stuck(project):
    table = weather("2021-01-20", latitude=19)
    flat = slice("2021-01-21 10:50", "2021-01-21 11:20")
    table.loc[flat, "dni"] = table.loc[flat, "dni"].max()
    assert project.ingested(table, latitude=19.0).sql("FROM findings") == []
