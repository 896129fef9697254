"""The sun as textbooks compute it, for checking against them. Tables use `sun` instead.

Angles are in degrees, latitude north and longitude east positive. The SQL macros of the same names are traced from
these functions, which therefore convert no argument to an array themselves.
"""

import numpy as np
from numpy.typing import ArrayLike

from heliograph.schemas.units import DAY_S
from heliograph.transforms.arrays import Array, keeps_index

SOLAR_CONSTANT = 1367.0
KLEIN_MEAN_DAYS = (17, 47, 75, 105, 135, 162, 198, 228, 258, 288, 318, 344)


@keeps_index
def declination_deg(day_of_year: ArrayLike) -> Array:
    """Return the sun's declination, in degrees north, by Cooper's formula.

    Parameters
    ----------
    day_of_year : number, array or Series
        1 for 1 January, up to 366.

    References
    ----------
    Cooper, 1969.

    Examples
    --------
    At the June solstice it is the tilt of the earth's axis:

    >>> print(f"{declination_deg(172):.2f}")
    23.45
    """
    declination: Array = 23.45 * np.sin(2 * np.pi * np.add(284, day_of_year) / 365)
    return declination


def sunset_at_declination_deg(latitude: ArrayLike, declination: ArrayLike) -> Array:
    """Return the hour angle of sunset: 0 in polar night, 180 in polar day."""
    cosine = -np.tan(np.radians(latitude)) * np.tan(np.radians(declination))
    angle: Array = np.degrees(np.arccos(np.clip(cosine, -1, 1)))
    return angle


@keeps_index
def sunset_angle_deg(latitude: ArrayLike, day_of_year: ArrayLike) -> Array:
    """Return the sunset hour angle ωs, in degrees: 0 in polar night, and 180 in polar day.

    Parameters
    ----------
    latitude : number, array or Series
        Degrees north, -90 to 90.
    day_of_year : number, array or Series
        1 for 1 January, up to 366.

    References
    ----------
    Duffie and Beckman, Solar Engineering of Thermal Processes; with the declination of Cooper, 1969.

    Examples
    --------
    At 45° N in midsummer, by hand, arccos(-tan 23.45°):

    >>> print(f"{sunset_angle_deg(45, 172):.1f}")
    115.7
    """
    return sunset_at_declination_deg(latitude, declination_deg(day_of_year))


@keeps_index
def day_length_h(latitude: ArrayLike, day_of_year: ArrayLike) -> Array:
    """Return the day length N: the hours with the sun's centre above the horizon, without refraction.

    Parameters
    ----------
    latitude : number, array or Series
        Degrees north, -90 to 90.
    day_of_year : number, array or Series
        1 for 1 January, up to 366.

    References
    ----------
    Duffie and Beckman, Solar Engineering of Thermal Processes; with the declination of Cooper, 1969.

    Examples
    --------
    FAO-56's example, at 20° S on 3 September:

    >>> print(f"{day_length_h(-20, 246):.1f}")
    11.7
    """
    return 2 * sunset_angle_deg(latitude, day_of_year) / 15


def normal_w_m2(day_of_year: ArrayLike, solar_constant: float) -> Array:
    """Return the extraterrestrial irradiance facing the sun."""
    normal: Array = solar_constant * (1 + 0.033 * np.cos(np.multiply(2 * np.pi / 365, day_of_year)))
    return normal


@keeps_index
def extra_mj_m2(latitude: ArrayLike, day_of_year: ArrayLike, *, solar_constant: float = SOLAR_CONSTANT) -> Array:
    """Return H0, a day's extraterrestrial radiation on the horizontal, in MJ/m².

    Parameters
    ----------
    latitude : number, array or Series
        Degrees north, -90 to 90.
    day_of_year : number, array or Series
        1 for 1 January, up to 366.
    solar_constant : float
        In W/m², above 0.

    References
    ----------
    Duffie and Beckman, Solar Engineering of Thermal Processes; with the declination of Cooper, 1969.

    Examples
    --------
    Duffie and Beckman's value for 43° N on 15 April:

    >>> print(f"{extra_mj_m2(43, 105):.1f}")
    33.8
    """
    phi, declination = np.radians(latitude), np.radians(declination_deg(day_of_year))
    sunset = np.radians(sunset_angle_deg(latitude, day_of_year))
    path = np.cos(phi) * np.cos(declination) * np.sin(sunset) + sunset * np.sin(phi) * np.sin(declination)
    extra: Array = DAY_S / np.pi / 1e6 * normal_w_m2(day_of_year, solar_constant) * path
    return extra
