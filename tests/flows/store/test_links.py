import os

import pandas as pd

from helpers import DAYS, daily_record


def test_a_link_that_a_reader_holds_as_on_windows_fails_no_commit(project, monkeypatch):
    project.ingested(daily_record(days=30), DAYS)
    project.write("raw/a.csv", "2018-01-31,5,1\n", "ab")
    replace = os.replace

    def unless_open(source, target):
        if "tables/daily" in str(target):
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    with monkeypatch.context() as windows:
        windows.setattr(os, "replace", unless_open)
        windows.setattr("time.sleep", lambda _: None)
        assert "is out of date (Access is denied)" in project.ingest().err
    assert project.one("SELECT count(*) FROM daily") == 31
    assert len(pd.read_parquet(project.store / "tables/daily")) == 30
    project.ingest()
    assert len(pd.read_parquet(project.store / "tables/daily")) == 31
