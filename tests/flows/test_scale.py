"""A store on S3, and work on several cores."""

import signal
import subprocess

import psutil
import pytest

import servers
from heliograph.flows import connect
from heliograph.flows.project import Project
from heliograph.flows.steps import pool
from heliograph.flows.store import backends, transaction
from helpers import COMMAND, DAYS, PLACE, THREE, Folder, assert_same_tables, daily_record, wait_for, weather


@pytest.fixture
def bucket(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    with servers.s3(monkeypatch) as client:
        yield client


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


def test_threads_give_the_tables_of_one_core(project, monkeypatch):
    alone = Folder(project.path.with_name("alone"))
    for folder, cores in ((project, 4), (alone, 1)):
        monkeypatch.setattr(pool, "CORES", cores)
        for month in range(1, 5):
            folder.write(f"raw/{month}.csv", weather(f"2021-0{month}-26", 8, "5min", cloudy=True))
        folder.describe(THREE).ingest()
    assert_same_tables(project, alone)


@pytest.mark.skipif(pool.CORES < 2, reason="needs two cores")
def test_a_worker_process_with_an_outdated_environment_is_not_used(monkeypatch):
    seats = pool._Seats()
    with seats.taken() as own, seats.taken() as child:
        assert (own, child.process.poll()) == (None, None)
    monkeypatch.setenv("LOGGER_PASSWORD", "new")
    with seats.taken() as seat:
        assert (seat, child.process.poll()) == (None, 0)


@pytest.mark.skipif(pool.CORES < 2, reason="needs two cores")
def test_worker_processes_end_with_a_killed_run_and_the_next_run_finishes(project):
    project.write("raw/a.csv", daily_record())
    project.describe_all({f"s{n}": PLACE | {"sources": [DAYS]} for n in range(12)})
    command = [*COMMAND, "ingest", "--direct", "-p", project.path]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
        offspring = wait_for(psutil.Process(run.pid).children)
        run.send_signal(signal.SIGKILL)
    wait_for(lambda: not [one for one in offspring if one.is_running() and one.status() != psutil.STATUS_ZOMBIE], 30)
    subprocess.run(command, check=True, capture_output=True)
    assert project.one("SELECT count(*), count(DISTINCT station) FROM daily") == (12 * 365, 12)
