"""What ingestion leaves for the network, and the findings that both have a hand in."""

import pandas as pd

from heliograph.flows.steps.network.due import DAYS, OWN_SPELLS, VERDICTS, WORK
from heliograph.flows.store import parquet
from heliograph.flows.store.transaction import Transaction
from heliograph.schemas import tables
from heliograph.schemas.network import Position
from heliograph.schemas.project import Station
from heliograph.transforms.arrays import Ints
from heliograph.transforms.diagnosis.periods import Finding
from heliograph.transforms.diagnosis.recurrence import Tables
from heliograph.transforms.frames import Columns
from heliograph.transforms.network import verdicts
from heliograph.transforms.network.days import shared_days
from heliograph.transforms.sun import Site

# With fewer, a station would only take the place of a more useful neighbour.
_LEAST_MEASURED_DAYS = 20


def share(change: Transaction, station: Station, site: Site, daily: Columns, own: Tables) -> pd.DataFrame:
    """Stores the station's days and its own findings. Returns the findings as the last verdicts amend them."""
    days = shared_days(daily, own.spells, site, station.elevation)
    parquet.put_work(change, WORK, days, DAYS)
    put_spells(change, OWN_SPELLS, own.spells)
    state, measured = change.manifest.network, days["day"].to_numpy()[days["kt"].notna().to_numpy()]
    state.position = Position(station.latitude, station.longitude, station.elevation)
    state.record = _span(days["day"].to_numpy()) if len(days) else None
    state.measured = _span(measured) if len(measured) >= _LEAST_MEASURED_DAYS else None
    if found := stored_spells(change, VERDICTS):
        own = verdicts.amended(verdicts.as_findings(own.spells), found)
    put_findings(change, own)
    return own.findings


def _span(day: Ints) -> tuple[int, int]:
    return int(day[0]), int(day[-1])


def put_spells(change: Transaction, part: str, spells: pd.DataFrame) -> None:
    parquet.put_work(change, WORK, spells[[column.name for column in tables.FINDING_SPELLS.own_columns]], part)


def stored_spells(change: Transaction, part: str) -> list[Finding]:
    spells = parquet.read_work(change, WORK, part)
    return [] if spells is None else verdicts.as_findings(spells)


def put_findings(change: Transaction, found: Tables) -> None:
    parquet.put_table(change, tables.FINDINGS, found.findings)
    parquet.put_table(change, tables.FINDING_SPELLS, found.spells)
