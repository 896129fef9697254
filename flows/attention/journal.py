"""What a project remembers from run to run: the troubles that last, and who has yet to hear of them."""

import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock
from pydantic import BaseModel, ValidationError

from heliograph.flows.attention.runs import Run
from heliograph.flows.project import Project, cache_folder
from heliograph.flows.steps.outcome import log
from heliograph.flows.store import disk
from heliograph.flows.store.layout import JOURNAL
from heliograph.schemas.errors import HeliographError
from heliograph.schemas.troubles import Change, Trouble

_NO_ROOM = "locks/no-room"
_LOCK_WAIT_S = 300


class Journal(BaseModel):
    saved_ns: int = 0
    failed_steps: dict[str, dict[str, str]] = {}
    """Why a step stopped, by station and step, until it next succeeds."""
    troubles: list[Trouble] = []
    """As they were first seen."""
    unsent: dict[str, list[Change]] = {}
    """By receiver."""
    emitted: list[Trouble] = []
    """The troubles that Prefect knows of."""

    def with_killed(self, killed: Iterable[Run]) -> "Journal":
        """Return it with the last step of each killed run as failed, at all of that run's stations."""
        failed = dict(self.failed_steps)
        for run in killed:
            again = "ingest" if run.last_step == "ingest" else "run"
            why = f"its run was killed or interrupted, so its results may be unfinished; run `heliograph {again}`"
            failed |= {station: failed.get(station, {}) | {run.last_step: why} for station in run.stations}
        return self.model_copy(update={"failed_steps": failed})


# A store that cannot be written is itself a trouble to remember: in the user's cache, or else in this process.
_unsaved: dict[Path, Journal] = {}


def _spare(project: Project) -> Path:
    store = project.store
    return (cache_folder(str(store.root)) if store.is_local else store.root) / JOURNAL


def load(project: Project) -> Journal:
    """Return the latest journal that can be read. Without one, what lasts is told once more."""
    copies = [_unsaved.get(_spare(project), Journal())]
    with suppress(OSError, HeliographError, ValidationError):
        copies.append(Journal.model_validate_json(project.store.backend.read(JOURNAL) or "{}"))
    with suppress(OSError, ValidationError):
        copies.append(Journal.model_validate_json(_spare(project).read_bytes()))
    return max(copies, key=lambda copy: copy.saved_ns).model_copy(deep=True)


def save(project: Project, journal: Journal) -> None:
    store, spare = project.store, _spare(project)
    journal.saved_ns = max(time.time_ns(), journal.saved_ns + 1)
    data = journal.model_dump_json().encode()
    _unsaved.pop(spare, None)
    with suppress(OSError, HeliographError):
        store.marker()  # a newer release's store stays untouched
        store.backend.write(JOURNAL, data, store.root / "scratch")
        # A bucket may be out of reach next time.
        if store.is_local:
            spare.unlink(missing_ok=True)
            return
    try:
        disk.write_atomically(spare, data, spare.parent)
    except OSError as error:
        log.warning("cannot write %s (%s), so a trouble may be told again", spare, error.strerror)
        _unsaved[spare] = journal.model_copy(deep=True)
        with suppress(OSError):  # an empty file needs no room
            (store.root / _NO_ROOM).touch()


def lacked_room_ms(project: Project) -> float:
    """Return when a journal last could be saved nowhere, in milliseconds since 1970; 0 if never."""
    with suppress(OSError):
        return (project.store.root / _NO_ROOM).stat().st_mtime * 1000
    return 0


@contextmanager
def locked(project: Project) -> Iterator[None]:
    """Hold the journal's lock, so that two runs do not both notify.

    Where no lock can be had, telling twice beats not telling.
    """
    with ExitStack() as stack:
        try:
            project.store.marker()
            stack.enter_context(FileLock(project.store.root / "locks" / "attention.lock", timeout=_LOCK_WAIT_S))
        except (OSError, HeliographError):
            log.debug("going on without the journal's lock", exc_info=True)
        yield
