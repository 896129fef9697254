"""Taking the steps that are due, station by station. A step loads its libraries only if it has work."""

import pkgutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import partial

from heliograph.flows.project import Project
from heliograph.flows.sources.credentials import is_url
from heliograph.flows.steps import pool
from heliograph.flows.steps.declared import CALIBRATE, ESTIMATE, FLOWS, INGEST, Step, steps_of
from heliograph.flows.steps.inventory import Inventory
from heliograph.flows.steps.outcome import STATIONS_AT_ONCE, Outcome, Result, attempt, log
from heliograph.flows.steps.progress import counted
from heliograph.flows.steps.survey import Survey, ingested
from heliograph.flows.store.transaction import transaction
from heliograph.schemas.errors import HeliographError

Due = Mapping[str, Sequence[str]]
"""The stations at which a step has work, each with the others whose files it reads."""


def take_step(step: Step, others: Sequence[str], project: Project, station: str) -> Outcome:
    """Take one step at one station, on a free core. This is a Prefect task's work."""
    if step == INGEST:
        return _ingest_if_due(project, station)
    if step == CALIBRATE and not project.store.manifest(station).files:
        raise HeliographError("nothing is ingested yet; run `heliograph ingest` first")
    for name in (station, *others) if step == ESTIMATE else ():
        if not project.store.manifest(name).is_calibrated:
            raise HeliographError(f'"{name}" is not calibrated yet; run `heliograph run`')
    return pool.on_a_core(partial(_in_a_transaction, step, others), project, station)


def _function(step: Step) -> Callable[..., Outcome]:
    function: Callable[..., Outcome] = pkgutil.resolve_name(f"{__package__}.{step.function}")
    return function


def _in_a_transaction(step: Step, others: Sequence[str], project: Project, station: str) -> Outcome:
    if step.is_always_needed:
        log.info("%s: %s", station, step.doing)
    with transaction(project.store, station) as change:
        # Reading another station needs no lock. If it commits meanwhile, the step is simply due again.
        manifests = [change.manifest, *map(project.store.manifest, others)]
        change.manifest.made[step.name] = step.fingerprint(project, station, manifests)
        change.manifest.made_from[step.name] = {one.station: one.rebuilt_ms for one in manifests}
        return _function(step)(change, project, others)


def _ingest_if_due(project: Project, station: str) -> Outcome:
    inventory = Inventory.of(project, station)
    if not inventory.has_work():
        return _idle(inventory)
    # A station that may wait for a server keeps no core busy meanwhile.
    if any(is_url(pattern) for source in project.file.stations[station].sources for pattern in source.files):
        return _ingest(project, station, inventory)
    return pool.on_a_core(_ingest, project, station)


def _idle(inventory: Inventory) -> Outcome:
    return Outcome(station=inventory.station, failures=[one.message for one in inventory.ledger.failures])


def _ingest(project: Project, station: str, inventory: Inventory | None = None) -> Outcome:
    log.info("%s: %s", station, INGEST.doing)
    return _function(INGEST)(inventory or Inventory.of(project, station))


def run_steps(
    flow: str, project: Project, stations: Sequence[str], run_tasks: Callable[[Step, Due], list[Outcome]]
) -> list[Outcome]:
    """Take a flow's steps in order, where they are due. Return an outcome for each station, and any other news."""
    outcomes = []
    for step in steps_of(flow):
        # Only its files can tell whether a station has anything to ingest, and looking at them is the task's work.
        due: Due = dict.fromkeys(stations, ()) if step == INGEST else Survey(project).due(step, stations)
        if due and not step.is_always_needed:
            log.info("%s, at %s of the stations", step.doing, f"{len(due):,}")
        taken = {one.station: one for one in run_tasks(step, due)} if due else {}
        if step.is_always_needed:
            outcomes += [taken.get(station) or Outcome(station=station) for station in stations]
        else:
            outcomes += [one for one in taken.values() if one.failures or (one.done and one.station in stations)]
    project.finder.forget_split_files()
    return outcomes


def run_directly(
    flows: Sequence[str], project: Project, stations: Sequence[str]
) -> Iterator[tuple[str, list[Outcome]]]:
    """Run these flows without Prefect. Yield each one's name and outcomes, as it ends."""

    def run_tasks(step: Step, due: Due) -> list[Outcome]:
        return for_each_station(lambda _, name: take_step(step, due[name], project, name), project, list(due))

    for place, flow in enumerate(flows):
        # Later flows skip the stations at which the first has stored nothing.
        chosen = ingested(project, stations) if place else stations
        yield flow, run_steps(flow, project, chosen, run_tasks)


def recalibrate(project: Project, stations: Sequence[str]) -> dict[str, list[Outcome]]:
    """Renew the results after a command has rebuilt the tables. Return the outcomes by flow."""
    return dict(run_directly(FLOWS[1:], project, stations))


def outcomes_if_idle(flows: Sequence[str], project: Project, stations: Sequence[str]) -> list[Outcome] | None:
    """Return the outcomes of a run that has nothing to do; None as soon as one station has."""
    survey, steps = Survey(project), steps_of(*flows)
    if any(survey.due(step, stations) for step in steps if step != INGEST):
        return None

    def if_idle(station: str) -> Outcome | None:
        if INGEST not in steps:
            return Outcome(station=station)
        try:
            inventory = Inventory.of(project, station)
            return None if inventory.has_work() else _idle(inventory)
        except (HeliographError, OSError):
            return None  # the run reports it

    threads = ThreadPoolExecutor(STATIONS_AT_ONCE)
    try:
        futures = [threads.submit(if_idle, station) for station in stations]
        if all(future.result() for future in as_completed(futures)):
            return [outcome for future in futures if (outcome := future.result())]
        return None
    finally:
        threads.shutdown(wait=False, cancel_futures=True)


def for_each_station(
    work: Callable[[Project, str], Result], project: Project, stations: Sequence[str]
) -> list[Result | Outcome]:
    """Return the results of working side by side. Where a station fails, the outcome that says why stands in."""
    threads = ThreadPoolExecutor(STATIONS_AT_ONCE)
    try:
        results = threads.map(lambda station: attempt(work, project, station), stations)
        return list(counted(results, len(stations), of_stations=True))
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
