"""Parts of the sky from which the sun never shines."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from heliograph.schemas.project import Station
from heliograph.transforms import horizon
from heliograph.transforms.arrays import Array, Ints
from heliograph.transforms.comparisons import Light
from heliograph.transforms.diagnosis.periods import Finding, runs

_WIDTH_DEG, _HEIGHT_DEG = 5, 2
# Lower down, haze hides the sun as well as any obstacle.
_LOWEST_DEG, _HIGHEST_DEG = 6, 60
_COLUMNS, _ROWS = 360 // _WIDTH_DEG, _HIGHEST_DEG // _HEIGHT_DEG
_LEAST_EXPECTED_DAYS = 4.0


def sky_bins(light: Light, azimuth_deg: Array, day: Ints) -> pd.DataFrame:
    """For each patch of sky: on how many fine days the sun crossed it, and on how many it shone there."""
    height_deg, has_beam = 90 - light.zenith_deg, ~np.isnan(light.beam)
    shines = np.where(has_beam, light.kn > 0.1, light.kt > 0.45)
    known = (has_beam | ~np.isnan(light.ghi)) & (height_deg >= _LOWEST_DEG) & (height_deg < _HIGHEST_DEG)
    if not known.any():
        return pd.DataFrame({name: np.array([], np.int64) for name in ("patch", "crossed", "shone", "first", "last")})
    number = day - day.min()
    known &= (np.bincount(number, shines & known) > 0.4 * np.bincount(number, known))[number]
    patch = (azimuth_deg[known] // _WIDTH_DEG).astype(int) % _COLUMNS * _ROWS + (
        height_deg[known] // _HEIGHT_DEG
    ).astype(int)
    visits, visit = np.unique(number[known] * _COLUMNS * _ROWS + patch, return_inverse=True)
    table = pd.DataFrame(
        {
            "day": visits // (_COLUMNS * _ROWS) + day.min(),
            "shone": np.bincount(visit, shines[known]) > np.bincount(visit) / 2,
        }
    )
    grouped = table.groupby(visits % (_COLUMNS * _ROWS))
    return (
        grouped.agg(crossed=("day", "size"), shone=("shone", "sum"), first=("day", "min"), last=("day", "max"))
        .rename_axis("patch")
        .reset_index()
    )


def obstacles(bins: pd.DataFrame, station: Station) -> Iterator[Finding]:
    """From the last year of the record, because trees grow and cranes go."""
    if bins.empty:
        return
    bins = bins[bins["last"] > bins["last"].max() - 366]
    crossed, shone = (
        np.bincount(bins["patch"], bins[name], _COLUMNS * _ROWS).reshape(_COLUMNS, _ROWS)
        for name in ("crossed", "shone")
    )
    expected = crossed * shone.sum(axis=0) / np.maximum(crossed.sum(axis=0), 1)
    # An obstacle stands on the ground: its top is as high as the sun has hardly ever shone below.
    is_dark = np.cumsum(shone, axis=1) <= 0.05 * np.cumsum(expected, axis=1)
    is_dark &= (np.cumsum(expected, axis=1) >= 2 * _LEAST_EXPECTED_DAYS) & (crossed > 0) & (shone <= 0.2 * expected)
    tops = (is_dark * np.arange(1, _ROWS + 1)).max(axis=1) * _HEIGHT_DEG
    declared = horizon.height_deg(station.horizon, (np.arange(_COLUMNS) + 0.5) * _WIDTH_DEG)
    blocked = np.flatnonzero((tops > _LOWEST_DEG + _HEIGHT_DEG) & (tops > declared + 2 * _HEIGHT_DEG))
    sectors = [
        (blocked[run[0]] * _WIDTH_DEG, (blocked[run[-1]] + 1) * _WIDTH_DEG, tops[blocked[run]].max())
        for run in runs(blocked, 2)
    ]
    if not sectors:
        return
    told = " and ".join(f"{top}° high at azimuth {left}° to {right}°" for left, right, top in sectors)
    outline = ", ".join(f"[{left}, 0], [{left}, {top}], [{right}, {top}], [{right}, 0]" for left, right, top in sectors)
    seen = bins[
        np.isin(bins["patch"] // _ROWS, blocked) & (bins["patch"] % _ROWS * _HEIGHT_DEG < tops[bins["patch"] // _ROWS])
    ]
    remedy = f"add {outline} to `horizon`" if station.horizon else f"write `horizon = [{outline}]`"
    channel = "dni" if any(source.dni or source.format for source in station.sources) else "ghi"
    message = f"the sun is hidden by an obstacle about {told}, as far as its path shows; {remedy}"
    yield Finding("shading", channel, seen["first"].min(), seen["last"].max(), tops.max(), "deg", message)
