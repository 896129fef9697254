"""Estimating for one station: load, fill the gaps, commit."""

import pandas as pd

from heliograph.flows.project import Project
from heliograph.flows.steps import loading, long_term, planes
from heliograph.flows.steps.due import estimation_recipe
from heliograph.flows.steps.network.passes import lessons_of
from heliograph.flows.steps.outcome import Outcome
from heliograph.flows.store import parquet
from heliograph.flows.store.transaction import Transaction, transaction
from heliograph.schemas import results, tables
from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.network import NETWORK
from heliograph.transforms.calibration.cases import Record
from heliograph.transforms.correlations.weather import BY_WEATHER
from heliograph.transforms.diagnosis.periods import counted
from heliograph.transforms.estimation import filling, predictors, separating
from heliograph.transforms.network import lending
from heliograph.transforms.sun import site_of


def models_of(project: Project, stored: Transaction, record: Record) -> predictors.Chains:
    """A station's own models, and those that stand in where it has none."""
    described, settings = project.file.stations[stored.station], project.file.settings
    own = predictors.local(stored.station, record, loading.whole(stored, results.SCORES))
    others = []
    if lender := described.borrow_from:
        # Stored files never change, so reading another station's needs no lock.
        theirs = Transaction(project.store, lender)
        teacher = loading.record(theirs, project, with_readings=len(record.readings) > 0)
        distance_km = site_of(described, settings).distance_km(site_of(project.file.stations[lender], settings))
        scores, spells = (loading.whole(theirs, table) for table in (results.SCORES, tables.FINDING_SPELLS))
        fitted = lending.sound_models(lender, teacher, scores, spells)
        others.append(predictors.lent(fitted, distance_km))
    lessons = lessons_of(stored)
    regional = lessons.regional.predictors() if lessons.regional else None
    chains = predictors.in_order(own, described.angstrom, *others, regional=regional)
    for task, with_sunshine in (("global_daily", True), (BY_WEATHER, False)):
        by_neighbours = [one.predictor(stored.station) for one in lessons.fills if one.with_sunshine == with_sunshine]
        *scored, unscored = chains[task]
        chains[task] = [*predictors.ranked_in(scored, by_neighbours), unscored]
    return chains


def estimate_station(project: Project, station: str) -> Outcome:
    described, settings = project.file.stations[station], project.file.settings
    place = loading.place_of(described, settings)
    with transaction(project.store, station) as change:
        recipe = estimation_recipe(project, change.manifest)
        record = loading.record(change, project)
        models = models_of(project, change, record)

        change.remove(f"data/{results.ESTIMATED_READINGS.name}")
        fractions = []
        for part, readings in loading.parts(change, tables.READINGS):
            estimated = separating.readings(readings, place, models)
            parquet.put_table(change, results.ESTIMATED_READINGS, estimated, part)
            fractions.append(separating.of_readings(estimated))
        hourly = loading.whole(change, tables.HOURLY)
        filled = filling.fill(record, hourly, fractions, place, models, settings.monthly_coverage)

        parquet.put_table(change, results.ESTIMATED_HOURLY, filled.hours)
        parquet.put_table(change, results.ESTIMATED_DAILY, filled.days)
        parquet.put_table(change, results.ESTIMATED_MONTHLY, filled.months)
        parquet.put_table(change, results.ESTIMATED_YEARLY, filled.years)
        long_term.put_table(change)
        planes.put_tables(change, described, settings)
        change.manifest.estimated = recipe
        change.commit()
    rows, noun = (filled.days, "day") if len(filled.days) else (filled.months, "month")
    return Outcome(station=station, done=_summary(rows, noun, station))


def _summary(table: pd.DataFrame, noun: str, station: str) -> str:
    """How many were filled, and by what most."""
    whose = {station: "", "": "", predictors.PUBLISHED: ", published constants", predictors.OWN: ", your constants"}
    whose[NETWORK] = ", regional constants"
    told = []
    for channel in ("ghi", "dhi") if len(table) else ():
        filled = table.loc[table[f"{channel}_low_mj_m2"].notna(), [f"{channel}_origin", f"{channel}_constants"]]
        if len(filled):
            origin, constants = filled.fillna("").value_counts().index[0]
            source = whose.get(constants, f", borrowed from {constants}")
            mostly = "mostly " * (filled[f"{channel}_origin"].nunique() > 1)
            told.append(f"{CHANNELS[channel].title} for {counted(len(filled), noun)} ({mostly}{origin}{source})")
    return f"estimated {' and '.join(told)}" if told else "estimated"
