"""The sun at one place and moment, and on that day."""

from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import Any, NamedTuple

import numpy as np
from pvlib import atmosphere, solarposition

from heliograph.schemas.planes import Plane
from heliograph.schemas.project import Station
from heliograph.schemas.units import DAY_S, HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import SECOND_US, Array, ratio
from heliograph.transforms.planes import geometry, shade
from heliograph.transforms.sun import textbook

_TICK_S = 10
_SECONDS_PER_DEG = 240
# Up to here the textbooks take the air mass for 1 / cos of the zenith.
_FLAT_AIR_ZENITH_DEG = 70


class Irradiances(NamedTuple):
    """W/m². Any two give the third."""

    ghi: float | None
    dni: float | None
    dhi: float | None

    def closed(self, cos_zenith: float) -> tuple[float, float, float]:
        ghi, dni, dhi = (np.nan if value is None else value for value in self)
        return (
            dni * cos_zenith + dhi if self.ghi is None else ghi,
            (ghi - dhi) / cos_zenith if self.dni is None else dni,
            ghi - dni * cos_zenith if self.dhi is None else dhi,
        )


class Almanac:
    """`zone` is None for true solar time. A naive `moment` is on that clock; a date alone stands for its solar noon."""

    def __init__(self, station: Station, solar_constant: float, zone: tzinfo | None, is_textbook: bool) -> None:
        self._station, self._zone, self._is_textbook = station, zone, is_textbook
        self._site = sun.Site(station.latitude, station.longitude, solar_constant)

    def _ephemeris(self, solar: datetime) -> tuple[float, float, float]:
        """Return the declination (rad), the equation of time (s) and the extraterrestrial normal irradiance."""
        if self._is_textbook:
            day = solar.timetuple().tm_yday
            normal = float(textbook.normal_w_m2(day, self._site.solar_constant))
            equation_s = 60 * float(solarposition.equation_of_time_spencer71(day))
            return float(np.radians(textbook.declination_deg(day))), equation_s, normal
        utc_s = solar.replace(tzinfo=UTC).timestamp() - _SECONDS_PER_DEG * self._site.longitude
        declination, equation_s, distance = (float(one[0]) for one in sun.ephemeris([utc_s * SECOND_US]))
        return declination, equation_s, self._site.solar_constant / distance**2

    def solar_time(self, moment: datetime) -> datetime:
        if not moment.tzinfo and not self._zone:
            return moment
        utc = moment.replace(tzinfo=moment.tzinfo or self._zone).astimezone(UTC).replace(tzinfo=None)
        mean = utc + timedelta(seconds=_SECONDS_PER_DEG * self._site.longitude)
        return mean + timedelta(seconds=self._ephemeris(mean)[1])

    def noon_of(self, day: date) -> datetime:
        """Return the day's noon in solar time. By the date line, a zone's date may be a day from the sun's."""
        noon = datetime.combine(day, time(12))
        return noon + timedelta(round((self.solar_time(noon) - noon) / timedelta(1))) * (self._zone not in (None, UTC))

    def _clock(self, noon: datetime, hour_angle_rad: float) -> str:
        solar = noon + timedelta(days=hour_angle_rad / (2 * np.pi))
        if self._zone:
            utc = solar - timedelta(seconds=_SECONDS_PER_DEG * self._site.longitude + self._ephemeris(solar)[1])
            solar = utc.replace(tzinfo=UTC).astimezone(self._zone)
        return f"{solar + timedelta(seconds=0.5):%H:%M:%S}"

    def at(self, solar: datetime, plane: Plane | None) -> dict[str, Any]:
        """Return the figures that `heliograph sun` prints, for a moment in solar time."""
        noon = solar.replace(hour=12, minute=0, second=0, microsecond=0)
        declination, equation_s, normal = self._ephemeris(solar)
        hour_angle = np.array([(solar - noon) / timedelta(days=1) * 2 * np.pi])
        now = geometry.sun_direction(self._site.latitude, np.array([declination]), hour_angle)
        zenith = float(now.zenith_deg[0])
        is_plain = self._is_textbook and zenith < _FLAT_AIR_ZENITH_DEG
        air_mass = 1 / np.cos(np.radians(zenith)) if is_plain else atmosphere.get_relative_airmass(zenith)

        # The day, in ticks: only so can a horizon, a tracker and a drifting declination all be followed.
        angles = ((np.arange(DAY_S // _TICK_S) + 0.5) * _TICK_S / DAY_S - 0.5) * 2 * np.pi
        ends = [self._ephemeris(noon + timedelta(hours=hours))[0] for hours in (-11.99, 11.99)]
        declinations = np.interp(angles, [-np.pi, np.pi], ends)
        path = geometry.sun_direction(self._site.latitude, declinations, angles)
        is_up = path.zenith_deg < 90
        found = {
            "declination_deg": np.degrees(declination),
            "equation_of_time_min": equation_s / 60,
            "solar_time": f"{solar + timedelta(seconds=0.5):%H:%M:%S}",
            "hour_angle_deg": np.degrees(hour_angle[0]),
            "zenith_deg": zenith,
            "azimuth_deg": now.azimuth_deg[0],
            "air_mass": air_mass if zenith < 90 else None,
            "extra_normal_w_m2": normal,
            "extra_w_m2": normal * max(np.cos(np.radians(zenith)), 0),
            "solar_noon": self._clock(noon, 0),
            **self._spells(noon, angles, is_up, ""),
            "sunset_angle_deg": is_up.mean() * 180,
            "day_length_h": is_up.sum() * _TICK_S / HOUR_S,
            "extra_mj_m2": self._ephemeris(noon)[2] * np.cos(np.radians(path.zenith_deg[is_up])).sum() * _TICK_S / 1e6,
        }
        if plane:
            found |= self._plane_now(plane, now, declination)
            found |= self._plane_day(plane, path, declinations, noon, angles)
        return _rounded(found)

    def _plane_now(self, plane: Plane, now: geometry.Direction, declination_rad: float) -> dict[str, Any]:
        normal = geometry.orientation(plane, now, np.array([declination_rad]), self._site.latitude)
        cos_incidence = geometry.sun_on_plane(normal, now)[0][0]
        zenith, apart = np.radians(now.zenith_deg[0]), np.radians(now.azimuth_deg[0] - normal.azimuth_deg[0])
        # The sun's height as seen in the plane's own cross-section: above 90° it stands behind the plane's foot.
        profile = np.arctan2(np.cos(zenith), np.sin(zenith) * np.cos(apart))
        is_up = now.zenith_deg[0] < 90
        return {
            "plane_tilt_deg": normal.zenith_deg[0],
            "incidence_deg": np.degrees(np.arccos(np.clip(cos_incidence, -1, 1))),
            "profile_angle_deg": np.degrees(profile) if is_up else None,
            "rb": max(cos_incidence, 0) / np.cos(zenith) if is_up else None,
        }

    def _plane_day(
        self, plane: Plane, path: geometry.Direction, declinations: Array, noon: datetime, angles: Array
    ) -> dict[str, Any]:
        normals = geometry.orientation(plane, path, declinations, self._site.latitude)
        cos_incidence, is_up = geometry.sun_on_plane(normals, path)[0], path.zenith_deg < 90
        is_before = is_up & (cos_incidence > 0)
        lit_share = is_before * shade.remaining(plane, self._station.horizon, normals, path).beam
        return {
            **self._spells(noon, angles, is_before, "plane_"),
            "plane_sunlit_h": lit_share.sum() * _TICK_S / HOUR_S,
            "shade_h": (is_up - lit_share).sum() * _TICK_S / HOUR_S,
            "daily_rb": ratio(cos_incidence[is_before].sum(), np.cos(np.radians(path.zenith_deg[is_up])).sum()),
        }

    def _spells(self, noon: datetime, angles: Array, is_lit: np.ndarray, prefix: str) -> dict[str, str | None]:
        """Return the times of sunrise and sunset. A wall that faces the pole has two; polar day and night none."""
        changes = np.flatnonzero(is_lit[1:] != is_lit[:-1])
        times = [(is_lit[place + 1], self._clock(noon, angles[place : place + 2].mean())) for place in changes]
        return {
            prefix + name: " and ".join(clock for comes, clock in times if comes == wanted) or None
            for name, wanted in (("sunrise", True), ("sunset", False))
        }


def on_open_plane(found: dict[str, Any], given: Irradiances, albedo: float) -> dict[str, Any]:
    """Return R and its parts under an isotropic sky (Liu and Jordan), unshaded, for a result of `Almanac.at`."""
    cos_zenith, cos_tilt = (np.cos(np.radians(found[name])) for name in ("zenith_deg", "plane_tilt_deg"))
    ghi, dni, dhi = given.closed(cos_zenith)
    parts = {
        "plane_beam_w_m2": dni * max(np.cos(np.radians(found["incidence_deg"])), 0),
        "plane_sky_w_m2": dhi * (1 + cos_tilt) / 2,
        "plane_ground_w_m2": albedo * ghi * (1 - cos_tilt) / 2,
    }
    total = sum(parts.values())
    level = {"ghi_w_m2": ghi, "dni_w_m2": dni, "dhi_w_m2": dhi}
    return _rounded(level | parts | {"plane_total_w_m2": total, "r": ratio(total, ghi)})


def _rounded(found: dict[str, Any]) -> dict[str, Any]:
    numbers = {name: float(value) for name, value in found.items() if isinstance(value, float | np.ndarray)}
    return found | {name: None if np.isnan(value) else round(value, 4) for name, value in numbers.items()}
