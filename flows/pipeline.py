"""The Prefect flows. A task is one step for one station, and takes only names."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from prefect import flow, task
from prefect.cache_policies import NO_CACHE
from prefect.task_runners import ThreadPoolTaskRunner

from heliograph.flows.attention import events
from heliograph.flows.attention.review import watched
from heliograph.flows.project import Project
from heliograph.flows.steps import pool, runner
from heliograph.flows.steps.due import ingested, needs_calibration
from heliograph.flows.steps.network.due import Pass
from heliograph.flows.steps.outcome import STATIONS_AT_ONCE, Outcome, StationsFailed, Step, attempt
from heliograph.flows.steps.progress import counted
from heliograph.schemas.errors import HeliographError, UsageError

_STEPS = {"ingest": runner.ingest, "calibrate": runner.calibrate, "estimate": runner.estimate}


@task(name="station", task_run_name="{step} {station}", cache_policy=NO_CACHE, persist_result=False)
def _station(step: str, folder: str, station: str, is_on_dask: bool) -> Outcome:
    return _done(_STEPS[step], folder, station, is_on_dask)


@task(name="network", task_run_name="network: {which} {station}", cache_policy=NO_CACHE, persist_result=False)
def _network(which: Pass, neighbours: list[str], folder: str, station: str, is_on_dask: bool) -> Outcome:
    return _done(partial(runner.network, which=which, neighbours=neighbours), folder, station, is_on_dask)


def _done(step: Step, folder: str, station: str, is_on_dask: bool) -> Outcome:
    # A cluster has its own idea of how many processes to run.
    if is_on_dask:
        pool.keep_to_one_core()
        pool.keep_freed_memory()
    outcome = attempt(step, Path(folder), station)
    if outcome.failures:
        raise StationsFailed([outcome])
    return outcome


@contextmanager
def _task_runner(dask: str | None) -> Iterator[Any]:
    if not dask:
        with ThreadPoolTaskRunner[Any](STATIONS_AT_ONCE) as threads:
            yield threads
        return
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise UsageError('Dask needs an extra: install "heliograph[dask]"') from None
    own = {
        "n_workers": pool.CORES,
        "threads_per_worker": 1,
        "dashboard_address": None,
        "security": True,  # or any local account could run code in the workers, which hold the server's secret
        "silence_logs": logging.CRITICAL,
    }
    with ExitStack() as stack:
        try:
            runner = stack.enter_context(
                DaskTaskRunner(cluster_kwargs=own) if dask == "local" else DaskTaskRunner(address=dask)
            )
            runner.client.scheduler_info()
        except (OSError, ValueError) as error:
            raise HeliographError(f"the Dask scheduler at {dask} does not answer: {error}") from None
        yield runner


def _for_each_station(step: str, project: Project, stations: list[str], dask: str | None) -> list[Outcome]:
    dask = dask or project.file.settings.dask
    shared = {"folder": str(project.folder), "is_on_dask": bool(dask)}
    with watched(project, step, stations), _task_runner(dask) as tasks:

        def run_pass(which: Pass, due: dict[str, list[str]]) -> list[Outcome]:
            parameters = {station: shared | {"which": which, "neighbours": names} for station, names in due.items()}
            return _side_by_side(tasks, _network, parameters)

        outcomes = runner.over_the_network(project, stations, run_pass) if step == "estimate" else []
        outcomes += _side_by_side(tasks, _station, {station: shared | {"step": step} for station in stations})
    project.finder.forget_split_files()
    events.publish(step, project, outcomes)
    return outcomes


def _side_by_side(tasks: Any, work: Any, parameters: Mapping[str, Mapping[str, object]]) -> list[Outcome]:
    futures = {station: tasks.submit(work, {**own, "station": station}) for station, own in parameters.items()}
    outcomes = []
    # A flow ends Completed over failed tasks unless it collects their results.
    for station, future in counted(futures.items(), len(futures), of_stations=True):
        try:
            outcomes.append(future.result())
        except StationsFailed as failed:
            outcomes += failed.outcomes
        except HeliographError:
            raise
        except Exception as error:  # the cluster gave up on it
            outcomes.append(Outcome.stopped(station, f"its worker failed: {str(error)[:300]}"))
    return outcomes


def _checked(outcomes: list[Outcome]) -> list[Outcome]:
    if any(outcome.failures for outcome in outcomes):
        raise StationsFailed(outcomes)
    return outcomes


@flow(name="heliograph-ingest", persist_result=False)
def ingest(project: str | Path = ".", stations: list[str] | None = None, dask: str | None = None) -> list[Outcome]:
    """Read what is new into the tables. Fails if any file or station does, after storing the rest."""
    loaded = Project.load(project)
    return _checked(_for_each_station("ingest", loaded, loaded.chosen(stations), dask))


@flow(name="heliograph-calibrate", persist_result=False)
def calibrate(project: str | Path = ".", stations: list[str] | None = None, dask: str | None = None) -> list[Outcome]:
    """Fit the local constants and score the correlations, where the tables have changed."""
    loaded = Project.load(project)
    return _checked(_for_each_station("calibrate", loaded, loaded.chosen(stations), dask))


@flow(name="heliograph-estimate", persist_result=False)
def estimate(project: str | Path = ".", stations: list[str] | None = None, dask: str | None = None) -> list[Outcome]:
    """Calibrate where that is due, let neighbours check and teach one another, and fill the gaps."""
    loaded = Project.load(project)
    loaded.store.marker()
    chosen = loaded.chosen(stations, with_lenders=True)
    due = [station for station in chosen if needs_calibration(loaded, station)]
    outcomes = _for_each_station("calibrate", loaded, due, dask) if due else []
    return _checked(outcomes + _for_each_station("estimate", loaded, ingested(loaded, chosen), dask))


@flow(name="heliograph-run", persist_result=False)
def run(project: str | Path = ".", stations: list[str] | None = None, dask: str | None = None) -> list[Outcome]:
    """Ingest, calibrate, go over the network, and estimate."""
    outcomes: list[Outcome] = []
    loaded = Project.load(project)
    asked = loaded.chosen(stations, with_lenders=True)
    with watched(loaded, "estimate", asked):
        for subflow in (ingest, calibrate, estimate):
            chosen = ingested(loaded, asked) if outcomes else asked
            try:
                outcomes += subflow(project, chosen, dask) if chosen else []
            except StationsFailed as failed:
                outcomes += failed.outcomes
    return _checked(outcomes)
