"""Find a pyranometer that reads high or low, steps or drifts.

Its level is cut into steady stretches. A stretch is blamed only if it lies further from the region's level than
sound stations do, and if its clearest days, which owe nothing to the recorder, are off in the same direction.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise, takewhile
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from heliograph.transforms.arrays import Ints, Mask
from heliograph.transforms.diagnosis.periods import best_share, cheapest_path, counted, median
from heliograph.transforms.diagnosis.spells import GROSS_ERROR, Bias, Spell
from heliograph.transforms.network import levels
from heliograph.transforms.network.days import StationDays
from heliograph.transforms.network.levels import LEVELS, Evidence, index_under_high_sun
from heliograph.transforms.quality.flags import DISPUTED, FaultyPeriod
from heliograph.transforms.sun import clear_day

# In χ². Days of one spell of weather err alike, so this is well above what independent days would need.
_STEP_COST = 25.0
_LEAST_DAYS, _LEAST_SPAN_DAYS = 10, 28
_SIGMAS = 2.5
# Room for a climate of the station's own, as standard deviations of its level. Height thins the air. And where even
# the sunniest days are partly cloudy, it matters when the cloud comes: on a mountain it takes the high sun.
_PER_KM_OF_HEIGHT, _PER_CLOUDINESS = 0.035, 0.3
# A recorder misses about so much of a cloudless day, with the sun low or behind hills.
_CLOUDLESS = 0.2
# A pyranometer that reads high mostly passes the clear sky. One that does not must be this much further off.
_IF_BELOW_CLEAR_SKY = 1.3
# The clearest days must show this share of the error.
_CONFIRMING_SHARE = 0.4
# Fewer neighbours make no majority. Then the clearest days must lie outside what sound stations reach of a clear sky.
_MAJORITY, _SOUND_BEST = 3, (0.86, 1.06)
# Cloud scatters the days, and a wrong calibration does not: without a recorder, so many must lie at the level.
# Or else the stretch spans all seasons, one of which brings clear days even to a cloudy site.
_LEAST_SHARE_AT_LEVEL, _ALL_SEASONS_DAYS = 0.5, 300
# A level is taken to last through so many days that say nothing, as in a winter.
_LONGEST_DOUBT_DAYS = 150
_LEAST_DRIFT, _LEAST_DRIFT_YEARS = 0.1, 0.5
# To correct a sensor takes more than to doubt it.
_SIGMAS_TO_CORRECT = 3.5
# With fewer neighbours, none may share the station's climate. A fault within one year must then outlast a season, and
# take the clearest days beyond what any season does.
_MANY_NEIGHBOURS, _SEASON_DAYS, _SOUND_BEST_IN_A_SEASON = 6, 150, (0.79, 1.08)


class _Stretch(NamedTuple):
    places: Ints
    """In the evidence."""
    level: float


def calibration_faults(own: StationDays, others: Sequence[StationDays]) -> list[Spell]:
    """Return the spells in which the pyranometer reads high or low against its neighbours.

    A faulty neighbour makes a sound station look wrong. So before a station is blamed, its neighbours are judged in the
    same way, and any period that is further off than the station is struck out.
    """
    neighbours = [one._replace(is_suspect=one.is_accused).sound().on(own.day) for one in others]
    if not (found := _against(own, neighbours)):
        return []
    worse = [
        _worse_periods(_against(one, [own, *neighbours[:place], *neighbours[place + 1 :]]), found)
        for place, one in enumerate(neighbours)
    ]
    return _against(own, list(map(StationDays.sound, neighbours, worse))) if any(worse) else found


def _worse_periods(theirs: Sequence[Spell], own: Sequence[Spell]) -> list[tuple[int, int]]:
    least_pct = min(abs(one.size) for one in own)
    return [(one.first, one.last) for one in theirs if abs(one.size) > least_pct]


def _against(own: StationDays, neighbours: Sequence[StationDays]) -> list[Spell]:
    found = [one for evidence in levels.evidence(own, neighbours) for one in _faults(own, evidence)]
    return sorted(found, key=lambda one: one.first)


def _faults(own: StationDays, evidence: Evidence) -> Iterator[Spell]:
    stretches = _stretches(evidence)
    usual = _usual_level(evidence, stretches)
    signs = [_sign_of_fault(own, evidence, one, usual) for one in stretches]
    for sign, group in groupby(range(len(stretches)), signs.__getitem__):
        if sign:
            first, *_ = run = list(group)
            # A drift began before it grew large enough to tell.
            drift = _drift(own, evidence, stretches[max(first - 1, 0) : run[-1] + 1])
            spell = _finding(own, evidence, stretches[first : run[-1] + 1], usual, drift)
            # The stretches beside it that are half as far off could not be blamed, but are not cleared either.
            is_off = [(one.level - usual) / np.log1p(spell.size / 100) > 0.5 for one in stretches]
            before = list(takewhile(is_off.__getitem__, range(first - 1, -1, -1)))
            after = list(takewhile(is_off.__getitem__, range(run[-1] + 1, len(stretches))))
            places = np.concatenate([stretches[place].places for place in sorted([*before, *run, *after])])
            reach = _dates(own, evidence, places, max(spell.last - spell.first, _LONGEST_DOUBT_DAYS))
            yield spell if reach == (spell.first, spell.last) else replace(spell, reach=reach)


def _stretches(evidence: Evidence) -> list[_Stretch]:
    steps = _STEP_COST * (1 - np.eye(len(LEVELS)))
    path, _ = cheapest_path(evidence.costs(), steps, np.zeros(len(LEVELS)))
    cuts = np.flatnonzero(np.diff(path)) + 1
    return [_refined(evidence, places, LEVELS[path[places[0]]]) for places in np.split(np.arange(len(path)), cuts)]


def _is_at(evidence: Evidence, places: Ints, level: float) -> Mask:
    return np.asarray(np.abs(evidence.level[places] - level) < 2 * evidence.sigma[places])


def _refined(evidence: Evidence, places: Ints, rough_level: float) -> _Stretch:
    near = places[_is_at(evidence, places, rough_level)]
    level = np.average(evidence.level[near], weights=evidence.sigma[near] ** -2) if near.size else rough_level
    return _Stretch(places, float(level))


def _usual_level(evidence: Evidence, stretches: list[_Stretch]) -> float:
    """Return the site's own level, from the times in which it is like any other's. Without such times, the region's."""
    ordinary = [one for one in stretches if abs(one.level) < 1.5 * evidence.scatter]
    days = [len(one.places) for one in ordinary]
    return float(np.dot(days, [one.level for one in ordinary]) / (sum(days) + 2 * _LEAST_DAYS))


def _sign_of_fault(own: StationDays, evidence: Evidence, stretch: _Stretch, usual: float) -> int:
    """Return 1 if it reads high, -1 if low, 0 if it cannot be blamed."""
    rows, error = evidence.rows[stretch.places], stretch.level - usual
    is_at_level = _is_at(evidence, stretch.places, stretch.level)
    if is_at_level.sum() < _LEAST_DAYS or rows[-1] - rows[0] < _LEAST_SPAN_DAYS:
        return 0
    tolerance = _SIGMAS * _sigma_if_sound(own, evidence, stretch.places)
    best, theirs = _clearest_days(own, evidence, rows)
    if error > 0 and best < 1:
        tolerance *= _IF_BELOW_CLEAR_SKY
    if max(abs(error), abs(stretch.level)) < tolerance or not theirs:
        return 0
    error_when_clearest = np.log(best / np.median(theirs))
    if error_when_clearest / error < _CONFIRMING_SHARE:
        return 0
    may_be_cloud = not evidence.is_by_sunshine and error < 0 and is_at_level.mean() < _LEAST_SHARE_AT_LEVEL
    is_low_in_all_seasons = rows[-1] - rows[0] >= _ALL_SEASONS_DAYS and error_when_clearest < -tolerance
    if may_be_cloud and not is_low_in_all_seasons:
        return 0
    is_extraordinary = best < _SOUND_BEST[0] if error < 0 else best > _SOUND_BEST[1]
    # Most of the neighbours may be wrong, as after a bad batch. Then the clear sky sides with the station.
    are_they_extraordinary = np.median(theirs) > _SOUND_BEST[1] if error < 0 else np.median(theirs) < _SOUND_BEST[0]
    is_outvoted = len(theirs) >= _MAJORITY and not are_they_extraordinary
    return int(np.sign(error)) if is_outvoted or is_extraordinary else 0


def _sigma_if_sound(own: StationDays, evidence: Evidence, places: Ints) -> float:
    height_km = abs(own.elevation_m - np.median([one.elevation_m for one in evidence.neighbours])) / 1000
    weights = evidence.sigma[places] ** -2
    cloudiness = max(np.median(np.sort(evidence.cloudiness[places])[:_LEAST_DAYS]) - _CLOUDLESS, 0)
    # The region's own level is only as sure as its neighbours are many.
    scatter = evidence.scatter * np.sqrt(1 + 1 / len(evidence.neighbours))
    parts = [scatter, weights.sum() ** -0.5, _PER_KM_OF_HEIGHT * height_km, _PER_CLOUDINESS * cloudiness]
    return float(np.linalg.norm([*parts, clear_day.GAIN_PER_KM * _unknown_height_km(own, evidence.neighbours)]))


def _unknown_height_km(own: StationDays, neighbours: Sequence[StationDays]) -> float:
    """Return how far a map may have misplaced the station against its neighbours."""
    theirs_m2 = np.mean([one.position.elevation_error_m**2 for one in neighbours])
    return float(np.sqrt(own.position.elevation_error_m**2 + theirs_m2) / 1000)


def _clearest_days(own: StationDays, evidence: Evidence, rows: Ints) -> tuple[float, list[float]]:
    """Return the share of a clear sky that the clearest days reach: at the station, and at each working neighbour."""
    span = slice(rows[0], rows[-1] + 1)
    indices = [index_under_high_sun(one)[span] for one in evidence.neighbours]
    theirs = [best_share(index) for index in indices if np.isfinite(index).sum() >= 2 * _LEAST_DAYS]
    return best_share(index_under_high_sun(own)[span]), theirs


def _finding(own: StationDays, evidence: Evidence, stretches: list[_Stretch], usual: float, drift: str) -> Spell:
    places = np.concatenate([one.places for one in stretches])
    error = np.average([one.level for one in stretches], weights=[len(one.places) for one in stretches]) - usual
    best, theirs = _clearest_days(own, evidence, evidence.rows[places])
    first, last = _dates(own, evidence, places)
    size_pct = 100 * np.expm1(error)
    days = counted(len(places), "sunny day" if evidence.is_by_sunshine else "clear day")
    reference = "its sunshine under the curve of " if evidence.is_by_sunshine else ""
    seen = (
        f"global reads {abs(size_pct):.0f} % {'low' if error < 0 else 'high'} against {reference}"
        f"{counted(len(theirs), 'neighbour')}, on {days}{drift}; its clearest days reach "
        f"{100 * best:.0f} % of a clear sky, and theirs {100 * np.median(theirs):.0f} %"
    )
    remedy = "check the pyranometer's dome and calibration; correct it with `scale`, or `exclude` the dates"
    spell = Spell("calibration", "ghi", first, last, size_pct, "%", seen, remedy, cause=f"network {first}")
    sigma = _sigma_if_sound(own, evidence, places)
    if not _is_confirmed(own, spell, abs(error) / sigma, best, len(theirs)):
        return spell
    # Each stretch has its own size, so that a drift is followed.
    starts = [first, *(_dates(own, evidence, one.places)[0] for one in stretches[1:]), last + 1]
    gains = [round(float(np.exp(one.level - usual)), 2) for one in stretches]
    biases = tuple(Bias(start, end - 1, gain) for (start, end), gain in zip(pairwise(starts), gains, strict=True))
    periods = tuple(FaultyPeriod(channel, first, last, is_from_outside=True) for channel in ("ghi", DISPUTED))
    return replace(spell, faulty_periods=periods, biases=biases, gain_sd=round(sigma, 2))


def _is_confirmed(own: StationDays, spell: Spell, sigmas: float, best: float, neighbour_count: int) -> bool:
    """Return whether a fault is sure enough to be corrected. `best` is the clearest days' share of a clear sky.

    What makes a sound station look wrong is a season of its own, of haze or of cloud, that its neighbours lack.
    """
    length_days = spell.last - spell.first
    lowest, highest = _SOUND_BEST_IN_A_SEASON
    is_off_a_clear_sky = best < lowest if spell.size < 0 else best > highest
    is_no_mere_season = (
        length_days >= _ALL_SEASONS_DAYS
        or neighbour_count >= _MANY_NEIGHBOURS
        or (length_days >= _SEASON_DAYS and is_off_a_clear_sky)
    )
    is_borne_out = median(own.agreement[spell.covers(own.day)]) > 0.5
    is_gross = abs(spell.size) >= 100 * GROSS_ERROR and sigmas >= _SIGMAS_TO_CORRECT
    return is_gross and is_no_mere_season and not is_borne_out


def _drift(own: StationDays, evidence: Evidence, stretches: list[_Stretch]) -> str:
    """Return the message's words on a drift, if a line fits these stretches as well as their steps; else none."""
    places = np.concatenate([one.places for one in stretches])
    years, level, sigma = own.day[evidence.rows[places]] / 365, evidence.level[places], evidence.sigma[places]
    line = Polynomial.fit(years, level, 1, w=1 / sigma)
    steps = np.concatenate([np.full(len(one.places), one.level) for one in stretches])
    by_line, by_steps = (np.sum(((level - fitted) / sigma) ** 2) for fitted in (line(years), steps))
    change = line(years[-1]) - line(years[0])
    if by_line > by_steps or abs(change) < _LEAST_DRIFT or years[-1] - years[0] < _LEAST_DRIFT_YEARS:
        return ""
    return f", drifting by {100 * change / (years[-1] - years[0]):+.0f} % a year"


def _dates(
    own: StationDays, evidence: Evidence, places: Ints, longest_days: int = _LONGEST_DOUBT_DAYS
) -> tuple[int, int]:
    """Return a spell's first and last day.

    Each lies half way to the nearest day that speaks against it; where there is none, at the end of the measurements.
    Neither reaches further than `longest_days`.
    """
    rows, measured = evidence.rows, np.flatnonzero(np.isfinite(own.kt))
    start, end = rows[places[[0, -1]]]
    earliest = (rows[places[0] - 1] + start + 1) // 2 if places[0] else 0
    latest = (rows[places[-1] + 1] + end - 1) // 2 if places[-1] + 1 < len(rows) else len(own.day)
    earliest, latest = max(earliest, start - longest_days), min(latest, end + longest_days)
    is_inside = (measured >= earliest) & (measured <= latest)
    first, last = own.day[measured[is_inside][[0, -1]]]
    return int(first), int(last)
