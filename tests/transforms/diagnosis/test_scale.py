import numpy as np
import pandas as pd
import pytest

from helpers import (
    DAYS,
    READINGS,
    THREE,
    Folder,
    channels,
    daily_record,
    textbook_days,
    weather,
)
from injected import findings, remedy_in


@pytest.mark.parametrize(
    ("source", "station", "kind"),
    [
        ({"timezone": "+02:00"}, {}, "clock_shift"),
        ({"stamp": "end"}, {}, "clock_shift"),
        ({}, {"longitude": 100.0}, "wrong_position"),
    ],
)
@pytest.mark.slow
def test_the_line_that_a_finding_gives_mends_it(project, source, station, kind):
    place = {"longitude": -100.0}
    table = weather(days=30, cloudy=True, **place).resample("h").mean()
    [found] = findings(project, table, THREE | source, **place | station).query(f"kind == '{kind}'").itertuples()
    line = remedy_in(found.message)
    assert line.keys() == (source | station).keys()
    mended = (THREE | line, place) if source else (THREE, line)
    assert findings(project, table, mended[0], **mended[1]).empty


@pytest.mark.parametrize(
    ("channel", "factor", "words"),
    [
        ("sunshine", 10, "tenths of h"),
        ("sunshine", 60, '`unit = "min"`'),
        ("ghi", 100, '`unit = "J/cm2"`'),
        ("ghi", 1 / 3.6, "kWh/m2"),
    ],
)
def test_the_likely_unit_of_daily_values_is_named(project, channel, factor, words):
    table = daily_record()
    table[channel] *= factor
    [found] = findings(project, table, DAYS).itertuples()
    assert (found.kind, found.channel, words in found.message) == ("wrong_unit", channel, True)
    assert project.one("SELECT count(kt + sunshine_fraction) FROM daily") == 0


def test_the_wrong_hemisphere(project):
    [found] = findings(project, daily_record(latitude=-45), DAYS).itertuples()
    assert (found.kind, remedy_in(found.message)) == ("wrong_position", {"latitude": -45})


def test_radiation_computed_from_sunshine(project):
    assert list(findings(project, daily_record(noise=0), DAYS)["kind"]) == ["derived_radiation"]


@pytest.mark.parametrize(
    ("change", "station", "remedy"),
    [
        ({"stamp": "end"}, {}, 'stamp = "start"'),
        ({}, {"longitude": -8.0}, "longitude = 8"),
        (channels("kJ/m2", ghi="ghi"), {}, 'unit = "W/m2"'),
    ],
)
def test_a_wrong_setting_is_one_finding_across_a_gap(project, change, station, remedy):
    table = weather("2021-02-01", 200, cloudy=True).resample("h").mean()
    table = table.drop(table.loc["2021-04-10":"2021-05-10"].index)
    [found] = findings(project, table, READINGS | channels(ghi="ghi") | change, **station).itertuples()
    assert f"write `{remedy}`" in found.message
    assert "these dates" not in found.message
    assert project.one("SELECT count(ghi_mj_m2) FROM daily") == 0


@pytest.mark.parametrize(
    ("share", "source", "station", "words"),
    [
        (1, channels("%", sunshine="sunshine"), {}, 'unit = "h"'),
        (0.53, {}, {}, "on its best days"),
        (1, {}, {"latitude": 8.0, "longitude": 45.0}, "`latitude = 45` and `longitude = 8`"),
    ],
)
def test_a_misdescribed_year_gives_no_constants(project, share, source, station, words):
    days = daily_record()
    found = findings(project, days.assign(ghi=days["ghi"] * share), DAYS | source, **station)
    assert any(words in message for message in found["message"]), found["message"].tolist()
    assert project.one("SELECT count(kt + sunshine_fraction) FROM daily") == 0


def test_a_days_total_among_the_hours_is_no_fault(project):
    hours = weather(days=30, cloudy=True)[["ghi"]].resample("h").mean()
    table = pd.concat([hours, hours.resample("D").sum().shift(freq="1439min")]).sort_index()
    assert "clock_shift" not in set(findings(project, table, READINGS | channels(ghi="ghi"))["kind"])
    assert project.one("SELECT sum(ghi_mj_m2) FROM daily") == pytest.approx(hours["ghi"].sum() * 0.0036, rel=1e-3)


def test_weeks_without_cloud_or_without_sun_are_weather(project):
    days = daily_record(latitude=5)
    extra, _ = textbook_days(days.index, 5)
    days.loc["2018-01":"2018-02", "sunshine"], days.loc["2018-07":"2018-08", "sunshine"] = 11.0, 0
    days["ghi"] = days["ghi"].mask(days.index.month.isin([7, 8]), extra * np.linspace(0.08, 0.16, 365))
    assert findings(project, days, DAYS, latitude=5.0)["message"].tolist() == []


def test_a_winter_month_in_a_wrong_unit_is_no_wrong_position(project):
    days = daily_record(latitude=56)
    days.loc["2018-11", "ghi"] *= 3.6
    assert list(findings(project, days, DAYS, latitude=56.0, longitude=12.0)["kind"])[:1] == ["wrong_unit"]


@pytest.mark.parametrize(("days", "is_steady"), [(5, False), (30, True)])
def test_no_unit_is_named_for_a_short_fault_or_one_that_ignores_the_sunshine(project, days, is_steady):
    table = daily_record()
    rows = slice(180, 180 + days)
    table.iloc[rows, 1] = table.iloc[rows, 1] if is_steady else 13.0
    table.iloc[rows, 0] = np.linspace(2.8, 3.0, days) + 0.05 * (np.arange(days) % 2)
    [found] = findings(project, table, DAYS).itertuples()
    assert (found.kind, "write" in found.message) == ("out_of_range", False)
    assert project.one("SELECT count(ghi_mj_m2) FROM daily") == 365 - days


@pytest.mark.parametrize("start", ["2021-01-01", "2021-06-10"])
def test_a_few_weeks_in_the_wrong_hemisphere_are_no_wrong_unit(project, start):
    [found] = findings(project, weather(start, 12, "30min", cloudy=True, latitude=-45)).itertuples()
    assert (found.kind, remedy_in(found.message)) == ("wrong_position", {"latitude": -45})
    [found] = findings(Folder(project.path / "daily"), daily_record(start, 40, latitude=-45), DAYS).itertuples()
    assert (found.kind, remedy_in(found.message)) == ("wrong_position", {"latitude": -45})


def test_where_a_unit_and_a_latitude_fit_alike_neither_is_prescribed(project):
    source = {key: DAYS[key] for key in DAYS if key != "sunshine"}
    [found] = findings(project, daily_record("2021-01-01", 30, latitude=-45), source).itertuples()
    assert ("write" in found.message, "position" in found.message) == (False, True)


@pytest.mark.parametrize("factor", [3.6, 0.1])
def test_in_cloudy_weeks_the_parts_are_found_to_share_the_unit_of_global(project, factor):
    table = weather("2021-05-01", 40, "30min")
    is_cloudy = (table.index.day % 8 > 0)[:, None]
    table = table.mask(is_cloudy & [True] * 3, table.assign(ghi=0.45 * table["ghi"], dni=0, dhi=0.45 * table["ghi"]))
    table.loc["2021-05-10":"2021-05-30"] *= factor
    found = findings(project, table)
    assert sorted(zip(found["kind"], found["channel"], found["size"], strict=True)) == [
        ("wrong_unit", channel, factor) for channel in ("dhi", "dni", "ghi")
    ]
