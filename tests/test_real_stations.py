"""Against values from a separate calculation on the real records."""

import pandas as pd
import pytest

from benchmarks import accuracy, intervals, planes

CONSTANTS = {
    "mannheim": (0.1925, 0.5654, 1),
    "debilt": (0.1786, 0.5731, 1),
    "basel": (0.2154, 0.5565, 1),
    "valentia": (0.2179, 0.5849, 1),
    "hongkong": (0.1760, 0.5384, 1),
    "patancheru": (0.2787, 0.3914, 1),
    "pilar": (0.2079, 0.5719, 1),
    "potsdam": (0.196, 0.587, 2),
    "saoluis": (0.280, 0.381, 2),
    "hengchun": (0.256, 0.530, 2),
    "lyngby": (0.203, 0.560, 2),
}


@pytest.mark.parametrize("station", CONSTANTS)
def test_angstrom_constants(stations, station):
    a, b, slack = CONSTANTS[station]
    found = stations.one(
        f"SELECT a, b FROM angstrom WHERE station = '{station}' AND scale = 'daily' AND period = 'all'"
    )
    assert found == (pytest.approx(a, abs=0.01 * slack), pytest.approx(b, abs=0.015 * slack))


@pytest.mark.parametrize(
    ("date", "totals", "kt"),
    [
        ("2016-06-05", (28.86, 41.17, 4.16, 40.69, 16.02), 0.709),
        ("2016-09-20", (9.83, 7.87, 6.82, 21.57, 4.88), 0.456),
        ("2016-12-10", (0.54, 0.01, 0.55, 4.44, 0.00), 0.122),
    ],
)
def test_lyngby_days(stations, date, totals, kt):
    columns = "ghi_mj_m2, dni_mj_m2, dhi_mj_m2, extra_mj_m2, sunshine_h, kt"
    *found, found_kt = stations.one(f"SELECT {columns} FROM daily WHERE station = 'lyngby' AND date = '{date}'")
    assert (found, found_kt) == (pytest.approx(totals, abs=0.03), pytest.approx(kt, abs=0.002))


@pytest.mark.parametrize(
    ("task", "model", "rmse"),
    [
        ("global_daily", "fao56", 1.618),
        ("global_daily", "angstrom", 1.503),
        ("diffuse_daily", "collares_pereira_rabl", 1.069),
        ("diffuse_daily", "erbs", 1.008),
    ],
)
def test_mannheim_scores(stations, task, model, rmse):
    query = f"SELECT rmse FROM scores WHERE station = 'mannheim' AND task = '{task}' AND model = '{model}'"
    assert stations.one(query) == pytest.approx(rmse, rel=0.03)


def test_every_station_is_stored_and_every_row_accounted_for(stations):
    query = """SELECT count(DISTINCT station), bool_and(status = 'ok'), sum(rows_rejected),
                      bool_and(rows_read = rows_kept + rows_merged) FROM files"""
    assert stations.one(query) == (21, True, 0, True)


def test_yearly_sums(stations):
    query = "SELECT ghi_mj_m2 * 366 / 3.6, {} FROM yearly WHERE station = '{}' AND days > 300"
    assert stations.one(query.format("sunshine_h * 366", "lyngby")) == pytest.approx((1010, 1701), rel=0.01)
    assert stations.one(query.format("dhi_mj_m2 * 366 / 3.6", "wuerzburg")) == pytest.approx((1212, 486), rel=0.01)


def test_hours_add_up_to_the_agencys_own_days(stations):
    query = """SELECT count(*), max(abs(a.ghi_mj_m2 - b.ghi_mj_m2)), max(abs(a.sunshine_h - b.sunshine_h))
               FROM daily a JOIN daily b USING (date) WHERE a.station = 'basel' AND b.station = 'basel_hourly'"""
    days, radiation, sunshine = stations.one(query)
    assert days > 500
    assert radiation < 0.1
    assert sunshine < 0.051


def test_thermopile_signals(stations):
    query = "SELECT ghi_mj_m2, dni_mj_m2 FROM daily WHERE station = 'lyngby_mv' AND date = '2025-08-26'"
    # The expected sum includes 37 minutes in which the pyranometer alone lies in a shadow.
    assert stations.one(query) == (pytest.approx(19.07, rel=0.01), pytest.approx(25.14, abs=0.02))
    as_read = (
        "SELECT sum(greatest(ghi_w_m2, 0)) * 60e-6 FROM readings WHERE station = 'lyngby_mv' AND date = '2025-08-26'"
    )
    assert stations.one(as_read) == pytest.approx(19.07, abs=0.02)


def test_valentias_impossible_days_are_set_aside(stations):
    query = "SELECT count(*), count(kt) FROM daily WHERE station = 'valentia' AND date IN ('2007-12-18', '2008-12-31')"
    assert stations.one(query) == (2, 0)


def test_local_models_beat_the_published_ones(stations):
    found = {
        (task, name): {rival: 1 - rmse / theirs for rival, theirs in rivals.items()}
        for task, name, _, rmse, rivals in accuracy.scores(stations)
    }
    for name in ("mannheim", "basel"):
        assert found["global_daily", name]["angstrom"] > 0.14
        assert found["global_daily", name]["fao56"] > 0.20
    assert min(found["diffuse_subhourly", name]["yang4"] for name in ("lyngby", "cachoeira")) > 0.30
    assert found["diffuse_daily", "mannheim"]["collares_pereira_rabl"] > 0.10


@pytest.mark.parametrize("name", ["valentia", "saoluis"])
def test_intervals_hold_hidden_days_and_months_without_being_wide(stations, name):
    found = intervals.summary(pd.concat(intervals.of_station(stations.path, name)), ["scale"]).loc[["days", "months"]]
    assert list(found["median"]) == pytest.approx([90, 90], abs=6)
    assert (found["width"] < 1.25).all()


@pytest.mark.parametrize("station", ["lyngby", "cachoeira", "graaff_reinet"])
def test_twelve_means_give_the_months_on_a_steep_plane(stations, station):
    location, days = planes.truth_at(stations, station)
    _, off_pct, holds, ours, true = next(one for one in planes.errors(days, location, "means") if one[0] == "60")
    assert (off_pct.abs().mean() < 5, off_pct.max() < 10, holds.all()) == (True, True, True)
    assert ours == pytest.approx(true, rel=0.15)


@pytest.mark.parametrize("station", ["basel", "debilt", "hongkong", "mannheim", "patancheru", "valentia"])
def test_the_typical_year_keeps_the_long_term_mean(stations, station, tmp_path):
    flags = ("--station", station, "--year", "typical", "--format", "csv", "--output", tmp_path / "year.csv")
    assert stations.call("export", *flags).status == 0
    mean, variability = stations.one(f"SELECT ghi_kwh_m2, variability_pct FROM long_term WHERE station = '{station}'")
    assert pd.read_csv(tmp_path / "year.csv")["ghi_w_m2"].sum() / 1000 == pytest.approx(mean, rel=0.015)
    assert 3.8 < variability < 7.3
