"""The sun as textbooks compute it, for checking against them. Tables use `sun` instead.

Angles are in degrees, latitude north and longitude east positive.
"""

import numpy as np
from numpy.typing import ArrayLike
from pvlib import solarposition

from heliograph.schemas.units import DAY_S
from heliograph.transforms.arrays import Array

KLEIN_MEAN_DAYS = (17, 47, 75, 105, 135, 162, 198, 228, 258, 288, 318, 344)


def declination_deg(day_of_year: ArrayLike) -> Array:
    """Cooper (1969)."""
    return np.asarray(np.degrees(solarposition.declination_cooper69(np.asarray(day_of_year))))


def sunset_angle_deg(latitude: ArrayLike, declination: ArrayLike) -> Array:
    """The hour angle of sunset: 0 in polar night, 180 in polar day."""
    cosine = -np.tan(np.radians(latitude)) * np.tan(np.radians(declination))
    return np.asarray(np.degrees(np.arccos(np.clip(cosine, -1, 1))))


def day_length_h(latitude: ArrayLike, day_of_year: ArrayLike) -> Array:
    return 2 * sunset_angle_deg(latitude, declination_deg(day_of_year)) / 15


def extra_mj_m2(latitude: ArrayLike, day_of_year: ArrayLike, solar_constant: float = 1367.0) -> Array:
    """A day's extraterrestrial radiation on the horizontal."""
    declination = declination_deg(day_of_year)
    normal = solar_constant * (1 + 0.033 * np.cos(2 * np.pi * np.asarray(day_of_year) / 365))
    phi, delta, sunset = map(np.radians, (latitude, declination, sunset_angle_deg(latitude, declination)))
    shape = np.cos(phi) * np.cos(delta) * np.sin(sunset) + sunset * np.sin(phi) * np.sin(delta)
    return np.asarray(DAY_S / np.pi * normal * shape / 1e6)


def solar_time_h(standard_time_h: ArrayLike, day_of_year: ArrayLike, longitude: float, meridian: float) -> Array:
    """True solar time, with Spencer's (1971) equation of time."""
    equation_min = solarposition.equation_of_time_spencer71(np.asarray(day_of_year))
    return np.asarray(np.asarray(standard_time_h) + (4 * (longitude - meridian) + equation_min) / 60)


def incidence_deg(latitude: float, day_of_year: ArrayLike, solar_hour: ArrayLike, tilt: float, azimuth: float) -> Array:
    """Between the sun and a plane's normal; `azimuth` runs clockwise from north."""
    phi, delta = np.radians(latitude), np.radians(declination_deg(day_of_year))
    hour_angle = np.radians(15 * (np.asarray(solar_hour) - 12))
    beta, from_south = np.radians(tilt), np.radians(azimuth - 180)
    leaning = np.sin(beta) * np.cos(from_south)
    cosine = (
        np.sin(delta) * (np.sin(phi) * np.cos(beta) - np.cos(phi) * leaning)
        + np.cos(delta) * (np.cos(phi) * np.cos(beta) + np.sin(phi) * leaning) * np.cos(hour_angle)
        + np.cos(delta) * np.sin(beta) * np.sin(from_south) * np.sin(hour_angle)
    )
    return np.asarray(np.degrees(np.arccos(np.clip(cosine, -1, 1))))
