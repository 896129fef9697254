"""Where a plane points, and when the sun is before it."""

from typing import NamedTuple

import numpy as np
from pvlib import tracking

from heliograph.schemas.planes import Plane
from heliograph.transforms.arrays import Array, ratio
from heliograph.transforms.sun import azimuth_deg


class Direction(NamedTuple):
    """Of the sun, or of a plane's normal, whose zenith angle is the plane's tilt."""

    zenith_deg: Array
    azimuth_deg: Array


def towards_equator_deg(latitude: float) -> float:
    return 180.0 if latitude >= 0 else 0.0


def facing_deg(plane: Plane, latitude: float) -> float:
    """Return a fixed plane's azimuth: as described, or else towards the equator."""
    return towards_equator_deg(latitude) if plane.azimuth is None else plane.azimuth


def orientation(plane: Plane, sun: Direction, declination_rad: Array, latitude: float) -> Direction:
    """Return where the plane's normal points, for each position of the sun."""
    zeros, equator = np.zeros(len(sun.zenith_deg)), towards_equator_deg(latitude)
    if plane.tracker == "two_axis":
        return Direction(sun.zenith_deg.clip(max=90), sun.azimuth_deg)
    if plane.tracker == "vertical":
        return Direction(zeros + (plane.tilt or 0), sun.azimuth_deg)
    if plane.tracker == "east_west_daily":
        noon_zenith = latitude - np.degrees(declination_rad)
        return Direction(np.abs(noon_zenith), np.where(noon_zenith >= 0, 180.0, 0.0))
    if plane.tracker:
        axes_deg = {"east_west": (0, 90), "north_south": (0, 180), "polar": (abs(latitude), equator)}  # tilt, azimuth
        zenith_deg = sun.zenith_deg.clip(max=89.99)
        turned = tracking.singleaxis(zenith_deg, sun.azimuth_deg, *axes_deg[plane.tracker], 180, backtrack=False)
        return Direction(np.asarray(turned["surface_tilt"]), np.asarray(turned["surface_azimuth"]))
    return Direction(zeros + (plane.tilt or 0), zeros + facing_deg(plane, latitude))


def sun_on_plane(normal: Direction, sun: Direction) -> tuple[Array, Array, Array]:
    """Return the sun's unit vector: along the normal, up the slope, and sideways."""
    tilt, zenith = np.radians(normal.zenith_deg), np.radians(sun.zenith_deg)
    apart = np.radians(sun.azimuth_deg - normal.azimuth_deg)
    forward, upward = np.sin(zenith) * np.cos(apart), np.cos(zenith)
    facing = upward * np.cos(tilt) + forward * np.sin(tilt)
    upslope = upward * np.sin(tilt) - forward * np.cos(tilt)
    return facing, upslope, np.sin(zenith) * np.sin(apart)


def incidence_terms(latitude: float, declination_rad: Array, tilt: float, azimuth: float) -> tuple[Array, Array, Array]:
    """Return A, B and C in cos θ = A + B cos ω + C sin ω."""
    phi, beta, from_south = np.radians(latitude), np.radians(tilt), np.radians(azimuth - 180)
    leaning = np.sin(beta) * np.cos(from_south)
    return (
        np.sin(declination_rad) * (np.sin(phi) * np.cos(beta) - np.cos(phi) * leaning),
        np.cos(declination_rad) * (np.cos(phi) * np.cos(beta) + np.sin(phi) * leaning),
        np.cos(declination_rad) * np.sin(beta) * np.sin(from_south),
    )


def sun_direction(latitude: float, declination_rad: Array, hour_angle_rad: Array) -> Direction:
    level, swing, _ = incidence_terms(latitude, declination_rad, 0, 0)
    zenith = np.degrees(np.arccos(np.clip(level + swing * np.cos(hour_angle_rad), -1, 1)))
    return Direction(zenith, azimuth_deg(latitude, declination_rad, hour_angle_rad))


def sunlit_spells_rad(latitude: float, declination_rad: Array, tilt: float, azimuth: float) -> tuple[Array, Array]:
    """Return the hour angles at which the sun comes and goes: three spells a day, of which most are empty."""
    a, b, c = incidence_terms(latitude, declination_rad, tilt, azimuth)
    sunset = np.arccos(np.clip(-np.tan(np.radians(latitude)) * np.tan(declination_rad), -1, 1))
    half_width = np.arccos(np.clip(-a / np.maximum(np.hypot(b, c), 1e-15), -1, 1))
    centres = np.arctan2(c, b) + 2 * np.pi * np.array([-1, 0, 1])[:, None]
    return np.clip(centres - half_width, -sunset, sunset), np.clip(centres + half_width, -sunset, sunset)


def daily_beam_factor(latitude: float, declination_rad: Array, tilt: float, azimuth: float) -> Array:
    """Return Rb without data: a day's extraterrestrial radiation on the plane over that on the horizontal."""

    def integral(tilt: float) -> Array:
        a, b, c = incidence_terms(latitude, declination_rad, tilt, azimuth)
        comes, goes = sunlit_spells_rad(latitude, declination_rad, tilt, azimuth)
        spells = a * (goes - comes) + b * (np.sin(goes) - np.sin(comes)) - c * (np.cos(goes) - np.cos(comes))
        return np.asarray(spells.sum(axis=0))

    return ratio(integral(tilt).clip(0), integral(0))
