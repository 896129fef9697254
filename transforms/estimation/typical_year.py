"""A typical year: twelve real months, each distributed most like all years' (Sandia's method, ISO 15927-4)."""

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, milp

from heliograph.transforms.arrays import Array, month_lengths
from heliograph.transforms.estimation.years import best_basis, years_that_count

# Global radiation decides half. A quantity that some candidate lacks is left out for that calendar month.
_WEIGHTS = {"ghi_mj_m2": 2.0, "dni_mj_m2": 1.0, "air_temperature_c": 1.0}
_LEAST_DAYS = 20
_MOST_CLIMATOLOGY_IN_A_MONTH = 0.5
# The statistic runs from about 0.03 to 0.3. A month that is half filled is as bad as a very untypical one, and one in
# doubt counts as filled.
_COST_OF_FILLING = 0.5
# A simulator cannot cross a hole in the temperature, so a month without one is worth some likeness.
_COST_OF_LACKING_WEATHER = 0.1
# How far the year's sum may lie from the mean, and the cost of the share beyond: global outweighs all else.
_TOLERANCES = {"ghi_mj_m2": (0.002, 1000.0), "dni_mj_m2": (0.01, 10.0)}
_COMMON_YEAR_DAYS = month_lengths(np.arange(12))


def candidates(months: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of `with_shares` in the years that `long_term` uses.

    Without a whole year, any month serves that is not mostly climatology.
    """
    years = years_that_count(months)
    if len(used := years[best_basis(years)]):
        return months[months["year"].isin(used)]
    return months[months["ghi_mj_m2"].notna() & (months["climatology_share"] <= _MOST_CLIMATOLOGY_IN_A_MONTH)]


def mean_year_kwh_m2(months: pd.DataFrame) -> float:
    """Return the mean global radiation in a year of 365 days."""
    return float(months.groupby("month")["ghi_mj_m2"].mean() @ _COMMON_YEAR_DAYS / 3.6)


def finkelstein_schafer(sample: Array, population: Array) -> float:
    """Return the mean distance between the two cumulative distributions, at the sample's values."""
    own, overall = (np.searchsorted(np.sort(values), sample, "right") / len(values) for values in (sample, population))
    return float(np.abs(own - overall).mean())


def typical_years(months: pd.DataFrame, days: pd.DataFrame) -> list[int]:
    """Return the year that each calendar month is taken from, January first.

    `months` are the candidates, rows of `estimated_monthly` with every calendar month among them. `days` has a `date`,
    and those of `_WEIGHTS` that are known. The most typical months are chosen that together keep the mean year's sums.
    """
    months = months.reset_index(drop=True)
    cost = _COST_OF_FILLING * (1 - (months["measured_share"] * months["doubt"].isna()).to_numpy(float))
    for month, rivals in months.groupby("month"):
        cost[rivals.index] += _unlikeness(rivals, days[days["date"].dt.month == month])
    chosen = months[_cheapest_that_keep_the_mean(months, cost)]
    return [int(year) for year in chosen.sort_values("month")["year"]]


def _unlikeness(rivals: pd.DataFrame, days: pd.DataFrame) -> Array:
    """Return how untypical each candidate for one calendar month is."""
    years = rivals["year"].to_numpy()
    days = days.reindex(columns=list(_WEIGHTS)).set_axis(days["date"].dt.year)
    days = days[days.index.isin(years)]
    known_days = days.groupby(level=0).count().reindex(years, fill_value=0)
    weights = {name: weight for name, weight in _WEIGHTS.items() if known_days[name].min() >= _LEAST_DAYS}
    if "ghi_mj_m2" not in weights:
        # Monthly means have no distribution: the nearest to the mean is the most typical.
        mean = rivals["ghi_mj_m2"].mean()
        return np.asarray((rivals["ghi_mj_m2"] - mean).abs() / (mean or 1))
    distances = [
        [finkelstein_schafer(values.loc[year].to_numpy(), values.to_numpy()) for year in years]
        for values in (days[name].dropna() for name in weights)
    ]
    lacks_weather = known_days["air_temperature_c"] < known_days["ghi_mj_m2"]
    return np.asarray(np.average(distances, 0, list(weights.values())) + _COST_OF_LACKING_WEATHER * lacks_weather)


def _cheapest_that_keep_the_mean(months: pd.DataFrame, cost: Array) -> Array:
    """Return which candidates are chosen, one for each calendar month.

    An integer programme: a 0 or 1 for each candidate, then for each quantity its excess over the tolerance.
    """
    kept = {name: terms for name, terms in _TOLERANCES.items() if months[name].notna().all() and months[name].any()}
    calendar_month = months["month"].to_numpy(int) - 1
    is_of_month = calendar_month == np.arange(12)[:, None]
    constraints = [LinearConstraint(np.hstack([is_of_month, np.zeros((12, len(kept)))]), 1, 1)]
    for (name, (tolerance, _)), excess in zip(kept.items(), np.eye(len(kept)), strict=True):
        sums = months[name] * _COMMON_YEAR_DAYS[calendar_month]
        share_of_year = sums / sums.groupby(calendar_month).mean().sum()
        constraints.append(LinearConstraint(np.append(share_of_year, -excess), ub=1 + tolerance))
        constraints.append(LinearConstraint(np.append(share_of_year, excess), lb=1 - tolerance))
    is_choice = np.arange(len(months) + len(kept)) < len(months)
    solution = milp(
        np.append(cost, [price for _, price in kept.values()]),
        constraints=constraints,
        integrality=is_choice,
        bounds=Bounds(0, np.where(is_choice, 1, np.inf)),
    )
    return np.asarray(solution.x[is_choice] > 0.5)
