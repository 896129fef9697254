import json
import os
import sqlite3
import stat
import subprocess
import sys
import urllib.request
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit
from uuid import UUID

import pytest

from heliograph.flows.scheduling import prefect_server
from helpers import DAYS, daily_record, heavy, heliograph_process


@pytest.mark.slow
def test_the_users_own_database_is_left_alone_and_a_cause_is_named(project):
    project.describe(DAYS).write("raw/a.csv", daily_record(days=30))
    theirs = project.write("home/prefect.db", "the user's own")
    ours = project.write("home/heliograph.db", "spoilt" * 100)
    settings = {
        "PREFECT_HOME": str(theirs.parent),
        "PREFECT_API_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{theirs}",
    }

    failed = heliograph_process("ingest", "-p", project.path, env=os.environ | settings)

    assert failed.status == 1
    assert f"could start on {ours}: " in failed.err
    assert "file is not a database" in failed.err
    assert theirs.read_text() == "the user's own"


def test_the_server_waits_for_its_parent_on_no_standard_stream():
    """On Windows, numpy's import would hang behind a read of the standard input."""
    program = """
import os
from heliograph.flows.scheduling.prefect_server import _take_over_input
lifeline = _take_over_input()
print(os.read(0, 1), os.read(lifeline, 1))
"""
    assert subprocess.check_output([sys.executable, "-c", program], input="x", text=True) == "b'' b'x'\n"


@pytest.mark.slow
def test_our_server_prunes_old_runs_with_their_artifacts(api):
    with urllib.request.urlopen(f"{api}/admin/settings") as answer:
        vacuum = json.load(answer)["server"]["services"]["db_vacuum"]
    assert ("flow_runs" in vacuum["enabled"], vacuum["retention_period"]) == (True, "P30D")


@pytest.mark.slow
@pytest.mark.parametrize(("method", "status"), [("POST", 401), ("OPTIONS", 400)])
def test_a_page_of_another_origin_gets_nothing(api, method, status):
    headers = {"Origin": "https://example.org", "Access-Control-Request-Method": "POST"}
    with closing(HTTPConnection(urlsplit(api).netloc)) as connection:
        connection.request(method, "/api/deployments/filter", "{}", headers)
        answer = connection.getresponse()
    assert (answer.status, answer.getheader("Access-Control-Allow-Origin")) == (status, None)


@pytest.mark.slow
def test_single_runs_prune_their_database_and_close_it_to_others(project):
    database = project.write("home/heliograph.db", "")
    database.chmod(0o644)
    environment = os.environ | {"PREFECT_HOME": str(database.parent)}

    def ingest(days):
        project.describe(DAYS).write("raw/a.csv", daily_record(days=days))
        assert heliograph_process("ingest", "-p", project.path, env=environment).status == 0

    def query(statement):
        with closing(sqlite3.connect(database)) as connection, connection:
            return connection.execute(statement).fetchall()

    ingest(3)
    query("UPDATE flow_run SET end_time = datetime('now', '-31 days')")
    for number, (name, age) in enumerate({"killed long ago": "-31 days", "still running": "-1 days"}.items()):
        query(f"""INSERT INTO flow_run (id, name, flow_id, state_type, state_timestamp)
                  SELECT '{UUID(int=number)}', '{name}', id, 'RUNNING', datetime('now', '{age}') FROM flow""")
    old = query("SELECT id FROM flow_run WHERE name != 'still running'")
    ingest(4)

    assert query("SELECT state_type FROM flow_run ORDER BY 1") == [("COMPLETED",), ("RUNNING",)]
    left = query(
        "SELECT flow_run_id FROM artifact UNION SELECT flow_run_id FROM task_run UNION SELECT id FROM flow_run"
    )
    assert (len(old), set(old) & set(left)) == (2, set())
    assert {stat.S_IMODE(path.stat().st_mode) for path in database.parent.glob("heliograph.db*")} == {0o600}


@pytest.mark.slow
def test_local_dask_workers_reach_the_temporary_server(project):
    heavy("prefect_dask")
    project.describe(DAYS).write("raw/a.csv", daily_record(days=3))
    home = project.path / "home"
    result = heliograph_process(
        "ingest", "-p", project.path, "--dask", "local", env=os.environ | {"PREFECT_HOME": str(home)}
    )
    assert (result.status, "Traceback" in result.err) == (0, False), result.err
    with closing(sqlite3.connect(home / "heliograph.db")) as connection:
        assert connection.execute("SELECT name FROM task_run").fetchall() == [("ingest s",)]


def test_two_servers_that_start_at_once_get_two_ports():
    with prefect_server._listening(0) as first, prefect_server._listening(first.getsockname()[1]) as second:
        assert first.getsockname() != second.getsockname()
