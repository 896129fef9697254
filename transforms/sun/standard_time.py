"""A station's standard time, and its side of the date line."""

from datetime import datetime, timedelta

import tzfpy

from heliograph.schemas import clocks
from heliograph.schemas.project import Station
from heliograph.schemas.units import DAY_S, HOUR_S

_SECONDS_PER_DEGREE = 240
# No country's clock is further from its sun: western China's is three hours ahead.
_FURTHEST_FROM_SUN_S = 3.5 * HOUR_S
# The date line bends east as far as the Line Islands, and west round the Aleutians.
_FAR_FROM_DATE_LINE_DEG = (-145, 170)
# A station keeps one calendar, that of this year, although countries have changed sides.
_CALENDAR_YEAR = 2025


def standard_offset_s(zone_name: str, year: int) -> int:
    """Return the seconds east of UTC, without daylight saving."""
    zone = clocks.zone(zone_name)
    # The lesser of winter and summer serves both hemispheres, and Ireland, whose winter counts as the saving.
    offsets = (datetime(year, month, 15, tzinfo=zone).utcoffset() or timedelta() for month in (1, 7))
    return round(min(offsets).total_seconds())


def unwrapped_longitude(station: Station) -> float:
    """Return the longitude, continued past ±180° where the date line bends round the station: Samoa is at 188° E.

    Mean solar time at that longitude bears the country's date.
    """
    west, east = _FAR_FROM_DATE_LINE_DEG
    if west < station.longitude < east:
        return station.longitude
    return station.longitude + 360 * _days_ahead(_zone_offset_s(station, _CALENDAR_YEAR), station.longitude)


def station_offset_s(station: Station, year: int) -> int:
    """Return the station's standard time in that year, in seconds east of UTC, with the dates of its tables."""
    offset_s = _zone_offset_s(station, year)
    return offset_s - _days_ahead(offset_s, unwrapped_longitude(station)) * DAY_S


def _zone_offset_s(station: Station, year: int) -> int:
    """Return the zone of the station's latest source on local time; else the zone that the map shows there."""
    for source in sorted(station.sources, key=lambda source: source.bounds[1], reverse=True):
        # Loggers all over the world run on UTC, so that tells nothing of the place.
        if source.timezone and source.timezone != clocks.SOLAR and clocks.offset_seconds(source.timezone) != 0:
            offset_s = standard_offset_s(source.timezone, year)
            ahead_of_sun_s = offset_s - station.longitude * _SECONDS_PER_DEGREE
            if abs(ahead_of_sun_s - _days_ahead(offset_s, station.longitude) * DAY_S) <= _FURTHEST_FROM_SUN_S:
                return offset_s
    on_the_map = tzfpy.get_tz(station.longitude, station.latitude)
    return standard_offset_s(on_the_map, year) if on_the_map else round(station.longitude / 15) * HOUR_S


def _days_ahead(offset_s: int, longitude: float) -> int:
    """Return by how many whole days a clock is ahead of mean solar time."""
    return round((offset_s - longitude * _SECONDS_PER_DEGREE) / DAY_S)
