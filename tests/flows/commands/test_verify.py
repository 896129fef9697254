import os
import shutil

import pandas as pd
import pytest

from helpers import DAYS, Folder, assert_same_tables, daily_record

DAYS_60 = daily_record(days=60)


@pytest.fixture(scope="module")
def intact(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("intact"))
    folder.write("raw/old.csv", DAYS_60[:40])
    return folder.ingested(DAYS_60[40:], DAYS, silent_after=False)


@pytest.fixture
def copy(intact, tmp_path):
    """As a backup: with the same times, and copies for links."""
    folder = Folder(shutil.copytree(intact.path, tmp_path / "copy"))
    folder.ingest()
    return folder


def rot(path):
    """Other bytes, with the same size and time."""
    before, data = path.stat(), path.read_bytes()
    kept = 3 * 4096 if path.suffix == ".duckdb" else 0  # its headers
    path.write_bytes(data[:kept] + bytes(byte ^ 1 for byte in data[kept:]))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def lose_old_file(folder):
    (folder.path / "raw/old.csv").unlink()
    for chunk in folder.store.glob("archive/*/*.zst"):
        chunk.unlink()


@pytest.mark.parametrize(
    "victim",
    [
        "data/daily/s-*/*",
        "data/daily/0/*",
        "work/records/*/*",
        "work/ledger/*/*",
        "archive/*/*.zst",
        "archive/*/ledger.*",
        "manifests/s-*",
        "tables/daily/s-*",
        "format.json",
        "catalog.duckdb",
    ],
)
@pytest.mark.slow
def test_any_file_that_rots_is_found_and_mended(copy, intact, victim):
    assert copy.call("verify").status == 0
    rot(next(copy.store.glob(victim)))
    assert copy.call("verify").status == 1
    assert copy.call("verify", "--repair").status == 0
    assert (copy.call("verify").status, copy.call("status").status) == (0, 0)
    assert_same_tables(copy, intact)
    assert len(pd.read_parquet(copy.store / "tables/daily")) == 60


@pytest.mark.parametrize(
    ("victim", "finder"),
    [
        ("archive/*/*.zst", ["verify"]),
        ("data/daily/s-*/*", ["status"]),
        ("data/monthly/s-*/*", ["sql", "FROM monthly"]),
        ("data/monthly/s-*/*", ["calibrate", "--direct"]),
    ],
)
@pytest.mark.slow
def test_damage_that_a_command_meets_stays_in_status_until_an_ingest_mends_it(copy, victim, finder):
    rot(next(copy.store.glob(victim)))
    assert copy.ingest().out == "s: nothing new\n"
    assert copy.call(*finder).status == 1
    assert "`heliograph ingest` rebuilds what it can" in copy.call("status").out
    copy.ingest()
    assert copy.call("verify").status == 0


def test_a_missing_archive_is_written_again_while_the_source_has_it(copy, intact):
    for chunk in copy.store.glob("archive/*/*.zst"):
        chunk.unlink()
    assert "raw/old.csv was damaged, and is written again" in copy.ingest().err
    shutil.rmtree(copy.path / "raw")
    shutil.rmtree(copy.store / "data")
    copy.ingest()
    assert_same_tables(copy, intact)


def test_a_lost_file_is_named_and_stops_no_new_rows(copy):
    lose_old_file(copy)
    copy.write("raw/a.csv", "2018-03-02,9,3\n", "ab")
    assert "raw/old.csv: lost" in copy.ingest(status=1).err
    assert copy.one("SELECT count(*) FROM daily") == 61
    assert copy.ingest(status=1).out == "s: 1 failure\n"

    copy.describe(DAYS, silent_after=False, latitude=45.1).ingest(status=1)
    assert copy.one("SELECT count(*) FROM daily") == 21
    assert copy.one("SELECT path FROM files WHERE status = 'failed'") == "raw/old.csv"
    assert len(pd.read_parquet(next(copy.store.glob("rescued/*/daily")))) == 61
    result = copy.call("verify", "--repair")
    assert (result.status, 'withdraw "raw/old.csv"' in result.out) == (1, True)
    assert [copy.call(*call).status for call in (["withdraw", "raw/old.csv"], ["verify"], ["status"])] == [0, 0, 0]


@pytest.mark.parametrize("folder", ["raw", "store/archive"])
def test_a_lost_file_comes_back_from_a_backup(copy, intact, folder):
    lose_old_file(copy)
    shutil.rmtree(copy.store / "data")
    copy.ingest(status=1)
    shutil.copytree(intact.path / folder, copy.path / folder, dirs_exist_ok=True)
    copy.ingest()
    assert_same_tables(copy, intact)


@pytest.mark.parametrize("other", ["work/ledger/*/*", "manifests/s-*"])
def test_without_either_ledger_a_repair_starts_again_and_keeps_what_there_was(copy, other):
    (copy.path / "raw/old.csv").unlink()
    rot(next(copy.store.glob("archive/*/ledger.*")))
    next(copy.store.glob(other)).unlink()
    assert "verify --repair" in copy.ingest(status=1).err
    assert "are lost" in copy.call("verify", "--repair").err
    assert copy.one("SELECT count(*) FROM daily") == 20
    assert len(list(copy.store.glob("rescued/*/archive/*.zst"))) == 2
