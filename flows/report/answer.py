"""What a person came for: health, the year's sun, the local equation, and what to do next."""

import shlex
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from heliograph.flows.report import wording
from heliograph.flows.report.evidence import Exhibit, Finding
from heliograph.flows.report.overview import MEASURED_SHARE, Overview
from heliograph.flows.report.subject import Row, Subject, cell_text
from heliograph.flows.results import network
from heliograph.flows.results.long_term import sentences
from heliograph.flows.results.rankings import TASK_ORDER, sunshine_basis
from heliograph.flows.steps.declared import CALIBRATE, ESTIMATE
from heliograph.flows.steps.survey import is_due
from heliograph.flows.store import catalog
from heliograph.schemas.network import NETWORK, REGIONAL
from heliograph.transforms.correlations import BUILT_IN
from heliograph.transforms.diagnosis.periods import counted
from heliograph.transforms.estimation.caveats import caveats
from heliograph.transforms.estimation.origins import OBSERVED

_MAIN_TASKS = ("global_", "diffuse_", "plane:")
_MOST_TROUBLES = 8
_LINE = "FROM angstrom WHERE period = 'all' AND a IS NOT NULL ORDER BY scale LIMIT 1"
_SYMBOLS = "KT is global over extraterrestrial radiation, and n/N is sunshine over day length."
_WEATHER_SYMBOLS = "KT is global over extraterrestrial radiation, and ΔT the day's range of temperature."
_DOUBT = "In doubt: a finding questions the pyranometer on days that this rests on."
# A simulator's file needs both, in most seasons.
_HAS_WEATHER = """SELECT 1 FROM weather_daily
                  HAVING count(coalesce(air_temperature_c, air_temperature_max_c) + wind_speed_m_s) >= 300"""
_SPLIT_SHARE = f"""SELECT avg((dhi_origin IN {OBSERVED})::INTEGER) AS share FROM (
                       SELECT year(date) AS year, dhi_origin FROM estimated_daily UNION ALL
                       SELECT year, dhi_origin FROM estimated_monthly) WHERE year BETWEEN ? AND ?"""
_BASES = {"plane": "a tilted plane", "sunshine": "sunshine", "weather": "the weather or neighbours"}
_SUNSHINE = {
    "measured": "sunshine from a recorder",
    "pyrheliometer": "sunshine from the beam, not a recorder",
    "derived": "sunshine that its publisher computed",
    "mixed": "sunshine of mixed origin",
}


class Card(NamedTuple):
    value: str
    lines: list[str]
    unit: str = ""
    tone: str = ""
    """`good`, `bad`, or `none` where there is no answer."""
    heading: str = ""
    """In place of the usual one."""


class Step(NamedTuple):
    text: str
    anchor: str = ""
    command: str = ""


class Advice(NamedTuple):
    task: str
    model: str
    equation: str
    error: str


def health(overview: Overview, findings: Sequence[Finding]) -> Card:
    lines = [f"{one.title}, since {one.main_spell['first_date']}." for one in findings if one.is_open]
    lines += dict.fromkeys(
        f"{wording.kind_text(one.kind).capitalize()}." for one in overview.troubles if not one.is_fault
    )
    if past := [one for one in findings if one.is_fault and not one.is_open]:
        ended = max(one.row["last_date"] for one in past)
        lines.append(f"{counted(len(past), 'past fault')}, {'the latest ' * (len(past) > 1)}until {ended}.")
    if (complete_pct := overview.row["complete_pct"]) is not None:
        lines.append(f"{wording.share_text(complete_pct / 100)} of the days have an accepted total.")
    if overview.troubles:
        return Card("Needs attention", lines, tone="bad")
    return Card("No open fault" if past else "No fault found", lines or ["Nothing needs attention."], tone="good")


def sun(subject: Subject, overview: Overview) -> Card:
    for year in subject.rows("FROM long_term WHERE years > 0"):
        lines, tone = list(_about_the_year(subject, year)), "bad" if overview.is_year_in_doubt else ""
        return Card(f"{year['ghi_kwh_m2']:,.0f}", lines, "kWh/m² GHI", tone=tone)
    for year in subject.rows("FROM long_term WHERE ghi_kwh_m2 IS NOT NULL"):
        interval = "It is {ghi_low_kwh_m2:,.0f} to {ghi_high_kwh_m2:,.0f}, with 90 % confidence.".format(**year)
        return Card(f"{year['ghi_kwh_m2']:,.0f}", [year["note"], interval, *caveats(subject.table)], "kWh/m² GHI")
    if (mean_mj_m2 := overview.row["ghi_mj_m2"]) is not None:
        months = overview.row["months"]
        seen = "all twelve months" if months == 12 else f"only {months} of the twelve months"
        lines = ["There is no whole calendar year yet.", f"This is the mean of the measured days, which lie in {seen}."]
        lines = [f"From long-term means of {seen}."] if subject.location.station.is_long_term else lines
        return Card(f"{mean_mj_m2:.1f}", lines, "MJ/m² a day")
    return Card("Not known yet", ["It needs a calendar year of radiation, sunshine or temperatures."], tone="none")


def _about_the_year(subject: Subject, year: Row) -> Iterator[str]:
    share = year["measured_share"]
    source = _BASES.get(year["basis"], "other instruments")
    measured = f"{wording.share_text(share)} of it measured" if share else f"estimated from {source}, not measured"
    span = f"Mean of {year['years']} years in {year['first_year']} to {year['last_year']}"
    yield f"{span if year['years'] > 1 else 'From {first_year} alone'.format(**year)}, {measured}."
    yield "The long-term mean is {ghi_low_kwh_m2:,.0f} to {ghi_high_kwh_m2:,.0f}, with 90 % confidence.".format(**year)
    if year["ghi_p90_kwh_m2"] is not None:
        yield "A year has nine chances in ten to exceed {ghi_p90_kwh_m2:,.0f} (P90).".format(**year)
    yield from caveats(subject.table, np.arange(12 * (year["first_year"] - 1970), 12 * (year["last_year"] - 1969)))
    if year["dni_kwh_m2"] is not None and year["dhi_kwh_m2"] is not None:
        share = subject.rows(_SPLIT_SHARE, year["first_year"], year["last_year"])[0]["share"] or 0
        how = "" if share >= MEASURED_SHARE else ", partly modelled" if share > 1 - MEASURED_SHARE else ", modelled"
        yield f"DNI {year['dni_kwh_m2']:,.0f} and DHI {year['dhi_kwh_m2']:,.0f}{how}."


def _line_text(a: float, b: float) -> str:
    return f"KT = {a:.3f} {'−' if b < 0 else '+'} {abs(b):.3f} n/N"


def equation(subject: Subject) -> Card:
    """Return a card with the station's Ångström line, or else whatever turns its sunshine or weather into radiation."""
    for fit in subject.rows(_LINE):
        values = counted(fit["n"], "day" if fit["scale"] == "daily" else "month")
        season = {None: "", "all year": " in all seasons"}.get(fit["season"], f" in {fit['season']} only")
        sunshine = f", with {_SUNSHINE[fit['sunshine_origin']]}" if fit["sunshine_origin"] else ""
        lines = [f"Ångström–Prescott, fitted here to {values}{season}{sunshine}; r² = {fit['r2']:.2f}.", _SYMBOLS]
        doubt = [_DOUBT] if fit["warning"] else []
        return Card(_line_text(fit["a"], fit["b"]), doubt + lines, tone="bad" if doubt else "")
    reasons = subject.rows("SELECT reason FROM angstrom WHERE period = 'all' ORDER BY scale")
    why = f"No local fit: {reasons[0]['reason'] if reasons else 'needs global radiation and sunshine'}."
    if card := _from_elsewhere(subject, why) or _by_weather(subject):
        return card._replace(heading="Equation in use")
    return Card("None yet", [why], tone="none")


def _from_elsewhere(subject: Subject, why: str) -> Card | None:
    station, project = subject.location.station, subject.location.project
    sunshine = subject.rows("FROM (FROM daily UNION ALL BY NAME FROM monthly) WHERE sunshine_h IS NOT NULL LIMIT 1")
    if not project or not sunshine:
        return None
    filled = "(FROM estimated_daily UNION ALL BY NAME FROM estimated_monthly)"
    used = {row["ghi_constants"] for row in subject.rows(f"SELECT DISTINCT ghi_constants FROM {filled}")}
    if station.angstrom:
        whence = "Your own constants, from the project file."
        return Card(_line_text(station.angstrom.a, station.angstrom.b), [whence, why, _SYMBOLS])
    if station.borrow_from and station.borrow_from in used:
        with catalog.snapshot(project.store, [station.borrow_from]) as lender:
            for fit in catalog.rows(lender, _LINE):
                whence = f"Borrowed from {station.borrow_from}, whose best model fills the gaps here."
                return Card(_line_text(fit["a"], fit["b"]), [whence, why, _SYMBOLS])
    for fit in subject.rows("FROM network_scores WHERE task = ?", REGIONAL) if NETWORK in used else ():
        return Card(
            _line_text(fit["a"], fit["b"]), [*network.regional_in_use(subject.session, subject.location.name), _SYMBOLS]
        )
    if subject.rows(f"FROM {filled} WHERE ghi_origin = 'fao56' LIMIT 1"):
        whence = "FAO-56's published constants, not local ones."
        return Card(_line_text(**BUILT_IN.named("global_daily", "fao56").coefficients), [whence, why, _SYMBOLS])
    return None


def _by_weather(subject: Subject) -> Card | None:
    task = "global_daily_weather"
    for chosen in subject.rows("FROM scores WHERE task = ? AND recommended", task):
        lines = [f"Without sunshine, use {wording.model_text(task, chosen['model'])}: {_error_text(chosen)}."]
        if "ΔT" in chosen["equation"] and len(chosen["equation"]) < 30:
            return Card(chosen["equation"], [*lines, _WEATHER_SYMBOLS])
        return Card("From the weather", [*lines, "Its equation stands under Correlations."])
    if subject.rows("FROM estimated_daily WHERE ghi_origin = 'hargreaves' AND ghi_constants = 'published' LIMIT 1"):
        whence = f"{wording.model_text(task, 'hargreaves')}, with the published constant, not a local one."
        return Card(BUILT_IN.named(task, "hargreaves").written_out(), [whence, _WEATHER_SYMBOLS])
    return None


def next_steps(subject: Subject, overview: Overview, exhibits: Sequence[Exhibit]) -> Iterator[Step]:
    """Yield what the user should do next.

    Causes before symptoms: files and runs, then instruments, then what the record is good for.
    """
    project, station, troubles = subject.location.project, subject.location.name, overview.troubles
    flag = f"--station{'=' if station.startswith('-') else ' '}{shlex.quote(station)}"
    messages = list(dict.fromkeys(one.message for one in troubles if not one.is_fault))
    yield from (Step(wording.sentence(message)) for message in messages[:_MOST_TROUBLES])
    if any(one.kind == "no_readings" for one in troubles):
        query = "SELECT station, path, rows_read, rows_kept, message FROM files"
        yield Step("See what was read, and check the source's columns:", command=f'heliograph sql "{query}"')
    if left_out := len(messages[_MOST_TROUBLES:]):
        yield Step(f"List the other {left_out:,} troubles:", command=f"heliograph status {flag}")
    if project and is_due(project, station, CALIBRATE, ESTIMATE):
        yield Step("The results are missing, or older than the measurements. Renew them:", command="heliograph run")
    for one in [one for one in exhibits if one.finding.is_open][:_MOST_TROUBLES]:
        yield Step(wording.sentence(one.finding.main_spell["message"]), one.name)
    if past := [one for one in exhibits if one.finding.is_fault and not one.finding.is_open]:
        which = "the past fault" if len(past) == 1 else f"the {len(past)} past faults"
        yield Step(f"Check {which} against the station's log book.", past[0].name)
    for one in [one for one in exhibits if one.finding.row["kind"] == "shading" and one.paste][:1]:
        yield Step("An obstacle hides the sun at times. If you know it, give the station its `horizon`.", one.name)
    for one in [one for one in exhibits if one.finding.row["kind"] == "sensor_change"][:1]:
        yield Step(
            f"The level changes ({one.finding.period}). Find out whether a sensor aged or was replaced.",
            one.name,
        )
    for year in () if overview.is_year_in_doubt else subject.rows("FROM long_term WHERE years > 0"):
        which = "typical" if year["years"] > 1 else year["last_year"]
        command = f"heliograph export {flag} --year {which} --output {which}.epw"
        if not subject.rows(_HAS_WEATHER):
            command = f"heliograph export {flag} --year {which} --format csv --output {which}.csv"
        yield Step("To size a collector or run a simulator, take a complete year of hours:", command=command)


def constants(subject: Subject) -> Iterator[str]:
    for fit in subject.rows("FROM angstrom WHERE period = 'all' AND a IS NOT NULL ORDER BY scale"):
        yield (
            "From {n:,} {scale} values, a = {a:.3f} ({a_low:.3f} to {a_high:.3f}) and b = {b:.3f} "
            "({b_low:.3f} to {b_high:.3f}), with 95 % intervals."
        ).format(**fit)
    yield from sunshine_basis(subject.session, subject.location.name)
    yield from network.from_neighbours(subject.session, subject.location.name)


def long_term(subject: Subject) -> Iterator[str]:
    return sentences(subject.table)


def _error_text(score: Row) -> str:
    relative = f" ({score['rrmse_pct']:.0f} %)" if score["rrmse_pct"] is not None else ""
    return (
        f"RMSE {cell_text(score['rmse'])} {wording.unit_text(score['unit'])}{relative}{', held out' * score['fitted']}"
    )


def advice(subject: Subject) -> Iterator[Advice]:
    for task, group in groupby(subject.rows(f"FROM scores ORDER BY {TASK_ORDER}, rank"), lambda row: row["task"]):
        rows = list(group)
        if task.startswith(_MAIN_TASKS):
            chosen = next(row for row in rows if row["recommended"])
            error = f"{_error_text(chosen)}."
            if chosen["fitted"] and (published := next((row for row in rows if not row["fitted"]), None)):
                name = wording.model_text(task, published["model"])
                error += f" The best published model, {name}, has {cell_text(published['rmse'])}."
            model = wording.model_text(task, chosen["model"])
            yield Advice(wording.task_text(task), model[0].upper() + model[1:], chosen["equation"] or "", error)
