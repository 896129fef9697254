"""The `run` command, and its parts `ingest`, `calibrate` and `estimate`."""

import sys
from collections.abc import Sequence
from typing import Literal

from heliograph.flows.attention import journal, runs, troubles
from heliograph.flows.attention.review import Results, has_news, review, review_failure, watched
from heliograph.flows.commands.progress_bar import progress_bar
from heliograph.flows.project import Project
from heliograph.flows.results import run_summary
from heliograph.flows.results.output import TextFormat, print_rows
from heliograph.flows.results.terminal import command_line, say, say_errors
from heliograph.flows.steps import runner
from heliograph.flows.steps.declared import FLOWS
from heliograph.flows.steps.outcome import Outcome, StationsFailed
from heliograph.schemas.errors import UsageError

FlowName = Literal["ingest", "calibrate", "estimate", "run"]

_FLOWS: dict[FlowName, Sequence[str]] = {
    "ingest": ["ingest"],
    "calibrate": ["calibrate"],
    "estimate": FLOWS[1:],
    "run": FLOWS,
}
_NEXT: dict[FlowName, str] = {"ingest": "run", "calibrate": "compare", "estimate": "report", "run": "report"}


def run_flow(
    name: FlowName, project: Project, stations: Sequence[str] | None, direct: bool, dask: str | None, format: TextFormat
) -> None:
    """Run a flow, print the summary and the next command, and exit with 1 if anything failed."""
    chosen = project.chosen(stations, with_lenders=name in ("estimate", "run"))
    outcomes = outcomes_of(name, project, chosen, direct, dask)
    found, told = troubles.current(project, chosen, journal.load(project)), {}
    if format == "text":
        told = run_summary.print_stations(project, outcomes)
    else:
        print_rows(format, run_summary.COLUMNS, run_summary.rows(outcomes, found))
    if failures := str(StationsFailed(outcomes)):
        say_errors(failures)
    run_summary.print_troubles(found, outcomes, told)
    if format == "text" and not failures and any(outcome.done for outcome in outcomes):
        only = [word for station in stations or () for word in ("--station", station)]
        say(f"Next: {command_line(project.folder, _NEXT[name], *only)}", "heading", sys.stderr, is_folded=False)
    elif format == "text" and (failures or found):
        say(f"Next: {command_line(project.folder, 'status')}", "heading", sys.stderr, is_folded=False)
    if failures:
        sys.exit(1)


def outcomes_of(
    name: FlowName,
    project: Project,
    stations: list[str],
    direct: bool,
    dask: str | None = None,
    always_temporary: bool = False,
) -> list[Outcome]:
    if direct and dask:
        raise UsageError("--dask works through Prefect; leave out --direct")
    flows = _FLOWS[name]
    try:
        with progress_bar():
            project.store.marker()
            if not direct and (idle := _results_if_idle(flows, project, stations)):
                review(project, idle)
                return [outcome for own in idle.values() for outcome in own]
            with watched(project, flows[-1], stations):
                if direct:
                    return _directly(flows, project, stations)
                return _through_prefect(name, project, stations, dask, always_temporary)
    except Exception as error:
        review_failure(project, flows[0], error)
        raise


def _directly(flows: Sequence[str], project: Project, stations: list[str]) -> list[Outcome]:
    outcomes = []
    for flow, own in runner.run_directly(flows, project, stations):
        review(project, {flow: own})
        outcomes += own
    return outcomes


def _results_if_idle(flows: Sequence[str], project: Project, stations: list[str]) -> Results | None:
    """Return the results of an idle run, or else None.

    A run with nothing to do spares itself Prefect, unless a trouble has started or ended and needs its event.
    """
    if runs.killed(project) or not (idle := runner.outcomes_if_idle(flows, project, stations)):
        return None
    nothing_done = [Outcome(station=station) for station in stations]
    results = {flow: idle if flow == "ingest" else nothing_done for flow in flows}
    return None if has_news(project, results) else results


def _through_prefect(
    name: FlowName, project: Project, stations: list[str], dask: str | None, always_temporary: bool
) -> list[Outcome]:
    from heliograph.flows.scheduling.prefect_server import prefect_api

    with prefect_api(always_temporary, to_import=["heliograph.flows.pipeline", "heliograph.schemas.validation"]):
        from heliograph.flows import pipeline

        try:
            return list(getattr(pipeline, name)(str(project.folder), stations, dask))
        except StationsFailed as failed:
            return failed.outcomes
