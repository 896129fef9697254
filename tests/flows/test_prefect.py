"""The flows on real Prefect servers."""

import json
import os
import shlex
import urllib.request

import pytest

from heliograph.flows.server import local_server
from helpers import DAYS, PLACE, Folder, daily_record, heliograph, heliograph_process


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
    assert {flows[run["flow_id"]]: run["state_type"] for run in ask(api, "flow_runs/filter")} == {
        "heliograph-run": "FAILED",
        "heliograph-ingest": "FAILED",
        "heliograph-calibrate": "COMPLETED",
    }


def test_the_example_runs_quietly_and_catches_the_bad_readings(tmp_path):
    result = heliograph_process("example", tmp_path / "an example")

    assert result.status == 0
    assert all(line.startswith(("starting", "graz: ")) for line in result.err.splitlines()), result.err
    assert "global beyond its limits" in result.out
    assert "Ångström, daily:" in result.out
    suggested = shlex.split(result.out.splitlines()[-1])
    assert len(heliograph(*suggested[suggested.index("sql") :]).out.splitlines()) == 2 + 12
    example = Folder(tmp_path / "an example")
    assert example.one("SELECT max(ghi_w_m2) > 800 FROM readings WHERE month(date) = 1")
    assert example.one("SELECT max(ghi_w_m2) < 600 FROM hourly WHERE month(date) = 1")
