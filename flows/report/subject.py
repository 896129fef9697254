"""The station that a page is about, and the tables that it shows."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple
from urllib.parse import quote

import pandas as pd
from duckdb import DuckDBPyConnection

from heliograph.flows.results import output
from heliograph.flows.results.climate import Location
from heliograph.flows.store import catalog

Row = dict[str, Any]


@dataclass
class Subject:
    location: Location
    session: DuckDBPyConnection
    """Its views hold this station alone."""

    def table(self, name: str) -> pd.DataFrame:
        return self.frame(f"FROM {name}")

    def frame(self, query: str, *parameters: object) -> pd.DataFrame:
        return self.session.execute(query, parameters).df()

    def rows(self, query: str, *parameters: object) -> list[Row]:
        return catalog.rows(self.session, query, parameters)


class Sheet(NamedTuple):
    """A table."""

    name: str
    columns: list[str]
    rows: list[list[Any]]

    @classmethod
    def of(cls, name: str, rows: Sequence[Row]) -> "Sheet":
        return cls(name, list(rows[0]) if rows else [], [list(row.values()) for row in rows])

    @property
    def address(self) -> str:
        # The byte order mark tells spreadsheets that it is UTF-8.
        text = io.StringIO()
        output.WRITERS["csv"](self.columns, self.rows, text)
        return "data:text/csv;charset=utf-8," + quote("\ufeff" + text.getvalue())


def cell_text(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return {None: "–", True: "yes", False: "no"}[value]
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1000 or value.is_integer() else f"{value:#.3g}".rstrip(".")
    return str(value)
