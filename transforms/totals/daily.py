"""The `daily` table, from daily sources and from the daily sums of readings."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from heliograph.schemas.channels import CHANNELS, COMPONENTS
from heliograph.schemas.project import Settings, Station
from heliograph.schemas.units import DAY_S, HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import DAY_US, Array, Ints, as_dates, as_days, ratio
from heliograph.transforms.quality import limits
from heliograph.transforms.quality.verdicts import FaultyPeriod, Verdicts, record_exclusions, record_faults
from heliograph.transforms.sun import site_of

# Near polar night twilight brings more than the sun itself, and KT means nothing.
LEAST_EXTRA_MJ_M2 = 1.0


def given_sums(rows: pd.DataFrame) -> pd.DataFrame:
    """Merged rows of daily or monthly sources, in the shape of the daily sums of readings."""
    columns: dict[str, object] = {"date": as_dates(rows["start_us"].to_numpy() // DAY_US)}
    for name in CHANNELS:
        values = rows[name].to_numpy(float)
        present, is_derived = ~np.isnan(values), rows[f"{name}_derived"].to_numpy(bool)
        # Rounding undoes the way through W/m², so that 18.4 reads 18.4 again.
        totals = np.round(values / HOUR_S if name == "sunshine" else values * DAY_S / 1e6, 10)
        columns |= {
            name: totals,
            f"{name}_raw": np.where(is_derived, np.nan, totals),
            f"{name}_coverage": present.astype(float),
            f"{name}_origin": pd.Series(np.where(is_derived, "derived", "measured"), dtype="str").where(present),
            f"{name}_lost": np.zeros(len(rows)),
            f"{name}_seen": present,
            f"{name}_conflicts": rows[f"{name}_conflict"].to_numpy(np.int64),
        }
    return pd.DataFrame(columns)


def combine_sums(given: pd.DataFrame, summed: pd.DataFrame | None) -> pd.DataFrame:
    """Where both have a total, a daily source's own value goes first."""
    if summed is None or summed.empty:
        return given
    summed = summed.astype({"date": "datetime64[s]"})
    dates = np.union1d(given["date"], summed["date"])
    given, combined = (frame.set_index("date").reindex(dates) for frame in (given, summed))
    for name in CHANNELS:
        own = [name, *(f"{name}_{part}" for part in ("raw", "coverage", "origin", "lost", "seen", "conflicts"))]
        use_given = given[name].notna() | combined[f"{name}_coverage"].isna()
        for column in own:
            combined[column] = combined[column].mask(use_given, given[column])
    return combined.rename_axis("date").reset_index()


def daily(
    sums: pd.DataFrame, station: Station, settings: Settings, faulty_periods: Sequence[FaultyPeriod]
) -> pd.DataFrame:
    days = as_days(sums["date"])
    sums = sums.assign(**{column: np.nan for name in COMPONENTS if (column := f"{name}_night_w_m2") not in sums})
    return checked(
        sums, sun.over_days(days, site_of(station, settings)), days * DAY_US + DAY_US // 2, station, faulty_periods
    )


def checked(
    sums: pd.DataFrame,
    sky: sun.DaySun,
    middle_us: Ints,
    station: Station,
    faulty_periods: Sequence[FaultyPeriod] = (),
    darkest_kt: float = limits.DARKEST_DAY_KT,
) -> pd.DataFrame:
    """Totals that pass the daily limits, with their ratios. The columns of `sums` stay, for the findings."""
    values = {name: sums[name].to_numpy(float) for name in CHANNELS}
    verdicts = Verdicts(len(sums))
    record_exclusions(verdicts, values, middle_us, station.exclude)
    measured = {name: np.where(sums[f"{name}_origin"] == "measured", values[name], np.nan) for name in CHANNELS}
    record_faults(verdicts, measured, middle_us // DAY_US, faulty_periods)
    limits.check_totals(verdicts, values, sky, darkest_kt)
    accepted = {name: verdicts.accepts(name) & ~np.isnan(values[name]) for name in CHANNELS}
    # What was derived from an impossible total falls with it.
    spoilt = {name: ~verdicts.accepts(name) & (sums[f"{name}_origin"] == "measured").to_numpy() for name in CHANNELS}
    table = sums.assign(extra_mj_m2=sky.extra_mj_m2, day_length_h=sky.day_length_h)
    for name in CHANNELS:
        origin = sums[f"{name}_origin"]
        keep = accepted[name] & ~((origin == "closure") & np.any([spoilt[other] for other in COMPONENTS], axis=0))
        keep &= ~((origin == "pyrheliometer") & spoilt["dni"])
        table[CHANNELS[name].total_column] = np.where(keep, values[name], np.nan)
        table[f"{name}_origin"] = origin.where(keep)
        table[f"{name}_coverage"] = sums[f"{name}_coverage"].where(keep | np.isnan(values[name]), 0).fillna(0)
    ghi, dhi, sunshine = (table[CHANNELS[name].total_column].to_numpy() for name in ("ghi", "dhi", "sunshine"))
    return table.assign(
        sunshine_fraction=sunshine_fraction(sunshine, sky.day_length_h),
        kt=clearness(ghi, sky.extra_mj_m2),
        diffuse_fraction=ratio(dhi, ghi),
        tests_run=verdicts.run,
        tests_failed=verdicts.failed,
    )


def sunshine_fraction(sunshine_h: Array, day_length_h: Array) -> Array:
    return ratio(sunshine_h, day_length_h).clip(max=1)


def clearness(ghi_mj_m2: Array, extra_mj_m2: Array) -> Array:
    return ratio(ghi_mj_m2, extra_mj_m2, extra_mj_m2 >= LEAST_EXTRA_MJ_M2)
