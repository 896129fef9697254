"""An address means what it means to curl."""

import os
from urllib.parse import quote

import pytest

import servers
from heliograph.flows.sources.listing import FileFinder
from heliograph.flows.sources.patterns import names_file
from heliograph.schemas.project import Station
from helpers import DAYS, PLACE

LOGIN = f"{servers.USER}:{quote(servers.PASSWORD, safe='')}"
SERVERS = {"http": servers.web, "ftp": servers.ftp, "sftp": servers.sftp}


@pytest.fixture
def site(tmp_path, monkeypatch):
    """Each file holds its own path."""
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("SSH_AUTH_SOCK", raising=False)
    for name in ["data/a.csv", "home/data/a.csv", "my data/a b.csv", "my data/ü&#1.csv", "my data/[x]%20.csv"]:
        (tmp_path / "site" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "site" / name).write_text(name, encoding="utf-8")
    return tmp_path / "site"


def fetched(site, protocol, host, path):
    """What the address gives, by name. It must also name those files when the server is not asked."""
    pattern = f"{protocol}://{LOGIN}@{host}/{path}"
    station = Station.model_validate(PLACE | {"sources": [DAYS | {"files": pattern}]})
    listing, contents = FileFinder(site, site.parent / "store", 5).listing(station, with_remote=True), {}
    assert not listing.problems
    for name, found in listing.files.items():
        assert names_file(pattern, name)
        with found.open() as file:
            contents[name.removeprefix(f"{protocol}://{host}/")] = file.read().decode()
    return contents


@pytest.mark.parametrize("protocol", SERVERS)
def test_encoded_names_and_spaces(site, protocol):
    everything = ["my data/[x]%20.csv", "my data/a b.csv", "my data/ü&#1.csv"]
    expected = {
        "my%20data/a%20b.csv": ["my data/a b.csv"],
        "my data/a b.csv": ["my data/a b.csv"],
        "my data/a *.csv": ["my data/a b.csv"],
        "m*/a%20b.csv": ["my data/a b.csv"],
        "my%20data/%C3%BC%26%231.csv": ["my data/ü&#1.csv"],
        "my%20data/ü*": ["my data/ü&#1.csv"],
        "my%20data/%5Bx%5D%2520.csv": ["my data/[x]%20.csv"],
        "my%20data/%5Bx%5D*": ["my data/[x]%20.csv"],
        "my%20data": everything,
        "my data/": everything,
    }
    with SERVERS[protocol](site, []) as host:
        assert {path: sorted(fetched(site, protocol, host, path).values()) for path in expected} == expected


@pytest.mark.parametrize(
    "page",
    [
        '<a href="./a.csv">',
        "<A HREF=a.csv>",
        '<a href="../data/a.csv#top">',
        '<a href="/data/a.csv?download=1">',
        '<a href="//HOST/data/a.csv">',
        '<a href="http://HOST/data/a.csv"><a href="a.csv"><a href="%61.csv">',
        '<a href="a&#46;csv">',
        '<base href="/home/"><a href="../data/a.csv"><a href="b.csv">',
        "<p>http://HOST/data/a.csv</p>",
    ],
)
def test_links_are_resolved(site, page):
    others = '<a href="../"><a href="?C=N"><a href="../b.csv"><a href="mailto:a@b.csv"><a href="http://["><a name="x">'
    with servers.web(site, []) as host:
        (site / "data/index.html").write_text(page.replace("HOST", host) + others)
        for path in ("data/*.csv", "data/", "data/**/*.csv"):
            assert fetched(site, "http", host, path) == {"data/a.csv": "data/a.csv"}


def test_a_link_to_another_host_is_not_followed(site):
    requests = []
    with servers.web(site, [], answer=requests.append) as other, servers.web(site, []) as host:
        (site / "data/index.html").write_text(f'<a href="http://{other}/data/b.csv"><a href="a.csv">')
        assert list(fetched(site, "http", host, "data/*.csv?p=1")) == ["data/a.csv?p=hidden"]
    assert not requests


def test_a_query_is_sent_as_it_is_written(site):
    downloads = []
    with servers.web(site, downloads) as host:
        fetched(site, "http", host, "data/a.csv?sig=a%2Fb%3A%7E+c&at=1 2")
    assert downloads == ["/data/a.csv?sig=a%2Fb%3A%7E+c&at=1%202"]


@pytest.mark.parametrize("ending", ["/a.csv", "/?.csv", "/", ""])
def test_ftp_starts_in_the_logins_folder(site, ending):
    with servers.ftp(site, [], servers.StartsInHome) as host:
        assert fetched(site, "ftp", host, f"data{ending}") == {"data/a.csv": "home/data/a.csv"}
        # Under the name that it had when every path counted from the root.
        for root in ("/", "%2F"):
            assert fetched(site, "ftp", host, f"{root}data{ending}") == {"data/a.csv": "data/a.csv"}
        assert fetched(site, "ftp", host, "*/a.csv") == {"data/a.csv": "home/data/a.csv"}
        assert fetched(site, "ftp", host, f"my data{ending}") == {}


@pytest.mark.parametrize("path", ["data/a.csv", "d*/a.csv", "data"])
def test_sftp_starts_at_the_root(site, path):
    with servers.sftp(site, []) as host:
        assert fetched(site, "sftp", host, path) == {"data/a.csv": "data/a.csv"}
        assert fetched(site, "sftp", host, f"~/{path}") == {"~/data/a.csv": "home/data/a.csv"}


def test_an_ftp_name_that_is_not_utf8(site):
    (site / "data/Ü.csv").write_text("foreign")
    with servers.ftp(site, [], servers.WindowsNames) as host:
        assert fetched(site, "ftp", host, "data/a.csv") == {"data/a.csv": "data/a.csv"}
        assert fetched(site, "ftp", host, "data/%DC.csv") == {"data/%DC.csv": "foreign"}
        assert fetched(site, "ftp", host, "data/*.csv") == {"data/a.csv": "data/a.csv", "data/%DC.csv": "foreign"}


def test_an_sftp_name_that_is_not_utf8_stops_no_other(site, monkeypatch):
    (site / "data" / os.fsdecode(b"\xdc.txt")).touch()
    with servers.sftp(site, []) as host:
        # The server's line for people would not take such a name.
        monkeypatch.setattr("paramiko.SFTPAttributes.__str__", lambda _: "")
        assert fetched(site, "sftp", host, "data/*.csv") == {"data/a.csv": "data/a.csv"}
