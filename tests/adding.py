"""Running `add`, and holding what it writes against the values that made the file."""

import shlex
import tomllib

import numpy as np
import pandas as pd

from helpers import weather

POSITION = ("--station", "s", "--latitude", 45, "--longitude", 8)


def add(project, table, *flags, status=0, position=POSITION):
    result = project.call("add", project.write("raw/a.csv", table), *position, *flags)
    assert result.status == status, result.out + result.err
    assert (project.path / "heliograph.toml").exists() == (status == 0)
    return result


def described(project):
    return tomllib.loads((project.path / "heliograph.toml").read_text())["stations"]["s"]


def assert_reads_as(project, truth):
    project.ingest()
    found = project.frame("FROM readings ORDER BY start_time")
    assert np.abs(found["start_time"].dt.tz_convert(None).to_numpy() - truth.index.to_numpy()).max() < pd.Timedelta(
        "45s"
    )
    for channel in truth:
        np.testing.assert_allclose(found[f"{channel}_w_m2"], truth[channel], atol=0.3)


def source_of(project):
    [source] = described(project)["sources"]
    return source


def hours_of(days, start="2021-06-01", **options):
    """Hourly means, stamped at their start in UTC."""
    return weather(start, days, cloudy=True, **options).resample("h").mean().round(1)


def daily_mj_m2(readings, step_s=3600):
    return (readings.groupby(readings.index.date).sum() * step_s / 1e6).to_numpy()


def offered_commands(result):
    """The arguments of each whole command that a question prints."""
    return [shlex.split(line)[1:] for line in result.err.splitlines() if line.strip().startswith("heliograph add")]


def toa5(table, units, processing="Avg"):
    """As a Campbell logger writes it, with end stamps."""
    rows = [["TOA5", "site", "CR1000", "1", "Std", "CPU:a.CR1", "1", "T"], ["TIMESTAMP", *table], ["TS", *units]]
    rows.append(["", *[processing] * len(units)])
    head = "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in rows)
    return head + table.shift(freq=table.index[1] - table.index[0]).to_csv(header=False)
