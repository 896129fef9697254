"""The Prefect flows. A task is one step for one station, and takes only names."""

from pathlib import Path

from prefect import flow, task
from prefect.cache_policies import NO_CACHE
from prefect.task_runners import ThreadPoolTaskRunner

from heliograph.flows import alerts, steps
from heliograph.flows.outcome import STATIONS_AT_ONCE, Outcome, StationsFailed, attempt
from heliograph.flows.project import Project

_STEPS = {"ingest": steps.ingest, "calibrate": steps.calibrate, "estimate": steps.estimate}


@task(name="station", task_run_name="{step} {station}", cache_policy=NO_CACHE, persist_result=False)
def _station(step: str, folder: str, station: str) -> Outcome:
    outcome = attempt(_STEPS[step], Path(folder), station)
    if outcome.failures:
        raise StationsFailed([outcome])
    return outcome


def _for_each_station(step: str, place: str | Path, stations: list[str] | None) -> list[Outcome]:
    project = Project.load(place)
    project.store.marker()
    futures = [_station.submit(step, str(project.folder), station) for station in project.chosen(stations)]
    outcomes = []
    # A flow ends Completed over failed tasks unless it collects their results.
    for future in futures:
        try:
            outcomes.append(future.result())
        except StationsFailed as failed:
            outcomes += failed.outcomes
    alerts.publish(step, project, outcomes)
    return outcomes


def _checked(outcomes: list[Outcome]) -> list[Outcome]:
    if any(outcome.failures for outcome in outcomes):
        raise StationsFailed(outcomes)
    return outcomes


@flow(name="heliograph-ingest", task_runner=ThreadPoolTaskRunner(STATIONS_AT_ONCE), persist_result=False)
def ingest(project: str | Path = ".", stations: list[str] | None = None) -> list[Outcome]:
    """Read what is new into the tables. Fails if any file or station does, after storing the rest."""
    return _checked(_for_each_station("ingest", project, stations))


@flow(name="heliograph-calibrate", task_runner=ThreadPoolTaskRunner(STATIONS_AT_ONCE), persist_result=False)
def calibrate(project: str | Path = ".", stations: list[str] | None = None) -> list[Outcome]:
    """Fit the local constants and score the correlations, where the tables have changed."""
    return _checked(_for_each_station("calibrate", project, stations))


@flow(name="heliograph-estimate", task_runner=ThreadPoolTaskRunner(STATIONS_AT_ONCE), persist_result=False)
def estimate(project: str | Path = ".", stations: list[str] | None = None) -> list[Outcome]:
    """Fill the gaps with each station's recommended models, calibrating first where that is due."""
    loaded = Project.load(project)
    chosen = loaded.chosen(stations, with_lenders=True)
    due = [station for station in chosen if steps.needs_calibration(loaded, station)]
    outcomes = _for_each_station("calibrate", project, due) if due else []
    stored = steps.stored(loaded, chosen)
    return _checked(outcomes + (_for_each_station("estimate", project, stored) if stored else []))


@flow(name="heliograph-run", persist_result=False)
def run(project: str | Path = ".", stations: list[str] | None = None) -> list[Outcome]:
    """Ingest, calibrate and estimate."""
    outcomes: list[Outcome] = []
    loaded = Project.load(project)
    asked = loaded.chosen(stations, with_lenders=True)
    for subflow in (ingest, calibrate, estimate):
        chosen = steps.stored(loaded, asked) if outcomes else asked
        try:
            outcomes += subflow(project, chosen) if chosen else []
        except StationsFailed as failed:
            outcomes += failed.outcomes
    return _checked(outcomes)
