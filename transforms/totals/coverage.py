"""Hourly and daily totals of readings, judged on how much of the daylight they cover."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from heliograph.schemas.channels import CHANNELS
from heliograph.transforms.arrays import SECOND_US, Array, Groups, Ints, Mask, sums_by
from heliograph.transforms.sun import IntervalSun

# Below this, what is missing is rounding between the sun of a period and the suns of its parts.
_COMPLETE = 0.999


@dataclass
class Accepted:
    """Readings in time order, in W/m² and seconds, NaN where there is no accepted value."""

    start_us: Ints
    step_s: Ints
    sun: IntervalSun
    measured: Mapping[str, Array]
    derived: Mapping[str, Array]
    came_derived: Mapping[str, Mask]
    """Which of the `measured` values their source calls derived."""

    @cached_property
    def best(self) -> dict[str, Array]:
        return {name: np.where(np.isnan(values), self.derived[name], values) for name, values in self.measured.items()}

    @cached_property
    def overlap(self) -> bool:
        return _overlap(self.start_us, self.step_s)

    @cached_property
    def seconds(self) -> Array:
        return self.step_s.astype(float)

    @cached_property
    def extra_j_m2(self) -> Array:
        return self.sun.extra_w_m2 * self.seconds


class Periods(NamedTuple):
    of_reading: Ints
    """The period that each reading falls in; one past the last for none."""
    length_s: int
    extra_j_m2: Array
    daylight_s: Array


class Total(NamedTuple):
    amount: Array
    """J/m², or seconds of sunshine. NaN if too little is covered."""
    coverage: Array
    origin: np.ndarray


def totals(readings: Accepted, periods: Periods, least_coverage: float) -> dict[str, Total]:
    """Derived values fill the gaps in measured ones. They are the origin if the measured ones would not suffice."""
    result, groups = {}, Groups(periods.of_reading, len(periods.extra_j_m2) + 1)
    for channel in CHANNELS:
        amount, coverage = _total(channel, readings.measured[channel], readings, periods, groups)
        is_measured = coverage >= least_coverage
        if (np.isnan(readings.measured[channel]) & ~np.isnan(readings.derived[channel])).any():
            amount, filled_coverage = _total(channel, readings.best[channel], readings, periods, groups)
            coverage = np.where(is_measured, coverage, filled_coverage)
        enough = coverage >= least_coverage
        origin = np.array([None, CHANNELS[channel].derived_origin, "measured"])[enough * (1 + is_measured)]
        if readings.came_derived[channel].any():
            count = len(origin)
            origin[enough & (sums_by(periods.of_reading, readings.came_derived[channel], count + 1)[:count] > 0)] = (
                "derived"
            )
        result[channel] = Total(np.where(enough, amount, np.nan), coverage, origin)
    return result


def _total(channel: str, values: Array, readings: Accepted, periods: Periods, groups: Groups) -> tuple[Array, Array]:
    seconds, daylight_s, count = readings.seconds, readings.sun.daylight_s, len(periods.extra_j_m2)
    usable = ~np.isnan(values)
    if not usable.any():
        return np.full(count, np.nan), np.zeros(count)
    share = usable.astype(float)
    if readings.overlap:
        usable &= periods.of_reading < count
        share[usable] = own_share(readings.start_us[usable], readings.step_s[usable])

    def summed(amounts: Array) -> Array:
        return groups.sums(amounts * share)[:-1]

    values = np.where(usable & (daylight_s > 0), values, 0)
    if CHANNELS[channel].follows_sun_height:
        covered, whole = summed(readings.extra_j_m2), periods.extra_j_m2
    else:
        covered, whole = summed(daylight_s), periods.daylight_s
    covered_s = summed(seconds)
    # In the dark there is nothing to miss: any accepted reading shows that the total is 0.
    coverage = np.divide(covered, whole, out=(covered_s > 0).astype(float), where=whole > 0)
    coverage[(coverage >= _COMPLETE) | (covered_s >= periods.length_s)] = 1
    amount = summed(np.minimum(values, seconds) if channel == "sunshine" else values * seconds)
    scaled = np.divide(amount, coverage, out=np.full(len(amount), np.nan), where=coverage > 0)
    return (np.minimum(scaled, periods.length_s) if channel == "sunshine" else scaled), coverage


def _overlap(start_us: Ints, step_s: Ints) -> bool:
    """By more than two seconds, which are the jitter of a clock, or of solar time."""
    step_us = step_s[:-1] * SECOND_US
    return bool((np.diff(start_us) < step_us - np.minimum(step_us // 4, 2 * SECOND_US)).any())


def own_share(start_us: Ints, step_s: Ints) -> Array:
    """How much of each interval counts, so that no moment counts twice. Longer intervals go first."""
    share = np.ones(len(start_us))
    step_us = step_s * SECOND_US
    if not _overlap(start_us, step_s):
        return share
    middle_us = start_us + step_us // 2
    for step in np.unique(step_us)[:0:-1]:
        starts = start_us[(step_us == step) & (share > 0)]
        if starts.size:
            begun = starts[(np.searchsorted(starts, middle_us, "right") - 1).clip(0)]
            share[(step_us < step) & (begun <= middle_us) & (middle_us < begun + step)] = 0
    left = np.flatnonzero(share)
    share[left[:-1]] = (np.diff(start_us[left]) / step_us[left[:-1]]).clip(max=1)
    return share
