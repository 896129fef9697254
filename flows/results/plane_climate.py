"""A place's mean year of daylight, in which planes are tried."""

import numpy as np

from heliograph.flows.results import climate
from heliograph.flows.results.climate import Location
from heliograph.flows.steps import loading, planes
from heliograph.schemas import results
from heliograph.schemas.planes import Plane, Sky
from heliograph.transforms import sun
from heliograph.transforms.arrays import Array, Ints, as_days, months_of
from heliograph.transforms.planes import daylight, tilted
from heliograph.transforms.planes.siting import Climate


def _by_month(days: Ints) -> Ints:
    return np.bincount(months_of(days) % 12, minlength=12)


def of_means(location: Location, ghi: Array, dhi: Array | None, sky: Sky) -> Climate:
    light = daylight.of_months(climate.MONTHS, ghi, dhi, location.station.latitude)
    return Climate(light, np.ones(12, np.int64), location.station, sky)


def sky_of(
    location: Location, plane: Plane | None = None, plane_name: str | None = None, is_stored: bool = True
) -> Sky:
    recommended = planes.recommended_skies(loading.whole(location.stored, results.SCORES)) if is_stored else {}
    return tilted.sky_for(plane or Plane(tilt=0), recommended, plane_name or "")


def of_station(location: Location, sky: Sky) -> Climate:
    parts = []
    for _, rows in loading.parts(location.stored, results.ESTIMATED_READINGS):
        light = tilted.whole_days(daylight.of_readings(rows, location.site), location.site, location.settings)
        # Every seventh minute tells as much, and the search runs many times.
        stride = max(420 // int(rows["step_s"].max()), 1)
        parts.append(light._replace(seconds=light.seconds * stride).take(np.arange(len(light.day)) % stride == 0))
    days = loading.whole(location.stored, results.ESTIMATED_DAILY)
    taken = np.concatenate([np.array([], np.int64), *(part.day for part in parts)])
    light = daylight.joined([*parts, planes.light_of_days(days, taken, location.site)])
    dates = as_days(days["date"])
    counts = _by_month(np.union1d(light.day, dates[sun.over_days(dates, location.site).extra_mj_m2 == 0]))
    return (
        Climate(light, counts, location.station, sky)
        if counts.any()
        else of_means(location, *location.stored_means(), sky)
    )
