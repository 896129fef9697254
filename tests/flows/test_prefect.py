"""The flows on real Prefect servers."""

import itertools
import json
import os
import re
import shlex
import signal
import subprocess
import sys
import urllib.request
from datetime import UTC, datetime, timedelta

import psutil
import pytest
from distributed import LocalCluster

import servers
from heliograph.flows.scheduling.prefect_server import local_server
from helpers import (
    COMMAND,
    DAYS,
    PLACE,
    THREE,
    Folder,
    assert_same_tables,
    daily_record,
    heliograph,
    heliograph_process,
    wait_for,
    weather,
)


@pytest.fixture(scope="module")
def api():
    with local_server() as url:
        yield url


def ask(api, path, **body):
    request = urllib.request.Request(f"{api}/{path}", json.dumps(body).encode(), {"Content-Type": "application/json"})
    with urllib.request.urlopen(request) as answer:
        return json.load(answer)


def test_one_failed_station_fails_the_flow_and_the_others_are_stored(project, api):
    project.write("good.csv", daily_record())
    project.write("bad.csv", daily_record().rename(columns={"ghi": "other"}))
    project.describe_all({name: PLACE | {"sources": [DAYS | {"files": f"{name}.csv"}]} for name in ("bad", "good")})

    result = heliograph_process("run", "-p", project.path, env=os.environ | {"PREFECT_API_URL": api})

    assert result.status == 1
    assert 'error: bad: bad.csv: line 1: no column "ghi"; it has "date", "other", "sunshine"' in result.err
    assert "Traceback" not in result.err
    assert project.one("SELECT station, count(*) FROM daily GROUP BY ALL") == ("good", 365)
    assert project.one("SELECT station FROM angstrom WHERE scale = 'daily' AND period = 'all' AND a > 0") == "good"
    flows = {flow["id"]: flow["name"] for flow in ask(api, "flows/filter")}
    assert {
        flows[run["flow_id"]]: run["state_type"]
        for run in ask(api, "flow_runs/filter")
        if run["parameters"].get("project") == str(project.path)
    } == {
        "heliograph-run": "FAILED",
        "heliograph-ingest": "FAILED",
        "heliograph-calibrate": "COMPLETED",
        "heliograph-estimate": "COMPLETED",
    }


def test_the_example_runs_quietly_and_catches_the_bad_readings(example, monkeypatch):
    result = example.result
    monkeypatch.chdir(example.path.parent)

    assert all(line.startswith(("starting", "graz: ")) for line in result.err.splitlines()), result.err
    assert "global beyond its limits" in result.out
    assert "Ångström, daily:" in result.out
    suggested = shlex.split(result.out.splitlines()[-1])
    assert len(heliograph(*suggested[suggested.index("sql") :]).out.splitlines()) == 2 + 12
    assert "plane:south30" in result.out
    assert str(example.path / "report" / "index.html") in result.out
    assert example.one("SELECT max(ghi_w_m2) > 800 FROM readings WHERE month(date) = 1")
    assert example.one("SELECT max(ghi_w_m2) < 600 FROM hourly WHERE month(date) = 1")


def test_a_password_from_a_secret_block(project, api):
    project.write("far/a.csv", daily_record(days=30))
    environment = os.environ | {"PREFECT_API_URL": api}
    save = f"from prefect.blocks.system import Secret; Secret(value={servers.PASSWORD!r}).save('logger')"
    subprocess.run([sys.executable, "-c", save], env=environment, check=True)
    with servers.web(project.path / "far", []) as host:
        project.describe(DAYS | {"files": f"http://{servers.USER}:${{block:logger}}@{host}/a.csv"})
        assert heliograph_process("ingest", "--direct", "-p", project.path, env=environment).status == 0
    assert project.one("SELECT count(*) FROM daily") == 30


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


def test_on_dask_and_s3_with_a_worker_killed_midway(project, api, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(project.path / "cache"))
    stations = {f"s{n}": PLACE | {"sources": [THREE | {"files": f"{n}.csv"}]} for n in range(4)}
    local = Folder(project.path.with_name("local")).describe_all(stations)
    for n, folder in itertools.product(range(4), (project, local)):
        folder.write(f"{n}.csv", weather("2021-05-25", 12, cloudy=True, seed=n))
    local.ingest()
    with (
        servers.s3(monkeypatch) as bucket,
        LocalCluster(n_workers=2, threads_per_worker=1, host=servers.HOST, dashboard_address=None) as cluster,
    ):
        project.describe_all(stations, store="s3://station/on-dask")
        command = [*COMMAND, "ingest", "-p", project.path, "--dask", cluster.scheduler_address]
        with subprocess.Popen(
            command, env=os.environ | {"PREFECT_API_URL": api}, stderr=subprocess.PIPE, text=True
        ) as run:
            wait_for(lambda: bucket.list_objects_v2(Bucket="station", Prefix="on-dask/archive")["KeyCount"])
            busy = wait_for(lambda: [one.name for one in cluster.scheduler.workers.values() if one.processing])
            os.kill(cluster.workers[busy[0]].pid, signal.SIGKILL)
            assert run.wait(240) == 0, run.stderr.read()
        assert_same_tables(project, local)
