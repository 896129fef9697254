"""The sun at one place and moment, and on that day."""

from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import Any

import numpy as np
from pvlib import atmosphere, solarposition

from heliograph.schemas.planes import Plane
from heliograph.schemas.project import Station
from heliograph.schemas.units import DAY_S, HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import SECOND_US, Array
from heliograph.transforms.planes import geometry, shade
from heliograph.transforms.sun import textbook

_TICK_S = 10


class Almanac:
    """`zone` is None for true solar time. A naive `moment` is on that clock; a date alone stands for its solar noon."""

    def __init__(self, station: Station, solar_constant: float, zone: tzinfo | None, is_textbook: bool) -> None:
        self._station, self._zone, self._is_textbook = station, zone, is_textbook
        self._site = sun.Site(station.latitude, station.longitude, solar_constant)

    def _ephemeris(self, solar: datetime) -> tuple[float, float, float]:
        """Declination in radians, the equation of time in seconds, and the extraterrestrial normal irradiance."""
        if self._is_textbook:
            day = solar.timetuple().tm_yday
            normal = textbook.normal_w_m2(day, self._site.solar_constant)
            return (
                float(np.radians(textbook.declination_deg(day))),
                60 * float(solarposition.equation_of_time_spencer71(day)),
                float(normal),
            )
        utc_s = solar.replace(tzinfo=UTC).timestamp() - 240 * self._site.longitude
        declination, equation_s, distance = (float(one[0]) for one in sun.ephemeris([utc_s * SECOND_US]))
        return declination, equation_s, self._site.solar_constant / distance**2

    def solar_time(self, moment: datetime) -> datetime:
        if not moment.tzinfo and not self._zone:
            return moment
        mean = moment.replace(tzinfo=moment.tzinfo or self._zone).astimezone(UTC).replace(tzinfo=None) + timedelta(
            seconds=240 * self._site.longitude
        )
        return mean + timedelta(seconds=self._ephemeris(mean)[1])

    def noon_of(self, day: date) -> datetime:
        """In solar time. By the date line, a zone's date may be a day from the sun's."""
        noon = datetime.combine(day, time(12))
        return noon + timedelta(round((self.solar_time(noon) - noon) / timedelta(1))) * (self._zone not in (None, UTC))

    def _clock(self, noon: datetime, hour_angle_rad: float) -> str:
        solar = noon + timedelta(days=hour_angle_rad / (2 * np.pi))
        if self._zone:
            solar = (
                (solar - timedelta(seconds=240 * self._site.longitude + self._ephemeris(solar)[1]))
                .replace(tzinfo=UTC)
                .astimezone(self._zone)
            )
        return f"{solar + timedelta(seconds=0.5):%H:%M:%S}"

    def at(self, solar: datetime, plane: Plane | None) -> dict[str, Any]:
        noon = solar.replace(hour=12, minute=0, second=0, microsecond=0)
        declination, equation_s, normal = self._ephemeris(solar)
        hour_angle = np.array([(solar - noon) / timedelta(days=1) * 2 * np.pi])
        now = geometry.sun_direction(self._site.latitude, np.array([declination]), hour_angle)
        zenith = float(now.zenith_deg[0])
        is_plain = self._is_textbook and zenith < 70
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
            "day_length_h": is_up.sum() * _TICK_S / HOUR_S,
            "extra_mj_m2": self._ephemeris(noon)[2] * np.cos(np.radians(path.zenith_deg[is_up])).sum() * _TICK_S / 1e6,
        }
        if plane:
            latitude = self._site.latitude
            cosine = geometry.sun_on_plane(geometry.orientation(plane, now, np.array([declination]), latitude), now)[0][
                0
            ]
            normals = geometry.orientation(plane, path, declinations, latitude)
            is_before = is_up & (geometry.sun_on_plane(normals, path)[0] > 0)
            lit_share = is_before * shade.remaining(plane, self._station.horizon, normals, path).beam
            found |= {"incidence_deg": np.degrees(np.arccos(np.clip(cosine, -1, 1)))} | self._spells(
                noon, angles, is_before, "plane_"
            )
            found |= {
                "plane_sunlit_h": lit_share.sum() * _TICK_S / HOUR_S,
                "shade_h": (is_up - lit_share).sum() * _TICK_S / HOUR_S,
            }
        return {
            name: round(float(value), 4) if isinstance(value, float | np.ndarray) else value
            for name, value in found.items()
        }

    def _spells(self, noon: datetime, angles: Array, is_lit: np.ndarray, prefix: str) -> dict[str, str | None]:
        """A wall that faces the pole has two sunrises. Polar day and night have none."""
        changes = np.flatnonzero(is_lit[1:] != is_lit[:-1])
        times = [(is_lit[place + 1], self._clock(noon, angles[place : place + 2].mean())) for place in changes]
        return {
            prefix + name: " and ".join(clock for comes, clock in times if comes == wanted) or None
            for name, wanted in (("sunrise", True), ("sunset", False))
        }
