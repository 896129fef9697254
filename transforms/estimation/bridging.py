"""Global in the missing hours of days that have some measured: from the hours beside them, and from what the other
instruments saw in the hour itself."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage

from heliograph.schemas.units import HOUR_S
from heliograph.transforms.arrays import Array, Mask, ratio
from heliograph.transforms.estimation import beam_only, kriging, spreading
from heliograph.transforms.estimation.grid import MJ_M2_PER_W_M2, Hours
from heliograph.transforms.sun import clear_sky
from heliograph.transforms.sun.clear_sky import Place

# By the horizon the clear-sky model gives far too little, since twilight is not in it. So its clearness is lifted by
# the first, fading with the sun's height (as a cosine) by the second, and the third is added in W/m².
_LOW_SUN_LIFT, _LOW_SUN_COSINE, _TWILIGHT_W_M2 = 0.4, 0.15, 5
# An hour's global is uncertain by about this much; under a low sun its index then says little about the sky.
_NOISE_W_M2 = 20
# The usual course of the day is smoothed over so many days, and drawn towards the clear sky's by this weight.
_SEASON_DAYS, _CLEAR_COURSE_WEIGHT = 30, 0.5
# Of the clear-sky index, where a station has too few hours to tell; what is usual counts for so many of its own.
_USUAL_SD, _USUAL_HOURS = 0.25, 30
# What a curve leaves unexplained persists less than the sky does.
_RESIDUAL_NOISE = 0.4
_SUN_HEIGHT_EDGES = np.array([0.16, 0.35, 0.65])
_OTHER_SENSOR_EDGES = np.array([0.01, 0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 0.97])


class Guess(NamedTuple):
    ghi_w_m2: Array
    sd_w_m2: Array
    has_other_sensor: Mask


def hour_to_hour(hours_apart: Array) -> Array:
    """Return the correlation of the clear-sky index at the test stations: passing clouds, and the day's weather."""
    return np.asarray(0.6 * np.exp(-hours_apart / 4) + 0.39 * np.exp(-hours_apart / 40))


def class_means(values: Array, classes: np.ndarray, weights: Array) -> Array:
    """Return, for each row, its class's mean of the known values, drawn towards 0 where there are few."""
    is_known = ~np.isnan(values)
    weights = np.where(is_known, weights / weights[is_known].mean(), 0) if is_known.any() else 0 * weights
    means = np.bincount(classes, np.nan_to_num(values) * weights) / (np.bincount(classes, weights) + _USUAL_HOURS)
    return np.asarray(means[classes])


def _clear_w_m2(hours: Hours, place: Place) -> Array:
    extra = hours.sky.extra_w_m2
    kt = clear_sky.clear_kt(hours.sky, np.full(len(hours), HOUR_S), hours.days[hours.row], place)
    return np.asarray(
        (kt + _LOW_SUN_LIFT * np.exp(-hours.cosine / _LOW_SUN_COSINE)) * extra + _TWILIGHT_W_M2 * (extra > 0)
    )


def _course_of_the_day(hours: Hours, index: Array, clear: Array) -> Array:
    """Return how each hour usually differs from its day in that season: by mist, showers or a hill's shade."""
    is_known = ~np.isnan(index)
    day_index = ratio(hours.sums(np.nan_to_num(index) * clear), hours.sums(is_known * clear))
    total, share = (
        ndimage.gaussian_filter1d(values.reshape(-1, 24), _SEASON_DAYS, axis=0, mode="constant").ravel()
        for values in (np.nan_to_num(index - day_index[hours.row]), 1.0 * is_known)
    )
    return np.asarray(total / (share + _CLEAR_COURSE_WEIGHT))


def guess(hours: Hours, measured: pd.DataFrame, usual_mj_m2: Array, wanted: Mask, place: Place) -> Guess:
    """Return the `wanted` hours' global and its standard deviation, in W/m², by kriging the clear-sky index.

    The days are consecutive, and `usual_mj_m2` is each one's seasonal mean.
    """
    clear = _clear_w_m2(hours, place)
    index = ratio(measured["ghi_w_m2"], clear)
    noise, weights = (_NOISE_W_M2 / (clear + 1)) ** 2, clear**2 + 1
    usual = np.nan_to_num(ratio(usual_mj_m2, hours.sums(clear) * MJ_M2_PER_W_M2))[hours.row]
    usual = usual + _course_of_the_day(hours, index, clear)

    def kriged(expected: Array, rows: Mask, more_noise: float) -> tuple[Array, Array]:
        anomaly = index - expected
        is_known = ~np.isnan(anomaly)
        squares = np.average(anomaly[is_known] ** 2, weights=weights[is_known]) if is_known.any() else 0
        variance = (is_known.sum() * squares + _USUAL_HOURS * _USUAL_SD**2) / (is_known.sum() + _USUAL_HOURS)
        found, unexplained = kriging.across_gaps(anomaly, np.flatnonzero(rows), hour_to_hour, noise + more_noise)
        return expected[rows] + found, np.sqrt(variance * (unexplained + more_noise) / (1 + more_noise))

    best, sd, has_other_sensor = np.zeros(len(hours)), np.zeros(len(hours)), np.zeros(len(hours), bool)
    best[wanted], sd[wanted] = kriged(usual, wanted, 0)
    sunny_share = ratio(measured["sunshine_s"], hours.sky.daylight_s).clip(0, 1)
    beam_share = ratio(measured["dni_w_m2"] * hours.cosine, clear).clip(0, 1.2)
    by_beam = ratio(beam_only.hourly_global(hours, measured["dni_w_m2"].to_numpy(float), place).ghi_w_m2, clear)
    height = np.searchsorted(_SUN_HEIGHT_EDGES, hours.cosine)
    for seen, line in ((sunny_share, 0.3 + 0.65 * sunny_share), (beam_share, by_beam)):
        if (rows := wanted & ~np.isnan(line)).any():
            classes = np.searchsorted(_OTHER_SENSOR_EDGES, np.nan_to_num(seen)) * (len(_SUN_HEIGHT_EDGES) + 1) + height
            best[rows], sd[rows] = kriged(line + class_means(index - line, classes, weights), rows, _RESIDUAL_NOISE)
            has_other_sensor |= rows
    return Guess(np.clip(best, 0.03, None) * clear * wanted, sd * clear, has_other_sensor)


def fractions(hours: Hours, ghi: Array, known_fraction: Array, wanted: Mask) -> Array:
    """Return the diffuse fraction: Erbs's curve, bent to the station's own hours, and then to those beside the gap."""
    usual, kt = spreading.usual_fraction(hours, ghi), np.nan_to_num(ratio(ghi, hours.sky.extra_w_m2))
    usual = usual + class_means(known_fraction - usual, (kt.clip(0, 1) * 10).astype(int), ghi + 1)
    noise = _RESIDUAL_NOISE + (_NOISE_W_M2 / (ghi + 1)) ** 2
    usual[wanted] += kriging.across_gaps(known_fraction - usual, np.flatnonzero(wanted), hour_to_hour, noise)[0]
    return np.asarray(usual.clip(0.05, 1))
