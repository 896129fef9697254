"""The text to paste must be a sound part of the project file that it is offered for."""

from datetime import date

import pytest

from heliograph.flows.project import Project, parse_project
from heliograph.flows.report.remedies import paste
from heliograph.flows.results.climate import Location
from heliograph.transforms.arrays import as_days
from heliograph.transforms.diagnosis.spells import Spell

STATION = '[stations."a.b"]\nlatitude = 45\nlongitude = 8\n'


def finding(kind, first, last):
    return Spell(kind, "ghi", *as_days([first, last]), 1, "days", "seen")


def offered(project, text, *spells):
    project.write("heliograph.toml", text)
    return paste(Location.in_project(Project.load(project.path), "a.b"), spells)


def excluded(text):
    return [(one.first, one.last, one.channels) for one in parse_project(text).stations["a.b"].exclude]


def test_only_the_spells_are_excluded_and_not_the_days_between(project):
    spells = [finding("stuck", "2020-01-01", "2020-01-02"), finding("stuck", "2020-06-01", "2020-06-01")]
    assert excluded(STATION + offered(project, STATION, *spells).text) == [
        (date(2020, 1, 1), date(2020, 1, 2), ["ghi"]),
        (date(2020, 6, 1), date(2020, 6, 1), ["ghi"]),
    ]


def test_a_list_between_brackets_gets_items(project):
    text = STATION + "exclude = [{ until = 2019-01-01 }]\n"
    items = offered(project, text, finding("stuck", "2020-01-01", "2020-01-02")).text
    assert [last for _, last, _ in excluded(text.replace("= [", f"= [{items}"))] == [date(2020, 1, 2), date(2019, 1, 1)]


def test_a_change_of_sensor_excludes_the_years_before(project):
    text = offered(project, STATION, finding("sensor_change", "2006-01-01", "2006-01-31")).text
    assert excluded(STATION + text) == [(None, date(2006, 1, 31), ["ghi"])]


@pytest.mark.parametrize("kind", ["sensor_change", "gap", "night_offset"])
def test_a_drift_a_gap_or_an_offset_gets_no_text(project, kind):
    assert offered(project, STATION, finding(kind, "1990-01-01", "2020-01-01")) is None
