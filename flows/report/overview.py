"""A station in a few numbers, for the head of its page and for the network's."""

from calendar import monthrange
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from heliograph.flows.report import wording
from heliograph.flows.report.evidence import Finding
from heliograph.flows.report.subject import Row, Subject
from heliograph.schemas.findings import MINOR_KINDS
from heliograph.schemas.troubles import Trouble

# With less than this share measured, a yearly sum is marked as an estimate.
MEASURED_SHARE = 0.8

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
_YEAR = """SELECT (SELECT ghi_kwh_m2 FROM long_term) AS ghi_kwh_m2,
                  (SELECT measured_share FROM long_term) AS measured_share"""
_INTERVALS = """SELECT a_low, a_high, b_low, b_high FROM angstrom
                WHERE period = 'all' AND a IS NOT NULL ORDER BY scale LIMIT 1"""
# Of the first that the station has: global, sunshine, the beam, diffuse, the weather.
_MONTHS = """
    WITH shares AS (
        UNPIVOT (SELECT make_date(year, month, 1) AS start, ghi_coverage AS "1", sunshine_coverage AS "2",
                        dni_coverage AS "3", dhi_coverage AS "4" FROM monthly)
        ON COLUMNS(* EXCLUDE start) INTO NAME place VALUE share
    ), with_weather AS (
        FROM shares UNION ALL
        SELECT date_trunc('month', date)::DATE AS start, '5', count(*) / day(last_day(min(date)))
        FROM weather_daily GROUP BY ALL
    )
    SELECT start, share FROM with_weather WHERE place = (SELECT min(place) FROM with_weather WHERE share > 0)
    QUALIFY max(share) OVER (ORDER BY start) > 0"""
_SPAN = "SELECT min(date) AS first, max(date) AS last FROM (FROM daily UNION ALL BY NAME FROM weather_daily)"
# A pyranometer that is a fifth off for a tenth of the time moves the mean year by 2 %.
_DOUBTED_MEAN = """FROM uncertainty, long_term WHERE component = 'doubt' AND standard_pct >= 2 AND doubt IS NOT NULL"""
_FAULTS = """
    SELECT DISTINCT kind, datediff('month', DATE '1970-01-01', first_date) AS first,
           datediff('month', DATE '1970-01-01', last_date) AS last
    FROM finding_spells WHERE sensor IS NULL AND kind <> 'gap' AND NOT list_contains(?, kind) ORDER BY ALL"""


@dataclass
class Overview:
    station: str
    row: Row
    """Its line in the table of stations."""
    troubles: list[Trouble]
    past_faults: int
    is_year_in_doubt: bool
    intervals: Row
    """Of its own a and b."""
    complete_shares: dict[int, float]
    """By month, counted from January 1970."""
    faulty_months: list[Row]

    @property
    def is_year_estimated(self) -> bool:
        return (self.row["measured_share"] or 0) < MEASURED_SHARE


def overview_of(subject: Subject, troubles: Sequence[Trouble], findings: Sequence[Finding]) -> Overview:
    station = subject.location.name
    [period], [means], [results], [year] = map(subject.rows, (_PERIOD, _MEANS, _RESULTS, _YEAR))
    if is_long_term := subject.location.station.is_long_term:
        period = dict.fromkeys(period)
    elif not period["first_date"]:
        period |= subject.rows("SELECT min(date) AS first_date, max(date) AS last_date FROM weather_daily")[0]
    open_kinds = sorted({one.kind for one in troubles if one.is_fault})
    counts = {"findings": len(findings), "open_findings": ", ".join(open_kinds) or None}
    row = {"station": station, "name": subject.location.station.name} | period | means | results | counts | year
    faults = [] if is_long_term else subject.rows(_FAULTS, MINOR_KINDS)
    return Overview(
        station,
        row,
        list(troubles),
        past_faults=sum(one.is_fault and not one.is_open for one in findings),
        is_year_in_doubt=bool(subject.rows(_DOUBTED_MEAN)),
        intervals=next(iter(subject.rows(_INTERVALS)), {}),
        complete_shares={} if is_long_term else dict(_complete_shares(subject)),
        faulty_months=[{"title": wording.kind_text(one.pop("kind")), **one} for one in faults],
    )


def _complete_shares(subject: Subject) -> Iterator[tuple[int, float]]:
    """Yield each month, counted from January 1970, and its completeness (0 to 1).

    The record's first and last month are judged on the days that lie within it.
    """
    [span] = subject.rows(_SPAN)
    ends = {name: day.replace(day=1) for name, day in span.items() if day}
    for month in subject.rows(_MONTHS):
        start = month["start"]
        length = monthrange(start.year, start.month)[1]
        first = span["first"].day if start == ends.get("first") else 1
        last = span["last"].day if start == ends.get("last") else length
        yield (start.year - 1970) * 12 + start.month - 1, min(1, month["share"] * length / (last - first + 1))
