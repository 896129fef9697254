"""What a plane should read, hour by hour, and the orientation that its readings show."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize

from heliograph.schemas.channels import COMPONENTS
from heliograph.schemas.planes import Plane
from heliograph.schemas.project import Station
from heliograph.transforms import sun
from heliograph.transforms.arrays import HOUR_US, Array, as_days, ratio
from heliograph.transforms.correlations.separation import erbs_hourly
from heliograph.transforms.frames import Columns, as_instants
from heliograph.transforms.planes import daylight, geometry
from heliograph.transforms.planes.transposition import OnPlane, on_plane
from heliograph.transforms.sun import clear_day, clear_sky, horizon

# Under a lower sun, cosine error and shade swamp the comparison.
_LOWEST_COSINE = 0.25
# Linke's, of an ordinary clear day. No sky has less than the second share of diffuse.
_TURBIDITY, _LEAST_DIFFUSE = 3.2, 0.05
# Dirt and haze change a sensor's level, so each period of so many days has a gain of its own.
_PERIOD_DAYS = 15
# Of each period and time of day, so many of the brightest hours are fitted, out of at most so many periods.
_BRIGHTEST, _MOST_PERIODS = 3, 12
# A fit needs so many hours with the sun out, beside horizontal sensors and alone, at so many times of day.
_LEAST_HOURS, _LEAST_TIMES_OF_DAY = {True: 6, False: 15}, 5
# A clear day's hourly means bend by 7 % of their swing, and reach this share of the period's best.
_MOST_BEND, _NEAR_BEST = 0.13, 0.85
# Where shapes fit alike, the plane wins that needs no gain: a gain counts so much against it, up to the second.
# Beyond that, a clear sky alone shows nothing: a part of one plane's day is much like another's whole.
_GAIN_WEIGHT, _LARGEST_GAIN = 0.15, 0.3
_AZIMUTHS_RAD = np.radians(np.arange(0, 360, 45))
_LEVEL_DEG = 2
_TRACKERS = (Plane(tracker="two_axis"), Plane(tracker="north_south"))
# A plane fits if it leaves less than this share of the light unexplained: beside horizontal sensors, and alone.
_MOST_MISFIT = {True: 0.06, False: 0.05}
# Real trackers have limits and backtrack, so half their hours may be this far off.
_MOST_TRACKER_ERROR = 0.1
# Another plane is ruled out if it leaves so many times as much, and lies so many degrees away.
_RIVAL_FACTOR, _LEAST_TURN_DEG = 1.6, {True: 7.0, False: 20.0}
# It must also leave this share more, for what the models miss. Real clear days differ from ours.
_MODEL_MISFIT = {True: 0.01, False: 0.025}


def sunlit_hours(hours: Columns, station: Station, site: sun.Site) -> pd.DataFrame:
    """Return those of `hourly_means` with the sun well up, and the light on the horizontal in them.

    That is `ghi_w_m2`, `dni_w_m2` and `dhi_w_m2`: from any two components (`is_split`), from global by Erbs's model,
    or else, where `is_measured` is false, a clear sky's. `level` is global over a clear sky's, and `closure` global
    over beam plus diffuse.
    """
    start_us, step_s, day = hours["start_us"], hours["step_s"], as_days(hours["date"])
    sky = sun.over_intervals(start_us, step_s, site)
    cosine = sky.extra_w_m2 / sky.normal_w_m2
    ghi, dni, dhi = (hours.get(name, np.nan * cosine) for name in COMPONENTS)
    summed = dni * cosine + dhi
    closure, ghi = ratio(ghi, summed, ghi > 0), np.where(np.isnan(ghi), summed, ghi)
    dhi = np.where(np.isnan(dni), dhi, ghi - dni * cosine)
    is_split = ~np.isnan(dhi)
    dhi = np.where(~is_split, ghi * erbs_hourly(ratio(ghi, sky.extra_w_m2)), dhi).clip(_LEAST_DIFFUSE * ghi, ghi)
    clear = clear_sky.ineichen(cosine, day, clear_sky.Place(site, station.elevation, (_TURBIDITY,) * 12))
    table = pd.DataFrame(hours).assign(start_time=as_instants(start_us), day=day, cosine=cosine, is_measured=ghi > 0)
    for name, measured in zip(COMPONENTS, (ghi, ratio(ghi - dhi, cosine), dhi), strict=True):
        table[f"{name}_w_m2"] = np.where(ghi > 0, measured, clear[name] * sky.normal_w_m2)
    # Haurwitz's sky keeps its level better under a low sun.
    level = ratio(ghi, clear_day.kt(cosine, station.elevation) * sky.extra_w_m2, ghi > 0)
    is_high = cosine > _LOWEST_COSINE
    if station.horizon:
        is_high &= ~horizon.is_hidden(station.horizon, start_us, step_s, site)
    return table.assign(level=level, closure=closure, is_split=is_split)[is_high]


def transposer(hours: pd.DataFrame, station: Station, site: sun.Site) -> Callable[[Plane], OnPlane]:
    """Return a function that gives a plane's mean irradiance under Perez's sky, in each of some `sunlit_hours`."""
    light = daylight.from_readings(hours, site)
    weights = light.seconds / hours["step_s"].to_numpy()[light.row]
    return lambda plane: OnPlane._make(
        np.bincount(light.row, part * weights, len(hours)) for part in on_plane(light, plane, station, "perez")
    )


def change(hours: pd.DataFrame, values: pd.Series) -> pd.Series:
    """Return by how much each hour's value differs from that of the hour before; NaN without one."""
    return values.diff().where((hours["start_us"] // HOUR_US).diff() == 1)


class Fit(NamedTuple):
    """How well a plane explains the course of a sensor's sunniest hours."""

    plane: Plane
    misfit: float
    """The mean absolute error, as a share of the light."""
    gain: float
    """The readings over what the plane should get."""
    cost: float
    """The misfit, and a little for the gain."""

    @property
    def keys(self) -> dict[str, object]:
        """Its orientation, as the project file gives it."""
        tilt, azimuth, tracker = self.plane.tilt or 0, self.plane.azimuth or 0, self.plane.tracker
        if tracker or tilt < _LEVEL_DEG:
            return {"tracker": tracker} if tracker else {"tilt": 0}
        return {"tilt": round(tilt), "azimuth": round(azimuth)}

    def __str__(self) -> str:
        if self.plane.tracker:
            return f'a "{self.plane.tracker}" tracker'
        if not self.plane.tilt:
            return "a level plane"
        if (self.plane.tilt or 0) < _LEVEL_DEG:
            return "a level plane"
        return f"a plane tilted about {self.plane.tilt:.0f}°, with an azimuth of {self.plane.azimuth:.0f}°"


class Orientation:
    """One sensor's sunniest hours, against which planes are tried. Its level hardly matters."""

    def __init__(self, hours: pd.DataFrame, channel: str, station: Station, site: sun.Site) -> None:
        hours = hours[hours[channel] > 0]
        self.is_measured = bool(hours["is_measured"].mean() > 0.5)
        hours = hours[hours["is_measured"] == self.is_measured]
        period = ((hours["day"] - hours["day"].min()) // _PERIOD_DAYS).rank(method="dense") - 1
        time_of_day, read = hours["start_us"] // HOUR_US % 24, hours[channel]
        if self.is_measured:
            brightness = hours["level"].where(hours["dhi_w_m2"] < hours["ghi_w_m2"] / 2)
        else:
            # Cloud shows only as a bend in the day's curve, or as less light than on the best of these days.
            bend = change(hours, change(hours, read)).shift(-1).abs() / read.groupby(period).transform("max")
            is_clear = bend.rolling(3, 1, center=True).max() < _MOST_BEND
            brightness = read.where(
                is_clear & (read > _NEAR_BEST * read.groupby([period, time_of_day]).transform("max"))
            )
        is_taken = brightness.groupby([period, time_of_day]).rank("first", ascending=False) <= _BRIGHTEST
        is_taken &= period % (period.max() // _MOST_PERIODS + 1) == 0
        self._is_telling = (
            is_taken.sum() >= _LEAST_HOURS[self.is_measured] and time_of_day[is_taken].nunique() >= _LEAST_TIMES_OF_DAY
        )
        self._period, self._read = period[is_taken].to_numpy(np.int64), read[is_taken].to_numpy()
        self._on, self._latitude = transposer(hours[is_taken], station, site), site.latitude

    def fit_of(self, plane: Plane) -> Fit:
        if not self._is_telling:
            return Fit(plane, np.inf, np.nan, np.inf)
        parts = self._on(plane)
        # The sensor may stand clear of the shade that the plane has.
        options = (parts.total, parts.total + parts.shade_loss)[: 1 + parts.shade_loss.any()]
        return min((self._fit(plane, modelled.clip(1)) for modelled in options), key=lambda one: one.cost)

    def _fit(self, plane: Plane, modelled: Array) -> Fit:
        gains = ratio(np.bincount(self._period, self._read), np.bincount(self._period, modelled))[self._period]
        misfit = float(np.mean(np.abs(self._read / gains - modelled)) / modelled.mean())
        cost = misfit + _GAIN_WEIGHT * np.abs(np.log(gains)).clip(max=_LARGEST_GAIN).mean()
        return Fit(plane, misfit, float(np.median(gains)), cost)

    def best(self, like: Plane | None = None) -> Fit | None:
        """Return the plane that fits best, in whole degrees and with the shade of `like`; None if none fits."""
        if not self._is_telling:
            return None
        shaded = like if like and not like.tracker else Plane(tilt=0)

        def leaning(east_north_deg: Array) -> Plane:
            """Return a plane from its tilt as a vector, which unlike an azimuth is smooth through the level."""
            tilt, azimuth = min(np.hypot(*east_north_deg), 180), np.degrees(np.arctan2(*east_north_deg)) % 360
            return shaded.model_copy(update={"tilt": float(tilt), "azimuth": float(azimuth)})

        def cost(east_north_deg: Array) -> float:
            return self.fit_of(leaning(east_north_deg)).cost

        def lowest_from(tilt_deg: float) -> Array:
            start = min((tilt_deg * np.array([np.sin(one), np.cos(one)]) for one in _AZIMUTHS_RAD), key=cost)
            options = {"initial_simplex": start + np.array([[0, 0], [12, 0], [0, 12]]), "xatol": 0.3, "fatol": 1e-4}
            return np.asarray(optimize.minimize(cost, start, method="Nelder-Mead", options=options).x)

        # Under a low sun, a flat plane and a steep one both come near.
        found = leaning(min((lowest_from(tilt_deg) for tilt_deg in (30, 85)), key=cost))
        whole = {"tilt": np.round(found.tilt or 0).item(), "azimuth": np.round(found.azimuth or 0).item() % 360}
        fits = [self.fit_of(plane) for plane in (found.model_copy(update=whole), *_TRACKERS)]
        if self._holds(best := min(fits, key=lambda one: one.cost)):
            return best
        # A tracker that is parked at times still shows in most hours.
        best = min(fits, key=self._usual_error)
        return best if best.plane.tracker and self._usual_error(best) < _MOST_TRACKER_ERROR else None

    def _holds(self, fit: Fit) -> bool:
        is_likely = self.is_measured or abs(np.log(fit.gain)) < _LARGEST_GAIN
        return bool(is_likely and fit.misfit < _MOST_MISFIT[self.is_measured])

    def _usual_error(self, fit: Fit) -> float:
        errors = np.log(self._read / self._on(fit.plane).total.clip(1))
        return float(np.median(np.abs(errors - np.median(errors))))

    def rules_out(self, plane: Plane, best: Fit) -> bool:
        """Return whether the plane is clearly another than the best, and fits clearly worse."""
        if plane.tracker or best.plane.tracker:
            # A tracker that turns a little otherwise than ours is still no other kind.
            is_apart = not (plane.tracker and best.plane.tracker)
        else:
            anywhere = geometry.Direction(np.zeros(1), np.zeros(1))
            normals = (geometry.orientation(one, anywhere, np.zeros(1), self._latitude) for one in (plane, best.plane))
            is_apart = geometry.sun_on_plane(*normals)[0][0] < np.cos(np.radians(_LEAST_TURN_DEG[self.is_measured]))
        return bool(is_apart) and self.is_clearly_better(best, self.fit_of(plane).misfit)

    def is_clearly_better(self, fit: Fit, other_misfit: float) -> bool:
        least = max(_RIVAL_FACTOR * fit.misfit, fit.misfit + _MODEL_MISFIT[self.is_measured])
        return self._holds(fit) and least < other_misfit < np.inf
