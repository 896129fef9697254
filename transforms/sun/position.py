"""The sun over intervals, from NREL's solar position algorithm (Reda and Andreas, 2004).

SPA runs every six hours and its slow quantities are interpolated, which agrees with SPA at every
stamp to 0.001° at a sixtieth of the cost. Times are microseconds since 1970, UTC.
"""

from functools import cache, lru_cache
from importlib import machinery, util
from types import ModuleType
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from heliograph.schemas.project import Settings, Station
from heliograph.schemas.units import DAY_S, HOUR_S
from heliograph.transforms.arrays import DAY_US, HOUR_US, SECOND_US, Array, Ints, Mask, filled, grouped, ratio
from heliograph.transforms.sun.standard_time import unwrapped_longitude

_NODE_S = 6 * HOUR_S
_NODES_PER_BLOCK = 1024
_DAYS_PER_BLOCK = 128
# Terrestrial minus universal time. A minute's error here moves the sun by 0.0007°.
_DELTA_T_S = 67.0
_PARALLAX_DEG = 8.794 / 3600

# Dividing a beam on the horizontal by a smaller cosine would turn a few W/m² of error into hundreds.
LOWEST_COSINE = 0.05


class Site(NamedTuple):
    latitude: float
    longitude: float
    """It also sets the date, so by the date line it may lie beyond ±180°: see `unwrapped_longitude`."""
    solar_constant: float = 1361.0

    def distance_km(self, other: "Site") -> float:
        own, theirs, east = np.radians([self.latitude, other.latitude, other.longitude - self.longitude])
        cosine = np.sin(own) * np.sin(theirs) + np.cos(own) * np.cos(theirs) * np.cos(east)
        return float(6371 * np.arccos(np.clip(cosine, -1, 1)))


def site_of(station: Station, settings: Settings) -> Site:
    return Site(station.latitude, unwrapped_longitude(station), settings.solar_constant)


class Ephemeris(NamedTuple):
    declination_rad: Array
    equation_of_time_s: Array
    distance_au: Array


class IntervalSun(NamedTuple):
    zenith_deg: Array
    """At mid-interval, without refraction."""
    normal_w_m2: Array
    """Extraterrestrial irradiance facing the sun."""
    extra_w_m2: Array
    """Extraterrestrial irradiance on the horizontal: the mean, exact through sunrise and sunset."""
    daylight_s: Array
    hour_angle_rad: Array
    declination_rad: Array

    def azimuth_deg(self, latitude: float) -> Array:
        return azimuth_deg(latitude, self.declination_rad, self.hour_angle_rad)

    def take(self, rows: Mask | Ints) -> "IntervalSun":
        return IntervalSun(*(values[rows] for values in self))


class DaySun(NamedTuple):
    extra_mj_m2: Array
    day_length_h: Array
    normal_w_m2: Array


@cache
def _spa() -> ModuleType:
    """pvlib's module, which needs only numpy. Importing the package around it would take a second longer."""
    package = util.find_spec("pvlib")
    spec = machinery.PathFinder.find_spec("pvlib.spa", package.submodule_search_locations if package else [])
    assert spec and spec.loader
    module = util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@lru_cache(maxsize=1024)
def _spa_block(block: int) -> Array:
    seconds = (block * _NODES_PER_BLOCK + np.arange(_NODES_PER_BLOCK + 1.0)) * _NODE_S
    sidereal, ascension, declination = _spa().solar_position(seconds, 0, 0, 0, 0, 0, _DELTA_T_S, 0, sst=True)
    mean_hour_angle = seconds % DAY_S / DAY_S * 360 - 180
    ahead_deg = (sidereal - ascension - mean_hour_angle + 180) % 360 - 180
    distance = _spa().earthsun_distance(seconds, _DELTA_T_S, 1)
    return np.stack([seconds, np.radians(declination), ahead_deg * 240, distance])


def ephemeris(time_us: ArrayLike) -> Ephemeris:
    seconds = np.asarray(time_us) / SECOND_US
    blocks = np.floor(seconds / (_NODE_S * _NODES_PER_BLOCK)).astype(np.int64).ravel()
    needed = np.unique(blocks[np.append(True, blocks[1:] != blocks[:-1])]) if blocks.size else [0]
    nodes = np.concatenate([_spa_block(int(block)) for block in needed], axis=1)
    return Ephemeris(*(np.interp(seconds, nodes[0], values) for values in nodes[1:]))


def longitude_offset_us(longitude: float) -> int:
    """Local mean solar time minus UTC."""
    return round(longitude * 240) * SECOND_US


def local_days(time_us: Ints, longitude: float) -> Ints:
    """The station's own day, as days since 1970."""
    return (time_us + longitude_offset_us(longitude)) // DAY_US


def midpoints_us(start_us: ArrayLike, step_s: ArrayLike) -> Ints:
    return np.asarray(start_us, np.int64) + np.asarray(step_s, np.int64) * (SECOND_US // 2)


def over_intervals(start_us: ArrayLike, step_s: ArrayLike, site: Site) -> IntervalSun:
    middle_us = midpoints_us(start_us, step_s)
    step = np.asarray(step_s, float)
    if step.size > 1 and step.shape == middle_us.shape and step.min() == step.max():
        step = np.asarray(step.flat[0])
    declination, equation_s, distance = ephemeris(middle_us)
    # numpy's remainder is several times as slow as these differences.
    solar_days = ((middle_us - middle_us // DAY_US * DAY_US) / SECOND_US + site.longitude * 240 + equation_s) / DAY_S
    hour_angle = (solar_days - np.floor(solar_days) - 0.5) * (2 * np.pi)

    # cos(zenith) = level + swing cos(hour angle)
    latitude = np.radians(site.latitude)
    level, swing = np.sin(latitude) * np.sin(declination), np.cos(latitude) * np.cos(declination)
    half, turning = np.broadcast_to(step / DAY_S * np.pi, level.shape), swing * np.cos(hour_angle)
    cos_zenith = np.clip(level + turning, -1, 1)
    lit_share = (cos_zenith > 0).astype(float)
    mean_cos = lit_share * (level + turning * np.sinc(step / DAY_S))
    # Only where the sun may rise or set within the interval is there more to do.
    edge = np.flatnonzero(np.abs(cos_zenith) <= half)
    level, swing, half = level[edge], swing[edge], half[edge]
    sunset = np.arccos(np.clip(-level / swing, -1, 1))
    sin_sunset = np.sin(sunset)

    def accumulated(angle: Array) -> tuple[Array, Array]:
        """Sunlit hour angle since noon, and the integral of its cosine."""
        turns = np.round(angle / (2 * np.pi))
        lit = np.clip(angle - 2 * np.pi * turns, -sunset, sunset)
        return 2 * turns * sunset + lit, 2 * turns * sin_sunset + np.sin(lit)

    (lit_before, cos_before), (lit_after, cos_after) = (
        accumulated(hour_angle[edge] - half),
        accumulated(hour_angle[edge] + half),
    )
    lit_share[edge] = np.round((lit_after - lit_before) / (2 * half), 9).clip(0, 1)
    mean_cos[edge] = np.where(
        lit_share[edge] > 0, level * lit_share[edge] + swing * (cos_after - cos_before) / (2 * half), 0
    )

    zenith = np.degrees(np.arccos(cos_zenith)) + _PARALLAX_DEG * np.sqrt(1 - cos_zenith**2)
    normal = site.solar_constant / distance**2
    return IntervalSun(zenith, normal, normal * mean_cos.clip(0), lit_share * step, hour_angle, declination)


def mean_cosine(sky: IntervalSun, step_s: Ints) -> Array:
    """Of the zenith, over the part of each interval in which the sun is up: a beam arrives only then."""
    return filled(ratio(sky.extra_w_m2 * step_s, sky.normal_w_m2 * sky.daylight_s))


def azimuth_deg(latitude: float, declination_rad: Array, hour_angle_rad: Array) -> Array:
    """Clockwise from north."""
    phi = np.radians(latitude)
    southward = np.cos(hour_angle_rad) * np.sin(phi) - np.tan(declination_rad) * np.cos(phi)
    return np.asarray(np.degrees(np.arctan2(np.sin(hour_angle_rad), southward)) + 180)


@lru_cache(maxsize=4096)
def _days_block(block: int, site: Site) -> Array:
    """Kept, because every step asks for a station's days again."""
    days = block * _DAYS_PER_BLOCK + np.arange(_DAYS_PER_BLOCK)
    midnight_us = days * DAY_US - longitude_offset_us(site.longitude)
    hours = over_intervals((midnight_us[:, None] + np.arange(24) * HOUR_US).ravel(), HOUR_S, site)
    return np.stack(
        [
            hours.extra_w_m2.reshape(-1, 24).sum(axis=1) * HOUR_S / 1e6,
            hours.daylight_s.reshape(-1, 24).sum(axis=1) / HOUR_S,
            hours.normal_w_m2.reshape(-1, 24).mean(axis=1),
        ]
    )


def over_days(days: ArrayLike, site: Site) -> DaySun:
    """Totals from local midnight to midnight, hour by hour because the declination drifts."""
    block_of_day, within = np.divmod(np.asarray(days, np.int64), _DAYS_PER_BLOCK)
    blocks, place = grouped(block_of_day)
    known = np.concatenate([np.empty((3, 0)), *(_days_block(block, site) for block in blocks.tolist())], axis=1)
    return DaySun(*known.take(place * _DAYS_PER_BLOCK + within, axis=1))


def over_months(months: ArrayLike, site: Site) -> DaySun:
    """Means per day; `months` counts from January 1970."""
    first = np.asarray(months, np.int64).astype("datetime64[M]")
    first_day = first.astype("datetime64[D]").astype(np.int64)
    length = (first + 1).astype("datetime64[D]").astype(np.int64) - first_day
    inside = np.arange(31) < length[:, None]
    days = over_days((first_day[:, None] + np.arange(31)).ravel(), site)
    return DaySun(*((values.reshape(-1, 31) * inside).sum(axis=1) / length for values in days))


def utc_from_solar(solar_us: Ints, longitude: float) -> Ints:
    """True solar time to UTC, to the second."""
    mean_us = solar_us - longitude_offset_us(longitude)
    return mean_us - np.round(ephemeris(mean_us).equation_of_time_s).astype(np.int64) * SECOND_US
