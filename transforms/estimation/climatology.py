"""The last resort for a day: what is usual at the station in that season."""

import numpy as np
import pandas as pd
from scipy import ndimage

from heliograph.transforms.arrays import Array, Ints, Mask, months_of, ratio, year_share
from heliograph.transforms.estimation import kriging, totals, uncertainty
from heliograph.transforms.estimation.origins import CLIMATOLOGY
from heliograph.transforms.estimation.uncertainty import Errors, Residuals
from heliograph.transforms.totals.daily import LEAST_EXTRA_MJ_M2

# As shares of the clear sky's global, where nothing else is known.
_ANYWHERE = {"ghi": 0.65, "dhi": 0.3}
_UNKNOWN_ERRORS = {
    "ghi": Errors(np.array([[-0.32, 0.26]]), month_sd=0.1, lasting_sd=0.04),
    "dhi": Errors(np.array([[-0.12, 0.12]]), month_sd=0.08, lasting_sd=0.04),
}
# The year's mean counts for so many days of each season, and a season never seen differs from it by this share.
_DAYS_OF_THE_YEARS_MEAN, _UNSEEN_SEASON_SD = 3, 0.2
# Of the kernel over the seasons, for one year of data. It narrows slowly with more.
_WIDTH_DAYS = 25
# Under a low sun the clear-sky model gives too little for a ratio to it to be steady.
_LEAST_CLEAR_KT = 0.5
_CLEAREST_KT = 0.85
_FOLDS = 5
_SHORT_GAP_DAYS = 7
# Over the decades the cloud changes too, not only the sensor and the air.
_OVER_SENSORS_DRIFT = 1.8


def _day_to_day(days_apart: Array) -> Array:
    """Return the correlation of clearness: about 0.3 from one day to the next, with a tail for spells of weather."""
    return np.asarray(0.6 * np.exp(-days_apart / 0.9) + 0.08 * np.exp(-days_apart / 12))


def _clear_mj_m2(days: pd.DataFrame) -> Array:
    return np.asarray(days["clear_kt"].to_numpy(float).clip(_LEAST_CLEAR_KT) * days["extra_mj_m2"].to_numpy(float))


def _index(days: pd.DataFrame, mj_m2: Array) -> Array:
    return ratio(mj_m2, _clear_mj_m2(days), days["extra_mj_m2"].to_numpy(float) >= LEAST_EXTRA_MJ_M2)


def _seasonal_mean(day: Ints, index: Array, anywhere: float) -> tuple[Array, Array]:
    """Return for each day the mean index of its season, and the share of that which rests on other seasons."""
    season, is_known = (year_share(day) * 365).astype(int), ~np.isnan(index)
    width = _WIDTH_DAYS / max(is_known.sum() / 365, 1) ** 0.25
    total, count = (
        ndimage.gaussian_filter1d(np.bincount(season[is_known], values, 365).astype(float), width, mode="wrap")[season]
        * (width * np.sqrt(2 * np.pi))
        for values in (index[is_known], None)
    )
    others = _DAYS_OF_THE_YEARS_MEAN
    years_mean = (np.nansum(index) + others * anywhere) / (is_known.sum() + others)
    return (total + others * years_mean) / (count + others), others / (count + others)


def usual_mj_m2(days: pd.DataFrame, known_mj_m2: Array, channel: str = "ghi") -> Array:
    """Return each day's seasonal mean of the known totals, in MJ/m²."""
    mean, _ = _seasonal_mean(days["day"].to_numpy(), _index(days, known_mj_m2), _ANYWHERE[channel])
    return np.asarray(mean * _clear_mj_m2(days))


def fill(estimate: pd.DataFrame, days: pd.DataFrame, known_mj_m2: Array, wanted: Mask, channel: str) -> None:
    """Fill the `wanted` ones of consecutive days with their season's mean, in place.

    A gap's first and last days lean towards the weather beside it.
    """
    if not wanted.any() or np.isnan(known_mj_m2[days["extra_mj_m2"].to_numpy() > 0]).all():
        return
    day, extra, clear = days["day"].to_numpy(), days["extra_mj_m2"].to_numpy(float), _clear_mj_m2(days)
    index = _index(days, known_mj_m2)
    mean, unseen_share = _seasonal_mean(day, index, _ANYWHERE[channel])
    anomaly, _ = kriging.across_gaps(np.where(wanted, np.nan, index - mean), np.flatnonzero(wanted), _day_to_day)
    mj_m2 = np.clip((mean[wanted] + anomaly) * clear[wanted], 0, _CLEAREST_KT * extra[wanted])

    held_out, fold = np.empty(len(day)), months_of(day) % _FOLDS
    for number in range(_FOLDS):
        others, _ = _seasonal_mean(day, np.where(fold == number, np.nan, index), _ANYWHERE[channel])
        held_out[fold == number] = (others * clear)[fold == number]
    residuals = Residuals(day, ratio(held_out, extra), held_out, index * clear, extra)
    errors = uncertainty.errors_of(residuals, _UNKNOWN_ERRORS[channel], _UNKNOWN_ERRORS[channel])
    kt = np.nan_to_num(ratio(mean * clear, extra))[wanted]
    # The days around a short gap show the weather of its weeks.
    hidden_share = np.sqrt(kriging.gap_lengths(wanted)[0][wanted] / _SHORT_GAP_DAYS).clip(max=1)
    errors = errors._replace(month_sd=errors.month_sd * hidden_share, lasting_sd=errors.lasting_sd * hidden_share)
    known_day = day[~np.isnan(index)]
    drift_sd = _OVER_SENSORS_DRIFT * uncertainty.drift_sd(day[wanted], known_day) if len(known_day) else 0
    spread = errors.spread(kt, mj_m2, extra[wanted], np.hypot(_UNSEEN_SEASON_SD * unseen_share[wanted], drift_sd))
    totals.put(estimate, wanted, mj_m2, CLIMATOLOGY, spread)


def unknown_spread(days: pd.DataFrame, mj_m2: Array, channel: str) -> Array:
    """Return the spread of days about which no more is known than their month's mean."""
    return _UNKNOWN_ERRORS[channel].spread(np.zeros(len(days)), mj_m2, days["extra_mj_m2"].to_numpy(float))
