"""Estimating for one station: load, fill the gaps, commit."""

from collections import Counter

import pandas as pd

from heliograph.flows.project import Project
from heliograph.flows.steps import estimated_readings, interval_models, loading, long_term, planes
from heliograph.flows.steps.due import estimation_recipe
from heliograph.flows.steps.network.passes import lessons_of
from heliograph.flows.steps.outcome import Outcome
from heliograph.flows.store import parquet
from heliograph.flows.store.layout import Manifest
from heliograph.flows.store.transaction import Transaction, transaction
from heliograph.schemas import results, tables
from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.network import NETWORK
from heliograph.transforms.calibration.cases import Record
from heliograph.transforms.correlations.weather import BY_WEATHER
from heliograph.transforms.diagnosis.periods import counted
from heliograph.transforms.estimation import filling, predictors
from heliograph.transforms.network import lending
from heliograph.transforms.sun import site_of


def models_of(project: Project, stored: Transaction, record: Record) -> predictors.Chains:
    """A station's own models, and those that stand in where it has none."""
    described, settings = project.file.stations[stored.station], project.file.settings
    own, others = _own_models(stored, record), []
    if lender := described.borrow_from:
        distance_km = site_of(described, settings).distance_km(site_of(project.file.stations[lender], settings))
        others.append(predictors.lent(_lenders_models(project, lender, stored), distance_km))
    lessons = lessons_of(stored)
    regional = lessons.regional.predictors() if lessons.regional else None
    chains = predictors.in_order(own, described.angstrom, *others, regional=regional)
    for task, with_sunshine in (("global_daily", True), (BY_WEATHER, False)):
        by_neighbours = [one.predictor(stored.station) for one in lessons.fills if one.with_sunshine == with_sunshine]
        *scored, unscored = chains[task]
        chains[task] = [*predictors.ranked_in(scored, by_neighbours), unscored]
    return chains


def _has_readings(stored: Transaction) -> bool:
    return bool(stored.manifest.parts(f"data/{tables.READINGS.name}"))


def _own_models(stored: Transaction, record: Record) -> predictors.Chains:
    scores = loading.whole(stored, results.SCORES, ("task", "model", "rank", "recommended", "rmse"))
    return predictors.local(stored.station, record, scores, interval_models.trained(stored))


def _record(stored: Transaction, project: Project) -> Record:
    """With readings only if their models are not stored."""
    return loading.record(stored, project, with_readings=not interval_models.stored_file(stored.manifest))


def _lenders_models(project: Project, lender: str, borrower: Transaction) -> predictors.Chains:
    # Stored files never change, so reading another station's needs no lock.
    theirs = Transaction(project.store, lender)
    faulty_days = lending.faulty_days(loading.whole(theirs, tables.FINDING_SPELLS))
    if not faulty_days.size:
        return _own_models(theirs, _record(theirs, project))
    record = loading.record(theirs, project, with_readings=_has_readings(borrower))
    return lending.sound_models(lender, record, loading.whole(theirs, results.SCORES), faulty_days)


def _models_recipe(project: Project, manifest: Manifest) -> str:
    """It changes when the models of readings and hours do."""
    recipe = interval_models.stored_file(manifest) or manifest.calibrated
    if lender := project.file.stations[manifest.station].borrow_from:
        theirs = Transaction(project.store, lender)
        faulty_days = lending.faulty_days(loading.whole(theirs, tables.FINDING_SPELLS))
        their_file = None if faulty_days.size else interval_models.stored_file(theirs.manifest)
        recipe += f" {their_file or theirs.manifest.calibrated} {faulty_days.tolist()}"
    return recipe


def estimate_station(project: Project, station: str) -> Outcome:
    described, settings = project.file.stations[station], project.file.settings
    place = loading.place_of(described, settings)
    with transaction(project.store, station) as change:
        recipe = estimation_recipe(project, change.manifest)
        builds = {name: project.store.manifest(name).rebuilt_ms for name in (station, described.borrow_from) if name}
        record, models_recipe = _record(change, project), _models_recipe(project, change.manifest)
        models = models_of(project, change, record)

        fractions = estimated_readings.put_table(change, place, models, models_recipe)
        hourly = loading.whole(change, tables.HOURLY)
        filled = filling.fill(record, hourly, fractions, place, models, settings.monthly_coverage)

        parquet.put_table(change, results.ESTIMATED_HOURLY, filled.hours)
        parquet.put_table(change, results.ESTIMATED_DAILY, filled.days)
        parquet.put_table(change, results.ESTIMATED_MONTHLY, filled.months)
        parquet.put_table(change, results.ESTIMATED_YEARLY, filled.years)
        long_term.put_table(change)
        planes.put_tables(change, described, settings)
        change.manifest.estimated = recipe
        change.manifest.estimated_from, change.manifest.behind_since_ms = builds, 0
        change.commit()
    rows, noun = (filled.days, "day") if len(filled.days) else (filled.months, "month")
    return Outcome(station=station, done=_summary(rows, noun, station))


def _summary(table: pd.DataFrame, noun: str, station: str) -> str:
    """How many were filled, and by what most."""
    whose = {station: "", "": "", predictors.PUBLISHED: ", published constants", predictors.OWN: ", your constants"}
    whose[NETWORK] = ", regional constants"
    told = []
    for channel in ("ghi", "dhi") if len(table) else ():
        is_filled = table[f"{channel}_low_mj_m2"].notna().to_numpy()
        origins, whose_constants = (
            table[f"{channel}_{name}"].to_numpy(object, na_value="")[is_filled] for name in ("origin", "constants")
        )
        if len(origins):
            [((origin, constants), _)] = Counter(zip(origins, whose_constants, strict=True)).most_common(1)
            source = whose.get(constants, f", borrowed from {constants}")
            mostly = "mostly " * (len(set(origins)) > 1)
            told.append(f"{CHANNELS[channel].title} for {counted(len(origins), noun)} ({mostly}{origin}{source})")
    return f"estimated {' and '.join(told)}" if told else "estimated"
