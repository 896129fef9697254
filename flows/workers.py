"""Using all cores: stations go to whichever process is free, and a lone station's files and months to threads.

The standard library's pools import the user's script again, and their processes outlive a killed parent.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import IO, Any, TypeVar

from heliograph.flows.outcome import Outcome, Step, attempt, log_to_stderr
from heliograph.flows.project import Project
from heliograph.schemas.errors import HeliographError, UsageError

Item = TypeVar("Item")
Result = TypeVar("Result")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
# Each takes up to a gigabyte.
_MOST_PROCESSES = 8
# Beyond this, threads mostly wait for the interpreter's lock.
_MOST_THREADS = 4
_IDLE_S = 60


class _Child:
    def __init__(self) -> None:
        command = [sys.executable, "-P", "-m", __name__]
        self.environment = dict(os.environ)
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)

    def call(self, request: object) -> Any:
        assert self.process.stdin and self.process.stdout
        try:
            pickle.dump(request, self.process.stdin)
            self.process.stdin.flush()
            return pickle.load(self.process.stdout)  # from our own child, through our own pipe
        except (OSError, EOFError):
            self.close()
            raise HeliographError("its worker process died, perhaps for lack of memory; run again") from None

    def close(self) -> None:
        with suppress(OSError, ValueError):
            self.process.communicate()


class _Seats:
    """This process is one seat. A child is started only when a station has to wait, and counts once it is ready."""

    def __init__(self) -> None:
        self._free: queue.SimpleQueue[_Child | None] = queue.SimpleQueue()
        self._free.put(None)
        self._lock, self._timer = threading.Lock(), threading.Timer(0, bool)
        self.children, self.callers, self.is_alone = 0, 0, False

    @contextmanager
    def taken(self) -> Iterator[_Child | None]:
        with self._lock:
            self.callers += 1
            if self.children + 1 < min(self.callers, CORES, _MOST_PROCESSES):
                self.children += 1
                threading.Thread(target=self._start_child, daemon=True).start()
        # A child from before the caller changed a setting or a credential would work with the old one.
        while (seat := self._free.get()) and seat.environment != dict(os.environ):
            seat.close()
            with self._lock:
                self.children -= 1
        try:
            yield seat
        finally:
            with self._lock:
                self.callers -= 1
                self._give_back(seat)

    def _give_back(self, seat: _Child | None) -> None:
        if seat and seat.process.poll() is not None:
            self.children -= 1
        else:
            self._free.put(seat)
        if self.children and not self.callers:
            self._timer.cancel()
            self._timer = threading.Timer(_IDLE_S, self._send_home)
            self._timer.daemon = True
            self._timer.start()

    def _start_child(self) -> None:
        with suppress(OSError, HeliographError):
            child = _Child()
            child.call(None)
            with self._lock:
                self._give_back(child)

    def _send_home(self) -> None:
        with self._lock:
            for seat in [self._free.get() for _ in range(0 if self.callers else self._free.qsize())]:
                if seat:
                    seat.close()
                    self.children -= 1
                else:
                    self._free.put(seat)


seats = _Seats()


def on_a_core(step: Step, project: Project, station: str) -> Outcome:
    if seats.is_alone:
        return step(project, station)
    with seats.taken() as child:
        if not child:
            return step(project, station)
        answer: Outcome | UsageError = child.call((step, project.narrowed_to(station), station))
    if isinstance(answer, UsageError):
        raise answer
    return answer


def in_threads(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Arrow and numpy release the interpreter's lock for much of their work."""
    listed = list(items)
    count = 1 if seats.is_alone else min(CORES // max(seats.callers, 1), _MOST_THREADS, len(listed))
    if count < 2:
        return list(map(function, listed))
    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(function, listed))


def _serve(requests: IO[bytes], answers: IO[bytes]) -> None:
    """Until its input closes, which happens however the parent ends."""
    waiting: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        with suppress(EOFError):
            while True:
                waiting.put(pickle.load(requests))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    import_module(__spec__.name).seats.is_alone = True
    import_module("heliograph.flows.ingestion")
    log_to_stderr()
    while True:
        request = waiting.get()
        try:
            answer: object = request and attempt(*request)
        except UsageError as error:
            answer = error
        pickle.dump(answer, answers)
        answers.flush()


if __name__ == "__main__":
    pipe, sys.stdout = sys.stdout.buffer, sys.stderr
    _serve(sys.stdin.buffer, pipe)
