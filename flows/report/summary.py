"""The answer in words, and a station's line on the network page."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

from heliograph.flows.report.canvas import Subject, cell_text
from heliograph.flows.report.model_figures import task_text, unit_text
from heliograph.flows.results import network
from heliograph.flows.results.long_term import sentences
from heliograph.flows.results.rankings import TASK_ORDER, derived_inputs, from_temperature_alone, part_of_year, rests_on
from heliograph.flows.steps.due import needs_calibration
from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.findings import MINOR_KINDS
from heliograph.schemas.troubles import Trouble

_MAIN_TASKS = ("global_", "diffuse_", "plane:")
_MOST_FAILURES_TOLD = 6

_PERIOD = """
    WITH spans AS (
        SELECT date AS first_day, date AS last_day, ghi_mj_m2, dni_mj_m2, dhi_mj_m2, sunshine_h FROM daily
        UNION ALL
        SELECT make_date(year, month, 1) AS first_day, last_day(first_day), ghi_mj_m2, dni_mj_m2, dhi_mj_m2, sunshine_h
        FROM monthly WHERE first_day NOT IN (SELECT date_trunc('month', date)::DATE FROM daily)
    ), main AS (
        FROM spans WHERE if((SELECT count(ghi_mj_m2) FROM spans) > 0, ghi_mj_m2, sunshine_h) IS NOT NULL
    )
    SELECT min(first_day) AS first_date, max(last_day) AS last_date,
           (SELECT 100 * sum(last_day - first_day + 1) / (max(last_day) - min(first_day) + 1) FROM main) AS complete_pct
    FROM spans
    WHERE coalesce(ghi_mj_m2, dni_mj_m2, dhi_mj_m2, sunshine_h) IS NOT NULL
       OR first_day IN (SELECT DISTINCT date FROM hourly WHERE kt IS NOT NULL)"""
# By way of the calendar months, so that a gap in winter does not lift the mean.
_MEANS = """
    WITH by_days AS (
        SELECT month(date) AS month, avg(ghi_mj_m2) AS ghi_mj_m2, avg(extra_mj_m2) AS extra_mj_m2
        FROM daily WHERE ghi_mj_m2 IS NOT NULL GROUP BY ALL
    ), whole AS (
        SELECT month, ghi_mj_m2, extra_mj_m2 FROM climatology WHERE ghi_mj_m2 IS NOT NULL
    ), months AS (
        FROM whole UNION ALL FROM by_days WHERE month NOT IN (SELECT month FROM whole)
    )
    SELECT count(*) AS months, weighted_avg(ghi_mj_m2, length) AS ghi_mj_m2,
           sum(ghi_mj_m2 * length) / nullif(sum(extra_mj_m2 * length), 0) AS kt
    FROM (SELECT *, day(last_day(make_date(2001, month, 1))) AS length FROM months)"""
_RESULTS = """
    WITH line AS (FROM angstrom WHERE period = 'all' AND a IS NOT NULL), chosen AS (FROM scores WHERE recommended),
    lines AS (
        SELECT 1 AS place, scale, a, b, if(warning IS NULL, NULL, 'in doubt') AS constants FROM line
        UNION ALL SELECT 2, task, a, b, 'regional' FROM network_scores
        WHERE task = 'regional' AND EXISTS (FROM estimated_monthly WHERE ghi_constants = 'network')
    ), best AS (FROM lines ORDER BY place, scale LIMIT 1)
    SELECT (SELECT a FROM best) AS a, (SELECT b FROM best) AS b, (SELECT constants FROM best) AS constants,
           (SELECT first(model ORDER BY task LIKE '%weather', n DESC) FROM chosen WHERE task LIKE 'global%')
               AS global_model,
           (SELECT first(model ORDER BY n DESC) FROM chosen WHERE task LIKE 'diffuse%') AS diffuse_model"""


def overview(subject: Subject, troubles: list[Trouble]) -> dict[str, Any]:
    place = {"station": subject.location.name, "name": subject.location.station.name}
    [period], [means] = subject.rows(_PERIOD), subject.rows(_MEANS)
    [results] = subject.rows(_RESULTS)
    findings = subject.rows("SELECT kind FROM findings")
    open_kinds = sorted({one.kind for one in troubles if one.is_fault})
    if not period["first_date"]:
        period |= subject.rows("SELECT min(date) AS first_date, max(date) AS last_date FROM weather_daily")[0]
    return (
        place | period | means | results | {"findings": len(findings), "open_findings": ", ".join(open_kinds) or None}
    )


def warnings(subject: Subject, troubles: list[Trouble]) -> Iterator[str]:
    if subject.location.project and needs_calibration(subject.location.project, subject.location.name):
        yield "The constants and scores are missing, or older than the measurements: run `heliograph run`."
    # A refused file that has been moved away is no trouble any more, but its rows are still lacking.
    query = "FROM files WHERE status = 'failed' AND NOT list_contains(?, path) ORDER BY path LIMIT ?"
    for file in subject.rows(query, [one.subject for one in troubles], _MOST_FAILURES_TOLD):
        yield "Not read: {path}: {message}".format(**file)
    if subject.rows("FROM findings WHERE kind = 'derived_radiation'"):
        yield "Some of the radiation looks computed from sunshine, not measured. It is kept out of the fits."
    yield from part_of_year(subject.session, subject.location.name)
    yield from network.warnings_on_constants(subject.session, subject.location.name)
    yield from derived_inputs(subject.session, subject.location.name)
    yield from from_temperature_alone(subject.session, subject.location.name)


def constants(subject: Subject) -> Iterator[str]:
    fits = subject.rows("FROM angstrom WHERE period = 'all' ORDER BY scale")
    for fit in (fit for fit in fits if not fit["reason"]):
        yield (
            "From {n:,} {scale} values, a = {a:.3f} ({a_low:.3f} to {a_high:.3f}) and b = {b:.3f} "
            "({b_low:.3f} to {b_high:.3f}), with 95 % intervals."
        ).format(**fit)
    if fits and all(fit["reason"] for fit in fits):
        yield f"There are none of its own: {fits[0]['reason']}."
    if fits:
        yield from rests_on(subject.session, subject.location.name)
    yield from network.from_neighbours(subject.session, subject.location.name)


def long_term(subject: Subject) -> Iterator[str]:
    for row in subject.rows("FROM long_term WHERE years > 0"):
        yield from sentences(row)


def advice(subject: Subject) -> Iterator[tuple[str, str, str]]:
    """For each main task: what it is, the model to use, and its error."""
    for task, group in groupby(subject.rows(f"FROM scores ORDER BY {TASK_ORDER}, rank"), lambda row: row["task"]):
        rows = list(group)
        if task.startswith(_MAIN_TASKS):
            chosen = next(row for row in rows if row["recommended"])
            error = f"RMSE {cell_text(chosen['rmse'])} {unit_text(chosen['unit'])}"
            error += f" ({chosen['rrmse_pct']:.0f} %)" if chosen["rrmse_pct"] is not None else ""
            if chosen["fitted"] and (published := next((row for row in rows if not row["fitted"]), None)):
                error += f", held out; the best published one, {published['model']}, has {cell_text(published['rmse'])}"
            yield task_text(task), chosen["model"], error


def faults(subject: Subject) -> Iterator[str]:
    """One line for each kind, the serious ones first."""
    kinds = subject.rows(
        """SELECT kind, list(DISTINCT channel ORDER BY channel) AS channels, count(DISTINCT first_date) AS count,
                  first({'first': first_date, 'last': last_date, 'message': message}
                        ORDER BY last_date - first_date DESC, last_date DESC, channel) AS longest
           FROM findings WHERE kind <> 'gap' GROUP BY kind ORDER BY kind IN ?, kind""",
        MINOR_KINDS,
    )
    for one in kinds:
        channels = ", ".join(CHANNELS[channel].title for channel in one["channels"])
        times = f"{one['count']} periods, the longest " * (one["count"] > 1)
        yield f"{one['kind']} ({channels}), {times}" + "{first} to {last}: {message}".format(**one["longest"])
