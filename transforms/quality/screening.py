"""All the tests on readings, in order, and the symptoms that they leave for diagnosis."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heliograph.schemas.channels import CHANNELS, COMPONENTS
from heliograph.schemas.checks import BIT
from heliograph.schemas.project import Station
from heliograph.schemas.series import series_in
from heliograph.transforms import sun
from heliograph.transforms.arrays import DAY_US, SECOND_US, Array, Groups, Mask, filled, grouped, ratio
from heliograph.transforms.frames import Columns
from heliograph.transforms.quality import comparisons, limits, stuck, symptoms
from heliograph.transforms.quality.flags import (
    DISPUTED,
    FaultyPeriod,
    Flags,
    is_faulty,
    less_offsets,
    record_exclusions,
    record_faults,
)
from heliograph.transforms.quality.sky_patches import sky_bins
from heliograph.transforms.sun import horizon

# A row that the next one all but covers is no reading: some agencies put the day's total at 23:59.
_LEAST_OWN_US_PER_S = SECOND_US // 10
# A diffuse value this near to global comes from a sensor in the sun.
_UNSHADED_GAP_SHARE = 0.15


class Intervals:
    """The times of readings, in order, with their local days and the sun."""

    def __init__(self, rows: Columns, site: sun.Site) -> None:
        self.site, self.start_us, self.step_s = site, rows["start_us"], rows["step_s"].astype(np.int64)
        self.seconds = self.step_s.astype(float)
        self.middle_us = sun.midpoints_us(self.start_us, self.step_s)
        self.local_us = self.middle_us + sun.longitude_offset_us(site.longitude)
        self.day = self.local_us // DAY_US
        self.days, day_number = grouped(self.day)
        self.by_day = Groups(day_number, len(self.days))
        self.sky = sun.over_intervals(self.start_us, self.step_s, site)
        self.upper_limits = limits.upper_limits_w_m2(self.sky)

    def daylight_s(self, where: Mask) -> Array:
        """Return each day's seconds of daylight in those rows."""
        return self.by_day.sums(self.sky.daylight_s * where) if where.any() else np.zeros(len(self.days))


class Screened(NamedTuple):
    flags: Flags
    symptoms: dict[str, Array]
    """By day. They do not depend on what faults have set aside."""
    sky_bins: Columns


def flag_series(rows: Columns, times: Intervals, zeroed: Columns | None = None) -> Columns:
    """Return the merged rows with the limits tested on each series of radiation or sunshine alone.

    Each gains `run:KEY` and `failed:KEY`, its own masks of the tests' bits, and `ok:KEY`, whether a value passes.
    If the rows have an offset, the tests are run on those that are `zeroed`.
    """
    flagged, conditions = dict(rows), (times.step_s, times.by_day, times.sky, times.upper_limits)
    for series in series_in(rows):
        if not series.is_weather:
            key = series.key
            own, is_ok = limits.check_readings(series, (zeroed or rows)[key], *conditions)
            flagged |= {f"run:{key}": own.run, f"failed:{key}": own.failed, f"ok:{key}": is_ok}
    return flagged


def screen(record: Columns, times: Intervals, station: Station, faulty_periods: Sequence[FaultyPeriod]) -> Screened:
    """Return the selected record's flags: those of its series, and those of all further tests."""
    start_us, step_s, sky, site = times.start_us, times.step_s, times.sky, times.site
    day, days, by_day, day_number = times.day, times.days, times.by_day, times.by_day.of_row
    flags = Flags(len(step_s))
    for name in CHANNELS:
        flags.run |= record[f"run:{name}"]
        flags.failed |= record[f"failed:{name}"]
    record_exclusions(flags, record, times.local_us, station.exclude)
    # A value that was computed from another channel has its limits, but is no evidence.
    as_read = {
        name: _without(record[name], flags.fails(f"{name}_excluded") | record[f"derived:{name}"]) for name in CHANNELS
    }
    wanted = less_offsets(as_read, day, faulty_periods)
    is_covered = np.append(np.diff(start_us) < step_s[:-1] * _LEAST_OWN_US_PER_S, False)
    raw = {name: _without(wanted[name], is_covered) for name in CHANNELS}
    found = symptoms.raw_value_symptoms(raw, times.middle_us, step_s, by_day, days, sky, site)
    found |= symptoms.night_levels(as_read, step_s, by_day, sky)
    daylight_s = by_day.sums(sky.daylight_s)
    for name in CHANNELS:
        lost_s = times.daylight_s(~record[f"ok:{name}"] & ~np.isnan(wanted[name]))
        found[f"{name}_lost"] = filled(ratio(lost_s, daylight_s))
    still = stuck.standstills(record | wanted, step_s, day_number, sky.extra_w_m2, station.longest_hold_s)
    for name in COMPONENTS:
        flags.record(f"{name}_stuck", ~np.isnan(wanted[name]), ~still.by_channel[name])
        found[f"{name}_stuck_s"] = times.daylight_s(still.by_channel[name] & ~still.logger)
    found |= {"frozen_s": times.daylight_s(still.logger), "frozen_weather_s": times.daylight_s(still.weather)}

    lit = sky.extra_w_m2 > 0
    if station.horizon:
        flags.record("horizon", lit, ~horizon.is_hidden(station.horizon, start_us, step_s, site))
    day_rows = np.flatnonzero(lit & ~flags.fails("horizon"))
    above = sky.take(day_rows)
    ghi, dni = (np.where(flags.accepts(name), wanted[name], np.nan)[day_rows] for name in ("ghi", "dni"))
    # A diffuse sensor in the sun breaks its own limits, and that is just the evidence wanted.
    dhi = np.where(flags.fails("dhi_stuck"), np.nan, wanted["dhi"])[day_rows]
    is_unshaded = np.abs(dhi - ghi) < _UNSHADED_GAP_SHARE * ghi
    dhi[~is_unshaded & flags.fails("dhi_possible", "dhi_rare")[day_rows]] = np.nan
    beam = dni * sun.mean_cosine(above, step_s[day_rows])
    light = comparisons.Light(ghi, beam, dhi, above.extra_w_m2, above.normal_w_m2, above.zenith_deg)
    azimuth_deg = above.azimuth_deg(site.latitude)
    found |= symptoms.sky_condition_sums(
        light, azimuth_deg, step_s[day_rows], Groups(day_number[day_rows], len(days)), station.elevation
    )
    bins = sky_bins(light, azimuth_deg, day[day_rows], step_s[day_rows])

    record_faults(flags, record, day, faulty_periods)
    for name in (name for name in COMPONENTS if f"faulty:{name}" in record):
        flags.record(f"{name}_fault", ~np.isnan(record[name]), ~record[f"faulty:{name}"])
    # What whole days could not pin on one sensor, a single reading cannot either.
    is_settled = ~is_faulty(DISPUTED, day, faulty_periods)
    trusted = {name: (flags.accepts(name) & is_settled)[day_rows] for name in COMPONENTS}
    highest_m = station.elevation + station.elevation_error_m
    flags.include(day_rows, comparisons.compare(light, trusted, step_s[day_rows], highest_m))
    found["closure_tested_s"] = by_day.sums(step_s * (flags.run & BIT["closure"] > 0))
    found["closure_failed_s"] = by_day.sums(step_s * flags.fails("closure"))
    return Screened(flags, found, bins)


def _without(values: Array, rows: Mask) -> Array:
    return np.where(rows, np.nan, values) if rows.any() else values
