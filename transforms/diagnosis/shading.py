"""Parts of the sky from which the sun never shines."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from heliograph.schemas.project import Station
from heliograph.transforms import horizon
from heliograph.transforms.arrays import Array, Ints, Mask
from heliograph.transforms.comparisons import Light
from heliograph.transforms.diagnosis.periods import Finding, runs

# Lower down, haze hides the sun as well as any obstacle.
_LOWEST_DEG, _HIGHEST_DEG = 7, 50
_SHAPE = (360, _HIGHEST_DEG)
_LEAST_WIDTH_DEG = 3
# Either the sun would have shone there on so many days, or it came and went so often right at the outline.
_LEAST_EXPECTED_DAYS, _LEAST_EDGES = 10, 7
_LONGEST_SHARP_STEP_S = 120


def sky_bins(light: Light, azimuth_deg: Array, day: Ints, step_s: Ints) -> pd.DataFrame:
    """For each square degree of sky: the readings with the sun there, how many were sunny, and how many just not."""
    height_deg, has_beam = 90 - light.zenith_deg, ~np.isnan(light.beam)
    shines = np.where(has_beam, light.kn > 0.1, light.kt > 0.45)
    is_known = has_beam | (~np.isnan(light.ghi) & (step_s <= 900))
    by_sun = np.convolve(np.append(shines, False), [1, 0, 1], "full")[1:-2] > 0
    is_edge = has_beam & ~shines & by_sun & (step_s <= _LONGEST_SHARP_STEP_S)
    rows = np.flatnonzero(is_known & (height_deg >= _LOWEST_DEG) & (height_deg < _HIGHEST_DEG))
    column = azimuth_deg[rows].astype(int) % 360
    patch, size = column * _HIGHEST_DEG + height_deg[rows].astype(int), 360 * _HIGHEST_DEG
    enters = np.diff(column + 360 * day[rows], prepend=-1) != 0
    counts = {"crossed": None, "shone": shines[rows], "edges": is_edge[rows], "passes": enters}
    first, last = np.full(size, day.max(initial=0)), np.full(size, day.min(initial=0))
    np.minimum.at(first, patch, day[rows])
    np.maximum.at(last, patch, day[rows])
    seen = np.flatnonzero(np.bincount(patch, minlength=size))
    sums = {name: np.bincount(patch, weights, size)[seen].astype(np.int64) for name, weights in counts.items()}
    return pd.DataFrame({"patch": seen, **sums, "first": first[seen], "last": last[seen]})


def _tops_deg(bins: pd.DataFrame) -> Ints:
    """An obstacle stands on the ground: at each azimuth, the highest box below which the sun hardly ever shone."""
    crossed, shone, edges, passes = (
        np.bincount(bins["patch"], bins[name], 360 * _HIGHEST_DEG).reshape(_SHAPE)
        for name in ("crossed", "shone", "edges", "passes")
    )
    usual = shone.sum(axis=0) / np.maximum(crossed.sum(axis=0), 1)
    expected = np.cumsum(crossed * usual, axis=1)
    # Judged on the top degree as well, or a tall dark base would carry a sunny top. The outline may cut a degree.
    is_dark: Mask = (np.cumsum(shone, axis=1) <= 0.15 * expected) & (expected > 0) & (shone <= 0.5 * crossed * usual)
    edges, sunny_days = np.cumsum(edges, axis=1), np.cumsum(passes * usual, axis=1)
    tops = np.zeros(360, np.int64)
    for height in range(_LOWEST_DEG + 1, _HIGHEST_DEG):
        dark = np.flatnonzero(is_dark[:, height])
        for columns in (dark[run] for run in runs(dark, 1) if len(run) >= _LEAST_WIDTH_DEG):
            if not crossed[columns, height].any():
                continue
            is_sharp = edges[columns, height].sum() >= max(_LEAST_EDGES, 0.25 * sunny_days[columns, height].max())
            if is_sharp or sunny_days[columns, height].sum() >= _LEAST_WIDTH_DEG * _LEAST_EXPECTED_DAYS * max(
                len(columns) / 15, 1
            ):
                tops[columns[crossed[columns, height - 1 : height + 1].any(axis=1) | is_sharp]] = height + 1
    return tops


def obstacles(bins: pd.DataFrame, station: Station) -> Iterator[Finding]:
    if bins.empty:
        return
    tops = _tops_deg(bins)
    blocked = np.flatnonzero(tops > horizon.height_deg(station.horizon, np.linspace(0.5, 359.5, 360)) + 3)
    sectors = [
        (blocked[run[0]], blocked[run[-1]] + 1, tops[blocked[run]].max())
        for run in runs(blocked, 4)
        if len(run) >= _LEAST_WIDTH_DEG
    ]
    if not sectors:
        return
    told = " and ".join(f"{top}° high at azimuth {left}° to {right}°" for left, right, top in sectors)
    outline = ", ".join(f"[{left}, 0], [{left}, {top}], [{right}, {top}], [{right}, 0]" for left, right, top in sectors)
    seen = bins[bins["patch"] % _HIGHEST_DEG < tops[bins["patch"] // _HIGHEST_DEG]]
    remedy = f"add {outline} to `horizon`" if station.horizon else f"write `horizon = [{outline}]`"
    channel = "dni" if any(source.dni or source.format for source in station.sources) else "ghi"
    message = f"an obstacle {told} hides the sun, and may reach further than the sun's path shows; {remedy}"
    yield Finding("shading", channel, seen["first"].min(), seen["last"].max(), tops.max(), "deg", message)
