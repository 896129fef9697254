"""The `synthesize` command. It reads the store, and never writes to it."""

from pathlib import Path

import numpy as np
import pandas as pd

from heliograph.flows.results import output, user_files
from heliograph.flows.results.climate import Location, rows_of
from heliograph.flows.steps.network import stored_learned
from heliograph.flows.steps.results import lender_of, stored_tables
from heliograph.transforms import sun
from heliograph.transforms.arrays import Array, Ints, as_dates
from heliograph.transforms.calibration import features
from heliograph.transforms.estimation import predictors, synthesis
from heliograph.transforms.steps import inputs
from heliograph.transforms.steps.correcting import Corrected
from heliograph.transforms.steps.estimating import gap_models

_LEAST_OWN_DAYS = 20


def _local_climate(location: Location, dhi_mj_m2: Array | None) -> synthesis.LocalClimate:
    assert location.project
    tables, lender = stored_tables(location.project, location.stored), lender_of(location.project, location.name)
    record = inputs.record_of(Corrected(tables))
    place, days = location.place, record.days.dropna(subset="kt")
    by_month = {
        int(month) - 1: kt.to_numpy()
        for month, kt in days["kt"].groupby(days["date"].dt.month)
        if len(kt) >= _LEAST_OWN_DAYS
    }
    models = gap_models(tables, record, lender, stored_learned(location.stored))["diffuse_daily"]

    def diffuse_fraction(day: Ints, kt: Array) -> Array:
        table = pd.DataFrame(
            {"date": as_dates(day), "kt": kt, "day_length_h": sun.over_days(day, location.site).day_length_h}
        )
        return predictors.first_that_can(models, features.with_daily_inputs(table, place), np.ones(len(day), bool))[0]

    return synthesis.LocalClimate(by_month, diffuse_fraction, dhi_mj_m2)


def write_synthetic(
    location: Location,
    means: Array | None,
    year: int,
    seed: int,
    scatter: bool,
    mean_days: bool,
    published: bool,
    path: Path | None,
    format: output.Format | None,
) -> None:
    ghi, dhi = location.stored_means() if means is None else (means, None)
    if mean_days:
        table = synthesis.mean_days(ghi, None if published else dhi, location.place, year)
    else:
        local_climate = _local_climate(location, dhi) if means is None and not published else synthesis.LocalClimate()
        table = synthesis.year_of_hours(ghi, location.place, year, seed, scatter, local_climate)
        table["date"] = table["date"].dt.date
    if path and path.suffix.lower() == ".parquet" and not format:
        user_files.write(path, table.to_parquet(index=False))
    else:
        times = {name: table[name].dt.strftime("%Y-%m-%dT%H:%M:%SZ") for name in table.select_dtypes("datetimetz")}
        output.write_rows(list(table), rows_of(table.assign(**times)), format or (None if path else "csv"), path)
    if path:
        print(f"{len(table):,} synthetic hours are in {path}", file=user_files.stream_for_messages(path))
