"""The answer in words, and a station's line on the network page."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

from heliograph.flows import steps
from heliograph.flows.comparing import TASK_ORDER
from heliograph.flows.report.canvas import Subject
from heliograph.flows.report.model_figures import task_text, unit_text
from heliograph.schemas.tables import CHANNEL_TITLE, MINOR_KINDS, OPEN_DAYS

_MAIN_TASKS = ("global_", "diffuse_", "plane:")
_MOST_FAULTS_TOLD = 6


def overview(subject: Subject) -> dict[str, Any]:
    """Means are over the calendar months, so that a gap in winter does not lift them."""
    [row] = subject.rows(
        """WITH span AS (
               SELECT coalesce((SELECT min(date) FROM daily), min(make_date(year, month, 1))) AS first_date,
                      coalesce((SELECT max(date) FROM daily), max(last_day(make_date(year, month, 1)))) AS last_date,
                      sum(day(last_day(make_date(year, month, 1))) * CASE
                          WHEN (SELECT max(ghi_coverage) FROM monthly) > 0 THEN ghi_coverage ELSE sunshine_coverage END
                      ) AS complete_days
               FROM monthly
           ), means AS (
               SELECT weighted_avg(ghi_mj_m2, length) AS ghi_mj_m2,
                      sum(ghi_mj_m2 * length) / sum(extra_mj_m2 * length) AS kt
               FROM (SELECT *, day(last_day(make_date(2001, month, 1))) AS length FROM climatology)
               HAVING count(ghi_mj_m2) = 12
           ), line AS (SELECT a, b FROM angstrom WHERE period = 'all' AND a IS NOT NULL ORDER BY scale LIMIT 1)
           SELECT first_date, last_date, 100 * coalesce(complete_days, 0) / (last_date - first_date + 1) AS complete_pct,
                  ghi_mj_m2, kt, a, b,
                  (SELECT first(model ORDER BY task) FROM scores WHERE recommended AND task LIKE 'global%') AS global_model,
                  (SELECT first(model ORDER BY n DESC) FROM scores WHERE recommended AND task LIKE 'diffuse%')
                      AS diffuse_model,
                  (SELECT count(*) FROM findings) AS findings,
                  (SELECT string_agg(DISTINCT kind, ', ' ORDER BY kind) FROM findings
                   WHERE findings.last_date >= span.last_date - $1 AND kind NOT IN $2) AS open_findings
           FROM span LEFT JOIN means ON true LEFT JOIN line ON true""",
        *(OPEN_DAYS, MINOR_KINDS),
    )
    return {"station": subject.where.name, "name": subject.where.station.name} | row


def warnings(subject: Subject) -> Iterator[str]:
    if subject.where.project and steps.needs_calibration(subject.where.project, subject.where.name):
        yield "The constants and scores are missing, or older than the measurements: run `heliograph run`."
    for file in subject.rows("FROM files WHERE status = 'failed' ORDER BY path LIMIT ?", _MOST_FAULTS_TOLD):
        yield "Not read: {path}: {message}".format(**file)
    if subject.rows("FROM findings WHERE kind = 'derived_radiation'"):
        yield "Some of the radiation looks computed from sunshine, not measured. Constants fitted to it are not local."


def constants(subject: Subject) -> Iterator[str]:
    fits = subject.rows("FROM angstrom WHERE period = 'all' ORDER BY scale")
    for fit in (fit for fit in fits if not fit["reason"]):
        yield (
            "From {n:,} {scale} values, a = {a:.3f} ({a_low:.3f} to {a_high:.3f}) and b = {b:.3f} "
            "({b_low:.3f} to {b_high:.3f}), with 95 % intervals."
        ).format(**fit)
    if fits and all(fit["reason"] for fit in fits):
        yield f"There are none: {fits[0]['reason']}."


def advice(subject: Subject) -> Iterator[tuple[str, str, str]]:
    """For each main task: what it is, the model to use, and its error."""
    for task, group in groupby(subject.rows(f"FROM scores ORDER BY {TASK_ORDER}, rank"), lambda row: row["task"]):
        rows = list(group)
        if task.startswith(_MAIN_TASKS):
            chosen = next(row for row in rows if row["recommended"])
            error = f"RMSE {chosen['rmse']:.3g} {unit_text(chosen['unit'])}"
            error += f" ({chosen['rrmse_pct']:.0f} %)" if chosen["rrmse_pct"] is not None else ""
            if chosen["fitted"] and (published := next((row for row in rows if not row["fitted"]), None)):
                error += ", held out; the best published one, {model}, has {rmse:.3g}".format(**published)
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
        channels = ", ".join(CHANNEL_TITLE.get(channel, channel) for channel in one["channels"])
        times = f"{one['count']} periods, the longest " * (one["count"] > 1)
        yield f"{one['kind']} ({channels}), {times}" + "{first} to {last}: {message}".format(**one["longest"])
