"""Array types and small array helpers."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from heliograph.schemas.sections import Period

Array = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

SECOND_US = 1_000_000
HOUR_US = 3600 * SECOND_US
DAY_US = 24 * HOUR_US


def ratio(top: ArrayLike, bottom: ArrayLike, where: ArrayLike = True) -> Array:
    """top / bottom, and NaN where the bottom is not positive or `where` is false."""
    top, bottom = np.broadcast_arrays(np.asarray(top, float), np.asarray(bottom, float))
    result = np.full(top.shape, np.nan)
    np.divide(top, bottom, out=result, where=(bottom > 0) & np.asarray(where, bool))
    return result


def as_dates(days: ArrayLike) -> NDArray[np.datetime64]:
    """Days since 1970 as dates, in the resolution that the tables use."""
    return np.asarray(days, np.int64).astype("datetime64[D]").astype("datetime64[s]")


def as_days(dates: ArrayLike) -> Ints:
    return np.asarray(dates).astype("datetime64[D]").astype(np.int64)


def months_of(days: ArrayLike) -> Ints:
    """Days since 1970 as months since January 1970."""
    return np.asarray(days, np.int64).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def month_lengths(months: Ints) -> Ints:
    first = months.astype("datetime64[M]")
    return as_days(first + 1) - as_days(first)


def grouped(values: Ints) -> tuple[Ints, Ints]:
    """As `np.unique` with the inverse, but quick when equal values stand together, as they do in time order."""
    is_first = np.ones(len(values), bool)
    is_first[1:] = values[1:] != values[:-1]
    firsts = np.flatnonzero(is_first)
    distinct, place = np.unique(values[firsts], return_inverse=True)
    return distinct, np.repeat(place, np.diff(firsts, append=len(values)))


def sums_by(group: Ints, amounts: ArrayLike, count: int) -> Array:
    """As `np.bincount`, but several times quicker when equal groups stand together."""
    firsts = np.flatnonzero(np.append(len(group) > 0, group[1:] != group[:-1]))
    return np.bincount(group[firsts], np.add.reduceat(amounts, firsts, dtype=float), count).astype(float)


def period_us(period: Period) -> tuple[int, int]:
    """From its first instant up to, not including, its last."""
    first, end = (int(np.datetime64(bound, "us").astype(np.int64)) for bound in period.bounds)
    return first, end
