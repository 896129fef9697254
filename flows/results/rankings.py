"""The ranking of correlations, as `compare` and the report tell it."""

from collections.abc import Iterator, Sequence
from typing import Any

import duckdb

from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.source_keys import NOMINAL_YEAR
from heliograph.transforms.calibration import seasons
from heliograph.transforms.estimation.by_temperature import NARROW_RANGE_C

TASK_ORDER = """task NOT LIKE 'global%', task NOT LIKE 'diffuse%', task NOT LIKE 'plane%', task LIKE '%weather',
                unit, n DESC, task"""
_SUNSHINE = {
    "measured": "The sunshine is a recorder's.",
    "pyrheliometer": "The sunshine is not a recorder's: it is the time with the direct beam above 120 W/m². "
    "A recorder's would give somewhat different constants.",
    "derived": "The sunshine is derived: its publisher computed it, so the constants partly echo that computation.",
    "mixed": "The sunshine is of mixed origin; `sunshine_origin` in the table `daily` says which each day has.",
}
_BY_CLOSURE = "The diffuse is not measured: it is the global less the beam (closure), and carries the errors of both."


def recommendation(rows: Sequence[dict[str, Any]]) -> str:
    """Return a phrase on which model of one task to use, and why."""
    best, chosen = rows[0], next(row for row in rows if row["recommended"])
    if chosen is not best:
        return f"use {chosen['model']}: it is simpler than {best['model']}, nearly as good, and has no clear bias"
    if tied := [row["model"] for row in rows[1:] if row["tied_with_best"]]:
        return f"use {best['model']}; its lead over {tied[0]} is within the noise"
    return f"use {best['model']}" + ": its lead is more than noise" * (len(rows) > 1)


def derived_inputs(session: duckdb.DuckDBPyConnection, station: str) -> Iterator[str]:
    """Yield a sentence for each channel that its publisher computed, since the results rest on it."""
    for channel, kind in CHANNELS.items():
        for table, period in (("daily", "year(date)"), ("monthly", "year")):
            query = (
                f"SELECT min({period}), max({period}) FROM {table} WHERE station = ? AND {channel}_origin = 'derived'"
            )
            [(first, last)] = session.execute(query, [station]).fetchall()
            if first:
                years = f"from {first} to {last}" if last > first else f"in {first}"
                years = "of the long-term means" if last == NOMINAL_YEAR else years
                yield (
                    f"The {kind.title} {years} was computed from another channel, not measured. "
                    "No model is scored against it, but constants and models that use it rest on that computation."
                )
                break


def sunshine_basis(session: duckdb.DuckDBPyConnection, station: str) -> Iterator[str]:
    """Yield a sentence on the sunshine behind the constants, if there are any."""
    query = """SELECT DISTINCT sunshine_origin FROM angstrom WHERE station = ? AND period = 'all' AND a IS NOT NULL"""
    if origins := {origin for (origin,) in session.execute(query, [station]).fetchall()} - {None}:
        yield _SUNSHINE[origins.pop() if len(origins) == 1 else "mixed"]


def diffuse_basis(session: duckdb.DuckDBPyConnection, station: str) -> Iterator[str]:
    """Yield a sentence on the diffuse behind the scores, if there is any."""
    query = """SELECT avg((dhi_origin = 'closure')::INT) FROM (
                   SELECT station, dhi_origin FROM daily UNION ALL SELECT station, dhi_origin FROM hourly WHERE kt > 0
                   UNION ALL SELECT station, dhi_origin FROM monthly)
               WHERE station = ? AND dhi_origin IN ('measured', 'closure')"""
    [(closure_share,)] = session.execute(query, [station]).fetchall()
    if closure_share is not None:
        yield _BY_CLOSURE if closure_share > 0.5 else "The diffuse is measured."


def part_of_year(session: duckdb.DuckDBPyConnection, station: str) -> Iterator[str]:
    """Yield a warning if the fit to sunshine has not seen all seasons."""
    query = """SELECT season, months_covered FROM angstrom WHERE station = ? AND period = 'all' AND a IS NOT NULL
               ORDER BY months_covered DESC LIMIT 1"""
    for season, months in session.execute(query, [station]).fetchall():
        if months is not None and months < seasons.LEAST_MONTHS:
            yield (
                f"The constants and scores rest on {season or 'a few scattered days'} only, and will be worse in other "
                "seasons. There, gaps are filled with a mix of the local model and published constants."
            )


def from_temperature_alone(session: duckdb.DuckDBPyConnection, station: str) -> Iterator[str]:
    """Yield a warning if days were filled by Hargreaves with no radiation to check it against."""
    query = """SELECT count(*), avg(air_temperature_max_c - air_temperature_min_c)
               FROM estimated_daily JOIN weather_daily USING (station, date)
               WHERE station = ? AND ghi_origin = 'hargreaves' AND ghi_constants = 'published'"""
    [(days, range_c)] = session.execute(query, [station]).fetchall()
    if days:
        doubt = (
            f"The mean range is only {range_c:.1f} °C, as on a coast or summit, where that is often a quarter too low."
            if range_c < NARROW_RANGE_C
            else "Even a year's sum may be 15 % off."
        )
        yield (
            f"The global radiation of {days:,} of its days is estimated from the range of temperature alone, by "
            f"Hargreaves with FAO's inland constant. {doubt} A year of measurements would give a local model."
        )
