"""Parts of the sky from which the sun never shines."""

from collections.abc import Iterator

import numpy as np

from heliograph.schemas.project import Station
from heliograph.transforms.arrays import Ints, Mask
from heliograph.transforms.diagnosis.periods import runs
from heliograph.transforms.diagnosis.spells import Edit, Spell
from heliograph.transforms.frames import Columns, columns_where, row_count
from heliograph.transforms.quality.sky_patches import HIGHEST_DEG, LOWEST_DEG
from heliograph.transforms.sun import horizon

_SHAPE = (360, HIGHEST_DEG)
_LEAST_WIDTH_DEG = 3
# Either the sun would have shone there on so many days, or it came and went so often right at the outline.
_LEAST_EXPECTED_DAYS, _LEAST_EDGES = 10, 7
# A patch is dark if the sun shone at most this share of the usual: from the ground up to it, and in the patch itself.
_DARK_BELOW, _DARK_AT_TOP = 0.15, 0.5
# An obstacle is reported if it rises by more than this above the station's `horizon`.
_ABOVE_HORIZON_DEG = 3


def _tops_deg(bins: Columns) -> Ints:
    """Return the obstacles' height at each degree of azimuth, in degrees.

    An obstacle stands on the ground, so its top is the highest patch below which the sun hardly ever shone.
    """
    crossed, shone, edges, passes = (
        np.bincount(bins["patch"], bins[name], 360 * HIGHEST_DEG).reshape(_SHAPE)
        for name in ("crossed", "shone", "edges", "passes")
    )
    usual = shone.sum(axis=0) / np.maximum(crossed.sum(axis=0), 1)
    expected = np.cumsum(crossed * usual, axis=1)
    # Judged on the top degree as well, or a tall dark base would carry a sunny top. The outline may cut a degree.
    is_dark_below = (np.cumsum(shone, axis=1) <= _DARK_BELOW * expected) & (expected > 0)
    is_dark: Mask = is_dark_below & (shone <= _DARK_AT_TOP * crossed * usual)
    edges, sunny_days = np.cumsum(edges, axis=1), np.cumsum(passes * usual, axis=1)
    tops = np.zeros(360, np.int64)
    for height in range(LOWEST_DEG + 1, HIGHEST_DEG):
        dark = np.flatnonzero(is_dark[:, height])
        for columns in (dark[run] for run in runs(dark, 1) if len(run) >= _LEAST_WIDTH_DEG):
            if not crossed[columns, height].any():
                continue
            is_sharp = edges[columns, height].sum() >= max(_LEAST_EDGES, 0.25 * sunny_days[columns, height].max())
            least_days = _LEAST_WIDTH_DEG * _LEAST_EXPECTED_DAYS * max(len(columns) / 15, 1)
            if is_sharp or sunny_days[columns, height].sum() >= least_days:
                tops[columns[crossed[columns, height - 1 : height + 1].any(axis=1) | is_sharp]] = height + 1
    return tops


def obstacles(bins: Columns, station: Station) -> Iterator[Spell]:
    """Yield one spell for all the obstacles that rise above the station's `horizon`, with their outline."""
    if not row_count(bins):
        return
    tops = _tops_deg(bins)
    blocked = np.flatnonzero(
        tops > horizon.height_deg(station.horizon, np.linspace(0.5, 359.5, 360)) + _ABOVE_HORIZON_DEG
    )
    sectors = [
        (blocked[run[0]], blocked[run[-1]] + 1, tops[blocked[run]].max())
        for run in runs(blocked, 4)
        if len(run) >= _LEAST_WIDTH_DEG
    ]
    if not sectors:
        return
    where = " and ".join(f"{top}° high at azimuth {left}° to {right}°" for left, right, top in sectors)
    corners = [([left, 0], [left, top], [right, top], [right, 0]) for left, right, top in np.array(sectors).tolist()]
    outline = [point for box in corners for point in box]
    edit = Edit({"horizon": outline})
    remedy, edits = f"write {edit}", [edit]
    if station.horizon:
        remedy, edits = f"add {', '.join(map(str, outline))} to `horizon`", []
    hidden = columns_where(bins, bins["patch"] % HIGHEST_DEG < tops[bins["patch"] // HIGHEST_DEG])
    channel = "dni" if any(source.dni or source.format for source in station.sources) else "ghi"
    seen = f"an obstacle {where} hides the sun, and may reach further than the sun's path shows"
    first, last = hidden["first"].min(), hidden["last"].max()
    yield Spell("shading", channel, first, last, tops.max(), "deg", seen, remedy, tuple(edits))
