import numpy as np
import pandas as pd
import pytest

from heliograph.transforms.arrays import as_days, months_of
from heliograph.transforms.estimation import months, totals, uncertainty
from heliograph.transforms.estimation.predictors import USUAL_ERRORS
from heliograph.transforms.sun import Site
from heliograph.transforms.sun.clear_sky import Place


def test_errors_that_persist_are_told_apart_and_widen_a_year():
    random, day = np.random.default_rng(0), np.arange(-365 * 60, 365 * 40)
    month = months_of(day) - months_of(day)[0] // 12 * 12
    estimate, extra, kt = np.full(len(day), 12.0), np.full(len(day), 24.0), np.full(len(day), 0.5)
    error = random.normal(0, 1, len(day)) + 12 * (
        random.normal(0, 0.05, 1300)[month] + random.normal(0, 0.03, 110)[month // 12]
    )
    errors = uncertainty.errors_of(
        uncertainty.Residuals(day, kt, estimate, estimate + error, extra), USUAL_ERRORS, None
    )
    assert (errors.month_sd, errors.lasting_sd) == pytest.approx((0.05, 0.03), rel=0.15)

    days, above = errors.spread(kt, estimate, extra), uncertainty.SPREAD.index("above")
    sums = uncertainty.summed(days, month - month[0], np.ones(len(day)))
    assert (np.abs(error) < days[above]).mean() == pytest.approx(0.9, abs=0.02)
    assert (np.abs(np.bincount(month - month[0], error)) < sums[above]).mean() == pytest.approx(0.9, abs=0.03)


def test_a_fit_is_less_sure_far_from_its_own_years():
    drift = uncertainty.drift_sd(np.array([10, -365, -3650, -36500]), np.arange(2000))
    assert drift[0] == 0 < drift[1] < drift[2] < drift[3] < 0.1


DATES = pd.date_range("2021-01-01", "2021-12-31")
MONTH = DATES.month.to_numpy() - 1


def measured_year():
    """18 MJ/m², or 5 kWh/m², on every day."""
    return totals.measured(pd.DataFrame({"ghi_mj_m2": np.full(365, 18.0), "ghi_origin": "measured"}), "ghi")


def with_lasting_error(days, name, sd_mj_m2):
    return uncertainty.with_component(days, name, uncertainty.normal_spread(0 * sd_mj_m2, sd_mj_m2))


def summed_up(days, given=None):
    """The tables of days and months, and the year's row."""
    by_month = months.monthly_means(days, MONTH, np.ones(12, bool), given)
    monthly = totals.as_columns(by_month, by_month).assign(year=2021, month=range(1, 13))
    yearly = months.yearly(np.arange(12) + 51 * 12, by_month, by_month, np.zeros(12))
    return totals.as_columns(days, days), monthly, yearly.iloc[0]


def test_a_measured_day_with_an_error_keeps_its_value_and_widens_all_that_rests_on_it():
    *_, plain_year = summed_up(measured_year())
    assert np.isnan(plain_year["ghi_high_kwh_m2"])

    doubted = with_lasting_error(measured_year(), "doubt", np.where(DATES == "2021-06-10", 3.6, np.nan))
    daily, monthly, year = summed_up(doubted)
    assert (daily["ghi_mj_m2"] == 18).all()
    assert year["ghi_kwh_m2"] == pytest.approx(1825)
    assert not (daily["ghi_is_estimated"].any() or monthly["ghi_is_estimated"].any() or year["ghi_is_estimated"])
    assert daily["ghi_high_mj_m2"].dropna().to_dict() == pytest.approx({160: 18 + 1.645 * 3.6})
    assert monthly["ghi_low_mj_m2"][4:6].tolist() == pytest.approx([18, 18 - 1.645 * 3.6 / 30])
    assert (year["doubt_lasting_sd"], year["ghi_high_kwh_m2"]) == pytest.approx((1, 1825 + 1.645))


def test_a_monthly_total_moves_only_the_days_that_are_marked_as_estimated():
    days = with_lasting_error(measured_year(), "instrument", np.full(365, 0.36))
    totals.put(days, DATES == "2021-06-10", np.array([18.0]), "fao56", np.ones((5, 1)))
    sun = pd.DataFrame({"day": as_days(DATES), "extra_mj_m2": 40.0})
    months.steer_days(days, sun, MONTH, np.where(np.arange(12) == 5, 18.1, np.nan), Place(Site(45, 8), 0, (3,) * 12))
    assert days["mj_m2"].to_numpy() == pytest.approx(np.where(DATES == "2021-06-10", 18 + 30 * 0.1, 18))


def test_components_keep_their_names_and_add_in_quadrature():
    days = with_lasting_error(measured_year(), "instrument", np.full(365, 3 * 3.6 / 365))
    days = with_lasting_error(days, "doubt", np.where(MONTH == 5, 4 * 3.6 / 30, np.nan))
    _, _, year = summed_up(days)
    assert year[["instrument_lasting_sd", "doubt_lasting_sd"]].tolist() == pytest.approx([3, 4])
    assert year["ghi_low_kwh_m2"] == pytest.approx(1825 - 1.645 * 5)


def test_a_monthly_sources_error_stands_for_that_of_its_days():
    days = with_lasting_error(measured_year(), "doubt", np.where(MONTH == 5, 1.0, np.nan))
    june = with_lasting_error(measured_year()[5:6], "reference", np.array([3.6 / 30]))
    _, _, year = summed_up(days, june.reindex(range(12)))
    assert not year["doubt_lasting_sd"] > 0
    assert year["reference_lasting_sd"] == pytest.approx(1)
