"""Which tests ran and failed on each row, and the periods that a user or a fault sets aside."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.checks import BIT, mask_setting_aside
from heliograph.schemas.project import Exclusion
from heliograph.schemas.series import series_in
from heliograph.transforms.arrays import DAY_US, Array, Ints, Mask, period_us
from heliograph.transforms.frames import Columns

DISPUTED = "disputed"
"""In place of a channel: the components disagree and none is known to be wrong. All stand; none is rebuilt."""
BESIDE_RADIATION = "weather and planes"
"""In place of a channel: what else the logger records."""
OFFSET_OF = "offset of {}".format
"""In place of a channel: its zero is off. Nothing is set aside, but the tests see its values less the offset."""


class FaultyPeriod(NamedTuple):
    """A channel's days that a fault has spoilt, counted from 1970."""

    channel: str
    first: int
    last: int
    is_from_outside: bool = False
    """Other stations show it. Diagnosis, and those stations, still see these days: else there would be a circle."""
    offset_w_m2: float = 0.0
    """Only for a channel that is named by `OFFSET_OF`."""

    @property
    def is_of_sensor(self) -> bool:
        """Whether `channel` is the key of one of several sensors, which gives way to the others."""
        return any(series.sensor for series in series_in([self.channel]))

    def covers(self, day: Ints) -> Mask:
        return (day >= self.first) & (day <= self.last)


class Flags:
    """Which tests ran on each row, and which failed."""

    def __init__(self, count: int) -> None:
        self.run = np.zeros(count, np.int64)
        self.failed = np.zeros(count, np.int64)

    def record(self, test: str, applies: Mask, passes: Mask) -> None:
        for flags, rows in ((self.run, applies), (self.failed, applies & ~passes)):
            if rows.all():
                flags |= BIT[test]
            elif rows.any():
                np.bitwise_or(flags, BIT[test], out=flags, where=rows)

    def include(self, rows: Ints, other: "Flags") -> None:
        self.run[rows] |= other.run
        self.failed[rows] |= other.failed

    def fails(self, *tests: str) -> Mask:
        return np.asarray(self.failed & sum(BIT[test] for test in tests) != 0)

    def accepts(self, channel: str) -> Mask:
        return np.asarray(self.failed & mask_setting_aside(channel) == 0)


def is_excluded(channel: str, local_us: Ints, periods: Sequence[Exclusion]) -> Mask:
    excluded = np.zeros(len(local_us), bool)
    for period in periods:
        if period.covers(channel):
            first, last = period_us(period)
            excluded |= (local_us >= first) & (local_us < last)
    return excluded


def is_day_excluded(channel: str, day: Ints, periods: Sequence[Exclusion]) -> Mask:
    """Return which days are excluded at their noon."""
    return is_excluded(channel, day * DAY_US + DAY_US // 2, periods)


def record_exclusions(flags: Flags, values: Mapping[str, Array], local_us: Ints, periods: Sequence[Exclusion]) -> None:
    for channel in CHANNELS:
        if any(period.covers(channel) for period in periods):
            present = ~np.isnan(values[channel])
            flags.record(f"{channel}_excluded", present, ~is_excluded(channel, local_us, periods))


def is_faulty(channel: str, day: Ints, faulty_periods: Sequence[FaultyPeriod]) -> Mask:
    faulty = np.zeros(len(day), bool)
    for period in faulty_periods:
        if period.channel == channel:
            faulty |= period.covers(day)
    return faulty


def less_offsets(
    rows: Columns, day: Ints, faulty_periods: Sequence[FaultyPeriod], per_w_m2: Array | int = 1
) -> Columns:
    """Return the values with the loggers' offsets taken out. `per_w_m2` is what 1 W/m² adds to each."""
    zeroed = dict(rows)
    for series in series_in(rows):
        for period in (one for one in faulty_periods if one.channel == OFFSET_OF(series.quantity)):
            zeroed[series.key] = zeroed[series.key] - period.offset_w_m2 * per_w_m2 * period.covers(day)
    return zeroed


def record_faults(flags: Flags, values: Mapping[str, Array], day: Ints, faulty_periods: Sequence[FaultyPeriod]) -> None:
    faulty = {channel: is_faulty(channel, day, faulty_periods) for channel in CHANNELS}
    # A direct or diffuse that its publisher worked out from the other components falls with them.
    has_faulty_part = faulty["ghi"] | faulty["dni"] | faulty["dhi"]
    for channel in ("dni", "dhi"):
        faulty[channel] |= has_faulty_part & (values.get(f"derived:{channel}", 0) > 0)
    for channel in CHANNELS:
        flags.record(f"{channel}_fault", ~np.isnan(values[channel]), ~faulty[channel])
