"""The clearness index KT of a day from its weather. Clear days are warm at noon and cold at night."""

import numpy as np

from heliograph.transforms.arrays import Array
from heliograph.transforms.correlations.registry import correlation

BY_WEATHER = "global_daily_weather"
# Near polar night a constant in MJ/m² would swamp KT.
_LEAST_EXTRA_MJ_M2 = 1.0


@correlation(
    "hargreaves",
    BY_WEATHER,
    authors="Hargreaves and Samani, 1982; Allen et al., 1998",
    valid="inland stations",
    equation="KT = {k} √ΔT",
)
def hargreaves(temperature_range_c: Array, *, k: float = 0.16) -> Array:
    """FAO-56's equation 50, from the day's highest less its lowest temperature."""
    return k * np.sqrt(temperature_range_c)


@correlation("hargreaves_coastal", BY_WEATHER, authors="Allen et al., 1998", valid="coasts", equation="KT = {k} √ΔT")
def hargreaves_coastal(temperature_range_c: Array, *, k: float = 0.19) -> Array:
    """Hargreaves with the constant for coasts. The sea narrows the range of temperature."""
    return hargreaves(temperature_range_c, k=k)


@correlation("hargreaves_fitted", BY_WEATHER, authors="", coefficients="local", equation="KT = {a} + {k} √ΔT")
def hargreaves_fitted(temperature_range_c: Array, *, a: float = 0.01, k: float = 0.16) -> Array:
    return a + hargreaves(temperature_range_c, k=k)


@correlation(
    "bristow_campbell",
    BY_WEATHER,
    authors="Bristow and Campbell, 1984",
    coefficients="local",
    equation="KT = {a} (1 − exp(−{b} ΔT₂^{c}))",
)
def bristow_campbell(temperature_rise_c: Array, *, a: float = 0.7, b: float = 0.03, c: float = 1.6) -> Array:
    """A saturating curve in the day's rise of temperature.

    That is its highest less the mean of its lowest and the next day's, which evens out fronts.
    """
    return np.asarray(a * (1 - np.exp(-b * np.maximum(temperature_rise_c, 1e-12) ** c)))


@correlation(
    "supit",
    BY_WEATHER,
    authors="Supit and van Kappel, 1998",
    coefficients="local",
    equation="H = H0 ({a} √ΔT + {b} √(1 − C)) + {c}",
    is_patchy=True,
)
def supit(
    temperature_range_c: Array,
    cloud_fraction: Array,
    extra_mj_m2: Array,
    *,
    a: float = 0.07,
    b: float = 0.4,
    c: float = -0.2,
) -> Array:
    """Hargreaves's form with the day's mean cloud cover, from 0 to 1. The constant c is in MJ/m²."""
    offset = c / np.maximum(extra_mj_m2, _LEAST_EXTRA_MJ_M2)
    return np.asarray(a * np.sqrt(temperature_range_c) + b * np.sqrt(1 - cloud_fraction) + offset)
