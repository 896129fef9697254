"""An ordinary cloudless sky, as a yardstick for sensors.

Unlike `clear_sky` it needs no table of turbidity, and spares ingestion the import of pvlib. Real clear days lie within
about a tenth of it.
"""

import numpy as np

from heliograph.transforms.arrays import Array
from heliograph.transforms.sun.position import DaySun

_LOWEST_COSINE = 0.02
# Thinner air lets more through. The forms below hold to about this height.
_HIGHEST_KM = 3.0
GAIN_PER_KM = 0.04
# A day's radiation arrives at a higher sun than the day's mean one: π²/8 times as high, for a sine curve.
_WEIGHTED_OVER_MEAN_COSINE = np.pi**2 / 8


def _height_km(elevation_m: float) -> float:
    return float(np.clip(elevation_m / 1000, 0, _HIGHEST_KM))


def kt(cosine: Array, elevation_m: float) -> Array:
    """Global over extraterrestrial at the zenith's cosine (Haurwitz, 1945), with 4 % more for each km of height."""
    at_sea_level = 0.807 * np.exp(-0.059 / np.maximum(cosine, _LOWEST_COSINE))
    return np.asarray(at_sea_level * (1 + GAIN_PER_KM * _height_km(elevation_m)))


def kn(cosine: Array, elevation_m: float) -> Array:
    """Direct normal over extraterrestrial (Meinel, 1976), with Laue's (1970) term for height."""
    air_mass = 1 / np.maximum(cosine, _LOWEST_COSINE)
    unscattered = 0.14 * _height_km(elevation_m)
    return np.asarray((1 - unscattered) * 0.7 ** (air_mass**0.678) + unscattered)


def daily_kt(sky: DaySun, elevation_m: float) -> Array:
    """A whole clear day's clearness index."""
    facing_mj_m2 = sky.normal_w_m2 * sky.day_length_h * 0.0036
    mean_cosine = sky.extra_mj_m2 / np.maximum(facing_mj_m2, 1e-9)
    return kt(_WEIGHTED_OVER_MEAN_COSINE * mean_cosine, elevation_m)


def fao56_kt(elevation_m: float) -> float:
    """Return a clear day's KT in any season, by FAO-56's equation 37."""
    return 0.75 + 2e-5 * elevation_m
