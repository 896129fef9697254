"""How values err: from day to day, through a month, and through a year or a sensor's life.

An error has named components, one for each independent cause: `filling`, `instrument` and `doubt`. Each component has
all three kinds of error. Only the first averages out in a month, and only the first two in a year.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from heliograph.schemas.source_keys import NOMINAL_YEAR
from heliograph.transforms.arrays import Z_90, Array, Ints, months_of

SPREAD = ["below", "above", "own_sd", "month_sd", "lasting_sd"]
"""The rows of a component's spread, in the value's unit: the distance to each end of the 90 % interval, and the
standard deviations of the three kinds of error. All are NaN for a value to which the component does not apply."""


def spread_columns(component: str) -> list[str]:
    """Return the names under which an estimate holds that component's spread."""
    return [f"{component}_{row}" for row in SPREAD]


FILLING = spread_columns("filling")

_LEAST_RESIDUALS, _RESIDUALS_PER_CLASS, _MOST_CLASSES = 40, 100, 6
_TELLING_MONTH = 0.25
# The usual errors count for so many months and years of a station's own.
_USUAL_MONTHS, _USUAL_YEARS = 3, 2
# Sensors age and are replaced, and the air changes. At the long test stations the error of a year's sum grows like a
# random walk with its distance from the fitted years, and levels off.
_DRIFT_PER_ROOT_YEAR, _MOST_DRIFT = 0.012, 0.06
# Long-term means do not say when they were measured.
_UNDATED_YEARS_APART = 10
# As a share, a dark month errs more than a bright one: a month's error grows with this power of its radiation.
_MONTH_POWER, _MIDDLING_DAY_MJ_M2 = 0.65, 12
# How alike two days of a month err, scaled so that a whole month has just its own error. Within one day, that is known.
_DAY_TO_DAY = np.exp(-np.abs(np.arange(31) - np.arange(31)[:, None]) / 8) - np.eye(31)
_DAY_TO_DAY /= _DAY_TO_DAY.mean()


def _month_scale(estimate: Array) -> Array:
    return np.asarray(_MIDDLING_DAY_MJ_M2 * (estimate.clip(0) / _MIDDLING_DAY_MJ_M2) ** _MONTH_POWER)


class Errors(NamedTuple):
    bands: Array
    """The 5 % and 95 % points of measured minus estimated, over H0, for each class of sky."""
    kt_edges: Array = np.array([])
    """The clearness at which one class gives way to the next."""
    month_sd: Array | float = 0.0
    """As a share of the estimate on a middling day."""
    lasting_sd: Array | float = 0.0
    """As a share of the estimate."""

    def band(self, kt: Array) -> Array:
        return np.asarray(self.bands[np.searchsorted(self.kt_edges, kt)])

    def spread(self, kt: Array, estimate: Array, extra: Array, unseen_sd: Array | float = 0.0) -> Array:
        """Return a row for each of `SPREAD`.

        `unseen_sd` is a lasting error, as a share, that the residuals could not show.
        """
        low, high = self.band(kt).T * extra
        unseen = unseen_sd * estimate
        below, above = np.hypot(low.clip(max=0), Z_90 * unseen), np.hypot(high.clip(min=0), Z_90 * unseen)
        own_sd, month_sd = (high - low) / (2 * Z_90), self.month_sd * _month_scale(estimate)
        return np.array([below, above, own_sd, month_sd, np.hypot(self.lasting_sd * estimate, unseen)])


class Residuals(NamedTuple):
    """Held-out estimates and what was measured, in MJ/m², in time order."""

    day: Ints
    kt: Array
    estimate: Array
    measured: Array
    extra: Array


def errors_of(residuals: Residuals, usual: Errors, unknown: Errors) -> Errors:
    """Return the errors that held-out residuals show.

    `usual` steadies the persistent errors of a short record. With too few residuals, `unknown` stands.
    """
    is_known = np.isfinite(residuals.estimate + residuals.measured) & (residuals.extra > 0)
    day, kt, estimate, measured, extra = Residuals._make(values[is_known] for values in residuals)
    if len(day) < _LEAST_RESIDUALS or not estimate.any():
        return unknown
    error = measured - estimate
    count = int(np.clip(len(day) // _RESIDUALS_PER_CLASS, 1, _MOST_CLASSES))
    classes = np.array_split(np.argsort(kt, kind="stable"), count)
    daily = Errors(
        np.array([np.quantile((error / extra)[rows], [0.05, 0.95], method="weibull") for rows in classes]),
        np.array([kt[rows[-1]] for rows in classes[:-1]]),
    )
    _, _, own_sd, _, _ = daily.spread(kt, estimate, extra)
    numbers, month = np.unique(months_of(day), return_inverse=True)
    is_lit = np.bincount(month, estimate) > 0
    errors, estimates, scales, own_variances = (
        np.bincount(month, values)[is_lit] for values in (error, estimate, _month_scale(estimate), own_sd**2)
    )
    _, year = np.unique(numbers[is_lit] // 12, return_inverse=True)
    year_errors, year_estimates = np.bincount(year, errors), np.bincount(year, estimates)

    # A month's error is its own, its month's and its year's; a year's has less of the first two. Solve for both.
    in_months = (np.sum(errors**2) - own_variances.sum()) / np.sum(estimates**2)
    in_years = (np.sum(year_errors**2) - own_variances.sum()) / np.sum(year_estimates**2)
    month_share = np.sum(estimates**2) / np.sum(year_estimates**2)
    lasting = max((in_years - month_share * in_months) / max(1 - month_share, 0.5), 0)
    lasting = _steadied(lasting, len(errors) / 12, usual.lasting_sd, _USUAL_YEARS)
    left = errors**2 - own_variances - (lasting * estimates) ** 2
    # Winter counts as much as summer, but a few days or a polar night would only add noise.
    is_telling = scales >= _TELLING_MONTH * np.median(scales)
    monthly = _steadied(max((left / scales**2)[is_telling].mean(), 0), len(errors), usual.month_sd, _USUAL_MONTHS)
    return daily._replace(month_sd=monthly, lasting_sd=lasting)


def _steadied(variance: float, count: float, usual_sd: Array | float, usual_count: float) -> float:
    return float(np.sqrt((count * variance + usual_count * usual_sd**2) / (count + usual_count)))


def drift_sd(day: Ints, fitted_days: Ints) -> Array:
    """Return the lasting error, as a share, of using a fit so far from its own days, which are in time order."""
    after = np.searchsorted(fitted_days, day).clip(max=len(fitted_days) - 1)
    apart = np.minimum(np.abs(fitted_days[after] - day), np.abs(fitted_days[(after - 1).clip(0)] - day))
    is_undated = months_of(np.minimum(day, fitted_days[0])) // 12 + 1970 == NOMINAL_YEAR
    years = np.minimum(apart / 365.25, np.where(is_undated, _UNDATED_YEARS_APART, np.inf))
    return np.asarray(np.minimum(_DRIFT_PER_ROOT_YEAR * np.sqrt(years), _MOST_DRIFT))


def normal_spread(own_sd: Array, lasting_sd: Array) -> Array:
    """Return the spread of a normal error, of which a part is each value's own and a part lasts."""
    half_width = Z_90 * np.hypot(own_sd, lasting_sd)
    return np.array([half_width, half_width, own_sd, 0 * own_sd, lasting_sd])


def one_sided_spread(shift: Array) -> Array:
    """Return the spread of a lasting error that is either nothing or, added to the value, this shift."""
    return np.array([(-shift).clip(0), shift.clip(0), 0 * shift, 0 * shift, np.abs(shift) / Z_90])


def _shared_variance(sd: Array, group: Ints) -> Array:
    """Return the variance that each group's sum gets from the error that lasts through a month.

    Days in a row share more of it than scattered ones do. A year's months share none.
    """
    place = np.arange(len(group)) - np.searchsorted(group, group)
    if place.max() < 12:
        return np.bincount(group, sd**2).astype(float)
    by_place = np.zeros((group[-1] + 1, len(_DAY_TO_DAY)))
    by_place[group, place] = sd
    return np.asarray((by_place @ _DAY_TO_DAY * by_place).sum(axis=1))


def summed(spread: Array, group: Ints, weights: Array) -> Array:
    """Return the spread of weighted sums, of days within a month or of months within a year.

    The error that a month's days share becomes part of that month's own. NaN where no part has a spread.
    """
    weighted = np.nan_to_num(spread) * weights
    _, _, own, month, lasting = weighted
    if not np.nan_to_num(own + month).any() and not np.isnan(spread).all():
        # Nothing of it averages out, so its two ends add up as they are.
        return np.array([np.bincount(group, row) for row in weighted], float)
    own_sd = np.sqrt(np.bincount(group, own**2) + _shared_variance(month, group))
    lasting_sd = np.bincount(group, lasting).astype(float)
    applies = np.bincount(group, ~np.isnan(spread[0])) > 0
    return np.where(applies, normal_spread(own_sd, lasting_sd), np.nan)


def components(estimate: pd.DataFrame) -> dict[str, Array]:
    """Return the spread of each component of an estimate's error, by name."""
    names = [column.removesuffix("_below") for column in estimate if column.endswith("_below")]
    return {name: np.array([estimate[column].to_numpy(float) for column in spread_columns(name)]) for name in names}


def with_component(estimate: pd.DataFrame, name: str, spread: Array) -> pd.DataFrame:
    """Return the estimate with that component in its error. No value changes, and none becomes an estimated one."""
    own = pd.DataFrame(spread.T, estimate.index, spread_columns(name))
    return pd.concat([estimate.drop(columns=own.columns) if own.columns[0] in estimate else estimate, own], axis=1)


def below_and_above(estimate: pd.DataFrame) -> Array:
    """Return each value's distance to the two ends of its 90 % interval, all components together; NaN without any."""
    distances = np.array([spread[:2] for spread in components(estimate).values()])
    return np.where(np.isnan(distances).all(axis=0), np.nan, np.hypot.reduce(np.nan_to_num(distances)))
