"""How often faults put into sound records are named, and what real records raise; through the command line.

HELIOGRAPH_TEST_STATIONS=... uv run python -m benchmarks.detection [TRIALS [SEED [PART...]]]    (from tests/)

The parts are `minutes`, `hours`, `days` and `real`. The network lies beside the test stations, in `network`.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from helpers import DAYS, THREE, Folder
from injected import FAULTS, PARTIAL_FAULTS, TWO_FAULTS, daily_faults

LYNGBY = {"latitude": 55.79064, "longitude": 12.52505, "elevation": 50}
MANNHEIM = {"latitude": 49.509, "longitude": 8.554, "elevation": 96}
SOURCE = THREE | {"stamp": "end"}
# These state a fact, and diagnose nothing.
DIAGNOSED = "kind NOT IN ('gap', 'conflict', 'night_offset')"
WITH_KNOWN_FAULTS = ["cachoeira", "castelar", "lyngby_faults", "patras"]


def stations_folder():
    return Path(os.environ["HELIOGRAPH_TEST_STATIONS"])


def lyngby_minutes():
    files = sorted((stations_folder() / "raw/lyngby").glob("*.csv.gz"))
    table = pd.concat(pd.read_csv(file, usecols=range(4), index_col=0, parse_dates=True) for file in files)
    return table.rename(columns=str.lower).rename_axis("time")


def mannheim_days(year="2010"):
    [file] = (stations_folder() / "raw/mannheim").glob("produkt_st_tag_*.txt")
    table = pd.read_csv(file, sep=";", skipinitialspace=True, na_values=-999)
    table.index = pd.to_datetime(table["MESS_DATUM"].astype(str)).rename("date")
    return pd.DataFrame({"ghi": table["FG_STRAHL"] / 100, "sunshine": table["SD_STRAHL"]}).loc[year]


def as_hours(table):
    return table.resample("h", closed="right", label="right").mean()


def spells_for(project, table, written):
    """Only the months that differ from what the project holds are issued again."""
    for month, rows in table.groupby(table.index.year * 100 + table.index.month):
        if month not in written or not written[month].equals(rows):
            project.write(f"raw/{month}.csv", rows.round(2))
            written[month] = rows
    project.ingest()
    return project.frame(f"FROM finding_spells WHERE {DIAGNOSED}")


def inject(project, record, faults, trials, random, as_logged=lambda table: table):
    """A fault counts as named by a spell of its kind and channel that overlaps it."""
    written = {}
    untouched = spells_for(project, as_logged(record), written)
    print(f"\nUntouched:\n{untouched[['kind', 'first_date', 'last_date', 'message']].to_csv(index=False)}")
    print("| fault | days | named | spells of another kind | missed from |\n| --- | --- | --- | --- | --- |")
    for name, fault in faults.items():
        missed, others = [], 0
        kinds = [one.kind for one in getattr(fault, "faults", [fault])]
        # One start in each equal stretch of the year, so that all seasons count alike.
        for share in (np.arange(trials) + random.uniform(size=trials)) / trials:
            first = record.index[0].floor("D") + pd.Timedelta(days=int(share * (366 - fault.days)))
            found = spells_for(project, as_logged(fault.put_into(record, first)), written)
            new = found.merge(untouched[["kind", "first_date", "last_date"]], how="left_anti")
            missed += [f"{first:%d %b}"] * (not fault.is_named_in(new, first))
            others += (~new["kind"].isin(kinds)).sum()
        print(
            f"| {name} | {fault.days} | {trials - len(missed)} of {trials} | {others} | {', '.join(missed)} |",
            flush=True,
        )
    return written


def real_findings(project, source, left_out=()):
    """Every finding counts, true or not, so this is the most that the false alarms can be."""
    shutil.copyfile(source / "heliograph.toml", project.path / "heliograph.toml")
    (project.path / "raw").symlink_to((source / "raw").resolve())
    project.ingest()
    chosen = f"NOT list_contains({list(left_out)}::VARCHAR[], station)"
    years = project.one(f"SELECT count(coalesce(ghi_mj_m2, sunshine_h)) / 365.25 FROM daily WHERE {chosen}")
    counts = project.frame(
        f"""SELECT kind, count(DISTINCT (station, channel, finding_first_date)) AS findings, count(*) AS spells
            FROM finding_spells WHERE {DIAGNOSED} AND {chosen} GROUP BY kind ORDER BY kind"""
    )
    print(f"\n{source.name}, {years:.0f} station-years:\n{counts.to_string(index=False)}")
    print(f"{counts['findings'].sum() / years:.2f} findings and {counts['spells'].sum() / years:.2f} spells a year")


def main(trials=12, seed=0, *parts):
    parts, trials = parts or ("minutes", "hours", "days", "real"), int(trials)
    faults = FAULTS | PARTIAL_FAULTS | TWO_FAULTS
    with tempfile.TemporaryDirectory() as folder:
        for part in parts:
            project, random = Folder(Path(folder, part)), np.random.default_rng(int(seed))
            if part == "minutes":
                year = lyngby_minutes()
                written = inject(project.describe(SOURCE, **LYNGBY), year, faults, trials, random)
                project.describe(SOURCE, **LYNGBY | {"longitude": -LYNGBY["longitude"]})
                print("\nWith the longitude flipped:", *spells_for(project, year, written)["message"], sep="\n")
            elif part == "hours":
                inject(project.describe(SOURCE, **LYNGBY), lyngby_minutes(), faults, trials, random, as_hours)
            elif part == "days":
                project.describe(DAYS, **MANNHEIM)
                inject(project, mannheim_days(), daily_faults(MANNHEIM["latitude"]), trials, random)
            else:
                real_findings(project, stations_folder(), WITH_KNOWN_FAULTS)
                real_findings(Folder(Path(folder, "network")), stations_folder().with_name("network"))


if __name__ == "__main__":
    main(*sys.argv[1:])
