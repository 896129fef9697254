"""Global radiation under a cloudless sky (Ineichen and Perez, 2002)."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from pvlib import atmosphere, clearsky

from heliograph.transforms.arrays import DAY_US, Array, Ints, ratio, year_share
from heliograph.transforms.sun import position

_LEAST_COSINE = 1e-3
# The model's terms for height grow without bound: from 2,600 m its leading factor exceeds 1. Above this height only the
# pressure goes on falling, which brings a clear day at 5,000 m to a clearness index of about 0.88.
_HIGHEST_M = 2000.0
# Linke's turbidity of clean, dry air.
_CLEANEST_TURBIDITY = 2.0


class Place(NamedTuple):
    site: position.Site
    elevation_m: float
    turbidity: tuple[float, ...]
    """Linke's, for each month."""
    horizon: tuple[tuple[float, ...], ...] = ()

    @property
    def pressure_pa(self) -> float:
        return float(atmosphere.alt2pres(self.elevation_m))


def ineichen(cosine: Array, day: Ints, place: Place) -> dict[str, Array]:
    """`ghi`, `dni` and `dhi`, over the extraterrestrial normal irradiance."""
    zenith = np.degrees(np.arccos(cosine.clip(_LEAST_COSINE, 1)))
    air_mass = atmosphere.get_absolute_airmass(atmosphere.get_relative_airmass(zenith), place.pressure_pa)
    turbidity = np.interp(year_share(day), (np.arange(12) + 0.5) / 12, place.turbidity, period=1)
    return dict(clearsky.ineichen(zenith, air_mass, turbidity, min(place.elevation_m, _HIGHEST_M), 1))


def clear_kt(sky: position.IntervalSun, step_s: Ints, day: Ints, place: Place) -> Array:
    """The clearness index of a clear interval, at the sun's mean height in it."""
    cosine = position.mean_cosine(sky, step_s).clip(_LEAST_COSINE, 1)
    return np.asarray(ineichen(cosine, day, place)["ghi"] / cosine)


def cloudless_beam_w_m2(sky: position.IntervalSun, step_s: Ints, place: Place) -> Array:
    """Return each interval's mean direct normal through the cleanest air: the most that a model may give it."""
    clean = place._replace(turbidity=(_CLEANEST_TURBIDITY,) * 12)
    share = ineichen(position.mean_cosine(sky, step_s), np.zeros(1, np.int64), clean)["dni"]
    return np.asarray(share * sky.normal_w_m2 * sky.daylight_s / step_s)


def clear_daily_kt(day: Ints | Array, place: Place) -> Array:
    return np.interp(year_share(day), *_clear_year(place), period=1)


@lru_cache(maxsize=16)
def _clear_year(place: Place) -> tuple[Array, Array]:
    """Shares of the year, and the clearness index of a clear day at each."""
    year = np.repeat(np.arange(0, 365, 5), 48)
    step_s = np.full(len(year), 1800)
    start_us = (
        year * DAY_US + np.arange(len(year)) % 48 * (DAY_US // 48) - position.longitude_offset_us(place.site.longitude)
    )
    sky = position.over_intervals(start_us, step_s, place.site)
    clear, extra = (
        one.reshape(-1, 48).sum(axis=1) for one in (clear_kt(sky, step_s, year, place) * sky.extra_w_m2, sky.extra_w_m2)
    )
    return year_share(year[::48]), np.nan_to_num(ratio(clear, extra))
