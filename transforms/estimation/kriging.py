"""The best linear guess at a gap in a series, from the values on both sides of it (simple kriging)."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from heliograph.transforms.arrays import Array, Ints, Mask

_NEIGHBOURS_EACH_SIDE = 5
_PLACES_AT_ONCE = 20_000


def across_gaps(
    anomaly: Array, wanted: Ints, correlation: Callable[[Array], Array], noise: Array | float = 0.0
) -> tuple[Array, Array]:
    """Return the anomaly at the `wanted` places, and the share of its variance that is left unexplained.

    The series is evenly spaced, with NaN in its gaps. `correlation` is by distance; `noise` is a known value's own
    share of variance.
    """
    known = np.flatnonzero(~np.isnan(anomaly))
    guess, unexplained = np.zeros(len(wanted)), np.ones(len(wanted))
    offsets = np.arange(-_NEIGHBOURS_EACH_SIDE, _NEIGHBOURS_EACH_SIDE)
    for first in range(0, len(wanted) if len(known) else 0, _PLACES_AT_ONCE):
        part = slice(first, first + _PLACES_AT_ONCE)
        rank = np.searchsorted(known, wanted[part])[:, None] + offsets
        exists = (rank >= 0) & (rank < len(known))
        place = known[rank.clip(0, len(known) - 1)]
        to_wanted = correlation(np.abs(place - wanted[part, None])) * exists
        among = correlation(np.abs(place[:, :, None] - place[:, None, :])) * exists[:, :, None] * exists[:, None, :]
        diagonal = np.arange(len(offsets))
        among[:, diagonal, diagonal] = 1 + np.broadcast_to(noise, anomaly.shape)[place]
        weights = np.linalg.solve(among, to_wanted[:, :, None])[:, :, 0]
        guess[part] = (weights * anomaly[place]).sum(axis=1)
        unexplained[part] = 1 - (weights * to_wanted).sum(axis=1)
    return guess, unexplained


def gap_lengths(is_gap: Mask) -> tuple[Array, Array]:
    """Return for each missing value its gap's length, and its distance from the gap's nearer end, from 1."""
    run = pd.Series(is_gap).groupby(np.cumsum(~is_gap))
    length, place = run.transform("sum").to_numpy(float), run.cumsum().to_numpy(float)
    return length * is_gap, np.minimum(place, length + 1 - place) * is_gap
