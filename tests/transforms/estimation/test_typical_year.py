import numpy as np
import pandas as pd
import pytest

from heliograph.transforms.estimation.typical_year import finkelstein_schafer, typical_years


def record(years, seed=0, spread=0.15):
    """Each month has a level of its own."""
    random, dates = np.random.default_rng(seed), pd.date_range("2001-01-01", f"{2000 + years}-12-31")
    level = random.normal(1, spread, 12 * years)[12 * (dates.year - 2001) + dates.month - 1]
    season = 12 - 8 * np.cos(2 * np.pi * dates.day_of_year / 365)
    return pd.DataFrame({"date": dates, "ghi_mj_m2": level * season * random.uniform(0.3, 1.7, len(dates))})


def months_of(days):
    means = days.groupby([days["date"].dt.year.rename("year"), days["date"].dt.month.rename("month")])[["ghi_mj_m2"]]
    return means.mean().reset_index().assign(dni_mj_m2=np.nan, measured_share=1.0, doubt=None)


def over_the_mean(days, years):
    is_chosen = days["date"].dt.year == np.array(years)[days["date"].dt.month - 1]
    return days.loc[is_chosen, "ghi_mj_m2"].mean() / days["ghi_mj_m2"].mean()


def test_the_statistic_by_hand():
    # At 1 and 2 the sample has reached 1/2 and 1, and all four values 1/4 and 1/2.
    assert finkelstein_schafer(np.array([1.0, 2]), np.array([1.0, 2, 3, 4])) == pytest.approx((0.25 + 0.5) / 2)


@pytest.mark.parametrize("years", [1, 2, 3, 30])
@pytest.mark.parametrize("has_days", [True, False])
def test_the_mean_is_kept(years, has_days):
    days = record(years, seed=years)
    chosen = typical_years(months_of(days), days if has_days else days[:0])
    assert over_the_mean(days, chosen) == pytest.approx(1, abs=0.007)


def test_the_mean_is_kept_though_most_years_are_bright():
    days = record(10, spread=0)
    days.loc[days["date"].dt.year <= 2003, "ghi_mj_m2"] *= 0.7
    assert over_the_mean(days, typical_years(months_of(days), days)) == pytest.approx(1, abs=0.007)


def test_the_right_mean_does_not_make_a_month_typical():
    days = record(8)
    is_flat = days["date"].dt.year == 2004
    days.loc[is_flat, "ghi_mj_m2"] = days.groupby(days["date"].dt.month)["ghi_mj_m2"].transform("mean")
    assert 2004 not in typical_years(months_of(days), days)


def test_measured_months_with_weather_come_first():
    days = record(12, spread=0.03)
    months = months_of(days)
    months.loc[months["year"] <= 2004, "measured_share"] = 0.6
    days["air_temperature_c"] = np.where(days["date"].dt.year <= 2008, 10, np.nan)
    assert set(typical_years(months, days)) <= {2005, 2006, 2007, 2008}
