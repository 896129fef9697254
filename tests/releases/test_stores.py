"""A store written by a release opens, whole, in every later one.

`format-1.tar.gz` is a project that commit 6712800 ran on the two files below, plus one broken row. It lacks the files.
`format-2.tar.gz` is the same in today's format. `histories.tar.gz` is a store of 6bd088f, whose files slid, were
refused or withdrawn, and lay on a server behind secrets.
"""

import gzip
import json
import tarfile
from pathlib import Path

import pandas as pd
import pytest

from heliograph.flows.migration import format_1
from heliograph.flows.project import Project
from heliograph.flows.store.transaction import transaction
from helpers import DAYS as DAILY_SOURCE
from helpers import Folder, as_bytes, assert_same_tables, daily_record, weather

HOURS = weather("2021-05-29", 6, "1h", cloudy=True)
DAYS = daily_record(days=120)
BROKEN_ROW = b"broken,1,2,3\n"


def unpacked(project, name):
    with tarfile.open(Path(__file__).with_name(f"{name}.tar.gz")) as packed:
        packed.extractall(project.path, filter="data")
    return project


@pytest.fixture(params=["format-1", "format-2"])
def released(request, project):
    return unpacked(project, request.param)


def assert_is_whole(project):
    assert project.frame("FROM readings ORDER BY start_time")["ghi_w_m2"].tolist() == pytest.approx(
        HOURS["ghi"][:130].tolist()
    )
    days = project.frame("FROM daily WHERE station = 'days' ORDER BY date")
    assert days["sunshine_h"].tolist() == pytest.approx(DAYS["sunshine"].tolist())
    assert project.one("SELECT line, text FROM rejected_rows") == (132, "broken,1,2,3")
    constants = project.one("SELECT a, b FROM angstrom WHERE station = 'days' AND scale = 'daily' AND period = 'all'")
    assert constants == pytest.approx((0.2, 0.55), abs=0.02)


def test_it_opens_as_it_is_and_rebuilds_from_its_archive(released):
    assert_is_whole(released)
    described = (released.path / "heliograph.toml").read_text()
    released.write("heliograph.toml", "[settings]\nsolar_constant = 1362\n" + described)
    released.run()
    assert_is_whole(released)


def test_it_goes_on_as_a_new_store_would(released):
    fresh = Folder(released.path.with_name("fresh"))
    fresh.write("heliograph.toml", (released.path / "heliograph.toml").read_text())
    grown = as_bytes(HOURS[:130]) + BROKEN_ROW + HOURS[130:].to_csv(header=False, lineterminator="\n").encode()
    for folder in (released, fresh):
        folder.write("raw/hours.csv", grown)
        folder.write("raw/days.csv", DAYS)
        folder.run()
    assert_same_tables(released, fresh, "files")


def test_tables_that_gained_columns_open_while_only_some_stations_have_run(project):
    released = unpacked(project, "format-1")
    query = "SELECT count(*), count(measured_share) FROM estimated_daily WHERE station = 'days'"
    assert released.one(query) == (120, 0)
    assert released.one("SELECT count(months_covered) FROM angstrom") == 0
    released.run("estimate", "--station", "days")
    assert released.one(query) == (120, 120)
    assert len(released.frame("FROM estimated_daily")) > 120


def test_each_finding_of_the_first_release_becomes_a_spell(project):
    project.ingested(DAYS.drop(DAYS.index[10:20]), DAILY_SOURCE)
    findings = project.sql("SELECT *, first_date AS finding_first_date FROM findings ORDER BY first_date, channel")
    [path] = project.store.glob("manifests/s-*")
    manifest = json.loads(path.read_text())
    files = {name: stat for name, stat in manifest["files"].items() if "/finding_spells/" not in name}
    path.write_text(json.dumps(manifest | {"format": 1, "files": files, "current": []}))
    project.write("store/format.json", '{"format": 1}')
    assert [one["kind"] for one in findings] == ["gap", "gap"]
    assert project.sql(f"SELECT {', '.join(findings[0])} FROM finding_spells ORDER BY first_date, channel") == findings


def test_an_old_finding_gets_its_effect_from_the_periods_that_were_set_aside(project):
    project.ingested(DAYS.assign(ghi=DAYS["ghi"] * 10), DAILY_SOURCE)
    query = "SELECT kind, effect, aside_from::VARCHAR, aside_until::VARCHAR FROM finding_spells"
    with transaction(Project.load(project.path).store, "s") as change:
        [file] = change.manifest.parts("work/ledger").values()
        ledger = json.loads(gzip.decompress(change.read(file)))
        ledger["asides"] = ledger.pop("faulty_periods")
        change.put("work/ledger", "all", gzip.compress(json.dumps(ledger).encode()), "json.gz")
        change.remove("data/finding_spells")
        change.commit()
    [path] = project.store.glob("manifests/s-*")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format": 1}))
    project.write("store/format.json", '{"format": 1}')
    assert project.one(query) == ("wrong_unit", "set_aside", "2018-01-01", "2018-04-30")


def test_histories_outlast_the_migration_and_a_rebuild(project):
    def assert_has_all_rows():
        days = project.frame("FROM daily WHERE station = 'window' ORDER BY date")
        assert days["ghi_mj_m2"].tolist() == pytest.approx(daily_record(days=60)["ghi"].tolist())
        assert project.one("SELECT count(*), count(*) FILTER (step_s = 600) FROM readings") == (288, 288)

    unpacked(project, "histories")
    assert_has_all_rows()
    project.ingest("--station", "window", "--station", "refused")
    assert_has_all_rows()
    assert project.call("status", "--station", "window", "--station", "refused").status == 0


def test_the_migration_leaves_no_value_of_a_query_in_the_store(project):
    def revealing():
        readers = {
            ".parquet": lambda path: pd.read_parquet(path).to_csv().encode(),
            ".gz": lambda path: gzip.decompress(path.read_bytes()),
        }
        files = (path for path in project.store.rglob("*") if path.is_file())
        return {
            path.relative_to(project.store).parts[0]
            for path in files
            if b"SECRET" in readers.get(path.suffix, Path.read_bytes)(path)
        }

    unpacked(project, "histories")
    assert revealing() == {"archive", "attention.json", "data", "work"}
    assert "SECRET" not in project.call("status").out
    assert revealing() == set()
    paths = project.one("SELECT list(path ORDER BY path) FROM files WHERE station = 'web'")
    assert [path.rpartition("/")[2] for path in paths] == ["a.csv?p=hidden", "absent.csv?authorization=hidden"]


def test_a_migration_that_was_cut_short_goes_on(project, monkeypatch):
    def only_once(*arguments):
        monkeypatch.setattr(format_1, "_migrate_station", full_disk)
        return migrate_station(*arguments)

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    migrate_station = format_1._migrate_station
    monkeypatch.setattr(format_1, "_migrate_station", only_once)
    assert unpacked(project, "format-1").call("sql", "FROM daily").status == 1
    assert '"format": 1' in (project.store / "format.json").read_text()
    monkeypatch.undo()
    assert_is_whole(project)
    assert '"format": 2' in (project.store / "format.json").read_text()
