"""How a table is declared, and the columns that many share."""

from dataclasses import dataclass
from typing import Literal

SqlType = Literal["VARCHAR", "BOOLEAN", "INTEGER", "BIGINT", "FLOAT", "DOUBLE", "DATE", "TIMESTAMPTZ"]


@dataclass(frozen=True)
class Column:
    name: str
    type: SqlType
    description: str
    required: bool = False
    low: float | None = None
    high: float | None = None
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Table:
    name: str
    description: str
    key: tuple[str, ...]
    own_columns: tuple[Column, ...]

    @property
    def columns(self) -> tuple[Column, ...]:
        return (Column("station", "VARCHAR", "The station's ID in the project file", True), *self.own_columns)


def count(name: str, description: str) -> Column:
    return Column(name, "BIGINT", description, required=True, low=0)


START = Column("start_time", "TIMESTAMPTZ", "Start of the interval, a UTC instant", True)
STEP = Column("step_s", "INTEGER", "Length of the interval, seconds", True, low=1)
DATE = Column("date", "DATE", "The station's own day, in local mean solar time", True)
YEAR = Column("year", "INTEGER", "Calendar year", True)
MONTH = Column("month", "INTEGER", "Calendar month, 1 to 12", True, 1, 12)
