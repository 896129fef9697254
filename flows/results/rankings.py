"""The ranking of correlations, as `compare` and the report tell it."""

from collections.abc import Iterator, Sequence
from typing import Any

import duckdb

from heliograph.schemas.channels import CHANNELS

TASK_ORDER = "task NOT LIKE 'global%', task NOT LIKE 'diffuse%', task NOT LIKE 'plane%', unit, n DESC, task"


def verdict(rows: Sequence[dict[str, Any]]) -> str:
    """Which model of one task to use, and why."""
    best, chosen = rows[0], next(row for row in rows if row["recommended"])
    if chosen is not best:
        return f"use {chosen['model']}: the lead of {best['model']} is within the noise, and it is simpler"
    if tied := [row["model"] for row in rows[1:] if row["tied_with_best"]]:
        return f"use {best['model']}; its lead over {tied[0]} is within the noise"
    return f"use {best['model']}" + ": its lead is more than noise" * (len(rows) > 1)


def derived_inputs(session: duckdb.DuckDBPyConnection, station: str) -> Iterator[str]:
    """A sentence for each channel that its publisher computed, since the results rest on it."""
    for channel, kind in CHANNELS.items():
        for table, period in (("daily", "year(date)"), ("monthly", "year")):
            query = (
                f"SELECT min({period}), max({period}) FROM {table} WHERE station = ? AND {channel}_origin = 'derived'"
            )
            [(first, last)] = session.execute(query, [station]).fetchall()
            if first:
                years = f"from {first} to {last}" if last > first else f"in {first}"
                yield (
                    f"The {kind.title} {years} was computed from another channel, not measured. "
                    "No model is scored against it, but constants and models that use it rest on that computation."
                )
                break
