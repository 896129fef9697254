"""Whether a station's constants and estimates are up to date, and if not, why. It reads only manifests."""

from typing import Literal, NamedTuple

from heliograph.flows.project import Project
from heliograph.flows.steps.due import needs_calibration, needs_estimation
from heliograph.flows.steps.network.due import Survey


class ResultsState(NamedTuple):
    name: Literal["current", "missing", "out_of_date"]
    rebuilt: str | None = None
    """This station, its lender or a neighbour, if its tables were rebuilt since, as after an edit or a withdrawal."""
    behind_since_ms: int = 0
    """When its own record changed; 0 if it has not."""


def results_state(project: Project, station: str, survey: Survey) -> ResultsState:
    manifest = survey.manifest(station)
    if not manifest.estimated:
        return ResultsState("missing")
    if not (needs_calibration(project, station) or needs_estimation(project, station) or survey.is_due(station)):
        return ResultsState("current")
    builds = manifest.estimated_from | manifest.network.learned_from
    rebuilt = next((name for name, built_ms in builds.items() if survey.manifest(name).rebuilt_ms != built_ms), None)
    return ResultsState("out_of_date", rebuilt, manifest.behind_since_ms)
