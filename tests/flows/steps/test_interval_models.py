"""A day's new rows cost no refit, and the tables do not show in what order the rows came."""

import pytest

from heliograph.flows.project import Project
from helpers import THREE, Folder, assert_same_tables, weather

pytestmark = pytest.mark.slow


def files_of(project):
    manifest = Project.load(project.path).store.manifest("s")
    return manifest.parts("work/models"), manifest.parts("data/estimated_readings")


def test_the_models_wait_for_the_end_of_the_month(project):
    table = weather("2021-01-01", 424, "30min", cloudy=True)
    table.loc["2021-06-10":"2021-06-19", ["dni", "dhi"]] = None
    project.write("raw/a.csv", table[:"2022-02-10"])
    project.describe(THREE).run()
    models, parts = files_of(project)
    count = project.one("SELECT max(n) FROM scores WHERE task = 'diffuse_subhourly'")

    project.write("raw/b.csv", table["2022-02-11":"2022-02-11"])
    project.run()
    same_models, new_parts = files_of(project)
    assert same_models == models
    assert [part for part in parts if parts[part] != new_parts[part]] == ["2022"]
    at_once = Folder(project.path.with_name("at_once"))
    for name in ("heliograph.toml", "raw/a.csv", "raw/b.csv"):
        at_once.write(name, (project.path / name).read_bytes())
    at_once.run()
    assert_same_tables(project, at_once, "files")

    project.write("raw/c.csv", table["2022-02-12":])
    project.run()
    assert project.one("SELECT max(n) FROM scores WHERE task = 'diffuse_subhourly'") > count
