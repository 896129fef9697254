"""A station's stored tables, with the inputs that correlations ask for."""

import math
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache

import numpy as np
import pandas as pd

from heliograph.flows.project import Project
from heliograph.flows.steps import pool
from heliograph.flows.store import parquet
from heliograph.flows.store.transaction import Transaction
from heliograph.schemas import tables
from heliograph.schemas.columns import Table
from heliograph.schemas.project import Settings, Station
from heliograph.schemas.units import HOUR_S
from heliograph.schemas.validation import arrow_schema
from heliograph.schemas.weather import WEATHER_DAILY
from heliograph.transforms.arrays import as_days
from heliograph.transforms.calibration import features, weather_features
from heliograph.transforms.calibration.cases import Record, with_findings
from heliograph.transforms.sun import Site, site_of
from heliograph.transforms.sun.clear_sky import Place

# About two years of minutes. Of a longer record every so-manieth day is scored, which bounds the memory.
_MOST_READINGS = 1_100_000
NO_END = 10**6
"""As a day since 1970."""
_MONTHS = pd.date_range("2001-01-01", periods=12, freq="MS", tz="UTC")


def place_of(station: Station, settings: Settings) -> Place:
    return Place(site_of(station, settings), station.elevation, _turbidity(station.latitude, station.longitude))


@lru_cache(maxsize=4096)
def _turbidity(latitude: float, longitude: float) -> tuple[float, ...]:
    from pvlib.clearsky import lookup_linke_turbidity

    return tuple(lookup_linke_turbidity(_MONTHS, latitude, longitude, interp_turbidity=False))


def parts(change: Transaction, table: Table) -> Iterator[tuple[str, pd.DataFrame]]:
    for part, file in change.manifest.parts(f"data/{table.name}").items():
        yield part, parquet.read(change, file, [column.name for column in table.own_columns])


@cache
def _no_rows(table: Table) -> pd.DataFrame:
    return arrow_schema(table).empty_table().to_pandas(date_as_object=False)


def whole(change: Transaction, table: Table, columns: Sequence[str] | None = None) -> pd.DataFrame:
    files = list(change.manifest.parts(f"data/{table.name}").values())
    if not files:
        return _no_rows(table).copy(deep=False)
    return parquet.read_all(change, files, columns or [column.name for column in table.own_columns])


def record(change: Transaction, project: Project, with_readings: bool = True) -> Record:
    place = place_of(project.file.stations[change.station], project.file.settings)
    spells = whole(change, tables.FINDING_SPELLS)
    days, months = (
        with_findings(features.of_totals(whole(change, table), place), spells)
        for table in (tables.DAILY, tables.MONTHLY)
    )
    weather, hourly = whole(change, WEATHER_DAILY), whole(change, tables.HOURLY)
    weather = weather_features.of_days(weather) if len(weather) else pd.DataFrame(index=np.array([], np.int64))
    return Record(
        days.join(weather, on="day") if len(weather) else days,
        months,
        features.of_intervals(hourly, place) if len(hourly) else _no_intervals(),
        readings(change, place) if with_readings else _no_intervals(),
        weather,
    )


def parts_before(change: Transaction, table: Table, end_day: int) -> dict[str, str]:
    """Of a table whose parts are months or years: the files of those that begin before that day."""
    files = change.manifest.parts(f"data/{table.name}")
    return {part: file for part, file in files.items() if as_days(np.datetime64(part)) < end_day}


def reaches_beyond(part: str, end_day: int) -> bool:
    return bool(as_days(np.datetime64(part) + 1) > end_day)


def stride_for(change: Transaction, files: dict[str, str], end_day: int, most_rows: int) -> int:
    """Every so-manieth day keeps to about `most_rows`. A part that still grows has no say in it."""
    counts = (parquet.row_count(change, file) for part, file in files.items() if not reaches_beyond(part, end_day))
    return max(math.ceil(sum(counts) / most_rows), 1)


def sampled_readings(change: Transaction, file: str, stride: int, end_day: int) -> pd.DataFrame:
    rows = parquet.read(change, file, features.COLUMNS_OF_READINGS)
    day = as_days(rows["date"])
    return rows[(day % stride == 0) & (day < end_day)]


def readings(change: Transaction, place: Place, end_day: int = NO_END) -> pd.DataFrame:
    """The features of those that are shorter than an hour."""
    files = parts_before(change, tables.READINGS, end_day)
    stride = stride_for(change, files, end_day, _MOST_READINGS)

    def of_file(file: str) -> pd.DataFrame:
        rows = sampled_readings(change, file, stride, end_day)
        return features.of_intervals(rows[rows["step_s"] < HOUR_S], place)

    return pd.concat(pool.in_threads(of_file, files.values()), ignore_index=True) if files else _no_intervals()


@cache
def _no_intervals() -> pd.DataFrame:
    """Even without rows the features take milliseconds, which a network of daily stations would feel."""
    return features.of_intervals(_no_rows(tables.READINGS), Place(Site(0, 0), 0, (3.0,) * 12))
