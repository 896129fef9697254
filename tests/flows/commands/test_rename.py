import pytest

import servers
from heliograph.flows.commands import rename
from heliograph.schemas.project_text import with_station_renamed
from helpers import DAYS, PLACE, Folder, assert_same_tables, daily_record

DAYS_60 = daily_record(days=60)


@pytest.fixture
def rotated(project):
    """The first 40 days are only in the archive."""
    project.write("raw/old.csv", DAYS_60[:40])
    project.ingested(DAYS_60[40:50], DAYS)
    (project.path / "raw/old.csv").unlink()
    return project


def assert_has_history(project):
    assert project.one("SELECT station, count(*) FROM daily GROUP BY ALL") == ("new", 50)
    assert [path for path in project.store.rglob("s-*") if path.suffix != ".lock"] == []
    assert project.call("verify").status == 0


@pytest.mark.slow
def test_history_results_and_borrowers_follow_and_no_trouble_is_told_anew(rotated):
    def stations(name):
        return {
            name: PLACE | {"sources": [DAYS]},
            "b": PLACE | {"borrow_from": name, "sources": [DAYS | {"files": "b"}]},
        }

    clean = Folder(rotated.path.with_name("clean")).describe_all(stations("new"))
    clean.write("raw/old.csv", DAYS_60[:40])
    clean.write("raw/a.csv", DAYS_60[40:50])
    with servers.webhook() as hook:
        for folder in (clean, rotated.describe_all(stations("s"), notify={"urls": hook.url})):
            folder.write("b", DAYS_60[:10])
            folder.run()
        assert rotated.call("rename", "s", "new").status == 0
        assert rotated.run().out == "new: nothing new\nb: nothing new\n"
    assert_same_tables(rotated, clean)
    assert len(hook.messages) == 1


def test_after_the_id_was_changed_by_hand_and_ingested(rotated):
    rotated.write("raw/a.csv", DAYS_60[45:50])
    rotated.describe_all({"new": PLACE | {"sources": [DAYS]}}).ingest()
    assert "`rename`" in rotated.call("status").out
    assert rotated.call("rename", "s", "new").status == 0
    assert_has_history(rotated)


@pytest.mark.parametrize("stage", ["_hand_over", "_erase", "_rebuild"])
def test_one_that_was_cut_short_is_run_again(rotated, monkeypatch, stage):
    def fail(*_):
        raise OSError("no room")

    with monkeypatch.context() as broken:
        broken.setattr(rename, stage, fail)
        assert rotated.call("rename", "s", "new").status == 1
    assert rotated.one("SELECT count(DISTINCT date) FROM daily") == 50
    assert rotated.call("rename", "s", "new").status == 0
    assert_has_history(rotated)


def test_what_is_refused_changes_nothing(rotated):
    before = (rotated.path / "heliograph.toml").read_text()
    assert [rotated.call("rename", *names).status for names in (("x", "y"), ("s", "s"), ("s", " "))] == [2, 2, 2]
    next(rotated.store.glob("archive/*/*.zst")).unlink()
    assert "verify --repair" in rotated.call("rename", "s", "new").err
    assert (rotated.path / "heliograph.toml").read_text() == before


@pytest.mark.parametrize(
    "text",
    [
        '# roof.csv\r\n[stations.ID]  # roof\r\nname = "roof"\r\n[[ stations.ID.sources ]]\r\nplanes.roof = 1\r\n',
        "[stations]\nID.latitude = 1\nID.longitude = 2\n",
        'stations = { ID = { name = "roof" }, roof2 = { borrow_from = "ID" } }',
    ],
)
def test_only_the_id_changes_in_the_project_file(text):
    assert with_station_renamed(text.replace("ID", "roof"), "roof", "mast") == text.replace("ID", "mast")


def test_a_history_is_not_passed_to_a_station_that_reads_none_of_it(rotated):
    rotated.describe_all({"new": PLACE | {"sources": [DAYS | {"files": "other/*"}]}})
    assert 'no source of "new" names a file of "s"' in rotated.call("rename", "s", "new").err


def test_a_private_project_file_stays_private(rotated):
    (path := rotated.path / "heliograph.toml").chmod(0o600)
    assert rotated.call("rename", "s", "new").status == 0
    assert path.stat().st_mode & 0o777 == 0o600
