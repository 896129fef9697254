"""Radiation that was never measured, but computed from sunshine."""

from collections.abc import Iterator

import numpy as np

from heliograph.transforms.arrays import Array, Ints
from heliograph.transforms.diagnosis.days import Days
from heliograph.transforms.diagnosis.periods import median, runs
from heliograph.transforms.diagnosis.spells import Spell

# Measured days scatter by 0.025 to 0.07 in KT about any curve in n/N, where the finest reach the second.
_TOO_SMOOTH_KT, _FINE_KT = 0.012, 0.6
# Short enough to follow constants that change with the season, and to date a change of method.
_WINDOW_DAYS = 40
# In a run of like days, any measurement follows a curve.
_LEAST_SPREAD = 0.15
_LEAST_DAYS, _DAYS_BETWEEN = 50, 10
_RIDGE = 1e-9


def computed_from_sunshine(days: Days) -> Iterator[Spell]:
    """Yield the spells in which KT follows the sunshine fraction too closely to have been measured."""
    kt, fraction = days.share("ghi"), days.share("sunshine")
    rows = np.flatnonzero((kt > 0) & (kt < 1) & (fraction < 1.1))
    if len(rows) < _LEAST_DAYS:
        return
    windows = np.lib.stride_tricks.sliding_window_view(rows, _WINDOW_DAYS)
    residuals, scatter = _about_a_curve(fraction[windows], kt[windows])
    # A sensor that reads low scatters less in proportion.
    is_smooth = scatter < _TOO_SMOOTH_KT * (kt[windows].max(axis=1) / _FINE_KT).clip(max=1)
    lower, upper = np.quantile(fraction[windows], [0.25, 0.75], axis=1)
    is_telling = (upper - lower > _LEAST_SPREAD) & (kt[windows].std(axis=1) > 4 * _TOO_SMOOTH_KT)
    smooth = np.flatnonzero(is_smooth)
    for run in (smooth[run] for run in runs(smooth, _WINDOW_DAYS + _DAYS_BETWEEN)):
        telling = run[is_telling[run]]
        if len(telling) < _LEAST_DAYS - _WINDOW_DAYS:
            continue
        usual = median(scatter[telling])
        inside = _trimmed(run, residuals, scatter, usual)
        seen = (
            f"KT follows sunshine to within {usual:.3f} on {len(rows[inside]):,} days, too well to be measured: "
            "one was computed from the other, so these days are kept out of the fits"
        )
        first, last = (int(day) for day in days.day[rows[inside][[0, -1]]])
        yield Spell("derived_radiation", "ghi", first, last, usual, "kt", seen)


def _about_a_curve(fraction: Array, kt: Array) -> tuple[Array, Array]:
    """Return each window's residuals, and their scatter, about a quartic in √(n/N) that drifts with the season."""
    root = 2 * np.sqrt(fraction) - 1
    season = np.broadcast_to(np.linspace(-1, 1, _WINDOW_DAYS), root.shape)
    square = root * root
    terms = np.stack([1 + 0 * root, root, square, square * root, square * square, season, season * root], axis=1)
    normal = terms @ terms.transpose(0, 2, 1) + _RIDGE * np.eye(terms.shape[1])
    coefficients = np.linalg.solve(normal, terms @ kt[..., None])
    residuals = kt - (coefficients.transpose(0, 2, 1) @ terms)[:, 0]
    return residuals, np.sqrt((residuals**2).sum(axis=1) / (_WINDOW_DAYS - terms.shape[1]))


def _trimmed(run: Ints, residuals: Array, scatter: Array, usual: float) -> slice:
    """Return the days of a run of smooth windows, without the outer windows that fit worse than the rest.

    A window stays fairly smooth with a few measured days at its end, so the outermost ones must be as the rest.
    """
    is_as_usual = scatter[run] <= 2 * usual + 0.001
    first, last = (run[is_as_usual & (np.abs(residuals[run, end]) <= 3 * usual + 0.001)][end] for end in (0, -1))
    # Nothing lies beyond the record's own ends to be told apart.
    first = 0 if run[0] == 0 and first < _DAYS_BETWEEN else first
    last = run[-1] if run[-1] == len(scatter) - 1 and run[-1] - last < _DAYS_BETWEEN else last
    return slice(first, last + _WINDOW_DAYS)
