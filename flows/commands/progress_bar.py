"""Progress at a terminal: one line that changes, and is gone when the work is done."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from heliograph.flows.results.terminal import printable
from heliograph.flows.steps.outcome import has_live_terminal, log
from heliograph.flows.steps.progress import Count

if TYPE_CHECKING:
    from rich.progress import Progress

_NO_STATIONS = Count(0, 0, of_stations=True)


@contextmanager
def progress_bar(doing: str = "") -> Iterator[None]:
    """At a terminal it takes the place of the log's lines of progress. Print nothing meanwhile."""
    if not has_live_terminal():
        yield
        return
    bar, handlers, level = _Bar(), log.handlers, log.level
    log.handlers = [bar]
    log.setLevel(logging.DEBUG)
    try:
        if doing:
            log.info("%s", doing)
        yield
    finally:
        log.handlers = handlers
        log.setLevel(level)
        bar.erase()


class _Bar(logging.Handler):
    """It appears with the first message, so a run with nothing to do never loads it."""

    def __init__(self) -> None:
        super().__init__()
        self._display: Progress | None = None
        self._doing = ""
        self._stations = _NO_STATIONS
        self._parts: Count | None = None

    def emit(self, record: logging.LogRecord) -> None:
        if count := getattr(record, "count", None):
            if count.of_stations:
                self._stations = count if count.done < count.total else _NO_STATIONS
            else:
                self._parts = count if count.done < count.total else None
        elif record.levelno > logging.INFO:
            self._shown().console.out(printable(record.getMessage()), style="yellow", highlight=False)
        elif record.levelno == logging.INFO:
            self._doing = printable(record.getMessage())
        if self._doing:
            self._draw()

    def _draw(self) -> None:
        # Parts of several stations come in mixed, so they are counted only for a lone one.
        count = self._stations if self._stations.total > 1 else self._parts
        if not count or count.total < 2:
            count, tally = _NO_STATIONS, ""
        elif count.of_stations:
            tally = f"{count.done:,} of {count.total:,} stations"
        else:
            tally = f"{count.done / count.total:.0%}"
        display = self._shown()
        [task] = display.tasks
        task.total = count.total or None  # without a total the bar pulses
        task.completed, task.description, task.fields["tally"] = count.done, self._doing, tally

    def _shown(self) -> "Progress":
        if not self._display:
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
            from rich.table import Column

            console = Console(stderr=True)
            console.width -= len(" ^C")  # or an interruption would wrap the line, and leave it behind
            fills_the_line = Column(ratio=1, no_wrap=True, overflow="ellipsis")
            self._display = Progress(
                TimeElapsedColumn(),
                BarColumn(bar_width=20),
                TextColumn("{task.fields[tally]}"),
                TextColumn("{task.description}", markup=False, table_column=fills_the_line),
                console=console,
                transient=True,
                expand=True,
                redirect_stdout=False,
                refresh_per_second=4,
            )
            self._display.add_task("", total=None, tally="")
            self._display.start()
            # Or a killed run would leave the terminal without one.
            self._display.console.show_cursor()
        return self._display

    def erase(self) -> None:
        """Remove the bar. Not in `close`, which Prefect calls on every handler as it sets up its own log."""
        if self._display:
            self._display.stop()
