"""A plane's mean year, and the best way to point it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize

from heliograph.schemas.planes import Plane, Sky
from heliograph.schemas.project import Station
from heliograph.transforms.arrays import Array, Ints, ratio
from heliograph.transforms.planes import geometry, tilted
from heliograph.transforms.planes.daylight import Daylight
from heliograph.transforms.planes.transposition import on_plane

MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


@dataclass
class Climate:
    light: Daylight
    days: Ints
    """How many days the light holds of each calendar month, dark ones too."""
    station: Station
    sky: Sky

    def months(self, plane: Plane) -> pd.DataFrame:
        """Return twelve means per day, in MJ/m². NaN for a month without data."""
        sums = tilted.energies(self.light, plane, self.station, self.sky, {"month": self.light.month})
        sums = sums.set_index("month").reindex(range(12), fill_value=0.0)
        return sums.apply(lambda column: ratio(column, self.days))

    def mean_mj_m2(self, plane: Plane, months: Sequence[int]) -> float:
        """Return the plane's mean per day, over these calendar months, counted from 1."""
        weights = np.isin(np.arange(1, 13), months) * MONTH_DAYS
        energy = on_plane(self.light, plane, self.station, self.sky).total * self.light.seconds / 1e6
        means = np.nan_to_num(ratio(np.bincount(self.light.month, energy, 12), self.days))
        return float(means @ weights / weights.sum())

    def best(self, plane: Plane, months: Sequence[int], with_azimuth: bool) -> Plane:
        """Return the best fixed plane with the same shade. Hills can make several peaks, so a grid goes first."""
        own = geometry.towards_equator_deg(self.station.latitude) if plane.azimuth is None else plane.azimuth

        def pointed(angles: Array | Sequence[float]) -> Plane:
            azimuth = float(angles[1]) % 360 if with_azimuth else own
            return plane.model_copy(update={"tracker": None, "tilt": float(angles[0]), "azimuth": azimuth})

        def lack(angles: Array | Sequence[float]) -> float:
            return -self.mean_mj_m2(pointed(angles), months)

        turns = (0, -45, 45, 180) if with_azimuth else (0,)
        start = min(((tilt, own + turn) for turn in turns for tilt in (5, 30, 55, 80)), key=lack)
        simplex = np.array([start, (start[0] + 8, start[1]), (start[0], start[1] + 15)], float)
        options = {"initial_simplex": simplex, "xatol": 0.2, "fatol": 1e-4}
        found = optimize.minimize(lack, start, method="Nelder-Mead", bounds=[(0, 90), (None, None)], options=options)
        return pointed(min(np.round(found.x), np.array([round(found.x[0]), own]), key=lack))
