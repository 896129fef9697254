"""The `compare` command."""

import sys
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import duckdb

from heliograph.flows.project import Project
from heliograph.flows.results import network, output
from heliograph.flows.results.rankings import (
    TASK_ORDER,
    derived_inputs,
    from_temperature_alone,
    part_of_year,
    rests_on,
    verdict,
)
from heliograph.flows.steps.due import needs_calibration
from heliograph.flows.store import catalog
from heliograph.schemas.errors import UsageError
from heliograph.schemas.sections import suggest

SYMBOLS = """\
s = n/N; KT, kt: clearness index; k: diffuse fraction; Z: zenith, μ its cosine; T: solar hour; ω, ωs: hour angle
and its sunset value, in degrees; θ = 2π J/365.24, plus π in the south. ΔT: the day's range of temperature; ΔT₂: its
highest less the mean of its lowest and the next day's; C: cloud cover. Fitted models are scored on held-out periods."""


def print_comparison(
    project: Project, stations: Sequence[str], tasks: Sequence[str] | None, most: int | None = None
) -> None:
    """With `most`, only the leading models, and no equations."""
    session = catalog.snapshot(project.store)
    known = [task for (task,) in session.sql("SELECT DISTINCT task FROM scores ORDER BY 1").fetchall()]
    if unknown := [task for task in tasks or () if task not in known and not most]:
        raise UsageError(f'nothing is scored under "{unknown[0]}"; {suggest(unknown[0], known)}')
    for station in stations:
        print(f"\n{station}\n{'=' * len(station)}")
        if needs_calibration(project, station):
            is_older = bool(project.store.manifest(station).calibrated)
            print(f"{'Calibrated on older data' if is_older else 'Not calibrated yet'}; run `heliograph run`.")
        _print_constants(session, station)
        query = f"FROM scores WHERE station = ? AND task IN ? ORDER BY {TASK_ORDER}, rank"
        scores = catalog.rows(session, query, [station, list(tasks or known) or [""]])
        for _, rows in groupby(scores, lambda row: row["task"]):
            _print_task(list(rows), most)
        for task in sorted({*(tasks or ())} - {row["task"] for row in scores}) if not most else ():
            print(f"\n{task}: not scored, for lack of data")
    if known and not most:
        print(f"\n{SYMBOLS}")


def _print_constants(session: duckdb.DuckDBPyConnection, station: str) -> None:
    query = """SELECT scale, a, a_low, a_high, b, b_low, b_high, coalesce(r2, 'nan'), n, reason
               FROM angstrom WHERE station = ? AND period = 'all' ORDER BY scale"""
    for scale, a, a_low, a_high, b, b_low, b_high, r2, n, reason in session.execute(query, [station]).fetchall():
        text = (
            f"none: {reason}"
            if reason
            else f"a = {a:.3f} ({a_low:.3f} to {a_high:.3f}), b = {b:.3f} ({b_low:.3f} to {b_high:.3f}), "
            f"r² = {r2:.2f}, n = {n:,}"
        )
        print(f"Ångström, {scale + ':':8} {text}")
    if sentences := " ".join(rests_on(session, station)):
        print(sentences)
    derived = "SELECT message FROM findings WHERE station = ? AND kind = 'derived_radiation'"
    for (message,) in session.execute(derived, [station]).fetchall():
        print(f"Warning: {message}. Nothing is scored against those days.")
    for sentence in (
        *part_of_year(session, station),
        *derived_inputs(session, station),
        *from_temperature_alone(session, station),
    ):
        print(f"Warning: {sentence}")
    for sentence in (*network.warnings_on_constants(session, station), *network.from_neighbours(session, station)):
        print(output.printable(sentence))


def _print_task(rows: list[dict[str, Any]], most: int | None) -> None:
    print("\n{task}: {n:,} values with a mean of {mean_measured:.4g} {unit}; ".format(**rows[0]) + verdict(rows))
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
