import shlex

import pvlib

from helpers import (
    heliograph,
)


def test_the_example_runs_quietly_and_catches_the_bad_readings(example, monkeypatch):
    result = example.result
    monkeypatch.chdir(example.path.parent)

    assert all(line.startswith(("starting", "graz: ")) for line in result.err.splitlines()), result.err
    assert "swap `ghi` and `dni`" in result.out
    assert "Ångström, daily:" in result.out
    export, query = (shlex.split(line) for line in result.out.splitlines()[-2:])
    assert len(heliograph(*query[query.index("sql") :]).out.splitlines()) == 2 + 12
    assert "8,760 hours of graz" in heliograph(*export[export.index("export") :]).out
    hours, _ = pvlib.iotools.read_epw("graz.epw")
    assert hours["temp_air"].between(-20, 40).all() and hours["wind_speed"].between(0, 20).all()
    assert [line.split("  ")[-1] for line in result.out.splitlines() if line.startswith("2017-01-0")] == [
        "set aside",
        "set aside",
        "accepted",
    ]
    assert str(example.path / "report" / "index.html") in result.out
    assert example.one("SELECT max(ghi_w_m2) > 800 FROM readings WHERE month(date) = 1")
    assert example.one("SELECT max(ghi_w_m2) < 600 FROM hourly WHERE month(date) = 1")
