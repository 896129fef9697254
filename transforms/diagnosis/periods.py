"""From days that show a fault to the periods that it lasted, and the statistics that the rules share."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliograph.transforms.arrays import Array, Ints, Mask
from heliograph.transforms.quality.flags import FaultyPeriod

# For how many days without evidence either way a fault is taken to go on.
_LONGEST_DOUBT_DAYS = 14
# Beyond so many standard deviations, a cost grows only slowly.
_FREAK_DEVIATION = 2
_GAINS = np.exp(np.linspace(-1.5, 1.5, 61))
# What a change of gain costs, in χ², and how little levels are taken to scatter at the best.
_CHANGE_COST, _LEAST_SCATTER = 20.0, 0.025


class Episode(NamedTuple):
    """Days that show a symptom, before a rule names its cause and makes a spell of them."""

    rows: Ints
    """The days that show the symptom, as positions."""
    first: int
    last: int
    since: int
    until: int
    """With the days on either side that cannot clear themselves."""

    @property
    def span(self) -> slice:
        """All days from the first to the last, as positions."""
        return slice(self.rows[0], self.rows[-1] + 1)

    def faulty_periods(self, *channels: str) -> tuple[FaultyPeriod, ...]:
        return tuple(FaultyPeriod(channel, self.since, self.until) for channel in channels)


def episodes(
    day: Ints,
    bad: Mask,
    sound: Mask,
    sound_days_between: int = 0,
    longest_doubt: int = _LONGEST_DOUBT_DAYS,
    recorded: Mask | None = None,
) -> Iterator[Episode]:
    """Yield the runs of `bad` days. Days that are not `sound` either, cloudy ones mostly, join the run beside them.

    With `recorded`, only those days count as time passing: a wrong setting outlasts a gap.
    """
    sound = sound & ~bad
    rows, cleared = np.flatnonzero(bad), np.cumsum(sound)
    bounds = np.concatenate([day[:1] - 1, day[sound], day[-1:] + 1])
    elapsed = day if recorded is None else np.cumsum(recorded)
    is_new = (np.diff(cleared[rows]) > sound_days_between) | (np.diff(elapsed[rows]) > 2 * longest_doubt + 1)
    for run in np.split(rows, np.flatnonzero(is_new) + 1) if rows.size else ():
        first, last = int(day[run[0]]), int(day[run[-1]])
        since = max(first - longest_doubt, bounds[cleared[run[0]]] + 1)
        until = min(last + longest_doubt, bounds[cleared[run[-1]] + 1] - 1)
        yield Episode(run, first, last, int(since), int(until))


def joined_to(core: Mask, weak: Mask, sound: Mask) -> Mask:
    """Return the `core` days, and the `weak` ones that no `sound` day parts from them."""
    stretch = np.cumsum(sound & ~core & ~weak)
    return np.asarray(core | (weak & np.isin(stretch, stretch[core])))


def runs(days: Ints, join_days: int) -> list[Ints]:
    """Return the positions in `days`, split wherever two days lie more than `join_days` apart."""
    return np.split(np.arange(len(days)), np.flatnonzero(np.diff(days) > join_days) + 1) if len(days) else []


def cheapest_path(costs: Array, changes: Array, openings: Array) -> tuple[Ints, float]:
    """Return the state of each day that makes the whole cheapest, and that cost (Viterbi).

    `costs` is by day and state, `changes` by the state left and the state entered, `openings` by the first state.
    """
    total, came_from = openings + costs[0], np.zeros(costs.shape, np.int64)
    for row in range(1, len(costs)):
        arriving = total[:, None] + changes
        came_from[row] = arriving.argmin(axis=0)
        total = arriving.min(axis=0) + costs[row]
    path = np.full(len(costs), total.argmin())
    for row in range(len(costs) - 1, 0, -1):
        path[row - 1] = came_from[row, path[row]]
    return path, float(total.min())


def steady_gains(levels: Array) -> Array:
    """Return the gain behind each of these positive levels, in steps of 5 %, with as few changes as will fit them."""
    costs = robust_cost(np.log(levels[:, None] / _GAINS) / np.fmax(scatter_of(levels), _LEAST_SCATTER))
    path, _ = cheapest_path(costs, _CHANGE_COST * (1 - np.eye(len(_GAINS))), np.zeros(len(_GAINS)))
    return np.asarray(_GAINS[path])


def scatter_of(levels: Array) -> float:
    """Return the standard deviation of positive levels, as a share, from one to the next. A step hardly adds to it."""
    return median(np.abs(np.diff(np.log(levels)))) / 0.954  # 0.954 σ is the median of such differences


def robust_cost(deviations: Array) -> Array:
    """Return the square of a small deviation, far less for a large one, and 0 for NaN.

    Deviations are in standard deviations. The loss is Cauchy's, so that a freak day cannot outvote a week.
    """
    loss = _FREAK_DEVIATION**2 * np.log1p((deviations / _FREAK_DEVIATION) ** 2)
    return np.asarray(np.fmax(loss, 0).clip(max=np.finfo(float).max))


def running_median(values: Array, window: int) -> Array:
    """Return the centred median over `window` known values, and NaN on the days without one."""
    is_known, medians = ~np.isnan(values), np.full(len(values), np.nan)
    if np.count_nonzero(is_known) > window // 2:
        medians[is_known] = pd.Series(values[is_known]).rolling(window, window // 2 + 1, center=True).median()
    return medians


def correlation(one: Array, other: Array) -> float:
    """Return Pearson's r over the days that have both; 0 if either does not vary."""
    both = np.isfinite(one + other)
    one, other = one[both], other[both]
    if len(one) < 3 or (one == one[0]).all() or (other == other[0]).all():
        return 0.0
    one, other = one - one.mean(), other - other.mean()
    return min(max(float(one @ other / np.sqrt((one @ one) * (other @ other))), -1.0), 1.0)


def median(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if known.size else np.nan


def best_share(shares: Array) -> float:
    """Return what the best days reach, a few freaks aside: the 95th percentile."""
    known = shares[np.isfinite(shares)]
    return float(np.quantile(known, 0.95, method="lower" if known.size > 10 else "higher")) if known.size else np.nan


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def date_text(day: int) -> str:
    return str(np.datetime64(int(day), "D"))
