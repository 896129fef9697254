"""Which of the GHI, DNI and DHI sensors is wrong, and on which days: a Viterbi search.

The hidden states are *explanations*: no fault, one fault, or two on different sensors. A state's cost on a day is what
still does not fit once its faults are undone, in units of χ². A fault also costs something to begin, and on each day
that it lasts. The cheapest path through the days thus has the fewest faults that fit all the evidence.

A sensor's *level* is its reading under a cloudless sky over its usual one; see `references.Evidence`.
"""

from itertools import combinations, product
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliograph.transforms.arrays import Array, Ints, Mask, filled, ratio
from heliograph.transforms.diagnosis.periods import cheapest_path, median, robust_cost, running_median, runs
from heliograph.transforms.diagnosis.references import HAZE_EXPONENT, HISTORY_DAYS, Evidence


class Fault(NamedTuple):
    """One way for a sensor to err, with the range of its size."""

    channel: str
    quantity: str
    """The field of `_Errors` that it moves."""
    mildest: float
    worst: float
    is_common: bool
    """Dirt and a slipped shade are; nothing but a wrong setting makes a sensor read high."""


class _Errors(NamedTuple):
    """Each sensor's gain, the share of the beam in the diffuse, and that of a proposed tilt. By default, no error."""

    ghi: Array | float = 1.0
    dni: Array | float = 1.0
    dhi: Array | float = 1.0
    leak: Array | float = 0.0
    tilt: Array | float = 0.0


_SOUND = _Errors()
# The mildest and the worst gain. A day goes to the nearer explanation, so a fault of 9 % takes those beyond about 6 %.
_LOW_GAINS, _HIGH_GAINS = (0.91, 0.01), (1.1, 1.7)
# A smaller error is within what the calibrations of two good instruments allow.
_LEAST_ERROR = 0.06
# A fault that shows on so many days is followed for as long as the median of a few days is off by more than this.
_LEAST_FOLLOWED_DAYS, _SMOOTHED_OVER_DAYS, _NEGLIGIBLE_ERROR = 5, 5, 0.03
LEAK = Fault("dhi", "leak", 0.08, 1.1, is_common=True)
TILT = Fault("ghi", "tilt", 0.7, 1.3, is_common=True)
_FAULTS = (
    *(Fault(channel, channel, *_LOW_GAINS, is_common=True) for channel in ("ghi", "dhi", "dni")),
    *(Fault(channel, channel, *_HIGH_GAINS, is_common=False) for channel in ("ghi", "dhi", "dni")),
    LEAK,
    TILT,
)
_EXPLANATIONS: list[tuple[Fault, ...]] = [
    (),
    *((fault,) for fault in _FAULTS),
    *((one, other) for one, other in combinations(_FAULTS, 2) if one.channel != other.channel),
]
_NO_FAULT = _EXPLANATIONS.index(())
_HAS_FAULT = np.array([[fault in explanation for fault in _FAULTS] for explanation in _EXPLANATIONS])
"""By explanation and fault."""

# What a common fault costs to begin, and on each day that could show it.
_ONSET_COST, _DAILY_COST = 8.0, 1.5
# On any other day it costs just enough to end where the evidence does.
IDLE_DAILY_COST = 0.01
# The other faults cost half as much again.
_RARITY = np.array([1 if fault.is_common else 1.5 for fault in _FAULTS])
# From this cost on, a day's sensors disagree. A day could show a fault if its mildest form would cost this much.
_VISIBLE_COST = 3.0
# How much worse the best rival must fit. For global also by each day's level, since a model errs alike on all.
_MARGIN, _DAILY_MARGIN_FOR_GLOBAL = 4.0, 2.0
# Haze moves the beam's level little above its usual (so many times global's scatter), and much below (this share).
_BEAM_SCATTER_ABOVE, _BEAM_SCATTER_BELOW = 2.5, 0.25
# Haze seldom lifts a cloudless sky's diffuse by a larger factor.
_HAZIEST_DIFFUSE = 1.3
# Bright cloud beside the sun lifts global over a clear sky's by about this factor, give or take.
_BRIGHTEST, _BRIGHTEST_SCATTER = 1.1, 0.05


class Blame(NamedTuple):
    """One spell of one fault."""

    fault: Fault
    rows: Ints
    """The days that show it."""
    size: float
    """The gain; or the share of the beam that leaks, or of the proposed tilt."""
    is_certain: bool
    """No explanation that leaves the sensor alone fits nearly as well."""


class Blames(NamedTuple):
    blames: list[Blame]
    cleared: dict[Fault, Mask]
    """The days that would have shown a fault, and do not."""


class _Sizes(NamedTuple):
    """How large a fault would have to be on each day, by three kinds of evidence; NaN where one does not tell."""

    by_closure: Array
    under_overcast: Array
    by_level: Array


def find_faults(evidence: Evidence) -> Blames:
    """Return the spells of faults on the cheapest path, and for each fault the days that rule it out."""
    could_show = {fault: _could_show(fault, evidence) for fault in _FAULTS}
    is_compared = np.isfinite(evidence.ghi) | np.isfinite(evidence.overcast_fraction)
    if not is_compared.any():
        return Blames([], could_show)
    # The search skips the days without any evidence. From here on, arrays run over `rows`.
    rows = np.flatnonzero(is_compared | np.isfinite(evidence.ghi_level))
    seen = Evidence._make(values[rows] for values in evidence)
    disagrees = _comparison_cost(_SOUND, seen) > _VISIBLE_COST

    misfits, fitted_errors = zip(*(_fit(explanation, seen) for explanation in _EXPLANATIONS), strict=True)
    is_telling = np.column_stack([could_show[fault][rows] | disagrees for fault in _FAULTS])
    fault_costs = np.where(is_telling, _DAILY_COST, IDLE_DAILY_COST) * _RARITY
    costs = np.column_stack(misfits) + fault_costs @ _HAS_FAULT.T
    costs[np.ix_(np.isnan(seen.plane_excess), _HAS_FAULT[:, _FAULTS.index(TILT)])] = np.inf
    path, _ = viterbi(costs, _HAS_FAULT, _ONSET_COST * _RARITY)
    errors_on_path = _Errors(*np.array(fitted_errors)[path, :, np.arange(len(rows))].T)

    # Once a fault is found, the question is no longer whether there is one, but whose it is.
    costs[disagrees, _NO_FAULT] = np.inf
    # Two pyranometers alone make one comparison. A second fault would rest on the clear sky only, and is not told.
    is_lone = pd.Series(seen.ghi).rolling(2 * HISTORY_DAYS, 0, center=True).count().to_numpy() == 0
    found, cleared = [], {}
    for place, fault in enumerate(_FAULTS):
        faulty = np.flatnonzero(_HAS_FAULT[path, place])
        cleared[fault] = could_show[fault].copy()
        cleared[fault][rows[faulty]] = False
        sizes = np.where(is_lone, _daily_sizes(fault, _SOUND, seen), _daily_sizes(fault, errors_on_path, seen))
        is_shown = disagrees & (~is_lone | ((sizes > 1) == (fault.mildest > 1)))
        for spell in (faulty[run] for run in runs(faulty, 1)):
            # A level alone may be the weather's doing, so a fault begins and ends with sensors that disagree.
            shown = spell[is_shown[spell]]
            telling = shown[could_show[fault][rows[shown]]]
            size = median(sizes[telling])
            size = median(sizes[shown]) if np.isnan(size) else size
            if abs(size - getattr(_SOUND, fault.quantity)) >= _LEAST_ERROR:
                days_with_level = np.isfinite(seen.ghi_level[spell]).sum()
                is_certain = _beats_rivals(fault, costs[spell], days_with_level)
                is_certain &= fault.quantity != "dhi" or _confirms_diffuse_gain(seen, shown)
                found.append(Blame(fault, rows[shown], size, is_certain))
    return _followed(Blames(found, cleared), evidence)


def _followed(blamed: Blames, evidence: Evidence) -> Blames:
    """Return the blames with each plain wrong gain followed both ways, until closure shows the sensor to be sound.

    A slow start is too mild to show whose fault it is. The grosser fault therefore takes over a milder one beside it.
    """
    gap = np.abs(ratio(evidence.ghi, evidence.beam + evidence.dhi) - 1)
    waiting = sorted(blamed.blames, key=lambda one: np.nan_to_num(median(gap[one.rows])))
    done, is_taken = [], np.zeros(len(gap), bool)
    while waiting:
        blame = waiting.pop()
        if not (rows := blame.rows[~is_taken[blame.rows]]).size:
            continue
        if blame.is_certain and blame.fault.quantity in ("ghi", "dni") and len(rows) >= _LEAST_FOLLOWED_DAYS:
            errors = np.sign(blame.size - 1) * (_implied_sizes(blame.fault, _SOUND, evidence).by_closure - 1)
            first, last = rows[[0, -1]]
            rows = np.union1d(rows, _slopes(rows, np.where(is_taken, np.nan, errors)))
            is_taken[rows[0] : first] = is_taken[last + 1 : rows[-1] + 1] = True
            blamed.cleared[blame.fault][rows[0] : rows[-1]] = False
        done.append(blame._replace(rows=rows))
    return Blames(sorted(done, key=lambda one: (_FAULTS.index(one.fault), one.rows[0])), blamed.cleared)


def _slopes(core: Ints, errors: Array) -> Ints:
    """Return the days on either side of the core on which its error goes on: no larger, and not yet negligible."""
    known, smoothed = np.flatnonzero(np.isfinite(errors)), running_median(errors, _SMOOTHED_OVER_DAYS)
    found, start, end = [], core[:_SMOOTHED_OVER_DAYS], core[-_SMOOTHED_OVER_DAYS:]
    for outwards, edge in ((known[known < core[0]][::-1], start), (known[known > core[-1]], end)):
        goes_on = (smoothed[outwards] > _NEGLIGIBLE_ERROR) & (
            smoothed[outwards] < median(errors[edge]) + _NEGLIGIBLE_ERROR
        )
        found.append(outwards[np.logical_and.accumulate(goes_on)])
    rows = np.concatenate(found)
    return np.asarray(rows[errors[rows] > _NEGLIGIBLE_ERROR])


def _daily_sizes(fault: Fault, errors: _Errors, evidence: Evidence) -> Array:
    """Return the fault's size on each day, however mild, with the others undone: under overcast, else by closure."""
    others = errors._replace(**{fault.quantity: getattr(_SOUND, fault.quantity)})
    sizes = _implied_sizes(fault, others, evidence)
    return np.where(np.isnan(sizes.under_overcast), sizes.by_closure, sizes.under_overcast)


def viterbi(costs: Array, has_fault: Mask, onset_costs: Array) -> tuple[Ints, float]:
    """Return each day's explanation on the cheapest path, and that path's cost.

    `costs` is by day and explanation, `has_fault` by explanation and fault, and `onset_costs` by fault.
    """
    # By the explanation left, the one entered, and the fault. To end a fault is free.
    begins = ~has_fault[:, None, :] & has_fault[None, :, :]
    return cheapest_path(costs, begins @ onset_costs, has_fault @ onset_costs)


def _beats_rivals(fault: Fault, costs: Array, days_with_level: int) -> bool:
    """Return whether every path through a spell that spares the fault's sensor costs clearly more than the best.

    Here all faults cost the same to begin: that one is commoner is no evidence against a sensor.
    """
    onset_costs = np.full(len(_FAULTS), _ONSET_COST)
    spares_it = np.array([all(one.channel != fault.channel for one in faults) for faults in _EXPLANATIONS])
    _, best_cost = viterbi(costs, _HAS_FAULT, onset_costs)
    _, rival_cost = viterbi(costs[:, spares_it], _HAS_FAULT[spares_it], onset_costs)
    margin = max(_MARGIN, _DAILY_MARGIN_FOR_GLOBAL * days_with_level) if fault.channel == "ghi" else _MARGIN
    return rival_cost - best_cost >= margin


def _confirms_diffuse_gain(evidence: Evidence, rows: Ints) -> bool:
    """Return whether overcast, or a level too low for any sky, shows a wrong gain of diffuse. Closure in sun cannot."""
    shows_under_overcast = abs(median(evidence.overcast_fraction[rows]) - 1) >= _LEAST_ERROR
    return shows_under_overcast or median(evidence.dhi_level[rows]) < 1 / _HAZIEST_DIFFUSE**2


def _could_show(fault: Fault, evidence: Evidence) -> Mask:
    """Return the days on which the mildest such fault would make otherwise flawless sensors disagree."""
    closed_ghi = np.where(np.isnan(evidence.ghi), np.nan, evidence.beam + evidence.dhi)
    all_diffuse = np.where(np.isfinite(evidence.overcast_fraction), 1, np.nan)
    flawless = evidence._replace(ghi=closed_ghi, overcast_fraction=all_diffuse, slope=0 * evidence.slope)
    mildest = _SOUND._replace(**{fault.quantity: fault.mildest})
    return _comparison_cost(mildest, flawless) > _VISIBLE_COST


def _fit(explanation: tuple[Fault, ...], evidence: Evidence) -> tuple[Array, _Errors]:
    """Return each day's least cost under an explanation, and the errors that give it.

    Each fault may take any of its `_Sizes`. All combinations of them are tried at once, along a first axis.
    """
    combined = np.array(list(product(range(len(_Sizes._fields)), repeat=len(explanation))), np.int64)
    errors = _SOUND
    for fault, choices in zip(explanation, combined.T, strict=True):
        sizes = np.choose(choices[:, None], _implied_sizes(fault, errors, evidence))
        least, most = sorted((fault.mildest, fault.worst))
        errors = errors._replace(**{fault.quantity: filled(sizes, fault.mildest).clip(least, most)})
    shape = (len(combined), len(evidence.ghi))
    costs = np.broadcast_to(_comparison_cost(errors, evidence) + _level_cost(errors, evidence), shape)
    best = costs.argmin(axis=0), np.arange(len(evidence.ghi))
    return costs[best], _Errors._make(np.broadcast_to(sizes, shape)[best] for sizes in errors)


def _implied_sizes(fault: Fault, others: _Errors, evidence: Evidence) -> _Sizes:
    """Return the sizes with which the fault would explain what is left once the `others` are undone."""
    ghi, beam, dhi = _corrected(others, evidence)
    unknown = np.full(len(evidence.ghi), np.nan)
    if fault.quantity == "ghi":
        under_overcast = ratio(others.dhi, evidence.overcast_fraction)
        return _Sizes(ratio(ghi, beam + dhi), under_overcast, _ghi_level(others, evidence))
    if fault.quantity == "dni":
        return _Sizes(ratio(beam, ghi - dhi), unknown, evidence.dni_level)
    if fault.quantity == "dhi":
        # Diffuse is a small part in sunshine, and could be made to explain any gap. Its own level must allow it.
        in_sun = np.fmax(ratio(dhi, ghi - beam), evidence.dhi_level / _HAZIEST_DIFFUSE)
        return _Sizes(np.where(np.isnan(ghi), np.nan, in_sun), others.ghi * evidence.overcast_fraction, unknown)
    if fault == TILT:
        return _Sizes(ratio(evidence.slope * evidence.plane_slope, evidence.plane_slope**2), unknown, unknown)
    return _Sizes(ratio(beam + dhi - ghi, beam), unknown, unknown)


def _corrected(errors: _Errors, evidence: Evidence) -> tuple[Array, Array, Array]:
    """Return the sunny readings' global, horizontal beam and diffuse, with the errors undone."""
    beam = evidence.beam / errors.dni
    ghi = evidence.ghi / errors.ghi - errors.tilt * filled(evidence.plane_excess) * beam
    return ghi, beam, evidence.dhi / errors.dhi - errors.leak * beam


def _sunny_gain(errors: _Errors, evidence: Evidence) -> Array:
    """Return global's gain in sunshine: its own, and that of its tilt."""
    by_tilt = errors.tilt * filled(evidence.plane_excess * ratio(evidence.beam, evidence.beam + evidence.dhi))
    return np.asarray(errors.ghi * (1 + by_tilt).clip(1e-3))


def _ghi_level(errors: _Errors, evidence: Evidence) -> Array:
    """Return global's level, with the errors undone and without the haze that the beam shows."""
    beam_level = filled(evidence.dni_level / errors.dni, 1)
    haze = beam_level.clip(1e-3) ** HAZE_EXPONENT
    return np.asarray(evidence.ghi_level / _sunny_gain(errors, evidence) / haze)


def _comparison_cost(errors: _Errors, evidence: Evidence) -> Array:
    """Return how badly the corrected sensors agree: on G = B + D all through sunshine, and G = D under overcast."""
    ghi, beam, dhi = _corrected(errors, evidence)
    # In the sensor's own scale, so that no explanation gains by shrinking the readings.
    closure = (beam + dhi - ghi) * errors.ghi / evidence.closure_scatter
    overcast = _log(evidence.overcast_fraction * errors.ghi / errors.dhi) / evidence.overcast_scatter
    # A tracker that points badly loses more of the beam at one end of the day.
    slope_scatter = np.hypot(evidence.slope_scatter, np.clip(1 - errors.dni, 0, 1 - _LOW_GAINS[0]))
    slope = (evidence.slope - errors.tilt * evidence.plane_slope) / slope_scatter
    return robust_cost(closure) + robust_cost(overcast) + robust_cost(slope)


def _level_cost(errors: _Errors, evidence: Evidence) -> Array:
    """Return how badly the corrected global and beam fit their usual levels, and the most that a sky can give."""
    ghi_off = _log(_ghi_level(errors, evidence)) / evidence.level_scatter
    beam_off = _log(evidence.dni_level / errors.dni)
    beam_scatter = np.where(beam_off > 0, _BEAM_SCATTER_ABOVE * evidence.level_scatter, _BEAM_SCATTER_BELOW)
    too_bright = (evidence.sunny_level / _sunny_gain(errors, evidence) - _BRIGHTEST).clip(0) / _BRIGHTEST_SCATTER
    return robust_cost(ghi_off) + robust_cost(beam_off / beam_scatter) + robust_cost(too_bright)


def _log(ratios: Array) -> Array:
    return np.asarray(np.log(ratios.clip(1e-6)))
