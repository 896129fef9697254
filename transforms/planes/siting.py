"""The best way to point a plane, in a place's mean year."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from scipy import interpolate, optimize

from heliograph.schemas.planes import Plane
from heliograph.schemas.project import Station
from heliograph.transforms.arrays import Array, Ints, months_of, ratio
from heliograph.transforms.planes import daylight, geometry
from heliograph.transforms.planes.daylight import Daylight
from heliograph.transforms.planes.transposition import DEFAULT_SKY, on_plane

MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
# Another azimuth must gain this share, or it is only chance.
_LEAST_GAIN = 0.001


class Aim(NamedTuple):
    """What the best plane has most of: the mean over these calendar months, from 1, or the worst of them."""

    months: Sequence[int]
    best: Literal["year", "worst-month"] = "year"

    def of(self, means: Array) -> Array:
        """Return it from twelve means, along the last axis."""
        chosen = np.array(self.months) - 1
        if self.best == "year":
            return np.asarray(np.average(means[..., chosen], axis=-1, weights=MONTH_DAYS[chosen]))
        return np.asarray(means[..., chosen].min(axis=-1))


@dataclass
class Climate:
    """A place's mean year of light, in which planes are tried."""

    light: Daylight
    """Condensed."""
    days: Ints
    """How many days the light holds of each calendar month."""
    station: Station
    _by_tilt: dict[Plane, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, lights: Iterable[Daylight], station: Station) -> "Climate":
        parts, days = zip(*((daylight.condensed(light), np.unique(light.day)) for light in lights), strict=True)
        counts = np.bincount(months_of(np.concatenate(days)) % 12, minlength=12)
        return cls(daylight.condensed(daylight.joined(parts)), counts, station)

    @property
    def sunlit_months(self) -> Ints:
        """The calendar months, from 1, in which the sun rises."""
        return np.unique(self.light.month[self.light.zenith_deg < 90]) + 1

    def means_mj_m2(self, plane: Plane) -> Array:
        """Return the plane's twelve means a day; NaN for a month without data."""
        energy = on_plane(self.light, plane, self.station, plane.sky or DEFAULT_SKY).total * self.light.seconds / 1e6
        return ratio(np.bincount(self.light.month, energy, 12), self.days)

    def pointed(self, plane: Plane, tilt: float, azimuth: float | None = None) -> Plane:
        """Return a fixed plane with the same shade and sky; by default, with the same azimuth."""
        own = geometry.facing_deg(plane, self.station.latitude)
        angles = {"tilt": float(tilt), "azimuth": own if azimuth is None else float(azimuth) % 360}
        return plane.model_copy(update={"tracker": None, **angles})

    def by_tilt(self, plane: Plane) -> Array:
        """Return the twelve means at each whole degree of tilt, from 0 to 90."""
        if (level := self.pointed(plane, 0)) not in self._by_tilt:
            tilts = np.arange(0, 91, 5)
            means = np.nan_to_num([self.means_mj_m2(self.pointed(level, int(tilt))) for tilt in tilts])
            by_degree = interpolate.Akima1DInterpolator(tilts, means)(np.arange(91))
            self._by_tilt[level] = np.where(self.days > 0, by_degree, np.nan)
        return self._by_tilt[level]

    def best_azimuth(self, best_tilt: Plane, aim: Aim) -> Plane:
        """Return the best plane of all, from the best at one azimuth. Hills make several peaks: a grid goes first."""

        def lack(angles: Array | Sequence[float]) -> float:
            return -float(aim.of(self.means_mj_m2(self.pointed(best_tilt, angles[0], angles[1]))))

        own = (best_tilt.tilt or 0, best_tilt.azimuth or 0)
        start = min([own, *((tilt, own[1] + turn) for turn in (-45, 45, 180) for tilt in (2, 15, 55))], key=lack)
        simplex = np.array([start, (abs(start[0] - 8), start[1]), (start[0], start[1] + 15)], float)
        options = {"initial_simplex": simplex, "xatol": 0.3, "fatol": 1e-4}
        found = optimize.minimize(lack, start, method="Nelder-Mead", bounds=[(0, 90), (None, None)], options=options)
        is_better = found.fun < (1 + _LEAST_GAIN) * lack(own) and abs(found.x[1] - own[1]) > 1
        return self.pointed(best_tilt, *np.round(found.x)) if is_better else best_tilt
