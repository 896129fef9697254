"""Array types and small array helpers."""

from collections.abc import Callable
from functools import cached_property, wraps
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from heliograph.schemas.sections import Period

Array = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Function = TypeVar("Function", bound=Callable[..., Any])

SECOND_US = 1_000_000
HOUR_US = 3600 * SECOND_US
DAY_US = 24 * HOUR_US
Z_90 = 1.645
"""A normal error's 90 % interval reaches so many standard deviations to each side."""
_YEAR_DAYS = 365.2422


def shared_index(*values: Any) -> Any:
    """Return the index of the Series among the values, or None without any. Series whose indexes differ are refused."""
    import pandas as pd  # an idle run loads this module, and must not wait for pandas

    indexes = [one.index for one in values if isinstance(one, pd.Series)]
    if not all(index.equals(indexes[0]) for index in indexes[1:]):
        raise ValueError("the Series have different indexes; align them first, like `x, y = x.align(y, join='inner')`")
    return indexes[0] if indexes else None


def keeps_index(function: Function) -> Function:
    """Let a function of arrays take Series, and then return a Series with their index."""

    @wraps(function)
    def with_series(*arguments: Any, **keywords: Any) -> Any:
        values = [*arguments, *keywords.values()]
        if any(getattr(getattr(value, "dtype", None), "kind", None) in ("M", "m") for value in values):
            raise TypeError(f"{function.__name__} takes numbers, not times; for a day of the year, use `day_of_year`")
        index = shared_index(*values)
        if index is None:
            return function(*arguments, **keywords)
        import pandas as pd

        def plain(value: Any) -> Any:
            return value.to_numpy(float, na_value=np.nan) if isinstance(value, pd.Series) else value

        result = function(*map(plain, arguments), **{name: plain(value) for name, value in keywords.items()})
        return pd.Series(result, index, name=function.__name__)

    return cast(Function, with_series)


def ratio(top: ArrayLike, bottom: ArrayLike, where: ArrayLike = True) -> Array:
    """top / bottom, and NaN where the bottom is not positive or `where` is false."""
    top, bottom = np.asarray(top, float), np.asarray(bottom, float)
    result = np.full(np.broadcast(top, bottom).shape, np.nan)
    np.divide(top, bottom, out=result, where=(bottom > 0) & np.asarray(where, bool))
    return result


def filled(values: Array, fill: float = 0.0) -> Array:
    """With `fill` for NaN. Several times as quick as `np.nan_to_num`."""
    return np.where(np.isnan(values), fill, values)


def as_dates(days: ArrayLike) -> NDArray[np.datetime64]:
    """Days since 1970 as dates, in the resolution that the tables use."""
    return np.asarray(days, np.int64).astype("datetime64[D]").astype("datetime64[s]")


def as_days(dates: ArrayLike) -> Ints:
    return np.asarray(dates).astype("datetime64[D]").astype(np.int64)


def year_share(day: Ints | Array) -> Array:
    """From 0 at New Year to 1; `day` counts from 1970."""
    return np.asarray((day + 0.5) / _YEAR_DAYS % 1)


def months_of(days: ArrayLike) -> Ints:
    """Days since 1970 as months since January 1970."""
    return np.asarray(days, np.int64).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def months_in(table: Any) -> Ints:
    """Return the months, since January 1970, of a table with the columns `year` and `month`."""
    return (np.asarray(table["year"], np.int64) - 1970) * 12 + np.asarray(table["month"], np.int64) - 1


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


class Groups:
    """Rows numbered by group, to be summed as by `np.bincount`, but quickly when equal numbers stand together."""

    def __init__(self, of_row: Ints, count: int) -> None:
        self.of_row, self.count = of_row, count
        self._firsts = np.flatnonzero(np.append(len(of_row) > 0, of_row[1:] != of_row[:-1]))
        self._of_run = of_row[self._firsts]

    def sums(self, amounts: ArrayLike) -> Array:
        of_runs = np.add.reduceat(np.asarray(amounts, float), self._firsts)
        return np.bincount(self._of_run, of_runs, self.count).astype(float, copy=False)

    def count_of(self, rows: Mask) -> Array:
        if rows.all():
            return self._sizes.copy()
        return self.sums(rows) if rows.any() else np.zeros(self.count)

    @cached_property
    def _sizes(self) -> Array:
        return np.bincount(self._of_run, np.diff(self._firsts, append=len(self.of_row)), self.count).astype(float)

    def medians(self, values: Array, where: Mask) -> Array:
        """Of the known values in those rows; NaN for a group without any."""
        rows = np.flatnonzero(where & ~np.isnan(values))
        group, values = self.of_row[rows], values[rows]
        ordered = np.append(values[np.lexsort((values, group))], np.nan)
        sizes = np.bincount(group, minlength=self.count)
        firsts = np.cumsum(sizes) - sizes
        return np.where(sizes > 0, (ordered[firsts + (sizes - 1) // 2] + ordered[firsts + sizes // 2]) / 2, np.nan)


def sums_by(group: Ints, amounts: ArrayLike, count: int) -> Array:
    return Groups(group, count).sums(amounts)


def period_us(period: Period) -> tuple[int, int]:
    """From its first instant up to, not including, its last."""
    first, end = (int(np.datetime64(bound, "us").astype(np.int64)) for bound in period.bounds)
    return first, end
