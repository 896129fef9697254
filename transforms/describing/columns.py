"""Which column is which channel, and in what unit: by name where there is one, and by physics."""

import itertools
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from heliograph.schemas import units
from heliograph.schemas.channels import CHANNELS, COMPONENTS
from heliograph.schemas.units import DAY_S, HOUR_S
from heliograph.transforms.arrays import Array
from heliograph.transforms.correlations import regression
from heliograph.transforms.describing import words
from heliograph.transforms.describing.ceilings import Sky
from heliograph.transforms.describing.dialogue import CannotTell, Given, Note, Unit, warning
from heliograph.transforms.describing.series import Series

_CLOSES_WITHIN = 0.06
_MOST_TRIED = 14


class Choice(NamedTuple):
    place: int
    unit: Unit
    values: Array
    """In W/m², or seconds of sunshine."""


@dataclass
class Chooser:
    series: Series
    sky: Sky
    given: Given
    notes: list[Note]
    chosen: dict[str, Choice] = field(default_factory=dict)

    def choose(self) -> dict[str, Choice]:
        for channel in CHANNELS:
            self._by_name(channel)
        if self.sky.step_s < DAY_S:
            self._by_closure()
        self._by_angstrom()
        if not self.chosen.keys() & set(COMPONENTS) and self._is_open("ghi"):
            self._by_ceiling()
        self._check_components()
        if not self.chosen:
            listed = ", ".join(self.series.sample.shown(place) for place in list(self.series.values)[:40])
            raise CannotTell(
                f"no column is plainly radiation or sunshine; pass --ghi or --sunshine with one of {listed}"
            )
        self._mention_the_rest()
        return {channel: self.chosen[channel] for channel in CHANNELS if channel in self.chosen}

    def _mention_the_rest(self) -> None:
        flags = [f"--{channel}" for channel in CHANNELS if self._is_open(channel)]
        if flags and self.sky.step_s < DAY_S and (rest := self._free()[:_MOST_TRIED]):
            shown = ", ".join(map(self.series.sample.shown, rest))
            self.notes.append(Note("left out", shown, f"dark at night too; name one with {' or '.join(flags)}"))

    def _is_open(self, channel: str) -> bool:
        return channel not in self.chosen and channel not in self.given.columns

    def _free(self) -> list[int]:
        """Columns that follow the sun, and that nothing marks as something else."""
        sample, taken = self.series.sample, {choice.place for choice in self.chosen.values()}
        return [
            place
            for place, values in self.series.values.items()
            if place not in taken and not words.is_other_series(sample.headings[place]) and self.sky.follows_sun(values)
        ]

    def _unnamed(self) -> list[int]:
        return [place for place in self._free() if not words.channel_ranks(self.series.sample.label(place))]

    def _by_name(self, channel: str) -> None:
        sample = self.series.sample
        if channel in self.given.columns:
            if (column := self.given.columns[channel]) is not None:
                if (place := sample.layout.position(column)) not in self.series.values:
                    raise CannotTell(f"{sample.shown(place)} holds no numbers; check --{channel}")
                self._take(channel, place, "as you said")
            return
        merits = {}
        for place in self._free():
            if (rank := words.channel_ranks(sample.label(place)).get(channel)) is not None:
                unit = words.radiation_unit(sample.label(place))
                is_signal = bool(unit and unit.name in units.MICROVOLTS_PER_SIGNAL)
                merits[place] = (is_signal, rank, round(float(np.isnan(self.series.values[place]).mean()), 1))
        doubts = []
        for place in sorted(merits, key=merits.__getitem__):
            try:
                self._take(channel, place, "by its name")
            except CannotTell as doubt:
                doubts.append(doubt)
                continue
            if twins := [sample.shown(other) for other in merits if other != place and merits[other] == merits[place]]:
                self.notes.append(warning(channel, f"{', '.join(twins)} would fit too", f"choose with --{channel}"))
            return
        if doubts and "insolation" not in sample.label(next(iter(merits))).lower():
            raise CannotTell(f"{doubts[0]}; --{channel} none leaves it out")

    def _take(self, channel: str, place: int, evidence: str) -> None:
        raw, shown = self.series.values[place], self.series.sample.shown(place)
        unit, why, doubt = self._unit(channel, place)
        if unit.name not in units.MICROVOLTS_PER_SIGNAL:
            values = raw * self.sky.factor(unit)
        elif sensitivity := self.given.sensitivities.get(channel):
            values = raw * unit.scale * units.MICROVOLTS_PER_SIGNAL[unit.name] / sensitivity
        else:
            raise CannotTell(
                f"{shown} is in {unit}; pass --sensitivity {channel}=X, in µV per W/m² from its certificate"
            )
        self.chosen[channel] = Choice(place, unit, values)
        ceiling = "the day length" if channel == "sunshine" else "the extraterrestrial"
        best = f"the best days reach {self.sky.best_share(channel, values):.0%} of {ceiling}"
        self.notes += [Note(channel, f"{shown} in {unit}", f"{evidence}; {why}; {best}"), *([doubt] if doubt else [])]

    def _unit(self, channel: str, place: int) -> tuple[Unit, str, Note | None]:
        sky, raw, sample = self.sky, self.series.values[place], self.series.sample
        if channel in self.given.units:
            return sky.meant(channel, raw, self.given.units[channel]), "unit as you said", None
        flag = f'--unit {channel}=UNIT (tenths like "{channel}=0.1 {"h" if channel == "sunshine" else "MJ/m2"}")'
        stated = (words.sunshine_unit if channel == "sunshine" else words.radiation_unit)(sample.label(place))
        if stated and stated.name in units.MICROVOLTS_PER_SIGNAL:
            return stated, "unit as labelled", None
        if (
            stated
            and stated.name in units.J_M2_PER_TOTAL
            and sky.step_s < DAY_S
            and words.is_per_day(sample.label(place))
        ):
            stated = Unit("W/m2", round(stated.scale * units.J_M2_PER_TOTAL[stated.name] / DAY_S, 6))
        stated = sky.meant(channel, raw, stated) if stated else None
        low, high = sky.plausible(channel, raw)
        sibling = self.chosen["ghi"].unit if "ghi" in self.chosen and channel != "sunshine" else None
        for unit, why in ((stated, "unit as labelled"), (None if stated else sibling, "unit as for global")):
            if unit and unit.name not in units.MICROVOLTS_PER_SIGNAL:
                share = sky.best_share(channel, raw * sky.factor(unit))
                is_dull = low < CHANNELS[channel].shares.usual_best[0] / 4 and channel in ("dni", "sunshine")
                if low * (0 if is_dull else 0.6) <= share <= high * (1.6 if channel == "dhi" else 1.1):
                    return unit, why, None
                if stated:
                    raise CannotTell(
                        f"{sample.shown(place)} is labelled {stated}, but then its best days reach {share:.0%} of "
                        f"what the sun allows; check --latitude and --longitude, or pass {flag}"
                    )
        fitting = sky.fitting_units(channel, raw)
        usual = [
            unit
            for unit, share in fitting.items()
            if CHANNELS[channel].shares.usual_best[0] <= share <= CHANNELS[channel].shares.usual_best[1]
        ]
        # Unlabelled readings are nearly always in W/m², and a day's sunshine in hours.
        customary = Unit("h") if channel == "sunshine" else Unit("W/m2") if sky.step_s <= HOUR_S else None
        if len(fitting) != 1 and customary not in usual:
            fits = f"could be in {' or '.join(map(str, fitting))}" if fitting else "fits the sun here in no unit"
            raise CannotTell(f"{sample.shown(place)} {fits}; check --latitude and --longitude, or pass {flag}")
        unit = customary if customary and customary in usual else next(iter(fitting))
        others = [other for other in usual if other != unit] + self._tenths(channel, raw, unit)
        if customary and customary != unit and channel != "sunshine" and not others:
            rare = warning(
                channel, f"{unit} is unusual without a label", f"is this the right column? --{channel} decides"
            )
            return unit, "the only unit that fits", rare
        doubt = warning(channel, f"{' or '.join(map(str, others))} would fit too", f"if so, pass {flag}")
        return unit, "the usual unit" if others else "the only unit that fits", doubt if others else None

    def _tenths(self, channel: str, raw: Array, unit: Unit) -> list[Unit]:
        """Whole numbers may be tenths of a larger unit: a day's 0.1 MJ/m² are only 16 % from W/m²."""
        tenths, (low, high) = Unit("MJ/m2", 0.1), CHANNELS[channel].shares.usual_best
        if channel == "sunshine" or (raw % 1 > 0).any() or self.sky.factor(tenths) == self.sky.factor(unit):
            return []
        return [tenths] if low <= self.sky.best_share(channel, raw * self.sky.factor(tenths)) <= high else []

    def _closure_error(self, ghi: Array, dni: Array, dhi: Array, cosine: Array | float) -> float:
        """Over sunny rows, where the three differ enough to be told apart."""
        rows = slice(None, None, max(len(ghi) // 20_000, 1))
        ghi, beam, dhi = ghi[rows], (dni * cosine)[rows], dhi[rows]
        sunny = (beam > 0.3 * ghi) & (ghi > 50) & np.isfinite(dhi)
        if sunny.sum() < max(8, 0.05 * np.sum(ghi > 50)) or np.mean(dhi[sunny]) < 0.04 * np.mean(ghi[sunny]):
            return np.inf
        return float(np.median(np.abs((beam + dhi)[sunny] / ghi[sunny] - 1)))

    def _by_closure(self) -> None:
        sought = [channel for channel in COMPONENTS if self._is_open(channel)]
        if not sought or len(sought) + len(self.chosen.keys() & set(COMPONENTS)) < 3:
            return
        values, places, cosine = self.series.values, self._unnamed()[:_MOST_TRIED], self.sky.cosine
        known = {channel: choice.values for channel, choice in self.chosen.items() if channel in COMPONENTS}
        shared = [self.chosen[channel].unit for channel in known if channel not in self.given.sensitivities]
        units_as_global = {place: list(self.sky.fitting_units("ghi", values[place])) for place in places if not shared}
        best: tuple[float, tuple[int, ...]] = (_CLOSES_WITHIN, ())
        for trial in itertools.permutations(places, len(sought)):
            for unit in shared[:1] or units_as_global[trial[0]][:1]:
                tried = known | {
                    channel: values[place] * self.sky.factor(unit) for channel, place in zip(sought, trial, strict=True)
                }
                if (error := self._closure_error(tried["ghi"], tried["dni"], tried["dhi"], cosine)) < best[0]:
                    best = (error, trial)
        for channel, place in zip(sought, best[1], strict=False):
            self._take(channel, place, f"global = direct × cos(zenith) + diffuse within {best[0]:.1%}")

    def _by_angstrom(self) -> None:
        """Nothing else at a station follows the day's clearness along Ångström's line."""
        if not any(map(self._is_open, ("ghi", "sunshine"))):
            return
        best: tuple[float, dict[str, tuple[int, Unit]]] = (0.65, {})
        for (ghi, kt), (sunshine, fraction) in itertools.product(self._shares("ghi"), self._shares("sunshine")):
            both = np.isfinite(kt + fraction)
            if ghi[0] == sunshine[0] or both.sum() < 20 or np.quantile(fraction[both], 0.03) > 0.2:
                continue
            (a, b), r2 = regression.line(fraction[both], kt[both]), np.corrcoef(fraction[both], kt[both])[0, 1] ** 2
            if 0.1 < a < 0.4 and 0.6 < a + b < 0.9 and r2 > best[0] + 0.002:
                best = (r2, {"ghi": ghi, "sunshine": sunshine})
        for channel, (place, _) in best[1].items():
            if self._is_open(channel):
                self._take(channel, place, f"global and sunshine follow Ångström's line with r² = {best[0]:.2f}")
                if channel == "sunshine" and self.sky.step_s >= DAY_S:
                    self.notes.append(
                        warning(channel, "no name confirms it", "daily direct radiation looks much alike")
                    )

    def _shares(self, channel: str) -> list[tuple[tuple[int, Unit], Array]]:
        if channel in self.chosen:
            choice = self.chosen[channel]
            return [((choice.place, choice.unit), self.sky.daily_shares(channel, choice.values))]
        return [
            ((place, unit), self.sky.daily_shares(channel, self.series.values[place] * self.sky.factor(unit)))
            for place in (self._unnamed() if self._is_open(channel) else ())
            for unit in self.sky.fitting_units(channel, self.series.values[place])
        ]

    def _by_ceiling(self) -> None:
        """A last resort, for readings, or for a daily table with nothing else in it."""
        values, sample = self.series.values, self.series.sample
        if self.sky.step_s >= DAY_S and len(values) > 1:
            return
        places = [place for place in self._unnamed() if self.sky.fitting_units("ghi", values[place])]
        if len(places) > 1 and not self.chosen:
            raise CannotTell(
                f"{', '.join(map(sample.shown, places))} could each be global radiation; pass --ghi COLUMN"
            )
        if len(places) == 1 and not (
            self.sky.step_s >= DAY_S and self.sky.fitting_units("sunshine", values[places[0]])
        ):
            self._take("ghi", places[0], "the only column that follows the sun")
            self.notes.append(warning("ghi", "no name confirms it", "a tilted sensor would look much the same"))

    def _check_components(self) -> None:
        values = {channel: choice.values for channel, choice in self.chosen.items()}
        if values.keys() >= {"ghi", "dhi"}:
            lit = values["ghi"] > np.nanquantile(values["ghi"], 0.9) / 5
            if np.mean(values["dhi"][lit] > 1.2 * values["ghi"][lit]) > 0.3:
                raise CannotTell("diffuse exceeds global much of the time; check --ghi, --dhi and --unit")
        if "dni" in values and self._is_on_the_horizontal(values):
            shown = self.series.sample.shown(self.chosen["dni"].place)
            self.notes.append(warning("dni", f"{shown} looks like the beam on the horizontal", "--dni decides"))
            if "dni" not in self.given.columns:
                del self.chosen["dni"]
                self.notes[:] = [note for note in self.notes if note.topic != "dni" or note.is_warning]
                self.notes.append(Note("dni", "left out", f"only {CHANNELS['dni'].title} radiation is stored"))

    def _is_on_the_horizontal(self, values: dict[str, Array]) -> bool:
        dni, cosine = values["dni"], self.sky.cosine
        if (ghi := values.get("ghi")) is None:
            # A low sun keeps over half of its beam, but little of that falls on the ground.
            low, high = (dni[rows & np.isfinite(dni)] for rows in ((cosine > 0.15) & (cosine < 0.3), cosine > 0.6))
            return bool(min(low.size, high.size) >= 8 and np.quantile(low, 0.95) < 0.36 * np.quantile(high, 0.95))
        if "dhi" in values:
            flat, normal = (self._closure_error(ghi, dni, values["dhi"], one) for one in (1, cosine))
            return flat < min(normal, _CLOSES_WITHIN)
        # Under a low, clear sun the normal beam exceeds global.
        clear = (cosine > 0.15) & (cosine < 0.55) & (ghi > 0.6 * self.sky.extra_w_m2) & (dni > 0.3 * ghi)
        return bool(clear.sum() >= 8 and np.mean(dni[clear] > ghi[clear]) < 0.05)
