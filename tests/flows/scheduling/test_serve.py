import itertools
import re
import signal
import stat
import subprocess
from datetime import UTC, datetime, timedelta
from pathlib import Path
from urllib.error import HTTPError

import psutil
import pytest

from helpers import (
    COMMAND,
    DAYS,
    Folder,
    daily_record,
    heliograph_process,
    wait_for,
)
from servers import ask


@pytest.mark.slow
def test_serve_from_start_to_ctrl_c(project, log_in):
    project.write("raw/a.csv", daily_record(days=30))
    project.describe(DAYS, top={"schedules": {"ingest": "1s"}})
    command = [*COMMAND, "serve", "-p", project.path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as serving:
        try:
            api = re.fullmatch(r"Prefect's UI is at (http://127.0.0.1:\d+)\n", serving.stdout.readline())[1] + "/api"
            secret_file = Path(re.fullmatch(r"Its password is in (.+)\n", serving.stdout.readline())[1])
            secret = secret_file.read_text()
            assert stat.S_IMODE(secret_file.stat().st_mode) == 0o600
            with pytest.raises(HTTPError, match="401"):
                ask(api, "deployments/filter")
            log_in(api, secret)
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

            other = Folder(project.path.with_name("other")).describe(DAYS)
            other.write("raw/a.csv", daily_record(days=3))
            project.write("raw/c.csv", daily_record("2018-02-10", 1))
            foreign = {"project": str(other.path), "dask": "no address", "stations": ["s"]}
            asked = ask(api, f"deployments/{runs[0]['deployment_id']}/create_flow_run", parameters=foreign)
            ended = {"id": {"any_": [asked["id"]]}, "end_time": {"is_null_": False}}
            [run] = wait_for(lambda: ask(api, "flow_runs/filter", flow_runs=ended))
            assert (run["state_type"], run["parameters"]["project"]) == ("COMPLETED", str(project.path))
            assert not other.store.exists()

            offspring = psutil.Process(serving.pid).children(recursive=True)
            assert not [process for process in offspring if secret in " ".join(process.cmdline())]
            serving.send_signal(signal.SIGINT)
            printed, errors = serving.communicate(timeout=60)
        finally:
            serving.kill()
    assert (serving.returncode, "Traceback" in errors) == (0, False), errors
    assert secret not in printed + errors
    assert not secret_file.exists()
    assert offspring
    assert not [process for process in offspring if process.is_running()]
