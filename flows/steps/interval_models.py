"""Scoring on readings and hours, which is most of a calibration's work, and keeping the result until they change.

A record of over a year is scored on its finished months only. So a day's new rows cost no refit, and the result
still depends on the record alone, not on when it was calibrated.
"""

import gzip
import json
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from heliograph.flows.project import Project
from heliograph.flows.steps import loading, planes
from heliograph.flows.steps.due import CALIBRATION_VERSION
from heliograph.flows.steps.outcome import log
from heliograph.flows.steps.progress import counted
from heliograph.flows.store import disk, parquet
from heliograph.flows.store.layout import Manifest
from heliograph.flows.store.transaction import Transaction
from heliograph.schemas import tables
from heliograph.schemas.columns import Table
from heliograph.transforms import sun
from heliograph.transforms.arrays import HOUR_US, SECOND_US, Ints, as_days, months_of
from heliograph.transforms.calibration import cases, scoring
from heliograph.transforms.calibration.cases import Record
from heliograph.transforms.calibration.scoring import Scored
from heliograph.transforms.correlations import tasks
from heliograph.transforms.correlations.registry import named
from heliograph.transforms.correlations.separation import SHORT
from heliograph.transforms.correlations.trees import Trees
from heliograph.transforms.estimation.predictors import Trained

TASKS = (*SHORT, "sunshine")

_FOLDER = "work/models"
_LEAST_FINISHED_MONTHS = 12
# A file of UTC's months may end in the afternoon of the station's last day.
_NEARLY_OVER_US = 8 * HOUR_US
_ROWS_WORTH_A_WORD = 20_000


class _Kept(NamedTuple):
    scored: list[Scored]
    trees: dict[str, dict[str, dict[str, list[Any]]]]
    """By task and model, the columns of their table."""


def stored_file(manifest: Manifest) -> str | None:
    return next(iter(manifest.parts(_FOLDER).values()), None)


def scored(change: Transaction, project: Project, record: Record) -> list[Scored]:
    """For `TASKS` and the measured planes. `record` needs no readings."""
    described, manifest = project.file.stations[change.station], change.manifest
    place = loading.place_of(described, project.file.settings)
    if not manifest.parts(f"data/{tables.READINGS.name}") or not manifest.last_reading:
        change.remove(_FOLDER)
        return []
    end_day = _end_day(record.hours["day"].to_numpy(), manifest.last_reading[0], described.longitude)
    days, hours = (table[table["day"] < end_day] for table in (record.days, record.hours))
    inputs = [
        *(_fingerprints(change, table, end_day) for table in (tables.READINGS, tables.PLANE_READINGS)),
        _fingerprint(days[cases.COLUMNS_FOR_INTERVALS]),
        place,
        described.model_dump_json(include={"albedo", "planes"}),
    ]
    recipe = disk.digest(f"{CALIBRATION_VERSION} {inputs}".encode())
    if file := manifest.parts(_FOLDER).get(recipe):
        return _read(change, file).scored

    readings = loading.readings(change, place, end_day)
    kept = _score(change.station, record._replace(days=days, hours=hours, readings=readings))
    kept.scored.extend(planes.score_planes(change, described, place, end_day))
    text = json.dumps(kept._asdict(), default=lambda number: number.item())
    change.remove(_FOLDER)
    change.put(_FOLDER, recipe, gzip.compress(text.encode(), 3, mtime=0), "json.gz")
    return kept.scored


def trained(stored: Transaction) -> Trained | None:
    """None if the station has no readings."""
    if not (file := stored_file(stored.manifest)):
        return None
    kept = _read(stored, file)
    found: Trained = {}
    for fit in (fit for one in kept.scored for fit in one.fits):
        found.setdefault((fit["task"], fit["model"]), []).append(fit["value"])
    for task, models in kept.trees.items():
        found |= {(task, model): pd.DataFrame(columns) for model, columns in models.items()}
    return found


def _end_day(days_with_hours: Ints, last_reading_s: int, longitude: float) -> int:
    """The first day of the month in which the record ends, if there are enough months before it."""
    last_us = last_reading_s * SECOND_US + sun.longitude_offset_us(longitude) + _NEARLY_OVER_US
    month = np.datetime64(last_us, "us").astype("datetime64[M]")
    finished_months = np.count_nonzero(np.unique(months_of(days_with_hours)) < month.astype(int))
    return int(as_days(month)) if finished_months >= _LEAST_FINISHED_MONTHS else loading.NO_END


def _fingerprint(rows: pd.DataFrame) -> str:
    return disk.digest(pd.util.hash_pandas_object(rows, index=False).to_numpy().tobytes())


def _fingerprints(change: Transaction, table: Table, end_day: int) -> list[str]:
    """A file's name holds its checksum. Only a year's file can reach beyond the end, and such a file is small."""
    found = []
    for part, file in loading.parts_before(change, table, end_day).items():
        if loading.reaches_beyond(part, end_day):
            rows = parquet.read(change, file)
            file = _fingerprint(rows[as_days(rows["date"]) < end_day])
        found.append(file)
    return found


def _score(station: str, record: Record) -> _Kept:
    common = {task: scoring.common_cases(tasks.TASKS[task], rows) for task, rows in cases.of_all_tasks(record, TASKS)}
    if (count := max((len(own) for own, _ in common.values()), default=0)) > _ROWS_WORTH_A_WORD:
        log.info("%s: scoring the correlations on %s readings", station, f"{count:,}")
    # Not in threads: scikit-learn holds the interpreter's lock, and its fits reset other threads' warning filters.
    results = scoring.score_all(common.values(), lambda work, trials: counted(map(work, trials), len(trials)))
    used = [(row["task"], named(row["task"], row["model"])) for one in results for row in one.scores]
    trees = [(task, model) for task, model in used if isinstance(model, Trees)]
    fitted = [model.fit(common[task][0]).to_dict("list") for task, model in trees]
    return _Kept(results, {task: {model.name: table} for (task, model), table in zip(trees, fitted, strict=True)})


def _read(stored: Transaction, file: str) -> _Kept:
    kept = _Kept(**json.loads(gzip.decompress(stored.read(file))))
    return kept._replace(scored=[Scored(*one) for one in kept.scored])
