import numpy as np
import pandas as pd
import pytest
from one_record import breaches

from helpers import READINGS, THREE, channels, weather

GLOBAL = READINGS | channels(ghi="ghi")


def filled(project, table, *sources, **station):
    project.write("raw/a.csv", table)
    project.describe(*sources, **station).run()
    assert breaches(project) == {}
    hours = project.frame("FROM estimated_hourly ORDER BY start_time")
    return hours.set_axis(hours["start_time"].dt.tz_convert(None))


def test_a_day_with_a_hole_is_its_measured_hours_and_one_bridged(project):
    true = weather(days=4, step="1h")
    hole = pd.Timestamp("2021-06-02 11:00")
    hours = filled(project, true.drop(hole), THREE, planes={"roof": {"tilt": 30}})
    assert hours.loc[hole, ["ghi_origin", "dni_origin", "dhi_origin"]].tolist() == ["interpolated"] * 3
    assert hours.loc[hole, ["ghi_w_m2", "dni_w_m2"]].tolist() == pytest.approx(true.loc[hole, ["ghi", "dni"]], rel=0.04)
    day = project.frame("FROM estimated_daily WHERE date = '2021-06-02'").iloc[0]
    total = true.loc["2021-06-02", "ghi"].sum()
    assert (day["ghi_origin"], day["ghi_mj_m2"]) == ("interpolated", pytest.approx(total * 0.0036, rel=0.005))
    assert day["measured_share"] == pytest.approx(1 - true["ghi"][hole] / total, abs=0.005)
    assert project.one("SELECT basis FROM tilted WHERE date = '2021-06-02'") == "hourly"


def test_each_gap_is_filled_from_the_best_that_is_left(project):
    true = weather(days=20, cloudy=True)
    true = true.assign(sun=10.0 * (true["dni"] > 120)).resample("h").agg({"ghi": "mean", "sun": "sum"})
    seen = true.copy()
    seen.loc["2021-06-05 07:00":"2021-06-05 14:00", "ghi"] = np.nan
    seen.loc["2021-06-10":"2021-06-11"] = np.nan
    project.write("days.csv", "date,ghi\n2021-06-10,17.5\n")
    by_day = {"files": "days.csv", "time": "date", "step": "1d"} | channels("MJ/m2", ghi="ghi")
    hours = filled(project, seen, GLOBAL | channels("min", sunshine="sun"), by_day)
    noons = hours.loc[[f"2021-06-{day} 11:00" for day in ("04", "05", "10", "11")], "ghi_origin"]
    assert noons.tolist() == ["measured", "sunshine", "synthetic", "climatology"]
    assert hours.loc["2021-06-10", "ghi_w_m2"].sum() * 0.0036 == pytest.approx(17.5)
    low, high = project.one("SELECT ghi_low_mj_m2, ghi_high_mj_m2 FROM estimated_daily WHERE date = '2021-06-05'")
    assert low < true.loc["2021-06-05", "ghi"].sum() * 0.0036 < high < 1.5 * low
    assert hours.loc["2021-06-04 11:00", "dhi_origin"] == "erbs"


def test_a_sliver_of_sun_does_not_spoil_the_hours_after_it(project):
    true = weather("2021-03-01", days=40, step="10min")[["ghi"]].resample("h").mean()
    is_lit = true["ghi"] > 0
    first = is_lit & ~is_lit.shift(fill_value=False)
    is_hidden = (first.shift(1, fill_value=False) | first.shift(2, fill_value=False)) & (true.index.day % 2 == 0)
    hours = filled(project, (true + 4 * first.to_numpy()[:, None])[~is_hidden], GLOBAL)
    assert (hours["ghi_w_m2"] - true["ghi"])[is_hidden[is_hidden].index].abs().max() < 45


@pytest.mark.slow
@pytest.mark.parametrize(
    ("latitude", "longitude", "start"),
    [(78, 15, "2021-06-10"), (69, 19, "2021-11-15"), (-18, 179.5, "2020-02-22"), (-14, -171, "2021-12-25 00:30")],
    ids=["polar day", "into polar night", "date line and leap day", "half hours at New Year"],
)
def test_one_record_anywhere(project, latitude, longitude, start):
    true = weather(start, 16, "1h", cloudy=True, latitude=latitude, longitude=longitude)
    is_kept = np.random.default_rng(0).uniform(size=len(true)) > 0.1
    is_kept[100:160] = False
    hours = filled(project, true[is_kept], THREE, latitude=latitude, longitude=longitude)
    assert set(hours.index.diff()[1:]) == {pd.Timedelta("1h")}
    assert set(true.index[24:-24]) <= set(hours.index)
    assert "climatology" in set(hours["ghi_origin"])
