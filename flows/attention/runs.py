"""Telling a run that was killed from one that is at work. Each leaves a note, and holds its lock until it ends."""

import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock
from pydantic import BaseModel, ValidationError

from heliograph.flows.project import Project

_FOLDER = "locks/runs"


class Run(BaseModel):
    last_step: str
    stations: list[str]


@contextmanager
def noted(project: Project, last_step: str, stations: Sequence[str]) -> Iterator[None]:
    """Keep a note of the run while it lasts. An interruption leaves the note, and an error is told in other ways."""
    note = project.store.root / _FOLDER / f"{uuid.uuid4().hex}.json"
    with ExitStack() as stack:
        with suppress(OSError):  # the run itself says that the store cannot be written
            stack.enter_context(FileLock(note.with_suffix(".lock")))
            note.write_text(Run(last_step=last_step, stations=list(stations)).model_dump_json(), encoding="utf-8")
        try:
            yield
        except Exception:
            forget(note)
            raise
        forget(note)


def killed(project: Project) -> dict[Path, Run]:
    """Return the runs that did not end, by their note."""
    found = {}
    for note in sorted((project.store.root / _FOLDER).glob("*.json")):
        # A lock that is held times out, with an OSError.
        with suppress(OSError, ValidationError), FileLock(note.with_suffix(".lock"), timeout=0):
            found[note] = Run.model_validate_json(note.read_bytes())
    return found


def forget(note: Path) -> None:
    for path in (note, note.with_suffix(".lock")):
        with suppress(OSError):
            path.unlink()
