"""The 90 % intervals, blind and without the instrument's part: how often they hold the hidden truth, and how sharply.

HELIOGRAPH_TEST_STATIONS=... uv run python -m benchmarks.intervals [PROJECT...]    (from tests/)

Without projects that have been run already, it ingests the test stations and the network beside them.
"""

import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.filling import BY_DAY, CHANNELS, Station
from heliograph.flows.project import Project
from heliograph.transforms.arrays import months_of
from heliograph.transforms.estimation import predictors
from helpers import Folder

LEAST_DAYS, LONG_DAYS = 300, 3650
# A station's share means little from fewer trials.
LEAST_TRIALS = 20
SCALES = ["days", "months", "years"]


def designs(station):
    """Each way to hide days, as several masks that between them hide every day once."""
    day, date = station.days["day"].to_numpy(), station.days["date"].dt
    lots = np.random.default_rng(0).integers(0, 5, len(day))
    yield "scattered days", [lots == lot for lot in range(5)]
    yield "a week in each month", [(date.day.to_numpy() - 1) // 8 == week for week in range(4)]
    yield "every fifth month", [months_of(day) % 5 == lot for lot in range(5)]
    if len(day) >= LONG_DAYS:
        yield "every third year", [date.year.to_numpy() % 3 == lot for lot in range(3)]
        yield "all but the last six years", [day < day[station.days["kt"].notna()].max() - 6 * 365]


def trials(station, filled, is_hidden):
    """For each day, month and year with hidden days: the truth, the estimate and the ends of its interval."""
    measured = station.days.set_index("date")["ghi_mj_m2"]
    days = filled.days.set_index("date")
    # A few days that were never measured take the filled values.
    true = measured.combine_first(days["ghi_mj_m2"])
    is_tried = pd.Series(true.index.isin(measured[is_hidden].dropna().index), true.index)
    is_unknown = pd.Series(~true.index.isin(measured.dropna().index), true.index)
    year, month = true.index.year, true.index.month
    for scale, keys, rows, unit in (
        ("days", true.index, days, "mj_m2"),
        ("months", [year, month], filled.months.set_index(["year", "month"]), "mj_m2"),
        ("years", year, filled.years.set_index("year"), "kwh_m2"),
    ):
        truth = true.groupby(keys).sum() / 3.6 if scale == "years" else true.groupby(keys).mean()
        tried, unknown = (marks.groupby(keys).sum() for marks in (is_tried, is_unknown))
        is_whole = true.groupby(keys).size() >= {"days": 1, "months": 28, "years": 365}[scale]
        ends = {end: rows[f"ghi{end}_{unit}"] for end in ("", "_low", "_high")}
        table = pd.DataFrame({"true": truth[is_whole & (tried > 0) & (unknown <= 0.1 * tried)]})
        yield table.assign(**{f"ghi{end}": values for end, values in ends.items()}, scale=scale).dropna()


def of_station(folder, name):
    station, found = Station(Project.load(folder), name), []
    days = station.days
    if (days["kt"].notna() & ~days["is_derived"]).sum() < LEAST_DAYS:
        return found
    for design, masks in designs(station):
        for left, channels in (("sunshine", ("ghi", "dhi")), ("nothing", CHANNELS)):
            for is_hidden in masks if left == "nothing" or days["sunshine_h"].notna().any() else ():
                record = station.without(is_hidden, channels)._replace(weather=station.record.weather[:0])
                filled = station.filled(record, station.models(record, ["global_daily"]) | {"global_daily_weather": []})
                labels = {"station": name, "design": design, "left": left}
                found += [
                    table.assign(**labels)
                    for table in trials(station, filled, is_hidden & (days["ghi_doubt"] == 0).to_numpy())
                ]
    return found


def of_other_constants(folder):
    """With all of a station's global hidden, from FAO-56's constants and from those of each other long station."""
    stations = [Station(Project.load(folder), name) for name in BY_DAY]
    fitted = {station.name: station.models(station.record) for station in stations}
    cases = [("FAO-56's constants", station, {}) for station in stations]
    for station, lender in permutations(stations, 2):
        lent = predictors.lent(fitted[lender.name], station.place.site.distance_km(lender.place.site))
        cases.append(("another station's constants", station, lent))
    for design, station, models in cases:
        everything = station.days["date"].notna().to_numpy()
        filled = station.filled(station.without(everything), models)
        for table in trials(station, filled, everything):
            yield table.assign(station=station.name, design=design, left="sunshine")


def summary(table, by):
    """The per cent inside at the median, the worst and the best station; and the width over the least that would do."""

    def figures(rows):
        stretch = (rows["true"] - rows["ghi"]) / (
            rows["ghi_high"].where(rows["true"] > rows["ghi"], rows["ghi_low"]) - rows["ghi"]
        )
        return pd.Series({"n": len(rows), "inside": 100 * (stretch <= 1).mean(), "width": 1 / stretch.quantile(0.9)})

    stations = table.groupby([*by, "station"]).apply(figures).query(f"n >= {LEAST_TRIALS}")
    groups = stations.groupby(by)
    shown = groups["inside"].agg(["size", "median", "min", "max"]).round().astype(int)
    worst = groups["inside"].idxmin().map(lambda key: key[-1])
    return shown.assign(worst=worst, width=groups["width"].median().round(2))


def ingested(scratch):
    stations = Path(os.environ["HELIOGRAPH_TEST_STATIONS"]).resolve()
    for source in (stations, stations.parent / "network"):
        folder = Folder(Path(scratch, source.name))
        folder.write("heliograph.toml", (source / "heliograph.toml").read_text(encoding="utf-8"))
        (folder.path / "raw").symlink_to(source / "raw")
        folder.run()
        yield folder.path


def main(projects):
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor() as pool:
        folders = [Path(project) for project in projects] or list(ingested(scratch))
        stations = [(folder, name) for folder in folders for name in Project.load(folder).file.stations]
        own = pd.concat([table for found in pool.map(of_station, *zip(*stations, strict=True)) for table in found])
        other = pd.concat(of_other_constants(folders[0]))
    own, other = (table.assign(scale=pd.Categorical(table["scale"], SCALES)) for table in (own, other))
    print(summary(own, ["scale"]), summary(pd.concat([own, other]), ["left", "design", "scale"]).to_string(), sep="\n")


if __name__ == "__main__":
    main(sys.argv[1:])
