"""The steps of a run, and running them without Prefect. Each loads its libraries only if it has work."""

import logging
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from heliograph.flows.outcome import Outcome, Step, attempt
from heliograph.flows.project import Project
from heliograph.flows.survey import Survey, calibration_recipe
from heliograph.schemas.errors import HeliographError

log = logging.getLogger("heliograph")

# Arrow and numpy release the interpreter's lock for most of the work; beyond four threads little is gained.
WORKERS = min(os.cpu_count() or 1, 4)


def ingest(project: Project, station: str) -> Outcome:
    survey = Survey.of(project, station)
    if not survey.has_work():
        return Outcome(station=station, failures=survey.failures())
    log.info("%s: reading", station)
    from heliograph.flows.ingestion import ingest_station

    return ingest_station(survey)


def calibrate(project: Project, station: str) -> Outcome:
    if not needs_calibration(project, station):
        return Outcome(station=station)
    if not project.store.manifest(station).files:
        raise HeliographError("nothing is ingested yet; run `heliograph ingest` first")
    log.info("%s: fitting and scoring", station)
    from heliograph.flows.calibration import calibrate_station

    return calibrate_station(project, station)


def needs_calibration(project: Project, station: str) -> bool:
    manifest = project.store.manifest(station)
    return manifest.calibrated != calibration_recipe(manifest)


def has_work(steps: Sequence[Step], project: Project, station: str) -> bool:
    if calibrate in steps and needs_calibration(project, station):
        return True
    try:
        return ingest in steps and Survey.of(project, station).has_work()
    except HeliographError:
        return True  # the run reports it


def stored(project: Project, stations: Sequence[str]) -> list[str]:
    """Those whose ingestion, if it failed, at least left something to calibrate."""
    return [station for station in stations if project.store.manifest(station).files]


def run_directly(steps: Sequence[Step], project: Project, stations: Sequence[str]) -> list[Outcome]:
    outcomes: list[Outcome] = []
    pool = ThreadPoolExecutor(WORKERS)
    try:
        for step in steps:
            outcomes += pool.map(partial(attempt, step, project), stored(project, stations) if outcomes else stations)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    return outcomes
