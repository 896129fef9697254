"""What a run tells Prefect: an artifact for people, and events for automations."""

import time
from collections.abc import Sequence

from prefect.artifacts import create_table_artifact
from prefect.events import emit_event

from heliograph.flows.project import Project
from heliograph.flows.steps.due import silence
from heliograph.flows.steps.outcome import Outcome
from heliograph.flows.store.layout import station_key
from heliograph.schemas.units import DAY_S

_MOST_LINES = 20
# A fault lasts for many runs; one alert a day is enough.
_told_at: dict[tuple[str, ...], float] = {}


def publish(step: str, project: Project, outcomes: Sequence[Outcome]) -> None:
    rows = [
        {
            "station": one.station,
            "done": one.done,
            **one.rows,
            "findings": " | ".join(one.findings[-_MOST_LINES:]),
            "failures": " | ".join(one.failures[:_MOST_LINES]),
        }
        for one in outcomes
    ]
    create_table_artifact(rows, key=f"heliograph-{step}", description=f"What `{step}` did, by station")
    for one in outcomes:
        for failure in one.failures[:_MOST_LINES]:
            _emit(
                "heliograph.file.failed" if step == "ingest" else "heliograph.station.failed",
                project,
                one.station,
                failure,
                failure,
            )
        if step == "ingest" and (silent := silence(project, one.station, project.store.manifest(one.station))):
            _emit("heliograph.station.silent", project, one.station, silent, "")


def _emit(event: str, project: Project, station: str, message: str, detail: str) -> None:
    now = time.time()
    for old in [key for key, when in _told_at.items() if now - when > DAY_S]:
        del _told_at[old]
    if (key := (event, str(project.folder), station, detail)) not in _told_at:
        _told_at[key] = now
        resource = {
            "prefect.resource.id": f"heliograph.station.{station_key(station)}",
            "prefect.resource.name": station,
        }
        emit_event(event, resource, payload={"station": station, "message": message})
