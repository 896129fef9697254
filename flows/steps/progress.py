"""How far a loop has come. It goes through the log, so a step need not know whether anybody is watching."""

import logging
import time
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeVar

from heliograph.flows.steps.outcome import log

Item = TypeVar("Item")

_BETWEEN_LINES_S = 15


class Count(NamedTuple):
    done: int
    total: int
    of_stations: bool
    """Otherwise of the parts of one station's work, such as files or months."""


def counted(results: Iterable[Item], total: int, of_stations: bool = False) -> Iterator[Item]:
    """Yield the results, and log the count. A terminal's bar follows each of them; a log gets a line now and then."""
    told_at = time.monotonic()
    log.debug("0 of %d done", total, extra={"count": Count(0, total, of_stations)})
    for done, result in enumerate(results, 1):
        yield result
        level = logging.DEBUG
        if of_stations and done < total and time.monotonic() - told_at > _BETWEEN_LINES_S:
            level, told_at = logging.INFO, time.monotonic()
        what = "stations" if of_stations else "parts"
        log.log(level, "%d of %d %s done", done, total, what, extra={"count": Count(done, total, of_stations)})
