"""Small projects, made-up weather, and running the command line."""

import importlib
import io
import json
import os
import subprocess
import sys
import time
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import pandas as pd
import pvlib
import pytest
import tomlkit

from heliograph.flows.commands import cli
from heliograph.flows.project import Project
from heliograph.flows.store import catalog
from heliograph.schemas.source_keys import Source
from heliograph.schemas.tables import TABLES
from heliograph.transforms.calibration import scoring
from heliograph.transforms.correlations import BUILT_IN
from heliograph.transforms.reading import containers
from heliograph.transforms.reading.document import DocumentReader
from heliograph.transforms.reading.state import Cursor
from heliograph.transforms.sun import Site

ROOT = Path(__file__).parents[1]
COMMAND = [str(Path(sys.executable).with_name("heliograph"))]
PLACE = {"latitude": 45.0, "longitude": 8.0}


def channels(unit="W/m2", **columns):
    return {name: {"column": column, "unit": unit} for name, column in columns.items()}


READINGS = {"files": "raw/*", "time": "time", "timezone": "UTC", "stamp": "start"}
THREE = READINGS | channels(ghi="ghi", dni="dni", dhi="dhi")
DAYS = {"files": "raw/*", "time": "date", **channels("MJ/m2", ghi="ghi"), **channels("h", sunshine="sunshine")}


def temixco(shared):
    """The station's description; its files lie beside the test stations."""
    files = str(shared.with_name("field") / "raw/temixco/*.csv.gz")
    clock = {"files": files, "time": "TIMESTAMP", "timezone": "-06:00", "stamp": "end"}
    source = clock | channels(ghi="I_glo_Avg", dni="I_dir_Avg", dhi="I_dif_Avg")
    return {"latitude": 18.8397, "longitude": -99.2364, "elevation": 1253, "sources": [source]}


class Result(NamedTuple):
    status: int
    out: str
    err: str


def heliograph(*arguments):
    """The command line, in this process."""
    out, err, status = io.StringIO(), io.StringIO(), 0
    with mock.patch("sys.argv", ["heliograph", *map(str, arguments)]), redirect_stdout(out), redirect_stderr(err):
        try:
            cli.main()
        except SystemExit as end:
            status = end.code or 0
    return Result(status, out.getvalue(), err.getvalue())


def heliograph_process(*arguments, **options):
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=400, **options)
    return Result(done.returncode, done.stdout, done.stderr)


def heavy(module):
    """A module from the dependency group `heavy`. Without it a test skips, but never in CI."""
    if os.environ.get("CI"):
        return importlib.import_module(module)
    return pytest.importorskip(module, reason=f"needs {module}: run `uv run --group heavy pytest`")


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.2)
    return result


class Folder:
    """A project with the one station `s`, unless told otherwise."""

    def __init__(self, path):
        self.path = path
        self.store = path / "store"
        path.mkdir(parents=True, exist_ok=True)

    def describe(self, *sources, top=None, **station):
        return self.describe_all({"s": PLACE | station | {"sources": list(sources)}}, **(top or {}))

    def describe_all(self, stations, **top):
        (self.path / "heliograph.toml").write_text(tomlkit.dumps(top | {"stations": stations}), encoding="utf-8")
        return self

    def write(self, name, content, mode="wb"):
        path = self.path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open(mode) as file:
            file.write(as_bytes(content))
        return path

    def call(self, command, *arguments):
        return heliograph(command, "-p", self.path, *arguments)

    def run(self, command="run", *arguments, status=0):
        result = self.call(command, "--direct", *arguments)
        assert result.status == status, result.err
        return result

    def ingest(self, *arguments, status=0):
        return self.run("ingest", *arguments, status=status)

    def ingested(self, table, source=THREE, **station):
        self.write("raw/a.csv", table)
        self.describe(source, **station).ingest()
        return self

    def sql(self, query):
        result = self.call("sql", query, "--format", "json")
        assert result.status == 0, result.err
        return json.loads(result.out)

    def one(self, query):
        [row] = self.sql(query)
        return next(iter(row.values())) if len(row) == 1 else tuple(row.values())

    def frame(self, query):
        with catalog.snapshot(Project.load(self.path).store) as session:
            return session.sql(query).df()

    def tables(self, *left_out):
        with catalog.snapshot(Project.load(self.path).store) as session:
            return {name: session.sql(f"FROM {name} ORDER BY ALL").df() for name in TABLES if name not in left_out}


def clean_run(project, table, source=THREE):
    """A project beside this one, which gets the whole table at once."""
    return Folder(project.path.with_name("clean")).ingested(table, source)


def assert_same_tables(one, other, *left_out):
    expected = other.tables(*left_out)
    for name, table in one.tables(*left_out).items():
        pd.testing.assert_frame_equal(table, expected[name], obj=name, rtol=1e-6)


def as_bytes(content):
    if isinstance(content, pd.DataFrame):
        content = content.to_csv(lineterminator="\n")
    return content.encode() if isinstance(content, str) else content


def weather(start="2021-06-01", days=3, step="10min", cloudy=False, seed=0, latitude=45.0, longitude=8.0):
    """Readings from pvlib's sun and clear sky, stamped at their start in UTC. The components close."""
    times = pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(days=days), freq=step, inclusive="left")
    middles = (times + pd.Timedelta(step) / 2).tz_localize("UTC")
    sun = pvlib.solarposition.ephemeris(middles, latitude, longitude)
    dni = pvlib.clearsky.simplified_solis(sun["elevation"])["dni"].to_numpy()
    mu = np.cos(np.radians(sun["zenith"].to_numpy())).clip(0)
    dhi = 110 * np.sqrt(mu)
    if cloudy:
        random = np.random.default_rng(seed)
        cover = np.repeat(random.uniform(-0.3, 1.2, days), len(times) // days)
        hours = np.arange(len(times)) * (pd.Timedelta(step) / pd.Timedelta("1h"))
        knots = np.arange(0, hours[-1] + 1, 0.5)
        thickness = ((cover - np.interp(hours, knots, random.uniform(size=len(knots)))) * 4).clip(0, 1)
        dni = dni * (1 - thickness)
        dhi = dhi + thickness * mu * (420 - 270 * cover) * random.uniform(0.8, 1.2, len(times))
    table = pd.DataFrame({"ghi": dni * mu + dhi, "dni": dni * (mu > 0), "dhi": dhi}, times.rename("time"))
    return table.round(1)


def on_plane(readings, tilt, azimuth, albedo=0.2):
    """What pvlib makes of `weather` on a plane, under Perez's sky."""
    middles = (readings.index + (readings.index[1] - readings.index[0]) / 2).tz_localize("UTC")
    sun, light = pvlib.solarposition.ephemeris(middles, **PLACE), readings.set_axis(middles)
    sky = {"dni_extra": pvlib.irradiance.get_extra_radiation(middles), "albedo": albedo, "model": "perez"}
    parts = pvlib.irradiance.get_total_irradiance(
        tilt, azimuth, sun["zenith"], sun["azimuth"], light["dni"], light["ghi"], light["dhi"], **sky
    )
    return parts["poa_global"].fillna(0).round(1).to_numpy()


def textbook_days(dates, latitude):
    """Extraterrestrial MJ/m² and day length, from pvlib's Spencer series."""
    declination = pvlib.solarposition.declination_spencer71(dates.day_of_year.to_numpy())
    phi = np.radians(latitude)
    sunset = np.arccos(np.clip(-np.tan(phi) * np.tan(declination), -1, 1))
    normal = pvlib.irradiance.get_extra_radiation(dates.day_of_year.to_numpy(), 1361)
    shape = np.cos(phi) * np.cos(declination) * np.sin(sunset) + sunset * np.sin(phi) * np.sin(declination)
    return 0.0864 / np.pi * normal * shape, np.degrees(sunset) / 7.5


def daily_record(start="2018-01-01", days=365, a=0.2, b=0.55, noise=0.03, seed=0, latitude=45.0):
    """Days that follow KT = a + b n/N."""
    random, dates = np.random.default_rng(seed), pd.date_range(start, periods=days, name="date")
    extra, length = textbook_days(dates, latitude)
    fraction = random.beta(0.8, 0.8, days) * 0.95
    kt = a + b * fraction + random.normal(0, noise, days)
    return pd.DataFrame({"ghi": kt * extra, "sunshine": fraction * length}, dates).round(2)


def daily_weather(start="2018-01-01", days=365, seed=0, latitude=45.0):
    """Days of a temperate climate. The sky's clearness shows in the sunshine, the range of temperature and the rest."""
    random, dates = np.random.default_rng(seed), pd.date_range(start, periods=days, name="date")
    extra, length = textbook_days(dates, latitude)
    clear = random.beta(1.2, 1.2, days)

    def noisy(values, spread):
        return values + random.normal(0, spread, days)

    mean = noisy(12 - 10 * np.cos(2 * np.pi * (dates.day_of_year - 20) / 365), 3)
    spread = noisy(3 + 13 * clear, 1.5).clip(0.5)
    columns = {
        "ghi": noisy(0.15 + 0.6 * clear, 0.015) * extra,
        "sunshine": noisy(clear, 0.1).clip(0, 0.95) * length,
        "tmax": mean + spread / 2,
        "tmin": mean - spread / 2,
        "rh": noisy(92 - 45 * clear, 6).clip(10, 100),
        "cloud": noisy(8 - 8 * clear, 1).clip(0, 8).round(),
        "rain": np.where(noisy(clear, 0.2) < 0.3, random.exponential(6, days), 0),
    }
    return pd.DataFrame(columns, dates).round(1)


TEMPERATURES = channels("C", air_temperature_max="tmax", air_temperature_min="tmin")
WEATHER = TEMPERATURES | channels("%", humidity="rh") | channels("okta", cloud="cloud") | channels("mm", rain="rain")


class Read(NamedTuple):
    rows: pd.DataFrame
    rejected: dict
    notes: list

    @property
    def starts(self):
        return [str(time) for time in self.rows.index]


def read(content, is_finished=True, site=None, **keys):
    """One file through the reader: its records under their start in UTC, and the reasons by line."""
    source = Source.model_validate({"files": "any", **keys})
    reader = DocumentReader({0: source}, site or Site(**PLACE), {}, is_finished, Cursor())
    [pieces] = containers.members(io.BytesIO(as_bytes(content))).values()
    batches = list(reader.batches(pieces))
    rows = pd.concat(
        [pd.DataFrame({"start_us": np.array([], np.int64)}), *(pd.DataFrame(one.records) for one in batches)]
    )
    rejected = {row.line: row.reason for batch in batches for row in batch.rejected.itertuples()}
    notes = list(map(str, reader.value_problems()))
    return Read(rows.set_axis(pd.to_datetime(rows["start_us"].to_numpy(np.int64), unit="us")), rejected, notes)


BARCELONA = [2.25, 2.92, 3.88, 4.98, 5.66, 6.38, 6.67, 5.75, 4.20, 3.18, 2.23, 1.70]


MEANS = ("--latitude", 41.4, "--ghi", ",".join(map(str, BARCELONA)), "--unit", "kWh/m2")


SVALBARD = ("--latitude", 78.9, "--ghi", "0,0.05,3,11,19,21,16,9,3.2,0.3,0,0", "--unit", "MJ/m2")


def table_from(*arguments):
    result = heliograph(*arguments)
    assert result.status == 0, result.err
    return pd.read_csv(io.StringIO(result.out))


def tilted(*flags):
    return table_from("tilt", *flags, "--format", "csv").set_index("month")


def score_task(task, rows):
    """The scores and fits of the built-in models on one task's rows."""
    return scoring.score_all([scoring.common_cases(task, rows, BUILT_IN)])[0]
