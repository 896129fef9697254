"""A day's global radiation from the neighbours' on that day.

With the station's own sunshine, they add how thick the region's cloud was: by how much their global departs from what
their sunshine suggests. Without it, they give the day's weather as a whole.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from heliograph.transforms.arrays import Array, Ints, Mask, months_of, ratio
from heliograph.transforms.diagnosis.periods import correlation
from heliograph.transforms.estimation.predictors import DEFAULT_ERRORS, USUAL_ERRORS
from heliograph.transforms.estimation.uncertainty import Residuals, errors_of
from heliograph.transforms.network.days import StationDays, annual_wave, covers_the_year, seasonal_terms, sunshine_terms
from heliograph.transforms.network.learned import FilledDays, StoredErrors
from heliograph.transforms.network.scores import Score

# Three months are the fewest of which each can be held out.
_LEAST_DAYS, _LEAST_MONTHS, _MOST_FOLDS = 60, 3, 10
_LEAST_CORRELATION = 0.15
# A neighbour's weight is its correlation to this power. Days' KT correlate far and wide, so they need the higher one.
_POWER_WITH_SUNSHINE, _POWER_WITHOUT = 3, 6
# Ridge penalties, in days: enough to tame neighbours that say the same.
_DAMPING_WITH_SUNSHINE, _DAMPING_WITHOUT = 0.02, 0.3
# A gain of less than this on the station's own means is noise.
_LEAST_GAIN = 0.02
_DARKEST_KT, _OVER_CLEAR_SKY = 0.01, 1.15


class Fill(NamedTuple):
    """KT for the days on which one neighbour is the best that was working."""

    neighbours: list[str]
    day: Ints
    kt: Array
    held_out: Residuals
    score: Score
    """On held-out months, against the station's own seasonal curve, or without sunshine its season's mean."""

    @property
    def helps(self) -> bool:
        return self.score.rmse < (1 - _LEAST_GAIN) * self.score.baseline_rmse

    def as_filled_days(self, with_sunshine: bool) -> FilledDays:
        errors = StoredErrors.of(errors_of(self.held_out, USUAL_ERRORS, DEFAULT_ERRORS["global_daily"]))
        day, kt = self.day.tolist(), self.kt.round(5).tolist()
        return FilledDays(day=day, kt=kt, errors=errors, rmse=self.score.rmse, with_sunshine=with_sunshine)


class _Neighbour(NamedTuple):
    station: StationDays
    signal: Array
    """What it tells: its KT, or the departure of that from its curve."""
    weight: float


def fills(own: StationDays, others: Sequence[StationDays], is_gap: Mask, with_sunshine: bool) -> Iterator[Fill]:
    """Yield fills: first with all neighbours; then, for the days that lack the best one, without it; and so on.

    So each day's score and interval are those of the neighbours that it really had. All hold sound days only.
    """
    is_wanted = is_gap & (np.isfinite(own.sunshine_fraction) == with_sunshine)
    neighbours = _ranked(own, [one.on(own.day) for one in others], with_sunshine)
    is_first = True
    for place, best in enumerate(neighbours):
        is_served = is_wanted & np.isfinite(best.signal)
        if (is_first or is_served.any()) and (fill := _fill(own, neighbours[place:], is_served, with_sunshine)):
            yield fill
            is_first = False
            is_wanted &= ~(is_served & fill.helps)


def _departure(station: StationDays) -> Array:
    rows = station.is_paired
    if rows.sum() < _LEAST_DAYS:
        return np.full(len(rows), np.nan)
    terms = _own_terms(station, rows, with_sunshine=True)
    return np.asarray(station.kt - terms @ np.linalg.lstsq(terms[rows], station.kt[rows])[0])


def _own_terms(station: StationDays, known: Mask, with_sunshine: bool) -> Array:
    fraction, is_seasonal = station.sunshine_fraction, covers_the_year(station.day[known])
    if with_sunshine:
        return seasonal_terms(fraction, station.day) if is_seasonal else sunshine_terms(fraction)
    return annual_wave(station.day)[:, : 3 if is_seasonal else 1]


def _ranked(own: StationDays, others: Sequence[StationDays], with_sunshine: bool) -> list[_Neighbour]:
    own_signal, power = (_departure(own), _POWER_WITH_SUNSHINE) if with_sunshine else (own.kt, _POWER_WITHOUT)
    found = []
    for one in others:
        signal = _departure(one) if with_sunshine else one.kt
        likeness = correlation(own_signal, signal)
        if np.isfinite(own_signal + signal).sum() >= _LEAST_DAYS and likeness >= _LEAST_CORRELATION:
            found.append(_Neighbour(one, signal, likeness**power))
    return sorted(found, key=lambda one: -one.weight)


def _mean(neighbours: Sequence[_Neighbour], series: Sequence[Array]) -> Array:
    """Return each day's weighted mean over the neighbours that have it."""
    weights = np.isfinite(series).T * np.array([one.weight for one in neighbours])
    return ratio((np.nan_to_num(series).T * weights).sum(axis=1), weights.sum(axis=1))


def _neighbours_terms(own: StationDays, neighbours: Sequence[_Neighbour], known: Mask, with_sunshine: bool) -> Array:
    kt = _mean(neighbours, [one.station.kt for one in neighbours])
    if with_sunshine:
        departure = _mean(neighbours, [one.signal for one in neighbours])
        sunshine = _mean(neighbours, [one.station.sunshine_fraction for one in neighbours])
        plain = np.column_stack([departure, kt, sunshine])
        cloudiness = 1 - np.sqrt(own.sunshine_fraction)
        return np.column_stack([plain, plain * cloudiness[:, None]])
    # A neighbour that lacks the day is taken to have been like the rest.
    apart = [np.nan_to_num(one.station.kt - kt) for one in neighbours[1:]]
    return np.column_stack([_own_terms(own, known, with_sunshine=False) * kt[:, None], kt**2, *apart])


def _fill(own: StationDays, neighbours: Sequence[_Neighbour], is_served: Mask, with_sunshine: bool) -> Fill | None:
    known = (own.is_paired if with_sunshine else np.isfinite(own.kt)) & np.isfinite(neighbours[0].signal)
    months, month = np.unique(months_of(own.day[known]), return_inverse=True)
    if len(months) < _LEAST_MONTHS:
        return None
    own_terms = _own_terms(own, known, with_sunshine)
    terms = np.column_stack([own_terms, _neighbours_terms(own, neighbours, known, with_sunshine)])
    kt, extra, folds = own.kt[known], own.extra_mj_m2[known], month % _MOST_FOLDS
    damping = _DAMPING_WITH_SUNSHINE if with_sunshine else _DAMPING_WITHOUT
    coefficients, held_out = _ridge(terms[known], kt, extra, folds, damping)
    _, baseline = _ridge(own_terms[known], kt, extra, folds, _DAMPING_WITH_SUNSHINE)

    highest_kt = np.maximum(_OVER_CLEAR_SKY * own.clear_kt, np.quantile(kt, 0.99)).clip(max=1)
    held_out = held_out.clip(_DARKEST_KT, highest_kt[known])
    predicted = (terms[is_served] @ coefficients).clip(_DARKEST_KT, highest_kt[is_served])
    residuals = Residuals(own.day[known], held_out, held_out * extra, kt * extra, extra)
    names = [one.station.name for one in neighbours]
    return Fill(names, own.day[is_served], predicted, residuals, Score.of(kt, held_out, baseline, extra))


def _ridge(terms: Array, kt: Array, extra_mj_m2: Array, folds: Ints, damping: float) -> tuple[Array, Array]:
    """Return the coefficients from all rows, and each fold's KT from the other folds. Errors count in MJ/m²."""
    weighted = terms.T * extra_mj_m2**2 / np.mean(extra_mj_m2**2)
    gram, moments = weighted @ terms + damping * np.eye(terms.shape[1]), weighted @ kt
    held_out = np.empty(len(kt))
    for rows in (folds == fold for fold in np.unique(folds)):
        own = weighted[:, rows]
        held_out[rows] = terms[rows] @ np.linalg.solve(gram - own @ terms[rows], moments - own @ kt[rows])
    return np.asarray(np.linalg.solve(gram, moments), float), held_out
