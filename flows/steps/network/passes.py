"""The network step for one station: load its neighbours' days, transform, commit."""

from collections.abc import Sequence
from functools import lru_cache

import pandas as pd

from heliograph.flows.project import Project
from heliograph.flows.steps import loading
from heliograph.flows.steps.network import due, sharing
from heliograph.flows.steps.outcome import Outcome
from heliograph.flows.store import parquet
from heliograph.flows.store.layout import Damaged, Manifest, Store
from heliograph.flows.store.transaction import Transaction, transaction
from heliograph.schemas import results
from heliograph.schemas.errors import HeliographError
from heliograph.schemas.network import NETWORK_SCORES, Position
from heliograph.transforms.calibration.warnings import with_warnings
from heliograph.transforms.diagnosis import recurrence
from heliograph.transforms.diagnosis.periods import date_text
from heliograph.transforms.network import learning, verdicts
from heliograph.transforms.network.days import StationDays
from heliograph.transforms.network.lessons import Lessons

# Neighbours are shared, so most files are wanted again soon. Forty years of days take under a megabyte.
_FILES_KEPT = 128


def check_station(project: Project, station: str, neighbours: Sequence[str]) -> Outcome:
    with transaction(project.store, station) as change:
        manifest, (manifests, others) = change.manifest, _neighbourhood(project.store, neighbours)
        recipe = due.recipe("check", manifest, manifests)
        own_findings = sharing.stored_spells(change, due.OWN_SPELLS)
        found = verdicts.verdicts(days_of(project.store, manifest), own_findings, others) if recipe else []
        if found or due.work_file(manifest, due.VERDICTS):
            sharing.put_spells(change, due.VERDICTS, recurrence.tabulated(found).spells)
            amended = verdicts.amended(own_findings, found)
            sharing.put_findings(change, amended)
            constants = loading.whole(change, results.ANGSTROM)
            parquet.put_table(change, results.ANGSTROM, with_warnings(constants, amended.spells))
        faults = [one for one in found if one.kind == "calibration"]
        state = manifest.network
        news = [one for one in faults if one.first not in {first for first, _ in state.faulty_periods}]
        state.faulty_periods = [(one.first, one.last) for one in faults]
        state.checked, state.checked_until = recipe, state.record[1] if state.record else 0
        change.commit()
    told = [f"{date_text(one.first)} to {date_text(one.last)}: {one.message}" for one in news]
    return Outcome(station=station, done="disagrees with its neighbours" * bool(told), findings=told)


def learn_station(project: Project, station: str, neighbours: Sequence[str]) -> Outcome:
    with transaction(project.store, station) as change:
        manifest, (manifests, others) = change.manifest, _neighbourhood(project.store, neighbours)
        recipe = due.recipe("learn", manifest, manifests)
        sound = [days.sound(one.network.faulty_periods) for days, one in zip(others, manifests, strict=True)]
        lessons, scores = learning.learn(days_of(project.store, manifest), manifest.network.faulty_periods, sound)
        parquet.put_table(change, NETWORK_SCORES, scores)
        change.remove(f"work/{due.WORK}", due.LESSONS)
        if lessons != Lessons():
            change.put(f"work/{due.WORK}", due.LESSONS, lessons.model_dump_json().encode(), "json")
        manifest.network.learned = recipe
        manifest.network.learned_from = {one.station: one.rebuilt_ms for one in manifests}
        change.commit()
    return Outcome(station=station)


def lessons_of(stored: Transaction) -> Lessons:
    file = due.work_file(stored.manifest, due.LESSONS)
    return Lessons.model_validate_json(stored.read(file)) if file else Lessons()


def _neighbourhood(store: Store, names: Sequence[str]) -> tuple[list[Manifest], list[StationDays]]:
    """Reading another station needs no lock."""
    manifests, days = [], []
    for name in names:
        manifest = store.manifest(name)
        try:
            days.append(days_of(store, manifest))
        except Damaged:
            # An ingestion that commits meanwhile deletes the file.
            manifest = store.manifest(name)
            days.append(days_of(store, manifest))
        manifests.append(manifest)
    return manifests, days


def days_of(store: Store, manifest: Manifest) -> StationDays:
    if not manifest.network.position:
        raise HeliographError(f'"{manifest.station}" was rebuilt or renamed meanwhile; run again')
    return _stored_days(store, manifest.station, manifest.network.position, due.work_file(manifest, due.DAYS))


@lru_cache(maxsize=_FILES_KEPT)
def _stored_days(store: Store, station: str, position: Position, file: str | None) -> StationDays:
    """A file's name holds its checksum, so what is kept here is never stale."""
    shared = parquet.read(Transaction(store, station), file) if file else pd.DataFrame()
    return StationDays.of(station, position, shared)
