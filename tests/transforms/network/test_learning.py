"""Regional constants, and days from the neighbours."""

import numpy as np
import pandas as pd
import pytest
from networks import A, B, as_station_days, made_up_network

from heliograph.schemas.network import Position
from heliograph.transforms.network.days import StationDays
from heliograph.transforms.network.learning import learn


def learned_at(places, records):
    own, *others = as_station_days(places, records)
    learned, scores = learn(own, [], others)
    return learned, scores.set_index("task")


def test_a_teacher_at_another_height_counts_less_and_is_brought_to_the_stations():
    places, records = made_up_network(3)
    records["s0"]["ghi"] = np.nan
    places["s1"]["elevation"] = 3000
    records["s1"]["ghi"] *= 1.2
    learned, scores = learned_at(places, records)
    assert (learned.regional.a, learned.regional.b) == pytest.approx((A, B), abs=0.015)
    assert scores.loc["regional", "neighbours"] == "s2, s1"


def test_one_site_gives_constants_but_no_score_however_many_stand_there():
    places, records = made_up_network(3)
    records["s0"]["ghi"] = np.nan
    apart, _ = learned_at(places, records)
    together, scores = learned_at(places | {"s2": places["s1"]}, records)
    assert together.regional.b == pytest.approx(B, abs=0.02)
    assert scores.loc["regional", "n"] == 0
    assert together.regional.unseen_sd > apart.regional.unseen_sd


def test_a_summer_of_teachers_gives_no_wild_winter():
    places, records = made_up_network(4)
    records = {name: days if name == "s0" else days["2018-06":"2018-08"] for name, days in records.items()}
    records["s0"]["ghi"] = np.nan
    learned, _ = learned_at(places, records)
    new_year = np.full(2, 17532.0)
    assert learned.regional.daily_kt(np.array([0.1, 0.9]), new_year) == pytest.approx(
        A + B * np.array([0.1, 0.9]), abs=0.02
    )


def test_neighbours_under_other_weather_fill_nothing():
    places, records = made_up_network(4)
    records["s0"] = made_up_network(1, seed=1)[1]["s0"]
    records["s0"].loc["2018-05"] = np.nan
    learned, scores = learned_at(places, records)
    assert (learned.fills, learned.regional) == ([], None)
    assert list(scores.index) == ["regional", "left_out"]


def test_days_that_lack_the_best_neighbour_have_the_errors_of_the_rest():
    places, records = made_up_network(3)
    records["s1"] = (records["s0"] * 1.01).round(2)
    records["s0"].loc["2018-05-01":"2018-05-20"] = np.nan
    records["s1"].loc["2018-05-11":"2018-05-20"] = np.nan
    with_twin, without = learned_at(places, records)[0].fills
    assert [str(np.datetime64(one.day[0], "D")) for one in (with_twin, without)] == ["2018-05-01", "2018-05-11"]
    assert len(with_twin.day) == len(without.day) == 10
    assert without.rmse > 3 * with_twin.rmse


def test_days_that_an_earlier_release_shared_still_serve():
    columns = {"day": [0], "extra_mj_m2": 9.0, "clear_kt": 0.7, "kt": 0.5, "sunshine_fraction": 0.6, "kt_as_read": 0.5}
    days = StationDays.of("old", Position(45, 8, 0), pd.DataFrame(columns | {"is_suspect": False}))
    assert (days.sound().kt.tolist(), days.is_accused.tolist()) == ([0.5], [False])
