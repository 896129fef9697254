"""From merged sub-daily rows to the `readings`, `plane_readings` and `hourly` tables, and to daily sums."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from heliograph.schemas.channels import CHANNELS, COMPONENTS, PLANE_PREFIX
from heliograph.schemas.project import Settings, Station
from heliograph.schemas.units import DAY_S, HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import HOUR_US, Array, Groups, Ints, as_dates, grouped, ratio
from heliograph.transforms.frames import Columns, columns_where
from heliograph.transforms.quality import limits
from heliograph.transforms.quality.screening import Rows, screen
from heliograph.transforms.quality.verdicts import DISPUTED, FaultyPeriod, is_excluded, is_faulty
from heliograph.transforms.sun import site_of
from heliograph.transforms.totals import components
from heliograph.transforms.totals.coverage import Accepted, Periods, totals

# Nearer the horizon, cosine error and offsets swamp the ratios.
HIGHEST_ZENITH_DEG = 85.0
_INSTANT = pd.DatetimeTZDtype("us", "UTC")


class SubDaily(NamedTuple):
    readings: dict[str, Any]
    plane_readings: dict[str, Any]
    hourly: dict[str, Any]
    day_sums: Columns
    sky_bins: Columns


def sub_daily(rows: Columns, station: Station, settings: Settings, faulty_periods: Sequence[FaultyPeriod]) -> SubDaily:
    site = site_of(station, settings)
    start_us, step_s = rows["start_us"], rows["step_s"].astype(np.int64)
    middle_us = sun.midpoints_us(start_us, step_s)
    day = sun.local_days(middle_us, site.longitude)
    days, day_number = grouped(day)
    sky = sun.over_intervals(start_us, step_s, site)
    values = {channel: rows[channel] for channel in CHANNELS}
    is_derived = {channel: rows[f"{channel}_derived"] for channel in CHANNELS}

    upper_limits = limits.upper_limits_w_m2(sky)
    screened = Rows(start_us, step_s, days, Groups(day_number, len(days)), sky, upper_limits, values, is_derived)
    verdicts, symptoms, sky_bins = screen(screened, station, site, faulty_periods)
    is_ok = {name: verdicts.accepts(name) for name in CHANNELS}
    measured = {name: np.where(is_ok[name], values[name].clip(0), np.nan) for name in CHANNELS}
    # Behind the horizon the beam is known, unless it shines all the same; the ratios say nothing about the sky.
    is_hidden = verdicts.fails("horizon")
    measured["dni"][
        is_hidden & (values["dni"] <= components.SUNSHINE_THRESHOLD_W_M2) & ~verdicts.fails("dni_fault", "dni_excluded")
    ] = 0
    read_dni = np.where(verdicts.fails("dni_excluded"), np.nan, values["dni"])
    derived = components.derive(measured, read_dni, step_s, sky, upper_limits)
    is_suspect = is_faulty(DISPUTED, day, faulty_periods)
    for name in COMPONENTS:
        derived[name][is_suspect] = np.nan
    accepted = Accepted(start_us, step_s, sky, measured, derived, is_derived)
    is_disputed = (
        is_hidden
        | verdicts.fails("ghi_blamed", "dni_blamed", "dhi_blamed")
        | (verdicts.fails("closure") & ~verdicts.fails("ghi_fault", "dni_fault", "dhi_fault"))
    )

    ratios = _ratios(
        np.where(is_hidden, np.nan, accepted.best["ghi"]), np.where(is_disputed, np.nan, accepted.best["dhi"]), sky
    )
    readings = {
        "start_time": as_instants(start_us),
        "step_s": step_s,
        "date": as_dates(days)[day_number],
        "zenith_deg": sky.zenith_deg,
        "extra_w_m2": _shortened(sky.extra_w_m2),
        **{CHANNELS[name].reading_column: values[name] for name in CHANNELS},
        **{f"{name}_ok": pd.arrays.BooleanArray(is_ok[name], np.isnan(values[name])) for name in CHANNELS},
        "tests_run": verdicts.run,
        "tests_failed": verdicts.failed,
        **{name: _shortened(values) for name, values in ratios.items()},
    }
    whole_days = sun.over_days(days, site)
    counts: Columns = {}
    for name in CHANNELS:
        present = ~np.isnan(values[name])
        counts[f"{name}_seen"] = screened.by_day.count_of(present) > 0
        counts[f"{name}_seen_whole"] = (
            screened.daylight_s(present) >= settings.daily_coverage * whole_days.day_length_h * HOUR_S
        )
        counts[f"{name}_conflicts"] = screened.by_day.count_of(rows[f"{name}_conflict"])
    sums = _day_sums(accepted, days, day_number, whole_days, settings) | symptoms | counts
    # A few minutes past midnight at the end of a record are not another day.
    is_day = (screened.per_day(sky.daylight_s) > 0) | (whole_days.day_length_h == 0)
    hourly = _hourly(accepted, site, settings)
    return SubDaily(readings, plane_readings(rows, station, site), hourly, columns_where(sums, is_day), sky_bins)


def as_instants(time_us: Ints) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(time_us.astype(np.int64), dtype=_INSTANT, copy=False)


def _shortened(values: Array) -> np.ndarray:
    """To five digits, which no instrument has: the rest is noise that would not compress."""
    return ((values.astype(np.float32).view(np.uint32) + 0x80) & 0xFFFFFF00).view(np.float32)


def _ratios(ghi: Array, dhi: Array, sky: sun.IntervalSun) -> dict[str, Array]:
    high = sky.zenith_deg < HIGHEST_ZENITH_DEG
    return {"kt": ratio(ghi, sky.extra_w_m2, high), "diffuse_fraction": ratio(dhi, ghi, high)}


def plane_readings(rows: Columns, station: Station, site: sun.Site) -> dict[str, Any]:
    """`rows` start at UTC instants."""
    frames = []
    for channel in (name for name in rows if name.startswith(PLANE_PREFIX)):
        present = ~np.isnan(rows[channel])
        start_us, step_s, value = (rows[name][present] for name in ("start_us", "step_s", channel))
        sky, middle_us = sun.over_intervals(start_us, step_s, site), sun.midpoints_us(start_us, step_s)
        # A plane may face even a low sun: the limit for diffuse, plus the whole beam.
        highest = limits.upper_limits_w_m2(sky)["dhi"][0] + sky.normal_w_m2 * sky.daylight_s / step_s
        excluded = is_excluded(channel, middle_us + sun.longitude_offset_us(site.longitude), station.exclude)
        frames.append(
            pd.DataFrame(
                {
                    "plane": channel.removeprefix(PLANE_PREFIX),
                    "start_time": as_instants(start_us),
                    "step_s": step_s,
                    "date": as_dates(sun.local_days(middle_us, site.longitude)),
                    "total_w_m2": value,
                    "total_ok": (value >= limits.LOWEST_POSSIBLE_W_M2) & (value <= highest) & ~excluded,
                }
            )
        )
    if not frames:
        return {"date": as_dates([])}
    return {name: values.array for name, values in pd.concat(frames, ignore_index=True).items()}


def hour_starts_us(start_us: Ints, step_s: Ints) -> Ints:
    """An hourly source keeps its own hours: in India, or in solar time, they are not UTC's."""
    return np.where(step_s == HOUR_S, start_us, sun.midpoints_us(start_us, step_s) // HOUR_US * HOUR_US)


def _hourly(accepted: Accepted, site: sun.Site, settings: Settings) -> dict[str, Any]:
    hour_us = hour_starts_us(accepted.start_us, accepted.step_s)
    fits = accepted.step_s <= HOUR_S
    hours_us, place = grouped(hour_us[fits])
    of_reading = np.full(len(hour_us), len(hours_us))
    of_reading[fits] = place
    sky = sun.over_intervals(hours_us, HOUR_S, site)
    sums = totals(
        accepted,
        Periods(of_reading, HOUR_S, sky.extra_w_m2 * HOUR_S, sky.daylight_s),
        settings.hourly_coverage,
    )
    means = {name: total.amount / (1 if name == "sunshine" else HOUR_S) for name, total in sums.items()}
    return {
        "start_time": as_instants(hours_us),
        "date": as_dates(sun.local_days(hours_us + HOUR_US // 2, site.longitude)),
        "zenith_deg": sky.zenith_deg,
        "extra_w_m2": sky.extra_w_m2,
        **{CHANNELS[name].reading_column: mean for name, mean in means.items()},
        **_ratios(means["ghi"], means["dhi"], sky),
        **{f"{name}_coverage": total.coverage for name, total in sums.items()},
        **{f"{name}_origin": total.origin for name, total in sums.items()},
    }


def _day_sums(accepted: Accepted, days: Ints, day_number: Ints, sky: sun.DaySun, settings: Settings) -> Columns:
    periods = Periods(day_number, DAY_S, sky.extra_mj_m2 * 1e6, sky.day_length_h * HOUR_S)
    columns: Columns = {"date": as_dates(days)}
    for name, total in totals(accepted, periods, settings.daily_coverage).items():
        columns[name] = total.amount / (HOUR_S if name == "sunshine" else 1e6)
        columns[f"{name}_coverage"] = total.coverage
        columns[f"{name}_origin"] = total.origin
    return columns
