"""Which of a station's years may stand for its climate."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from heliograph.schemas.long_term import MEASURED, PLANE, SUNSHINE, WEATHER
from heliograph.transforms.arrays import Array, Ints, Mask, as_days, months_in, months_of, ratio
from heliograph.transforms.estimation import origins
from heliograph.transforms.estimation.origins import CLIMATOLOGY

# Models pull a year towards the mean, and the climatology is the mean: a year counts only if little of it is theirs.
_LEAST_SHARE, _MOST_CLIMATOLOGY = 0.8, 0.2
# With this many years of one basis, the years of a weaker one would add more error than they take away.
ENOUGH_YEARS = 10


def with_shares(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Return `estimated_monthly`, with the shares that rest on planes, on sunshine and on the climatology."""
    months, days, monthly, daily = (
        tables[name] for name in ("estimated_monthly", "estimated_daily", "monthly", "daily")
    )
    month, day = months_in(months), as_days(days["date"])
    place = pd.Index(month).get_indexer(months_of(day)) + 1

    def share_of_days(is_so: Mask, where_no_days: Any) -> Array:
        count, size = (np.bincount(place, weights, len(month) + 1)[1:] for weights in (is_so, None))
        return np.asarray(np.where(size > 0, ratio(count, size), where_no_days))

    has_only_sunshine = ~np.isnan(daily["sunshine_h"].to_numpy(float)) & np.isnan(daily["ghi_mj_m2"].to_numpy(float))
    origin, month_origin = (table["ghi_origin"].to_numpy(object, na_value="") for table in (days, months))
    is_as_good = np.isin(origin, (origins.SUNSHINE, origins.CLEAR_SKY_BEAM, origins.DERIVED))
    has_sunshine = np.isin(day, as_days(daily["date"])[has_only_sunshine]) | is_as_good
    months_with_sunshine = months_in(monthly)[~np.isnan(monthly["sunshine_h"].to_numpy(float))]
    sunshine_share = np.maximum(share_of_days(has_sunshine, 0), np.isin(month, months_with_sunshine))
    filled_share = 1 - months["measured_share"].to_numpy(float)
    plane_share = np.minimum(share_of_days(origin == origins.PLANE, 0), filled_share)
    return months.assign(
        plane_share=plane_share,
        sunshine_share=np.minimum(sunshine_share, filled_share - plane_share),
        climatology_share=share_of_days(origin == CLIMATOLOGY, month_origin == CLIMATOLOGY),
    )


def years_that_count(months: pd.DataFrame) -> dict[str, Ints]:
    """Return the usable years by basis, the best first; each includes those before it.

    `months` come from `with_shares`.
    """
    mj_m2 = months["ghi_mj_m2"].to_numpy(float)
    is_known = ~np.isnan(mj_m2)
    years, year = np.unique(months["year"].to_numpy(np.int64)[is_known], return_inverse=True)
    month = months["month"].to_numpy(np.int64)[is_known]
    # A dark month matters little to the year's sum.
    weight = np.bincount(month, mj_m2[is_known])[month] / np.bincount(month)[month]
    measured, plane, sunshine, climatology = (
        ratio(
            np.bincount(year, weight * np.nan_to_num(months[name].to_numpy(float)[is_known])), np.bincount(year, weight)
        )
        for name in ("measured_share", "plane_share", "sunshine_share", "climatology_share")
    )
    is_whole = (np.bincount(year) == 12) & (climatology <= _MOST_CLIMATOLOGY)
    return {
        MEASURED: years[is_whole & (measured >= _LEAST_SHARE)],
        PLANE: years[is_whole & (measured + plane >= _LEAST_SHARE)],
        SUNSHINE: years[is_whole & (measured + plane + sunshine >= _LEAST_SHARE)],
        WEATHER: years[is_whole],
    }


def best_basis(years: dict[str, Ints]) -> str:
    """Return the first basis with enough years, else the first with the most."""
    return max(years, key=lambda basis: min(len(years[basis]), ENOUGH_YEARS))


def spans(years: Ints) -> str:
    """Return the years as text, like `1979-1990, 1992, 1994-2022`."""
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
