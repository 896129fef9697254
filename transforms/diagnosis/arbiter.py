"""Which sensor is wrong: the fewest faults that fit all the evidence, two at once if need be.

Each explanation is tried on each day: its faults are undone, and what still does not fit is its cost, in units of
χ². A fault costs something to begin and to keep, and the cheapest course through the days is the verdict.
"""

from collections.abc import Iterator
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from heliograph.transforms.arrays import Array, Ints, Mask, filled, ratio
from heliograph.transforms.diagnosis.periods import cheapest_path, median, runs
from heliograph.transforms.diagnosis.references import HAZE_EXPONENT, Evidence


class Fault(NamedTuple):
    channel: str
    quantity: str
    """The field of `_Errors` that it moves."""
    mildest: float
    worst: float
    is_common: bool
    """Dirt and a slipped shade are; nothing but a wrong setting makes a sensor read high."""


class _Errors(NamedTuple):
    """Each sensor's gain, and the share of the beam that reaches the diffuse sensor."""

    ghi: Array | float = 1.0
    dni: Array | float = 1.0
    dhi: Array | float = 1.0
    leak: Array | float = 0.0


# A day goes to the nearer explanation, so a fault of at least 9 % takes those beyond about 6 %.
_LOW, _HIGH = (0.91, 0.01), (1.1, 1.7)
_LEAST_SIZE = 0.06
LEAK = Fault("dhi", "leak", 0.08, 1.1, is_common=True)
_FAULTS = (
    *(Fault(channel, channel, *_LOW, is_common=True) for channel in ("ghi", "dhi", "dni")),
    *(Fault(channel, channel, *_HIGH, is_common=False) for channel in ("ghi", "dhi", "dni")),
    LEAK,
)
_EXPLANATIONS: list[tuple[Fault, ...]] = [
    (),
    *((fault,) for fault in _FAULTS),
    *((one, other) for one, other in combinations(_FAULTS, 2) if one.channel != other.channel),
]
_HOLDS = np.array([[fault in explanation for fault in _FAULTS] for explanation in _EXPLANATIONS])

# What a common fault costs to begin, and on each day that could show it. Others cost half as much again.
_ONSET, _UPKEEP, _RARITY = 8.0, 1.5, 1.5
# On any other day it costs just enough to end where the evidence does.
_IDLE_UPKEEP = 0.01
# A day could show a fault if the mildest such fault would cost it this much.
_VISIBLE = 3.0
# How much worse the best rival must fit. For global also by each day's level, since a model errs alike on all.
_MARGIN, _DAILY_MARGIN_FOR_GLOBAL = 4.0, 2.0
# The beam's level varies with haze: little above its usual, and much below.
_BEAM_ABOVE_OVER_LEVEL, _BEAM_BELOW = 2.5, 0.25
# Haze seldom lifts a cloudless sky's diffuse by more.
_HAZIEST_DIFFUSE = 1.3
# Bright cloud beside the sun lifts global over a clear sky's by about this much, give or take.
_BRIGHTEST, _BRIGHTEST_SCATTER = 1.1, 0.05


class Verdict(NamedTuple):
    fault: Fault
    rows: Ints
    """The days that show it."""
    size: float
    """The gain, or the share of the beam that leaks."""
    is_certain: bool
    """No explanation that leaves the sensor alone fits nearly as well."""


class Ruling(NamedTuple):
    verdicts: list[Verdict]
    cleared: dict[Fault, Mask]
    """The days that would have shown a fault, and do not."""


def rule(evidence: Evidence) -> Ruling:
    is_visible = {fault: _is_visible(fault, evidence) for fault in _FAULTS}
    rows = np.flatnonzero(np.isfinite(evidence.ghi) | np.isfinite(evidence.overcast_fraction))
    if not rows.size:
        return Ruling([], is_visible)
    rows = np.union1d(rows, np.flatnonzero(np.isfinite(evidence.ghi_level)))
    seen = Evidence(*(values[rows] for values in evidence))
    tried = [_best_try(explanation, seen) for explanation in _EXPLANATIONS]
    rarity = np.array([1 if fault.is_common else _RARITY for fault in _FAULTS])
    disagrees = _comparison_cost(_Errors(), seen) > _VISIBLE
    upkeep = np.column_stack(
        [np.where(is_visible[fault][rows] | disagrees, _UPKEEP, _IDLE_UPKEEP) for fault in _FAULTS]
    )
    costs = np.column_stack([cost for cost, _ in tried]) + (upkeep * rarity) @ _HOLDS.T
    path, _ = _cheapest(costs, _ONSET * rarity, np.arange(len(_EXPLANATIONS)))

    # Once a fault is found, the question is no longer whether there is one, but whose it is.
    costs[disagrees, 0] = np.inf
    errors = _Errors(*np.array([errors for _, errors in tried])[path, :, np.arange(len(rows))].T)
    verdicts, cleared = [], {}
    for place, fault in enumerate(_FAULTS):
        holds = _HOLDS[path, place]
        sizes = _measured_sizes(fault, errors, seen)
        cleared[fault] = is_visible[fault].copy()
        cleared[fault][rows[holds]] = False
        for run in _stretches(holds):
            # A level alone may be the weather's doing, so a fault begins and ends with sensors that disagree.
            shown = run[disagrees[run]]
            size = median(sizes[shown[is_visible[fault][rows[shown]]]])
            size = median(sizes[shown]) if np.isnan(size) else size
            if abs(size - (fault != LEAK)) >= _LEAST_SIZE:
                is_certain = _is_certain(fault, costs[run], np.isfinite(seen.ghi_level[run]).sum())
                is_certain &= fault.quantity != "dhi" or _has_witness_on_diffuse(seen, shown)
                verdicts.append(Verdict(fault, rows[shown], size, is_certain))
    return Ruling(verdicts, cleared)


def _measured_sizes(fault: Fault, errors: _Errors, evidence: Evidence) -> Array:
    """Each day's size once the other faults are undone, however mild: under overcast if that shows it, else in sun."""
    others = errors._replace(**{fault.quantity: getattr(_Errors(), fault.quantity)})
    in_sun, under_overcast, _ = _sizes(fault, others, evidence)
    return np.where(np.isnan(under_overcast), in_sun, under_overcast)


def _stretches(holds: Mask) -> Iterator[Ints]:
    places = np.flatnonzero(holds)
    return (places[run] for run in runs(places, 1))


def _cheapest(costs: Array, onsets: Array, allowed: Ints) -> tuple[Ints, float]:
    holds = _HOLDS[allowed]
    begun = ~holds[:, None, :] & holds[None, :, :]
    return cheapest_path(costs[:, allowed], begun @ onsets, holds @ onsets)


def _is_certain(fault: Fault, costs: Array, level_days: int) -> bool:
    """Here all faults cost the same to begin: that one is commoner is no witness against a sensor."""
    onsets = np.full(len(_FAULTS), _ONSET)
    spares_it = np.array([all(one.channel != fault.channel for one in faults) for faults in _EXPLANATIONS])
    _, best = _cheapest(costs, onsets, np.arange(len(_EXPLANATIONS)))
    _, rival = _cheapest(costs, onsets, np.flatnonzero(spares_it))
    needed = max(_MARGIN, _DAILY_MARGIN_FOR_GLOBAL * level_days * (fault.channel == "ghi"))
    return rival - best >= needed


def _has_witness_on_diffuse(evidence: Evidence, rows: Ints) -> bool:
    """Closure in sunshine says little on the gain of diffuse: it takes overcast, or a level that no sky explains."""
    under_overcast = abs(median(evidence.overcast_fraction[rows]) - 1) >= _LEAST_SIZE
    return under_overcast or median(evidence.dhi_level[rows]) < 1 / _HAZIEST_DIFFUSE**2


def _is_visible(fault: Fault, evidence: Evidence) -> Mask:
    ghi = np.where(np.isnan(evidence.ghi), np.nan, evidence.beam + evidence.dhi)
    flawless = evidence._replace(ghi=ghi, overcast_fraction=1 + 0 * evidence.overcast_fraction)
    return _comparison_cost(_Errors()._replace(**{fault.quantity: fault.mildest}), flawless) > _VISIBLE


def _best_try(explanation: tuple[Fault, ...], evidence: Evidence) -> tuple[Array, _Errors]:
    """Each day's least cost, and the errors that give it. Each fault takes its size from each reference in turn."""
    # All the choices of references are tried at once, along a first axis.
    choices = np.array(list(product(range(3), repeat=len(explanation))), np.int64)
    shape, errors = (len(choices), len(evidence.ghi)), _Errors()
    for fault, references in zip(explanation, choices.T, strict=True):
        sizes = np.choose(references[:, None], _sizes(fault, errors, evidence))
        least, most = sorted((fault.mildest, fault.worst))
        errors = errors._replace(**{fault.quantity: filled(sizes, fault.mildest).clip(least, most)})
    costs = np.broadcast_to(_comparison_cost(errors, evidence) + _level_cost(errors, evidence), shape)
    best = costs.argmin(axis=0), np.arange(shape[1])
    return costs[best], _Errors(*(np.broadcast_to(sizes, shape)[best] for sizes in errors))


def _sizes(fault: Fault, others: _Errors, evidence: Evidence) -> tuple[Array, Array, Array]:
    """What the fault would have to be by closure, under overcast, and by the sensor's level."""
    ghi, beam, dhi = _undone(others, evidence)
    unknown = np.full(len(evidence.ghi), np.nan)
    if fault.quantity == "ghi":
        return ratio(ghi, beam + dhi), ratio(others.dhi, evidence.overcast_fraction), _ghi_level(others, evidence)
    if fault.quantity == "dni":
        return ratio(beam, ghi - dhi), unknown, evidence.dni_level
    if fault.quantity == "dhi":
        # Diffuse is a small part in sunshine, and could be made to explain any gap. Its own level must allow it.
        in_sun = np.fmax(ratio(dhi, ghi - beam), evidence.dhi_level / _HAZIEST_DIFFUSE)
        return np.where(np.isnan(ghi), np.nan, in_sun), others.ghi * evidence.overcast_fraction, unknown
    return ratio(beam + dhi - ghi, beam), unknown, unknown


def _undone(errors: _Errors, evidence: Evidence) -> tuple[Array, Array, Array]:
    beam = evidence.beam / errors.dni
    return evidence.ghi / errors.ghi, beam, evidence.dhi / errors.dhi - errors.leak * beam


def _ghi_level(errors: _Errors, evidence: Evidence) -> Array:
    """With the haze that the beam shows taken out."""
    haze = filled(evidence.dni_level / errors.dni, 1).clip(1e-3) ** HAZE_EXPONENT
    return np.asarray(evidence.ghi_level / errors.ghi / haze)


def _comparison_cost(errors: _Errors, evidence: Evidence) -> Array:
    ghi, beam, dhi = _undone(errors, evidence)
    # In the sensor's own scale, so that no explanation gains by shrinking the readings.
    closure = (beam + dhi - ghi) * errors.ghi / evidence.closure_scatter
    overcast = _log(evidence.overcast_fraction * errors.ghi / errors.dhi) / evidence.overcast_scatter
    return _cost(closure) + _cost(overcast)


def _level_cost(errors: _Errors, evidence: Evidence) -> Array:
    ghi_off = _log(_ghi_level(errors, evidence)) / evidence.level_scatter
    beam_off = _log(evidence.dni_level / errors.dni)
    beam_off /= np.where(beam_off > 0, _BEAM_ABOVE_OVER_LEVEL * evidence.level_scatter, _BEAM_BELOW)
    too_bright = (evidence.sunny_level / errors.ghi - _BRIGHTEST).clip(0) / _BRIGHTEST_SCATTER
    return _cost(ghi_off) + _cost(beam_off) + _cost(too_bright)


def _log(ratios: Array) -> Array:
    return np.asarray(np.log(ratios.clip(1e-6)))


def _cost(deviations: Array) -> Array:
    """The square for a small deviation, and far less for a large one: a freak day must not outvote a week."""
    return np.asarray(np.fmax(4 * np.log1p(deviations**2 / 4), 0).clip(max=np.finfo(float).max))
