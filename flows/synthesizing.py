"""The `synthesize` command. It reads the store, and never writes to it."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from heliograph.flows import loading
from heliograph.flows.climates import Where
from heliograph.schemas import results
from heliograph.schemas.errors import UsageError
from heliograph.transforms import estimation, features, sun, synthesis
from heliograph.transforms.arrays import Array, Ints, as_dates

_LEAST_OWN_DAYS = 20


def _habits(where: Where, dhi_mj_m2: Array | None) -> synthesis.Habits:
    assert where.project
    record = loading.record(where.stored, where.project, with_readings=False)
    place, days = loading.place_of(where.station, where.settings), record.days.dropna(subset="kt")
    by_month = {
        int(month) - 1: kt.to_numpy()
        for month, kt in days["kt"].groupby(days["date"].dt.month)
        if len(kt) >= _LEAST_OWN_DAYS
    }
    scores = loading.whole(where.stored, results.SCORES)
    models = estimation.all_predictors(where.name, record, scores)["diffuse_daily"]

    def diffuse_fraction(day: Ints, kt: Array) -> Array:
        table = pd.DataFrame(
            {"date": as_dates(day), "kt": kt, "day_length_h": sun.over_days(day, where.site).day_length_h}
        )
        return estimation.first_that_can(models, features.of_totals(table, place), np.ones(len(day), bool))[0]

    return synthesis.Habits(by_month, diffuse_fraction, dhi_mj_m2)


def synthesize(
    where: Where,
    means: Array | None,
    year: int,
    seed: int,
    scatter: bool,
    mean_days: bool,
    published: bool,
    path: Path | None,
) -> None:
    ghi, dhi = where.stored_means() if means is None else (means, None)
    if path and where.project and path.resolve().is_relative_to(where.project.store.root):
        raise UsageError("synthetic data does not belong in the store; name another --output")
    if mean_days:
        table = synthesis.mean_days(ghi, None if published else dhi, where.site, year)
    else:
        habits = _habits(where, dhi) if means is None and not published else synthesis.Habits()
        table = synthesis.year_of_hours(ghi, where.site, year, seed, scatter, habits)
        table["date"] = table["date"].dt.date
    if path and path.suffix.lower() == ".parquet":
        table.to_parquet(path, index=False)
    else:
        table.to_csv(path or sys.stdout, index=False, date_format="%Y-%m-%dT%H:%M:%SZ", lineterminator="\n")
    if path:
        print(f"{len(table):,} synthetic hours are in {path}")
