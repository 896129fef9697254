"""The table `long_term`, from a station's stored estimates."""

import pandas as pd

from heliograph.flows.steps import loading
from heliograph.flows.store import parquet
from heliograph.flows.store.transaction import Transaction
from heliograph.schemas import results, tables
from heliograph.schemas.long_term import LONG_TERM
from heliograph.transforms.estimation import long_term


def months_with_shares(stored: Transaction) -> pd.DataFrame:
    months = loading.whole(stored, results.ESTIMATED_MONTHLY)
    days = loading.whole(stored, results.ESTIMATED_DAILY, ("date", "ghi_origin"))
    monthly = loading.whole(stored, tables.MONTHLY, ("year", "month", "sunshine_h"))
    daily = loading.whole(stored, tables.DAILY, ("date", "sunshine_h", "ghi_mj_m2"))
    return long_term.with_shares(months, days, (monthly, daily), loading.whole(stored, tables.FINDING_SPELLS))


def put_table(change: Transaction) -> None:
    yearly = loading.whole(change, results.ESTIMATED_YEARLY)
    row = long_term.long_term(yearly, months_with_shares(change), loading.whole(change, tables.FINDING_SPELLS))
    parquet.put_table(change, LONG_TERM, row)
