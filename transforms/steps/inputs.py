"""A station's tables, with the inputs that correlations ask for."""

import math
from collections.abc import Mapping
from functools import cache, lru_cache

import numpy as np
import pandas as pd
from pvlib.clearsky import lookup_linke_turbidity

from heliograph.schemas.project import Settings, Station
from heliograph.schemas.tables import READINGS
from heliograph.schemas.units import HOUR_S
from heliograph.transforms.arrays import as_days
from heliograph.transforms.calibration import features, weather_features
from heliograph.transforms.calibration.cases import Record, with_findings
from heliograph.transforms.steps.correcting import Corrected
from heliograph.transforms.steps.tables import Part, no_rows
from heliograph.transforms.sun import Site, site_of
from heliograph.transforms.sun.clear_sky import Place

# About two years of minutes. Of a longer record every nth day is scored, which bounds the memory.
_MOST_READINGS = 1_100_000
NO_END = 10**6
"""A day, since 1970, that no record reaches."""
_MONTHS = pd.date_range("2001-01-01", periods=12, freq="MS", tz="UTC")


def place_of(station: Station, settings: Settings) -> Place:
    turbidity, horizon = _turbidity(station.latitude, station.longitude), tuple(map(tuple, station.horizon))
    return Place(site_of(station, settings), station.elevation, turbidity, horizon)


@lru_cache(maxsize=4096)
def _turbidity(latitude: float, longitude: float) -> tuple[float, ...]:
    return tuple(lookup_linke_turbidity(_MONTHS, latitude, longitude, interp_turbidity=False))


def record_of(measured: Corrected, with_readings: bool = False) -> Record:
    """Return the measured tables with their features. Those of the readings are most of the work."""
    tables = measured.tables
    place, weather = place_of(tables.station, tables.settings), tables["weather_daily"]
    hourly, *totals = measured.totals()
    days, months = (with_findings(features.with_daily_inputs(table, place), measured.spells) for table in totals)
    weather = weather_features.daily_features(weather) if len(weather) else pd.DataFrame(index=np.array([], np.int64))
    return Record(
        days.join(weather, on="day") if len(weather) else days,
        months,
        features.interval_inputs(hourly, place) if len(hourly) else _no_intervals(),
        reading_features(measured, place) if with_readings else _no_intervals(),
        weather,
        hourly,
    )


def reading_features(measured: Corrected, place: Place, end_day: int = NO_END) -> pd.DataFrame:
    """Return the features of the readings before that day that are shorter than an hour."""
    parts = parts_before(measured.readings(), end_day)
    stride = stride_days(parts, end_day, _MOST_READINGS)

    def part_features(part: Part) -> pd.DataFrame:
        rows = sampled_readings(part, stride, end_day)
        return features.interval_inputs(rows[rows["step_s"] < HOUR_S], place)

    by_part = measured.tables.map(part_features, [*parts.values()])
    return pd.concat(by_part, ignore_index=True) if parts else _no_intervals()


def parts_before(parts: Mapping[str, Part], end_day: int) -> dict[str, Part]:
    """Return the parts that begin before that day."""
    return {name: part for name, part in parts.items() if as_days(np.datetime64(name)) < end_day}


def reaches_beyond(part_name: str, end_day: int) -> bool:
    return bool(as_days(np.datetime64(part_name) + 1) > end_day)


def stride_days(parts: Mapping[str, Part], end_day: int, most_rows: int) -> int:
    """Return the n for which every nth day makes about `most_rows`. A part that still grows is not counted."""
    counts = (part.row_count() for name, part in parts.items() if not reaches_beyond(name, end_day))
    return max(math.ceil(sum(counts) / most_rows), 1)


def sampled_readings(part: Part, stride: int, end_day: int) -> pd.DataFrame:
    """Return the readings of one day in `stride`, before `end_day`."""
    rows = part.read(features.COLUMNS_OF_READINGS)
    day = as_days(rows["date"])
    return rows[(day % stride == 0) & (day < end_day)]


@cache
def _no_intervals() -> pd.DataFrame:
    """Return the features of no rows. Even they take milliseconds, which a network of daily stations would feel."""
    return features.interval_inputs(no_rows(READINGS), Place(Site(0, 0), 0, (3.0,) * 12))
