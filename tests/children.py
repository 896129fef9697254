"""Commands in processes of their own, forked with the libraries loaded, for faults that end a process."""

import multiprocessing
import os
import signal
import sys
import threading
from unittest import mock

from helpers import heliograph

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    ["children", "heliograph.flows.steps.ingestion.station", "heliograph.flows.steps.calibration"]
)


def start(function, *arguments):
    process = _CONTEXT.Process(target=function, args=arguments)
    process.start()
    return process


def finish(process):
    process.join(300)
    return process.exitcode


def ingest(folder):
    sys.exit(heliograph("ingest", "--direct", "-p", folder).status)


def _die():
    os.kill(os.getpid(), signal.SIGKILL)


def ingest_until_change(folder, count):
    """Killed just before its `count`th rename: each step of a commit is one."""
    changes = iter(range(count - 1))

    def watch(event, _):
        if event == "os.rename" and next(changes, None) is None:
            _die()

    sys.addaudithook(watch)
    ingest(folder)


def run_until_calibration(folder):
    with mock.patch("heliograph.flows.steps.results.calibrate_station", lambda *_: _die()):
        heliograph("run", "--direct", "-p", folder)


def ingest_for(folder, seconds):
    timer = threading.Timer(seconds, _die)
    timer.daemon = True
    timer.start()
    ingest(folder)


def append_and_ingest(folder, pieces):
    for piece in pieces:
        with (folder / "raw/a.csv").open("ab") as file:
            file.write(piece)
        assert heliograph("ingest", "--direct", "-p", folder).status == 0
