import json
import os
import subprocess
import sys
import urllib.request

import pytest

from heliograph.flows.scheduling import prefect_server
from helpers import DAYS, daily_record, heliograph_process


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


def test_two_servers_that_start_at_once_get_two_ports():
    with prefect_server._listening(0) as first, prefect_server._listening(first.getsockname()[1]) as second:
        assert first.getsockname() != second.getsockname()
