"""Least squares with intervals that allow for correlated neighbours."""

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


def with_intervals(fit: Callable[[Ints], Array], count: int) -> Estimate:
    """95 % intervals by the block jackknife. `fit` takes the rows to use, of `count` in time order.

    Weather lasts days and a sensor's drift years, so rows are not independent; long stretches nearly are.
    """
    rows = np.arange(count)
    blocks = np.array_split(rows, int(np.clip(count // 30, 5, 20)))
    value = fit(rows)
    others = np.array([fit(np.delete(rows, block)) for block in blocks])
    error = np.sqrt((len(blocks) - 1) * others.var(axis=0))
    half_width = special.stdtrit(len(blocks) - 1, 0.975) * error
    return Estimate(value, value - half_width, value + half_width)
