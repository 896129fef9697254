"""The `run` command, and its parts `ingest`, `calibrate` and `estimate`."""

from collections.abc import Sequence
from typing import Literal

from heliograph.flows.attention import journal, troubles
from heliograph.flows.attention.review import Results, has_news, review, review_failure
from heliograph.flows.project import Project
from heliograph.flows.results.run_summary import print_summary
from heliograph.flows.steps import runner
from heliograph.flows.steps.outcome import Outcome, StationsFailed, Step
from heliograph.schemas.errors import UsageError

FlowName = Literal["ingest", "calibrate", "estimate", "run"]

_STEPS: dict[FlowName, list[Step]] = {
    "ingest": [runner.ingest],
    "calibrate": [runner.calibrate],
    "estimate": [runner.calibrate, runner.estimate],
    "run": [runner.ingest, *runner.AFTER_INGESTION],
}


def run_flow(
    name: FlowName,
    project: Project,
    stations: Sequence[str] | None,
    direct: bool,
    dask: str | None = None,
    always_temporary: bool = False,
) -> None:
    """Prints the summary, and raises if anything failed."""
    chosen = project.chosen(stations, with_lenders=name in ("estimate", "run"))
    if direct and dask:
        raise UsageError("--dask works through Prefect; leave out --direct")
    steps = _STEPS[name]
    try:
        project.store.marker()
        if direct:
            outcomes = _directly(steps, project, chosen)
        elif idle := _results_if_idle(steps, project, chosen):
            outcomes = [outcome for own in idle.values() for outcome in own]
            review(project, idle)
        else:
            outcomes = _through_prefect(name, project, chosen, dask, always_temporary)
    except Exception as error:
        review_failure(project, steps[0].__name__, error)
        raise
    print_summary(outcomes, troubles.current(project, chosen, journal.load(project)))


def _directly(steps: list[Step], project: Project, stations: list[str]) -> list[Outcome]:
    outcomes = []
    for step, own in runner.run_directly(steps, project, stations):
        review(project, {step: own})
        outcomes += own
    return outcomes


def _results_if_idle(steps: list[Step], project: Project, stations: list[str]) -> Results | None:
    """A run with nothing to do spares itself Prefect, unless a trouble has started or ended and needs its event."""
    if not (idle := runner.outcomes_if_idle(steps, project, stations)):
        return None
    nothing_done = [Outcome(station=station) for station in stations]
    results = {step.__name__: idle if step is runner.ingest else nothing_done for step in steps}
    return None if has_news(project, results) else results


def _through_prefect(
    name: FlowName, project: Project, stations: list[str], dask: str | None, always_temporary: bool
) -> list[Outcome]:
    from heliograph.flows.scheduling.prefect_server import prefect_api

    with prefect_api(always_temporary):
        from heliograph.flows import pipeline

        try:
            return list(getattr(pipeline, name)(str(project.folder), stations, dask))
        except StationsFailed as failed:
            return failed.outcomes
