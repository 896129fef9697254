"""The `daily` table, from daily sources and from the daily sums of readings."""

from collections.abc import Sequence

import numpy as np

from heliograph.schemas.channels import CHANNELS, COMPONENTS
from heliograph.schemas.project import Exclusion, Settings, Station
from heliograph.schemas.units import DAY_S, HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import DAY_US, Array, Ints, as_dates, as_days, filled, ratio
from heliograph.transforms.frames import Columns, columns_where, placed, row_count
from heliograph.transforms.quality import limits
from heliograph.transforms.quality.flags import (
    FaultyPeriod,
    Flags,
    is_day_excluded,
    less_offsets,
    record_exclusions,
    record_faults,
)
from heliograph.transforms.quality.stuck import RESTLESS_WEATHER
from heliograph.transforms.reading.merge import is_weather_only
from heliograph.transforms.sun import site_of

# Near polar night twilight brings more than the sun itself, and KT means nothing.
LEAST_EXTRA_MJ_M2 = 1.0


def given_sums(rows: Columns, exclusions: Sequence[Exclusion] = ()) -> Columns:
    """Return the record of daily or monthly sources in the shape of the daily sums of readings.

    As there, an excluded day has no raw total, which is what diagnosis reads.
    """
    rows = columns_where(rows, ~is_weather_only(rows))
    day = rows["start_us"] // DAY_US
    columns: Columns = {"date": as_dates(day)}
    for name in CHANNELS:
        values = rows[name]
        present, is_derived = ~np.isnan(values), rows[f"derived:{name}"]
        # Rounding undoes the way through W/m², so that 18.4 reads 18.4 again.
        totals = np.round(values / HOUR_S if name == "sunshine" else values * DAY_S / 1e6, 10)
        columns |= {
            name: totals,
            f"{name}_raw": np.where(is_derived | is_day_excluded(name, day, exclusions), np.nan, totals),
            f"{name}_coverage": present.astype(float),
            f"{name}_origin": np.array([None, "measured", "derived"])[present * (1 + is_derived)],
            f"{name}_lost": np.zeros(len(values)),
            f"{name}_seen": present,
            f"{name}_conflicts": rows[f"conflict:{name}"].astype(np.int64),
        }
    return columns | _frozen(rows)


def _frozen(rows: Columns) -> Columns:
    """Return the day sums of a dead logger: a row of zeros, or a copy of the row before, weather and all."""
    values = np.array([rows[name] for name in (*CHANNELS, *RESTLESS_WEATHER) if name in rows])
    is_missing = np.isnan(values)
    is_copy = (is_missing | (np.diff(values, prepend=np.nan) == 0)).all(axis=0) & (rows["ghi"] > 0)
    is_zero = (is_missing | (values == 0)).all(axis=0) & (rows["ghi"] == 0)
    has_weather = (~is_missing[len(CHANNELS) :]).sum(axis=0) > 1
    frozen_s = DAY_S * ((is_copy | is_zero) & has_weather).astype(float)
    return {"frozen_s": frozen_s, "frozen_weather_s": frozen_s}


def combine_sums(given: Columns, summed: Columns) -> Columns:
    """Return the sums on all dates of either, a daily source's own total first. Flags and counts become floats."""
    if not row_count(summed):
        return given
    dates = np.union1d(given["date"], summed["date"])

    def on_all_dates(sums: Columns) -> Columns:
        places = np.searchsorted(dates, sums["date"])
        return {name: placed(values, places, len(dates)) for name, values in sums.items() if name != "date"}

    given, combined = on_all_dates(given), on_all_dates(summed)
    for name in CHANNELS:
        own = [name, *(f"{name}_{part}" for part in ("raw", "coverage", "origin", "lost", "seen", "conflicts"))]
        use_given = ~np.isnan(given[name]) | np.isnan(combined[f"{name}_coverage"])
        own += ["frozen_s", "frozen_weather_s"] * (name == "ghi")
        combined |= {column: np.where(use_given, given[column], combined[column]) for column in own}
    return {"date": dates} | combined


def daily(sums: Columns, station: Station, settings: Settings, faulty_periods: Sequence[FaultyPeriod]) -> Columns:
    """Return the rows of `daily`, with the columns of the day sums beside them."""
    days = as_days(sums["date"])
    sums = {f"{name}_night_w_m2": np.full(len(days), np.nan) for name in COMPONENTS} | sums
    sky = sun.over_days(days, site_of(station, settings))
    table = checked(sums, sky, days * DAY_US + DAY_US // 2, station, faulty_periods)
    return table | {f"{name}_raw_mj_m2": sums[f"{name}_raw"] for name in COMPONENTS}


def checked(
    sums: Columns,
    sky: sun.DaySun,
    middle_us: Ints,
    station: Station,
    faulty_periods: Sequence[FaultyPeriod] = (),
    darkest_kt: float = limits.DARKEST_DAY_KT,
) -> Columns:
    """Return the totals that pass the daily limits, with their ratios. The columns of `sums` stay, for the findings."""
    values = {name: sums[name] for name in CHANNELS}
    is_measured = {name: sums[f"{name}_origin"] == "measured" for name in CHANNELS}
    flags = Flags(len(middle_us))
    record_exclusions(flags, values, middle_us, station.exclude)
    measured = {name: np.where(is_measured[name], values[name], np.nan) for name in CHANNELS}
    for name in ("dni", "dhi"):
        measured[f"derived:{name}"] = is_derived = sums[f"{name}_origin"] == "derived"
        measured[name] = np.where(is_derived, values[name], measured[name])
    record_faults(flags, measured, middle_us // DAY_US, faulty_periods)
    zeroed = less_offsets(values, middle_us // DAY_US, faulty_periods, sky.day_length_h * HOUR_S / 1e6)
    limits.check_totals(flags, zeroed, sky, darkest_kt, station.elevation)
    accepted = {name: flags.accepts(name) & ~np.isnan(values[name]) for name in CHANNELS}
    # What was derived from an impossible total falls with it.
    spoilt = {name: ~flags.accepts(name) & is_measured[name] for name in CHANNELS}
    table = sums | {"extra_mj_m2": sky.extra_mj_m2, "day_length_h": sky.day_length_h}
    for name in CHANNELS:
        origin = sums[f"{name}_origin"]
        keep = accepted[name] & ~((origin == "closure") & np.any([spoilt[other] for other in COMPONENTS], axis=0))
        keep &= ~((origin == "pyrheliometer") & spoilt["dni"])
        table[CHANNELS[name].total_column] = np.where(keep, values[name], np.nan)
        table[f"{name}_origin"] = np.where(keep, origin, np.nan)
        table[f"{name}_coverage"] = np.where(keep | np.isnan(values[name]), filled(sums[f"{name}_coverage"]), 0)
    ghi, dhi, sunshine = (table[CHANNELS[name].total_column] for name in ("ghi", "dhi", "sunshine"))
    return table | {
        "sunshine_fraction": sunshine_fraction(sunshine, sky.day_length_h),
        "kt": clearness(ghi, sky.extra_mj_m2),
        "diffuse_fraction": ratio(dhi, ghi),
        "tests_run": flags.run,
        "tests_failed": flags.failed,
    }


def sunshine_fraction(sunshine_h: Array, day_length_h: Array) -> Array:
    return ratio(sunshine_h, day_length_h).clip(max=1)


def clearness(ghi_mj_m2: Array, extra_mj_m2: Array) -> Array:
    """Return KT, which is NaN near polar night."""
    return ratio(ghi_mj_m2, extra_mj_m2, extra_mj_m2 >= LEAST_EXTRA_MJ_M2)
