"""Reverse transposition: from the irradiance on tilted planes to global, diffuse and direct.

A plane's reading fits many skies, from a bright overcast to a weak sun in clear air. For each of some diffuse fractions
we find the global that gives the reading, and weigh these skies by how usual they are. The result is their mean, and
its error their spread. So there is an answer also where the sun is behind the plane, or where two skies fit.
"""

import numpy as np
import pandas as pd

from heliograph.schemas.project import Station
from heliograph.transforms import sun
from heliograph.transforms.arrays import Array, as_days, ratio
from heliograph.transforms.correlations.separation import engerer2_2019
from heliograph.transforms.planes import daylight
from heliograph.transforms.planes.transposition import DEFAULT_SKY, on_plane
from heliograph.transforms.sun import clear_sky
from heliograph.transforms.sun.clear_sky import Place

# From overcast to clear, in steps so small that each one's global is a good start for the next.
_FRACTIONS = np.array([1, 0.97, 0.92, 0.85, 0.76, 0.66, 0.56, 0.46, 0.37, 0.29, 0.22, 0.16, 0.12, 0.08])[:, None]
# The sky model's error, as a share: on a level plane, and what a wall adds. A tracker counts as tilted by the third.
_LEVEL_SD, _WALL_SD, _TRACKER_TILT_DEG = 0.02, 0.08, 45
_NOISE_W_M2 = 5
# How far the diffuse fraction lies from Engerer's: under any sky, and what broken cloud adds at a fraction of a half.
_FRACTION_SD, _BROKEN_SD = 0.04, 0.08
# Clear-sky indexes within the first of 1 are so many times as common as any lower one. Higher ones are rare.
_CLEAR_SD, _CLEAR_ODDS = 0.1, 3
# By the horizon the clear-sky model gives too little, since twilight is not in it.
_LEAST_CLEAR_KT = 0.45
# A measured beam or diffuse picks the sky to within this share of global, about the step of the fractions.
_COMPONENT_SD = 0.05


class _Intervals:
    """Readings' times, and what any light in them gives on the planes."""

    def __init__(self, table: pd.DataFrame, station: Station, place: Place) -> None:
        self.station, self.step_s = station, table["step_s"].to_numpy(np.int64)
        start_us = table["start_time"].dt.as_unit("us").astype("int64").to_numpy()
        self.sky = sun.over_intervals(start_us, self.step_s, place.site)
        self.cosine = sun.mean_cosine(self.sky, self.step_s)
        self.clear_kt = clear_sky.clear_kt(self.sky, self.step_s, as_days(table["date"]), place)
        self.clear_w_m2 = self.clear_kt.clip(_LEAST_CLEAR_KT) * self.sky.extra_w_m2 + _NOISE_W_M2
        self.most_beam_w_m2 = clear_sky.cloudless_beam_w_m2(self.sky, self.step_s, place)
        self._light = daylight.from_readings(table.assign(ghi_w_m2=np.nan, dni_w_m2=0.0, dhi_w_m2=1.0), place.site)

    def mean(self, values: Array) -> Array:
        return np.asarray(np.bincount(self._light.row, values * self._light.seconds, len(self.step_s)) / self.step_s)

    def on_planes(self, names: list[str], ghi: Array, fraction: Array) -> Array:
        """Return a row for each plane, in W/m²."""
        light = self._light
        dni = np.nan_to_num(ratio(ghi * (1 - fraction), self.mean(light.cosine)))[light.row]
        dhi = (ghi * fraction)[light.row] * light.dhi
        light = light._replace(ghi=dni * light.cosine + dhi, dni=dni, dhi=dhi)
        return np.array([self.mean(on_own_sky(light, name, self.station)) for name in names])


def on_own_sky(light: daylight.Daylight, name: str, station: Station) -> Array:
    """Return the irradiance on the station's plane of that name, by the sky model that the reverse way uses."""
    plane = station.planes[name]
    return on_plane(light, plane, station, plane.sky or DEFAULT_SKY).total


def horizontal(table: pd.DataFrame, planes: pd.DataFrame, station: Station, place: Place) -> pd.DataFrame:
    """Return sunlit readings with `ghi_w_m2`, `dni_w_m2` and `dhi_w_m2`, and global's standard error `ghi_sd_w_m2`.

    `planes` has a column of irradiance for each plane, and in each row some value. `table` has `start_time`,
    `step_s`, `date`, and `dni_w_m2` and `dhi_w_m2` where they are measured. Those values are kept.
    """
    times, names, read = _Intervals(table, station, place), list(planes), planes.to_numpy(float).T.clip(0)
    tilts = [_TRACKER_TILT_DEG if one.tracker else one.tilt for one in (station.planes[name] for name in names)]
    share_sd = _LEVEL_SD + _WALL_SD * (1 - np.cos(np.radians(np.array(tilts, float))))[:, None]
    precision, read = np.nan_to_num(1 / ((share_sd * read) ** 2 + _NOISE_W_M2**2)), np.nan_to_num(read)

    def refitted(ghi: Array, fraction: Array) -> tuple[Array, Array, Array]:
        """Return the global that fits the planes best, its variance and the χ². A plane's light is nearly linear."""
        gains = times.on_planes(names, ghi.clip(1), fraction) / ghi.clip(1)
        variance = 1 / (precision * gains**2).sum(axis=0).clip(1e-12)
        best = (precision * gains * read).sum(axis=0) * variance
        return best, variance, (precision * (gains * best - read) ** 2).sum(axis=0)

    fits = [refitted(read.max(axis=0), _FRACTIONS[0])]
    for fraction in _FRACTIONS:
        fits.append(refitted(np.minimum(fits[-1][0], 2 * times.clear_w_m2), fraction))
    skies, variances, misfits = np.array(fits[1:]).swapaxes(0, 1)
    dni, dhi = (table[name].to_numpy(float) for name in ("dni_w_m2", "dhi_w_m2"))
    seen_diffuse = np.where(np.isnan(dhi), skies - dni * times.cosine, dhi)
    off_components = np.nan_to_num((skies * _FRACTIONS - seen_diffuse) / (_COMPONENT_SD * skies + _NOISE_W_M2))
    weights = _usualness(skies, times) * _student(off_components) * _student(np.sqrt(misfits))
    weights /= weights.sum(axis=0)

    ghi = (weights * skies).sum(axis=0)
    spread = np.sqrt((weights * ((skies - ghi) ** 2 + variances)).sum(axis=0))
    fraction = np.nan_to_num(ratio((weights * skies * _FRACTIONS).sum(axis=0), ghi), nan=1).clip(0, 1)
    # The mean of skies that fit need not quite fit itself.
    ghi = refitted(ghi, fraction)[0]
    beam = np.where(np.isnan(dhi), ghi * (1 - fraction), (ghi - dhi).clip(0))
    dni = np.where(np.isnan(dni), np.minimum(beam / times.cosine.clip(1e-4), times.most_beam_w_m2), dni)
    dhi = np.where(np.isnan(dhi), (ghi - dni * times.cosine).clip(0), dhi)
    return table.assign(ghi_w_m2=dni * times.cosine + dhi, dni_w_m2=dni, dhi_w_m2=dhi, ghi_sd_w_m2=spread)


def _student(deviation: Array) -> Array:
    """Return Student's density for 4 degrees of freedom, unscaled: no sky is ruled out by one sign alone."""
    return np.asarray((1 + deviation**2 / 4) ** -2.5)


def _usualness(skies: Array, times: _Intervals) -> Array:
    """Return how probable each sky is, by its global, its beam and its diffuse fraction. A row has one fraction."""
    sky, kt = times.sky, (skies / times.sky.extra_w_m2).clip(0, 2)
    solar_hour = 12 + np.degrees(sky.hour_angle_rad) / 15
    usual = engerer2_2019(kt, solar_hour, sky.zenith_deg, times.clear_kt, times.step_s)
    sd = _FRACTION_SD + _BROKEN_SD * 4 * usual * (1 - usual)
    of_fraction = _student((_FRACTIONS - usual) / sd) / sd * np.abs(np.gradient(_FRACTIONS, axis=0))
    above_clear = (skies / times.clear_w_m2 - 1) / _CLEAR_SD
    of_global = _student(above_clear.clip(0)) + _CLEAR_ODDS * _student(above_clear)
    too_strong = (skies * (1 - _FRACTIONS) - times.most_beam_w_m2 * times.cosine).clip(0) / _NOISE_W_M2
    # A sky of which the planes see less stands for a wider range of global.
    return np.asarray(of_fraction * of_global * _student(too_strong) * (skies + _NOISE_W_M2))
