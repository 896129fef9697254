"""Calibrating one station: load, fit, score, commit."""

import pandas as pd

from heliograph.flows.project import Project
from heliograph.flows.steps import loading, planes
from heliograph.flows.steps.due import calibration_recipe
from heliograph.flows.steps.outcome import Outcome, log
from heliograph.flows.store import parquet
from heliograph.flows.store.transaction import transaction
from heliograph.schemas import results, tables
from heliograph.transforms.calibration import cases, scoring, variability
from heliograph.transforms.calibration.angstrom import angstrom_table
from heliograph.transforms.calibration.warnings import with_warnings
from heliograph.transforms.correlations.tasks import TASKS

_ROWS_WORTH_A_WORD = 20_000


def calibrate_station(project: Project, station: str) -> Outcome:
    with transaction(project.store, station) as change:
        record, scored = loading.record(change, project), []
        for task, rows in cases.of_all_tasks(record, TASKS):
            if len(rows) > _ROWS_WORTH_A_WORD:
                log.info("%s: scoring %s on %s rows", station, task, f"{len(rows):,}")
            scored.append(scoring.score(TASKS[task], rows))
        described = project.file.stations[station]
        scored += planes.score_planes(change, described, loading.place_of(described, project.file.settings))
        for table, lists in zip(
            (results.SCORES, results.FITS, results.RESIDUALS), zip(*scored, strict=True), strict=True
        ):
            parquet.put_table(change, table, pd.DataFrame([row for rows in lists for row in rows]))
        days = record.days.assign(year=record.days["date"].dt.year, month=record.days["date"].dt.month)
        constants = with_warnings(angstrom_table(days, record.months), loading.whole(change, tables.FINDING_SPELLS))
        parquet.put_table(change, results.ANGSTROM, constants)
        parquet.put_table(change, results.KT_DISTRIBUTION, variability.kt_distribution(record))
        parquet.put_table(change, results.VARIABILITY, variability.variability(record))
        change.manifest.calibrated = calibration_recipe(project, change.manifest)
        change.commit()
    return Outcome(station=station, done="calibrated")
