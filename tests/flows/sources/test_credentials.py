import os
import subprocess
import sys

import pytest

import servers
from helpers import (
    DAYS,
    daily_record,
    heliograph_process,
)


@pytest.mark.slow
def test_a_password_from_a_secret_block(project, api):
    project.write("far/a.csv", daily_record(days=30))
    environment = os.environ | {"PREFECT_API_URL": api}
    save = f"from prefect.blocks.system import Secret; Secret(value={servers.PASSWORD!r}).save('logger')"
    subprocess.run([sys.executable, "-c", save], env=environment, check=True)
    with servers.web(project.path / "far", []) as host:
        project.describe(DAYS | {"files": f"http://{servers.USER}:${{block:logger}}@{host}/a.csv"})
        assert heliograph_process("ingest", "--direct", "-p", project.path, env=environment).status == 0
    assert project.one("SELECT count(*) FROM daily") == 30
