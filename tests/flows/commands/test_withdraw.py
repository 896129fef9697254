import os

import pytest

from helpers import DAYS, assert_same_tables, clean_run, daily_record, heliograph_process


@pytest.mark.slow
def test_a_withdrawn_file_stays_out_until_undone(project):
    project.write("raw/a.csv", daily_record())
    wrong = project.write("raw/b.csv", daily_record("2018-07-01", a=0.1))
    project.describe(DAYS).run()
    # As read, since some of the wrong file's days are set aside.
    both = project.one("SELECT sum(ghi_raw_mj_m2) FROM daily")

    assert project.call("withdraw", wrong).status == 0
    project.write("raw/b.csv", "2019-07-01,20,9\n", "ab")
    project.run()
    clean = clean_run(project, daily_record(), DAYS)
    clean.run()
    assert_same_tables(project, clean, "files")
    assert project.one("SELECT status FROM files WHERE path = 'raw/b.csv'") == "withdrawn"

    wrong.unlink()
    assert project.call("withdraw", "raw/b.csv", "--undo").status == 0
    assert project.one("SELECT sum(ghi_raw_mj_m2) FROM daily") == pytest.approx(both + 20)
    assert project.call("withdraw", "raw/c.csv").status == 2


def test_a_renamed_station_can_be_withdrawn(project):
    project.write("raw/a.csv", daily_record())
    project.describe(DAYS).ingest()
    project.describe_all({"new": {"latitude": 45, "longitude": 8, "sources": [DAYS]}}).ingest()
    assert "s: no longer in heliograph.toml" in project.call("status").out
    assert project.call("withdraw", "--station", "new").status == 2
    assert project.call("withdraw", "--station", "s").status == 0
    assert project.one("SELECT DISTINCT station FROM daily") == "new"


def test_withdrawing_a_station_names_the_files_that_only_it_has(project):
    project.ingested(daily_record(days=30), DAYS)
    (project.path / "raw/a.csv").rename(project.path / "raw/b.csv")
    project.describe_all({"new": {"latitude": 45, "longitude": 8, "sources": [DAYS]}}).ingest()
    assert "No other station has raw/a.csv" in project.call("withdraw", "--station", "s").out


def test_a_name_that_a_file_has_is_no_pattern(project):
    for month, name in enumerate(("log[1].csv", "log1.csv", "log2.csv"), 1):
        project.write(f"raw/{name}", daily_record(f"2018-0{month}-01", 10))
    project.describe(DAYS).ingest()
    for name, left in (("raw/log[1].csv", [2, 3]), ("raw/log[2].csv", [2])):
        project.call("withdraw", name)
        assert (
            project.one("SELECT list(DISTINCT month(date) ORDER BY month(date)) FROM daily WHERE ghi_mj_m2 > 0") == left
        )


@pytest.mark.slow
def test_a_withdrawal_that_cannot_be_written_is_not_announced(project):
    import resource

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))

    project.ingested(daily_record(days=10), DAYS)
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}  # or Python leaves cut files of byte code
    result = heliograph_process("withdraw", "raw/a.csv", "-p", project.path, preexec_fn=fill_disk, env=environment)
    assert (result.status, result.out, project.one("SELECT rows_kept FROM files")) == (1, "", 10)
