"""A place's mean year of daylight, in which planes are tried."""

import numpy as np

from heliograph.flows.results import climate
from heliograph.flows.results.climate import Location
from heliograph.flows.steps import loading
from heliograph.flows.steps.stored_tables import StoredTables
from heliograph.schemas import results
from heliograph.schemas.planes import Plane, Sky
from heliograph.transforms.arrays import Array, Ints, months_of
from heliograph.transforms.estimation.origins import CLIMATOLOGY
from heliograph.transforms.planes import daylight, tilted
from heliograph.transforms.planes.siting import Climate
from heliograph.transforms.steps import planes

_ENOUGH_EVERY_S = 420


def _by_month(days: Ints) -> Ints:
    return np.bincount(months_of(days) % 12, minlength=12)


def climate_from_means(location: Location, ghi: Array, dhi: Array | None, sky: Sky) -> Climate:
    light = daylight.from_months(climate.MONTHS, ghi, dhi, location.station.latitude)
    return Climate(light, np.ones(12, np.int64), location.station, sky)


def sky_of(
    location: Location, plane: Plane | None = None, plane_name: str | None = None, is_stored: bool = True
) -> Sky:
    recommended = planes.recommended_skies(loading.whole(location.stored, results.SCORES)) if is_stored else {}
    return tilted.sky_for(plane or Plane(tilt=0), recommended, plane_name or "")


def station_climate(location: Location, sky: Sky) -> Climate:
    tables, parts = StoredTables(location.stored, location.station, location.settings), []
    for basis, _, light in planes.best_light(tables):
        if basis == CLIMATOLOGY:
            continue
        # Every seventh minute tells as much, and the search runs many times.
        stride = max(round(_ENOUGH_EVERY_S / light.seconds.max(initial=1)), 1)
        parts.append(light._replace(seconds=light.seconds * stride).take(np.arange(len(light.day)) % stride == 0))
    light = daylight.joined(parts)
    counts = _by_month(np.union1d(light.day, planes.dark_days(tables)))
    return (
        Climate(light, counts, location.station, sky)
        if counts.any()
        else climate_from_means(location, *location.stored_means(), sky)
    )
