"""What heliograph.toml may say."""

import codecs
import re
from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    ModelWrapValidatorHandler,
    PrivateAttr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from heliograph.schemas import clocks, units
from heliograph.schemas.channel_keys import AnyChannel, Channel, Instrument, KeepIf, WeatherChannel
from heliograph.schemas.channels import CHANNELS, HORIZONTAL_BEAM, PLANE_PREFIX
from heliograph.schemas.operating import Notify, Schedules
from heliograph.schemas.planes import Plane
from heliograph.schemas.sections import (
    Codes,
    Column,
    Duration,
    DurationOrNever,
    Name,
    Period,
    Section,
    Share,
    as_column,
    listed,
    suggest,
)
from heliograph.schemas.shared_sources import with_shared_keys
from heliograph.schemas.terrain import terrain_at
from heliograph.schemas.weather import WEATHER

SPACES = " "
PROTOCOLS = ("http", "https", "ftp", "sftp", "s3")

_INSTRUMENT = Instrument.model_fields.keys()

Stamp = Literal["start", "middle", "end", "instant"]
Across = Literal["month", "day", "hour"]


class Settings(Section):
    solar_constant: float = Field(default=1361.0, ge=1300, le=1400)
    hourly_coverage: Share = 0.8
    daily_coverage: Share = 0.95
    monthly_coverage: Share = 0.8
    silent_after: DurationOrNever | None = None
    timeout: Duration = "20s"
    dask: str | None = Field(default=None, min_length=1)


SCIENCE_SETTINGS = ("solar_constant", "hourly_coverage", "daily_coverage", "monthly_coverage")
"""Those that change a number."""


class Exclusion(Period):
    channels: Annotated[list[str], BeforeValidator(listed)] = Field(default_factory=list, min_length=1)
    reason: str = ""

    def covers(self, channel: str) -> bool:
        """Return whether it names the channel. One that names none covers all that the station measures."""
        return not self.channels or channel in self.channels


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


def check_time_parts(parts: set[str]) -> None:
    """They must make one date, and at most one clock."""
    day_parts = parts & {"date", "year", "month", "day", "day_of_year"}
    clock_parts = parts - day_parts
    if day_parts not in ({"date"}, {"year", "month", "day"}, {"year", "day_of_year"}, {"year", "month"}):
        raise ValueError("give `date`; or `year`, `month` and `day`; or `year` and `day_of_year`")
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
    time: TimeParts | None = None
    time_format: str | None = None
    timezone: str | None = None
    ignore_offset: bool = False
    stamp: Stamp | None = None
    step: str | None = None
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
    _of_preset: dict[str, Instrument] = PrivateAttr(default_factory=dict)

    @property
    def instruments(self) -> dict[str, Instrument]:
        """By channel; of a preset's channels, those that the user has described."""
        return {**self.channels, **self._of_preset}

    @property
    def channels(self) -> dict[str, Channel]:
        """Those of radiation and sunshine."""
        plain = {name: channel for name in (*CHANNELS, HORIZONTAL_BEAM) if (channel := getattr(self, name))}
        return plain | {PLANE_PREFIX + name: channel for name, channel in self.planes.items()}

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
        check_time_parts({*time.given, *filter(None, [across])})
        return time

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

    @field_validator("step")
    @classmethod
    def _step(cls, text: str) -> str:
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
    def _complete(self) -> Self:
        for name, channel in self.channels.items():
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
        if not self.time:
            raise ValueError("`time` is missing: name the time column, or a network's `format`")
        if not self.all_channels:
            raise ValueError("no channel is named: add `ghi`, `dni`, `dhi`, `bhi`, `sunshine` or one of the weather")
        columns = [*self.time.given.values(), *(channel.column for channel in self.all_channels.values())]
        columns += [pick.column for pick in self.picks]
        if self.header is False and any(isinstance(column, str) for column in columns):
            raise ValueError("with `header = false`, give each column by its position")
        return self


class SharedSource(Source):
    """What the sources of several stations have in common."""

    files: Annotated[list[str], BeforeValidator(listed)] = Field(default_factory=list)


class Constants(Section):
    """Of KT = a + b n/N."""

    a: float = Field(ge=0, le=0.6)
    b: float = Field(gt=0, le=1)

    @model_validator(mode="after")
    def _as_a_clear_sky(self) -> Self:
        if not 0.4 <= self.a + self.b <= 1:
            raise ValueError("a + b is the clearness of a cloudless day, so it lies between 0.4 and 1; usually 0.75")
        return self


class Station(Section):
    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=180)
    given_elevation: float | None = Field(None, alias="elevation", ge=-500, le=9000)
    name: str | None = None
    silent_after: DurationOrNever | None = None
    albedo: Annotated[list[Annotated[float, Field(ge=0, le=1)]], BeforeValidator(listed)] = Field([0.2])
    planes: dict[Name, Plane] = Field(default_factory=dict)
    angstrom: Constants | None = None
    borrow_from: str | None = None
    horizon: list[Annotated[list[float], Field(min_length=2, max_length=2)]] = Field(default_factory=list)
    exclude: Annotated[list[Exclusion], BeforeValidator(listed)] = Field(default_factory=list)
    sources: Annotated[list[Source], BeforeValidator(listed)] = Field(default_factory=list)

    @property
    def elevation(self) -> float:
        """Metres above sea level: as given, or else from a coarse map."""
        if self.given_elevation is None:
            return terrain_at(self.latitude, self.longitude).elevation_m
        return self.given_elevation

    @property
    def elevation_error_m(self) -> float:
        """How far `elevation` may be off."""
        return terrain_at(self.latitude, self.longitude).relief_m if self.given_elevation is None else 0.0

    @field_validator("horizon")
    @classmethod
    def _outline(cls, points: list[list[float]]) -> list[list[float]]:
        if not all(0 <= azimuth <= 360 and 0 <= height < 90 for azimuth, height in points):
            raise ValueError("each point is [azimuth, height]: 0 to 360 clockwise from north, and 0 to 90")
        return sorted(points, key=lambda point: point[0])

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.albedo) not in (1, 12):
            raise ValueError("`albedo` is one number, or twelve")
        for name in (name for source in self.sources for name in source.planes):
            if name not in self.planes:
                raise ValueError(f'a source measures the plane "{name}"; give its tilt and azimuth in `planes`')
        if any(bool(source.station_column) != bool(source.station_value) for source in self.sources):
            raise ValueError("a source's `station_column` goes with a `station_value`: this station's name in it")
        valid = [*CHANNELS, *WEATHER, *(PLANE_PREFIX + name for name in self.planes)]
        for name in (name for period in self.exclude for name in period.channels):
            if name not in valid:
                raise ValueError(f'`exclude` names the unknown channel "{name}"; {suggest(name, valid)}')
        return self


class ProjectFile(Section):
    store: str = Field("store", min_length=1)
    settings: Settings = Settings()
    schedules: Schedules = Schedules()
    notify: Notify = Notify()
    sources: dict[Name, SharedSource] = Field(default_factory=dict)
    stations: dict[Name, Station] = Field(default_factory=dict)

    _with_shared_keys = model_validator(mode="before")(with_shared_keys)

    @model_validator(mode="after")
    def _lenders_exist(self) -> Self:
        for name, station in self.stations.items():
            if station.borrow_from is not None and (
                station.borrow_from == name or station.borrow_from not in self.stations
            ):
                others = [other for other in self.stations if other != name]
                hint = suggest(station.borrow_from, others) if others else "there is none"
                raise ValueError(f'stations.{name}.borrow_from: "{station.borrow_from}" is no other station; {hint}')
        return self

    @field_validator("store")
    @classmethod
    def _folder_or_bucket(cls, text: str) -> str:
        if "://" in text and not re.fullmatch(r"s3://[\w.-]+(/[^@*?\[]*)?", text):
            raise ValueError(
                'the store is a folder, or like "s3://bucket/folder"; credentials come from the environment'
            )
        return text
