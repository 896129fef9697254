"""How heliograph.toml describes a plane."""

from typing import Literal, Self

from pydantic import Field, model_validator

from heliograph.schemas.sections import Section
from heliograph.schemas.skies import Sky as Sky

Tracker = Literal["east_west_daily", "east_west", "north_south", "vertical", "polar", "two_axis"]

_LYING_AXES = (None, "east_west_daily", "east_west", "north_south")


class Overhang(Section):
    depth: float = Field(gt=0)
    gap: float = Field(default=0.0, ge=0)
    height: float = Field(gt=0)


class WingWalls(Section):
    depth: float = Field(gt=0)
    gap: float = Field(default=0.0, ge=0)
    width: float = Field(gt=0)


class Plane(Section):
    tilt: float | None = Field(default=None, ge=0, le=180)
    azimuth: float | None = Field(default=None, ge=0, le=360)
    tracker: Tracker | None = None
    row_spacing: float | None = Field(default=None, ge=1)
    overhang: Overhang | None = None
    wing_walls: WingWalls | None = None
    sky: Sky | None = None
    critical_w_m2: float = Field(default=0.0, ge=0, le=1400)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.tilt is None) == (self.tracker in (None, "vertical")):
            raise ValueError('a fixed plane and the tracker "vertical" need a `tilt`; other trackers take none')
        if self.tracker and (self.azimuth is not None or self.overhang or self.wing_walls):
            raise ValueError("a tracker has no `azimuth`, `overhang` or `wing_walls`")
        if self.row_spacing and self.tracker not in _LYING_AXES:
            raise ValueError("`row_spacing` is for fixed planes and horizontal axes")
        return self
