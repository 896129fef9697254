import pandas as pd
import pytest

from helpers import DAYS, daily_record


def ingest_until(project, days_ago, source=DAYS, **station):
    first = pd.Timestamp.now("UTC").normalize().tz_localize(None) - pd.Timedelta(days=59 + days_ago)
    table = daily_record(first, 60)
    project.write("raw/a.csv", table.drop(table.index[40:45]))
    project.describe(source, **station).ingest()
    return table.index[-1]


def test_a_sound_station(project):
    last = ingest_until(project, 1)
    result = project.call("status")
    assert result.status == 0
    assert f"last reading {last:%Y-%m-%d}" in result.out
    assert "last 30: global 25, sunshine 25" in result.out
    assert "no complete global record on 5 days" in result.out


@pytest.mark.parametrize(
    ("source", "station", "status"),
    [({}, {}, 1), ({}, {"silent_after": "30d"}, 0), ({}, {"silent_after": False}, 0), ({"until": "yesterday"}, {}, 0)],
)
def test_silence_needs_attention_unless_it_is_expected(project, source, station, status):
    until = {key: (pd.Timestamp.now() - pd.Timedelta(days=2)).date() for key in source}
    ingest_until(project, 10, DAYS | until, **station)
    result = project.call("status")
    assert (result.status, "silent for" in result.out) == (status, bool(status))


def test_a_failed_file_needs_attention_until_it_is_gone(project):
    ingest_until(project, 1)
    bad = project.write("raw/b.csv", "date,other\n2018-01-01,1\n")
    project.ingest(status=1)
    result = project.call("status")
    assert (result.status, '! raw/b.csv: line 1: no column "ghi"' in result.out) == (1, True)
    bad.unlink()
    assert project.call("status").status == 0


def test_a_fault_that_lasts_needs_attention(project):
    last = ingest_until(project, 2)
    project.write("raw/a.csv", f"{last + pd.Timedelta(days=1):%Y-%m-%d},90,1\n", "ab")
    project.ingest()
    result = project.call("status")
    assert (result.status, "! out_of_range" in result.out) == (1, True)
