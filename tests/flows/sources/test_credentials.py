import os
import subprocess
import sys

import pytest

import servers
from heliograph.flows.sources.credentials import Address, public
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


@pytest.mark.parametrize("password", ["a/b", "a@b", "a/b@c", "a@b/c", "12/34", "a b", "a?b#c", 'a"b', "a:b", "/a"])
@pytest.mark.parametrize("place", ["example.org/a.csv", "127.0.0.1:21/x@2/a.csv"])
def test_a_literal_password_is_used_and_hidden(password, place):
    url = f"ftp://logger:{password}@{place}"
    assert (public(url), Address.of(url).login) == (f"ftp://{place}", ("logger", password))


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("s3://id:a/b+c@bucket/a.csv", "s3://bucket/a.csv"),
        ("ftp://me@example.org:a/b@example.net/a.csv", "ftp://example.net/a.csv"),
        ("http://nas:80/a@b.csv", "http://nas:80/a@b.csv"),
        ("http://nas/a?pw=1&appid=2&code=3&zipcode=4", "http://nas/a?pw=hidden&appid=hidden&code=hidden&zipcode=4"),
    ],
)
def test_what_is_shown(url, shown):
    assert public(url) == shown
