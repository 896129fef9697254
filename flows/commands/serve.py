"""The `serve` command."""

import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from threading import Event

from filelock import FileLock, Timeout

from heliograph.flows.attention.review import review_failure
from heliograph.flows.project import Project
from heliograph.flows.scheduling import prefect_server
from heliograph.flows.scheduling.schedules import Scheduler
from heliograph.flows.steps.outcome import log
from heliograph.flows.store import catalog
from heliograph.schemas.errors import HeliographError


def serve_project(project: Project) -> None:
    project.chosen(None)
    project.store.marker()
    stopping = Event()

    def stop(*_: object) -> None:
        # Prefect swallows the exception if it comes just as a run ends.
        stopping.set()
        raise KeyboardInterrupt

    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and (name != "SIGHUP" or signal.getsignal(signal.SIGHUP) != signal.SIG_IGN):
            signal.signal(getattr(signal, name), stop)
    with _only_one(project), suppress(KeyboardInterrupt):
        try:
            catalog.prepare(project.store)
            _work(project, stopping)
        except Exception as error:
            review_failure(project, "ingest", error)
            raise
    log.info("stopped")


def _work(project: Project, stopping: Event) -> None:
    with prefect_server.prefect_api(with_schedules=True) as api, ExitStack() as stack:
        from prefect.client.orchestration import get_client
        from prefect.exceptions import TerminationSignal

        path = api.secret and stack.enter_context(prefect_server.secret_file(api.ui_url, api.secret))
        print(f"Prefect's UI is at {api.ui_url}", flush=True)
        if path:
            print(f"Its password is in {path}", flush=True)
        with get_client(sync_client=True) as client, suppress(TerminationSignal):
            Scheduler(client, project, is_own_server=bool(api.secret)).work(stopping)


@contextmanager
def _only_one(project: Project) -> Iterator[None]:
    lock = FileLock(project.store.root / "locks" / "serve.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise HeliographError("this project is being served already") from None
    try:
        yield
    finally:
        lock.release()
