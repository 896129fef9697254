import itertools
import json
import random
import shutil
import signal
import time

import duckdb
import pandas as pd
import pytest

import children
from heliograph.flows import connect
from heliograph.schemas.errors import HeliographError
from helpers import (
    DAYS,
    PLACE,
    THREE,
    Folder,
    as_bytes,
    assert_same_tables,
    channels,
    daily_record,
    heliograph_process,
    weather,
)

CONTENT = as_bytes(weather("2021-05-30", 4, "1h"))


HALF = CONTENT.index(b"2021-06-01 00:00")


COUNTS = "SELECT (SELECT count(*) FROM readings), (SELECT count(*) FROM hourly), (SELECT sum(rows_read) FROM files)"


OLD, NEW = (48, 48, 48), (96, 96, 96)


@pytest.fixture
def halfway(project):
    """Half the file is stored, and the rest has just arrived."""
    project.write("raw/a.csv", CONTENT[:HALF])
    project.describe(THREE).ingest()
    project.write("raw/a.csv", CONTENT[HALF:], "ab")
    return project


def copy_of(project, name):
    return Folder(shutil.copytree(project.path, project.path.with_name(name)))


def assert_recovers(project):
    seen = project.one(COUNTS)
    assert seen in (OLD, NEW)
    project.ingest()
    assert project.one(COUNTS) == NEW
    assert len(pd.read_parquet(project.store / "tables/readings")) == NEW[0]
    return seen


@pytest.mark.slow
def test_killed_at_each_step_of_a_commit(halfway):
    seen, before = set(), copy_of(halfway, "before")
    for count in itertools.count(1):
        shutil.rmtree(halfway.store)
        shutil.copytree(before.store, halfway.store)
        status = children.finish(children.start(children.ingest_until_change, halfway.path, count))
        seen.add((status, assert_recovers(halfway)))
        if status == 0:
            break
    assert seen == {(-signal.SIGKILL, OLD), (-signal.SIGKILL, NEW), (0, NEW)}


@pytest.mark.slow
def test_killed_at_random_moments(halfway):
    began = time.monotonic()
    children.finish(children.start(children.ingest, copy_of(halfway, "timed").path))
    longest_s, chance = min(time.monotonic() - began, 1), random.Random(0)
    for number in range(3):
        trial = copy_of(halfway, f"trial {number}")
        children.finish(children.start(children.ingest_for, trial.path, chance.uniform(0, longest_s)))
        assert_recovers(trial)


def test_a_full_disk_leaves_the_old_state(halfway):
    import resource

    result = heliograph_process(
        "ingest",
        "--direct",
        "-p",
        halfway.path,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000)),
    )
    assert result.status == 1
    assert "error: s: cannot write to the store" in result.err
    assert assert_recovers(halfway) == OLD


def test_an_unwritable_store_leaves_the_old_state(halfway):
    shutil.rmtree(halfway.store / "scratch")
    blocker = halfway.write("store/scratch", "")
    assert "cannot write to the store" in halfway.ingest(status=1).err
    blocker.unlink()
    assert assert_recovers(halfway) == OLD


@pytest.mark.slow
def test_runs_at_once_take_turns(project):
    project.describe(THREE).write("raw/a.csv", CONTENT)
    runs = [children.start(children.ingest, project.path) for _ in range(3)]
    assert list(map(children.finish, runs)) == [0, 0, 0]
    assert project.one(COUNTS) == NEW


@pytest.mark.slow
def test_queries_during_ingestion_never_fail_or_see_a_row_twice(halfway):
    halfway.write("raw/a.csv", CONTENT[:HALF])
    lines = CONTENT[HALF:].splitlines(keepends=True)
    query, totals = "SELECT count(*) AS n, count(DISTINCT start_time) FROM readings", []
    with duckdb.connect(halfway.store / "catalog.duckdb", read_only=True) as client, connect(halfway.path) as session:
        writer = children.start(
            children.append_and_ingest, halfway.path, [b"".join(lines[n : n + 4]) for n in range(0, 48, 4)]
        )
        while writer.is_alive():
            for rows, distinct in (
                *(one.sql(query).fetchall()[0] for one in (client, session) * 5),
                halfway.one(query),
            ):
                assert rows == distinct
                totals.append(rows)
        assert (children.finish(writer), client.sql(query).fetchall()[0]) == (0, (96, 96))
    assert totals == sorted(totals)
    assert len(set(totals)) > 5


@pytest.mark.parametrize(
    "victim", ["data/readings/s-*/*", "work/records/*/*", "work/ledger/*/*", "manifests/s-*", "archive/*/*.zst"]
)
@pytest.mark.slow
def test_a_damaged_file_is_rebuilt(halfway, victim):
    intact = copy_of(halfway, "intact")
    intact.ingest()
    path = next(halfway.store.glob(victim))
    path.write_bytes(path.read_bytes()[:-9] + b"corrupted")
    halfway.ingest()
    assert_same_tables(halfway, intact)


@pytest.mark.parametrize("command", [["status"], ["sql", "FROM daily"], ["compare"]])
def test_a_missing_file_is_named_with_its_remedy(halfway, command):
    (path := next(halfway.store.glob("data/readings/s-*/*"))).unlink()
    result = halfway.call(*command)
    assert result.status == 1
    assert f"{path.name} is missing or damaged; `heliograph ingest` rebuilds" in result.out + result.err


def test_a_session_does_not_pass_over_a_missing_file(halfway):
    next(halfway.store.glob("data/readings/s-*/*")).unlink()
    with pytest.raises(HeliographError, match="is missing or damaged"):
        connect(halfway.path)


def test_tables_come_back_from_the_archive_alone(halfway):
    halfway.ingest()
    for folder in ("raw", "store/data", "store/work", "store/tables", "store/manifests"):
        shutil.rmtree(halfway.path / folder)
    halfway.ingest()
    assert halfway.one(COUNTS) == NEW


def test_a_moved_project_works(halfway):
    moved = Folder(halfway.path.rename(halfway.path.with_name("moved")))
    assert assert_recovers(moved) == OLD
    with duckdb.connect(moved.store / "catalog.duckdb", read_only=True) as client:
        assert client.sql(COUNTS).fetchall()[0] == NEW


def test_a_newer_store_is_refused_untouched(halfway):
    halfway.write("store/format.json", json.dumps({"format": 99}))
    before = {path: path.stat().st_mtime_ns for path in halfway.store.rglob("*")}
    for call in (["ingest", "--direct"], ["sql", "FROM daily"], ["status"]):
        result = halfway.call(*call)
        assert (result.status, "upgrade Heliograph" in result.err) == (2, True)
    assert {path: path.stat().st_mtime_ns for path in halfway.store.rglob("*")} == before


@pytest.mark.slow
def test_awkward_names_stay_data(project):
    names, column = ["../../up", "o'brien\"; DROP VIEW daily; --", "a/b", "A/B", "京士柏", "*"], 'g\'; "x" ../é'
    project.write("raw/it's [1].csv", daily_record(days=30).rename(columns={"ghi": column}))
    source = DAYS | {"files": "raw/it's [1].csv"} | channels("MJ/m2", ghi=column)
    project.describe_all({name: PLACE | {"sources": [source]} for name in names}).run()
    assert project.one("SELECT list(DISTINCT station ORDER BY station), count(*) FROM daily") == (sorted(names), 30 * 6)
    assert sorted(path.name for path in project.path.parent.glob("*/*")) == ["heliograph.toml", "raw", "store"]
    assert names[1] in project.call("compare", "--station", names[1]).out
