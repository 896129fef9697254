"""The light that planes are put into: short sunlit intervals, each with its sun and its three components."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliograph.schemas.units import DAY_S, HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import DAY_US, SECOND_US, Array, Ints, Mask, as_days, months_of, ratio
from heliograph.transforms.correlations.diffuse import page
from heliograph.transforms.planes import geometry
from heliograph.transforms.sun import textbook

COLUMNS_OF_READINGS = ("start_time", "step_s", "date", "ghi_w_m2", "dni_w_m2", "dhi_w_m2")
_LONGEST_STEP_S = 900
_STEPS_A_DAY = 48
# Sound sensors close within this share.
_CLOSURE = 0.08


class Daylight(NamedTuple):
    row: Ints
    """The reading, or the day, that each interval is part of."""
    day: Ints
    start_us: Ints
    seconds: Array
    """With the sun up; the irradiances are means over that time."""
    zenith_deg: Array
    azimuth_deg: Array
    declination_rad: Array
    normal_w_m2: Array
    ghi: Array
    dni: Array
    dhi: Array

    def take(self, rows: Mask) -> "Daylight":
        return Daylight._make(values[rows] for values in self)

    @property
    def cosine(self) -> Array:
        return np.asarray(np.cos(np.radians(self.zenith_deg)))

    @property
    def month(self) -> Ints:
        """From 0 for January."""
        return months_of(self.day) % 12


def joined(parts: Sequence[Daylight]) -> Daylight:
    firsts = np.cumsum([0, *(part.row.max(initial=-1) + 1 for part in parts[:-1])])
    apart = (part._replace(row=part.row + first) for part, first in zip(parts, firsts, strict=True))
    return Daylight._make(np.concatenate(values) for values in zip(*apart, strict=True))


def _sunlit(row: Ints, day: Ints, start_us: Ints, step_s: Ints, site: sun.Site) -> Daylight:
    sky = sun.over_intervals(start_us, step_s, site)
    lit = sky.extra_w_m2 > 0
    sky, dark = sky.take(lit), np.zeros(lit.sum())
    zenith = np.degrees(np.arccos(sun.mean_cosine(sky, step_s[lit]).clip(1e-4, 1)))
    position = (zenith, sky.azimuth_deg(site.latitude), sky.declination_rad, sky.normal_w_m2)
    return Daylight(row[lit], day[lit], start_us[lit], sky.daylight_s, *position, dark, dark, dark)


def from_readings(table: pd.DataFrame, site: sun.Site) -> Daylight:
    """Return the light of rows like those of `estimated_readings`. A long one is cut up, so that the sun moves."""
    start_us = table["start_time"].dt.as_unit("us").astype("int64").to_numpy()
    step_s = table["step_s"].to_numpy(np.int64)
    pieces = -(-step_s // _LONGEST_STEP_S)
    row = np.repeat(np.arange(len(table)), pieces)
    piece, piece_s = np.arange(len(row)) - (np.cumsum(pieces) - pieces)[row], (step_s // pieces)[row]
    light = _sunlit(row, as_days(table["date"])[row], start_us[row] + piece * piece_s * SECOND_US, piece_s, site)

    def spread(channel: str, shape: Array) -> Array:
        energy = table[f"{channel}_w_m2"].to_numpy(float) * step_s
        return np.asarray(ratio(energy, np.bincount(light.row, shape * light.seconds, len(table)))[light.row] * shape)

    # A sliver of sun must not carry a whole interval's beam.
    dni, dhi = np.minimum(spread("dni", np.ones(len(light.row))), light.normal_w_m2), spread("dhi", light.cosine + 0.05)
    ghi = spread("ghi", dni * light.cosine + dhi + 1e-9)
    ghi = np.where(np.isnan(ghi), dni * light.cosine + dhi, ghi)
    # The parts give way to global, so that a level plane gets just that: both a little, and diffuse for the rest.
    gain = np.nan_to_num(ratio(ghi, dni * light.cosine + dhi), nan=1).clip(1 - _CLOSURE, 1 + _CLOSURE)
    dni = np.minimum(dni * gain, np.minimum(ghi / light.cosine, light.normal_w_m2))
    return light._replace(ghi=ghi, dni=dni, dhi=(ghi - dni * light.cosine).clip(0))


def twilight(days: Ints, ghi_mj_m2: Array, site: sun.Site) -> Daylight:
    """Return the light of days of polar night: all from the sky, in the hour of noon."""
    start_us, zeros = days * DAY_US + DAY_US // 2 - sun.longitude_offset_us(site.longitude), np.zeros(len(days))
    ghi = ghi_mj_m2 * 1e6 / HOUR_S
    position = (zeros + 90, zeros, zeros, zeros + site.solar_constant)
    return Daylight(np.arange(len(days)), days, start_us, zeros + HOUR_S, *position, ghi, zeros, ghi)


def condensed(light: Daylight) -> Daylight:
    """Return the light with the intervals of one calendar month, sun and sky merged: few enough to search planes in."""
    beam, diffuse = light.dni / light.normal_w_m2, ratio(light.dhi, light.normal_w_m2 * (light.cosine + 0.05))
    classes = (light.month, light.zenith_deg // 3, light.azimuth_deg // 6, beam // 0.15, diffuse.clip(0, 0.9) // 0.1)
    key = np.ravel_multi_index(np.array(classes, np.int64), (12, 31, 61, 8, 10), mode="clip")
    _, first, group = np.unique(key, return_index=True, return_inverse=True)
    seconds = np.bincount(group, light.seconds).astype(float)
    means = (np.bincount(group, values * light.seconds) / seconds for values in light[4:])
    return Daylight(np.arange(len(first)), light.day[first], light.start_us[first], seconds, *means)


def textbook_days(months: Ints, ghi_mj_m2: Array, dhi_mj_m2: Array | None, latitude: float) -> Daylight:
    """Return one day for each month, by Liu and Jordan's monthly method as the textbooks give it.

    That is the 15th under the textbook sun, diffuse by Page's line unless it is known, and both parts following r_d.
    """
    days = as_days(months.astype("datetime64[M]")) + 14
    day_of_year = days - as_days(days.astype("datetime64[D]").astype("datetime64[Y]")) + 1
    row = np.repeat(np.arange(len(days)), _STEPS_A_DAY)
    declination = textbook.declination_deg(day_of_year)[row]
    normal = textbook.normal_w_m2(day_of_year, textbook.SOLAR_CONSTANT)[row]
    # In a month whose 15th has no sun, what light there is comes from the sky, in a moment at noon.
    sunset = np.radians(textbook.sunset_at_declination_deg(latitude, declination)).clip(1e-3)
    hour_angle = sunset * ((np.arange(len(row)) % _STEPS_A_DAY + 0.5) * 2 / _STEPS_A_DAY - 1)
    zenith, azimuth = geometry.sun_direction(latitude, np.radians(declination), hour_angle)
    seconds, cosine = sunset / np.pi * DAY_S / _STEPS_A_DAY, np.cos(np.radians(zenith := zenith.clip(max=89.99)))
    extra_mj_m2 = np.bincount(row, normal * cosine * seconds) / 1e6
    kt = ghi_mj_m2 / extra_mj_m2
    fraction = page(kt) if dhi_mj_m2 is None else np.nan_to_num(ratio(dhi_mj_m2, ghi_mj_m2)).clip(0, 1)
    ghi, dni = kt[row] * normal * cosine, (np.minimum(kt * (1 - fraction), 0.7) * (extra_mj_m2 > 0.01))[row] * normal
    position = (zenith, azimuth, np.radians(declination), normal)
    return Daylight(row, days[row], days[row] * DAY_US, seconds, *position, ghi, dni, ghi - dni * cosine)
