"""Where in the sky the sun was seen to shine: the evidence for obstacles."""

import numpy as np

from heliograph.transforms.arrays import Array, Ints
from heliograph.transforms.frames import Columns
from heliograph.transforms.quality.comparisons import Light

# Lower down, haze hides the sun as well as any obstacle.
LOWEST_DEG, HIGHEST_DEG = 7, 50
# The sun shines if the beam shows it; without a pyrheliometer, if global is this bright over so short a time.
_SUNNY_KN, _SUNNY_KT, _LONGEST_GLOBAL_STEP_S = 0.1, 0.45, 900
# A longer interval blurs the moment at which the sun passes an outline.
_LONGEST_SHARP_STEP_S = 120


def sky_bins(light: Light, azimuth_deg: Array, day: Ints, step_s: Ints) -> Columns:
    """Return counts for each `patch`, a square degree of sky, that the sun crossed between the days `first` and `last`.

    `crossed` counts the readings with the sun there, `shone` the sunny ones, `edges` the shaded ones beside a sunny
    one, and `passes` how often the sun entered that azimuth there.
    """
    height_deg, has_beam = 90 - light.zenith_deg, ~np.isnan(light.beam)
    shines = np.where(has_beam, light.kn > _SUNNY_KN, light.kt > _SUNNY_KT)
    is_known = has_beam | (~np.isnan(light.ghi) & (step_s <= _LONGEST_GLOBAL_STEP_S))
    by_sun = np.convolve(np.append(shines, False), [1, 0, 1], "full")[1:-2] > 0
    is_edge = has_beam & ~shines & by_sun & (step_s <= _LONGEST_SHARP_STEP_S)
    rows = np.flatnonzero(is_known & (height_deg >= LOWEST_DEG) & (height_deg < HIGHEST_DEG))
    column = azimuth_deg[rows].astype(int) % 360
    patch, size = column * HIGHEST_DEG + height_deg[rows].astype(int), 360 * HIGHEST_DEG
    enters = np.diff(column + 360 * day[rows], prepend=-1) != 0
    counts = {"crossed": None, "shone": shines[rows], "edges": is_edge[rows], "passes": enters}
    first, last = np.full(size, day.max(initial=0)), np.full(size, day.min(initial=0))
    np.minimum.at(first, patch, day[rows])
    np.maximum.at(last, patch, day[rows])
    seen = np.flatnonzero(np.bincount(patch, minlength=size))
    sums = {name: np.bincount(patch, weights, size)[seen].astype(np.int64) for name, weights in counts.items()}
    return {"patch": seen, **sums, "first": first[seen], "last": last[seen]}
