"""The `ingest`, `calibrate`, `run` and `example` commands."""

import os
import shlex
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import Literal

from heliograph.flows import steps
from heliograph.flows.outcome import Outcome, StationsFailed, Step
from heliograph.flows.output import printable
from heliograph.flows.project import Project
from heliograph.schemas.errors import UsageError
from heliograph.schemas.project_text import FILE_NAME

FlowName = Literal["ingest", "calibrate", "estimate", "run"]

_STEPS: dict[FlowName, list[Step]] = {
    "ingest": [steps.ingest],
    "calibrate": [steps.calibrate],
    "estimate": [steps.calibrate, steps.estimate],
    "run": [steps.ingest, *steps.AFTER_INGESTION],
}
_FINDINGS_SHOWN = 12
_EXAMPLE_TASKS = ["global_daily", "diffuse_subhourly", "diffuse_daily", "plane:south30"]
EXAMPLE_QUERY = "SELECT month, days, ghi_mj_m2, kt, diffuse_fraction FROM monthly ORDER BY month"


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
        outcomes = steps.run_directly(_STEPS[name], project, chosen)
    elif idle := steps.outcomes_if_idle(_STEPS[name], project, chosen):
        outcomes = idle
    else:
        from heliograph.flows.server import prefect_api

        with prefect_api(always_temporary):
            from heliograph.flows import pipeline

            try:
                outcomes = getattr(pipeline, name)(str(project.folder), chosen, dask)
            except StationsFailed as failed:
                outcomes = failed.outcomes
    print_summary(outcomes)


def print_summary(outcomes: Sequence[Outcome]) -> None:
    by_station: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        by_station.setdefault(outcome.station, []).append(outcome)
    for station, own in by_station.items():
        done = [one.done for one in own if one.done]
        failures = sum(len(one.failures) for one in own)
        failed = [f"{failures} failure{'s' * (failures > 1)}"] if failures else []
        print(f"{station}: {'; '.join([*done, *failed]) or 'nothing new'}")
        findings = [finding for one in own for finding in one.findings]
        for finding in findings[-_FINDINGS_SHOWN:]:
            print(f"  {printable(finding)}")
        if len(findings) > _FINDINGS_SHOWN:
            print(f"  and {len(findings) - _FINDINGS_SHOWN} more in the table `findings`")
    if any(outcome.failures for outcome in outcomes):
        raise StationsFailed(outcomes)


def example(folder: Path) -> None:
    from heliograph.flows import comparing

    files = {
        file.name: file.read_bytes()
        for file in resources.files("heliograph.data.example").iterdir()
        if file.is_file() and not file.name.endswith(".py")
    }
    for name, content in files.items():
        if (folder / name).exists() and (folder / name).read_bytes() != content:
            raise UsageError(f"{folder / name} exists and is not the example's; name another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for name in sorted(files, key=FILE_NAME.__eq__):
        if not (folder / name).exists():
            (folder / name).write_bytes(files[name])
    print(f"The example project is in {folder}: Graz 2017, a reading each minute.")
    print("Data: SOLID Solar Energy Systems GmbH, CC BY-SA 4.0.\n", flush=True)
    project = Project.load(folder)
    run_flow("run", project, None, direct=False, always_temporary=True)
    comparing.compare(project, project.chosen(None), _EXAMPLE_TASKS, most=4)
    from heliograph.flows.report.pages import write_report

    print(flush=True)
    print(f"The report, for a browser: {write_report(project, None, None)}")
    launcher = "uv run " if "UV_RUN_RECURSION_DEPTH" in os.environ else ""
    print(f'\nNow try:\n  {launcher}heliograph sql -p {shlex.quote(str(folder))} "{EXAMPLE_QUERY}"')
