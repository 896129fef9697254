"""Prefect keeps the schedules; this process runs what is due, one run at a time.

Prefect's own runner would start every missed run, each in a process of its own.
"""

import sys
import time
from contextlib import suppress
from datetime import UTC, datetime
from threading import Event
from typing import Any
from uuid import UUID

from heliograph.flows.attention import journal
from heliograph.flows.attention.review import review_failure
from heliograph.flows.project import Project
from heliograph.flows.results.run_summary import print_stations
from heliograph.flows.results.terminal import printable
from heliograph.flows.steps.outcome import StationsFailed, log
from heliograph.flows.store import disk
from heliograph.flows.store.layout import station_key
from heliograph.schemas import clocks
from heliograph.schemas.errors import HeliographError, UsageError
from heliograph.schemas.operating import Schedules
from heliograph.schemas.troubles import Trouble, changes

_POLL_S = 2
_RETRY_S = 10
_PAGE = 100
# Our own server does not come back by itself; leaving lets a service manager start both again.
_MOST_FAILURES_OF_OWN_SERVER = 12
_FAILURES_WORTH_TELLING = 6


class Scheduler:
    def __init__(self, client: Any, project: Project, is_own_server: bool) -> None:
        from heliograph.flows import pipeline

        self._client, self._project, self._is_own_server = client, project, is_own_server
        self._flows = {"ingest": pipeline.ingest, "calibrate": pipeline.run}
        self._deployed: dict[UUID, str] = {}
        self._schedules: Schedules | None = None
        self._logged: list[Trouble] = []

    def work(self, stopping: Event) -> None:
        failures = 0
        while not stopping.is_set():
            try:
                self._deploy()
                self._run_due(stopping)
                failures = 0
            except Exception as error:  # the server is away, or has lost our deployments
                failures, self._schedules = failures + 1, None
                problem = f"the Prefect server failed ({str(error)[:200] or type(error).__name__})"
                if failures >= _FAILURES_WORTH_TELLING:
                    review_failure(self._project, "ingest", HeliographError(problem))
                if self._is_own_server and failures > _MOST_FAILURES_OF_OWN_SERVER:
                    raise HeliographError(problem) from error
                if failures == 1:
                    log.warning("%s; trying again", problem)
            time.sleep(_RETRY_S if failures else _POLL_S)

    def _deploy(self) -> None:
        """Deploy the flows at the start, and whenever the project file's schedules change."""
        from prefect.schedules import Cron, Interval
        from prefect.types.entrypoint import EntrypointType

        with suppress(UsageError):  # half edited; a run reports it if it stays so
            self._project = Project.load(self._project.folder)
        schedules = self._project.file.schedules
        if schedules == self._schedules:
            return
        self._deployed, folder = {}, self._project.folder
        for name, flow in self._flows.items():
            text = getattr(schedules, name)
            deployment: Any = flow.to_deployment(
                f"{station_key(folder.name)[:-8]}{disk.digest(bytes(folder))[:8]}",
                schedule=Cron(text, schedules.timezone)
                if clocks.is_cron(text)
                else Interval(clocks.duration_seconds(text)),
                parameters={"project": str(folder)},
                entrypoint_type=EntrypointType.MODULE_PATH,
            )
            self._deployed[deployment_id := deployment.apply()] = name
            print(
                f"{name}: {f'at {text} ({schedules.timezone})' if clocks.is_cron(text) else f'every {text}'}",
                flush=True,
            )
        self._client.create_flow_run_from_deployment(deployment_id)
        self._schedules = schedules

    def _run_due(self, stopping: Event) -> None:
        from prefect.states import Pending

        due = self._client.get_scheduled_flow_runs_for_deployments(list(self._deployed), datetime.now(UTC))
        latest = {run.deployment_id: run for run in sorted(due, key=lambda run: run.next_scheduled_start_time)}
        # A run that someone started for other stations is no missed run.
        wanted = {(run.deployment_id, str(run.parameters.get("stations"))): run for run in (*due, *latest.values())}
        for run in (run for run in due if run not in wanted.values()):
            self._client.delete_flow_run(run.id)
        # After a long stop the server hands out the missed runs a page at a time.
        if len(due) >= _PAGE:
            return
        for run in wanted.values():
            if stopping.is_set():
                return
            if self._client.set_flow_run_state(run.id, Pending()).status.value == "ACCEPT":
                self._run(self._deployed[run.deployment_id], self._client.read_flow_run(run.id))

    def _run(self, name: str, flow_run: Any) -> None:
        from prefect.flow_engine import run_flow_sync

        flow = self._flows[name]
        # Whoever can reach the server writes a run's parameters. They may choose among our stations, and no more.
        parameters = {"project": str(self._project.folder), "stations": flow_run.parameters.get("stations")}
        self._client.update_flow_run(flow_run.id, parameters=parameters)
        state: Any = run_flow_sync(flow, flow_run, parameters=parameters, return_type="state")
        result = state.result(raise_on_failure=False)
        outcomes = result.outcomes if isinstance(result, StationsFailed) else result
        if isinstance(outcomes, list) and (news := [one for one in outcomes if one.done]):
            print(f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC")
            print_stations(self._project, news)
        if isinstance(result, Exception) and not isinstance(result, StationsFailed):
            review_failure(self._project, "ingest", result)
        self._log_changes()

    def _log_changes(self) -> None:
        """Log each trouble when it starts and when it ends, and once more after a restart."""
        sys.stdout.flush()
        troubles = journal.load(self._project).troubles
        for text in dict.fromkeys(map(str, changes(self._logged, troubles))):
            log.warning("%s UTC, %s", f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S}", printable(text))
        self._logged = troubles
