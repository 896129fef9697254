import csv
import io
import json
import os
import subprocess

import pytest

from helpers import COMMAND, DAYS, PLACE, daily_record


def test_the_summary_ends_with_the_next_command(project, monkeypatch):
    project.write("raw/a.csv", daily_record(days=40))
    project.describe(DAYS, silent_after=False)
    monkeypatch.delenv("UV_RUN_RECURSION_DEPTH", raising=False)
    monkeypatch.chdir(project.path.parent)
    assert project.ingest().err.splitlines()[-1] == f"Next: heliograph run -p {project.path.name}"
    assert project.ingest().err == ""


def test_a_refused_file_is_told_before_the_silence_that_it_causes(project):
    project.write("raw/a.csv", daily_record(days=40))
    project.write("raw/b.csv", "date,other\n2018-01-01,1\n")
    *_, cause, symptom, next_command = project.describe(DAYS).ingest(status=1).err.splitlines()
    assert cause.startswith("error: s: raw/b.csv")
    assert symptom.startswith("needs attention: s: silent for")
    assert "heliograph status" in next_command


@pytest.mark.slow
def test_many_stations_are_summed_up_and_only_the_troubled_ones_named(project):
    project.write("raw/a.csv", daily_record(days=5))
    project.write("bad.csv", "date,other\n2018-01-01,1\n")
    stations = {f"s{number}": PLACE | {"sources": [DAYS]} for number in range(13)}
    stations["s7"] = PLACE | {"sources": [DAYS | {"files": "bad.csv"}]}
    result = project.describe_all(stations).ingest(status=1)
    totals, named = result.out.splitlines()
    assert result.err.count("silent for") == result.err.count("s0, s1, s2, s3 and 8 more: silent for") == 1
    assert totals.startswith("13 stations: 13 updated; 60 rows read, 0 of them rejected; 1 with failures")
    assert named.startswith("s7: ")


@pytest.mark.slow
def test_each_command_gives_rows_to_other_programs(project):
    project.write("raw/a.csv", daily_record(days=400))
    [ran] = json.loads(project.describe(DAYS).run("run", "--format", "json").out)
    assert (ran["station"], ran["rows_kept"], ran["failures"], ran["needs_attention"]) == ("s", 400, None, True)

    def rows(*words):
        return list(csv.DictReader(io.StringIO(project.call(*words, "--format", "csv").out)))

    assert [(row["ok"], row["kind"]) for row in rows("status")] == [("false", "silent")]
    assert [(row["station"], row["ok"]) for row in rows("verify")] == [("s", "true")]
    scores = {row["model"]: row for row in rows("compare", "--task", "global_daily")}
    a = project.one("SELECT a FROM angstrom WHERE scale = 'daily' AND period = 'all'")
    assert (float(scores["angstrom"]["a"]), scores["fao56"]["a"]) == (a, "")
    assert len(json.loads(project.call("synthesize", "--format", "json").out)) == 8760


@pytest.mark.slow
def test_a_terminal_gets_a_bar_and_a_log_gets_lines(project):
    import pty

    project.write("raw/a.csv", daily_record(days=40))
    project.describe_all({name: PLACE | {"sources": [DAYS]} for name in ("[red]a", "b", "c")})
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    command = [*COMMAND, "ingest", "--direct", "-p", project.path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment, text=True) as process:
        os.close(terminal)
        shown = b""
        try:
            while piece := os.read(screen, 4096):
                shown += piece
        except OSError:  # how Linux says that the other side has ended
            os.close(screen)
        results = process.stdout.read()
    assert ("━" in shown.decode(), b"of 3 stations" in shown, b"reading\r\n" in shown) == (True, True, False)
    assert results.startswith("[red]a: 40 rows read")
    assert "\x1b" not in results

    logged = subprocess.run([*COMMAND, "run", "--direct", "-p", project.path], capture_output=True, text=True).stderr
    assert ("b: estimating\n" in logged, "\x1b" in logged) == (True, False)


@pytest.mark.slow
def test_compare_says_whose_constants_stand_in_for_a_fit(project):
    project.write("raw/a.csv", daily_record(days=70))
    cards = {key: value for key, value in DAYS.items() if key != "ghi"}
    project.describe(cards).run()
    assert "with FAO-56's constants" in project.call("compare").out
    project.describe(cards, angstrom={"a": 0.2, "b": 0.55}).run()
    assert "with your constants" in project.call("compare").out
