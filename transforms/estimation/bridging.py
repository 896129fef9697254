"""Global in the missing hours of days that have some measured: from the hours beside them, and from what the other
instruments saw in the hour itself."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from heliograph.schemas.units import HOUR_S
from heliograph.transforms.arrays import Array, Mask, ratio
from heliograph.transforms.estimation import kriging, spreading
from heliograph.transforms.estimation.grid import Hours
from heliograph.transforms.sun import clear_sky
from heliograph.transforms.sun.clear_sky import Place

# Added to the clear sky's global, as a share of the extraterrestrial: by the horizon that model gives too little.
_CLEAR_SKY_LIFT = 0.1
# Below about this clear-sky global, an hour's index says little about the sky.
_DIM_W_M2 = 80
# Of the clear-sky index, where a station has too few hours to tell; what is usual counts for so many of its own.
_USUAL_SD, _USUAL_HOURS = 0.25, 30
_SUN_HEIGHT_EDGES = np.array([0.08, 0.16, 0.25, 0.35, 0.5, 0.65, 0.8])
_WITNESS_EDGES = np.array([0.01, 0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 0.97])


class Guess(NamedTuple):
    ghi_w_m2: Array
    sd_w_m2: Array
    is_witnessed: Mask


def hour_to_hour(hours_apart: Array) -> Array:
    """The correlation of the clear-sky index at the test stations: passing clouds, and the day's weather."""
    return np.asarray(0.5 * np.exp(-hours_apart / 2.2) + 0.46 * np.exp(-hours_apart / 25))


def class_means(values: Array, classes: np.ndarray, weights: Array) -> Array:
    """For each row, its class's mean of the known values, drawn towards 0 where there are few."""
    is_known = ~np.isnan(values)
    weights = np.where(is_known, weights / weights[is_known].mean(), 0) if is_known.any() else 0 * weights
    means = np.bincount(classes, np.nan_to_num(values) * weights) / (np.bincount(classes, weights) + _USUAL_HOURS)
    return np.asarray(means[classes])


def guess(hours: Hours, measured: pd.DataFrame, usual_w_m2: Array, wanted: Mask, place: Place) -> Guess:
    """For consecutive days. `usual_w_m2` is the season's mean day."""
    extra = hours.sky.extra_w_m2
    clear_kt = clear_sky.clear_kt(hours.sky, np.full(len(hours), HOUR_S), hours.days[hours.row], place)
    clear = (clear_kt + _CLEAR_SKY_LIFT * (1 - clear_kt)) * extra
    index = ratio(measured["ghi_w_m2"], clear)
    noise = 2 * np.exp(-clear / _DIM_W_M2)
    weights = clear**2 + 1

    # The station's own mornings and afternoons, with their mists and their shade.
    height = np.searchsorted(_SUN_HEIGHT_EDGES, hours.cosine)
    usual = np.nan_to_num(ratio(usual_w_m2, clear))
    usual = usual + class_means(index - usual, 2 * height + (hours.sky.hour_angle_rad > 0), weights)

    def kriged(expected: Array, rows: Mask, more_noise: float) -> tuple[Array, Array]:
        anomaly = index - expected
        is_known = ~np.isnan(anomaly)
        squares = np.average(anomaly[is_known] ** 2, weights=weights[is_known]) if is_known.any() else 0
        variance = (is_known.sum() * squares + _USUAL_HOURS * _USUAL_SD**2) / (is_known.sum() + _USUAL_HOURS)
        found, unexplained = kriging.across_gaps(anomaly, np.flatnonzero(rows), hour_to_hour, noise + more_noise)
        return expected[rows] + found, np.sqrt(variance * unexplained)

    best, sd, is_witnessed = np.zeros(len(hours)), np.zeros(len(hours)), np.zeros(len(hours), bool)
    best[wanted], sd[wanted] = kriged(usual, wanted, 0)
    sunny_share = ratio(measured["sunshine_s"], hours.sky.daylight_s).clip(0, 1)
    beam_share = ratio(measured["dni_w_m2"] * hours.cosine, clear).clip(0, 1.2)
    for seen, line in ((sunny_share, 0.3 + 0.65 * sunny_share), (beam_share, 0.35 + 0.75 * beam_share)):
        if (rows := wanted & ~np.isnan(seen)).any():
            classes = np.searchsorted(_WITNESS_EDGES, np.nan_to_num(seen)) * 4 + height // 2
            best[rows], sd[rows] = kriged(line + class_means(index - line, classes, weights), rows, 0.3)
            is_witnessed |= rows
    return Guess(np.clip(best, 0.03, None) * clear * wanted, sd * clear, is_witnessed)


def gap_lengths(is_gap: Mask) -> tuple[Array, Array]:
    """For each hour in a run of missing ones: the run's length, and the hour's distance from its nearer end, from 1."""
    run = pd.Series(is_gap).groupby(np.cumsum(~is_gap))
    length, place = run.transform("sum").to_numpy(float), run.cumsum().to_numpy(float)
    return length * is_gap, np.minimum(place, length + 1 - place) * is_gap


def fractions(hours: Hours, ghi: Array, known_fraction: Array, wanted: Mask) -> Array:
    """The diffuse fraction: Erbs's curve, bent to the station's own hours, and then to those beside the gap."""
    usual, kt = spreading.usual_fraction(hours, ghi), np.nan_to_num(ratio(ghi, hours.sky.extra_w_m2))
    usual = usual + class_means(known_fraction - usual, (kt.clip(0, 1) * 10).astype(int), ghi + 1)
    noise = 0.5 + 2 * np.exp(-ghi / _DIM_W_M2)
    usual[wanted] += kriging.across_gaps(known_fraction - usual, np.flatnonzero(wanted), hour_to_hour, noise)[0]
    return np.asarray(usual.clip(0.05, 1))
