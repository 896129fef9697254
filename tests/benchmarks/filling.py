"""Gap filling, blind: measurements are hidden from the fits and the filling, and then compared with what was filled.

HELIOGRAPH_TEST_STATIONS=... uv run python -m benchmarks.filling [PART...]    (from tests/)

The parts are `hours`, `planes`, `months`, `seasons` and `choice`.
HELIOGRAPH_TEST_PROJECT may name a copy of the test stations that has been run already.
"""

import os
import sys
import tempfile
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

from heliograph.flows.project import Project
from heliograph.flows.steps.results import stored_tables
from heliograph.flows.store.transaction import Transaction
from heliograph.transforms.arrays import as_days, ratio
from heliograph.transforms.calibration import cases, features, scoring
from heliograph.transforms.correlations import BUILT_IN
from heliograph.transforms.correlations.tasks import TASKS
from heliograph.transforms.estimation import filling, predictors, spreading
from heliograph.transforms.estimation.grid import Hours, starts_us
from heliograph.transforms.estimation.sensors import Sensors
from heliograph.transforms.steps import inputs
from heliograph.transforms.steps.correcting import Corrected
from helpers import Folder, score_task, temixco

BY_HOUR = ["lyngby", "cachoeira", "wuerzburg", "temixco"]
# De Bilt's sunshine is computed from its global, so it would flatter.
BY_DAY = ["mannheim", "basel", "valentia", "hongkong", "patancheru"]
# Hours in a gap, and days from one gap to the next.
GAPS = {"1 h": (1, 2), "3 h": (3, 2), "6 h": (6, 2), "1 day": (24, 5), "10 days": (240, 30)}
CHANNELS = {"ghi": "mj_m2", "dni": "mj_m2", "dhi": "mj_m2", "sunshine": "h"}
TRIALS = 3


def rms(errors):
    return float(np.sqrt(np.nanmean(np.square(errors))))


def middles(table):
    return pd.DatetimeIndex(table["start_time"]) + pd.Timedelta("30min")


class Station:
    def __init__(self, project, name):
        self.name, self.stored = name, Transaction(project.store, name)
        self.place = inputs.place_of(project.file.stations[name], project.file.settings)
        self.record = inputs.record_of(Corrected(stored_tables(project, self.stored)))
        self.hourly, self.days = self.record.hourly, self.record.days

    def without(self, is_hidden, channels=("ghi", "dhi")):
        """The record with these days hidden, and with no months but those of its days."""
        names = [name for one in channels for name in (f"{one}_{CHANNELS[one]}", f"{one}_origin")]
        names += ["kt", "diffuse_fraction"] + ["sunshine_fraction"] * ("sunshine" in channels)
        days = self.days.assign(**{name: self.days[name].mask(is_hidden) for name in names})
        hourly, hidden_days = self.hourly.copy(), days["day"][is_hidden]
        lost = hourly.filter(regex=f"^({'|'.join(channels)}|dni|kt|diffuse)").columns
        hourly.loc[np.isin(as_days(hourly["date"]), hidden_days), lost] = np.nan
        hours = self.record.hours[~self.record.hours["day"].isin(hidden_days)]
        return self.record._replace(days=days, months=self.record.months[:0], hours=hours, hourly=hourly)

    def models(self, record, tasks=("global_daily", "diffuse_daily")):
        scored = [score_task(TASKS[task], rows).scores for task, rows in cases.rows_by_task(record, tasks)]
        scores = pd.DataFrame(
            [row for rows in scored for row in rows], columns=["task", "model", "rank", "recommended", "rmse"]
        )
        return predictors.local(self.name, record, scores)

    def filled(self, record, models):
        """As with `uncertainty_pct = 0`."""
        return filling.fill(record, Sensors(), [], self.place, predictors.in_order(models), 0.8)

    def clear_sky_w_m2(self):
        site = self.place.site
        location = pvlib.location.Location(site.latitude, site.longitude, altitude=self.place.elevation_m)
        return location.get_clearsky(middles(self.hourly))["ghi"].to_numpy()


def _hidden_hours(hourly, length, every, random):
    number = ((hourly["start_time"] - hourly["start_time"].iloc[0]) / pd.Timedelta("1h")).round().to_numpy()
    lit = pd.Series(number[hourly["extra_w_m2"] > 0]).groupby(as_days(hourly["date"][hourly["extra_w_m2"] > 0]))
    ends = lit.agg(["min", "max"]).to_numpy()[random.integers(1, every + 1) :: every]
    room = (ends[:, 1] - ends[:, 0] + 2 - length).clip(1)
    firsts = ends[:, 0] + np.floor(random.uniform(size=len(ends)) * room) - (length >= 24)
    return np.isin(number, firsts[:, None] + np.arange(length)), number


def hours(station, channels=CHANNELS):
    """With these instruments out: the RMSE of the hidden hours' global in W/m², ours and two rivals'; and the
    percentage of their days that lie in the 90 % interval."""
    hourly, random, clear = station.hourly, np.random.default_rng(0), station.clear_sky_w_m2()
    true = hourly["ghi_w_m2"].to_numpy()
    for title, (length, every) in GAPS.items():
        errors, inside = [], []
        for _ in range(TRIALS):
            is_hidden, number = _hidden_hours(hourly, length, every, random)
            blind = hourly.copy()
            blind.loc[is_hidden, blind.filter(regex=f"^({'|'.join(channels)}|kt|diffuse)").columns] = np.nan
            is_broken = station.days["date"].isin(hourly["date"][is_hidden])
            record = station.without(is_broken, channels)
            record = record._replace(hours=features.interval_inputs(blind, station.place), hourly=blind)
            filled = station.filled(record, station.models(record, ["global_daily"]))
            ours = filled.hours.set_index("start_time")["ghi_w_m2"]
            days = station.days[is_broken].dropna(subset="ghi_mj_m2").merge(filled.days, on="date", suffixes=("", "_"))
            inside.append(days["ghi_mj_m2"].between(days["ghi_low_mj_m2"], days["ghi_high_mj_m2"]))

            seen = blind["ghi_w_m2"].to_numpy()
            # A low sun's index is mostly noise, and would make this rival needlessly weak.
            is_known = ~np.isnan(seen) & (clear > 100)
            straight = np.interp(number, number[is_known], seen[is_known] / clear[is_known]) * clear
            day_before = pd.Series(seen).groupby(number % 24).ffill().to_numpy()
            guesses = np.array([ours.reindex(hourly["start_time"]), straight, day_before]) - true
            errors.append(guesses[:, is_hidden & (hourly["extra_w_m2"] > 0) & ~np.isnan(guesses).any(axis=0)])
        yield title, [rms(one) for one in np.concatenate(errors, axis=1)] + [100 * np.concatenate(inside).mean()]


def planes(station):
    """By pvlib, on a plane tilted by the latitude or 20°: the sum from synthetic hours over that from the measured.

    First with the measured beam, then with the beam by closure, which leaves the instruments' disagreement out.
    """
    site, measured = station.place.site, station.hourly
    days = station.days.dropna(subset=["ghi_mj_m2", "dhi_mj_m2", "dni_mj_m2"])
    grid = Hours.of(as_days(days["date"]), station.place, starts_us(measured))
    made = spreading.hours_of_days(grid, days)
    measured = grid.rows_of(measured)
    closed = measured.assign(dni_w_m2=ratio((measured["ghi_w_m2"] - measured["dhi_w_m2"]).clip(lower=0), grid.cosine))
    sun = pvlib.solarposition.get_solarposition(middles(made), site.latitude, site.longitude)
    plane = max(abs(site.latitude), 20), 180 * (site.latitude > 0), sun["zenith"].to_numpy(), sun["azimuth"].to_numpy()
    for sky in ("isotropic", "perez"):
        totals = np.array(
            [
                pvlib.irradiance.get_total_irradiance(
                    *plane, *(table[f"{name}_w_m2"].to_numpy() for name in ("dni", "ghi", "dhi")), 1361, model=sky
                )["poa_global"]
                for table in (made, measured, closed)
            ]
        )
        ours, *theirs = totals[:, ~np.isnan(totals).any(axis=0)].sum(axis=1)
        yield sky, ours / np.array(theirs) - 1


def months(station):
    """RMSE of the monthly means with eight days of each month hidden."""
    record = station.without(station.days["date"].dt.day.between(10, 17))
    filled = station.filled(record, station.models(record)).months.set_index(["year", "month"])["ghi_mj_m2"]
    true = station.record.months.query("ghi_coverage == 1").set_index(["year", "month"])["ghi_mj_m2"]
    return rms(filled.reindex(true.index) - true)


def _whole_years(station):
    rows = cases.global_rows(station.days)
    return {year: own for year, own in rows.groupby(rows["date"].dt.year) if len(own) > 340}


def seasons(station):
    """RMSE over a whole year, from a fit to three months of it: as filled, by the fit alone, and by FAO-56."""
    errors = []
    for year, rows in list(_whole_years(station).items())[::8]:
        for season in ((11, 12, 1), (2, 3, 4), (5, 6, 7), (8, 9, 10)):
            date = station.days["date"]
            record = station.without((date.dt.year != year) | ~date.dt.month.isin(season))
            models = station.models(record, ["global_daily"])
            if models["global_daily"]:
                chain = predictors.in_order(models)["global_daily"]
                guesses = (one.predict(rows) for one in (chain[0], models["global_daily"][0], chain[-1]))
                errors.append([rms(kt * rows["base"] - rows["measured"]) for kt in guesses])
    return np.mean(errors, axis=0)


def choice(station):
    """For each single year: the RMSE of the recommended model on the years beside it, over that of the best ranked."""
    years, task = _whole_years(station), TASKS["global_daily"]
    for year, rows in years.items():
        scores = score_task(task, rows).scores
        if scores and (beside := [years[other] for other in (year - 1, year + 1) if other in years]):
            other, known = pd.concat(beside), scoring.common_cases(task, rows)[0]
            rmse = []
            for row in (next(row for row in scores if row["recommended"]), scores[0]):
                model = BUILT_IN.named(task.name, row["model"])
                inputs = {name: other[name].to_numpy(float) for name in model.inputs}
                kt = model.predict(inputs, model.fit(known) if model.is_fitted else None)
                rmse.append(rms(kt * other["base"] - other["measured"]))
            yield rmse[0] / rmse[1]


def _project(folder):
    if ready := os.environ.get("HELIOGRAPH_TEST_PROJECT"):
        return Project.load(Path(ready))
    shared = Path(os.environ["HELIOGRAPH_TEST_STATIONS"]).resolve()
    stations = tomllib.loads((shared / "heliograph.toml").read_text(encoding="utf-8"))["stations"]
    described = {name: (stations | {"temixco": temixco(shared)})[name] for name in (*BY_HOUR, *BY_DAY)}
    (folder / "raw").symlink_to(shared / "raw")
    Folder(folder).describe_all(described).ingest()
    return Project.load(folder)


def main(parts):
    with tempfile.TemporaryDirectory() as folder:
        project = _project(Path(folder))
        by_hour, by_day = ([Station(project, name) for name in names] for names in (BY_HOUR, BY_DAY))
        for station in by_hour if "hours" in parts else ():
            has_recorder = (station.days["sunshine_origin"] == "measured").any()
            for channels in [CHANNELS] + [["ghi", "dni", "dhi"]] * int(has_recorder):
                print(f"{station.name} without {', '.join(channels)}: ours / straight / day before / days inside")
                for title, row in hours(station, channels):
                    print(f"  {title}:", " / ".join(f"{figure:.1f}" for figure in row), flush=True)
        for station in by_hour if "planes" in parts else ():
            if station.days["dhi_mj_m2"].notna().any():
                print(
                    station.name, ", ".join(f"{sky} {one:+.1%} / {other:+.1%}" for sky, (one, other) in planes(station))
                )
        for station in by_day:
            if "months" in parts:
                print(f"{station.name}: months err by {months(station):.2f} MJ/m² a day")
            if "seasons" in parts:
                print(f"{station.name}, as filled / fit alone / FAO-56:", *seasons(station).round(2), flush=True)
        if "choice" in parts:
            ratios = np.array([ratio for station in by_day for ratio in choice(station)])
            other = ratios[ratios != 1]
            print(
                f"{len(ratios)} years: a simpler model in {len(other)}, worse next door in {(other > 1).sum()}, "
                f"by {other.mean() - 1:+.1%} on average"
            )


if __name__ == "__main__":
    main(sys.argv[1:] or ["hours", "planes", "months", "seasons", "choice"])
