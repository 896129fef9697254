"""Hours and days of readings, and their totals, judged on how much of the daylight they cover."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.project import Settings
from heliograph.schemas.units import DAY_S, HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import HOUR_US, SECOND_US, Array, Groups, Ints, Mask, as_dates, grouped, ratio
from heliograph.transforms.frames import Columns, as_instants
from heliograph.transforms.quality.screening import Intervals

# Below this, what is missing is rounding between the sun of a period and the suns of its parts.
_COMPLETE = 0.999


@dataclass
class Periods:
    """Hours or days, and the readings in each."""

    readings: Intervals
    groups: Groups
    """The readings by period. One further group holds those that are too long for any."""
    labels: Columns
    """The columns that name the periods in a table."""
    length_s: int
    least_coverage: float
    has_overlaps: bool

    def shares(self, values: Array) -> Array:
        """Return how much of each reading counts: none of a blank, and less than all where sources overlap."""
        usable = ~np.isnan(values)
        share = usable.astype(float)
        if self.has_overlaps:
            usable &= self.groups.of_row < self.groups.count - 1
            share[usable] = _own_share(self.readings.start_us[usable], self.readings.step_s[usable])
        return share

    def sums(self, amounts: Array | Mask) -> Array:
        return self.groups.sums(amounts)[:-1]

    def extremes(self, which: np.ufunc, values: Array) -> Array:
        """Return each period's highest value for `np.fmax`, or its lowest for `np.fmin`."""
        found = np.full(self.groups.count, np.nan)
        which.at(found, self.groups.of_row, values)
        return found[:-1]


def hours_and_days(readings: Intervals, settings: Settings) -> tuple[Periods, Periods]:
    """Return the hours, and the local days, in which the readings fall."""
    # An hourly source keeps its own hours: in India, or in solar time, they are not UTC's.
    hour_us = np.where(readings.step_s == HOUR_S, readings.start_us, readings.middle_us // HOUR_US * HOUR_US)
    fits = readings.step_s <= HOUR_S
    hours_us, place = grouped(hour_us[fits])
    hour_number = np.full(len(hour_us), len(hours_us))
    hour_number[fits] = place
    hour_dates = as_dates(sun.local_days(hours_us + HOUR_US // 2, readings.site.longitude))
    hour_labels = {"start_time": as_instants(hours_us), "date": hour_dates}
    by_hour, by_day = Groups(hour_number, len(hours_us) + 1), Groups(readings.by_day.of_row, len(readings.days) + 1)
    has_overlaps = _overlap(readings.start_us, readings.step_s)
    return (
        Periods(readings, by_hour, hour_labels, HOUR_S, settings.hourly_coverage, has_overlaps),
        Periods(readings, by_day, {"date": as_dates(readings.days)}, DAY_S, settings.daily_coverage, has_overlaps),
    )


@dataclass
class Accepted:
    """Readings by channel, in W/m² and seconds, NaN where there is no accepted value."""

    measured: Mapping[str, Array]
    derived: Mapping[str, Array]
    came_derived: Mapping[str, Mask]
    """Which of the `measured` values their source calls derived."""

    @cached_property
    def best(self) -> dict[str, Array]:
        """The measured values, with derived ones in their gaps."""
        return {name: np.where(np.isnan(values), self.derived[name], values) for name, values in self.measured.items()}


class Total(NamedTuple):
    amount: Array
    """J/m², or seconds of sunshine. NaN if too little is covered."""
    coverage: Array
    origin: np.ndarray


def totals(accepted: Accepted, periods: Periods, extra_j_m2: Array, daylight_s: Array) -> dict[str, Total]:
    """Return each channel's totals, given the extraterrestrial radiation and the daylight of the whole periods.

    Derived values fill the gaps in measured ones. They are the origin if the measured ones would not suffice.
    """
    result, sky = {}, periods.readings.sky
    by_sun_height, by_daylight = (sky.extra_w_m2 * periods.readings.seconds, extra_j_m2), (sky.daylight_s, daylight_s)
    for channel, kind in CHANNELS.items():
        weights = by_sun_height if kind.follows_sun_height else by_daylight
        amount, coverage = _total(channel, accepted.measured[channel], periods, *weights)
        is_measured = coverage >= periods.least_coverage
        if (np.isnan(accepted.measured[channel]) & ~np.isnan(accepted.derived[channel])).any():
            amount, filled_coverage = _total(channel, accepted.best[channel], periods, *weights)
            coverage = np.where(is_measured, coverage, filled_coverage)
        enough = coverage >= periods.least_coverage
        origin = np.array([None, kind.derived_origin, "measured"])[enough * (1 + is_measured)]
        if accepted.came_derived[channel].any():
            origin[enough & (periods.sums(accepted.came_derived[channel]) > 0)] = "derived"
        result[channel] = Total(np.where(enough, amount, np.nan), coverage, origin)
    return result


def _total(channel: str, values: Array, periods: Periods, weight: Array, whole: Array) -> tuple[Array, Array]:
    """Return the sums, scaled to whole periods, and the coverage: the share of `whole` that the readings weigh."""
    usable = ~np.isnan(values)
    if not usable.any():
        return np.full(len(whole), np.nan), np.zeros(len(whole))
    share, seconds = periods.shares(values), periods.readings.seconds
    covered_s = periods.sums(seconds * share)
    # In the dark there is nothing to miss: any accepted reading shows that the total is 0.
    coverage = np.divide(periods.sums(weight * share), whole, out=(covered_s > 0).astype(float), where=whole > 0)
    coverage[(coverage >= _COMPLETE) | (covered_s >= periods.length_s)] = 1
    values = np.where(usable & (periods.readings.sky.daylight_s > 0), values, 0)
    amounts = np.minimum(values, seconds) if channel == "sunshine" else values * seconds
    scaled = ratio(periods.sums(amounts * share), coverage)
    return (np.minimum(scaled, periods.length_s) if channel == "sunshine" else scaled), coverage


def _overlap(start_us: Ints, step_s: Ints) -> bool:
    """Return whether any intervals overlap by more than two seconds, the jitter of a clock or of solar time."""
    step_us = step_s[:-1] * SECOND_US
    return bool((np.diff(start_us) < step_us - np.minimum(step_us // 4, 2 * SECOND_US)).any())


def _own_share(start_us: Ints, step_s: Ints) -> Array:
    """Return how much of each interval counts, so that no moment counts twice. Longer intervals go first."""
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
