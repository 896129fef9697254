"""No output lands on a source, a project file or a store."""

import os

import pytest

from helpers import DAYS, daily_record, heliograph

SYNTHESIZE = (
    "synthesize",
    "--latitude",
    45,
    "--ghi",
    "5,8,12,16,19,22,22,19,14,9,6,4",
    "--unit",
    "MJ/m2",
    "--mean-days",
)


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture
def site(project, tmp_path, monkeypatch):
    """The working folder. It holds a project, the folders that its sources lead to, and other names of its files."""
    for name in ("mounted", "beside", "deep"):
        (tmp_path / name).mkdir()
    source = project.write("raw/a.csv", daily_record(days=3))
    project.write("../far.csv", daily_record("2018-02-01", 3))
    (project.path / "raw/far.csv").symlink_to(tmp_path / "far.csv")
    (project.path / "raw/soon.csv").symlink_to(tmp_path / "soon.csv")
    (project.path / "all/sub").mkdir(parents=True)
    (project.path / "all/sub/a.csv").symlink_to(tmp_path / "under.csv")
    (project.path / "linked").symlink_to(tmp_path / "mounted")
    files = ["raw", "linked/*.csv", "../beside/[ab].csv", f"{tmp_path}/deep/**/*.dat", "later", "b.zip/*.csv", "all/**"]
    project.describe(DAYS).ingest()
    project.describe(DAYS | {"files": files})
    (tmp_path / "soft.csv").symlink_to(source)
    (tmp_path / "shortcut").symlink_to(project.store)
    os.link(source, tmp_path / "hard.csv")
    os.link(project.path / "heliograph.toml", tmp_path / "hard.toml")
    os.link(project.store / "format.json", tmp_path / "hard.json")
    monkeypatch.chdir(tmp_path)
    return tmp_path


REFUSED = {
    "would be read as": [
        *("project/raw/a.csv", "project/raw/../raw/a.csv", "project/raw/new.csv", "soft.csv", "hard.csv", "far.csv"),
        *("under.csv", "project/all/new/a.csv"),
        *("soon.csv", "mounted/new.csv", "beside/b.csv", "deep/x/y/new.dat", "project/later/a.csv", "project/b.zip"),
    ],
    "is the project file": ["project/heliograph.toml", "hard.toml"],
    "does not belong in the store": ["project/store/a.csv", "shortcut/new/a.csv", "hard.json"],
    "is a folder": ["project/raw"],
    "is a file, not a folder": ["far.csv/a.csv"],
}


@pytest.mark.parametrize("command", [("sql", "SELECT 1"), SYNTHESIZE, ("export", "--year", 2018, "--format", "csv")])
def test_every_name_of_a_projects_files_is_refused(project, site, command):
    before = contents(site)
    for message, names in REFUSED.items():
        for name in names:
            result = project.call(*command, "--output", name)
            assert (result.status, message in result.err, result.out) == (2, True, ""), (name, result.err)
    assert contents(site) == before


def test_places_that_no_source_reads_are_written(project, site):
    for name in ("project/a.csv", "project/raw/out/a.csv", "mounted/a.json", "beside/c.csv", "project/store2/a.csv"):
        assert project.call("sql", "SELECT 1 AS a", "--format", "csv", "--output", name).status == 0, name
        assert (site / name).read_text() == "a\n1\n"


def test_a_project_that_is_not_named_is_guarded_too(project, site, monkeypatch):
    before = contents(site)
    for name in ("project/raw/a.csv", "soft.csv", "project/linked/new.csv", "shortcut/a.csv"):
        assert heliograph(*SYNTHESIZE, "--output", name).status == 2, name
    for folder in ("project", "project/raw", "project/store/example"):
        assert heliograph("example", folder).status == 2, folder
    monkeypatch.chdir(project.path / "raw")
    assert heliograph(*SYNTHESIZE, "--output", site / "far.csv").status == 2
    assert contents(site) == before


def test_the_report_keeps_out_too(project, site):
    before = contents(site)
    for folder in ("project/raw", "project/store/report", "project/raw/a.csv"):
        assert project.call("report", "--output", folder).status == 2, folder
    assert contents(site) == before


def test_beside_a_broken_project_file_only_new_files_are_written(project):
    project.write("heliograph.toml", "[stations")
    source = project.write("a.csv", "mine")
    assert (heliograph(*SYNTHESIZE, "--output", source).status, source.read_text()) == (2, "mine")
    assert heliograph(*SYNTHESIZE, "--output", project.path / "b.csv").status == 0
