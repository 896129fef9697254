"""Months and years as the sums of the filled days, and days for the months of a monthly source."""

import numpy as np
import pandas as pd

from heliograph.schemas.units import KWH_PER_MJ
from heliograph.transforms.arrays import Array, Ints, Mask, month_lengths, ratio
from heliograph.transforms.correlations.diffuse import erbs_daily
from heliograph.transforms.estimation import climatology, spreading, totals, uncertainty
from heliograph.transforms.estimation.origins import MIXED, SYNTHETIC
from heliograph.transforms.sun.clear_sky import Place


def _counts(labels: pd.Series, group: Ints) -> tuple[np.ndarray, Ints]:
    """Return the labels in order, and for each group how often it has each."""
    place, distinct = pd.factorize(labels.to_numpy(object), sort=True)
    counts = np.zeros((group[-1] + 1, len(distinct) + 1), np.int64)
    np.add.at(counts, (group, place + 1), 1)
    counts[:, 0] = 0
    return np.array([None, *distinct], object), counts


def _pooled(parts: pd.DataFrame, group: Ints, weights: Array) -> pd.DataFrame:
    """Return one channel's estimate as weighted sums, each component of its error apart; NaN where a part is."""
    amounts, share = parts["mj_m2"].to_numpy(float) * weights, parts["measured_share"].to_numpy(float)
    total = np.bincount(group, amounts)
    is_known = ~np.isnan(total)
    (origins, of_origins), (constants, of_constants) = (_counts(parts[name], group) for name in ("origin", "constants"))
    origin = np.where(np.count_nonzero(of_origins, axis=1) > 1, MIXED, origins[of_origins.argmax(axis=1)])
    # In polar night there is no radiation to share, only days.
    measured_share = np.where(
        total > 0, ratio(np.bincount(group, amounts * share), total), np.bincount(group, share) / np.bincount(group)
    )
    sums = totals.as_frame(
        total.astype(float),
        np.where(is_known, origin, origins[0]),
        constants[of_constants.argmax(axis=1) * is_known],
        np.where(is_known, measured_share, np.nan),
        is_estimated=is_known & (np.bincount(group, parts["is_estimated"]) > 0),
    )
    for name, spread in uncertainty.components(parts).items():
        summed = uncertainty.summed(spread, group, weights)
        sums = uncertainty.with_component(sums, name, np.where(is_known, summed, np.nan))
    return sums


def monthly_means(days: pd.DataFrame, group: Ints, is_month: Mask, given: pd.DataFrame | None) -> pd.DataFrame:
    """Return means per day. Where a monthly source speaks, in `given`, its origin and error are the month's."""
    months = _pooled(days, group, np.where(is_month, 1 / np.bincount(group), np.nan)[group])
    if given is None:
        return months
    is_given = given["mj_m2"].notna() & months["mj_m2"].notna()
    is_same = np.isclose(months["mj_m2"], given["mj_m2"], rtol=1e-6)
    mj_m2 = months["mj_m2"].mask(is_same, given["mj_m2"])
    merged = pd.concat([months[~is_given], given[is_given]]).sort_index()
    return merged.assign(mj_m2=mj_m2).astype({"is_estimated": bool})


def yearly(number: Ints, ghi: pd.DataFrame, dhi: pd.DataFrame, dni_mj_m2: Array) -> pd.DataFrame:
    """Return the table `estimated_yearly`, from consecutive months, counted from January 1970.

    Beside the table's columns, it has each component of global's error, as an estimate does.
    """
    years, group = np.unique(number // 12, return_inverse=True)
    weights = month_lengths(number) * KWH_PER_MJ * np.where(np.bincount(group) == 12, 1, np.nan)[group]
    year_ghi, year_dhi = _pooled(ghi, group, weights), _pooled(dhi, group, weights)
    sums = totals.as_columns(year_ghi, year_dhi, "kwh_m2")
    for name, spread in uncertainty.components(year_ghi).items():
        sums = uncertainty.with_component(sums, name, spread)
    return sums.assign(year=years + 1970, dni_kwh_m2=np.bincount(group, dni_mj_m2 * weights))


def steer_days(
    estimate: pd.DataFrame,
    days: pd.DataFrame,
    group: Ints,
    mean_mj_m2: Array,
    place: Place,
    ghi_mj_m2: Array | None = None,
) -> None:
    """Fill or scale the days that were not measured, in place, so that each month keeps its known mean.

    The estimate is of global; or, given the days' global, of diffuse.
    """
    extra, values = days["extra_mj_m2"].to_numpy(float), estimate["mj_m2"].to_numpy(float)
    is_lacking = np.isnan(values) & ~np.isnan(mean_mj_m2[group])
    is_free = is_lacking | (estimate["is_estimated"].to_numpy() & ~np.isnan(mean_mj_m2[group]))
    if not is_free.any():
        return
    sums, floor = np.nan_to_num(mean_mj_m2) * np.bincount(group), 0 * extra
    if ghi_mj_m2 is None:
        mean_kt = np.nan_to_num(ratio(sums, np.bincount(group, extra)))
        values = np.where(is_lacking, spreading.days_of_months(days["day"].to_numpy(), extra, mean_kt[group]), values)
        # By the polar night a month may have more light than its sun gives.
        ceiling = np.maximum(spreading.CLEAREST_KT * extra, (mean_kt > spreading.CLEAREST_KT)[group] * sums[group])
        ceiling = np.where(np.bincount(group, extra)[group] > 0, ceiling, sums[group])
    else:
        ceiling = np.nan_to_num(ghi_mj_m2)
        usual = ceiling * erbs_daily(np.nan_to_num(ratio(ceiling, extra)), days["sunset_angle_deg"].to_numpy(float))
        values = np.where(is_lacking, usual, values)
        floor[is_free] = spreading.least_diffuse_mj_m2(days["day"].to_numpy()[is_free], ceiling[is_free], place)
    left = sums - np.bincount(group, np.nan_to_num(values) * ~is_free)
    floor *= np.nan_to_num(ratio(left, np.bincount(group, floor))).clip(0, 1)[group]
    steered = spreading.steered(np.nan_to_num(values) * is_free, left, group, floor, ceiling * is_free)
    spread = climatology.unknown_spread(days[is_lacking], steered[is_lacking], "ghi" if ghi_mj_m2 is None else "dhi")
    totals.put(estimate, is_lacking, steered[is_lacking], SYNTHETIC, spread)
    estimate.loc[is_free, "mj_m2"] = steered[is_free]
