"""All that one column may be, each with the evidence for it.

A weight is the logarithm of odds: 2 more is about seven times as likely. The witnesses are the column's name, its
unit label and the sun; `agreement.py` adds the other channels.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from heliograph.schemas import units
from heliograph.schemas.channels import CHANNELS, HORIZONTAL_BEAM
from heliograph.schemas.clocks import MONTH_S
from heliograph.schemas.units import DAY_S, HOUR_S
from heliograph.transforms.arrays import Array, Ints
from heliograph.transforms.describing import words
from heliograph.transforms.describing.ceilings import Sky, best_share
from heliograph.transforms.describing.given import Given
from heliograph.transforms.describing.series import Column
from heliograph.transforms.reading import labels
from heliograph.transforms.reading.channels import differences
from heliograph.transforms.reading.labels import Unit, words_of
from heliograph.transforms.sun.position import LOWEST_COSINE

NAME, LABEL, SUN, USER = "its name", "its unit label", "the sun", "you"
_NAME_WEIGHT = {True: 5.0, False: 3.0, None: -3.0}
_LABEL_WEIGHT = _SUN_WEIGHT = 2.0
_USER_WEIGHT = 100.0
# Pyranometers' sensitivities, in µV per W/m².
_SENSITIVITIES = (4.0, 40.0)

_TENTHS_OF_MJ, _TENTHS_OF_HOURS = Unit("MJ/m2", 0.1), Unit("h", 0.1)
# How rare each unit is without a label; any other gets _RARE.
_RARE = -3.0
_PRIORS_BELOW_AN_HOUR: dict[Unit, float] = {
    Unit("W/m2"): 0,
    Unit("kW/m2"): -2.5,
    Unit("s"): 0,
    Unit("min"): 0,
    Unit("h"): 0,
}
_PRIORS_OF_HOURS = _PRIORS_BELOW_AN_HOUR | {Unit(name): -1.5 for name in ("kJ/m2", "MJ/m2", "J/cm2")}
_PRIORS_OF_DAYS = (
    {Unit(name): 0.0 for name in ("MJ/m2", "kJ/m2", "J/cm2", "kWh/m2", "Wh/m2", "J/m2", "h")}
    | {Unit(name): -0.5 for name in ("W/m2", "cal/cm2", "min")}
    | {Unit("kW/m2"): -1.5, Unit("%"): -1.5, Unit("s"): -1.5, _TENTHS_OF_MJ: -2.5, _TENTHS_OF_HOURS: -1}
)
_PRIORS_OF_MONTHS = (
    _PRIORS_OF_DAYS
    | {Unit(name, 1, True): 0 for name in ("MJ/m2", "kWh/m2", "J/cm2", "h", "min")}
    | {Unit("s"): _RARE, Unit("min"): -2, Unit("h", 0.1, True): -1.5}
)


class Objection(NamedTuple):
    """Why a column cannot have a meaning."""

    said: str
    kind: Literal["constant", "other_hemisphere", "magnitude", "shape"] = "shape"


@dataclass(frozen=True, eq=False)
class Meaning:
    channel: str
    column: Column
    unit: Unit
    is_counter: bool
    written: Array
    """The column's values, or a counter's differences."""
    factor: Array | float
    """To W/m² or seconds of sunshine; for a beam, to direct normal."""
    shares: Array
    """By day, of the extraterrestrial radiation or the day length."""
    weight: float
    witnesses: tuple[str, ...]
    objection: Objection | None = None
    lacks_sensitivity: bool = False
    has_rare_unit: bool = False

    @property
    def slot(self) -> str:
        return slot_of(self.channel)

    @cached_property
    def values(self) -> Array:
        return self.written * self.factor

    @cached_property
    def share(self) -> float:
        return best_share(self.shares)


def slot_of(channel: str) -> str:
    return "dni" if channel == HORIZONTAL_BEAM else channel


def share_text(channel: str, share: float) -> str:
    return f"{share:.0%} of {'the day length' if channel == 'sunshine' else 'the extraterrestrial'}"


def is_counter(values: Array, sky: Sky) -> bool:
    """It rises through each day, and falls only to start again."""
    known = values[np.isfinite(values)]
    if sky.step_s >= DAY_S / 4 or len(known) < 12:
        return False
    changes, days = np.diff(known), sky.day[-1] + 1
    falls = changes < -0.005 * np.nanmax(known)
    restarts = falls & (known[1:] < known[:-1] / 2)
    stays_up = np.mean(known > 0) > 0.4 and np.mean((changes == 0) & (known[1:] > 0)) > 0.05
    return bool(
        stays_up
        and np.mean(changes > 0) > 0.03
        and restarts.sum() <= days + 1
        and (falls & ~restarts).sum() < 0.1 * days + 1
    )


def written_values(column: Column, sky: Sky, written_us: Ints, counts: bool | None) -> tuple[Array, bool]:
    """`counts` is the user's word on whether the column is a counter."""
    if counts is None:
        counts = bool(words.named_channels(column.label)) and is_counter(column.values, sky)
    return (differences(column.values, written_us, sky.step_s) if counts else column.values), counts


@dataclass
class Witnesses:
    """What one column is asked, as one channel."""

    channel: str
    column: Column
    sky: Sky
    written_us: Ints
    given: Given
    is_told: bool
    """The user named this column."""

    def meanings(self) -> Iterator[Meaning]:
        """Those against which a witness speaks come too, with its objection."""
        told = self.given.channel(self.channel) or self.given.channel(self._slot)
        written, counts = written_values(self.column, self.sky, self.written_us, told.get("cumulative"))
        if np.isnan(written).all():
            return
        name_weight, named_by = self._name()
        shape_objection = None if self.is_told else self._shape_objection(written)
        completeness = np.isfinite(written[self.sky.daylight_s > 0]).mean() if self.sky.daylight_s.any() else 1
        # Of columns that are alike in all else, the fuller one wins, and then the first.
        weight = name_weight + round(completeness - 1, 1) - 0.001 * self.column.place - counts
        slot, to_channel, seen = self._slot, self._to_normal(), list[float]()
        plain_shares = self.sky.daily_shares(slot, written * to_channel)
        for unit, prior, unit_witness in self._units(written, counts):
            is_signal = unit.name in units.MICROVOLTS_PER_SIGNAL
            factor = self.sky.factor(unit) / (told.get("sensitivity") or 1 if is_signal else 1)
            shares = (
                plain_shares * factor
                if np.ndim(factor) == 0
                else self.sky.daily_shares(slot, written * to_channel * factor)
            )
            share, lacks_sensitivity = best_share(shares), is_signal and "sensitivity" not in told
            if lacks_sensitivity:
                sensitivity = share / np.mean(CHANNELS[slot].shares.usual_best)
                if not sensitivity > 0 or (
                    not unit_witness and not _SENSITIVITIES[0] < sensitivity < _SENSITIVITIES[1]
                ):
                    continue
                factor, shares, prior = factor / sensitivity, shares / sensitivity, prior - 1.5 * bool(unit_witness) - 1
            elif np.isclose(share, seen, rtol=0.002).any():  # W/m² and Wh/m² in a table of hours
                continue
            else:
                seen.append(share)
            sun_weight, objection = self._sun(written * factor, shares, unit_witness)
            # Over whole days, nearly anything fits a beam or diffuse in one unit or another.
            is_telling = self.sky.step_s < DAY_S or slot in ("ghi", "sunshine") or unit_witness
            witnesses = tuple(filter(None, (named_by, unit_witness, SUN if is_telling and not objection else None)))
            yield Meaning(
                self.channel,
                self.column,
                unit,
                counts,
                written,
                factor * to_channel,
                shares,
                weight + prior + sun_weight,
                witnesses,
                shape_objection or objection,
                lacks_sensitivity,
                prior <= _RARE,
            )

    @property
    def _slot(self) -> str:
        return slot_of(self.channel)

    def _to_normal(self) -> Array | float:
        if self.channel != HORIZONTAL_BEAM:
            return 1.0
        return 1 / np.maximum(self.sky.cosine, LOWEST_COSINE)

    def _name(self) -> tuple[float, str | None]:
        plane = words.beam_plane(self.column.label)
        is_expected_plane = plane == ("horizontal" if self.channel == HORIZONTAL_BEAM else "normal")
        doubt = 0.0
        if self._slot == "dni" and not is_expected_plane:
            doubt = 6 if plane else 1.5 * (self.channel == HORIZONTAL_BEAM)
        if self.is_told:
            return _USER_WEIGHT - doubt, USER
        is_sure = words.named_channels(self.column.label).get(self._slot)
        weight = _NAME_WEIGHT[is_sure] - doubt - 1.5 * words.is_second_choice(self.column.heading)
        # "DNI" goes before "DNI top".
        weight -= 0.01 * len(words_of(self.column.heading).split())
        return weight, None if is_sure is None else NAME

    def _shape_objection(self, written: Array) -> Objection | None:
        if not self.sky.follows_sun(written):
            if np.nanmax(written) == np.nanmin(written):
                return Objection("it has only one value so far", "constant")
            return Objection("it does not follow the sun")
        if self.channel == "ghi" and (fit := self.sky.follows_seasons(written)) < 0.2:
            if fit < -0.3:
                return Objection("its seasons are the other hemisphere's", "other_hemisphere")
            return Objection("it does not follow the seasons")
        is_sure = words.named_channels(self.column.label).get("ghi")
        if self.channel == "ghi" and not is_sure and self.sky.misses_low_sun(written):
            return Objection("under a low sun it reads far too little, like a tilted sensor")
        if self.channel == "ghi" and not is_sure and not self.sky.has_ceiling(written):
            return Objection("its high values have no ceiling, as clear days would")
        return None

    def _units(self, written: Array, counts: bool) -> Iterator[tuple[Unit, float, str | None]]:
        """Each with its weight and its witness."""
        step_s, label = self.sky.step_s, self.column.label
        told = self.given.unit(self.channel)
        stated = labels.stated_unit(self.channel, label, step_s)
        scale = self.given.channel(self.channel).get("scale")
        if unit := told or (stated._replace(scale=scale) if stated and scale else stated):
            may_be_sum = step_s == MONTH_S and unit.name in units.SUMMABLE_UNITS and not unit.is_monthly_sum
            options = [unit, *[unit._replace(is_monthly_sum=True)] * may_be_sum]
            if may_be_sum:  # the two lie a factor of 30 apart, so the sun tells
                share = best_share(self.sky.daily_shares(self._slot, written * self.sky.factor(unit)))
                options = options[1:] if share > 3 else options[:1]
            # A percentage rests on its publisher's day length, so hours go first.
            yield options[0], -1 if unit.name == "%" else _LABEL_WEIGHT, USER if told else LABEL
            return
        priors = _PRIORS_OF_MONTHS if step_s == MONTH_S else _PRIORS_OF_DAYS
        if step_s < DAY_S:
            priors = _PRIORS_OF_HOURS if step_s >= HOUR_S else _PRIORS_BELOW_AN_HOUR
        candidates = [Unit(name) for name in CHANNELS[self._slot].units if name != "uV"]
        if not np.nansum(written % 1):  # only whole numbers may be tenths
            candidates.append(_TENTHS_OF_HOURS if self.channel == "sunshine" else _TENTHS_OF_MJ)
        if step_s == MONTH_S:
            candidates += [one._replace(is_monthly_sum=True) for one in candidates if one.name in units.SUMMABLE_UNITS]
        if "sensitivity" in self.given.channel(self.channel):
            candidates = [Unit(name) for name in units.MICROVOLTS_PER_SIGNAL]
        elif step_s >= DAY_S or counts:
            candidates = [
                one for one in candidates if one.name in units.SUMMABLE_UNITS or not (counts or one.name == "mV")
            ]
        for unit in sorted(candidates, key=lambda one: -priors.get(one, _RARE)):
            yield unit._replace(scale=scale or unit.scale), priors.get(unit, _RARE), None

    def _sun(self, values: Array, shares: Array, unit_witness: str | None) -> tuple[float, Objection | None]:
        slot, sky = self._slot, self.sky
        share, days = best_share(shares), int(np.isfinite(shares).sum())
        if unit_witness == USER:
            return 0, None
        low, high = sky.plausible(slot, days)
        if unit_witness:  # a dull spell, a dirty dome or a lost shade does not make the label wrong
            is_dull = low < CHANNELS[slot].shares.usual_best[0] / 4 and slot in ("dni", "sunshine")
            low, high = 0 if is_dull else 0.6 * low, high * (1.6 if slot == "dhi" else 1.1)
        else:
            low, high = 0.8 * low, high * (1.5 if slot == "dhi" else 1.03)
        if not low <= share <= high:
            return -_SUN_WEIGHT, Objection(f"its best days would reach {share_text(slot, share)}", "magnitude")
        if slot == "sunshine" and sky.step_s <= HOUR_S and not unit_witness:
            fills = sky.fills_intervals(values)
            return (_SUN_WEIGHT, None) if fills else (-_SUN_WEIGHT, Objection("it never fills an interval"))
        # Within one standard deviation all is equally usual.
        penalty = max(sky.surprise(slot, share, days) ** 2 - 1, 0) / 2
        return _SUN_WEIGHT - min(penalty, 3 if unit_witness else 4.5), None
