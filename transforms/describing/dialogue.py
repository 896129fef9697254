"""What the user told `add`, and what it tells them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from pydantic import ValidationError

from heliograph.schemas import units
from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.errors import UsageError
from heliograph.schemas.project import Source, TimeParts
from heliograph.schemas.project_text import complaint
from heliograph.transforms.reading.layout import ColumnRef

_A_MONTH = " a month"


class CannotTell(UsageError):
    """The files do not decide. The message names the flag that does."""


class Unit(NamedTuple):
    name: str
    scale: float = 1.0
    is_monthly_sum: bool = False

    def __str__(self) -> str:
        return (self.name if self.scale == 1 else f"{self.scale:g} {self.name}") + _A_MONTH * self.is_monthly_sum


@dataclass(frozen=True)
class Given:
    time: Mapping[str, ColumnRef] = field(default_factory=dict)
    time_format: str | None = None
    timezone: str | None = None
    stamp: str | None = None
    columns: Mapping[str, ColumnRef | None] = field(default_factory=dict)
    """By channel; None leaves it out."""
    units: Mapping[str, Unit] = field(default_factory=dict)
    sensitivities: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def from_flags(
        cls,
        time: Sequence[str],
        time_format: str | None,
        timezone: str | None,
        stamp: str | None,
        columns: Mapping[str, str | None],
        unit: Sequence[str],
        sensitivity: Sequence[str],
    ) -> "Given":
        pairs = [
            text.split("=", 1) if text.split("=")[0] in TimeParts.model_fields and "=" in text else ("date", text)
            for text in time
        ]
        parts = {part: _column(column) for part, column in pairs}
        keys = {"time": parts, "time_format": time_format, "timezone": timezone}
        try:
            Source.model_validate(
                {"files": "any", "format": "dwd"} | {key: value for key, value in keys.items() if value}
            )
        except ValidationError as error:
            problem = error.errors()[0]
            raise UsageError(f"--{str(problem['loc'][0]).replace('_', '-')}: {complaint(problem)}") from None
        return cls(
            parts,
            time_format,
            timezone,
            stamp,
            {channel: None if text == "none" else _column(text) for channel, text in columns.items() if text},
            {channel: _unit(channel, text) for channel, text in _by_channel("--unit", unit).items()},
            {channel: _positive(text) for channel, text in _by_channel("--sensitivity", sensitivity).items()},
        )


def _column(text: str) -> ColumnRef:
    return int(text) if re.fullmatch(r"[1-9]\d{0,2}", text) else text


def _by_channel(flag: str, texts: Sequence[str]) -> dict[str, str]:
    found = {channel: value for channel, _, value in (text.partition("=") for text in texts)}
    if not found.keys() <= set(CHANNELS) or not all(found.values()):
        raise UsageError(f"{flag} takes CHANNEL=VALUE; the channels are {', '.join(CHANNELS)}")
    return found


def _positive(text: str) -> float:
    if not re.fullmatch(r"\d*\.?\d+", text) or not float(text):
        raise UsageError(f'"{text}" is not a positive number like 8.02')
    return float(text)


def _unit(channel: str, text: str) -> Unit:
    text = text.removesuffix(_A_MONTH)
    name = text.lstrip("0123456789.")
    scale = text.removesuffix(name)
    valid = CHANNELS[channel].units
    if (standard := units.standard_unit(name)) is None or standard not in valid:
        raise UsageError(f'--unit: {channel} cannot be in "{text}"; valid are {", ".join(valid)}')
    return Unit(standard, _positive(scale or "1"))


class Note(NamedTuple):
    topic: str
    conclusion: str
    evidence: str
    is_warning: bool = False


def warning(topic: str, conclusion: str, advice: str) -> Note:
    return Note(topic, conclusion, advice, is_warning=True)
