"""Who is blamed, and who is not."""

import numpy as np
import pytest
from networks import A, B, as_station_days, made_up_network

from heliograph.transforms.diagnosis.periods import date_text
from heliograph.transforms.network.cross_check import cross_check
from helpers import textbook_days


def blamed(places, records):
    stations = as_station_days(places, records)
    found = {own.name: cross_check(own, [], [one for one in stations if one is not own]) for own in stations}
    return {name: own for name, own in found.items() if own}


@pytest.mark.parametrize("has_sunshine", [True, False])
@pytest.mark.parametrize("gain", [0.88, 1.12])
def test_a_step_is_dated_and_sized_at_that_station_alone(gain, has_sunshine):
    places, records = made_up_network(6)
    records["s2"].loc["2018-04-01":"2018-08-31", "ghi"] *= gain
    for days in () if has_sunshine else records.values():
        days["sunshine"] = np.nan
    [(name, [found])] = blamed(places, records).items()
    assert (name, found.kind, found.size) == ("s2", "calibration", pytest.approx(100 * (gain - 1), abs=2))
    for day, expected in ((found.first, "2018-04-01"), (found.last, "2018-08-31")):
        assert abs(np.datetime64(date_text(day)) - np.datetime64(expected)) <= np.timedelta64(10, "D")


def test_a_drift_is_called_one():
    places, records = made_up_network(6, days=730)
    records["s0"]["ghi"] *= np.linspace(1, 0.76, 730)
    [found] = blamed(places, records)["s0"]
    assert date_text(found.last) == "2019-12-31"
    assert "drifting by -14 % a year" in found.message  # ln 0.76, over two years


def test_a_mountain_top_and_a_rainy_coast_are_not_blamed():
    places, records = made_up_network(7)
    places["s0"]["elevation"] = 2800
    records["s0"]["ghi"] *= 1.16
    coast = records["s1"]
    extra, length = textbook_days(coast.index, places["s1"]["latitude"])
    fraction = (coast["sunshine"] / length) ** 2.5
    coast["sunshine"], coast["ghi"] = fraction * length, (A - 0.09 + (B + 0.09) * fraction) * extra
    assert blamed(places, records) == {}


@pytest.mark.parametrize(("error_m", "expected"), [(0, ["s0"]), (1500, [])])
def test_a_summit_that_the_map_misses_is_not_blamed(error_m, expected):
    places, records = made_up_network(7)
    records["s0"]["ghi"] *= 1.13
    own, *others = as_station_days(places, records)
    own = own._replace(position=own.position._replace(elevation_error_m=error_m))
    assert [own.name for _ in cross_check(own, [], others)] == expected


def test_haze_over_the_whole_region_is_weather():
    places, records = made_up_network(6)
    for days in records.values():
        days.loc["2018-06":"2018-08", "ghi"] *= 0.8
    assert blamed(places, records) == {}


def test_a_faulty_recorder_does_not_blame_the_pyranometer():
    places, records = made_up_network(6)
    records["s0"]["sunshine"] *= 0.7
    assert blamed(places, records) == {}


@pytest.mark.parametrize(("count", "low"), [(2, {"s0"}), (4, {"s0", "s1"}), (5, {"s0", "s1", "s2"})])
def test_the_clear_sky_decides_where_the_sound_are_no_majority(count, low):
    places, records = made_up_network(count)
    for name in low:
        records[name]["ghi"] *= 0.77
    found = blamed(places, records)
    assert found.keys() == low
    assert all(one.size < 0 for own in found.values() for one in own)


def test_copies_of_one_pyranometer_neither_excuse_it_nor_outvote_the_others():
    places, records = made_up_network(5)
    records["s0"]["ghi"] *= 0.8
    copies = [f"copy{number}" for number in range(5)]
    places, records = places | dict.fromkeys(copies, places["s0"]), records | dict.fromkeys(copies, records["s0"])
    assert blamed(places, records).keys() == {"s0", *copies}


def test_three_weeks_blame_nobody():
    places, records = made_up_network(5, days=200)
    records["s0"] = records["s0"].loc["2018-06-01":"2018-06-21"] * [0.85, 1]
    assert blamed(places, records) == {}
