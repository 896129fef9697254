"""The flows on real Prefect servers."""

import itertools
import os
import signal
import subprocess

import pytest

import servers
from helpers import (
    COMMAND,
    DAYS,
    PLACE,
    THREE,
    Folder,
    assert_same_tables,
    daily_record,
    heavy,
    heliograph_process,
    wait_for,
    weather,
)
from servers import ask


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


@pytest.mark.slow
def test_on_dask_and_s3_with_a_worker_killed_midway(project, api, monkeypatch):
    distributed = heavy("distributed")
    monkeypatch.setenv("XDG_CACHE_HOME", str(project.path / "cache"))
    stations = {f"s{n}": PLACE | {"sources": [THREE | {"files": f"{n}.csv"}]} for n in range(4)}
    local = Folder(project.path.with_name("local")).describe_all(stations)
    for n, folder in itertools.product(range(4), (project, local)):
        folder.write(f"{n}.csv", weather("2021-05-25", 12, cloudy=True, seed=n))
    local.ingest()
    with (
        servers.s3(monkeypatch) as bucket,
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host=servers.HOST, dashboard_address=None
        ) as cluster,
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


@pytest.mark.slow
def test_a_fault_and_an_idle_runs_silence_reach_events_artifact_and_log(project, api):
    table = weather(days=4)
    table.loc["2021-06-03":] = table.assign(dni=0.0, dhi=table["ghi"])
    project.write("raw/a.csv", table)
    for silent_after in (False, "1d", "1d"):
        project.describe_all({"mast": PLACE | {"sources": [THREE], "silent_after": silent_after}})
        result = heliograph_process("ingest", "-p", project.path, env=os.environ | {"PREFECT_API_URL": api})
        assert (result.status, "needs attention: mast: tracker_off" in result.err) == (0, True)

    ours = {"event": {"prefix": ["heliograph."]}, "resource": {"labels": {"prefect.resource.name": "mast"}}}
    events = wait_for(lambda: len(found := ask(api, "events/filter", filter=ours)["events"]) > 1 and found)
    assert sorted((one["event"], one["payload"]["kind"]) for one in events) == [
        ("heliograph.station.fault", "tracker_off"),
        ("heliograph.station.silent", "silent"),
    ]
    assert any("silent for" in one["data"] and "tracker_off" in one["data"] for one in ask(api, "artifacts/filter"))
    assert any("mast: silent for" in one["message"] for one in ask(api, "logs/filter"))
