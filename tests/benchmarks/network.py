"""What a real network finds and teaches, and how its steps grow.

HELIOGRAPH_TEST_STATIONS=... uv run python -m benchmarks.network [PART...]    (from tests/)

The parts are `faults`, `constants`, `gaps` and `speed`. The network lies beside the test stations, in `network`.
"""

import itertools
import os
import sys
import tempfile
import time
import tomllib
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from networks import described, gone_over, made_up_network

from heliograph.flows.project import Project
from heliograph.flows.steps import pool
from heliograph.flows.steps.network import days_of
from heliograph.flows.steps.survey import Survey
from heliograph.transforms.network.days import independent
from heliograph.transforms.network.pyranometers import calibration_faults
from helpers import Folder

STATIONS = Path(os.environ.get("HELIOGRAPH_TEST_STATIONS", "."))
# The first is the one that the rules were tuned on.
REGIONS = {
    "Taiwan": (STATIONS.parent / "network", None),
    "Rhine": (STATIONS, ["mannheim", "basel", "wuerzburg"]),
}
FAULTY = ("466880", "466910", "467480")
SCRATCH = tempfile.TemporaryDirectory()


@cache
def real(region):
    source, names = REGIONS[region]
    stations = tomllib.loads((source / "heliograph.toml").read_text(encoding="utf-8"))["stations"]
    project = Folder(Path(SCRATCH.name, region)).describe_all({name: stations[name] for name in names or stations})
    (project.path / "raw").symlink_to((source / "raw").resolve())
    project.run()
    return project


def neighbourhoods(region):
    """Each station's days, and its neighbours'."""
    project = Project.load(real(region).path)
    survey = Survey(project)
    days = {name: days_of(project.store, project.store.manifest(name)) for name in project.file.stations}
    return {name: (own, [days[other] for other in survey.neighbours(name)]) for name, own in days.items()}


def accused(own, others):
    return calibration_faults(own, independent(own, others))


def without_sunshine(station):
    return station._replace(sunshine_fraction=station.sunshine_fraction * np.nan)


def faults():
    """An error goes into one sound station at a time. A find has its sign, and covers half of its days."""
    taiwan = neighbourhoods("Taiwan")
    sound = [pair for name, pair in taiwan.items() if name not in FAULTY]
    rhine = neighbourhoods("Rhine")
    two_years = [
        (own.on(day), others)
        for own, others in (rhine["mannheim"], rhine["basel"])
        for day in np.array_split(own.day[own.day >= rhine["basel"][0].day[0]], 20)
    ]
    setups = {
        "Taiwan": sound,
        "Taiwan, no sunshine": [(without_sunshine(own), list(map(without_sunshine, others))) for own, others in sound],
        "Taiwan, 3 neighbours": [(own, others[:3]) for own, others in sound],
        "Taiwan, 1 neighbour": [(own, others[:1]) for own, others in sound],
        "Rhine, 1 neighbour": two_years,
    }
    rows = [row for setup, pairs in setups.items() for pair in pairs for row in trials(setup, *pair)]
    table = pd.DataFrame(rows)
    shares = table.pivot_table(["is_found", "is_corrected"], ["setup", "course"], "size", sort=False)
    print((100 * shares).round().to_string())
    print(table.groupby("size")[["size_error", "start_error"]].median().round(1).to_string())
    for setup, pairs in setups.items():
        for days in (None, 180, 90):
            pieces = [(own.on(day), others) for own, others in pairs for day in windows(own.day, days)]
            print(f"{setup}, {days or 'all'} days, untouched: {outcome(pieces)}")
    bystanders = [
        (own, [others[0]._replace(kt=others[0].kt * gain), *others[1:]])
        for (own, others), gain in itertools.product(sound, (0.8, 1.2))
    ]
    print(f"Taiwan, the nearest neighbour 20 % off: {outcome(bystanders)}")
    random, everyone = np.random.default_rng(1), [own for own, _ in taiwan.values()]
    triples = [
        (own, [one for one in (everyone[place] for place in random.permutation(21)) if one is not own][:3])
        for own, _ in sound * 40
    ]
    print(f"Taiwan, any three others as neighbours: {outcome(triples)}")


def outcome(pairs):
    found = [accused(*pair) for pair in pairs]
    corrected = sum(any(one.biases for one in spells) for spells in found)
    return f"{sum(map(bool, found))} of {len(pairs)} records accused, {corrected} corrected"


def windows(day, length):
    return [day[first : first + length] for first in range(0, len(day) - length + 1, length)] if length else [day]


def trials(setup, own, others):
    elapsed = np.linspace(0, 1, len(own.day))
    courses = {"throughout": np.ones(len(elapsed)), "step": 1.0 * (elapsed > 0.5), "drift": elapsed}
    for (course, shape), size, sign in itertools.product(courses.items(), (5, 10, 20), (-1, 1)):
        found = accused(own._replace(kt=own.kt * (1 + sign * size / 100 * shape)), others)
        wrong_days = own.day[shape > 0.75]
        hits = [one for one in found if one.size * sign > 0]
        covered = sum(((wrong_days >= one.first) & (wrong_days <= one.last)).sum() for one in hits)
        row = {"setup": setup, "course": course, "size": size, "is_found": covered >= len(wrong_days) / 2}
        row["is_corrected"] = row["is_found"] and any(one.biases for one in hits)
        if row["is_found"] and course == "step":
            longest = max(hits, key=lambda one: one.last - one.first)
            row |= {"size_error": abs(longest.size - sign * size), "start_error": abs(hits[0].first - wrong_days[0])}
        yield row


def constants():
    for region in REGIONS:
        query = "SELECT station, n, rmse, baseline_rmse, inside_pct FROM network_scores WHERE task = 'left_out'"
        table = real(region).frame(f"{query} ORDER BY ALL").set_index("station")
        table["gain_pct"] = 100 * (1 - table["rmse"] / table["baseline_rmse"])
        print(pd.concat([table, table.agg(["median", "mean"])]).round(2).to_string())


def gaps(folds=5):
    """Every fifth month is taken out of each station in turn, and filled by whole runs that never see it."""
    for region in REGIONS:
        daily = real(region).frame("SELECT station, date, ghi_mj_m2 AS ghi, sunshine_h AS sunshine FROM daily")
        daily = daily[daily["date"] >= "2019"]
        places = real(region).frame("SELECT station, latitude, longitude, elevation_m AS elevation FROM stations")
        places = places.set_index("station").sort_index()
        turn = daily["date"].dt.year * 12 + daily["date"].dt.month + places.index.get_indexer(daily["station"])
        for task, lost in (("global", ["ghi"]), ("both", ["ghi", "sunshine"])):
            filled = []
            for fold, is_alone in itertools.product(range(folds), (False, True)):
                is_hidden = turn % folds == fold
                seen = daily.assign(**{name: daily[name].mask(is_hidden) for name in lost})
                estimates = estimated(seen, places, is_alone)
                filled.append(daily[is_hidden].dropna().merge(estimates).assign(is_alone=is_alone))
            print(region, task, gap_scores(pd.concat(filled)), sep="\n")


def estimated(daily, places, is_alone):
    """To stand alone, stations are moved apart along their parallels, which leaves their days' sun as it was."""
    with tempfile.TemporaryDirectory() as folder:
        project = Folder(Path(folder))
        places = places.assign(longitude=np.linspace(-170, 170, len(places))) if is_alone else places
        for name, days in daily.groupby("station"):
            project.write(f"{name}.csv", days.set_index("date").sort_index())
        project.describe_all(described(places.to_dict("index"))).run()
        return project.frame("FROM estimated_daily")


def gap_scores(filled):
    filled = filled[~filled["station"].isin(FAULTY)].assign(
        square=lambda rows: (rows["ghi_mj_m2"] - rows["ghi"]) ** 2,
        is_inside=lambda rows: rows["ghi"].between(rows["ghi_low_mj_m2"], rows["ghi_high_mj_m2"]),
    )
    rmse = np.sqrt(filled.pivot_table("square", "station", "is_alone")).median()
    together = filled[~filled["is_alone"]]
    return (
        f"median station's RMSE {rmse[False]:.2f}, alone {rmse[True]:.2f} MJ/m²: "
        f"{1 - rmse[False] / rmse[True]:.1%} better; {together['is_inside'].mean():.0%} inside; "
        f"{(together['ghi_origin'] == 'neighbours').mean():.0%} filled by neighbours"
    )


def speed():
    """In processor time on one core, with a year of days at each station."""
    pool.keep_to_one_core()
    for count in (100, 1000):
        places, records = made_up_network(count, days=365)
        folder = Folder(Path(SCRATCH.name, str(count))).describe_all(described(places))
        for name, days in records.items():
            folder.write(f"{name}.csv", days[: -1 if name == "s55" else None])
        folder.ingest()
        print(f"{count} stations: all new, {network_step(folder)}; nothing new, {network_step(folder)}", end="; ")
        folder.write("s55.csv", records["s55"])
        folder.ingest("--station", "s55")
        print(f"a day more at one, {network_step(folder)}")


def network_step(folder):
    started = time.process_time()
    worked = gone_over(folder)
    return f"{time.process_time() - started:.2f} s at {len(worked)} stations"


if __name__ == "__main__":
    parts = {part.__name__: part for part in (faults, constants, gaps, speed)}
    with SCRATCH:
        for name in sys.argv[1:] or parts:
            parts[name]()
