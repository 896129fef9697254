"""How often faults put into the clean Lyngby year are named, through the command line.

HELIOGRAPH_TEST_STATIONS=... uv run python -m benchmarks.detection [TRIALS [SEED]]    (from tests/)
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from helpers import THREE, Folder
from injected import FAULTS

PLACE = {"latitude": 55.79064, "longitude": 12.52505, "elevation": 50}
SOURCE = THREE | {"stamp": "end"}
INSTRUMENT_KINDS = [
    "clock_shift",
    "tracker_off",
    "diffuse_unshaded",
    "soiling",
    "stuck",
    "wrong_unit",
    "wrong_position",
]


def clean_year():
    files = sorted(Path(os.environ["HELIOGRAPH_TEST_STATIONS"], "raw/lyngby").glob("*.csv.gz"))
    table = pd.concat(pd.read_csv(file, usecols=range(4), index_col=0, parse_dates=True) for file in files)
    return table.rename(columns=str.lower).rename_axis("time")


def findings_for(project, table, written):
    """Only the months that differ from what the project holds are issued again."""
    for month, rows in table.groupby(table.index.month):
        if month not in written or not written[month].equals(rows):
            project.write(f"raw/{month}.csv", rows.round(2))
            written[month] = rows
    project.ingest()
    findings = project.frame("FROM findings")
    return findings[findings["kind"].isin(INSTRUMENT_KINDS)]


def main(trials=12, seed=0):
    year, written, random = clean_year(), {}, np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as folder:
        project = Folder(Path(folder)).describe(SOURCE, **PLACE)
        untouched = findings_for(project, year, written)
        print(f"The untouched year:\n{untouched[['kind', 'first_date', 'last_date', 'message']].to_csv(index=False)}")
        print("| fault | days | named | other findings | missed from |\n| --- | --- | --- | --- | --- |")
        for name, fault in FAULTS.items():
            missed, others = [], 0
            # One start in each equal stretch of the year, so that all seasons count alike.
            for share in (np.arange(trials) + random.uniform(size=trials)) / trials:
                first = year.index[0] + pd.Timedelta(days=int(share * (366 - fault.days)))
                found = findings_for(project, fault.put_into(year, first), written)
                missed += [f"{first:%d %b}"] * (not fault.is_named_in(found, first))
                others += len(found[(found["kind"] != fault.kind) & ~found["first_date"].isin(untouched["first_date"])])
            print(
                f"| {name} | {fault.days} | {trials - len(missed)} of {trials} | {others} | {', '.join(missed)} |",
                flush=True,
            )
        project.describe(SOURCE, **PLACE | {"longitude": -PLACE["longitude"]})
        print("\nWith the longitude flipped:", *findings_for(project, year, written)["message"], sep="\n")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
