"""A spell: one stretch of one fault, as a record. Its effect and its message follow from its fields."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from pydantic import TypeAdapter
from pydantic.dataclasses import dataclass

from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.findings import EFFECTS, FINDING_KINDS, Effect
from heliograph.schemas.project import Station
from heliograph.transforms.arrays import Ints, Mask
from heliograph.transforms.diagnosis.periods import counted, date_text
from heliograph.transforms.quality.flags import FaultyPeriod


@dataclass(frozen=True)
class Edit:
    """A change to the project file that mends a fault."""

    keys: dict[str, Any]
    source: int | None = None
    """The source's place among the station's, from 0. None for keys of the station itself."""
    channel: str | None = None
    """Set if the keys go between that channel's braces."""

    @property
    def lines(self) -> list[str]:
        return [f"{key} = {toml_text(value)}" for key, value in self.keys.items()]

    def __str__(self) -> str:
        return " and ".join(f"`{line}`" for line in self.lines)


def toml_text(value: Any) -> str:
    """Return a value as it is written in the project file, on one line."""
    if isinstance(value, dict):
        return f"{{ {', '.join(Edit(value).lines)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml_text, value))}]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else f"{value:.10g}"


def source_with(channel: str, station: Station) -> int:
    """Return the place of the first source that names the channel; else of the first, whose preset may bring it."""
    return next((place for place, source in enumerate(station.sources) if channel in source.channels), 0)


@dataclass(frozen=True)
class Spell:
    """The record of one stretch of one fault. A finding sums up the spells of one cause."""

    kind: str
    channel: str
    first: int
    last: int
    """The first and last day that show it, counted from 1970."""
    size: float
    size_unit: str
    seen: str
    """What was seen, in words."""
    remedy: str = ""
    """What to do about it, in words."""
    edits: tuple[Edit, ...] = ()
    """Those that the remedy proposes: the likeliest first, then its rivals."""
    faulty_periods: tuple[FaultyPeriod, ...] = ()
    cause: str = ""
    """Spells of one kind and channel make one finding, unless this tells them apart."""
    sensor: str | None = None
    """Which of the channel's sensors it concerns; None for all."""

    @property
    def set_aside(self) -> list[FaultyPeriod]:
        """The whole days that it takes out of the tables."""
        return [period for period in self.faulty_periods if period.channel in CHANNELS]

    @property
    def channels(self) -> list[str]:
        """Those that it sets aside, or else its own."""
        return list(dict.fromkeys(period.channel for period in self.set_aside)) or [self.channel]

    @property
    def effect(self) -> Effect:
        if self.set_aside:
            return "set_aside"
        return "doubted" if self.faulty_periods else FINDING_KINDS[self.kind].effect

    @property
    def outcome(self) -> str:
        """What becomes of the values, in words."""
        if not self.set_aside:
            return {"set_aside": "the failing values are set aside", "doubted": "kept as measured"}.get(self.effect, "")
        titles = [CHANNELS[name].title for name in self.channels]
        which = "all is" if len(titles) > 2 else " and ".join(titles)
        spans = {(period.first, period.last) for period in self.set_aside}
        if len(spans) > 1:
            return f"{which} set aside on {counted(sum(last + 1 - first for first, last in spans), 'day')}"
        [(first, last)] = spans
        dates = "" if (first, last) == (self.first, self.last) else f" from {date_text(first)} to {date_text(last)}"
        return f"{which} set aside{dates}"

    @property
    def message(self) -> str:
        return "; ".join(filter(None, [self.seen, self.outcome, self.remedy]))

    def covers(self, day: Ints) -> Mask:
        return (day >= self.first) & (day <= self.last)


_ONE, _MANY = TypeAdapter(Spell), TypeAdapter(list[Spell])


def spell_json(spell: Spell) -> str:
    return _ONE.dump_json(spell, exclude_defaults=True).decode()


def spells_from_json(texts: Iterable[str]) -> list[Spell]:
    return _MANY.validate_json(f"[{','.join(texts)}]")


def spells_in(finding_spells: pd.DataFrame) -> list[Spell]:
    """Return the records behind the rows of that table."""
    return spells_from_json(finding_spells["details"].dropna())


def faulty_periods_of(spells: Iterable[Spell]) -> list[FaultyPeriod]:
    return [period for spell in spells for period in spell.faulty_periods]


def spans(spells: Iterable[Spell], *kinds: str, channel: str | None = None) -> list[FaultyPeriod]:
    """Return the days from first to last of the spells of these kinds, for their own channel or for that one."""
    return [FaultyPeriod(channel or one.channel, one.first, one.last) for one in spells if one.kind in kinds]


def doubts(spells: Iterable[Spell], channel: str) -> list[Spell]:
    """Return the spells that question a channel's values, and leave them in the tables. Their size is in per cent."""
    return [spell for spell in spells if spell.channel == channel and spell.effect == "doubted"]


def confirmed_doubts(spells: Iterable[Spell], channel: str) -> list[Spell]:
    """Return the doubts that a second source lays on this very sensor. Only these keep its days from other uses."""
    kinds = {kind.name for kind in FINDING_KINDS.values() if not kind.is_minor and not kind.is_symptom}
    return [spell for spell in doubts(spells, channel) if spell.kind in kinds]


def day_effects(spells: Iterable[Spell], channel: str, day: Ints) -> np.ndarray:
    """Return for each day the strongest effect on the channel's whole day, or "" where no spell has one."""
    strength = np.zeros(len(day), np.int64)
    for spell in spells:
        stretches: list[Spell | FaultyPeriod] = [one for one in spell.set_aside if one.channel == channel]
        for stretch in [*stretches, *doubts([spell], channel)]:
            strength = np.maximum(strength, stretch.covers(day) * (1 + EFFECTS.index(spell.effect)))
    return np.asarray(np.array(["", *EFFECTS])[strength])
