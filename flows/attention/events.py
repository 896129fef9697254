"""What a run tells Prefect: an artifact and a log for people, and events for automations."""

from collections.abc import Sequence

from prefect.artifacts import create_table_artifact
from prefect.events import emit_event
from prefect.logging import get_run_logger

from heliograph.flows.attention.review import review
from heliograph.flows.project import Project
from heliograph.flows.steps.outcome import Outcome
from heliograph.flows.store.layout import station_key
from heliograph.schemas.troubles import ENDED_EVENT, PROJECT, Change, Trouble

_MOST_LINES = 20


def publish(step: str, project: Project, outcomes: Sequence[Outcome]) -> None:
    troubles = review(project, {step: outcomes}, _emit)
    for text in dict.fromkeys(map(str, troubles)):
        get_run_logger().warning("needs attention: %s", text)
    rows = [_row(one, [own for own in troubles if own.station in (one.station, PROJECT)]) for one in outcomes]
    create_table_artifact(rows, key=f"heliograph-{step}", description=f"What `{step}` did, by station")


def _row(outcome: Outcome, troubles: list[Trouble]) -> dict[str, object]:
    findings = outcome.findings or [one.message for one in troubles if one.is_fault]
    return {
        "station": outcome.station,
        "done": outcome.done,
        **outcome.rows,
        "attention": " | ".join(one.message for one in troubles[:_MOST_LINES]),
        "findings": " | ".join(findings[:_MOST_LINES]),
        "failures": " | ".join(outcome.failures[:_MOST_LINES]),
    }


def _emit(changes: list[Change]) -> None:
    for trouble, has_ended in changes:
        place = f"station.{station_key(trouble.station)}" if trouble.station else "project"
        resource = {"prefect.resource.id": f"heliograph.{place}", "prefect.resource.name": trouble.station or place}
        emit_event(ENDED_EVENT if has_ended else trouble.event, resource, payload=trouble.model_dump(mode="json"))
