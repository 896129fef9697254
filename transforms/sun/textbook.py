"""The sun as textbooks compute it, for checking against them. Tables use `sun` instead.

Angles are in degrees, latitude north and longitude east positive. The SQL macros of the same names are traced from
these functions, which therefore convert no argument to an array themselves.
"""

import numpy as np
from numpy.typing import ArrayLike

from heliograph.schemas.units import DAY_S
from heliograph.transforms.arrays import Array

SOLAR_CONSTANT = 1367.0
KLEIN_MEAN_DAYS = (17, 47, 75, 105, 135, 162, 198, 228, 258, 288, 318, 344)


def declination_deg(day_of_year: ArrayLike) -> Array:
    """Cooper (1969). Day 1 is 1 January."""
    declination: Array = 23.45 * np.sin(2 * np.pi * np.add(284, day_of_year) / 365)
    return declination


def sunset_at_declination_deg(latitude: ArrayLike, declination: ArrayLike) -> Array:
    """The hour angle of sunset: 0 in polar night, 180 in polar day."""
    cosine = -np.tan(np.radians(latitude)) * np.tan(np.radians(declination))
    angle: Array = np.degrees(np.arccos(np.clip(cosine, -1, 1)))
    return angle


def sunset_angle_deg(latitude: ArrayLike, day_of_year: ArrayLike) -> Array:
    """The same on a day of the year."""
    return sunset_at_declination_deg(latitude, declination_deg(day_of_year))


def day_length_h(latitude: ArrayLike, day_of_year: ArrayLike) -> Array:
    """N: the hours with the sun's centre above the horizon."""
    return 2 * sunset_angle_deg(latitude, day_of_year) / 15


def normal_w_m2(day_of_year: ArrayLike, solar_constant: float) -> Array:
    """Extraterrestrial irradiance facing the sun."""
    normal: Array = solar_constant * (1 + 0.033 * np.cos(np.multiply(2 * np.pi / 365, day_of_year)))
    return normal


def extra_mj_m2(latitude: ArrayLike, day_of_year: ArrayLike, *, solar_constant: float = SOLAR_CONSTANT) -> Array:
    """H0: a day's extraterrestrial radiation on the horizontal."""
    phi, declination = np.radians(latitude), np.radians(declination_deg(day_of_year))
    sunset = np.radians(sunset_angle_deg(latitude, day_of_year))
    path = np.cos(phi) * np.cos(declination) * np.sin(sunset) + sunset * np.sin(phi) * np.sin(declination)
    extra: Array = DAY_S / np.pi / 1e6 * normal_w_m2(day_of_year, solar_constant) * path
    return extra
