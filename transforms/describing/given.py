"""What the user told `add`."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pydantic import ValidationError

from heliograph.schemas import units
from heliograph.schemas.channels import CHANNELS, HORIZONTAL_BEAM
from heliograph.schemas.errors import UsageError
from heliograph.schemas.planes import Plane
from heliograph.schemas.project_text import complaint
from heliograph.schemas.series import Series
from heliograph.schemas.source_keys import Source, TimeParts
from heliograph.schemas.weather import WEATHER
from heliograph.transforms.describing.dialogue import Flag
from heliograph.transforms.reading.labels import A_MONTH, Unit
from heliograph.transforms.reading.layout import ColumnRef
from heliograph.transforms.reading.networks import PRESETS

Keys = dict[str, Any]

POSITION_KEYS = ("latitude", "longitude", "elevation")
_ALL_CHANNELS = (*CHANNELS, HORIZONTAL_BEAM)
_KEYS_WITH_A_FLAG = ("time", "time_format", "timezone", "stamp", "encoding")
# Text, even where it looks like a number.
_TEXT_KEYS = {"delimiter", "decimal", "timezone", "time_format", "encoding", "instrument"}


@dataclass(frozen=True)
class Given:
    position: Mapping[str, float] = field(default_factory=dict)
    keys: Keys = field(default_factory=dict)
    """Of the source. They prevail over all that is worked out."""
    left_out: frozenset[str] = frozenset()
    """Channels."""
    planes: Mapping[str, Keys] = field(default_factory=dict)
    """By name, those keys of a plane that belong under the station, like `tilt`."""

    @classmethod
    def from_flags(cls, flags: Sequence[Flag]) -> "Given":
        """Return what the flags say. Of two that say the same thing, the later holds."""
        position, keys, left_out = {}, Keys(), set()
        for flag, text in flags:
            name = flag.removeprefix("--").replace("-", "_")
            if name in POSITION_KEYS:
                position[name] = _degrees(flag, text)
            elif name in CHANNELS and text == "none":
                left_out.add(name)
            elif name == "keep_if":
                keys["keep_if"] = _with_pick(keys.get("keep_if", []), text)
            else:
                keys = merged(keys, _keys_of(name, text))
        left_out |= {name for name in WEATHER if keys.get(name) == "none"}
        keys = {key: value for key, value in keys.items() if key not in left_out}
        planes = {name: _plane_keys(name, own) for name, own in _planes_in(keys).items()}
        _check(keys)
        return cls(position, keys, frozenset(left_out), planes)

    @property
    def time(self) -> Mapping[str, ColumnRef]:
        time: dict[str, ColumnRef] = self.keys.get("time", {})
        return time

    @property
    def picks(self) -> list[Keys]:
        return list(self.keys.get("keep_if", []))

    @property
    def plain_keys(self) -> Keys:
        """Those that are written as they were given."""
        elsewhere = ("time", "keep_if", "planes", *_ALL_CHANNELS, *WEATHER)
        return {key: value for key, value in self.keys.items() if key not in elsewhere}

    def channel(self, name: str) -> Keys:
        plane = Series(name).plane
        return dict(_planes_in(self.keys).get(plane, {}) if plane else self.keys.get(name, {}))

    def unit(self, name: str) -> Unit | None:
        keys = self.channel(name) or (self.channel("dni") if name == HORIZONTAL_BEAM else {})
        standard = _standard_unit(name, keys.get("unit", ""))
        return Unit(standard, keys.get("scale", 1.0), keys.get("monthly_sum", False)) if standard else None

    @property
    def names_columns(self) -> bool:
        return any("column" in self.channel(name) for name in _ALL_CHANNELS)


def _planes_in(keys: Keys) -> dict[str, Keys]:
    planes = keys.get("planes", {})
    return planes if _are_tables(planes) and _are_tables(*planes.values()) else {}


def _plane_keys(name: str, keys: Keys) -> Keys:
    """Take those out of a plane's keys that describe the plane and not its column, and return them."""
    own = {key: keys.pop(key) for key in Plane.model_fields if key in keys}
    try:
        return own if own and Plane.model_validate(own) else {}
    except ValidationError as error:
        raise UsageError(f"--set planes.{name}: {complaint(error.errors()[0])}") from None


def merged(keys: Keys, over: Keys) -> Keys:
    nested = {
        key: merged(keys[key], over[key]) for key in keys.keys() & over.keys() if _are_tables(keys[key], over[key])
    }
    return keys | over | nested


def _are_tables(*values: object) -> bool:
    return all(isinstance(value, dict) for value in values)


def _keys_of(name: str, text: str) -> Keys:
    if name == "set":
        return _set_keys(text)
    if name == "time":
        part, _, column = text.partition("=")
        return {
            "time": {part: as_column(column)}
            if column and part in TimeParts.model_fields
            else {"date": as_column(text)}
        }
    if name in CHANNELS:
        return {name: {"column": as_column(text)}}
    if name in ("unit", "sensitivity"):
        channel, _, value = text.partition("=")
        valid = (*_ALL_CHANNELS, *WEATHER) if name == "unit" else _ALL_CHANNELS
        if channel not in valid or not value:
            raise UsageError(f"--{name} takes CHANNEL=VALUE; the channels are {', '.join(valid)}")
        return {channel: _unit_keys(channel, value) if name == "unit" else {name: _positive(value)}}
    return {name: text}


def _set_keys(text: str) -> Keys:
    """Return the keys of a `--set KEY=VALUE`. The value is TOML, or else plain text."""
    path, is_pair, written = text.partition("=")
    names = path.strip().split(".", 2)
    if not is_pair or not all(names) or names[0] == "files":
        raise UsageError(f'--set takes KEY=VALUE, like step=10min or ghi.scale=0.1, and not "{text}"')
    try:
        value = tomllib.loads(f"value = {written}")["value"]
    except tomllib.TOMLDecodeError:
        value = written
    if names[-1] in _TEXT_KEYS and not isinstance(value, str):
        value = written
    if names == ["time"] and not isinstance(value, dict):
        names.append("date")
    if names == ["keep_if"] and isinstance(value, dict):
        value = [value]
    if names[0] == "planes" and len(names) == 3:
        names[2:] = names[2].split(".", 1)
    for name in reversed(names):
        value = {name: value}
    return dict(value)


def _with_pick(picks: list[Keys], text: str) -> list[Keys]:
    name, is_pair, value = text.partition("=")
    if not is_pair or not name:
        raise UsageError(f'--keep-if takes COLUMN=VALUE, like station=17186, and not "{text}"')
    column = as_column(name)
    earlier = [one for pick in picks if pick["column"] == column for one in pick["values"]]
    return [*(pick for pick in picks if pick["column"] != column), {"column": column, "values": [*earlier, value]}]


def _check(keys: Keys) -> None:
    """Refuse keys that the project file would. What is still to be worked out gets a stand-in."""
    stand_ins = Keys(format="dwd")
    for name in (name for name in _ALL_CHANNELS if isinstance(keys.get(name), dict)):
        unit = "mV" if "sensitivity" in keys[name] else "h" if name == "sunshine" else "MJ/m2"
        is_signal = units.standard_unit(str(keys[name].get("unit"))) in units.MICROVOLTS_PER_SIGNAL
        stand_ins[name] = {"column": 1, "unit": unit} | ({"sensitivity": 1} if is_signal else {})
    for name in (name for name in WEATHER if isinstance(keys.get(name), dict)):
        stand_ins[name] = {"column": 1, "unit": next(iter(WEATHER[name].units))}
    stand_ins["planes"] = {name: {"column": 1, "unit": "W/m2"} for name in _planes_in(keys)}
    checked_source(merged(stand_ins, {key: keys[key] for key in keys.keys() - {"year", "hold"}}))  # no preset has these


def checked_source(keys: Keys) -> Source:
    try:
        return Source.model_validate({"files": "any", **keys}, context={"formats": list(PRESETS)})
    except ValidationError as error:
        problem = error.errors()[0]
        path = ".".join(map(str, problem["loc"]))
        key = path.partition(".")[0]
        flag = f"--{key.replace('_', '-')}" if key in _KEYS_WITH_A_FLAG else f"--set {path}".strip()
        raise UsageError(f"{flag}: {complaint(problem)}") from None


def as_column(text: str) -> ColumnRef:
    return int(text) if re.fullmatch(r"[1-9]\d{0,2}", text) else text


def _degrees(flag: str, text: str) -> float:
    limit = {"--latitude": 90, "--longitude": 180}.get(flag, 9000)
    if not re.fullmatch(r"[-+]?\d*\.?\d+(e-\d+)?", text) or abs(float(text)) > limit:
        raise UsageError(f'{flag}: "{text}" is not a number between -{limit} and {limit}')
    return float(text)


def _positive(text: str) -> float:
    if not re.fullmatch(r"\d*\.?\d+", text) or not float(text):
        raise UsageError(f'"{text}" is not a positive number like 8.02')
    return float(text)


def _standard_unit(channel: str, spelling: str) -> str | None:
    return units.standard_weather_unit(spelling) if channel in WEATHER else units.standard_unit(spelling)


def _unit_keys(channel: str, text: str) -> Keys:
    scaled = text.removesuffix(A_MONTH)
    name = scaled.lstrip("0123456789.")
    scale = scaled.removesuffix(name)
    kind = CHANNELS.get(channel) or WEATHER.get(channel)
    valid = kind.units if kind else units.RADIATION_UNITS
    if (standard := _standard_unit(channel, name)) is None or standard not in valid:
        raise UsageError(f'--unit: {channel} cannot be in "{scaled}"; valid are {", ".join(valid)}')
    return unit_keys(Unit(standard, _positive(scale or "1"), scaled != text))


def unit_keys(unit: Unit) -> Keys:
    scale = {"scale": unit.scale} if unit.scale != 1 else {}
    return {"unit": unit.name, **scale, **({"monthly_sum": True} if unit.is_monthly_sum else {})}
