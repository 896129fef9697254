"""Reading one of a station's stored tables."""

import pandas as pd

from heliograph.flows.store import parquet
from heliograph.flows.store.transaction import Transaction
from heliograph.schemas.columns import Table
from heliograph.transforms.steps.tables import no_rows


def whole(change: Transaction, table: Table) -> pd.DataFrame:
    """Return all of a station's rows, without the column `station`."""
    if files := change.manifest.parts(f"data/{table.name}"):
        return parquet.read_all(change, [*files.values()], [column.name for column in table.own_columns])
    return no_rows(table).copy(deep=False)
