"""The light in which `tilt` and the report try planes: a station's record, or twelve monthly means."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from heliograph.flows.results.climate import MONTHS, Location
from heliograph.flows.steps.stored_tables import StoredTables
from heliograph.transforms.arrays import Array
from heliograph.transforms.estimation import plane_light
from heliograph.transforms.planes import daylight
from heliograph.transforms.planes.design import MONTHLY, Lot, Sunlight


class Means(NamedTuple):
    """Twelve of each, in MJ/m² a day."""

    ghi: Array
    dhi: Array | None = None
    sunshine_h: Array | None = None
    """If global was worked out from it."""


def tables_of(location: Location) -> StoredTables:
    return StoredTables(location.stored, location.station, location.settings)


def of_means(location: Location, means: Means) -> Sunlight:
    months = plane_light.given_months(MONTHS, *means, location.place)
    return _long_term(location, plane_light.of_months(months, location.place), months)


def by_textbook(location: Location, means: Means) -> Sunlight:
    """Return one mean day for each month. It has no interval."""
    light = daylight.textbook_days(MONTHS, means.ghi, means.dhi, location.station.latitude)
    no_months = plane_light.given_months(MONTHS, *means, location.place)[:0]
    return _long_term(location, Lot(MONTHLY, MONTHLY, light), no_months)


def _long_term(location: Location, lot: Lot, months: pd.DataFrame) -> Sunlight:
    return Sunlight(location.station, lambda: [lot], months, MONTHS[:0], np.full(12, np.inf))
