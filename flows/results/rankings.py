"""The ranking of correlations, as `compare` and the report tell it."""

from collections.abc import Sequence
from typing import Any

TASK_ORDER = "task NOT LIKE 'global%', task NOT LIKE 'diffuse%', task NOT LIKE 'plane%', unit, n DESC, task"


def verdict(rows: Sequence[dict[str, Any]]) -> str:
    """Which model of one task to use, and why."""
    best, chosen = rows[0], next(row for row in rows if row["recommended"])
    if chosen is not best:
        return f"use {chosen['model']}: the lead of {best['model']} is within the noise, and it is simpler"
    if tied := [row["model"] for row in rows[1:] if row["tied_with_best"]]:
        return f"use {best['model']}; its lead over {tied[0]} is within the noise"
    return f"use {best['model']}" + ": its lead is more than noise" * (len(rows) > 1)
