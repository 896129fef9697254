"""A station's stored tables, with the inputs that correlations ask for."""

import math
from collections.abc import Iterator

import pandas as pd

from heliograph.flows.project import Project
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
from heliograph.transforms.sun import site_of
from heliograph.transforms.sun.clear_sky import Place

# About two years of minutes. Of a longer record every so-manieth day is scored, which bounds the memory.
_MOST_READINGS = 1_100_000


def place_of(station: Station, settings: Settings) -> Place:
    from pvlib.clearsky import lookup_linke_turbidity

    months = pd.date_range("2001-01-01", periods=12, freq="MS", tz="UTC")
    turbidity = lookup_linke_turbidity(months, station.latitude, station.longitude, interp_turbidity=False)
    return Place(site_of(station, settings), station.elevation, tuple(turbidity))


def parts(change: Transaction, table: Table) -> Iterator[tuple[str, pd.DataFrame]]:
    for part, file in change.manifest.parts(f"data/{table.name}").items():
        yield part, parquet.read(change, file, [column.name for column in table.own_columns])


def _no_rows(table: Table) -> pd.DataFrame:
    return arrow_schema(table).empty_table().to_pandas(date_as_object=False)


def whole(change: Transaction, table: Table) -> pd.DataFrame:
    return pd.concat([frame for _, frame in parts(change, table)] or [_no_rows(table)], ignore_index=True)


def finding_spells(change: Transaction) -> pd.DataFrame:
    spells = whole(change, tables.FINDING_SPELLS)
    # Tables that an earlier release built have one finding for each spell.
    return spells if len(spells) else whole(change, tables.FINDINGS)


def record(change: Transaction, project: Project, with_readings: bool = True) -> Record:
    place = place_of(project.file.stations[change.station], project.file.settings)
    spells = finding_spells(change)
    totals = [
        with_findings(features.of_totals(whole(change, table), place), spells)
        for table in (tables.DAILY, tables.MONTHLY)
    ]

    files = change.manifest.parts("data/readings").values()
    stride = math.ceil(sum(parquet.row_count(change, file) for file in files) / _MOST_READINGS) if with_readings else 0
    readings = [
        features.of_intervals(frame[(frame["step_s"] < HOUR_S) & (as_days(frame["date"]) % stride == 0)], place)
        for _, frame in (parts(change, tables.READINGS) if stride else ())
    ]
    weather = weather_features.of_days(whole(change, WEATHER_DAILY))
    return Record(
        totals[0].join(weather, on="day"),
        totals[1],
        features.of_intervals(whole(change, tables.HOURLY), place),
        pd.concat(readings or [features.of_intervals(_no_rows(tables.READINGS), place)], ignore_index=True),
        weather,
    )
