"""The light that planes are put into: short sunlit intervals, from readings or from daily totals."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from heliograph.schemas.units import DAY_S, HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import DAY_US, SECOND_US, Array, Ints, Mask, as_days, months_of, ratio
from heliograph.transforms.correlations import patterns
from heliograph.transforms.correlations.diffuse import page
from heliograph.transforms.planes import geometry
from heliograph.transforms.quality.limits import upper_limits_w_m2
from heliograph.transforms.sun import textbook

COLUMNS_OF_READINGS = ("start_time", "step_s", "date", "ghi_w_m2", "dni_w_m2", "dhi_w_m2")
_LONGEST_STEP_S = 900
_STEPS_A_DAY = 48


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


def joined(parts: list[Daylight]) -> Daylight:
    return Daylight._make(np.concatenate(values) for values in zip(*parts, strict=True))


def _sunlit(row: Ints, day: Ints, start_us: Ints, step_s: Ints, site: sun.Site) -> tuple[Daylight, sun.IntervalSun]:
    sky = sun.over_intervals(start_us, step_s, site)
    lit = sky.extra_w_m2 > 0
    sky, dark = sky.take(lit), np.zeros(lit.sum())
    zenith = np.degrees(np.arccos(sun.mean_cosine(sky, step_s[lit]).clip(1e-4, 1)))
    position = (zenith, sky.azimuth_deg(site.latitude), sky.declination_rad, sky.normal_w_m2)
    return Daylight(row[lit], day[lit], start_us[lit], sky.daylight_s, *position, dark, dark, dark), sky


def from_readings(table: pd.DataFrame, site: sun.Site) -> Daylight:
    """Return the light of rows like those of `estimated_readings`. A long one is cut up, so that the sun moves."""
    start_us = table["start_time"].dt.as_unit("us").astype("int64").to_numpy()
    step_s = table["step_s"].to_numpy(np.int64)
    pieces = -(-step_s // _LONGEST_STEP_S)
    row = np.repeat(np.arange(len(table)), pieces)
    piece, piece_s = np.arange(len(row)) - (np.cumsum(pieces) - pieces)[row], (step_s // pieces)[row]
    light, _ = _sunlit(row, as_days(table["date"])[row], start_us[row] + piece * piece_s * SECOND_US, piece_s, site)

    def spread(channel: str, shape: Array) -> Array:
        energy = table[f"{channel}_w_m2"].to_numpy(float) * step_s
        return np.asarray(ratio(energy, np.bincount(light.row, shape * light.seconds, len(table)))[light.row] * shape)

    # A sliver of sun must not carry a whole interval's beam.
    dni, dhi = np.minimum(spread("dni", np.ones(len(light.row))), light.normal_w_m2), spread("dhi", light.cosine + 0.05)
    ghi = spread("ghi", dni * light.cosine + dhi + 1e-9)
    return light._replace(ghi=np.where(np.isnan(ghi), dni * light.cosine + dhi, ghi), dni=dni, dhi=dhi)


def from_days(days: Ints, ghi_mj_m2: Array, dhi_mj_m2: Array, site: sun.Site) -> Daylight:
    """Return the light of daily totals, in half hours. Global follows the hourly share r_t, and diffuse r_d."""
    row, step_s = np.repeat(np.arange(len(days)), _STEPS_A_DAY), DAY_S // _STEPS_A_DAY
    step_us = step_s * SECOND_US
    midnight_us = days * DAY_US - round(sun.longitude_offset_us(site.longitude) / step_us) * step_us
    start_us = midnight_us[row] + np.arange(len(row)) % _STEPS_A_DAY * step_us
    light, sky = _sunlit(row, days[row], start_us, np.full(len(row), step_s), site)
    sunset_deg = (np.bincount(light.row, light.seconds, len(days)) / HOUR_S * 7.5)[light.row]
    ghi, dhi = spread_over_day(sky, light.row, sunset_deg, ghi_mj_m2 * 1e6, dhi_mj_m2 * 1e6)
    ghi, dhi = ghi / light.seconds, dhi / light.seconds
    dni = np.minimum((ghi - dhi) / light.cosine, upper_limits_w_m2(sky)["dni"][1])
    return light._replace(ghi=ghi, dni=dni, dhi=ghi - dni * light.cosine)


def from_months(months: Ints, ghi_mj_m2: Array, dhi_mj_m2: Array | None, latitude: float) -> Daylight:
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


def spread_over_day(sky: sun.IntervalSun, row: Ints, sunset_deg: Array, ghi: Array, dhi: Array) -> tuple[Array, Array]:
    """Return each interval's part of its day's global and diffuse. Noon takes any diffuse that exceeds the global."""
    day = row.astype(float)
    even_share = patterns.even_sky(sky.extra_w_m2, day)
    # Noon is clearer because the sun is higher then; by the pole it hardly is.
    lowest, highest = np.full(len(ghi), np.inf), np.zeros(len(ghi))
    np.minimum.at(lowest, row, sky.extra_w_m2)
    np.maximum.at(highest, row, sky.extra_w_m2)
    swing = np.where(sunset_deg > 179, 1 - np.nan_to_num(ratio(lowest, highest))[row], 1)
    noon_share = patterns.clearer_noon(sky.extra_w_m2, day, np.degrees(sky.hour_angle_rad), sunset_deg)
    own_ghi = ghi[row] * (swing * noon_share + (1 - swing) * even_share)
    return own_ghi, filled_up(dhi[row] * even_share, own_ghi, row)


def filled_up(amounts: Array, ceilings: Array, group: Ints) -> Array:
    """Return the amounts capped at their ceilings. The excess goes to the rest of the group, by their room."""
    kept = np.minimum(amounts, ceilings)
    excess, room = (np.bincount(group, values) for values in (amounts - kept, ceilings - kept))
    return np.asarray(kept + (ceilings - kept) * np.nan_to_num(ratio(excess, room)).clip(max=1)[group])
