"""All the tests on readings, in order, and the symptoms that they leave for diagnosis."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from heliograph.schemas.channels import CHANNELS, COMPONENTS
from heliograph.schemas.checks import BIT
from heliograph.schemas.project import Station
from heliograph.transforms import sun
from heliograph.transforms.arrays import SECOND_US, Array, Groups, Ints, Mask, filled, ratio
from heliograph.transforms.frames import Columns
from heliograph.transforms.quality import comparisons, limits, stuck, symptoms
from heliograph.transforms.quality.sky_patches import sky_bins
from heliograph.transforms.quality.verdicts import (
    DISPUTED,
    FaultyPeriod,
    Verdicts,
    is_faulty,
    record_exclusions,
    record_faults,
)
from heliograph.transforms.sun import horizon


class Rows(NamedTuple):
    """Readings in time order."""

    start_us: Ints
    step_s: Ints
    days: Ints
    by_day: Groups
    """Each row's place in `days`."""
    sky: sun.IntervalSun
    upper_limits: limits.UpperLimits
    values: Mapping[str, Array]
    is_derived: Mapping[str, Mask]
    """Computed from another channel: such a value has its limits, but is no witness."""

    def per_day(self, amounts: np.ndarray) -> Array:
        return self.by_day.sums(amounts)

    def daylight_s(self, where: Mask) -> Array:
        """By day, in those rows."""
        return self.per_day(self.sky.daylight_s * where) if where.any() else np.zeros(len(self.days))


class Screened(NamedTuple):
    verdicts: Verdicts
    symptoms: dict[str, Array]
    """By day. They do not depend on what faults have set aside."""
    sky_bins: Columns


def screen(rows: Rows, station: Station, site: sun.Site, faulty_periods: Sequence[FaultyPeriod]) -> Screened:
    start_us, step_s, days, by_day, sky, upper_limits, values, is_derived = rows
    day_number = by_day.of_row
    middle_us, day = sun.midpoints_us(start_us, step_s), days[day_number]
    verdicts = limits.check_readings(values, step_s, by_day, sky, upper_limits)
    beyond_limits = {name: ~verdicts.accepts(name) for name in CHANNELS}
    record_exclusions(verdicts, values, middle_us + sun.longitude_offset_us(site.longitude), station.exclude)
    wanted = {name: _without(values[name], verdicts.fails(f"{name}_excluded") | is_derived[name]) for name in CHANNELS}
    # A row that the next one all but covers is no reading: some agencies put the day's total at 23:59.
    is_covered = np.append(np.diff(start_us) < step_s[:-1] * (SECOND_US // 10), False)
    raw = {name: _without(wanted[name], is_covered) for name in CHANNELS}
    found = symptoms.of_raw_values(raw, middle_us, step_s, by_day, days, sky, site)
    daylight_s = rows.per_day(sky.daylight_s)
    for name in CHANNELS:
        lost_s = rows.daylight_s(beyond_limits[name] & ~np.isnan(wanted[name]))
        found[f"{name}_lost"] = filled(ratio(lost_s, daylight_s))
    for name in COMPONENTS:
        is_stuck = stuck.is_stuck(name, wanted, step_s, day_number, sky.extra_w_m2)
        verdicts.record(f"{name}_stuck", ~np.isnan(wanted[name]), ~is_stuck)
        found[f"{name}_stuck_s"] = rows.daylight_s(is_stuck)

    lit = sky.extra_w_m2 > 0
    if station.horizon:
        verdicts.record("horizon", lit, ~horizon.is_hidden(station.horizon, start_us, step_s, site))
    day_rows = np.flatnonzero(lit & ~verdicts.fails("horizon"))
    above = sky.take(day_rows)
    ghi, dni = (np.where(verdicts.accepts(name), wanted[name], np.nan)[day_rows] for name in ("ghi", "dni"))
    # A diffuse sensor in the sun breaks its own limits, and that is just the evidence wanted.
    dhi = np.where(verdicts.fails("dhi_stuck"), np.nan, wanted["dhi"])[day_rows]
    dhi[~(np.abs(dhi - ghi) < 0.15 * ghi) & verdicts.fails("dhi_possible", "dhi_rare")[day_rows]] = np.nan
    beam = dni * sun.mean_cosine(above, step_s[day_rows])
    light = comparisons.Light(ghi, beam, dhi, above.extra_w_m2, above.normal_w_m2, above.zenith_deg)
    found |= symptoms.of_light(light, step_s[day_rows], Groups(day_number[day_rows], len(days)), station.elevation)
    bins = sky_bins(light, above.azimuth_deg(site.latitude), day[day_rows], step_s[day_rows])

    record_faults(verdicts, values, day, faulty_periods)
    # What whole days could not pin on one sensor, a single reading cannot either.
    is_settled = ~is_faulty(DISPUTED, day, faulty_periods)
    trusted = {name: (verdicts.accepts(name) & is_settled)[day_rows] for name in COMPONENTS}
    verdicts.include(day_rows, comparisons.compare(light, trusted, step_s[day_rows], station.elevation))
    found["closure_tested_s"] = rows.per_day(step_s * (verdicts.run & BIT["closure"] > 0))
    found["closure_failed_s"] = rows.per_day(step_s * verdicts.fails("closure"))
    return Screened(verdicts, found, bins)


def _without(values: Array, rows: Mask) -> Array:
    return np.where(rows, np.nan, values) if rows.any() else values
