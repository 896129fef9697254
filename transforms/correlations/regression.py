"""Least squares, and intervals that allow for correlated neighbours.

Weather lasts days and a sensor's drift years, so rows are not independent; long stretches nearly are.
All intervals therefore come from the block jackknife: leave out one stretch at a time.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from heliograph.transforms.arrays import Array, Ints


class Estimate(NamedTuple):
    value: Array
    low: Array
    high: Array


def line(x: Array, y: Array) -> Array:
    """Intercept and slope."""
    return np.asarray(np.linalg.lstsq(np.column_stack([np.ones(len(x)), x]), y)[0])


def with_intervals(statistic: Callable[[Ints], Array], count: int, days: int | None = None) -> Estimate:
    """95 % intervals. `statistic` takes the rows to use, of `count` in time order that span so many `days`."""
    rows = np.arange(count)
    blocks = np.array_split(rows, min(int(np.clip((days or count) // 30, 5, 20)), count))
    value = statistic(rows)
    others = np.array([statistic(np.delete(rows, block)) for block in blocks])
    error = np.sqrt((len(blocks) - 1) * others.var(axis=0))
    half_width = special.stdtrit(len(blocks) - 1, 0.975) * error
    return Estimate(value, value - half_width, value + half_width)
