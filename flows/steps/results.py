"""Calibrating and estimating for one station: load, call the step, commit."""

from collections import Counter
from collections.abc import Sequence

from heliograph.flows.project import Project
from heliograph.flows.steps.network import stored_learned
from heliograph.flows.steps.outcome import Outcome
from heliograph.flows.steps.stored_tables import StoredTables
from heliograph.flows.store.transaction import Transaction
from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.network import NETWORK
from heliograph.transforms.diagnosis.periods import counted
from heliograph.transforms.estimation.origins import CLOSURE, DERIVED, MEASURED
from heliograph.transforms.estimation.predictors import OWN, PUBLISHED
from heliograph.transforms.steps.calibrating import calibrate
from heliograph.transforms.steps.estimating import estimate
from heliograph.transforms.steps.tables import Tables

_WHOSE = {"": "", PUBLISHED: ", published constants", OWN: ", your constants", NETWORK: ", regional constants"}


def calibrate_station(change: Transaction, project: Project, _: Sequence[str]) -> Outcome:
    calibrate(stored_tables(project, change))
    change.commit()
    return Outcome(station=change.station, done="calibrated")


def estimate_station(change: Transaction, project: Project, _: Sequence[str]) -> Outcome:
    tables = estimate(stored_tables(project, change), lender_of(project, change.station), stored_learned(change))
    summary = _summary(tables)
    change.manifest.behind_since_ms = 0
    change.commit()
    return Outcome(station=change.station, done=summary)


def stored_tables(project: Project, change: Transaction) -> StoredTables:
    return StoredTables(change, project.file.stations[change.station], project.file.settings)


def lender_of(project: Project, station: str) -> StoredTables | None:
    """Return the tables of the station's `borrow_from`. Stored files never change, so reading them needs no lock."""
    lender = project.file.stations[station].borrow_from
    return stored_tables(project, Transaction(project.store, lender)) if lender else None


def _summary(tables: Tables) -> str:
    """Return in words how many days or months were filled or corrected, how most of them, and how many are in doubt."""
    days = tables["estimated_daily"]
    table, noun = (days, "day") if len(days) else (tables["estimated_monthly"], "month")
    told = []
    for channel in ("ghi", "dhi"):
        is_filled = ~table[f"{channel}_origin"].fillna(MEASURED).isin((MEASURED, CLOSURE, DERIVED)).to_numpy()
        origins, whose_constants = (
            table[f"{channel}_{name}"].to_numpy(object, na_value="")[is_filled] for name in ("origin", "constants")
        )
        if len(origins):
            [((origin, constants), _)] = Counter(zip(origins, whose_constants, strict=True)).most_common(1)
            source = ({tables.name: ""} | _WHOSE).get(constants, f", borrowed from {constants}")
            mostly = "mostly " * (len(set(origins)) > 1)
            told.append(f"{CHANNELS[channel].title} for {counted(len(origins), noun)} ({mostly}{origin}{source})")
    doubted = table["doubt"].dropna()
    in_doubt = f"; {counted(len(doubted), noun)} in doubt (mostly {doubted.mode()[0]})" if len(doubted) else ""
    return f"estimated {' and '.join(told)}".rstrip() + in_doubt
