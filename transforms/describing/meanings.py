"""What a column may be, with the evidence for it; and the keys and flags that take it as that.

A weight is the logarithm of odds: 2 more is about seven times as likely.
"""

import json
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from heliograph.schemas.channels import CHANNELS, HORIZONTAL_BEAM
from heliograph.schemas.weather import WEATHER
from heliograph.transforms.arrays import Array
from heliograph.transforms.describing.ceilings import best_share
from heliograph.transforms.describing.dialogue import Answer, Flag
from heliograph.transforms.describing.given import Given, Keys, unit_keys
from heliograph.transforms.describing.series import Column
from heliograph.transforms.describing.words import plane_name
from heliograph.transforms.reading.labels import Unit

DECIDED_BY = 2.0
"""A lead in weight below this leaves a rival alive."""
RARE = -3.0
"""The weight of a unit that is seldom met without a label."""
NAME, LABEL, USER = "name", "label", "user"


class Objection(NamedTuple):
    """Why a column cannot have a meaning. Against one of the kind `label`, only the column's unit label speaks."""

    said: str
    kind: Literal["constant", "other_hemisphere", "magnitude", "shape", "label", "uneven"] = "shape"


@dataclass(frozen=True, eq=False)
class Meaning:
    """One column as one channel, in one unit."""

    channel: str
    column: Column
    unit: Unit
    written: Array
    """The column's values, or a counter's differences."""
    factor: Array | float
    """To W/m², seconds of sunshine or the weather tables' unit; for a beam, to direct normal."""
    weight: float
    named_by: str | None
    unit_by: str | None
    """Of NAME, LABEL and USER, what says so. Otherwise the values alone do."""
    objection: Objection | None
    labelled_unit: Unit | None
    found_keys: Keys
    """Those that it needs beside column and unit, like `cumulative`."""
    offset: float = 0
    shares: Array = field(default_factory=lambda: np.empty(0))
    """By day, of the extraterrestrial radiation or the day length. Weather has none."""
    lacks_sensitivity: bool = False
    unit_prior: float = 0
    """The part of the weight that says how usual the unit is."""

    @property
    def has_rare_unit(self) -> bool:
        return self.unit_prior <= RARE

    @property
    def slot(self) -> str:
        return slot_of(self.channel)

    @property
    def is_weather(self) -> bool:
        return self.channel in WEATHER

    @property
    def title(self) -> str:
        return self.channel.replace("_", " ") if self.is_weather else CHANNELS[self.slot].title

    @cached_property
    def values(self) -> Array:
        return self.written * self.factor + self.offset

    @cached_property
    def share(self) -> float:
        return best_share(self.shares)

    def keys(self, given: Given) -> Keys:
        """Return the channel's table in the project file."""
        told = given.channel(self.slot) | given.channel(self.channel)
        found: Keys = self.found_keys | {"keep_if": self.column.keep_if}
        if self.column.zero_code is not None:
            found["replace"] = {self.column.zero_code: 0, **found.get("replace", {})}
        if self.column.unit_cell and self.overrules_label and self.labelled_unit and not self.is_weather:
            found["stated_unit"] = self.labelled_unit.name
        return {
            "column": self.column.reference,
            **unit_keys(self.unit),
            **{key: value for key, value in found.items() if value},
            **{key: value for key, value in told.items() if key not in ("column", "unit", "scale")},
        }

    @property
    def overrules_label(self) -> bool:
        labelled = self.labelled_unit
        return bool(labelled and (labelled.name, labelled.scale) != (self.unit.name, self.unit.scale))

    @property
    def answer(self) -> Answer:
        """The flags that make `add` take it."""
        flags = (*column_flags(self.channel, self.column), ("--unit", f"{self.channel}={self.unit}"))
        said = f"{self.column.shown} in {self.unit}"
        if self.lacks_sensitivity:
            said += ", with X µV per W/m² from the sensor's certificate"
            return Answer(said, (*flags, ("--sensitivity", f"{self.channel}=X")), ("X",))
        return Answer(said if self.is_weather else f"{said}: its best days reach {share_text(self)}", flags)


def slot_of(channel: str) -> str:
    """Return the channel whose place it takes: a source has either `dni` or the beam on the horizontal."""
    return "dni" if channel == HORIZONTAL_BEAM else channel


def column_flags(channel: str, column: Column) -> tuple[Flag, ...]:
    """Return the flags that name a channel's column, and leave its unit to `add`."""
    flag = (f"--{channel}", str(column.reference))
    if channel not in CHANNELS:
        flag = ("--set", f"{channel}.column={column.reference}")
    return (flag, keep_if_flag(channel, column.keep_if)) if column.keep_if else (flag,)


def plane_answer(column: Column, name: str = "") -> Answer:
    """Return the answer that takes a column as a plane which the user describes."""
    keys = {"column": column.reference, "unit": "UNIT", "tilt": "TILT", "azimuth": "AZIMUTH"}
    flags = tuple(("--set", f"planes.{name or plane_name(column.heading)}.{key}={keys[key]}") for key in keys)
    said = f"{column.shown} is in UNIT, on a plane at TILT degrees that faces AZIMUTH, clockwise from north"
    return Answer(said, flags, ("UNIT", "TILT", "AZIMUTH"))


def keep_if_flag(channel: str, keep_if: Keys) -> Flag:
    column, values = (json.dumps(keep_if[key], ensure_ascii=False) for key in ("column", "values"))
    return "--set", f"{channel}.keep_if={{ column = {column}, values = {values} }}"


def share_text(meaning: Meaning) -> str:
    return f"{meaning.share:.0%} of {'the day length' if meaning.slot == 'sunshine' else 'the extraterrestrial'}"
