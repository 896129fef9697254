import statistics

import numpy as np
import pandas as pd
import pytest

from heliograph.transforms.arrays import as_days
from heliograph.transforms.diagnosis.resolving import tabulate
from heliograph.transforms.diagnosis.spells import Spell
from heliograph.transforms.estimation.long_term import long_term, spans

SUMS = [1000, 1080, 950, 1020, 1100, 930, 1010, 990, 1060, 960, 1040, 980]


def spells(*rows):
    found = [Spell(kind, "ghi", *as_days([first, last]), size, "%", "seen") for kind, first, last, size in rows]
    return pd.DataFrame(tabulate("s", found).finding_spells)


def summed_up(sums, *findings, sunshine=0.0, weather=0.0, climatology=0.0, error=np.nan):
    """The years run from 2001. The shares are one for all years, or one for each."""
    sums = np.asarray(sums, float)
    yearly = pd.DataFrame({"year": 2001 + np.arange(len(sums)), "ghi_kwh_m2": sums}).assign(
        dni_kwh_m2=0.9 * sums,
        dhi_kwh_m2=0.5 * sums,
        ghi_low_kwh_m2=sums - error,
        ghi_high_kwh_m2=sums + error,
        ghi_mj_m2=sums * 3.6 / 365,
        sunshine_share=sunshine,
        climatology_share=climatology,
        measured_share=1 - np.asarray(sunshine) - weather - climatology,
    )
    months = yearly.merge(pd.DataFrame({"month": range(1, 13)}), how="cross")
    return long_term(yearly, months, spells(*findings)).iloc[0]


def test_the_figures_of_twelve_years():
    row, mean, deviation = summed_up(SUMS), statistics.mean(SUMS), statistics.stdev(SUMS)
    assert (row["years"], row["years_used"], row["basis"], row["note"]) == (12, "2001-2012", "measured", None)
    assert (row["ghi_kwh_m2"], row["dhi_kwh_m2"]) == pytest.approx((mean, mean / 2))
    assert row["variability_pct"] == pytest.approx(100 * deviation / mean)
    # From tables, at 11 degrees of freedom: t is 2.201 at 97.5 % and 1.363 at 90 %; χ² is 3.816 at 2.5 %.
    assert row["ghi_high_kwh_m2"] == pytest.approx(mean + 2.201 * deviation / 12**0.5, abs=0.1)
    assert row["ghi_p90_kwh_m2"] == pytest.approx(mean - 1.363 * deviation * (13 / 12) ** 0.5, abs=0.1)
    assert row["variability_high_pct"] == pytest.approx(row["variability_pct"] * (11 / 3.816) ** 0.5, rel=1e-3)
    slope = statistics.linear_regression(range(12), SUMS).slope
    assert row["trend_pct_per_decade"] == pytest.approx(1000 * slope / mean)


@pytest.mark.slow
@pytest.mark.parametrize("years", [6, 25])
def test_the_intervals_hold_and_nine_years_in_ten_exceed_p90(years):
    random = np.random.default_rng(years)
    rows = pd.DataFrame([summed_up(random.normal(1000, 50, years)) for _ in range(300)])
    truths = {"ghi_{}_kwh_m2": 1000, "variability_{}_pct": 5, "ghi_p90_{}_kwh_m2": 1000 - 1.2816 * 50}
    for name, truth in (truths | ({"trend_{}_pct_per_decade": 0} if years >= 10 else {})).items():
        assert 0.92 <= ((rows[name.format("low")] < truth) & (truth < rows[name.format("high")])).mean() <= 0.99, name
    exceeding = [1 - statistics.NormalDist(1000, 50).cdf(p90) for p90 in rows["ghi_p90_kwh_m2"]]
    assert np.mean(exceeding) == pytest.approx(0.9, abs=0.015)


@pytest.mark.parametrize("years", [1, 2, 4])
def test_few_years_give_only_a_wide_mean(years):
    row = summed_up([1000] * years)
    assert row[["variability_pct", "ghi_p90_kwh_m2", "trend_pct_per_decade"]].isna().all()
    assert row["ghi_low_kwh_m2"] == pytest.approx(1000 - 1.96 * 70 / years**0.5, abs=0.1)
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


def test_a_models_error_does_not_average_out():
    row = summed_up(SUMS * 3, weather=1.0, error=100)
    assert (row["basis"], row["ghi_p90_kwh_m2"]) == ("weather", None)
    assert row["ghi_kwh_m2"] - row["ghi_low_kwh_m2"] > 119


def test_a_new_sensor_is_no_trend():
    sums = [*SUMS, *(1.1 * np.array(SUMS))]
    assert summed_up(sums)["trend_low_pct_per_decade"] > 0
    row = summed_up(sums, ("sensor_change", "2013-01-01", "2013-01-31", 10))
    assert row["trend_pct_per_decade"] is None
    assert "`sensor_change` (+10 % in 2013)" in row["note"]
    assert row["variability_low_pct"] < summed_up(SUMS)["variability_pct"] < row["variability_pct"]
    assert row["ghi_low_kwh_m2"] < np.mean(SUMS) < 1.1 * np.mean(SUMS) < row["ghi_high_kwh_m2"]


def test_a_change_outside_the_years_used_does_no_harm():
    pd.testing.assert_series_equal(summed_up(SUMS, ("sensor_change", "1999-03-01", "1999-03-31", 10)), summed_up(SUMS))


def test_a_wrong_calibration_stops_the_trend_only_if_it_lasts():
    assert summed_up(SUMS, ("calibration", "2011-06-01", "2011-06-10", -20))["note"] is None
    row = summed_up(SUMS, ("calibration", "2011-01-01", "2012-12-31", -20))
    assert row["trend_pct_per_decade"] is None
    assert "`calibration` finding may move the mean by -4 %" in row["note"]


def test_spans():
    assert spans(np.array([1979, 1980, 1981, 1990, 1992, 1993])) == "1979-1981, 1990, 1992-1993"
