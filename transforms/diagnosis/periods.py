"""From days that show a fault to the periods that it lasted."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliograph.schemas.channels import CHANNELS
from heliograph.transforms import sun
from heliograph.transforms.arrays import Array, Ints, Mask, as_dates, as_days, ratio
from heliograph.transforms.frames import Columns
from heliograph.transforms.quality.verdicts import FaultyPeriod

# For how many days without evidence either way a fault is taken to go on.
_LONGEST_DOUBT_DAYS = 14


class Finding(NamedTuple):
    kind: str
    channel: str
    first: int
    last: int
    """Days since 1970."""
    size: float
    size_unit: str
    message: str
    faulty_periods: tuple[FaultyPeriod, ...] = ()
    cause: str = ""
    """Spells of one kind and channel are told as one finding, unless this tells them apart."""


@dataclass(frozen=True)
class Days:
    """The symptoms, by day. A column that no source gives is NaN."""

    day: Ints
    table: Columns
    site: sun.Site
    sky: sun.DaySun
    hidden: dict[str, Mask]

    @classmethod
    def of(cls, sums: Columns, site: sun.Site) -> "Days":
        day = as_days(sums["date"])
        none_hidden = {channel: np.zeros(len(day), bool) for channel in CHANNELS}
        return cls(day, sums, site, sun.over_days(day, site), none_hidden)

    def get(self, column: str, *resting_on: str) -> Array:
        """NaN on days when one of the channels that it rests on is set aside."""
        values = self.table[column].astype(float) if column in self.table else np.full(len(self.day), np.nan)
        for channel in resting_on:
            values[self.hidden[channel]] = np.nan
        return values

    def share(self, channel: str) -> Array:
        """The day's sum as read, over the extraterrestrial radiation or the day length."""
        ceiling = {
            "sunshine": self.sky.day_length_h,
            "dni": self.sky.normal_w_m2 * self.sky.day_length_h * 0.0036,
        }.get(channel, self.sky.extra_mj_m2)
        return ratio(self.get(f"{channel}_raw", channel), ceiling, self.sky.extra_mj_m2 > 2)

    def without(self, faulty_periods: Iterable[FaultyPeriod]) -> "Days":
        hidden = dict(self.hidden)
        for period in faulty_periods:
            if period.channel in hidden:
                hidden[period.channel] = hidden[period.channel] | period.covers(self.day)
        return replace(self, hidden=hidden)

    def after(self, found: Iterable[Finding]) -> "Days":
        """Without what these findings set aside."""
        return self.without(period for finding in found for period in finding.faulty_periods)

    def median_around(self, values: Array, reach_days: int, least: int) -> Array:
        """Of the values within `reach_days` of each day; NaN where there are fewer than `least`."""
        if np.count_nonzero(~np.isnan(values)) < max(least, 1):
            return np.full(len(values), np.nan)
        by_date = pd.Series(values, as_dates(self.day))
        return np.asarray(by_date.rolling(f"{2 * reach_days + 1}D", least, center=True).median(), float)

    def count_around(self, is_counted: Mask, reach_days: int) -> Ints:
        """How many of those days lie within `reach_days` of each day."""
        day = self.day[is_counted]
        return np.searchsorted(day, self.day + reach_days, "right") - np.searchsorted(day, self.day - reach_days)


class Spell(NamedTuple):
    rows: Ints
    """The days that show the fault, as positions."""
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

    @property
    def set_aside_text(self) -> str:
        if (self.since, self.until) == (self.first, self.last):
            return "set aside"
        return f"set aside from {date_text(self.since)} to {date_text(self.until)}"


def spells(
    day: Ints,
    bad: Mask,
    sound: Mask,
    sound_days_between: int = 0,
    longest_doubt: int = _LONGEST_DOUBT_DAYS,
    recorded: Mask | None = None,
) -> Iterator[Spell]:
    """Days that are neither `bad` nor `sound`, cloudy ones mostly, join the fault beside them.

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
        yield Spell(run, first, last, int(since), int(until))


def runs(days: Ints, join_days: int) -> list[Ints]:
    """Positions in `days`, grouped."""
    return np.split(np.arange(len(days)), np.flatnonzero(np.diff(days) > join_days) + 1) if len(days) else []


def cheapest_path(costs: Array, changes: Array, openings: Array) -> tuple[Ints, float]:
    """The state of each day that makes the whole cheapest, and that cost (Viterbi).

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


def running_median(values: Array, window: int) -> Array:
    """Over the known values alone, and NaN on the other days."""
    is_known, medians = ~np.isnan(values), np.full(len(values), np.nan)
    if np.count_nonzero(is_known) > window // 2:
        medians[is_known] = pd.Series(values[is_known]).rolling(window, window // 2 + 1, center=True).median()
    return medians


def correlation(one: Array, other: Array) -> float:
    """Over the days that have both; 0 if either does not vary."""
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
    """What the best days reach, a few freaks aside."""
    known = shares[np.isfinite(shares)]
    return float(np.quantile(known, 0.95, method="lower" if known.size > 10 else "higher")) if known.size else np.nan


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def date_text(day: int) -> str:
    return str(np.datetime64(int(day), "D"))
