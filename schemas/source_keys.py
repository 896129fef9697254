"""What heliograph.toml may say of one source."""

import codecs
import re
from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    ModelWrapValidatorHandler,
    PrivateAttr,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    field_serializer,
    field_validator,
    model_validator,
)

from heliograph.schemas import clocks, units
from heliograph.schemas.channel_keys import AnyChannel, Channel, Instrument, KeepIf, Sensor, WeatherChannel
from heliograph.schemas.channels import CHANNELS, COMPONENTS, HORIZONTAL_BEAM, PLANE_PREFIX
from heliograph.schemas.sections import (
    Codes,
    Column,
    Name,
    Period,
    Section,
    as_column,
    listed,
    suggest,
)
from heliograph.schemas.series import Series
from heliograph.schemas.weather import WEATHER

SPACES = " "
PROTOCOLS = ("http", "https", "ftp", "sftp", "s3")

YEARS = range(1850, 2050)
"""Those that a source may state, or a title give."""
NOMINAL_YEAR = 1800
"""The year under which long-term means are stored: a common one, long before any record of radiation."""

_INSTRUMENT = Instrument.model_fields.keys()
_MEAN_UNITS = (*units.W_M2_PER_MEAN, *units.MICROVOLTS_PER_SIGNAL)
# A beam on the horizontal is converted by the sun's height, which does not hold.
_NEVER_HELD = ("rain", "air_temperature_max", "air_temperature_min", HORIZONTAL_BEAM)
_HELD_STEPS_S = range(60, units.HOUR_S + 1)

Stamp = Literal["start", "middle", "end", "instant"]
Across = Literal["month", "day", "hour"]


class TimeParts(Section):
    date: Column | None = None
    clock: Column | None = None
    year: Column | None = None
    month: Column | None = None
    day: Column | None = None
    day_of_year: Column | None = None
    hour: Column | None = None
    minute: Column | None = None
    second: Column | None = None
    minute_of_day: Column | None = None

    @property
    def given(self) -> dict[str, int | str]:
        return {part: column for part, column in self if column is not None}


def can_hold(channel: str, unit: str) -> bool:
    """Return whether the channel's values, in this unit, can be averaged over time."""
    return channel not in _NEVER_HELD and (channel in WEATHER or unit in _MEAN_UNITS)


def check_time_parts(parts: set[str]) -> None:
    """They must make one date, and at most one clock."""
    day_parts = parts & {"date", "year", "month", "day", "day_of_year"}
    clock_parts = parts - day_parts
    if parts == {"month"}:  # long-term means
        return
    if day_parts not in ({"date"}, {"year", "month", "day"}, {"year", "day_of_year"}, {"year", "month"}):
        or_key = "" if "year" in parts else '; if no column has the year, the source needs `year = 1987` or "title"'
        or_months = "; or `year` and `month`; or for long-term means `month` alone"
        raise ValueError("give `date`; or `year`, `month` and `day`; or `year` and `day_of_year`" + or_months + or_key)
    by_hour = "hour" in clock_parts and clock_parts <= {"hour", "minute", "second"}
    if not by_hour and clock_parts not in (set(), {"clock"}, {"minute_of_day"}):
        raise ValueError("give `clock`; or `hour`, perhaps with `minute`; or `minute_of_day`")


class Source(Period):
    files: Annotated[list[Annotated[str, Field(min_length=1)]], BeforeValidator(listed)] = Field(min_length=1)
    like: str | None = Field(None, exclude=True)
    station_column: Column | None = None
    station_value: Codes = Field(default_factory=list)
    format: str | None = None
    across: Across | None = None
    year: int | Literal["title"] | None = None
    time: TimeParts | None = None
    time_format: str | None = None
    timezone: str | None = None
    ignore_offset: bool = False
    stamp: Stamp | None = None
    step: str | None = None
    hold: str | None = None
    missing: Codes = Field(default_factory=list)
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    header: int | bool | None = None
    keep_if: Annotated[list[KeepIf], BeforeValidator(listed)] = Field(default_factory=list)
    ghi: Channel | None = None
    dni: Channel | None = None
    dhi: Channel | None = None
    bhi: Channel | None = None
    sunshine: Channel | None = None
    planes: dict[Name, Channel] = Field(default_factory=dict)
    air_temperature: WeatherChannel | None = None
    air_temperature_max: WeatherChannel | None = None
    air_temperature_min: WeatherChannel | None = None
    humidity: WeatherChannel | None = None
    cloud: WeatherChannel | None = None
    rain: WeatherChannel | None = None
    wind_speed: WeatherChannel | None = None
    pressure: WeatherChannel | None = None
    dew_point: WeatherChannel | None = None
    changes: Annotated[list[dict[str, Any]], BeforeValidator(listed)] = Field(default_factory=list, exclude=True)
    """A station has a source for each of their periods in place of this one."""
    _of_preset: dict[str, Instrument] = PrivateAttr(default_factory=dict)
    _number: int = PrivateAttr(1)

    @property
    def number(self) -> int:
        """Its place among the station's sources as they are written, from 1."""
        return self._number

    @property
    def instruments(self) -> dict[str, Instrument]:
        """By channel; of a preset's channels, those that the user has described."""
        return {**self.channels, **self._of_preset}

    @property
    def channels(self) -> dict[str, Channel]:
        """Those of radiation and sunshine. Of a list of sensors, the first."""
        plain = {name: channel for name in (*CHANNELS, HORIZONTAL_BEAM) if (channel := getattr(self, name))}
        return plain | {PLANE_PREFIX + name: channel for name, channel in self.planes.items()}

    @property
    def sensors(self) -> dict[Series, Channel]:
        """Every sensor of those channels."""
        channels = self.channels.items()
        return {Series(quantity, name): one for quantity, channel in channels for name, one in channel.sensors.items()}

    @property
    def value_columns(self) -> list[AnyChannel]:
        """Every sensor, and the weather."""
        return [*self.sensors.values(), *self.weather.values()]

    @property
    def weather(self) -> dict[str, WeatherChannel]:
        return {name: channel for name in WEATHER if (channel := getattr(self, name))}

    @property
    def all_channels(self) -> dict[str, AnyChannel]:
        return {**self.channels, **self.weather}

    @property
    def picks(self) -> list[KeepIf]:
        """All that a row must pass to belong to this source."""
        if not (self.station_column and self.station_value):
            return self.keep_if
        return [KeepIf(column=self.station_column, values=self.station_value), *self.keep_if]

    @property
    def step_s(self) -> int | None:
        return clocks.step_seconds(self.step) if self.step else None

    @property
    def hold_s(self) -> int:
        return clocks.duration_seconds(self.hold) if self.hold else 0

    @property
    def is_long_term(self) -> bool:
        """Whether it holds long-term monthly means: its time is a month, and no more."""
        parts = {*(self.time.given if self.time else ()), *filter(None, [self.across])}
        return parts == {"month"} and not (self.year or self.format)

    @property
    def is_read_whole(self) -> bool:
        """Whether a row's meaning rests on other lines, so that no part of a file can be read alone."""
        return bool(self.year or self.hold or self.is_long_term)

    @model_validator(mode="wrap")
    @classmethod
    def _with_instruments_of_preset(cls, keys: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        """A preset's channel may state its instrument alone, and keeps the preset's column, unit and flags."""
        tables = {name: keys.get(name) for name in CHANNELS} if isinstance(keys, dict) and "format" in keys else {}
        own = {name: one for name, one in tables.items() if isinstance(one, dict) and not one.keys() - _INSTRUMENT}
        if not own:
            return validate(keys)
        source = validate({key: value for key, value in keys.items() if key not in own})
        source._of_preset = {name: Instrument.model_validate(one) for name, one in own.items()}
        return source

    @field_validator(*COMPONENTS, mode="before")
    @classmethod
    def _list_of_sensors(cls, value: Any) -> Any:
        return Sensor.first_of(value) if isinstance(value, list) else value

    @field_serializer(*COMPONENTS, mode="wrap")
    def _with_twins(self, channel: Channel | None, serialize: SerializerFunctionWrapHandler) -> Any:
        """A change to any sensor must change what identifies the source."""
        if isinstance(channel, Sensor):
            return [one.model_dump(mode="json", warnings=False) for one in channel.sensors.values()]
        return serialize(channel)

    @field_validator("files")
    @classmethod
    def _known_protocols(cls, patterns: list[str]) -> list[str]:
        for protocol in (match[1] for pattern in patterns if (match := re.match(r"(\w\w+)://", pattern))):
            if protocol not in PROTOCOLS:
                raise ValueError(f'files cannot come by "{protocol}"; valid are {", ".join(PROTOCOLS)}')
        return patterns

    @field_validator("format")
    @classmethod
    def _known_format(cls, name: str, info: ValidationInfo) -> str:
        """The presets are declared where they are read, so the caller names them."""
        if info.context and name not in info.context["formats"]:
            raise ValueError(f'"{name}" is not valid; {suggest(name, info.context["formats"])}')
        return name

    @field_validator("time", mode="before")
    @classmethod
    def _one_column(cls, value: Any) -> Any:
        return value if isinstance(value, dict | TimeParts) else {"date": as_column(value)}

    @field_validator("time")
    @classmethod
    def _one_date_one_clock(cls, time: TimeParts, info: ValidationInfo) -> TimeParts:
        across = info.data.get("across")
        if across in time.given:
            raise ValueError(f"the {across} runs across the columns, so no column holds it")
        year = "year" if info.data.get("year") else None
        if year and time.given.keys() & {"date", "year"}:
            raise ValueError("the source's `year` is for columns like `month` and `day`, without `date` or `year`")
        check_time_parts({*time.given, *filter(None, [across, year])})
        return time

    @field_validator("year", mode="before")
    @classmethod
    def _year(cls, value: Any, info: ValidationInfo) -> Any:
        if value != "title" and value not in YEARS:
            raise ValueError('`year` is a number like 1987, or "title" for the year that stands above the rows')
        if value == "title" and info.data.get("station_column"):
            raise ValueError("titles are lost when a file is split by `station_column`; pick the rows with `keep_if`")
        return value

    @field_validator("time_format")
    @classmethod
    def _pattern(cls, text: str) -> str:
        if text != "%s":
            if "%y" not in text.lower():
                raise ValueError('expected a strptime pattern with a year, like "%d/%m/%Y %H:%M"')
            datetime.strptime(datetime.now().astimezone().strftime(text), text)
        return text

    @field_validator("timezone")
    @classmethod
    def _zone(cls, text: str) -> str:
        if text != clocks.SOLAR:
            clocks.zone(text)
        return text

    @field_validator("step", "hold")
    @classmethod
    def _step(cls, text: str, info: ValidationInfo) -> str:
        if info.field_name == "hold" and clocks.duration_seconds(text) > units.DAY_S:
            raise ValueError("a value can hold for a day at most")
        return clocks.step_text(clocks.step_seconds(text))

    @field_validator("encoding")
    @classmethod
    def _encoding(cls, text: str) -> str:
        try:
            "a".encode(text)
        except LookupError:
            raise ValueError(f'unknown encoding "{text}"; try "utf-8", "cp1252" or "shift_jis"') from None
        return codecs.lookup(text).name

    @field_validator("delimiter")
    @classmethod
    def _delimiter(cls, text: str) -> str:
        text = {"tab": "\t", "\\t": "\t", "space": SPACES, "whitespace": SPACES}.get(text, text)
        if len(text) != 1 or not text.isascii() or text.isalnum() or text in '"\r\n\0':
            raise ValueError('a delimiter is one character like ";" or "\\t"; " " stands for aligned spaces')
        return text

    @field_validator("header", mode="before")
    @classmethod
    def _header(cls, value: Any) -> Any:
        if value is not False and (type(value) is not int or value < 1):
            raise ValueError("`header` is a line number counted from 1, or false")
        return value

    @model_validator(mode="after")
    def _holds_means(self) -> Self:
        if self.format and self.is_read_whole:
            raise ValueError("a `format` has its own times, and takes neither `year` nor `hold`")
        if self.hold and self.step_s not in _HELD_STEPS_S:
            raise ValueError('`hold` needs a `step` from "1min" to "1h", over which the values are averaged')
        channels = [*((series.quantity, one) for series, one in self.sensors.items()), *self.weather.items()]
        for name, channel in channels if self.hold else ():
            if not can_hold(name, channel.unit):
                raise ValueError(f"`hold` is for means like W/m2, and cannot average {name} in {channel.unit}")
        return self

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for (name, *_), channel in self.sensors.items():
            valid = CHANNELS[name].units if name in CHANNELS else units.RADIATION_UNITS
            if channel.unit not in valid:
                raise ValueError(f'{name} cannot be in "{channel.unit}"; valid are {", ".join(valid)}')
            if channel.shadow_band and name != "dhi":
                raise ValueError("`shadow_band` belongs to dhi")
        for name, weather in self.weather.items():
            if weather.unit not in WEATHER[name].units:
                raise ValueError(f'{name} cannot be in "{weather.unit}"; valid are {", ".join(WEATHER[name].units)}')
            if weather.cumulative and name != "rain":
                raise ValueError(f"`cumulative` goes with rain, and not with {name}")
        if self.dni and self.bhi:
            raise ValueError("give the beam once: as `dni`, or on the horizontal as `bhi`")
        if self.format:
            return self
        if self.is_long_term and (self.is_bounded or self.changes or self.step_s not in (None, clocks.MONTH_S)):
            raise ValueError("months without a year are long-term means, and have no `from`, `until` or other `step`")
        if not self.time and self.across != "month":
            raise ValueError("`time` is missing: name the time column, or a network's `format`")
        if not self.all_channels:
            raise ValueError("no channel is named: add `ghi`, `dni`, `dhi`, `bhi`, `sunshine` or one of the weather")
        columns = [one.column for one in self.value_columns] + [pick.column for pick in self.picks]
        columns += self.time.given.values() if self.time else ()
        if self.header is False and any(isinstance(column, str) for column in columns):
            raise ValueError("with `header = false`, give each column by its position")
        return self


class SharedSource(Source):
    """What the sources of several stations have in common."""

    files: Annotated[list[str], BeforeValidator(listed)] = Field(default_factory=list)
