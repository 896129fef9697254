import gzip
from pathlib import Path

from helpers import DAYS, as_bytes, daily_record

RECORD = daily_record(days=60)


def test_the_latest_issue_comes_back_as_it_was_and_the_earlier_lines_as_text(project):
    project.describe(DAYS | {"files": "../logger/*"})
    for table in (RECORD[:40], RECORD[10:50], RECORD[20:]):
        last = project.write("../logger/latest.gz", gzip.compress(as_bytes(table)))
        project.ingest()
    content, folder = last.read_bytes(), project.path / "out"
    last.unlink()
    earlier, latest = map(Path, project.call("extract", "../logger/latest.gz", "--output", folder).out.splitlines())
    assert latest.resolve().is_relative_to(folder)
    assert latest.read_bytes() == content
    assert set(earlier.read_bytes().splitlines()) >= set(as_bytes(RECORD[:20]).splitlines())


def test_nothing_is_extracted_to_where_a_source_would_read_it(project):
    project.ingested(RECORD, DAYS | {"files": "raw/**/*.csv"})
    assert project.call("extract", "raw/a.csv", "--output", project.path / "raw").status == 2
    assert [path.name for path in (project.path / "raw").iterdir()] == ["a.csv"]
