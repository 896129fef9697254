"""Heliograph beside a pandas, pvlib and pvanalytics script, and beside Arrow copying CSV to Parquet.

    uv run --group benchmark python -m benchmarks.speed [ingest] [prefect] [growth] [network]    (from tests/)

With HELIOGRAPH_TEST_STATIONS set, a station-year is Lyngby's; without, a made-up one with as many columns.
"""

import gzip
import os
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

import psutil

PLACE = {"latitude": 55.79064, "longitude": 12.52505, "elevation": 50}
COLUMNS = ["Time(utc)", "GHI", "DNI", "DHI"]


def script(folders):
    import numpy as np
    import pandas as pd
    import pvlib
    from pvanalytics.quality import irradiance as qcrad

    for folder in folders:
        months = (
            pd.read_csv(file, usecols=COLUMNS, index_col=0, parse_dates=True) for file in sorted(folder.glob("*.csv"))
        )
        year = pd.concat(months).tz_localize("UTC").shift(freq="-30s")
        zenith = pvlib.solarposition.get_solarposition(year.index, *PLACE.values())["zenith"]
        normal, parts = pvlib.irradiance.get_extra_radiation(year.index), (year["GHI"], year["DHI"], year["DNI"])
        within = np.all(qcrad.check_irradiance_limits_qcrad(zenith, normal, *parts), axis=0)
        closes, plausible = qcrad.check_irradiance_consistency_qcrad(zenith, *parts)
        year = year.assign(extra=normal * np.cos(np.radians(zenith)).clip(lower=0), sunny=year["DNI"] > 120)
        kt = pvlib.irradiance.clearness_index(year["GHI"], zenith, normal)
        year.assign(zenith=zenith, closes=closes, plausible=plausible, kt=kt, kd=year["DHI"] / year["GHI"]).to_parquet(
            folder / "all.out"
        )
        for period in ("h", "D", "MS"):
            means = year[within].resample(period).mean()
            means.assign(kt=means["GHI"] / means["extra"], kd=means["DHI"] / means["GHI"]).to_parquet(
                folder / f"{period}.out"
            )


def copy(folders):
    from pyarrow import csv, parquet

    for file in (file for folder in folders for file in folder.glob("*.csv")):
        parquet.write_table(
            csv.read_csv(file, convert_options=csv.ConvertOptions(include_columns=COLUMNS)), file.with_suffix(".out")
        )


@cache
def months_of_2016():
    if stations := os.environ.get("HELIOGRAPH_TEST_STATIONS"):
        return [gzip.decompress(file.read_bytes()) for file in sorted(Path(stations, "raw/lyngby").glob("*.gz"))]
    from helpers import as_bytes, weather

    year = weather("2016-01-01", 366, "1min", True, 0, PLACE["latitude"], PLACE["longitude"]).shift(freq="1min")[:-1]
    year = year.rename(columns=str.upper).rename_axis(COLUMNS[0]).assign(**{f"x{n}": 100.372 for n in range(9)})
    return [as_bytes(rows) for _, rows in year.groupby(year.index.month)]


def laid_out(folder, stations, years=1):
    """Leap years only, so that every date exists. Digits and latitudes differ, so that no work is shared."""
    from helpers import Folder, channels

    source = {"time": COLUMNS[0], "timezone": "UTC", "stamp": "end", **channels(ghi="GHI", dni="DNI", dhi="DHI")}
    project = Folder(folder).describe_all(
        {
            f"s{n}": PLACE | {"latitude": PLACE["latitude"] + n / 1000, "sources": [source | {"files": f"s{n}/*.csv"}]}
            for n in range(stations)
        }
    )
    for n, year in ((n, 2016 - 4 * back) for n in range(stations) for back in range(years)):
        for month, text in enumerate(months_of_2016(), 1):
            project.write(
                f"s{n}/{year}-{month:02}.csv",
                text.replace(b".372,", b".%03d," % n).replace(b"\n2016-", b"\n%d-" % year),
            )
    return project


def measured(*command):
    """Seconds, the largest process in MB, and the cores kept busy."""
    began, peak, cpu = time.perf_counter(), 0, {}
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
        while run.poll() is None:
            try:
                for process in (main := psutil.Process(run.pid), *main.children(recursive=True)):
                    peak, cpu[process.pid] = max(peak, process.memory_info().rss), sum(process.cpu_times()[:2])
                run.wait(0.25)
            except (psutil.Error, subprocess.TimeoutExpired):
                continue
    assert run.returncode == 0, command
    seconds = time.perf_counter() - began
    return seconds, peak / 1e6, sum(cpu.values()) / seconds


def heliograph(project, *arguments):
    return measured(Path(sys.executable).with_name("heliograph"), *arguments, "-p", project.path)


def reference(name, project):
    return measured(sys.executable, __file__, f"--{name}", project.path)[0]


def _bytes(folder, pattern):
    return sum(file.stat().st_size for file in folder.rglob(pattern))


def ingest(folder):
    project = laid_out(folder, 10)
    script_s, copy_s = reference("script", project), reference("copy", project)
    seconds, megabytes, cores = heliograph(project, "ingest", "--direct")
    yield f"ten station-years: script {script_s:.1f} s, copy {copy_s:.1f} s, ingest {seconds:.1f} s"
    yield f"  {script_s / seconds:.1f} times as fast as the script; {cores:.1f} cores, {megabytes:.0f} MB"
    yield f"  nothing new: 1/{script_s / heliograph(project, 'ingest')[0]:.0f} of the script's time"
    yield f"  tables: {_bytes(project.store / 'tables', '*.parquet') / _bytes(folder, '*.csv'):.1%} of the CSVs"
    calibrating_s = heliograph(project, "calibrate", "--direct", "--station", "s0")[0]
    yield f"  calibrating one: {calibrating_s / script_s:.2f} of the script's time"


def prefect(folder):
    project = laid_out(folder, 20)
    script_s, (seconds, *_) = reference("script", project), heliograph(project, "ingest")
    yield f"twenty through Prefect: script {script_s:.1f} s, ingest {seconds:.1f} s"
    yield f"  {script_s / seconds:.1f} times as fast"


def growth(folder):
    for years in (1, 10):
        project = laid_out(folder / str(years), 1, years)
        last = project.path / "s0/2016-12.csv"
        most, mark, rest = last.read_bytes().partition(b"2016-12-31 00:00")
        last.write_bytes(most)
        seconds, megabytes, cores = heliograph(project, "ingest", "--direct")
        last.write_bytes(most + mark + rest)
        appending_s = heliograph(project, "ingest", "--direct")[0]
        yield f"one station, {years} years: {seconds:.1f} s, {megabytes:.0f} MB, {cores:.1f} cores"
        yield f"  a day more: {appending_s:.1f} s"


def network(folder):
    from helpers import DAYS, Folder, daily_record

    project = Folder(folder).describe_all(
        {f"s{n}": {"latitude": 45, "longitude": 8, "sources": [DAYS | {"files": f"{n}.csv"}]} for n in range(1000)}
    )
    for n in range(1000):
        project.write(f"{n}.csv", daily_record(seed=n))
    for title, *arguments in (
        ("ingest", "ingest", "--direct"),
        ("nothing new", "ingest"),
        ("a query", "sql", "SELECT avg(kt) FROM daily"),
    ):
        yield "1,000 stations with a year of days, {}: {:.1f} s, {:.0f} MB".format(
            title, *heliograph(project, *arguments)
        )


if __name__ == "__main__":
    if sys.argv[1:2] in (["--script"], ["--copy"]):
        {"--script": script, "--copy": copy}[sys.argv[1]](sorted(Path(sys.argv[2]).glob("s[0-9]*")))
    else:
        for part in (
            part for part in (ingest, prefect, growth, network) if part.__name__ in (sys.argv[1:] or [part.__name__])
        ):
            with tempfile.TemporaryDirectory() as folder:
                for line in part(Path(folder)):
                    print(line, flush=True)
