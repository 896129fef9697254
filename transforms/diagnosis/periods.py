"""From days that show a fault to the periods that it lasted."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliograph.schemas.channels import CHANNELS
from heliograph.transforms import sun
from heliograph.transforms.arrays import Array, Ints, Mask, as_days, ratio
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


@dataclass(frozen=True)
class Days:
    """The symptoms, by day. A column that no source gives is NaN."""

    day: Ints
    table: pd.DataFrame
    sky: sun.DaySun
    hidden: dict[str, Mask]

    @classmethod
    def of(cls, sums: pd.DataFrame, site: sun.Site) -> "Days":
        day = as_days(sums["date"])
        return cls(day, sums, sun.over_days(day, site), {channel: np.zeros(len(day), bool) for channel in CHANNELS})

    def get(self, column: str, *resting_on: str) -> Array:
        """NaN on days when one of the channels that it rests on is set aside."""
        values = self.table[column].to_numpy(float) if column in self.table else np.full(len(self.day), np.nan)
        return np.where(np.any([self.hidden[channel] for channel in resting_on], axis=0), np.nan, values)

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
            hidden[period.channel] = hidden[period.channel] | period.covers(self.day)
        return Days(self.day, self.table, self.sky, hidden)


class Spell(NamedTuple):
    rows: Ints
    """The days that show the fault, as positions."""
    first: int
    last: int
    since: int
    until: int
    """With the days on either side that cannot clear themselves."""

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
    rows, cleared, sound_days = np.flatnonzero(bad), np.cumsum(sound), day[sound]
    elapsed = day if recorded is None else np.cumsum(recorded)
    is_new = (np.diff(cleared[rows]) > sound_days_between) | (np.diff(elapsed[rows]) > 2 * longest_doubt + 1)
    for run in np.split(rows, np.flatnonzero(is_new) + 1) if rows.size else ():
        first, last = int(day[run[0]]), int(day[run[-1]])
        since = max(first - longest_doubt, sound_days[sound_days < first].max(initial=day[0] - 1) + 1)
        until = min(last + longest_doubt, sound_days[sound_days > last].min(initial=day[-1] + 1) - 1)
        yield Spell(run, first, last, int(since), int(until))


def runs(days: Ints, join_days: int) -> list[Ints]:
    """Positions in `days`, grouped."""
    return np.split(np.arange(len(days)), np.flatnonzero(np.diff(days) > join_days) + 1) if len(days) else []


def median(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if known.size else np.nan


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def date_text(day: int) -> str:
    return str(np.datetime64(int(day), "D"))
