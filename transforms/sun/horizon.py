"""A station's skyline."""

from collections.abc import Sequence

import numpy as np

from heliograph.transforms.arrays import SECOND_US, Array, Ints, Mask, ratio
from heliograph.transforms.sun import position

Outline = Sequence[Sequence[float]]
_TICK_S = 600


def height_deg(outline: Outline, azimuth_deg: Array) -> Array:
    """Straight lines join the points (azimuth, height), round the whole circle."""
    if not outline:
        return np.zeros(len(azimuth_deg))
    azimuths, heights = np.array(outline, float).T
    # Not np.interp's own period, which would reorder the two points of a vertical edge.
    return np.asarray(
        np.interp(azimuth_deg, np.concatenate([azimuths + turn for turn in (-360, 0, 360)]), np.tile(heights, 3))
    )


def is_above(outline: Outline, zenith_deg: Array, azimuth_deg: Array) -> Mask:
    return np.asarray(90 - zenith_deg >= height_deg(outline, azimuth_deg))


def is_hidden(outline: Outline, start_us: Ints, step_s: Ints, site: position.Site) -> Mask:
    """Whether the sun is behind the outline at an interval's start, middle and end."""
    hidden = np.ones(len(start_us), bool)
    for halves in range(3):
        sky = position.over_intervals(start_us + halves * step_s * (SECOND_US // 2) - SECOND_US // 2, 1, site)
        hidden &= ~is_above(outline, sky.zenith_deg, sky.azimuth_deg(site.latitude))
    return hidden


def open_share(outline: Outline, start_us: Ints, step_s: Ints | int, site: position.Site) -> Array:
    """Return the share of each interval's daylight in which the sun is above the outline."""
    if not outline or not len(start_us):
        return np.ones(len(start_us))
    ticks = -(-int(np.max(step_s)) // _TICK_S)
    open_s, daylight_s = np.zeros((2, len(start_us)))
    for tick in range(ticks):
        sky = position.over_intervals(start_us + tick * step_s * SECOND_US // ticks, step_s // ticks, site)
        daylight_s += sky.daylight_s
        open_s += sky.daylight_s * is_above(outline, sky.zenith_deg.clip(max=90), sky.azimuth_deg(site.latitude))
    return np.nan_to_num(ratio(open_s, daylight_s))
