"""Ångström's constants for a station without a pyranometer, from sound stations that are near and alike."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heliograph.transforms.arrays import Array, Mask, months_of
from heliograph.transforms.calibration.angstrom import why_no_fit
from heliograph.transforms.correlations.sunshine import angstrom
from heliograph.transforms.diagnosis.recorder import why_implausible
from heliograph.transforms.estimation.predictors import DEFAULT_ERRORS, USUAL_ERRORS
from heliograph.transforms.estimation.uncertainty import Residuals, errors_of
from heliograph.transforms.network.days import StationDays, covers_the_year, seasonal_terms
from heliograph.transforms.network.learned import RegionalConstants, StoredErrors
from heliograph.transforms.network.scores import Score
from heliograph.transforms.sun import clear_day

LEAST_PAIRED_DAYS = 60
_YEAR_DAYS = 365
# Each of these differences halves a donor's weight: in place, in height, and in the mean sunshine fraction.
_FAR_KM, _HIGHER_M, _SUNNIER = 100.0, 300.0, 0.1
# Damps the annual waves, which donors of different seasons could bend at will.
_DAMPING = 0.005
_LINE, _PLAIN_CURVE, _SEASONAL_CURVE = 2, 3, 9
"""How many of the seasonal terms each form has."""
# Standard deviations of a station's level, for what leaving out cannot show: that a few sites may be alike by chance,
# that the station may stand higher or lower than all of them, and that they may know only a part of the year.
_BETWEEN_SITES, _PER_KM_OF_HEIGHT, _BETWEEN_SEASONS = 0.045, 0.03, 0.04
_DAYS_IN_A_MEAN = 20
_CALENDAR_CYCLE_DAYS = 146_097


class Donor(NamedTuple):
    """A station's sound pairs of global and sunshine, with KT brought down to sea level."""

    station: StationDays
    rows: Mask
    terms: Array
    kt: Array
    gram: Array
    moments: Array
    """With `gram`, the normal equations of its mean day."""
    sunniness: float


class Region(NamedTuple):
    donors: list[str]
    constants: RegionalConstants
    score: Score
    """Of each donor, from the others."""


def _thin_air(station: StationDays) -> float:
    """Return a clear day's KT over that at sea level."""
    return clear_day.fao56_kt(station.elevation_m) / clear_day.fao56_kt(0)


def _sunniness(station: StationDays) -> float:
    known = station.sunshine_fraction[np.isfinite(station.sunshine_fraction)]
    return float(known.mean()) if known.size else np.nan


def _as_donor(station: StationDays, target: StationDays) -> Donor | None:
    # Recorders and the air change over the decades, so the target's own years serve best.
    in_common = station.is_paired & np.isin(station.day, target.day)
    rows = in_common if in_common.sum() >= _YEAR_DAYS else station.is_paired
    fraction, kt = station.sunshine_fraction[rows], station.kt[rows]
    if rows.sum() < LEAST_PAIRED_DAYS or why_no_fit(fraction, "daily") or why_implausible(fraction, kt):
        return None
    terms, kt = seasonal_terms(fraction, station.day[rows]), kt / _thin_air(station)
    energy = station.extra_mj_m2[rows] ** 2
    weighted = terms.T * energy / energy.sum()
    return Donor(station, rows, terms, kt, weighted @ terms, weighted @ kt, _sunniness(station))


def _weights(target: StationDays, donors: Sequence[Donor]) -> Array:
    sunniness, weights = _sunniness(target), []
    for one in donors:
        higher_m, sunnier = one.station.elevation_m - target.elevation_m, np.nan_to_num(one.sunniness - sunniness)
        unlikeness = (
            (target.km_to(one.station) / _FAR_KM) ** 2 + (higher_m / _HIGHER_M) ** 2 + (sunnier / _SUNNIER) ** 2
        )
        weights.append(min(len(one.kt) / _YEAR_DAYS, 1) / (1 + unlikeness))
    return np.asarray(np.divide(weights, sum(weights)))


def _pooled(target: StationDays, donors: Sequence[Donor], term_count: int) -> Array:
    """Return the nine coefficients at the target's height, of which only the first so many are fitted."""
    weights = _weights(target, donors)
    gram = np.average([one.gram for one in donors], axis=0, weights=weights)
    moments = np.average([one.moments for one in donors], axis=0, weights=weights)
    gram += np.diag(_DAMPING * (np.arange(_SEASONAL_CURVE) >= _PLAIN_CURVE))
    fitted = np.linalg.lstsq(gram[:term_count, :term_count], moments[:term_count])[0]
    return np.asarray(np.pad(fitted, (0, _SEASONAL_CURVE - term_count)) * _thin_air(target))


def _predicted(donor: Donor, donors: Sequence[Donor], term_count: int) -> Array:
    """Return a donor's KT as predicted from the other sites; where there is none, from its own."""
    others = [one for one in donors if not one.station.shares_site_with(donor.station)]
    return np.asarray(donor.terms @ _pooled(donor.station, others or donors, term_count))


def _residuals(donor: Donor, predicted: Array) -> Residuals:
    station, rows = donor.station, donor.rows
    extra = station.extra_mj_m2[rows]
    return Residuals(station.day[rows], predicted, predicted * extra, station.kt[rows] * extra, extra)


def _by_month(days: Residuals) -> Residuals:
    _, first, month, count = np.unique(months_of(days.day), return_index=True, return_inverse=True, return_counts=True)
    is_whole = count >= _DAYS_IN_A_MEAN
    return Residuals(days.day[first][is_whole], *((np.bincount(month, one) / count)[is_whole] for one in days[1:]))


def _errors(by_donor: Sequence[Residuals], task: str) -> StoredErrors:
    # Each donor gets years of its own, so that its lasting error shows and does not cancel another's.
    in_turn = [own._replace(day=own.day + place * _CALENDAR_CYCLE_DAYS) for place, own in enumerate(by_donor)]
    joined = Residuals._make(map(np.concatenate, zip(*in_turn, strict=True)))
    return StoredErrors.of(errors_of(joined, USUAL_ERRORS, DEFAULT_ERRORS[task]))


def region_of(target: StationDays, others: Sequence[StationDays]) -> Region | None:
    """Return the constants pooled from `others`, which hold sound days only; None if none of them has enough."""
    donors = [donor for one in others if (donor := _as_donor(one, target))]
    if not donors:
        return None
    stations = [one.station for one in donors]
    is_seasonal = covers_the_year(np.concatenate([one.station.day[one.rows] for one in donors]))
    term_count = _SEASONAL_CURVE if is_seasonal else _PLAIN_CURVE
    by_curve = [_residuals(one, _predicted(one, donors, term_count)) for one in donors]
    by_line = [_by_month(_residuals(one, _predicted(one, donors, _LINE))) for one in donors]

    sites = sum(not any(map(one.shares_site_with, stations[:place])) for place, one in enumerate(stations))
    height_km = min(abs(one.elevation_m - target.elevation_m) for one in stations) / 1000
    unseen = [_BETWEEN_SITES / np.sqrt(sites), _PER_KM_OF_HEIGHT * height_km, _BETWEEN_SEASONS * (not is_seasonal)]
    a, b = _pooled(target, donors, _LINE)[:_LINE]
    constants = RegionalConstants(
        a=a,
        b=b,
        curve=_pooled(target, donors, term_count).tolist(),
        daily_errors=_errors(by_curve, "global_daily"),
        monthly_errors=_errors(by_line, "global_monthly"),
        unseen_sd=float(np.linalg.norm(unseen)),
    )
    names = [stations[place].name for place in np.argsort(-_weights(target, donors), kind="stable")]
    return Region(names, constants, _score(donors, by_curve) if sites > 1 else Score())


def _score(donors: Sequence[Donor], by_donor: Sequence[Residuals]) -> Score:
    fraction = np.concatenate([one.station.sunshine_fraction[one.rows] for one in donors])
    _, predicted, _, measured, extra = map(np.concatenate, zip(*by_donor, strict=True))
    return Score.of(measured / extra, predicted, angstrom(fraction), extra)


def against_own_pyranometer(station: StationDays, constants: RegionalConstants) -> tuple[Score, float]:
    """Return the score on the station's paired days, and the per cent of them that lie inside their intervals."""
    rows = station.is_paired
    kt, fraction, extra = station.kt[rows], station.sunshine_fraction[rows], station.extra_mj_m2[rows]
    predicted = constants.daily_kt(fraction, station.day[rows].astype(float))
    errors, error = constants.daily_errors.restored(), (kt - predicted) * extra
    below, above, *_ = errors.spread(predicted, predicted * extra, extra, constants.unseen_sd)
    is_inside = (error >= -below) & (error <= above)
    return Score.of(kt, predicted, angstrom(fraction), extra), 100 * float(is_inside.mean())
