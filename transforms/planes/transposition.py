"""From the horizontal to a plane."""

from collections.abc import Iterator
from typing import Any, NamedTuple, get_args

import numpy as np
import pandas as pd
from pvlib import atmosphere, irradiance

from heliograph.schemas.planes import Plane, Sky
from heliograph.schemas.project import Station
from heliograph.transforms.arrays import Array, ratio
from heliograph.transforms.calibration import scoring
from heliograph.transforms.correlations.tasks import Cases, Task
from heliograph.transforms.planes import daylight, geometry, shade
from heliograph.transforms.planes.daylight import Daylight
from heliograph.transforms.planes.geometry import Direction
from heliograph.transforms.quality.comparisons import LEAST_GLOBAL_W_M2
from heliograph.transforms.sun import Site

SKIES: tuple[Sky, ...] = get_args(Sky)
# The other skies grow without bound at the horizon.
_HIGHEST_ZENITH_DEG = 87.0
_MOST_GAIN = 3


class OnPlane(NamedTuple):
    """W/m², over the time that the sun is up."""

    beam: Array
    sky: Array
    ground: Array
    shade_loss: Array
    open_beam: Array
    """Without shade."""

    @property
    def total(self) -> Array:
        return self.beam + self.sky + self.ground


def on_plane(light: Daylight, plane: Plane, station: Station, sky: Sky) -> OnPlane:
    sun = Direction(light.zenith_deg, light.azimuth_deg)
    normal = geometry.orientation(plane, sun, light.declination_rad, station.latitude)
    cos_tilt = np.cos(np.radians(normal.zenith_deg))
    beam, diffuse = light.dni * geometry.sun_on_plane(normal, sun)[0].clip(0), light.dhi * (1 + cos_tilt) / 2
    if sky != "isotropic":
        air_mass = atmosphere.get_relative_airmass(light.zenith_deg)
        with np.errstate(all="ignore"):
            uneven = irradiance.get_sky_diffuse(
                *normal, *sun, light.dni, np.maximum(light.ghi, light.dhi), light.dhi, light.normal_w_m2, air_mass, sky
            )
        diffuse = np.where((light.zenith_deg < _HIGHEST_ZENITH_DEG) & np.isfinite(uneven), uneven, diffuse).clip(0)
    albedo = station.albedo[0] if len(station.albedo) == 1 else np.array(station.albedo)[light.month]
    unshaded = (beam, diffuse, albedo * light.ghi * (1 - cos_tilt) / 2)
    if station.horizon:
        beam_gain, sky_gain = _without_horizon(light, station, sun)
        unshaded = (beam * beam_gain, diffuse * sky_gain, unshaded[2])
    left = [
        part * share for part, share in zip(unshaded, shade.remaining(plane, station.horizon, normal, sun), strict=True)
    ]
    return OnPlane(left[0], left[1], left[2], np.asarray(sum(unshaded) - sum(left)).clip(0), beam)


def _without_horizon(light: Daylight, station: Station, sun: Direction) -> tuple[Array, Array]:
    """The sensors stand behind the horizon too. These factors undo that, so that it is not taken off twice."""
    level = Direction(0 * sun.zenith_deg, 0 * sun.zenith_deg)
    seen = shade.remaining(Plane(tilt=0), station.horizon, level, sun)
    day, energy = np.unique(light.day, return_inverse=True)[1], light.dni * light.cosine * light.seconds
    beam_gain = ratio(np.bincount(day, energy), np.bincount(day, energy * seen.beam))
    return np.nan_to_num(beam_gain, nan=1).clip(max=_MOST_GAIN)[day], 1 / seen.sky.clip(1 / _MOST_GAIN)


def comparison(
    estimated: pd.DataFrame, measured: pd.DataFrame, station: Station, site: Site
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each measured plane's accepted readings, beside what each sky makes of the horizontal ones."""
    for name, own in measured[measured["total_ok"].astype(bool)].groupby("plane"):
        rows = estimated[estimated["ghi_w_m2"] > LEAST_GLOBAL_W_M2 / 2].merge(
            own[["start_time", "step_s", "total_w_m2"]]
        )
        light = daylight.of_readings(rows, site)

        def mean(values: Array, light: Daylight = light, rows: pd.DataFrame = rows) -> Array:
            return np.asarray(np.bincount(light.row, values * light.seconds, len(rows)) / rows["step_s"].to_numpy())

        extra = mean(light.normal_w_m2 * light.cosine)
        columns: dict[str, Any] = {
            sky: mean(on_plane(light, station.planes[name], station, sky).total) for sky in SKIES
        }
        columns |= {
            "day": rows["date"].to_numpy().astype("datetime64[D]").astype(float),
            "measured": rows["total_w_m2"],
        }
        columns |= {
            "sky": rows["ghi_w_m2"] / extra.clip(1),
            "is_modelled": ~rows["origin"].isin(["measured", "closure"]),
        }
        yield name, pd.DataFrame(columns)[mean(light.cosine) > np.cos(np.radians(85))]


def score_skies(name: str, rows: pd.DataFrame) -> scoring.Scored:
    rows = rows[~rows["is_modelled"]] if rows["is_modelled"].mean() < 0.5 else rows
    if len(rows) < 3:
        return scoring.Scored([], [], [])
    cases = Cases.of(Task(f"plane:{name}", "W/m2", ""), rows)
    errors: dict[str, Array] = {sky: cases.columns[sky] - cases.columns["measured"] for sky in SKIES}
    scores, residuals = scoring.judged(cases, errors, dict.fromkeys(errors, scoring.Details(0, None)))
    return scoring.Scored(scores, [], residuals)
