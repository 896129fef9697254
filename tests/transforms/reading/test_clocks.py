import numpy as np
import pandas as pd
import pytest

from heliograph.schemas.errors import UnreadableFile
from helpers import READINGS, channels, read

SOURCE = READINGS | channels(ghi="ghi")
DAILY = {"time": "time", **channels(ghi="ghi")}


def table(*stamps, header="time"):
    return f"{header};ghi\n" + "".join(f"{stamp};{number}\n" for number, stamp in enumerate(stamps))


def starts(*stamps, header="time", **keys):
    result = read(table(*stamps, header=header), **SOURCE | keys)
    assert not result.rejected
    return [text[:16] for text in result.starts]


@pytest.mark.parametrize(
    "spelling",
    [
        "2021-06-13T15:00:00.000Z",
        "2021-06-13 17:00+02:00",
        "2021/6/13 15:00",
        "13.06.2021 15:00:00",
        "13.6.21 15.00",
        "6/13/2021 3:00 PM",
        "13-Jun-2021 15:00",
        "Sunday, June 13, 2021 3:00 p.m.",
        "13 juin 2021 15h00",
        "15:00 13/06/2021",
        "2021年6月13日 15時00分",
        "2021-06-13 오후 3:00",
        "202106131500",
        "2021061315",
        "2021061315:00",
        "20210613T150000Z",
        "2021-164 15:00",
        "44360.625",
        "1623596400",
        "1623596400000",
        "1623596400000000",
    ],
)
def test_times_as_people_write_them(spelling):
    assert starts(spelling, step="1h") == ["2021-06-13 15:00"]


@pytest.mark.parametrize(
    ("header", "cells", "time"),
    [
        ("d;c", "13/06/2021;0930", {"date": "d", "clock": "c"}),
        ("y;j;c", "2021;164;930", {"year": "y", "day_of_year": "j", "clock": "c"}),
        ("y;j;m", "21;164;570", {"year": 1, "day_of_year": 2, "minute_of_day": 3}),
        ("y;m;d;h;n", "2021;Jun;13;9;30", {"year": "y", "month": "m", "day": "d", "hour": "h", "minute": "n"}),
        ("d;h", "20210613;9.5", {"date": "d", "hour": "h"}),
    ],
)
def test_times_in_parts(header, cells, time):
    assert starts(cells, header=header, time=time, step="30min") == ["2021-06-13 09:30"]


@pytest.mark.parametrize(
    ("stamp", "start"), [("start", "10:00"), ("middle", "09:55"), ("instant", "09:55"), ("end", "09:50")]
)
def test_the_stamp_places_the_interval(stamp, start):
    assert starts("2021-06-13 12:00", "2021-06-13 12:10", stamp=stamp, timezone="+02:00")[0] == f"2021-06-13 {start}"


@pytest.mark.parametrize("key", ["timezone", "stamp"])
def test_a_clock_is_never_assumed(key):
    with pytest.raises(UnreadableFile, match=f"`{key}`"):
        read(table("2021-06-13 12:00", "2021-06-13 12:10"), **{name: SOURCE[name] for name in SOURCE if name != key})


@pytest.mark.parametrize("step", ["10min", "1h"])
@pytest.mark.parametrize("day", ["2021-03-27 22:00", "2021-10-30 22:00"])
def test_daylight_saving_keeps_both_hours_and_a_fixed_offset_never_shifts(day, step):
    utc = pd.date_range(day, periods=36, freq=step)
    local = utc.tz_localize("UTC").tz_convert("Europe/Berlin").tz_localize(None)
    expected = list(utc.strftime("%Y-%m-%d %H:%M"))
    assert starts(*local, timezone="Europe/Berlin") == expected
    assert starts(*(utc + pd.Timedelta("1h")), timezone="+01:00") == expected


def test_a_time_that_daylight_saving_skips_is_rejected():
    result = read(table(*pd.date_range("2021-03-28", periods=5, freq="h")), **SOURCE | {"timezone": "Europe/Berlin"})
    assert list(result.rejected) == [4]
    assert "give its offset" in result.rejected[4]


def test_true_solar_time():
    # On 3 November the sun is 16.4 minutes fast, and 8° east is 32 minutes ahead of Greenwich.
    assert starts("2021-11-03 12:00", timezone="solar", step="1h") == ["2021-11-03 11:11"]


@pytest.mark.parametrize(
    ("header", "cells", "keys", "expected"),
    [
        ("time", "2021-02-28 24:00", {}, "2021-03-01 00:00"),
        ("time", "2020-02-28 24:00", {}, "2020-02-29 00:00"),
        ("time", "28/02/2021 24:00", {"time_format": "%d/%m/%Y %H:%M"}, "2021-03-01 00:00"),
        ("d;h", "2021-12-31;24", {"time": {"date": "d", "hour": "h"}}, "2022-01-01 00:00"),
        ("y;j;c", "2020;366;2400", {"time": {"year": "y", "day_of_year": "j", "clock": "c"}}, "2021-01-01 00:00"),
    ],
)
def test_hour_24_is_the_next_day(header, cells, keys, expected):
    assert starts(cells, header=header, step="1h", **keys) == [expected]


def test_day_366_of_a_common_year_is_rejected():
    source = DAILY | {"time": {"year": "y", "day_of_year": "j"}}
    assert list(read(table("2021;364", "2021;365", "2021;366", header="y;j"), **source).rejected) == [4]


def test_midnight_under_the_old_date_rolls_over():
    stamps = ["2021-06-13 22:00", "2021-06-13 23:00", "2021-06-13 00:00", "2021-06-14 01:00"]
    assert starts(*stamps)[2] == "2021-06-14 00:00"


@pytest.mark.parametrize(
    ("dates", "first"),
    [
        (["01/02/2021", "13/02/2021"], "2021-02-01"),
        (["01/02/2021", "02/13/2021"], "2021-01-02"),
        (["01/02/2021", "02/02/2021", "03/02/2021", "04/02/2021"], None),
        (["01/02/2021", "05/06/2021"], None),
        (["12/02/2021", "13-02-2021", "2021-02-14"], "2021-02-12"),
        (["11/11/2015"], "2015-11-11"),
    ],
)
def test_day_against_month_is_settled_from_the_whole_file_or_asked(dates, first):
    if first:
        assert read(table(*dates), **DAILY).starts[0][:10] == first
    else:
        with pytest.raises(UnreadableFile, match="`time_format`"):
            read(table(*dates), **DAILY)
        assert read(table(*dates), **DAILY, time_format="%d/%m/%Y", step="1d").starts[0][:10] == "2021-02-01"


def test_a_daily_total_stamped_at_its_end_belongs_to_the_day_before():
    assert starts("2021-06-14 00:00", "2021-06-15 00:00", stamp="end") == ["2021-06-13 00:00", "2021-06-14 00:00"]


def test_a_step_that_changes_within_a_file_is_refused():
    times = np.concatenate(
        [pd.date_range("2021-06-01", periods=30, freq="10min"), pd.date_range("2021-06-02", periods=9, freq="min")]
    )
    with pytest.raises(UnreadableFile, match=r"line 32: rows are 1min apart.*`from` and `until`"):
        read(table(*times), **SOURCE)


def test_a_clock_that_lacks_its_minutes_is_refused():
    with pytest.raises(UnreadableFile, match="repeat an earlier time"):
        read(table(*pd.date_range("2021-06-01", periods=30, freq="h").repeat(6)), **SOURCE)
