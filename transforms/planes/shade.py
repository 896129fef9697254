"""What the horizon and an endless row in front, overhang or wing wall leave of the light."""

from typing import NamedTuple

import numpy as np

from heliograph.schemas.planes import Plane
from heliograph.transforms.arrays import Array, ratio
from heliograph.transforms.planes.geometry import Direction, sun_on_plane
from heliograph.transforms.sun import horizon


class Remaining(NamedTuple):
    """Shares of what an unshaded plane gets. The sky counts as evenly bright here."""

    beam: Array
    sky: Array
    ground: Array


def _view_of_fin(depth: float, gap: float, length: float) -> float:
    """Return the view factor from the plane to a fin standing on it, by Hottel's crossed strings."""
    return float((length + np.hypot(depth, gap) - np.hypot(depth, gap + length)) / (2 * length))


def sky_above(outline: horizon.Outline, normal: Direction) -> Array:
    """Return the share of the plane's sky that is above the horizon, for its orientation to the nearest 3°."""
    azimuth, height = (grid.ravel() for grid in np.meshgrid(np.arange(1.0, 360, 2), np.arange(0.5, 90)))
    patches, is_open = Direction(90 - height, azimuth), height > horizon.height_deg(outline, azimuth)
    codes = np.round(normal.zenith_deg / 3) * 1000 + np.round(normal.azimuth_deg / 3)
    coarse, places = np.unique(codes, return_inverse=True)
    shares = []
    for code in coarse:
        cos_incidence = sun_on_plane(Direction(code // 1000 * 3, code % 1000 * 3), patches)[0]
        weight = cos_incidence.clip(0) * np.cos(np.radians(height))
        shares.append(weight @ is_open / max(weight.sum(), 1e-12))
    return np.array(shares)[places]


def remaining(plane: Plane, outline: horizon.Outline, normal: Direction, sun: Direction) -> Remaining:
    """Return the shares of the light that all shade leaves to the plane, for each position of the sun."""
    beam, sky, ground = np.ones((3, len(sun.zenith_deg)))
    if not (outline or plane.row_spacing or plane.overhang or plane.wing_walls):
        return Remaining(beam, sky, ground)
    facing, upslope, sideways = sun_on_plane(normal, sun)
    facing, cos_tilt = np.maximum(facing, 1e-9), np.cos(np.radians(normal.zenith_deg))
    if outline:
        beam *= horizon.is_above(outline, *sun)
        sky *= sky_above(outline, normal)
    if pitch := plane.row_spacing:
        # A row catches no more than falls on its strip of ground: sin p / sin(p + tilt) by the profile angle p.
        beam *= (pitch * np.cos(np.radians(sun.zenith_deg)) / facing).clip(0, 1)
        for share, cosine in ((sky, cos_tilt), (ground, -cos_tilt)):
            seen = ratio(1 + pitch - np.sqrt(1 + pitch**2 - 2 * pitch * cosine), 1 + cosine)
            share *= np.nan_to_num(seen, nan=1).clip(0, 1)
    if top := plane.overhang:
        beam *= 1 - ((top.depth * upslope / facing - top.gap) / top.height).clip(0, 1)
        sky *= np.nan_to_num(1 - ratio(2 * _view_of_fin(top.depth, top.gap, top.height), 1 + cos_tilt)).clip(0, 1)
    if sides := plane.wing_walls:
        beam *= 1 - ((sides.depth * np.abs(sideways) / facing - sides.gap) / sides.width).clip(0, 1)
        between = 1 - 2 * _view_of_fin(sides.depth, sides.gap, sides.width)
        sky, ground = sky * between, ground * between
    return Remaining(beam, sky, ground)
