import gzip
import socket

import pytest

import servers
from heliograph.flows.sources import remote
from helpers import DAYS, PLACE, as_bytes, daily_record, heavy
from servers import HOST, PASSWORD, USER

LOGIN = f"{USER}:${{LOGGER_PASSWORD}}"


SERVERS = {"http": servers.web, "ftp": servers.ftp, "sftp": servers.sftp}


@pytest.fixture
def served(project, monkeypatch):
    monkeypatch.setenv("LOGGER_PASSWORD", PASSWORD)
    monkeypatch.setenv("HOME", str(project.path))
    monkeypatch.delenv("SSH_AUTH_SOCK", raising=False)
    monkeypatch.setattr(remote, "PAUSES_S", (0.01, 0.02))
    project.write("far/data/2018/a.csv", daily_record(days=30))
    project.write("far/data/2018/notes.txt", "not wanted")
    return project.path / "far"


def assert_keeps_secret(project, *results):
    stored = [gzip.decompress(path.read_bytes()) for path in project.store.rglob("*.json.gz")]
    texts = [*map(bytes.decode, stored), *map(str, results), str(project.sql("FROM files"))]
    assert not [text for text in texts if "s3cr3t" in text]


@pytest.mark.parametrize("protocol", SERVERS)
def test_only_what_changed_is_downloaded(project, served, protocol):
    downloads = []
    with SERVERS[protocol](served, downloads) as host:
        project.describe(DAYS | {"files": f"{protocol}://{LOGIN}@{host}/data/*/*.csv"})
        first = project.ingest()
        assert project.call("ingest").out == "s: nothing new\n"
        assert len(downloads) == 1
        project.write("far/data/2018/a.csv", "2018-01-31,5,1\n", "ab")
        project.write("far/data/2019/b.csv", daily_record("2019-01-01", 10))
        project.ingest()
    assert (len(downloads), project.one("SELECT count(*) FROM daily")) == (3, 41)
    assert project.one("SELECT min(path) FROM files") == f"{protocol}://{host}/data/2018/a.csv"
    assert_keeps_secret(project, first)


@pytest.mark.parametrize("protocol", SERVERS)
def test_a_wrong_password_is_named_but_not_shown(project, served, protocol):
    with SERVERS[protocol](served, []) as host:
        project.describe(DAYS | {"files": f"{protocol}://{USER}:s3cr3t-old@{host}/data/2018/a.csv"})
        result = project.ingest(status=1)
    assert "check the credentials" in result.err
    assert_keeps_secret(project, result)


def test_a_key_in_the_query_is_used_but_not_stored(project, served, monkeypatch):
    monkeypatch.setenv("API_KEY", "s3cr3t")
    downloads = []
    with servers.web(served, downloads) as host:
        result = project.describe(
            DAYS | {"files": f"http://{LOGIN}@{host}/data/2018/a.csv?id=${{API_KEY}}&token=s3cr3t2"}
        ).ingest()
        monkeypatch.delenv("API_KEY")
        assert "API_KEY is not set" in project.ingest(status=1).err
    assert downloads == ["/data/2018/a.csv?id=s3cr3t&token=s3cr3t2"]
    assert project.one("SELECT count(*) FROM daily") == 30
    assert_keeps_secret(project, result)


def test_an_sftp_host_with_another_key_is_refused(project, served):
    with servers.sftp(served, []) as host:
        other = heavy("paramiko").ECDSAKey.generate()
        project.write(".ssh/known_hosts", f"[{HOST}]:{host.split(':')[1]} {other.get_name()} {other.get_base64()}\n")
        assert (
            "known_hosts" in project.describe(DAYS | {"files": f"sftp://{LOGIN}@{host}/data/2018"}).ingest(status=1).err
        )


def test_s3(project, served, monkeypatch):
    with servers.s3(monkeypatch) as client:
        client.put_object(Bucket="station", Key="data/a.csv", Body=as_bytes(daily_record(days=30)))
        first = project.describe(DAYS | {"files": "s3://station/data/*.csv"}).ingest()
        assert project.call("ingest").out == "s: nothing new\n"
        client.put_object(Bucket="station", Key="data/a.csv", Body=as_bytes(daily_record(days=40)))
        project.ingest()
    assert project.one("SELECT path, rows_kept FROM files") == ("s3://station/data/a.csv", 40)
    assert_keeps_secret(project, first)


@pytest.mark.parametrize(("faults", "days"), [([503, "cut"], 30), ([500] * 3, 0), (["cut"] * 3, 0)])
def test_a_failing_server_is_tried_again_and_half_a_download_is_no_file(project, served, faults, days):
    with servers.web(served, [], faults) as host:
        project.describe(DAYS | {"files": f"http://{LOGIN}@{host}/data/2018/a.csv"}).ingest(status=0 if days else 1)
        assert project.one("SELECT count(*) FROM daily") == days
        project.ingest()
    assert project.one("SELECT count(*) FROM daily") == 30


def test_dead_servers_cost_no_other_source_its_data(project, served, monkeypatch):
    monkeypatch.setattr(remote, "PAUSES_S", ())
    with socket.create_server((HOST, 0)) as mute, socket.socket() as closed:
        closed.bind((HOST, 0))
        dead = [f"{name}://{LOGIN}@{HOST}:{one.getsockname()[1]}/*.csv" for name in SERVERS for one in (mute, closed)]
        sources = {"a": [*dead, "far/data/*/*.csv"], "b": "far/data/*/*.csv"}
        stations = {name: PLACE | {"sources": [DAYS | {"files": files}]} for name, files in sources.items()}
        result = project.describe_all(stations, settings={"timeout": "1s"}).ingest(status=1)
    assert result.err.count("error: a: ") == 6
    assert project.one("SELECT count(*) FROM daily") == 60
    assert_keeps_secret(project, result)
