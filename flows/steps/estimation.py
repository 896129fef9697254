"""Estimating for one station: load, fill the gaps, commit."""

import pandas as pd

from heliograph.flows.project import Project
from heliograph.flows.steps import loading, planes
from heliograph.flows.steps.due import estimation_recipe
from heliograph.flows.steps.outcome import Outcome
from heliograph.flows.store import parquet
from heliograph.flows.store.transaction import Transaction, transaction
from heliograph.schemas import results, tables
from heliograph.schemas.channels import CHANNELS
from heliograph.transforms.calibration import cases
from heliograph.transforms.diagnosis.periods import counted
from heliograph.transforms.estimation import filling


def estimate_station(project: Project, station: str) -> Outcome:
    described = project.file.stations[station]
    place, lender = loading.place_of(described, project.file.settings), described.borrow_from
    with transaction(project.store, station) as change:
        recipe = estimation_recipe(project, change.manifest)
        record, scores = loading.record(change, project), loading.whole(change, results.SCORES)
        models = filling.all_predictors(station, record, scores)
        if lender:
            # Stored files never change, so reading another station's needs no lock.
            theirs = Transaction(project.store, lender)
            teacher = loading.record(theirs, project, with_readings=len(record.readings) > 0)
            borrowed = filling.all_predictors(lender, teacher, loading.whole(theirs, results.SCORES))
            models = {task: own if len(own) > 1 else borrowed[task] for task, own in models.items()}

        days = filling.totals(
            cases.with_hourly_sums(record.days, record.hours), models["global_daily"], models["diffuse_daily"]
        )
        months = filling.totals(record.months, models["global_monthly"], models["diffuse_monthly"])
        parquet.put_table(change, results.ESTIMATED_DAILY, days)
        parquet.put_table(change, results.ESTIMATED_MONTHLY, months)
        change.remove(f"data/{results.ESTIMATED_READINGS.name}")
        tilted = planes.PlaneTables(change, described, project.file.settings, planes.recommended_skies(scores))
        for part, readings in loading.parts(change, tables.READINGS):
            estimated = filling.readings(readings, place, models)
            parquet.put_table(change, results.ESTIMATED_READINGS, estimated, part)
            tilted.add_readings(estimated, part)
        tilted.finish(days, months)
        change.manifest.estimated = recipe
        change.commit()
    return Outcome(
        station=station, done=_summary(days if len(days) else months, "day" if len(days) else "month", station)
    )


def _summary(table: pd.DataFrame, noun: str, station: str) -> str:
    told = []
    for channel in ("ghi", "dhi"):
        counts = table[[f"{channel}_origin", f"{channel}_constants"]].dropna().value_counts()
        if len(counts):
            model, constants = counts.index[0]
            source = {station: "", filling.PUBLISHED: ", published constants"}.get(
                constants, f", borrowed from {constants}"
            )
            told.append(f"{CHANNELS[channel].title} for {counted(counts.sum(), noun)} ({model}{source})")
    return f"estimated {' and '.join(told)}" if told else "estimated"
