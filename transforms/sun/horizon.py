"""A station's skyline."""

from collections.abc import Sequence

import numpy as np

from heliograph.transforms.arrays import SECOND_US, Array, Ints, Mask
from heliograph.transforms.sun import position

Outline = Sequence[Sequence[float]]


def height_deg(outline: Outline, azimuth_deg: Array) -> Array:
    """Straight lines join the points (azimuth, height), round the whole circle."""
    if not outline:
        return np.zeros(len(azimuth_deg))
    azimuths, heights = np.array(outline, float).T
    # Not np.interp's own period, which would reorder the two points of a vertical edge.
    return np.asarray(
        np.interp(azimuth_deg, np.concatenate([azimuths + turn for turn in (-360, 0, 360)]), np.tile(heights, 3))
    )


def is_hidden(outline: Outline, start_us: Ints, step_s: Ints, site: position.Site) -> Mask:
    """Whether the sun is behind the outline at an interval's start, middle and end."""
    hidden = np.ones(len(start_us), bool)
    for halves in range(3):
        sky = position.over_intervals(start_us + halves * step_s * (SECOND_US // 2) - SECOND_US // 2, 1, site)
        hidden &= 90 - sky.zenith_deg < height_deg(outline, sky.azimuth_deg(site.latitude))
    return hidden
