"""Values beyond the limits get a cause where one shows, and what rests on a faulty sensor falls with it."""

import numpy as np
import pytest

from helpers import READINGS, THREE, channels, weather
from injected import findings

GLOBAL = READINGS | channels(ghi="ghi")


def test_nonsense_by_day_and_night_is_the_loggers(project):
    table = weather(days=30, cloudy=True)[["ghi"]]
    table.loc["2021-06-10":"2021-06-12", "ghi"] = np.random.default_rng(0).uniform(300, 3000, 432).round()
    [found] = findings(project, table, GLOBAL).itertuples()
    assert (found.kind, f"{found.first_date:%d} {found.last_date:%d}") == ("logger", "10 12")


def test_one_bright_hour_of_a_winters_day_is_no_finding(project):
    table = weather("2021-12-01", 30, "1h", cloudy=True)[["ghi"]]
    table.loc["2021-12-10 14:00", "ghi"] = 290
    assert list(findings(project, table, GLOBAL)["kind"]) == []
    assert project.one("SELECT count(*) FROM readings WHERE NOT ghi_ok") == 1


@pytest.mark.parametrize("is_daily", [False, True])
def test_diffuse_that_was_worked_out_from_a_lost_beam_goes_too(project, is_daily):
    table = weather(days=30)
    table.loc["2021-06-10":"2021-06-14", "dni"] = 0
    table.loc["2021-06-10":"2021-06-14", "dhi"] = table["ghi"]
    source = THREE | {"dhi": THREE["dhi"] | {"derived": True}}
    if is_daily:
        table = table.resample("D").mean().round(1)
        source = {key: value for key, value in source.items() if key not in ("stamp", "timezone")}
    assert "tracker_off" in set(findings(project, table, source)["kind"])
    days = project.frame("SELECT day(date) AS day FROM daily WHERE dhi_mj_m2 IS NULL ORDER BY date")
    assert list(days["day"]) == [10, 11, 12, 13, 14]


def test_two_pyranometers_alone_blame_one_sensor_only(project):
    table = 0.9 * weather("2021-03-01", 120, cloudy=True)[["ghi", "dhi"]]
    table.loc["2021-04-10":"2021-05-20", "dhi"] *= 0.8
    found = findings(project, table.round(1), READINGS | channels(ghi="ghi", dhi="dhi"))
    assert found[["kind", "channel"]].to_numpy().tolist() == [["soiling", "dhi"]]
    assert found["size"][0] == pytest.approx(-20, abs=3)
