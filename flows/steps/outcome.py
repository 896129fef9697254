"""What a run did to a station."""

import logging
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel

from heliograph.flows.project import Project
from heliograph.schemas.errors import HeliographError, UsageError

Result = TypeVar("Result")

log = logging.getLogger("heliograph")

# Many stations may wait for their servers at once; `pool` decides how many compute.
STATIONS_AT_ONCE = 16


def log_to_stderr(is_worker: bool = False) -> None:
    handler = logging.StreamHandler()
    log.handlers, log.propagate = [handler], False
    log.setLevel(logging.DEBUG if os.environ.get("HELIOGRAPH_DEBUG") else logging.INFO)
    if is_worker and has_live_terminal():
        # The parent's progress bar is on this line, and draws itself again below.
        handler.setFormatter(logging.Formatter("\r\x1b[2K%(message)s"))
        log.setLevel(logging.WARNING)


def has_live_terminal() -> bool:
    """Whether progress is shown as a bar, and not as lines."""
    is_terminal = bool(sys.stderr) and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    return is_terminal and not os.environ.get("HELIOGRAPH_DEBUG")


class Outcome(BaseModel):
    station: str
    done: str = ""
    """What changed, in a few words; empty if nothing did."""
    rows: dict[str, int] = {}
    """The station's totals from `files`, if anything was ingested."""
    findings: list[str] = []
    notes: list[str] = []
    """Those of `findings` that are about files, and so are not in the table of that name."""
    failures: list[str] = []
    has_stopped: bool = False
    """The step as a whole failed, and not just a file."""

    @classmethod
    def stopped(cls, station: str, why: str) -> "Outcome":
        return cls(station=station, failures=[why], has_stopped=True)


class StationsFailed(HeliographError):
    """Some file or station failed. The rest is stored."""

    def __init__(self, outcomes: Sequence[Outcome]) -> None:
        super().__init__(outcomes)
        self.outcomes = list(outcomes)

    def __str__(self) -> str:
        return "\n".join(f"{one.station}: {failure}" for one in self.outcomes for failure in one.failures)


def attempt(step: Callable[[Project, str], Result], project: Project | Path, station: str) -> Result | Outcome:
    """Return the step's result, or an outcome that says why it failed, so that one station stops no other."""
    try:
        return step(project if isinstance(project, Project) else Project.load(project), station)
    except UsageError:
        raise
    except HeliographError as error:
        return Outcome.stopped(station, str(error))
    except Exception as error:
        log.debug("%s failed", station, exc_info=True)
        failure = f"internal error, {type(error).__name__}: {error}; please report it, with HELIOGRAPH_DEBUG=1 set"
        return Outcome.stopped(station, failure)
