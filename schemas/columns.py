"""How a table is declared, and the columns that many share."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal, NamedTuple

SqlType = Literal["VARCHAR", "BOOLEAN", "INTEGER", "BIGINT", "FLOAT", "DOUBLE", "DATE", "TIMESTAMPTZ"]

# Figures that are equal on paper may differ by this share, if they were summed in another order.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Column:
    name: str
    type: SqlType
    description: str
    required: bool = False
    low: float | None = None
    high: float | None = None
    choices: tuple[str, ...] = ()


class Rule(NamedTuple):
    """What holds between the columns of every row. A row that breaks it stops the write, so it must always be true."""

    description: str
    columns: tuple[str, ...]
    is_broken: Callable[..., Any]
    """Given those columns as pandas arrays, returns which rows break it."""


def in_order(*names: str) -> Rule:
    """Return the rule that none of these numbers exceeds the next. NULL breaks no order."""

    def is_broken(*columns: Any) -> Any:
        numbers = [column.to_numpy(float, na_value=math.nan) for column in columns]
        return sum(low - high > _ROUNDING * (1 + abs(high)) for low, high in pairwise(numbers)) > 0

    return Rule(" <= ".join(names), names, is_broken)


def within_interval(name: str, unit: str = "") -> Rule:
    """Return the rule that `NAME_UNIT` lies between `NAME_low_UNIT` and `NAME_high_UNIT`."""
    suffix = f"_{unit}" if unit else ""
    return in_order(f"{name}_low{suffix}", f"{name}{suffix}", f"{name}_high{suffix}")


def needs(name: str, other: str) -> Rule:
    """Return the rule that a row with a value in `name` has one in `other`."""
    return Rule(f"{name} needs {other}", (name, other), lambda values, others: ~values.isna() & others.isna())


@dataclass(frozen=True)
class Table:
    name: str
    description: str
    key: tuple[str, ...]
    own_columns: tuple[Column, ...]
    """All but `station`."""
    rules: tuple[Rule, ...] = ()

    @property
    def columns(self) -> tuple[Column, ...]:
        return (Column("station", "VARCHAR", "The station's ID in the project file", True), *self.own_columns)


def count(name: str, description: str) -> Column:
    return Column(name, "BIGINT", description, required=True, low=0)


START = Column("start_time", "TIMESTAMPTZ", "Start of the interval, a UTC instant", True)
STEP = Column("step_s", "INTEGER", "Length of the interval, seconds", True, low=1)
DATE = Column("date", "DATE", "The station's own day, in local mean solar time", True)
YEAR = Column("year", "INTEGER", "Calendar year; 1800 stands for long-term means, which have none", True)
MONTH = Column("month", "INTEGER", "Calendar month, 1 to 12", True, 1, 12)
DOUBT = Column("doubt", "VARCHAR", "The kinds of the `doubted` spells that it rests on, like `calibration, closure`")
