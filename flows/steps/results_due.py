"""Whether a station's constants and estimates are up to date, and if not, why. It reads only manifests."""

from typing import Literal, NamedTuple

from heliograph.flows.project import Project
from heliograph.flows.steps.due import needs_calibration, needs_estimation
from heliograph.flows.steps.network.due import Survey


class ResultsState(NamedTuple):
    name: Literal["current", "missing", "out_of_date"]
    rebuilt: str | None = None
    """This station, its lender or a neighbour, if its tables were rebuilt since, as after an edit or a withdrawal."""
    is_own_record_newer: bool = False


def results_state(project: Project, station: str, survey: Survey) -> ResultsState:
    manifest = survey.manifest(station)
    if not manifest.estimated:
        return ResultsState("missing")
    is_own_record_newer = needs_calibration(project, station)
    if not (is_own_record_newer or needs_estimation(project, station) or survey.is_due(station)):
        return ResultsState("current")
    builds = manifest.estimated_from | manifest.network.learned_from
    rebuilt = next((name for name, built_ms in builds.items() if survey.manifest(name).rebuilt_ms != built_ms), None)
    return ResultsState("out_of_date", rebuilt, is_own_record_newer)
