"""The evidence that passes between a station and its neighbours: its days, its own spells, and those from outside."""

from collections.abc import Sequence

import pandas as pd

from heliograph.flows.store import parquet
from heliograph.flows.store.transaction import Transaction
from heliograph.flows.store.work import DAYS, Work
from heliograph.schemas.network import Position
from heliograph.schemas.project import Station
from heliograph.transforms.arrays import Ints
from heliograph.transforms.diagnosis.spells import Spell, spell_json, spells_from_json
from heliograph.transforms.sun import unwrapped_longitude

# With fewer, a station would only take the place of a more useful neighbour.
_LEAST_MEASURED_DAYS = 20


def put_spells(change: Transaction, work: Work, spells: Sequence[Spell]) -> None:
    work.put(change, "\n".join(map(spell_json, spells)).encode(), "jsonl")


def stored_spells(stored: Transaction, work: Work) -> list[Spell]:
    return spells_from_json(work.read(stored).decode().splitlines())


def share_days(change: Transaction, station: Station, days: pd.DataFrame) -> None:
    """Store the days that neighbours may read, and note in the manifest when and where they were measured."""
    parquet.put_work(change, DAYS.name, days, DAYS.part)
    state, day = change.manifest.network, days["day"].to_numpy()
    measured = day[days["kt"].notna().to_numpy()]
    longitude = unwrapped_longitude(station)
    state.position = Position(station.latitude, longitude, station.elevation, station.elevation_error_m)
    state.record = _span(day) if len(day) else None
    state.measured = _span(measured) if len(measured) >= _LEAST_MEASURED_DAYS else None


def _span(day: Ints) -> tuple[int, int]:
    return int(day[0]), int(day[-1])
