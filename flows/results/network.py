"""What a station's neighbours add to its constants and estimates, in words."""

from collections.abc import Iterator
from typing import Any

import duckdb

from heliograph.flows.store import catalog
from heliograph.schemas.network import GAP_IN_BOTH, GAP_IN_GLOBAL, LEFT_OUT, NETWORK, REGIONAL

_NAMES_SHOWN = 4
_USED = f"FROM estimated_monthly WHERE ghi_constants = '{NETWORK}'"
_SENTENCES = {
    LEFT_OUT: "Its neighbours' constants would give its own days an RMSE of {rmse:.2f} MJ/m², with {inside_pct:.0f} % "
    "inside their 90 % intervals; FAO-56 has {baseline_rmse:.2f}.",
    GAP_IN_GLOBAL: "With its neighbours, a day without global has a held-out RMSE of {rmse:.2f} MJ/m²; from its "
    "sunshine alone, {baseline_rmse:.2f}.",
    GAP_IN_BOTH: "With its neighbours, a day without global and sunshine has a held-out RMSE of {rmse:.2f} MJ/m²; from "
    "the season's mean, {baseline_rmse:.2f}.",
}


def warnings_on_constants(session: duckdb.DuckDBPyConnection, station: str) -> Iterator[str]:
    query = "SELECT DISTINCT warning FROM angstrom WHERE station = ? AND period = 'all' AND warning IS NOT NULL"
    return (f"Warning: {text}." for (text,) in session.execute(f"{query} ORDER BY 1", [station]).fetchall())


def from_neighbours(session: duckdb.DuckDBPyConnection, station: str) -> Iterator[str]:
    rows = {row["task"]: row for row in catalog.rows(session, "FROM network_scores WHERE station = ?", [station])}
    if REGIONAL in rows:
        yield _regional_text(rows[REGIONAL])
    yield from (sentence.format(**rows[task]) for task, sentence in _SENTENCES.items() if task in rows)


def regional_in_use(session: duckdb.DuckDBPyConnection, station: str) -> Iterator[str]:
    query = f"FROM network_scores WHERE station = $1 AND task = '{REGIONAL}' AND EXISTS ({_USED} AND station = $1)"
    return map(_regional_text, catalog.rows(session, query, [station]))


def _regional_text(row: dict[str, Any]) -> str:
    names = row["neighbours"].split(", ")
    more = f" and {len(names) - _NAMES_SHOWN} more" * (len(names) > _NAMES_SHOWN)
    scored = "Leaving each out in turn gives an RMSE of {rmse:.2f} MJ/m² a day; FAO-56 has {baseline_rmse:.2f}."
    score = scored.format(**row) if row["n"] else "One site alone cannot show how well they travel."
    teachers = ", ".join(names[:_NAMES_SHOWN]) + more
    return f"Regional constants: a = {row['a']:.3f}, b = {row['b']:.3f}, from {teachers}. {score}"
