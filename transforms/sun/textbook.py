"""The sun as textbooks compute it, for checking against them. Tables use `sun` instead.

Angles are in degrees, latitude north and longitude east positive.
"""

import numpy as np
from numpy.typing import ArrayLike

from heliograph.transforms.arrays import Array

SOLAR_CONSTANT = 1367.0
KLEIN_MEAN_DAYS = (17, 47, 75, 105, 135, 162, 198, 228, 258, 288, 318, 344)


def declination_deg(day_of_year: ArrayLike) -> Array:
    """Cooper (1969)."""
    return np.asarray(23.45 * np.sin(2 * np.pi * (284 + np.asarray(day_of_year)) / 365))


def sunset_angle_deg(latitude: ArrayLike, declination: ArrayLike) -> Array:
    """The hour angle of sunset: 0 in polar night, 180 in polar day."""
    cosine = -np.tan(np.radians(latitude)) * np.tan(np.radians(declination))
    return np.asarray(np.degrees(np.arccos(np.clip(cosine, -1, 1))))


def normal_w_m2(day_of_year: ArrayLike, solar_constant: float) -> Array:
    """Extraterrestrial irradiance facing the sun."""
    return np.asarray(solar_constant * (1 + 0.033 * np.cos(2 * np.pi * np.asarray(day_of_year) / 365)))
