import shlex

from helpers import (
    heliograph,
)


def test_the_example_runs_quietly_and_catches_the_bad_readings(example, monkeypatch):
    result = example.result
    monkeypatch.chdir(example.path.parent)

    assert all(line.startswith(("starting", "graz: ")) for line in result.err.splitlines()), result.err
    assert "global beyond its limits" in result.out
    assert "Ångström, daily:" in result.out
    suggested = shlex.split(result.out.splitlines()[-1])
    assert len(heliograph(*suggested[suggested.index("sql") :]).out.splitlines()) == 2 + 12
    assert "plane:south30" in result.out
    assert str(example.path / "report" / "index.html") in result.out
    assert example.one("SELECT max(ghi_w_m2) > 800 FROM readings WHERE month(date) = 1")
    assert example.one("SELECT max(ghi_w_m2) < 600 FROM hourly WHERE month(date) = 1")
