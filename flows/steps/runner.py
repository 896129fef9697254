"""The steps of a run, and running them without Prefect. Each loads its libraries only if it has work."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import partial

from heliograph.flows.project import Project
from heliograph.flows.sources.credentials import is_url
from heliograph.flows.steps import pool
from heliograph.flows.steps.due import Inventory, ingested, needs_calibration, needs_estimation
from heliograph.flows.steps.network.due import PASSES, Pass, Survey, needs_network
from heliograph.flows.steps.outcome import STATIONS_AT_ONCE, Outcome, Result, Step, attempt, log
from heliograph.flows.steps.progress import counted
from heliograph.schemas.errors import HeliographError

_DOING = {"check": "checking pyranometers", "learn": "learning from neighbours"}


def ingest(project: Project, station: str) -> Outcome:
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
    log.info("%s: reading", station)
    from heliograph.flows.steps.ingestion.station import ingest_station

    return ingest_station(inventory or Inventory.of(project, station))


def calibrate(project: Project, station: str) -> Outcome:
    if not needs_calibration(project, station):
        return Outcome(station=station)
    if not project.store.manifest(station).files:
        raise HeliographError("nothing is ingested yet; run `heliograph ingest` first")
    return pool.on_a_core(_calibrate, project, station)


def _calibrate(project: Project, station: str) -> Outcome:
    log.info("%s: fitting and scoring", station)
    from heliograph.flows.steps.results import calibrate_station

    return calibrate_station(project, station)


def network(project: Project, station: str, which: Pass, neighbours: list[str]) -> Outcome:
    return pool.on_a_core(partial(_network, which=which, neighbours=neighbours), project, station)


def _network(project: Project, station: str, which: Pass, neighbours: list[str]) -> Outcome:
    from heliograph.flows.steps.network import passes

    return {"check": passes.check_station, "learn": passes.learn_station}[which](project, station, neighbours)


def over_the_network(
    project: Project, stations: Sequence[str], run_pass: Callable[[Pass, dict[str, list[str]]], list[Outcome]]
) -> list[Outcome]:
    """The network step, which goes before estimation and is reported with it. `run_pass` gets only what is due."""
    outcomes, asked = [], set(stations)
    for which in PASSES:
        if due := Survey(project).due(which, stations):
            log.info("network: %s, at %s of the stations", _DOING[which], f"{len(due):,}")
            outcomes += run_pass(which, due)
    return [one for one in outcomes if one.failures or (one.done and one.station in asked)]


def estimate(project: Project, station: str) -> Outcome:
    if not needs_estimation(project, station):
        return Outcome(station=station)
    for name in filter(None, (station, project.file.stations[station].borrow_from)):
        if not project.store.manifest(name).calibrated:
            raise HeliographError(f'"{name}" is not calibrated yet; run `heliograph run`')
    return pool.on_a_core(_estimate, project, station)


def _estimate(project: Project, station: str) -> Outcome:
    log.info("%s: estimating", station)
    from heliograph.flows.steps.results import estimate_station

    return estimate_station(project, station)


AFTER_INGESTION: list[Step] = [calibrate, estimate]


def outcomes_if_idle(steps: Sequence[Step], project: Project, stations: Sequence[str]) -> list[Outcome] | None:
    """The outcomes of a run, if it has nothing to do; None as soon as one station has."""
    for step, is_needed in ((calibrate, needs_calibration), (estimate, needs_estimation)):
        if step in steps and any(is_needed(project, station) for station in stations):
            return None
    if estimate in steps and needs_network(project, stations):
        return None

    def if_idle(station: str) -> Outcome | None:
        if ingest not in steps:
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
    """Side by side. Where a station fails, the outcome that says why stands for its result."""
    threads = ThreadPoolExecutor(STATIONS_AT_ONCE)
    try:
        results = threads.map(lambda station: attempt(work, project, station), stations)
        return list(counted(results, len(stations), of_stations=True))
    finally:
        threads.shutdown(wait=False, cancel_futures=True)


def run_directly(
    steps: Sequence[Step], project: Project, stations: Sequence[str]
) -> Iterator[tuple[str, list[Outcome]]]:
    """Each step's name and outcomes, as it finishes."""

    def run_pass(which: Pass, due: dict[str, list[str]]) -> list[Outcome]:
        return for_each_station(lambda _, station: network(project, station, which, due[station]), project, list(due))

    for place, step in enumerate(steps):
        chosen = ingested(project, stations) if place else stations
        before = over_the_network(project, chosen, run_pass) if step is estimate else []
        outcomes = before + for_each_station(step, project, chosen)
        project.finder.forget_split_files()
        yield step.__name__, outcomes


def recalibrate(project: Project, stations: Sequence[str]) -> dict[str, list[Outcome]]:
    """Renew the results after a command has rebuilt the tables. Returns the outcomes by step."""
    return dict(run_directly(AFTER_INGESTION, project, stations))
