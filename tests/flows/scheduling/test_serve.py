import itertools
import re
import signal
import subprocess
from datetime import UTC, datetime, timedelta

import psutil
import pytest

from helpers import (
    COMMAND,
    DAYS,
    daily_record,
    heliograph_process,
    wait_for,
)
from servers import ask


@pytest.mark.slow
def test_serve_from_start_to_ctrl_c(project):
    project.write("raw/a.csv", daily_record(days=30))
    project.describe(DAYS, top={"schedules": {"ingest": "1s"}})
    command = [*COMMAND, "serve", "-p", project.path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as serving:
        try:
            api = re.fullmatch(r"Prefect's UI is at (http://127.0.0.1:\d+)\n", serving.stdout.readline())[1] + "/api"
            wait_for(lambda: project.one("SELECT count(*) FROM angstrom"))
            assert "served already" in heliograph_process("serve", "-p", project.path).err

            # As if the machine slept: runs fall due that nobody takes.
            serving.send_signal(signal.SIGSTOP)
            stopped = datetime.now(UTC)
            late = {"expected_start_time": {"after_": stopped.isoformat()}}
            wait_for(lambda: datetime.now(UTC) - stopped > timedelta(seconds=6))
            late["expected_start_time"]["before_"] = datetime.now(UTC).isoformat()
            assert len(ask(api, "flow_runs/filter", flow_runs=late)) > 4
            project.write("raw/b.csv", daily_record("2018-01-31", 10))
            project.write("raw/c.csv", "<html>")
            serving.send_signal(signal.SIGCONT)

            wait_for(lambda: project.one("SELECT count(*) FROM daily") == 40)
            wait_for(lambda: len(ask(api, "flow_runs/filter", flow_runs=late)) <= 2)
            ours = {"event": {"prefix": ["heliograph."]}, "resource": {"labels": {"prefect.resource.name": "s"}}}
            events = wait_for(lambda: len(found := ask(api, "events/filter", filter=ours)["events"]) > 1 and found)
            assert sorted(event["event"] for event in events) == ["heliograph.file.failed", "heliograph.station.silent"]
            assert any('"rows_read": 40' in artifact["data"] for artifact in ask(api, "artifacts/filter"))
            runs = [
                run
                for run in ask(api, "flow_runs/filter", sort="START_TIME_ASC")
                if run["deployment_id"] and run["end_time"]
            ]
            assert all(one["end_time"] <= later["start_time"] for one, later in itertools.pairwise(runs))

            offspring = psutil.Process(serving.pid).children(recursive=True)
            serving.send_signal(signal.SIGINT)
            _, errors = serving.communicate(timeout=60)
        finally:
            serving.kill()
    assert (serving.returncode, "Traceback" in errors) == (0, False), errors
    assert offspring
    assert not [process for process in offspring if process.is_running()]
