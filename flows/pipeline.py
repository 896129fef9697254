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
from heliograph.flows.steps.declared import FLOWS, STEPS, Step, steps_of
from heliograph.flows.steps.outcome import STATIONS_AT_ONCE, Outcome, StationsFailed, attempt
from heliograph.flows.steps.progress import counted
from heliograph.flows.steps.survey import Survey, ingested
from heliograph.schemas.errors import HeliographError, UsageError


def _take_step(step: str, folder: str, station: str, others: list[str], is_on_dask: bool) -> Outcome:
    # A cluster has its own idea of how many processes to run.
    if is_on_dask:
        pool.keep_to_one_core()
        pool.keep_freed_memory()
    outcome = attempt(partial(runner.take_step, STEPS[step], others), Path(folder), station)
    if outcome.failures:
        raise StationsFailed([outcome])
    return outcome


_TASKS = {
    name: task(
        name=name,
        description=step.description,
        task_run_name="{step} {station}",
        cache_policy=NO_CACHE,
        persist_result=False,
    )(_take_step)
    for name, step in STEPS.items()
}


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


def _run_steps(name: str, project: Project, stations: list[str], dask: str | None) -> list[Outcome]:
    """Take the steps of the flow of that name, as a task for each station that has work, and tell what came of it."""
    dask = dask or project.file.settings.dask
    shared = {"folder": str(project.folder), "is_on_dask": bool(dask)}
    with watched(project, name, stations), _task_runner(dask) as tasks:

        def run_tasks(step: Step, due: runner.Due) -> list[Outcome]:
            parameters = {station: shared | {"step": step.name, "others": others} for station, others in due.items()}
            return _side_by_side(tasks, _TASKS[step.name], parameters)

        outcomes = runner.run_steps(name, project, stations, run_tasks)
    events.publish(name, project, outcomes)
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
    return _checked(_run_steps("ingest", loaded, loaded.chosen(stations), dask))


@flow(name="heliograph-calibrate", persist_result=False)
def calibrate(project: str | Path = ".", stations: list[str] | None = None, dask: str | None = None) -> list[Outcome]:
    """Check pyranometers against neighbours, fit the local constants and score the correlations, where that is due."""
    loaded = Project.load(project)
    return _checked(_run_steps("calibrate", loaded, loaded.chosen(stations), dask))


@flow(name="heliograph-estimate", persist_result=False)
def estimate(project: str | Path = ".", stations: list[str] | None = None, dask: str | None = None) -> list[Outcome]:
    """Calibrate where that is due, learn from the neighbours, and fill the gaps."""
    loaded = Project.load(project)
    loaded.store.marker()
    chosen = loaded.chosen(stations, with_lenders=True)
    survey = Survey(loaded)
    is_due = any(survey.due(step, chosen) for step in steps_of("calibrate"))
    outcomes = _run_steps("calibrate", loaded, chosen, dask) if is_due else []
    return _checked(outcomes + _run_steps("estimate", loaded, ingested(loaded, chosen), dask))


_SUBFLOWS = {"ingest": ingest, "calibrate": calibrate, "estimate": estimate}


@flow(name="heliograph-run", persist_result=False)
def run(project: str | Path = ".", stations: list[str] | None = None, dask: str | None = None) -> list[Outcome]:
    """Ingest, calibrate and estimate."""
    outcomes: list[Outcome] = []
    loaded = Project.load(project)
    asked = loaded.chosen(stations, with_lenders=True)
    with watched(loaded, "estimate", asked):
        for name in FLOWS:
            chosen = ingested(loaded, asked) if outcomes else asked
            try:
                outcomes += _SUBFLOWS[name](project, chosen, dask) if chosen else []
            except StationsFailed as failed:
                outcomes += failed.outcomes
    return _checked(outcomes)
