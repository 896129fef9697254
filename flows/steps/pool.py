"""Using all cores: stations go to whichever process is free, and a lone station's files and months to threads.

The processes are loky's, which unlike the standard library's do not import the user's script again.
"""

import atexit
import ctypes
import gc
import multiprocessing
import os
import queue
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from heliograph.flows.project import Project
from heliograph.flows.steps.outcome import log_to_stderr
from heliograph.flows.steps.progress import counted
from heliograph.schemas.errors import HeliographError

Item = TypeVar("Item")
Result = TypeVar("Result")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
# Each takes up to a gigabyte.
_PROCESSES = min(CORES, 8)
# Beyond this, threads mostly wait for the interpreter's lock.
_MOST_THREADS = 4
_IDLE_S = 60
_SWITCH_INTERVAL_S = 0.0002
_THIS_PROCESS = 0
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_LARGEST_REUSED_BYTES = 31 << 20
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3

# The lowest number goes first, so a worker starts only when a station would have to wait.
_free_cores: queue.PriorityQueue[int] = queue.PriorityQueue()
for _core in range(_PROCESSES):
    _free_cores.put(_core)
# An executor for each core, because loky fails all of an executor's work when one of its processes dies.
_executors: dict[int, Any] = {}
_is_worker = threading.Event()
# Nobody writes to this pipe. Only this process holds its far end, so it closes however the process ends.
_lifeline, _far_end = multiprocessing.Pipe(duplex=False)


def tune_process() -> None:
    """Tune garbage collection, thread switching and malloc. For a process of our own, never for a caller's."""
    # Importing makes a million objects that all stay, and the collector would walk them again and again.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    # A thread that returns from compiled code would else wait 5 ms for the interpreter's lock, thousands of times.
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    keep_freed_memory()


def keep_freed_memory() -> None:
    """Make glibc keep freed memory for reuse.

    Otherwise each new array costs page faults, which with Dask's settings for glibc take a third of the time.
    """
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "mallopt"):
        libc.mallopt(_M_MMAP_THRESHOLD, _LARGEST_REUSED_BYTES)
        libc.mallopt(_M_TRIM_THRESHOLD, 2 * _LARGEST_REUSED_BYTES)


def keep_to_one_core() -> None:
    """Mark this process as a worker: one of many, ours or a cluster's."""
    _is_worker.set()


def on_a_core(work: Callable[[Project, str], Result], project: Project, station: str) -> Result:
    """Wait for a free core, and do one station's work there."""
    if _is_worker.is_set():
        return work(project, station)
    core = _free_cores.get()
    try:
        if core == _THIS_PROCESS:
            return work(project, station)
        return _in_a_worker(core, work, project.narrowed_to(station), station)
    finally:
        _free_cores.put(core)


def in_threads(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Return the function's result for each item, in threads if cores are free.

    Arrow and numpy release the interpreter's lock for much of their work.
    """
    listed = list(items)
    stations_at_work = max(_PROCESSES - _free_cores.qsize(), 1)
    count = min(CORES // stations_at_work, _MOST_THREADS, len(listed))
    if count < 2 or _is_worker.is_set():
        return list(counted(map(function, listed), len(listed)))
    with ThreadPoolExecutor(count) as threads:
        return list(counted(threads.map(function, listed), len(listed)))


def stop_workers() -> None:
    """Kill the worker processes at once, whatever they are doing: the store is safe at any moment."""
    while _executors:
        _executors.popitem()[1].shutdown(kill_workers=True)


def _in_a_worker(core: int, work: Callable[[Project, str], Result], project: Project, station: str) -> Result:
    import loky

    if core not in _executors:
        # loky replaces a worker that was idle or has grown, and would warn of it.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs were given to the executor")
        _executors[core] = loky.ProcessPoolExecutor(
            1, timeout=_IDLE_S, initializer=_start_worker, initargs=(_lifeline,)
        )
    try:
        result: Result = _executors[core].submit(_work_with, dict(os.environ), work, project, station).result()
    except loky.BrokenProcessPool:
        _executors.pop(core, None)
        raise HeliographError("its worker process died, perhaps for lack of memory; run again") from None
    return result


def _start_worker(lifeline: Connection) -> None:
    def end_with_parent() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to answer
    tune_process()
    keep_to_one_core()
    log_to_stderr(is_worker=True)


def _work_with(
    environment: dict[str, str], work: Callable[[Project, str], Result], project: Project, station: str
) -> Result:
    """Run the work in the caller's environment.

    The caller may have changed a setting or a credential since this worker started.
    """
    for name in os.environ.keys() - environment.keys():
        del os.environ[name]
    os.environ.update(environment)
    return work(project, station)
