"""The `sql` and `compare` commands."""

import sys
from collections.abc import Sequence
from contextlib import suppress
from itertools import groupby
from pathlib import Path

import duckdb

from heliograph.flows import catalog, output, steps
from heliograph.flows.project import Project
from heliograph.schemas.errors import HeliographError, UsageError


def run_query(session: duckdb.DuckDBPyConnection, query: str, format: output.Format | None, path: Path | None) -> None:
    try:
        result = session.sql(query)
        if result is not None:
            output.write(result, format, path)
    except (duckdb.IOException, duckdb.InvalidInputException) as error:
        hint = "; if a stored file is damaged, `heliograph ingest` rebuilds it" if ".parquet" in str(error) else ""
        raise HeliographError(_brief(error) + hint) from None
    except duckdb.Error as error:
        raise UsageError(_brief(error)) from None


def _brief(error: Exception) -> str:
    return " ".join(str(error).split("\nLINE ")[0].split())[:600]


def sql(project: Project, query: str | None, format: output.Format | None, path: Path | None) -> None:
    if query is None and sys.stdin.isatty():
        _prompt(project, format)
        return
    query = sys.stdin.read() if query in (None, "-") else query
    if not query or not query.strip():
        raise UsageError('no query; try `heliograph sql "SHOW TABLES"`')
    run_query(catalog.snapshot(project.store), query, format, path)


def _prompt(project: Project, format: output.Format | None) -> None:
    with suppress(ImportError):
        import readline  # noqa: F401 - importing it gives input() line editing
    session = catalog.connect(project.folder)
    print("End a query with ; and leave with Ctrl-D. Try: SHOW TABLES;", file=sys.stderr)
    query = ""
    while True:
        try:
            query += input("   ... " if query else "sql> ") + "\n"
            if query.strip(" ;\n.").lower() in ("quit", "exit"):
                return
            if query.rstrip().endswith(";") or not query.strip():
                query, finished = "", query
                run_query(session, finished, format, None)
        except EOFError:
            return
        except (HeliographError, KeyboardInterrupt) as error:
            query = ""
            print(error, file=sys.stderr)


def compare(project: Project, stations: Sequence[str]) -> None:
    session = catalog.snapshot(project.store)
    for station in stations:
        print(f"\n{station}\n{'=' * len(station)}")
        if steps.needs_calibration(project, station):
            is_older = bool(project.store.manifest(station).calibrated)
            print(f"{'Calibrated on older data' if is_older else 'Not calibrated yet'}; run `heliograph run`.")
        _print_constants(session, station)
        _print_ranking(session, station)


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


def _print_ranking(session: duckdb.DuckDBPyConnection, station: str) -> None:
    query = """SELECT task, unit, n, mean_measured, rank, model || if(fitted, ' (fitted, held out)', ''),
                      format('{:.3f}', rmse), format('{:.1f}', rrmse_pct), format('{:+.3f}', mbe), format('{:.3f}', r2)
               FROM scores WHERE station = ? ORDER BY task LIKE 'diffuse%', unit, n DESC, task, rank"""
    for (task, unit, n, mean), rows in groupby(session.execute(query, [station]).fetchall(), lambda row: row[:4]):
        print(f"\n{task}: {n:,} values with a mean of {mean:.4g} {unit}")
        output.write_table(["rank", "model", "rmse", "rmse %", "bias", "r2"], (row[4:] for row in rows), sys.stdout)
