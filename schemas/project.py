"""What heliograph.toml may say of the project and its stations."""

import re
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, ValidatorFunctionWrapHandler, field_validator, model_validator

from heliograph.schemas.channels import CHANNELS, PLANE_PREFIX
from heliograph.schemas.dated_sources import at_changes, by_period
from heliograph.schemas.operating import Notify, Schedules
from heliograph.schemas.planes import Plane
from heliograph.schemas.sections import Duration, DurationOrNever, Name, Period, Section, Share, listed, suggest
from heliograph.schemas.shared_sources import with_shared_keys
from heliograph.schemas.source_keys import SharedSource, Source
from heliograph.schemas.terrain import terrain_at
from heliograph.schemas.weather import WEATHER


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

    @property
    def is_long_term(self) -> bool:
        """Whether it has long-term monthly means in place of a dated record."""
        return any(source.is_long_term for source in self.sources)

    @property
    def longest_hold_s(self) -> int:
        """For how long one row of any source may stand; 0 if none has `hold`."""
        return max((source.hold_s for source in self.sources), default=0)

    @property
    def measured_planes(self) -> list[str]:
        """The channels, like `plane:roof`, of the planes that a source measures."""
        return sorted({PLANE_PREFIX + name for source in self.sources for name in source.planes})

    @field_validator("sources", mode="wrap")
    @classmethod
    def _one_for_each_period(cls, given: Any, validate: ValidatorFunctionWrapHandler) -> list[Source]:
        sources = []
        # As written first, so that a mistake is reported at its own source.
        for number, (written, keys) in enumerate(zip(validate(given), listed(given), strict=True), 1):
            try:
                periods = validate(by_period(keys)) if written.changes else [written]
            except ValueError as error:
                raise at_changes(error, number) from None
            for source in periods:
                source._number = number
                sources.append(source)
        return sources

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
        if self.is_long_term and not all(source.is_long_term for source in self.sources):
            raise ValueError(
                "months without a year are long-term means, which cannot join a dated record; give them a station of "
                "their own, which may `borrow_from` this one, or give their source its `year`"
            )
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
