"""The steps that read the neighbours' days: `cross_check` and `learn`."""

from collections.abc import Sequence
from functools import lru_cache

import pandas as pd

from heliograph.flows.project import Project
from heliograph.flows.steps.evidence import put_spells, stored_spells
from heliograph.flows.steps.outcome import Outcome
from heliograph.flows.store import parquet
from heliograph.flows.store.layout import Damaged, Manifest, Store
from heliograph.flows.store.transaction import Transaction
from heliograph.flows.store.work import DAYS, LEARNED, OUTSIDE_SPELLS, OWN_SPELLS
from heliograph.schemas.errors import HeliographError
from heliograph.schemas.network import NETWORK_SCORES, Position
from heliograph.transforms.diagnosis.periods import date_text
from heliograph.transforms.network import learning
from heliograph.transforms.network.cross_check import cross_check
from heliograph.transforms.network.days import StationDays
from heliograph.transforms.network.learned import Learned

# Neighbours are shared, so most files are wanted again soon. Forty years of days take under a megabyte.
_FILES_KEPT = 128


def cross_check_station(change: Transaction, project: Project, neighbours: Sequence[str]) -> Outcome:
    found, state = [], change.manifest.network
    if neighbours:
        own = days_of(project.store, change.manifest)
        others = [_redated(days, own) for _, days in _neighbourhood(project.store, neighbours)]
        found = cross_check(own, stored_spells(change, OWN_SPELLS), others)
    put_spells(change, OUTSIDE_SPELLS, found)
    known = {first for first, _ in state.faulty_periods}
    faults = [one for one in found if one.kind == "calibration"]
    state.faulty_periods = [(one.first, one.last) for one in faults] + [one.reach for one in faults if one.reach]
    state.checked_until = state.record[1] if state.record else 0
    change.commit()
    news = [one for one in faults if one.first not in known]
    told = [f"{date_text(one.first)} to {date_text(one.last)}: {one.message}" for one in news]
    return Outcome(station=change.station, done="disagrees with its neighbours" * bool(told), findings=told)


def learn_station(change: Transaction, project: Project, neighbours: Sequence[str]) -> Outcome:
    others = [days.sound(one.network.faulty_periods) for one, days in _neighbourhood(project.store, neighbours)]
    own = days_of(project.store, change.manifest)
    learned, scores = learning.learn(
        own, change.manifest.network.faulty_periods, [_redated(one, own) for one in others]
    )
    parquet.put_table(change, NETWORK_SCORES, scores)
    LEARNED.put(change, learned.model_dump_json().encode() if learned != Learned() else b"", "json")
    change.commit()
    return Outcome(station=change.station)


def stored_learned(stored: Transaction) -> Learned:
    return Learned.model_validate_json(LEARNED.read(stored) or "{}")


def _neighbourhood(store: Store, names: Sequence[str]) -> list[tuple[Manifest, StationDays]]:
    def shared_by(name: str) -> tuple[Manifest, StationDays]:
        manifest = store.manifest(name)
        return manifest, days_of(store, manifest)

    found = []
    for name in names:
        try:
            found.append(shared_by(name))
        except Damaged:  # an ingestion that commits meanwhile deletes the file
            found.append(shared_by(name))
    return found


def _redated(neighbour: StationDays, own: StationDays) -> StationDays:
    """Return the neighbour under the station's own dates, from which its differ if the date line runs between them."""
    days_behind = round((own.position.longitude - neighbour.position.longitude) / 360)
    return neighbour._replace(day=neighbour.day + days_behind)


def days_of(store: Store, manifest: Manifest) -> StationDays:
    if not manifest.network.position:
        raise HeliographError(f'"{manifest.station}" was rebuilt or renamed meanwhile; run again')
    return _stored_days(store, manifest.station, manifest.network.position, DAYS.file(manifest))


@lru_cache(maxsize=_FILES_KEPT)
def _stored_days(store: Store, station: str, position: Position, file: str | None) -> StationDays:
    """A file's name holds its checksum, so what is kept here is never stale."""
    shared = parquet.read(Transaction(store, station), file) if file else pd.DataFrame()
    return StationDays.of(station, position, shared)
