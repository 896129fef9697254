"""Work on several cores."""

import signal
import subprocess
import sys
from contextlib import suppress
from functools import partial

import psutil
import pytest

from heliograph.flows.steps import pool
from helpers import COMMAND, DAYS, PLACE, THREE, Folder, assert_same_tables, daily_record, wait_for, weather

needs_two_cores = pytest.mark.skipif(pool.CORES < 2, reason="needs two cores")


def test_threads_give_the_tables_of_one_core(project, monkeypatch):
    alone = Folder(project.path.with_name("alone"))
    for folder, cores in ((project, 4), (alone, 1)):
        monkeypatch.setattr(pool, "CORES", cores)
        for month in range(1, 5):
            folder.write(f"raw/{month}.csv", weather(f"2021-0{month}-26", 8, "5min", cloudy=True))
        folder.describe(THREE).ingest()
    assert_same_tables(project, alone)


# Each station waits for the other, so they cannot take turns in one process. It has no `if __name__` guard.
SCRIPT = """
import os, time
from heliograph.flows.project import Project
from heliograph.flows.steps import pool, runner
import pandera.pandas  # sets environment variables, which must not cost the worker

print("script started", flush=True)

def meet(project, station):
    meeting = project.folder / os.environ["MEETING"]
    meeting.mkdir(exist_ok=True)
    (meeting / station).touch()
    deadline = time.monotonic() + 100
    while len(list(meeting.iterdir())) < 2 and time.monotonic() < deadline:
        time.sleep(0.05)
    return os.getpid(), os.environ["MEETING"]

for os.environ["MEETING"] in ("first", "second"):
    seen = runner.for_each_station(lambda *where: pool.on_a_core(meet, *where), Project.load("."), ["a", "b"])
    print(len({process for process, _ in seen}), *(meeting for _, meeting in seen), flush=True)
"""


@needs_two_cores
def test_two_stations_run_in_two_processes_with_the_callers_environment_and_without_its_script(project):
    project.describe_all(dict.fromkeys("ab", PLACE))
    script = project.write("script.py", SCRIPT)
    done = subprocess.run([sys.executable, script], cwd=project.path, capture_output=True, text=True, timeout=300)
    assert done.stdout.splitlines() == ["script started", "2 first first", "2 second second"]
    assert (done.returncode, done.stderr) == (0, "")


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@needs_two_cores
@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT])
@pytest.mark.slow
def test_worker_processes_end_with_a_killed_run_and_the_next_run_finishes(project, ending):
    project.write("raw/a.csv", daily_record())
    project.describe_all({f"s{n}": PLACE | {"sources": [DAYS]} for n in range(12)})
    command = [*COMMAND, "ingest", "--direct", "-p", project.path]
    # A test run that was started in the background would hand down that it ignores Ctrl-C.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, preexec_fn=heed
    ) as run:
        parent = psutil.Process(run.pid)
        wait_for(lambda: [one for one in parent.children() if "popen_loky" in " ".join(one.cmdline())])
        offspring = parent.children()
        run.send_signal(ending)
        errors = run.stderr.read()
    wait_for(lambda: not any(map(is_alive, offspring)), 30)
    assert ending == signal.SIGKILL or all(
        line.endswith(("reading", "stopped")) or "kept" in line for line in errors.splitlines()
    ), errors
    subprocess.run(command, check=True, capture_output=True)
    assert project.one("SELECT count(*), count(DISTINCT station) FROM daily") == (12 * 365, 12)
