"""The `monthly`, `yearly` and `climatology` tables: means per day."""

import numpy as np
import pandas as pd

from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.project import Settings, Station
from heliograph.transforms import sun
from heliograph.transforms.arrays import DAY_US, Array, Ints, as_days, month_lengths, ratio
from heliograph.transforms.quality.limits import DARKEST_MONTH_KT
from heliograph.transforms.sun import site_of
from heliograph.transforms.totals import daily

# Each ratio, and the two columns whose sums it divides.
_RATIOS = {
    "kt": ("ghi_mj_m2", "extra_mj_m2"),
    "diffuse_fraction": ("dhi_mj_m2", "ghi_mj_m2"),
    "sunshine_fraction": ("sunshine_h", "day_length_h"),
}


def month_numbers(dates: pd.Series) -> Ints:
    """Months since January 1970."""
    return np.asarray(dates.to_numpy().astype("datetime64[M]").astype(np.int64))


def checked_months(sums: pd.DataFrame, station: Station, settings: Settings) -> pd.DataFrame:
    """The rows of monthly sources, through the limits for days, and a higher floor."""
    sky = sun.over_months(month_numbers(sums["date"]), site_of(station, settings))
    return daily.checked(sums, sky, (as_days(sums["date"]) + 14) * DAY_US, station, darkest_kt=DARKEST_MONTH_KT)


def monthly(days: pd.DataFrame, given: pd.DataFrame, station: Station, settings: Settings) -> pd.DataFrame:
    """From `daily`. A monthly source's own value, in `given`, stands where the days do not suffice."""
    of_day, of_given = month_numbers(days["date"]), month_numbers(given["date"])
    months = np.union1d(of_day, of_given)
    lengths, sky = month_lengths(months), sun.over_months(months, site_of(station, settings))
    group, own = np.searchsorted(months, of_day), given.set_axis(of_given).reindex(months)

    def summed(values: pd.Series, where: pd.Series) -> Array:
        return np.bincount(group, values.where(where, 0).to_numpy(float), len(months)).astype(float)

    table = pd.DataFrame({"year": months // 12 + 1970, "month": months % 12 + 1})
    table = table.assign(extra_mj_m2=sky.extra_mj_m2, day_length_h=sky.day_length_h)
    for name in CHANNELS:
        column = CHANNELS[name].total_column
        present = days[column].notna()
        count = summed(present, present)
        enough = count / lengths >= settings.monthly_coverage
        stands_in = ~enough & own[column].notna().to_numpy()
        # The missing days are taken to be as clear as the others, not as bright: the season moves on within a month.
        scale = "extra_mj_m2" if CHANNELS[name].follows_sun_height else "day_length_h"
        to_whole_month = ratio(table[scale] * count, summed(days[scale], present))
        is_weighted = (count < lengths) & (sky.extra_mj_m2 >= daily.LEAST_EXTRA_MJ_M2) & ~np.isnan(to_whole_month)
        mean = ratio(summed(days[column], present), count) * np.where(is_weighted, to_whole_month, 1)
        table[column] = np.where(enough, mean, own[column])
        table[f"{name}_coverage"] = np.where(stands_in, 1, count / lengths)
        origins = _one_origin(days[f"{name}_origin"], group, len(months))
        table[f"{name}_origin"] = origins.where(enough).mask(stands_in, own[f"{name}_origin"].to_numpy())
    for name, (top, bottom) in _RATIOS.items():
        both = days[top].notna() & days[bottom].notna()
        paired = summed(both, both) / lengths >= settings.monthly_coverage
        of_sums = ratio(summed(days[top], both), summed(days[bottom], both))
        table[name] = np.where(paired, of_sums, ratio(table[top], table[bottom], own[top].notna()))
    return _finished(table, lengths)


def _one_origin(origins: pd.Series, group: Ints, count: int) -> pd.Series:
    grouped = origins.astype("str").groupby(group)
    return grouped.first().mask(grouped.nunique() > 1, "mixed").reindex(range(count))


def _finished(table: pd.DataFrame, calendar_days: Ints | Array) -> pd.DataFrame:
    coverage = table["ghi_coverage"].where(table["ghi_coverage"] > 0, table["sunshine_coverage"])
    return table.assign(
        days=np.round(coverage * calendar_days),
        kt=table["kt"].where(table["extra_mj_m2"] >= daily.LEAST_EXTRA_MJ_M2),
        sunshine_fraction=table["sunshine_fraction"].clip(upper=1),
    )


def _pooled(months: pd.DataFrame, by: str, least_months: int) -> tuple[pd.DataFrame, Array]:
    """Means of monthly means weighted by length, and the days that each group's months hold."""
    keys, group = np.unique(months[by].to_numpy(np.int64), return_inverse=True)
    lengths = month_lengths(((months["year"] - 1970) * 12 + months["month"] - 1).to_numpy(np.int64))

    def mean(values: pd.Series, weights: pd.Series | float = 1.0, least: int = least_months) -> Array:
        weight = np.nan_to_num(np.where(values.notna(), lengths * weights, 0))
        top = np.bincount(group, values.fillna(0) * weight, len(keys))
        enough = np.bincount(group, values.notna(), len(keys)) >= least
        return ratio(top, np.bincount(group, weight, len(keys)), enough)

    table = pd.DataFrame({by: keys, **{name: mean(months[name], least=1) for name in ("extra_mj_m2", "day_length_h")}})
    for name in CHANNELS:
        column = CHANNELS[name].total_column
        table[column] = mean(months[column])
        table[f"{name}_coverage"] = mean(months[f"{name}_coverage"], least=1)
        table[f"{name}_origin"] = _one_origin(months[f"{name}_origin"], group, len(keys)).where(table[column].notna())
    for name, (top, bottom) in _RATIOS.items():
        # A month of polar night has no ratio, but no weight either.
        table[name] = np.where((table[top] + table[bottom]).notna(), mean(months[name], months[bottom], 1), np.nan)
    return table, np.bincount(group, lengths, len(keys)).astype(float)


def yearly(months: pd.DataFrame, station: Station, settings: Settings) -> pd.DataFrame:
    table, held_days = _pooled(months, "year", least_months=12)
    every_month = ((table["year"].to_numpy() - 1970)[:, None] * 12 + np.arange(12)).ravel()
    lengths = month_lengths(every_month).reshape(-1, 12)
    sky = sun.over_months(every_month, site_of(station, settings))
    for name in ("extra_mj_m2", "day_length_h"):
        table[name] = (getattr(sky, name).reshape(-1, 12) * lengths).sum(axis=1) / lengths.sum(axis=1)
    for name in CHANNELS:
        table[f"{name}_coverage"] = (table[f"{name}_coverage"] * held_days / lengths.sum(axis=1)).clip(upper=1)
    return _finished(table, lengths.sum(axis=1))


def climatology(months: pd.DataFrame) -> pd.DataFrame:
    complete = months.copy()
    for name in CHANNELS:
        complete[f"{name}_coverage"] = months[f"{name}_coverage"].where(months[CHANNELS[name].total_column].notna(), 0)
    return _finished(*_pooled(complete, "month", least_months=1))
