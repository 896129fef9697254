"""From the horizontal to a plane."""

from collections.abc import Iterator
from typing import NamedTuple, get_args

import numpy as np
import pandas as pd
from pvlib import atmosphere, irradiance

from heliograph.schemas.planes import Plane, Sky
from heliograph.schemas.project import Station
from heliograph.transforms.arrays import Array, Mask, as_days, ratio
from heliograph.transforms.calibration import scoring
from heliograph.transforms.correlations.tasks import Cases, Task
from heliograph.transforms.planes import daylight, geometry, shade
from heliograph.transforms.planes.daylight import Daylight
from heliograph.transforms.planes.geometry import Direction
from heliograph.transforms.quality.comparisons import LEAST_GLOBAL_W_M2
from heliograph.transforms.sun import Site, horizon

SKIES: tuple[Sky, ...] = get_args(Sky)
DEFAULT_SKY: Sky = "perez"
# The other skies grow without bound at the horizon.
_LOW_SUN_ZENITH_DEG, _HIGHEST_ZENITH_DEG = 85.0, 87.0
# As a share of the extraterrestrial, for a sun just above a horizon.
_STRONGEST_BEAM = 0.7
_LEVEL = Direction(np.zeros(1), np.zeros(1))
COLUMNS_OF_PLANES = ("plane", "start_time", "step_s", "date", "total_w_m2", "total_ok")
# A modelled diffuse serves only where it is this common.
_MOST_MODELLED_SHARE = 0.5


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
    """Return the irradiance on a plane in each interval, by that sky model, after its shade.

    The light is as measured behind the station's horizon. So a level plane gets its global, under every sky.
    """
    sun = Direction(light.zenith_deg, light.azimuth_deg)
    normal = geometry.orientation(plane, sun, light.declination_rad, station.latitude)
    cos_tilt, is_uneven = np.cos(np.radians(normal.zenith_deg)), light.zenith_deg < _HIGHEST_ZENITH_DEG
    if station.horizon:
        is_above = horizon.is_above(station.horizon, *sun)
        light, is_uneven = _with_beam_above(light, is_above), is_uneven & is_above
    beam, diffuse = light.dni * geometry.sun_on_plane(normal, sun)[0].clip(0), light.dhi * (1 + cos_tilt) / 2
    if sky != "isotropic":
        uneven = _sky_diffuse(light, normal, sky)
        # As published, Klucher's sky gives a level plane more than the diffuse, and Perez's less under a low sun.
        is_off = light.zenith_deg > (0 if sky == "klucher" else _LOW_SUN_ZENITH_DEG)
        uneven[is_off] *= ratio(light.dhi[is_off], _sky_diffuse(light.take(is_off), _LEVEL, sky))
        diffuse = np.where(is_uneven & np.isfinite(uneven), uneven, diffuse).clip(0)
    if station.horizon:
        diffuse = diffuse / shade.sky_above(station.horizon, _LEVEL).clip(1e-3)
    albedo = station.albedo[0] if len(station.albedo) == 1 else np.array(station.albedo)[light.month]
    unshaded = (beam, diffuse, albedo * light.ghi * (1 - cos_tilt) / 2)
    left = [
        part * share for part, share in zip(unshaded, shade.remaining(plane, station.horizon, normal, sun), strict=True)
    ]
    return OnPlane(left[0], left[1], left[2], np.asarray(sum(unshaded) - sum(left)).clip(0), beam)


def _sky_diffuse(light: Daylight, normal: Direction, sky: Sky) -> Array:
    sun, air_mass = (light.zenith_deg, light.azimuth_deg), atmosphere.get_relative_airmass(light.zenith_deg)
    parts = (light.dni, np.maximum(light.ghi, light.dhi), light.dhi)
    with np.errstate(all="ignore"):
        return np.asarray(irradiance.get_sky_diffuse(*normal, *sun, *parts, light.normal_w_m2, air_mass, sky))


def _with_beam_above(light: Daylight, is_above: Mask) -> Daylight:
    """Return the light with each reading's beam in its part above the horizon. What has no room there is diffuse."""
    beam = light.dni * light.cosine * light.seconds
    gain = np.nan_to_num(ratio(np.bincount(light.row, beam), np.bincount(light.row, beam * is_above)))
    dni = np.minimum(light.dni * is_above * gain[light.row], np.maximum(_STRONGEST_BEAM * light.normal_w_m2, light.dni))
    lost = np.bincount(light.row, beam - dni * light.cosine * light.seconds).clip(0)
    dhi = light.dhi + ratio(lost, np.bincount(light.row, light.seconds))[light.row]
    return light._replace(ghi=dni * light.cosine + dhi, dni=dni, dhi=dhi)


def comparison(
    estimated: pd.DataFrame, measured: pd.DataFrame, station: Station, site: Site
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield each measured plane's name and accepted readings, beside what each sky makes of the horizontal ones."""
    for name, own in measured[measured["total_ok"].astype(bool)].groupby("plane"):
        rows = estimated[estimated["ghi_w_m2"] > LEAST_GLOBAL_W_M2 / 2].merge(
            own[["start_time", "step_s", "total_w_m2"]]
        )
        light = daylight.from_readings(rows, site)

        def mean(values: Array, light: Daylight = light, rows: pd.DataFrame = rows) -> Array:
            return np.asarray(np.bincount(light.row, values * light.seconds, len(rows)) / rows["step_s"].to_numpy())

        extra = mean(light.normal_w_m2 * light.cosine)
        predicted = {sky: mean(on_plane(light, station.planes[name], station, sky).total) for sky in SKIES}
        columns = predicted | {
            "day": as_days(rows["date"]),
            "measured": rows["total_w_m2"],
            "sky": rows["ghi_w_m2"] / extra.clip(1),
            "is_modelled": ~rows["origin"].isin(["measured", "closure"]),
        }
        yield name, pd.DataFrame(columns)[mean(light.cosine) > np.cos(np.radians(_LOW_SUN_ZENITH_DEG))]


def score_plane(name: str, rows: pd.DataFrame) -> scoring.Scored:
    """Return the sky models' scores on a plane's rows from `comparison`."""
    rows = rows[~rows["is_modelled"]] if rows["is_modelled"].mean() < _MOST_MODELLED_SHARE else rows
    if len(rows) < scoring.LEAST_VALUES:
        return scoring.Scored([], [], [])
    cases = Cases(Task(f"plane:{name}", "W/m2", ""), {column: rows[column].to_numpy(float) for column in rows})
    errors: dict[str, Array] = {sky: cases.columns[sky] - cases.columns["measured"] for sky in SKIES}
    return scoring.ranked(cases, errors, dict.fromkeys(errors, scoring.Details(0, None)))._replace(held_out=None)
