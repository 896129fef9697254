"""The `compare` command."""

import sys
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import duckdb

from heliograph.flows.project import Project
from heliograph.flows.results import network, output
from heliograph.flows.results.rankings import (
    TASK_ORDER,
    derived_inputs,
    diffuse_basis,
    from_temperature_alone,
    part_of_year,
    recommendation,
    sunshine_basis,
)
from heliograph.flows.results.terminal import say
from heliograph.flows.steps.declared import CALIBRATE
from heliograph.flows.steps.survey import is_due
from heliograph.flows.store import catalog
from heliograph.schemas.errors import UsageError
from heliograph.schemas.network import NETWORK
from heliograph.schemas.sections import suggest
from heliograph.transforms.diagnosis.spells import spells_in
from heliograph.transforms.estimation import caveats

SYMBOLS = """\
s = n/N; KT, kt: clearness index; k: diffuse fraction; Z: zenith, μ its cosine; T: solar hour; ω, ωs: hour angle
and its sunset value, in degrees; θ = 2π J/365.24, plus π in the south. ΔT: the day's range of temperature; ΔT₂: its
highest less the mean of its lowest and the next day's; C: cloud cover. Fitted models are scored on held-out periods."""


_SCORES_WITH_CONSTANTS = f"""
    SELECT * FROM (
        SELECT scores.*, a, a_low, a_high, b, b_low, b_high FROM scores
        LEFT JOIN (FROM angstrom WHERE period = 'all') AS line
            ON line.station = scores.station AND model = 'angstrom' AND task = 'global_' || scale)
    WHERE station IN $stations AND task IN $tasks ORDER BY list_position($stations, station), {TASK_ORDER}, rank"""


# For a station that has sunshine, and no fit of its own.
_OTHERS_CONSTANTS = f"""
    SELECT mode(ghi_constants) FROM estimated_monthly JOIN monthly USING (station, year, month)
    WHERE station = $1 AND monthly.ghi_mj_m2 IS NULL AND monthly.sunshine_h IS NOT NULL
        AND NOT EXISTS (FROM angstrom WHERE station = $1 AND a IS NOT NULL)
    HAVING mode(ghi_constants) NOT IN ($1, '{NETWORK}')"""
_IN_PLACE_OF_A_FIT = {
    "published": "Its radiation is estimated from sunshine with FAO-56's constants for anywhere. If you know better "
    "ones, give the station `angstrom = { a = ..., b = ... }` or `borrow_from` in the project file. "
    "A lender without sound days lends nothing.",
    "own": "Its radiation is estimated from sunshine with your constants, `angstrom` in the project file.",
}


def print_comparison(
    project: Project, stations: Sequence[str] | None, tasks: Sequence[str] | None, format: output.TextFormat
) -> None:
    chosen, session = project.chosen(stations), catalog.snapshot(project.store)
    known = [task for (task,) in session.sql("SELECT DISTINCT task FROM scores ORDER BY 1").fetchall()]
    if unknown := [task for task in tasks or () if task not in known]:
        raise UsageError(f'nothing is scored under "{unknown[0]}"; {suggest(unknown[0], known)}')
    wanted = list(tasks or known) or [""]
    if format != "text":
        output.write(session.sql(_SCORES_WITH_CONSTANTS, params={"stations": chosen, "tasks": wanted}), format, None)
        for station in chosen:
            for sentence in (*_staleness(project, station), *_warnings(session, station)):
                say(f"{station}: {sentence}", "alarm", sys.stderr)
        return
    has_rankings = False
    for station in chosen:
        print()
        say(station, "heading")
        print("=" * len(station))
        for sentence in _staleness(project, station):
            say(sentence, "alarm")
        print_constants(session, station)
        scored = print_rankings(session, station, wanted)
        has_rankings |= bool(scored)
        for task in sorted({*(tasks or ())} - scored):
            print(f"\n{task}: not scored, for lack of data")
    if has_rankings:
        print()
        say(SYMBOLS.replace("\n", " "), "aside")


def _staleness(project: Project, station: str) -> Iterator[str]:
    if is_due(project, station, CALIBRATE):
        is_older = project.store.manifest(station).is_calibrated
        yield f"{'Calibrated on older data' if is_older else 'Not calibrated yet'}; run `heliograph run`."


def print_constants(session: duckdb.DuckDBPyConnection, station: str) -> None:
    query = """SELECT scale, a, a_low, a_high, b, b_low, b_high, coalesce(r2, 'nan'), n, reason
               FROM angstrom WHERE station = ? AND period = 'all' ORDER BY scale"""
    for scale, a, a_low, a_high, b, b_low, b_high, r2, n, reason in session.execute(query, [station]).fetchall():
        text = (
            f"none: {reason}"
            if reason
            else f"a = {a:.3f} ({a_low:.3f} to {a_high:.3f}), b = {b:.3f} ({b_low:.3f} to {b_high:.3f}), "
            f"r² = {r2:.2f}, n = {n:,}"
        )
        say(f"Ångström, {scale + ':':8} {text}")
    for (whose,) in session.execute(_OTHERS_CONSTANTS, [station]).fetchall():
        say(_IN_PLACE_OF_A_FIT.get(whose, f"Its radiation is estimated from sunshine with the constants of {whose}."))
    if sentences := " ".join([*sunshine_basis(session, station), *diffuse_basis(session, station)]):
        say(sentences)
    for sentence in _warnings(session, station):
        say(sentence, "alarm")
    for sentence in network.from_neighbours(session, station):
        say(sentence)


def _warnings(session: duckdb.DuckDBPyConnection, station: str) -> Iterator[str]:
    derived = "SELECT message FROM findings WHERE station = ? AND kind = 'derived_radiation'"
    for (message,) in session.execute(derived, [station]).fetchall():
        yield f"Warning: {message}. Nothing is scored against those days."
    for doubts in (part_of_year, derived_inputs, from_temperature_alone):
        yield from (f"Warning: {sentence}" for sentence in doubts(session, station))
    yield from network.warnings_on_constants(session, station)
    yield from caveats.on_fits(spells_in(session.execute("FROM finding_spells WHERE station = ?", [station]).df()))


def print_rankings(
    session: duckdb.DuckDBPyConnection, station: str, tasks: list[str], most: int | None = None
) -> set[str]:
    """Print each task's ranking, and return the tasks that have scores.

    With `most`, print only the leading models, and no equations.
    """
    query = f"FROM scores WHERE station = ? AND task IN ? ORDER BY {TASK_ORDER}, rank"
    scores = catalog.rows(session, query, [station, tasks])
    for _, rows in groupby(scores, lambda row: row["task"]):
        _print_task(list(rows), most)
    return {row["task"] for row in scores}


def _print_task(rows: list[dict[str, Any]], most: int | None) -> None:
    print()
    say(
        "{task}: {n:,} values with a mean of {mean_measured:.4g} {unit}; ".format(**rows[0]) + recommendation(rows),
        "heading",
    )
    digits = 1 if rows[0]["unit"] == "W/m2" else 3
    first_published = next((row for row in rows if not row["fitted"]), None)
    lines = [
        [
            row["rank"],
            row["model"],
            "fitted" if row["fitted"] else "published",
            f"{row['rmse']:.{digits}f}",
            f"{row['rmse_low']:.{digits}f} to {row['rmse_high']:.{digits}f}",
            None if row["rrmse_pct"] is None else f"{row['rrmse_pct']:.1f}",
            f"{row['mbe']:+.{digits}f}",
            None if row["r2"] is None else f"{row['r2']:.3f}",
        ]
        for row in rows
        if not most or row["rank"] <= most or row["recommended"] or row is first_published
    ]
    output.write_table(
        ["rank", "model", "constants", "rmse", "95 % interval", "rmse %", "bias", "r2"], lines, sys.stdout
    )
    for row in (row for row in rows if row["fitted"] and not most):
        print(f"  {row['model']}: {row['equation']}")
