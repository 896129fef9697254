"""The steps of a run, and running them without Prefect. Each loads its libraries only if it has work."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import partial

from heliograph.flows import workers
from heliograph.flows.addresses import is_url
from heliograph.flows.outcome import STATIONS_AT_ONCE, Outcome, Step, attempt, log
from heliograph.flows.project import Project
from heliograph.flows.survey import Survey, calibration_recipe, estimation_recipe
from heliograph.schemas.errors import HeliographError


def ingest(project: Project, station: str) -> Outcome:
    survey = Survey.of(project, station)
    if not survey.has_work():
        return Outcome(station=station, failures=survey.failures())
    # A station that may wait for a server keeps no core busy meanwhile.
    if any(is_url(pattern) for source in project.file.stations[station].sources for pattern in source.files):
        return _ingest(project, station, survey)
    return workers.on_a_core(_ingest, project, station)


def _ingest(project: Project, station: str, survey: Survey | None = None) -> Outcome:
    log.info("%s: reading", station)
    from heliograph.flows.ingestion import ingest_station

    return ingest_station(survey or Survey.of(project, station))


def calibrate(project: Project, station: str) -> Outcome:
    if not needs_calibration(project, station):
        return Outcome(station=station)
    if not project.store.manifest(station).files:
        raise HeliographError("nothing is ingested yet; run `heliograph ingest` first")
    return workers.on_a_core(_calibrate, project, station)


def _calibrate(project: Project, station: str) -> Outcome:
    log.info("%s: fitting and scoring", station)
    from heliograph.flows.calibration import calibrate_station

    return calibrate_station(project, station)


def estimate(project: Project, station: str) -> Outcome:
    if not needs_estimation(project, station):
        return Outcome(station=station)
    for name in filter(None, (station, project.file.stations[station].borrow_from)):
        if not project.store.manifest(name).calibrated:
            raise HeliographError(f'"{name}" is not calibrated yet; run `heliograph run`')
    return workers.on_a_core(_estimate, project, station)


def _estimate(project: Project, station: str) -> Outcome:
    log.info("%s: estimating", station)
    from heliograph.flows.estimating import estimate_station

    return estimate_station(project, station)


AFTER_INGESTION: list[Step] = [calibrate, estimate]


def needs_calibration(project: Project, station: str) -> bool:
    manifest = project.store.manifest(station)
    return manifest.calibrated != calibration_recipe(project, manifest)


def needs_estimation(project: Project, station: str) -> bool:
    manifest = project.store.manifest(station)
    return manifest.estimated != estimation_recipe(project, manifest)


def outcomes_if_idle(steps: Sequence[Step], project: Project, stations: Sequence[str]) -> list[Outcome] | None:
    """The outcomes of a run, if it has nothing to do; None as soon as one station has."""
    for step, is_needed in ((calibrate, needs_calibration), (estimate, needs_estimation)):
        if step in steps and any(is_needed(project, station) for station in stations):
            return None

    def if_idle(station: str) -> Outcome | None:
        if ingest not in steps:
            return Outcome(station=station)
        try:
            survey = Survey.of(project, station)
            return None if survey.has_work() else Outcome(station=station, failures=survey.failures())
        except HeliographError:
            return None  # the run reports it

    pool = ThreadPoolExecutor(STATIONS_AT_ONCE)
    try:
        futures = [pool.submit(if_idle, station) for station in stations]
        if all(future.result() for future in as_completed(futures)):
            return [outcome for future in futures if (outcome := future.result())]
        return None
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def stored(project: Project, stations: Sequence[str]) -> list[str]:
    """Those whose ingestion, if it failed, at least left something to calibrate."""
    return [station for station in stations if project.store.manifest(station).files]


def run_directly(steps: Sequence[Step], project: Project, stations: Sequence[str]) -> list[Outcome]:
    outcomes: list[Outcome] = []
    pool = ThreadPoolExecutor(STATIONS_AT_ONCE)
    try:
        for step in steps:
            outcomes += pool.map(partial(attempt, step, project), stored(project, stations) if outcomes else stations)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    return outcomes
