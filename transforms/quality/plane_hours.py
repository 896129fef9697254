"""The sensors on planes: which of their readings are sound, and the hourly means from which their faults are found.

A plane's orientation shows in the course of a day, so these sums are by hour. Like the day sums, they come from the
values as read. They know nothing of how a plane is described, or of what has been set aside.
"""

import numpy as np

from heliograph.schemas.channels import COMPONENTS
from heliograph.schemas.project import Station
from heliograph.schemas.units import HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import HOUR_US, SECOND_US, Array, Groups, Mask, as_dates, filled, grouped, ratio
from heliograph.transforms.frames import Columns, columns_where
from heliograph.transforms.quality import sensors, stuck
from heliograph.transforms.quality.flags import Flags, is_excluded
from heliograph.transforms.quality.screening import Intervals

# An hour's mean needs this share of its readings.
_LEAST_COVERAGE = 0.9
# Even a plane that faces the ground reads more than the first, while the horizontal gets the second.
_DARK_W_M2, _LIT_W_M2 = 3, 100
# Under a sun that gives this much above the atmosphere, no weather keeps a plane dark all day.
_HIGH_SUN_W_M2 = 300


def judge_planes(record: Columns, flags: Flags, times: Intervals, station: Station) -> tuple[Columns, Columns]:
    """Return `ok:KEY` for the readings of each measured plane, and the table of their hours.

    That has the `hourly_means` of the sound readings less their night's, on planes and on the horizontal. For each
    plane it also has the daylight in which it was stuck, beyond the limits or blank: `stuck_s:KEY`, `lost_s:KEY` and
    `blank_s:KEY`.
    """
    if not station.measured_planes:
        return {}, {}
    sound, are_ok, seconds = Columns(), Columns(), Columns()
    for name in COMPONENTS:
        is_spoilt = flags.fails(f"{name}_stuck", f"{name}_excluded") | record.get(f"faulty:{name}", False)
        is_sound = record[f"ok:{name}"] & ~is_spoilt & ~record[f"derived:{name}"]
        sound[name] = np.where(is_sound, record[name] - sensors.night_w_m2(record[name], times), np.nan)
    for key in station.measured_planes:
        values = record.get(key, np.full(len(times.day), np.nan))
        is_wanted = ~is_excluded(key, times.local_us, station.exclude)
        above_zero = values - sensors.night_w_m2(values, times)
        # A plane may be in its own shade, so it follows the sun no more surely than diffuse does.
        conditions = times.step_s, times.by_day.of_row, times.sky.extra_w_m2, station.longest_hold_s
        is_stuck = stuck.is_stuck("dhi", record | {"dhi": above_zero}, *conditions)
        is_stuck |= _is_dead(above_zero, np.fmax(sound["ghi"], sound["dhi"]), times)
        is_ok = are_ok[f"ok:{key}"] = record.get(f"ok:{key}", False) & ~is_stuck
        sound[key] = np.where(is_ok & is_wanted, above_zero, np.nan)
        signs = {"stuck_s": is_stuck, "lost_s": ~is_ok & ~is_stuck & ~np.isnan(values), "blank_s": np.isnan(values)}
        seconds |= {f"{name}:{key}": times.sky.daylight_s * (shows & is_wanted) for name, shows in signs.items()}
    return are_ok, hourly_means(sound, times, seconds)


def _is_dead(values: Array, horizontal: Array, times: Intervals) -> Mask:
    """Return which readings are dark for over an hour of a day while the horizontal is lit, or else all day long."""
    is_dark, is_high = np.abs(values) < _DARK_W_M2, times.sky.extra_w_m2 > _HIGH_SUN_W_M2
    is_outshone = times.daylight_s(is_dark & (horizontal > _LIT_W_M2)) > HOUR_S
    sees_light = times.daylight_s((values >= _DARK_W_M2) | (horizontal < _DARK_W_M2) & is_high) > 0
    is_dead = is_outshone | (~sees_light & (times.daylight_s(is_dark & is_high) > HOUR_S))
    return np.asarray(is_dark & is_dead[times.by_day.of_row] & (times.sky.extra_w_m2 > 0))


def hourly_means(w_m2: Columns, times: Intervals, amounts: Columns) -> Columns:
    """Return the means of `w_m2` and the sums of `amounts`, for each hour with daylight.

    `start_us` and `step_s` give the time that its readings span, and `date` its day.
    """
    hours, of_row = grouped(times.middle_us // HOUR_US)
    by_hour, (start_us, end_us) = Groups(of_row, len(hours)), np.zeros((2, len(hours)), np.int64)
    start_us[of_row] = end_us[of_row] = times.start_us
    np.minimum.at(start_us, of_row, times.start_us)
    np.maximum.at(end_us, of_row, times.start_us + times.step_s * SECOND_US)
    step_s = (end_us - start_us) // SECOND_US
    day = sun.local_days(hours * HOUR_US + HOUR_US // 2, times.site.longitude)
    table = {"date": as_dates(day), "start_us": start_us, "step_s": step_s}
    for name, values in w_m2.items():
        known_s = by_hour.sums(times.seconds * ~np.isnan(values))
        table[name] = ratio(by_hour.sums(filled(values) * times.seconds), known_s, known_s >= _LEAST_COVERAGE * step_s)
    table |= {name: by_hour.sums(values) for name, values in amounts.items()}
    return columns_where(table, by_hour.sums(times.sky.daylight_s) > 0)
