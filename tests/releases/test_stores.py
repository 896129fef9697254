"""A store written by a release opens, whole, in every later one.

`format-1.tar.gz` is a project that commit 6712800 ran on the two files below, plus one broken row. It lacks the files.
"""

import tarfile
from pathlib import Path

import pytest

from helpers import Folder, as_bytes, assert_same_tables, daily_record, weather

HOURS = weather("2021-05-29", 6, "1h", cloudy=True)
DAYS = daily_record(days=120)
BROKEN_ROW = b"broken,1,2,3\n"


@pytest.fixture(params=sorted(Path(__file__).parent.glob("format-*.tar.gz")), ids=lambda path: path.name)
def released(request, project):
    with tarfile.open(request.param) as packed:
        packed.extractall(project.path, filter="data")
    return project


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


def test_tables_that_gained_columns_open_while_only_some_stations_have_run(released):
    query = "SELECT count(*), count(measured_share) FROM estimated_daily WHERE station = 'days'"
    assert released.one(query) == (120, 0)
    assert released.one("SELECT count(months_covered) FROM angstrom") == 0
    released.run("estimate", "--station", "days")
    assert released.one(query) == (120, 120)
    assert len(released.frame("FROM estimated_daily")) > 120
