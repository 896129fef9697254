"""Least squares, and intervals that allow for correlated neighbours.

Weather lasts days and a sensor's drift years, so rows are not independent; long stretches nearly are.
All intervals therefore come from the block jackknife: leave out one stretch at a time.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from heliograph.transforms.arrays import Array

_BLOCK_DAYS, _LEAST_BLOCKS, _MOST_BLOCKS = 30, 5, 20


class Estimate(NamedTuple):
    value: Array
    low: Array
    high: Array


def line(x: Array, y: Array) -> Array:
    """Return the intercept and slope of the least-squares line."""
    return np.asarray(np.linalg.lstsq(np.column_stack([np.ones(len(x)), x]), y)[0])


def with_intervals(statistic: Callable[[Array], Array], amounts: Array, days: int | None = None) -> Estimate:
    """Return a statistic of the sums of `amounts`, with 95 % intervals. The rows are in time order, on so many `days`.

    `statistic` gets several sums at once, along a first axis: over all the rows, and without each stretch.
    """
    count = len(amounts)
    blocks = min(int(np.clip((days or count) // _BLOCK_DAYS, _LEAST_BLOCKS, _MOST_BLOCKS)), count)
    firsts = np.arange(blocks) * (count // blocks) + np.minimum(np.arange(blocks), count % blocks)
    sums = np.add.reduceat(amounts, firsts, dtype=float)
    value, *others = statistic(np.tensordot(np.vstack([np.ones(blocks), 1 - np.eye(blocks)]), sums, 1))
    error = np.sqrt((blocks - 1) * np.var(others, axis=0))
    half_width = special.stdtrit(blocks - 1, 0.975) * error
    return Estimate(value, value - half_width, value + half_width)


def least_squares(columns: Array, targets: Array, days: int | None = None) -> Estimate:
    """Return the coefficient of each column, with intervals."""

    def solved(sums: Array) -> Array:
        return np.asarray(np.linalg.pinv(sums[..., :-1], hermitian=True) @ sums[..., -1:])[..., 0]

    return with_intervals(solved, columns[:, :, None] * np.column_stack([columns, targets])[:, None, :], days)
