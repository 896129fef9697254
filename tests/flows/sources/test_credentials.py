import os
import subprocess
import sys

import pytest

import servers
from heliograph.flows.sources.credentials import Address, public, shortened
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
        ("http://nas/a?p=1&year=2020 #west", "http://nas/a?p=hidden&year=hidden #west"),
        ("http://nas/a?p=a b;c=d#e", "http://nas/a?p=hidden"),
        ("http://nas/a?s3cr3t&czNjcjN0==&${SAS}&p=${P}", "http://nas/a?hidden&hidden&${SAS}&p=hidden"),
        ("http://nas?mail=me@example.org&p=1", "http://nas?mail=hidden&p=hidden"),
        ("http://nas/get&key=1", "http://nas/get&key=hidden"),
        ("http://nas/get?from=ftp://me:pw@far/a.csv", "http://nas/get?from=hidden"),
        ("http://nas/a.zip/A20?.csv?p=1", "http://nas/a.zip/A20?.csv?p=hidden"),
        ("http://nas/get?file=a.zip/A*&p=1", "http://nas/get?file=hidden&p=hidden/A*"),
        ("http://nas/a?p=hidden #2 (version 1)", "http://nas/a?p=hidden #2 (version 1)"),
        ("ftp://nas/202?.csv", "ftp://nas/202?.csv"),
        ("s3://bucket/year=202?/a.csv?p=1", "s3://bucket/year=202?/a.csv?p=hidden"),
    ],
)
def test_what_is_shown(url, shown):
    assert public(url) == shown


@pytest.mark.parametrize(
    ("text", "short"),
    [
        ("https://h/s/T0KEN/a.csv?p=hidden #2: not in W/m2", "https://h/…/a.csv #2: not in W/m2"),
        ('no file matches "ftp://h:21/my data/20??/T0KEN/*.csv"; a/b', 'no file matches "ftp://h:21/…/*.csv"; a/b'),
        ("source 1 (https://h/T0KEN/?a=hidden&b=hidden) is silent", "source 1 (https://h/…/) is silent"),
        ("http://h/T0KEN/a.csv and http://i/T0KEN/b.csv", "http://h/…/a.csv and http://i/…/b.csv"),
        ("http://h/a.csv: raw/2020/a.csv", "http://h/a.csv: raw/2020/a.csv"),
    ],
)
def test_what_others_are_shown(text, short):
    assert shortened(text) == short


def test_a_librarys_message_loses_the_values_and_stays_readable():
    message = Address.of("http://127.0.0.1/a?v=1&p=s3%2Bcr").scrubbed("127.0.0.1 refuses s3+cr in /a?v=1&p=s3+cr")
    assert message.strip() == "127.0.0.1 refuses hidden in"
