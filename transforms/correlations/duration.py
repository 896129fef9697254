"""Whether the sun shines, from irradiance."""

import numpy as np

from heliograph.transforms.arrays import Array
from heliograph.transforms.correlations.registry import correlation, logistic
from heliograph.transforms.totals.components import SUNSHINE_THRESHOLD_W_M2


@correlation("pyrheliometer", "sunshine", authors="WMO", equation="B > 120 W/m²")
def from_beam(dni_w_m2: Array) -> Array:
    return np.where(dni_w_m2 > SUNSHINE_THRESHOLD_W_M2, 1.0, 0.0)


def _margin_w_m2(ghi_w_m2: Array, zenith_deg: Array, season_rad: Array, a: float, b: float) -> Array:
    threshold = (a + b * np.cos(season_rad)) * 1080 * np.maximum(np.cos(np.radians(zenith_deg)), 0) ** 1.25
    return np.where(zenith_deg < 87, ghi_w_m2 - threshold, -1000)


def _softly(ghi_w_m2: Array, zenith_deg: Array, season_rad: Array, *, a: float, b: float) -> Array:
    return logistic(-_margin_w_m2(ghi_w_m2, zenith_deg, season_rad, a, b) / 4)


@correlation(
    "carpentras",
    "sunshine",
    authors="Météo-France, Carpentras",
    valid="minutes",
    coefficients="both",
    smooth=_softly,
    equation="sun above 3° and G > ({a} + {b} cos θ) 1080 μ^1.25",
)
def carpentras(ghi_w_m2: Array, zenith_deg: Array, season_rad: Array, *, a: float = 0.73, b: float = 0.06) -> Array:
    return np.where(_margin_w_m2(ghi_w_m2, zenith_deg, season_rad, a, b) > 0, 1.0, 0.0)
