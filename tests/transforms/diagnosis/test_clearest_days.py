"""A lone pyranometer against the clear sky."""

import pytest

from helpers import DAYS, READINGS, channels, daily_record, weather
from injected import findings

GLOBAL_ALONE = {key: value for key, value in DAYS.items() if key != "sunshine"}


@pytest.mark.parametrize(("gain", "kinds"), [(1, []), (0.72, ["dim_clear_days"])])
def test_dim_clear_days_are_a_warning_and_no_emergency(project, gain, kinds):
    project.ingested(daily_record()[["ghi"]] * gain, GLOBAL_ALONE, silent_after=False)
    assert [one["kind"] for one in project.sql("FROM findings")] == kinds
    status = project.call("status")
    assert (status.status, "may read low" in status.out) == (0, bool(kinds))


def test_a_monsoon_is_no_finding(project):
    days = daily_record()[["ghi"]]
    days.loc["2018-06":"2018-09"] *= 0.7
    assert project.ingested(days, GLOBAL_ALONE).sql("FROM findings") == []


def test_clear_mornings_clear_a_sensor_under_daily_afternoon_cloud(project):
    hours = weather("2021-03-01", 220, "1h")[["ghi"]]
    hours.loc[hours.index.hour >= 11] *= 0.4
    assert "dim_clear_days" not in set(findings(project, hours.round(1), READINGS | channels(ghi="ghi"))["kind"])
