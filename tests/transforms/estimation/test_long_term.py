import statistics

import numpy as np
import pandas as pd
import pytest

from heliograph.transforms.arrays import as_days
from heliograph.transforms.diagnosis.spells import Spell
from heliograph.transforms.estimation import uncertainty
from heliograph.transforms.estimation.long_term import long_term
from heliograph.transforms.estimation.sensors import Sensors
from heliograph.transforms.estimation.years import spans

SUMS = [1000, 1080, 950, 1020, 1100, 930, 1010, 990, 1060, 960, 1040, 980]


def tables_of(
    sums, *findings, plane=0.0, sunshine=0.0, weather=0.0, climatology=0.0, filling=0.0, instrument=0.0, doubt=0.0
):
    """The years run from 2001. Shares and errors are one for all years, or one for each."""
    sums = np.asarray(sums, float)
    yearly = pd.DataFrame({"year": 2001 + np.arange(len(sums)), "ghi_kwh_m2": sums}).assign(
        dni_kwh_m2=0.9 * sums,
        dhi_kwh_m2=0.5 * sums,
        ghi_mj_m2=sums * 3.6 / 365,
        plane_share=plane,
        sunshine_share=sunshine,
        climatology_share=climatology,
        measured_share=1 - np.asarray(sunshine) - plane - weather - climatology,
        doubt=np.where(doubt * sums, "calibration", None),
    )
    for name, share in (("filling", filling), ("instrument", instrument)):
        yearly = uncertainty.with_component(yearly, name, uncertainty.normal_spread(0 * sums, share * sums))
    yearly = uncertainty.with_component(yearly, "doubt", uncertainty.one_sided_spread(doubt * sums))
    months = yearly.merge(pd.DataFrame({"month": range(1, 13)}), how="cross")
    spells = [Spell(kind, "ghi", *as_days([first, last]), size, "%", "seen") for kind, first, last, size in findings]
    return {table.name: rows for table, rows in long_term(yearly, months, Sensors((), spells, True)).items()}


def summed_up(*arguments, **keys):
    return tables_of(*arguments, **keys)["long_term"].iloc[0]


def test_the_figures_of_twelve_years():
    row, mean, deviation = summed_up(SUMS), statistics.mean(SUMS), statistics.stdev(SUMS)
    assert (row["years"], row["years_used"], row["basis"], row["note"]) == (12, "2001-2012", "measured", None)
    assert (row["ghi_kwh_m2"], row["dhi_kwh_m2"]) == pytest.approx((mean, mean / 2))
    assert row["variability_pct"] == pytest.approx(100 * deviation / mean)
    assert row["ghi_high_kwh_m2"] == pytest.approx(mean + 1.645 * deviation / 12**0.5, abs=0.1)
    # From a table: at 11 degrees of freedom, χ² is 3.816 at 2.5 %.
    assert row["variability_high_pct"] == pytest.approx(row["variability_pct"] * (11 / 3.816) ** 0.5, rel=1e-3)
    slope = statistics.linear_regression(range(12), SUMS).slope
    assert row["trend_pct_per_decade"] == pytest.approx(1000 * slope / mean)


def test_an_assessor_can_work_the_exceedance_out_by_hand():
    tables = tables_of([1000] * 4, instrument=0.025, filling=0.01, doubt=-0.0329)
    parts = tables["uncertainty"].set_index("component")["standard_pct"].to_dict()
    assert parts == pytest.approx({"instrument": 2.5, "filling": 1, "doubt": 2, "sample": 3, "variability": 6})
    # The four errors of the mean make 4.5 %. With 6 % over √1, √10 and √20 that is 7.5, 4.884 and 4.696 %.
    expected = [[1, 1000, 949.4, 903.9, 825.5], [10, 1000, 967.1, 937.4, 886.4], [20, 1000, 968.3, 939.8, 890.8]]
    assert tables["exceedance"].to_numpy() == pytest.approx(np.array(expected), abs=0.06)
    row = tables["long_term"].iloc[0]
    assert (row["ghi_p90_kwh_m2"], row["doubt"]) == (tables["exceedance"]["p90_kwh_m2"][0], "calibration")
    assert row[["ghi_low_kwh_m2", "ghi_high_kwh_m2"]].tolist() == pytest.approx([926.0, 1074.0], abs=0.06)


@pytest.mark.slow
@pytest.mark.parametrize("years", [6, 25])
def test_the_intervals_hold_and_nine_years_in_ten_exceed_p90(years):
    random = np.random.default_rng(years)
    rows = pd.DataFrame(
        [summed_up(random.normal(1000, 50, years) * random.normal(1, 0.025), instrument=0.025) for _ in range(300)]
    )
    truths = {
        "ghi_{}_kwh_m2": (1000, 0.9),
        "ghi_p90_{}_kwh_m2": (1000 - 1.2816 * 50, 0.9),
        "variability_{}_pct": (5, 0.95),
    }
    for name, (truth, level) in (truths | ({"trend_{}_pct_per_decade": (0, 0.95)} if years >= 10 else {})).items():
        is_inside = (rows[name.format("low")] < truth) & (truth < rows[name.format("high")])
        assert is_inside.mean() == pytest.approx(level, abs=0.045), name
    exceeding = [1 - statistics.NormalDist(1000, 50).cdf(p90) for p90 in rows["ghi_p90_kwh_m2"]]
    assert np.mean(exceeding) == pytest.approx(0.9, abs=0.025)


@pytest.mark.parametrize("years", [1, 2, 4])
def test_few_years_take_a_typical_variability(years):
    row = summed_up([1000] * years)
    assert row[["variability_pct", "trend_pct_per_decade"]].isna().all()
    assert row["ghi_low_kwh_m2"] == pytest.approx(1000 - 1.645 * 60 / years**0.5, abs=0.1)
    assert row["ghi_p90_kwh_m2"] == pytest.approx(1000 - 1.2816 * 60 * (1 + 1 / years) ** 0.5, abs=0.1)
    assert f"from {years} measured year" in row["note"]


def test_nine_years_give_no_trend():
    row = summed_up(SUMS[:9])
    assert (row["trend_pct_per_decade"], row["ghi_p90_kwh_m2"] > 0) == (None, True)
    assert "no trend from 9" in row["note"]


def test_years_of_climatology_never_count():
    row = summed_up([*SUMS, 1010, 1010], climatology=[0] * 12 + [0.3, 1])
    pd.testing.assert_series_equal(row, summed_up(SUMS))
    assert summed_up([1000], climatology=0.5)[["years", "ghi_kwh_m2"]].tolist() == [0, None]


def test_estimated_years_count_only_where_measured_ones_are_few():
    assert summed_up([900] * 8 + SUMS, sunshine=[1] * 8 + [0] * 12)["years_used"] == "2009-2020"
    row = summed_up([900] * 8 + SUMS[:6], sunshine=[1] * 8 + [0] * 6)
    assert (row["years"], row["basis"], row["trend_pct_per_decade"]) == (14, "sunshine", None)
    assert row["variability_pct"] == pytest.approx(summed_up(SUMS[:6])["variability_pct"])


def test_years_from_a_plane_go_before_those_from_sunshine():
    row = summed_up([900] * 2 + SUMS, plane=[0] * 2 + [1] * 12, sunshine=[1] * 2 + [0] * 12)
    assert (row["years_used"], row["basis"], row["variability_pct"]) == ("2003-2014", "plane", None)


@pytest.mark.parametrize("errors", [{"weather": 1.0, "filling": 0.06}, {"instrument": 0.06}])
def test_neither_a_models_error_nor_a_sensors_averages_out(errors):
    row = summed_up(SUMS * 3, **errors)
    assert 1 - row["ghi_low_kwh_m2"] / row["ghi_kwh_m2"] > 1.645 * 0.06


def test_a_new_sensor_is_no_trend():
    sums = [*SUMS, *(1.1 * np.array(SUMS))]
    assert summed_up(sums)["trend_low_pct_per_decade"] > 0
    row = summed_up(sums, ("sensor_change", "2013-01-01", "2013-01-31", 10))
    assert row["trend_low_pct_per_decade"] < -3 < 0 < row["trend_high_pct_per_decade"]
    assert "`sensor_change` (+10 % in 2013)" in row["note"]
    assert row["variability_low_pct"] < summed_up(SUMS)["variability_pct"] < row["variability_pct"]
    assert row["ghi_low_kwh_m2"] < np.mean(SUMS) < 1.1 * np.mean(SUMS) < row["ghi_high_kwh_m2"]


def test_a_trend_is_found_across_a_step_with_a_wider_interval():
    random, years = np.random.default_rng(0), np.arange(40)
    sound = 1000 * (1 + 0.003 * (years - 19.5) + random.normal(0, 0.01, 40))
    plain, row = (
        summed_up(sound),
        summed_up(sound * np.where(years >= 20, 0.92, 1), ("sensor_change", "2021-01-01", "2021-01-31", -8)),
    )
    assert row["trend_pct_per_decade"] == pytest.approx(3, abs=0.6)
    widths = [one["trend_high_pct_per_decade"] - one["trend_low_pct_per_decade"] for one in (plain, row)]
    # A step in the middle halves the spread of the years about their sensor's mean.
    assert widths[1] / widths[0] == pytest.approx(2, rel=0.2)


def test_a_drift_cannot_be_told_from_a_trend():
    years = np.arange(40)
    sums = 1000 * (1 + 0.002 * years + np.random.default_rng(0).normal(0, 0.01, 40))
    row = summed_up(sums, ("sensor_change", "2001-01-01", "2040-12-31", 8))
    assert row["trend_low_pct_per_decade"] < 0 < 1.9 < row["trend_high_pct_per_decade"]


def test_a_change_outside_the_years_used_does_no_harm():
    pd.testing.assert_series_equal(summed_up(SUMS, ("sensor_change", "1999-03-01", "1999-03-31", 10)), summed_up(SUMS))


def test_the_trend_holds_both_readings_of_a_doubt():
    read_low = 1000 * np.array([1] * 9 + [0.8] * 3) + np.tile([5, -5], 6)
    row = summed_up(read_low, doubt=np.array([0] * 9 + [0.25] * 3))
    assert row["trend_pct_per_decade"] < -15 < 0 < row["trend_high_pct_per_decade"]


def test_spans():
    assert spans(np.array([1979, 1980, 1981, 1990, 1992, 1993])) == "1979-1981, 1990, 1992-1993"
