"""Calibrating one station: load, fit, score, commit."""

import pandas as pd

from heliograph.flows.project import Project
from heliograph.flows.steps import interval_models, loading
from heliograph.flows.steps.due import calibration_recipe
from heliograph.flows.steps.outcome import Outcome
from heliograph.flows.store import parquet
from heliograph.flows.store.transaction import transaction
from heliograph.schemas import results, tables
from heliograph.transforms.calibration import cases, scoring, variability
from heliograph.transforms.calibration.angstrom import angstrom_table
from heliograph.transforms.calibration.warnings import with_warnings
from heliograph.transforms.correlations.tasks import TASKS


def calibrate_station(project: Project, station: str) -> Outcome:
    with transaction(project.store, station) as change:
        record = loading.record(change, project, with_readings=False)
        by_task = dict(cases.of_all_tasks(record, [task for task in TASKS if task not in interval_models.TASKS]))
        scored = scoring.score_all(scoring.common_cases(TASKS[task], rows) for task, rows in by_task.items())
        scored += interval_models.scored(change, project, record)
        for place, table in enumerate((results.SCORES, results.FITS, results.RESIDUALS)):
            parquet.put_table(change, table, pd.DataFrame([row for one in scored for row in one[place]]))
        days = record.days.assign(year=record.days["date"].dt.year, month=record.days["date"].dt.month)
        constants = with_warnings(angstrom_table(days, record.months), loading.whole(change, tables.FINDING_SPELLS))
        parquet.put_table(change, results.ANGSTROM, constants)
        parquet.put_table(change, results.KT_DISTRIBUTION, variability.kt_distribution(by_task))
        parquet.put_table(change, results.VARIABILITY, variability.variability(by_task))
        change.manifest.calibrated = calibration_recipe(project, change.manifest)
        change.commit()
    return Outcome(station=station, done="calibrated")
