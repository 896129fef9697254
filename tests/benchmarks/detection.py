"""How often faults put into sound records are named, and what real records raise.

HELIOGRAPH_TEST_STATIONS=... uv run python -m benchmarks.detection [TRIALS [SEED [PART...]]]    (from tests/)

The parts are `minutes`, `hours`, `days`, `extent`, `tilts` and `real`.
The network lies beside the test stations, in `network`.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.project import Settings, Station
from heliograph.transforms import diagnosis
from heliograph.transforms.arrays import as_days
from heliograph.transforms.diagnosis.resolving import tabulate
from heliograph.transforms.diagnosis.spells import faulty_periods_of, spells_in
from heliograph.transforms.frames import columns_of
from heliograph.transforms.quality.flags import is_faulty
from heliograph.transforms.sun import site_of
from heliograph.transforms.totals import daily, sub_daily
from helpers import DAYS, THREE, Folder
from injected import FAULTS, GAINS, PARTIAL_FAULTS, TWO_FAULTS, Fault, daily_faults

DAY = pd.Timedelta(days=1)
LYNGBY = {"latitude": 55.79064, "longitude": 12.52505, "elevation": 50}
MANNHEIM = {"latitude": 49.509, "longitude": 8.554, "elevation": 96}
SOURCE = THREE | {"stamp": "end"}
# These state a fact, and diagnose nothing.
FACTS = ("gap", "conflict", "night_offset")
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


class Record:
    """A table of `ghi` and others, in the tables' own units, under the end of each interval or under its date."""

    def __init__(self, table, source, place, step):
        self.table, self.step = table, pd.Timedelta(step)
        self.station = Station.model_validate(place | {"sources": [source]})
        self.site = site_of(self.station, Settings())
        self.sound_sums = self._sums(table)

    def _sums(self, table, faulty_periods=()):
        if self.step == DAY:
            table = table.assign(ghi=table["ghi"].round(2) / 0.0864, sunshine=table["sunshine"] * 3600)
        else:
            table = table.resample(self.step, closed="right", label="left").mean().round(2)
        flags = {f"{flag}:{name}": False for name in CHANNELS for flag in ("conflict", "derived")}
        rows = table.reindex(columns=list(CHANNELS)).assign(**flags).reset_index(drop=True)
        rows = rows.assign(start_us=table.index.as_unit("us").asi8, step_s=int(self.step.total_seconds()))
        if self.step == DAY:
            return pd.DataFrame(daily.given_sums(columns_of(rows)))
        return pd.DataFrame(sub_daily.sub_daily(columns_of(rows), self.station, Settings(), faulty_periods).day_sums)

    def spells(self, fault=None, first=None):
        """Ingestion's own steps, without its files: the days around the fault are summed, judged and summed again."""
        since, until = (first - 16 * DAY, first + (fault.days + 16) * DAY) if fault else (None, None)
        around = fault.put_into(self.table[since - 2 * DAY : until + 2 * DAY], first) if fault else None

        def sums(faulty_periods=()):
            if not fault:
                return self.sound_sums
            spoilt, sound = self._sums(around, faulty_periods), self.sound_sums
            parts = [sound[~sound["date"].between(since, until)], spoilt[spoilt["date"].between(since, until)]]
            return pd.concat(parts).sort_values("date", ignore_index=True)

        found = diagnosis.faults(columns_of(sums()), self.station, self.site)
        periods = [period for one in found for period in one.faulty_periods]
        days = daily.daily(columns_of(sums(periods)), self.station, Settings(), periods)
        no_months = {name: values[:0] for name, values in days.items()}
        found = diagnosis.all_spells(found, days, no_months, {}, self.station, self.site)
        spells = pd.DataFrame(tabulate("", found).finding_spells)
        return spells[~spells["kind"].isin(FACTS)]


def inject(record, faults, trials, random):
    """A fault counts as named by a new spell of its kind and channel that overlaps it."""
    untouched = record.spells()
    print(f"\nUntouched:\n{untouched[['kind', 'first_date', 'last_date', 'message']].to_csv(index=False)}")
    print("| fault | days | named | spells of another kind | missed from |\n| --- | --- | --- | --- | --- |")
    for name, fault in faults.items():
        missed, others = [], 0
        kinds = [one.kind for one in getattr(fault, "faults", [fault])]
        # One start in each equal stretch of the year, so that all seasons count alike.
        for share in (np.arange(trials) + random.uniform(size=trials)) / trials:
            first = record.table.index[0].floor("D") + int(share * (366 - fault.days)) * DAY
            new = record.spells(fault, first).merge(untouched[["kind", "first_date", "last_date"]], how="left_anti")
            missed += [f"{first:%d %b}"] * (not fault.is_named_in(new, first))
            others += (~new["kind"].isin(kinds)).sum()
        named = f"{trials - len(missed)} of {trials}"
        print(f"| {name} | {fault.days} | {named} | {others} | {', '.join(missed)} |", flush=True)


def extent(record, trials, random):
    """Of the energy that a wrong gain adds or takes, how much is set aside or corrected, and at what loss."""
    print("\n| fault | days | false energy removed | sound days lost |\n| --- | --- | --- | --- |")
    sums, untouched = record.sound_sums.set_index("date"), record.spells()
    for name, fault in GAINS.items():
        false_mj_m2, removed_mj_m2, lost, sound = 0, 0, 0, 0
        for share in (np.arange(trials) + random.uniform(size=trials)) / trials:
            first = record.table.index[0].floor("D") + int(share * (366 - fault.days)) * DAY
            totals = sums[[f"{fault.channel}_raw"]].set_axis([fault.channel], axis=1).dropna()
            error = (fault.put_into(totals, first) - totals)[fault.channel].abs()
            before, after = (
                _set_aside(one, fault.channel, totals.index) for one in (untouched, record.spells(fault, first))
            )
            false_mj_m2, removed_mj_m2 = false_mj_m2 + error.sum(), removed_mj_m2 + error[after].sum()
            is_sound = ~before & ((totals.index < first) | (totals.index >= first + fault.days * DAY))
            lost, sound = lost + (after & is_sound).sum(), sound + is_sound.sum()
        print(f"| {name} | {fault.days} | {removed_mj_m2 / false_mj_m2:.0%} | {lost / sound:.1%} |", flush=True)


def tilts(table):
    """Global on some planes: pvlib gives what each gains over a level one."""
    middles = (table.index - (table.index[1] - table.index[0]) / 2).tz_localize(None).tz_localize("UTC")
    sun = pvlib.solarposition.ephemeris(middles, LYNGBY["latitude"], LYNGBY["longitude"]).set_axis(table.index)

    def on_plane(tilt, azimuth):
        light = (table["dni"].clip(0), table["ghi"], table["dhi"])
        return pvlib.irradiance.get_total_irradiance(tilt, azimuth, sun["zenith"], sun["azimuth"], *light)["poa_global"]

    def fault(tilt, azimuth):
        gained = (on_plane(tilt, azimuth) - on_plane(0, 0)).fillna(0)
        return Fault("tilted", "ghi", 60, lambda own: own.assign(ghi=own["ghi"] + gained.reindex(own.index)))

    planes = [(3, 90), (6, 270), (6, 135), (15, 240), (6, 180)]
    return {f"{tilt}° to azimuth {azimuth}°": fault(tilt, azimuth) for tilt, azimuth in planes}


def _set_aside(spells, channel, dates):
    return is_faulty(channel, as_days(dates), faulty_periods_of(spells_in(spells)))


def real_findings(project, source, left_out=()):
    """Every finding counts, true or not, so this is the most that the false alarms can be. Through the command line."""
    shutil.copyfile(source / "heliograph.toml", project.path / "heliograph.toml")
    (project.path / "raw").symlink_to((source / "raw").resolve())
    project.ingest()
    chosen = f"NOT list_contains({list(left_out)}::VARCHAR[], station)"
    years = project.one(f"SELECT count(coalesce(ghi_mj_m2, sunshine_h)) / 365.25 FROM daily WHERE {chosen}")
    counts = project.frame(
        f"""SELECT kind, count(DISTINCT (station, channel, finding_first_date)) AS findings, count(*) AS spells
            FROM finding_spells WHERE kind NOT IN {FACTS} AND {chosen} GROUP BY kind ORDER BY kind"""
    )
    print(f"\n{source.name}, {years:.0f} station-years:\n{counts.to_string(index=False)}")
    print(f"{counts['findings'].sum() / years:.2f} findings and {counts['spells'].sum() / years:.2f} spells a year")


def main(trials=12, seed=0, *parts):
    faults = FAULTS | PARTIAL_FAULTS | TWO_FAULTS
    for part in parts or ("minutes", "hours", "days", "extent", "tilts", "real"):
        random = np.random.default_rng(int(seed))
        if part == "real":
            with tempfile.TemporaryDirectory() as folder:
                real_findings(Folder(Path(folder, "stations")), stations_folder(), WITH_KNOWN_FAULTS)
                real_findings(Folder(Path(folder, "network")), stations_folder().with_name("network"))
        elif part == "extent":
            extent(Record(lyngby_minutes(), SOURCE, LYNGBY, "10min"), int(trials), random)
        elif part == "tilts":
            year = lyngby_minutes().resample("10min", closed="right", label="right").mean()
            inject(Record(year, SOURCE, LYNGBY, "10min"), tilts(year), int(trials), random)
        elif part == "days":
            inject(
                Record(mannheim_days(), DAYS, MANNHEIM, DAY), daily_faults(MANNHEIM["latitude"]), int(trials), random
            )
        else:
            year, step = lyngby_minutes(), {"minutes": "1min", "hours": "1h"}[part]
            inject(Record(year, SOURCE, LYNGBY, step), faults, int(trials), random)
            flipped = Record(year, SOURCE, LYNGBY | {"longitude": -LYNGBY["longitude"]}, step)
            print("\nWith the longitude flipped:", *flipped.spells()["message"], sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
