"""The `run` command, and its parts `ingest`, `calibrate` and `estimate`."""

from collections.abc import Sequence
from typing import Literal

from heliograph.flows.project import Project
from heliograph.flows.results.run_summary import print_summary
from heliograph.flows.steps import runner
from heliograph.flows.steps.outcome import StationsFailed, Step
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
    project.store.marker()
    if direct and dask:
        raise UsageError("--dask works through Prefect; leave out --direct")
    if direct:
        outcomes = runner.run_directly(_STEPS[name], project, chosen)
    elif idle := runner.outcomes_if_idle(_STEPS[name], project, chosen):
        outcomes = idle
    else:
        from heliograph.flows.scheduling.prefect_server import prefect_api

        with prefect_api(always_temporary):
            from heliograph.flows import pipeline

            try:
                outcomes = getattr(pipeline, name)(str(project.folder), chosen, dask)
            except StationsFailed as failed:
                outcomes = failed.outcomes
    print_summary(outcomes)
