"""Calibrating one station: load, fit, score, commit."""

import pandas as pd

from heliograph.flows import parquet
from heliograph.flows.outcome import Outcome
from heliograph.flows.project import Project
from heliograph.flows.survey import calibration_recipe
from heliograph.flows.transaction import Transaction, transaction
from heliograph.schemas import tables
from heliograph.schemas.units import HOUR_S
from heliograph.schemas.validation import arrow_schema
from heliograph.transforms import scoring
from heliograph.transforms.angstrom import angstrom_table

_INTERVAL_COLUMNS = ["date", "extra_w_m2", "kt", "diffuse_fraction"]


def calibrate_station(project: Project, station: str) -> Outcome:
    with transaction(project.store, station) as change:
        readings = _load(change, tables.READINGS, [*_INTERVAL_COLUMNS, "step_s"])
        by_scale = {
            "subhourly": readings[readings["step_s"] < HOUR_S],
            "hourly": _load(change, tables.HOURLY, _INTERVAL_COLUMNS),
            "daily": _load(change, tables.DAILY),
            "monthly": _load(change, tables.MONTHLY),
        }
        scores, fits = scoring.calibrate(by_scale)
        parquet.put_table(change, tables.ANGSTROM, angstrom_table(by_scale["daily"], by_scale["monthly"]))
        parquet.put_table(change, tables.SCORES, scores)
        parquet.put_table(change, tables.FITS, fits)
        change.manifest.calibrated = calibration_recipe(change.manifest)
        change.commit()
    return Outcome(station=station, changed=True)


def _load(change: Transaction, table: tables.Table, columns: list[str] | None = None) -> pd.DataFrame:
    """The rows with a clearness index, in time order, with `year` and `month`."""
    files = change.manifest.parts(f"data/{table.name}").values()
    frames = [parquet.read(change, file, columns).dropna(subset="kt") for file in files]
    frame = pd.concat(frames or [arrow_schema(table).empty_table().to_pandas(date_as_object=False)], ignore_index=True)
    return frame.assign(year=frame["date"].dt.year, month=frame["date"].dt.month) if "date" in frame else frame
