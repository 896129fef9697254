"""The table `long_term`, from a station's stored estimates."""

import pandas as pd

from heliograph.flows.steps import loading
from heliograph.flows.store import parquet
from heliograph.flows.store.transaction import Transaction
from heliograph.schemas import results, tables
from heliograph.schemas.long_term import LONG_TERM
from heliograph.transforms.estimation import long_term


def months_with_shares(stored: Transaction) -> pd.DataFrame:
    months, days = loading.whole(stored, results.ESTIMATED_MONTHLY), loading.whole(stored, results.ESTIMATED_DAILY)
    measured = loading.whole(stored, tables.MONTHLY), loading.whole(stored, tables.DAILY)
    return long_term.with_shares(months, days, measured, loading.finding_spells(stored))


def put_table(change: Transaction) -> None:
    yearly = loading.whole(change, results.ESTIMATED_YEARLY)
    row = long_term.long_term(yearly, months_with_shares(change), loading.finding_spells(change))
    parquet.put_table(change, LONG_TERM, row)
