"""A day means the same in every source of a station, also by the date line."""

import numpy as np
import pytest
from networks import made_up_network, written
from pvlib.location import Location

from heliograph.schemas.project import Station
from heliograph.transforms import check
from heliograph.transforms.sun import standard_time
from helpers import READINGS, channels, weather

APIA = {"latitude": -13.8, "longitude": -171.8}
HOURS = READINGS | channels(ghi="ghi") | {"files": "hours.csv"}
CARDS = {"files": "cards.csv", "time": "date"} | channels("h", sunshine="sunshine")


def local_hours(zone, days, **place):
    return weather("2021-03-01", days, "1h", cloudy=True, **place).tz_localize("UTC").tz_convert(zone)


def totals_mj_m2(hours):
    """By the date on the hours' own clock, without the first and the last."""
    return (hours["ghi"].tz_localize(None).resample("D").sum() * 0.0036).iloc[1:-1]


@pytest.mark.parametrize(
    ("zone", "latitude", "longitude"),
    [
        ("Pacific/Apia", -13.8, -171.8),
        ("Pacific/Pago_Pago", -14.3, -170.7),
        ("Pacific/Tongatapu", -21.1, -175.2),
        ("Pacific/Kiritimati", 1.87, -157.4),
        ("Pacific/Honolulu", 21.3, -157.9),
        ("Pacific/Chatham", -43.95, -176.55),
        ("Pacific/Fiji", -18.2, -178.8),
        ("Pacific/Fiji", -17.8, 177.4),
        ("America/Adak", 52.72, 174.1),
    ],
)
def test_hours_bear_the_countrys_date(zone, latitude, longitude):
    hours = local_hours(zone, 6, latitude=latitude, longitude=longitude)
    tables = check(hours.tz_convert("UTC"), Location(latitude, longitude), "start")
    expected = totals_mj_m2(hours)
    np.testing.assert_allclose(tables["daily"].set_index("date").loc[expected.index, "ghi_mj_m2"], expected, atol=0.1)
    assert tables["stations"]["longitude"].tolist() == [longitude]


@pytest.mark.parametrize(("logger", "country"), [("+13:00", "+13:00"), ("UTC", "+13:00"), ("-11:00", "-11:00")])
def test_hours_cards_exclusions_and_estimates_agree(project, logger, country):
    hours = local_hours(country, 70, **APIA)
    sunshine_h = (hours["dni"] > 120).tz_localize(None).resample("D").sum().iloc[1:-1] * 0.9
    project.write("cards.csv", sunshine_h.rename("sunshine").rename_axis("date").to_frame())
    project.write("hours.csv", hours.tz_convert(logger).tz_localize(None))
    exclude = {"from": "2021-04-01", "until": "2021-04-01", "channels": "ghi"}
    project.describe(HOURS | {"timezone": logger}, CARDS, exclude=exclude, **APIA).run()

    assert project.one("SELECT corr(ghi_mj_m2, sunshine_h) FROM daily") > 0.8
    assert project.sql("SELECT kind FROM findings") == []
    excluded = project.frame("FROM readings WHERE NOT ghi_ok AND ghi_w_m2 > 0")["start_time"].dt.tz_convert(country)
    assert set(excluded.dt.strftime("%F")) == {"2021-04-01"}
    days = project.frame("FROM estimated_daily").set_index("date")["ghi_mj_m2"].loc["2021-03-05":"2021-05-05"]
    estimated = project.frame("FROM estimated_hourly").set_index("start_time").tz_convert(country)
    by_clock = totals_mj_m2(estimated.rename(columns={"ghi_w_m2": "ghi"}).sort_index())
    np.testing.assert_allclose(by_clock[days.index], days, atol=0.01)


def test_a_year_before_samoa_changed_sides_is_exported_under_the_tables_dates():
    assert standard_time.station_offset_s(Station(**APIA), 2005) == 13 * 3600


def test_neighbours_across_the_line_share_their_weather(project):
    """Apia's Tuesday is Pago Pago's Monday."""
    _, records = made_up_network(3, latitude=-14)
    places = {"s0": APIA, "s1": {"latitude": -14.3, "longitude": -170.7}, "s2": {"latitude": -14.2, "longitude": -170}}
    truth = records["s0"] = records["s0"].shift(freq="D")
    records["s0"] = truth.drop(truth.loc["2018-08"].index)
    written(project, places, records).run()
    filled = project.frame("FROM estimated_daily WHERE station = 's0'").set_index("date").sort_index().loc["2018-08"]
    assert set(filled["ghi_origin"]) == {"neighbours"}
    assert filled["ghi_mj_m2"].corr(truth["ghi"]) > 0.9
