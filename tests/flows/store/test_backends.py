"""A store on S3."""

import pytest

import servers
from heliograph.flows import connect
from heliograph.flows.project import Project
from heliograph.flows.store import backends, transaction
from heliograph.schemas.errors import HeliographError
from helpers import DAYS, Folder, assert_same_tables, daily_record, heliograph_process


@pytest.fixture
def bucket(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    with servers.s3(monkeypatch) as client:
        yield client


@pytest.mark.slow
def test_a_store_on_s3_equals_a_local_one(project, bucket, monkeypatch):
    monkeypatch.setattr(backends, "LEAST_AGE_S", -5)
    local = Folder(project.path.with_name("local")).describe(DAYS)
    project.describe(DAYS, top={"store": "s3://station/equal"})
    for days in (100, 365):
        for folder in (project, local):
            folder.write("raw/a.csv", daily_record()[:days])
            folder.ingest()
    (project.path / "raw/a.csv").unlink()
    [victim, *_] = bucket.list_objects_v2(Bucket="station", Prefix="equal/work/records")["Contents"]
    bucket.delete_object(Bucket="station", Key=victim["Key"])
    project.run()
    local.run()
    assert project.call("run").out == "s: nothing new\n"
    assert_same_tables(project, local)
    assert connect(project.path).sql("SELECT count(*) FROM daily").fetchall() == [(365,)]
    assert bucket.list_objects_v2(Bucket="station", Prefix="equal/archive")["KeyCount"] == 2


@pytest.mark.parametrize("earlier_commits", [0, 1])
def test_of_two_machines_only_one_commits(project, bucket, earlier_commits):
    store = Project.load(project.describe(DAYS, top={"store": f"s3://station/race{earlier_commits}"}).path).store
    for _ in range(earlier_commits):
        transaction.Transaction(store, "s").commit()
    first, second = transaction.Transaction(store, "s"), transaction.Transaction(store, "s")
    first.put("work/records", "first", b"1")
    second.put("work/records", "second", b"2")
    first.commit()
    with pytest.raises(backends.Overtaken):
        second.commit()
    assert list(store.manifest("s").parts("work/records")) == ["first"]


@pytest.mark.slow
def test_verify_rename_and_the_journal_on_s3(project, bucket):
    project.write("raw/a.csv", daily_record(days=30))
    with servers.webhook() as hook:
        project.describe(DAYS, top={"store": "s3://station/kept", "notify": {"urls": hook.url}}).ingest()
        [chunk] = [one for one in bucket.list_objects_v2(Bucket="station")["Contents"] if one["Key"].endswith(".zst")]
        bucket.put_object(Bucket="station", Key=chunk["Key"], Body=b"spoilt")
        assert [project.call("verify", *flags).status for flags in ([], ["--repair"])] == [1, 0]
        (project.path / "raw/a.csv").unlink()
        assert project.call("rename", "s", "new").status == 0
        project.ingest()
    assert project.one("SELECT station, count(*) FROM daily GROUP BY ALL") == ("new", 30)
    assert len(hook.messages) == 1


@pytest.mark.parametrize("ignored", ["If-Match", "If-None-Match"])
def test_a_service_that_ignores_a_condition_is_refused(project, bucket, monkeypatch, ignored):
    project.write("raw/a.csv", daily_record(days=30))
    with servers.s3_proxy(monkeypatch, [ignored]):
        result = project.describe(DAYS, top={"store": f"s3://station/{ignored}"}).ingest(status=1)
    assert "does not honour conditional writes" in result.err
    assert bucket.list_objects_v2(Bucket="station")["KeyCount"] == 0


def test_a_service_is_checked_once_and_a_store_that_moves_is_checked_again(bucket, monkeypatch, tmp_path):
    bucket.put_object(Bucket="station", Key="old/format.json", Body=b'{"format": 1}')
    with servers.s3_proxy(monkeypatch) as proxy:
        backends.Bucket("s3://station/old").write("a", b"1", tmp_path)
        assert len(proxy.puts) > 1
        proxy.puts.clear()
        backends.Bucket("s3://station/old").write("b", b"2", tmp_path)
        assert proxy.puts == ["/station/old/b"]
    with servers.s3_proxy(monkeypatch, ["If-Match"]), pytest.raises(HeliographError, match="conditional writes"):
        backends.Bucket("s3://station/old").swap("a", b"3", '"stale"', tmp_path)
    assert bucket.get_object(Bucket="station", Key="old/a")["Body"].read() == b"1"


@pytest.mark.slow
def test_a_reader_needs_no_check(project, bucket, monkeypatch):
    project.write("raw/a.csv", daily_record(days=30))
    project.describe(DAYS, top={"store": "s3://station/read"}).ingest()
    with servers.s3_proxy(monkeypatch) as proxy:
        proxy.is_read_only = True
        result = heliograph_process("sql", "SELECT count(*) FROM daily", "--format", "csv", "-p", project.path)
    assert (result.status, result.out.split()[-1], proxy.puts) == (0, "30", [])
