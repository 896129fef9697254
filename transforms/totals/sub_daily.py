"""From merged sub-daily rows to the tables of readings and hours, and to daily sums."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from heliograph.schemas.channels import CHANNELS, COMPONENTS
from heliograph.schemas.columns import Table
from heliograph.schemas.project import Settings, Station
from heliograph.schemas.series import series_in
from heliograph.schemas.tables import HOURLY, PLANE_READINGS, READINGS
from heliograph.schemas.units import HOUR_S
from heliograph.schemas.weather import WEATHER_HOURLY
from heliograph.transforms import sun
from heliograph.transforms.arrays import Array, Mask, as_dates, ratio
from heliograph.transforms.frames import Columns, as_instants, columns_where, row_count, stacked
from heliograph.transforms.quality import sensors
from heliograph.transforms.quality.flags import (
    BESIDE_RADIATION,
    DISPUTED,
    FaultyPeriod,
    Flags,
    is_excluded,
    is_faulty,
    less_offsets,
)
from heliograph.transforms.quality.plane_hours import judge_planes
from heliograph.transforms.quality.screening import Intervals, flag_series, screen
from heliograph.transforms.quality.selection import select_record
from heliograph.transforms.reading.merge import is_weather_only, weather_columns
from heliograph.transforms.totals import components, weather
from heliograph.transforms.totals.coverage import Accepted, Periods, hours_and_days, totals

# Nearer the horizon, cosine error and offsets swamp the ratios.
HIGHEST_ZENITH_DEG = 85.0
TABLES = (READINGS, PLANE_READINGS, HOURLY, WEATHER_HOURLY)


class SubDaily(NamedTuple):
    """What readings give. Where there are no rows, there may be no columns either."""

    tables: dict[Table, dict[str, Any]]
    """The rows of each of `TABLES`."""
    day_sums: Columns
    weather_days: Columns
    sky_bins: Columns
    plane_hours: Columns


def sub_daily(rows: Columns, station: Station, settings: Settings, faulty_periods: Sequence[FaultyPeriod]) -> SubDaily:
    """Return the tables and daily sums of merged rows: flag each series, select the record, screen it, and sum it."""
    tables: dict[Table, dict[str, Any]] = {table: {} for table in TABLES}
    if not row_count(rows):
        return SubDaily(tables, {}, {}, {}, {})
    times = Intervals(rows, sun.site_of(station, settings))
    flagged = flag_series(rows, times, less_offsets(rows, times.day, faulty_periods))
    merits, sensor_sums = sensors.judge_readings(rows, times, station, settings)
    record = select_record(sensors.with_faults(flagged | merits, times.day, faulty_periods), station)
    hours, days = hours_and_days(times, settings)
    weather_days: Columns = {}
    if weather_columns(record):
        tables[WEATHER_HOURLY], weather_days = weather.from_readings(record, hours, days, station, faulty_periods)

    is_reading = ~is_weather_only(record)
    if not is_reading.any():
        return SubDaily(tables, {}, weather_days, {}, {})
    if not is_reading.all():
        record = columns_where(record, is_reading)
        sensor_sums = columns_where(sensor_sums, times.by_day.count_of(is_reading) > 0)
        times = Intervals(record, times.site)
        hours, days = hours_and_days(times, settings)
    flags, symptoms, sky_bins = screen(record, times, station, faulty_periods)
    accepted = _accepted(record, flags, times, is_faulty(DISPUTED, times.day, faulty_periods))
    tables[READINGS] = _readings(record, flags, accepted, times)
    tables[HOURLY] = _hourly(accepted, hours)
    are_ok, plane_hours = judge_planes(less_offsets(record, times.day, faulty_periods), flags, times, station)
    tables[PLANE_READINGS] = plane_readings(record | are_ok, times, station, faulty_periods)
    day_sums = _day_sums(record, accepted, days, symptoms | sensor_sums)
    return SubDaily(tables, day_sums, weather_days, sky_bins, plane_hours)


def _accepted(record: Columns, flags: Flags, times: Intervals, is_disputed: Mask) -> Accepted:
    """Return the values that passed the tests, and what they imply for one another where they are not disputed."""
    measured = {name: np.where(flags.accepts(name), record[name].clip(0), np.nan) for name in CHANNELS}
    # Behind the horizon the beam is known, unless it shines all the same.
    is_shaded = flags.fails("horizon") & (record["dni"] <= components.SUNSHINE_THRESHOLD_W_M2)
    measured["dni"][is_shaded & ~flags.fails("dni_fault", "dni_excluded")] = 0
    read_dni = np.where(flags.fails("dni_excluded"), np.nan, record["dni"])
    derived = components.derive(measured, read_dni, times.step_s, times.sky, times.upper_limits)
    for name in COMPONENTS:
        derived[name][is_disputed] = np.nan
    return Accepted(measured, derived, {name: record[f"derived:{name}"] for name in CHANNELS})


def _readings(record: Columns, flags: Flags, accepted: Accepted, times: Intervals) -> dict[str, Any]:
    """Return the rows of `readings`."""
    # Behind the horizon, the ratios say nothing about the sky.
    is_hidden = flags.fails("horizon")
    is_disputed = (
        is_hidden
        | flags.fails("ghi_blamed", "dni_blamed", "dhi_blamed")
        | (flags.fails("closure") & ~flags.fails("ghi_fault", "dni_fault", "dhi_fault"))
    )
    ghi, dhi = np.where(is_hidden, np.nan, accepted.best["ghi"]), np.where(is_disputed, np.nan, accepted.best["dhi"])
    return {
        "start_time": as_instants(times.start_us),
        "step_s": times.step_s,
        "date": as_dates(times.days)[times.by_day.of_row],
        "zenith_deg": times.sky.zenith_deg,
        "extra_w_m2": _shortened(times.sky.extra_w_m2),
        **{kind.reading_column: record[name] for name, kind in CHANNELS.items()},
        **{f"{name}_ok": pd.arrays.BooleanArray(flags.accepts(name), np.isnan(record[name])) for name in CHANNELS},
        "tests_run": flags.run,
        "tests_failed": flags.failed,
        **{name: _shortened(values) for name, values in _ratios(ghi, dhi, times.sky).items()},
    }


def _shortened(values: Array) -> np.ndarray:
    """Return the values to five digits, which no instrument has: the rest is noise that would not compress."""
    return ((values.astype(np.float32).view(np.uint32) + 0x80) & 0xFFFFFF00).view(np.float32)


def _ratios(ghi: Array, dhi: Array, sky: sun.IntervalSun) -> dict[str, Array]:
    high = sky.zenith_deg < HIGHEST_ZENITH_DEG
    return {"kt": ratio(ghi, sky.extra_w_m2, high), "diffuse_fraction": ratio(dhi, ghi, high)}


def plane_readings(
    record: Columns, times: Intervals, station: Station, faulty_periods: Sequence[FaultyPeriod]
) -> Columns:
    """Return the rows of `plane_readings`, one plane after another, from a flagged record."""
    planes = []
    for series in series_in(record):
        if series.plane:
            values = record[series.key]
            is_ok = record[f"ok:{series.key}"] & ~is_excluded(series.quantity, times.local_us, station.exclude)
            is_ok &= ~is_faulty(BESIDE_RADIATION, times.day, faulty_periods)
            is_ok &= ~is_faulty(series.quantity, times.day, faulty_periods)
            own = {"start_us": times.start_us, "step_s": times.step_s, "date": as_dates(times.day)}
            own |= {"plane": np.full(len(values), series.plane, object), "total_w_m2": values, "total_ok": is_ok}
            planes.append(columns_where(own, ~np.isnan(values)))
    rows = stacked(planes)
    return rows | {"start_time": as_instants(rows["start_us"])} if rows else {}


def _hourly(accepted: Accepted, hours: Periods) -> Columns:
    """Return the rows of `hourly`."""
    sky = sun.over_intervals(hours.labels["start_time"].view(np.int64), HOUR_S, hours.readings.site)
    sums = totals(accepted, hours, sky.extra_w_m2 * HOUR_S, sky.daylight_s)
    means = {name: total.amount / (1 if name == "sunshine" else HOUR_S) for name, total in sums.items()}
    return {
        **hours.labels,
        "zenith_deg": sky.zenith_deg,
        "extra_w_m2": sky.extra_w_m2,
        **{CHANNELS[name].reading_column: mean for name, mean in means.items()},
        **_ratios(means["ghi"], means["dhi"], sky),
        **{f"{name}_coverage": total.coverage for name, total in sums.items()},
        **{f"{name}_origin": total.origin for name, total in sums.items()},
    }


def _day_sums(record: Columns, accepted: Accepted, days: Periods, symptoms: Columns) -> Columns:
    """Return each day's totals in MJ/m² and hours, how much of it was seen, and its symptoms."""
    times, sums = days.readings, days.labels | symptoms
    sky = sun.over_days(times.days, times.site)
    for name, total in totals(accepted, days, sky.extra_mj_m2 * 1e6, sky.day_length_h * HOUR_S).items():
        present = ~np.isnan(record[name])
        sums[name] = total.amount / (HOUR_S if name == "sunshine" else 1e6)
        sums[f"{name}_coverage"] = total.coverage
        sums[f"{name}_origin"] = total.origin
        sums[f"{name}_seen"] = times.by_day.count_of(present) > 0
        sums[f"{name}_seen_whole"] = times.daylight_s(present) >= days.least_coverage * sky.day_length_h * HOUR_S
        sums[f"{name}_conflicts"] = times.by_day.count_of(record[f"conflict:{name}"])
    # A few minutes past midnight at the end of a record are not another day.
    is_day = (times.by_day.sums(times.sky.daylight_s) > 0) | (sky.day_length_h == 0)
    return columns_where(sums, is_day)
