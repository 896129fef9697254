"""The report: a page for each station and one for the network, each complete in itself."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
from markupsafe import Markup, escape

from heliograph.flows.attention import journal, troubles
from heliograph.flows.project import Project
from heliograph.flows.report import model_figures, record_figures, site_figures, summary, weather_figures
from heliograph.flows.report.canvas import STYLE, Picture, Sheet, Subject, cell_text
from heliograph.flows.results.climate import Location
from heliograph.flows.steps import pool, runner
from heliograph.flows.steps.due import ingested
from heliograph.flows.steps.outcome import Outcome, StationsFailed, log
from heliograph.flows.store import catalog, disk
from heliograph.flows.store.layout import station_key
from heliograph.schemas.errors import UsageError

_SIGNATURE = b'<meta name="generator" content="Heliograph">'
_MOST_FINDINGS = 500
_MOST_TROUBLES = 12
_SECTIONS: dict[str, list[Callable[[Subject], Iterator[Picture]]]] = {
    "The record": [
        record_figures.heat_maps,
        record_figures.calendars,
        record_figures.completeness,
        record_figures.climate,
        weather_figures.estimated_climate,
        record_figures.closure,
    ],
    "Sunshine": [model_figures.angstrom_scatters, model_figures.angstrom_by_period],
    "Diffuse": [model_figures.diffuse_scatters],
    "Rankings": [model_figures.rankings],
    "Days and hours": [model_figures.distributions, model_figures.profiles],
    "The site": [site_figures.sun_path, site_figures.by_tilt],
}
_IN_WORDS = (summary.constants, summary.advice, summary.long_term, summary.faults)


def write_report(project: Project, stations: Sequence[str] | None, folder: Path | None) -> Path:
    """Returns the first page. A station that fails is raised after the others are written."""
    folder, asked = folder or project.folder / "report", project.chosen(stations)
    index, stored = folder / "index.html", ingested(project, asked)
    if not stored:
        raise UsageError("nothing is ingested yet; run `heliograph run` first")
    if index.exists() and _SIGNATURE not in index.read_bytes():
        raise UsageError(f"{index} is not a Heliograph report; name another folder with --output")
    folder.mkdir(parents=True, exist_ok=True)
    draw = partial(_write_station, folder.resolve())
    results = runner.for_each_station(partial(pool.on_a_core, draw), project, stored)
    failed = [result for result in results if isinstance(result, Outcome)]
    rows = [result for result in results if not isinstance(result, Outcome)]
    drawn = {row["station"] for row in rows}
    absent = [station for station in asked if station not in drawn]
    _write(
        index,
        "network.html",
        title="Solar radiation stations",
        rows=rows,
        sheet=Sheet.of("stations", rows),
        absent=absent,
        troubles=_shortened(map(str, troubles.current(project, asked, journal.load(project)))),
    )
    if failed:
        raise StationsFailed(failed)
    return index


def _write_station(folder: Path, project: Project, station: str) -> dict[str, Any]:
    """Returns the station's row on the network page."""
    log.info("%s: drawing", station)
    own = [one for one in troubles.current(project, [station], journal.load(project)) if one.station == station]
    location = Location(project.file.stations[station], project.file.settings, project, station)
    with catalog.snapshot(project.store, [station]) as session, matplotlib.rc_context(STYLE):
        subject = Subject(location, session)
        overview = summary.overview(subject, own)
        findings = subject.rows(
            """SELECT kind, channel, first_date, last_date, size, size_unit, message
               FROM findings ORDER BY kind = 'gap', first_date DESC, kind, channel LIMIT ?""",
            _MOST_FINDINGS,
        )
        _write(
            folder / _page_name(station),
            "station.html",
            title=location.station.name or station,
            station=location.station,
            overview=overview,
            warnings=list(summary.warnings(subject, own)),
            troubles=_shortened(one.message for one in own),
            findings=Sheet.of("findings", findings),
            faulty=Sheet.of("faults", [row for row in findings if row["kind"] != "gap"]),
            gaps=Sheet.of("gaps", [row for row in findings if row["kind"] == "gap"]),
            sections={title: [one for draw in own for one in draw(subject)] for title, own in _SECTIONS.items()},
            **{one.__name__: list(one(subject)) for one in _IN_WORDS},
        )
    return overview


def _shortened(texts: Iterable[str]) -> list[str]:
    distinct = list(dict.fromkeys(texts))
    left_out = len(distinct[_MOST_TROUBLES:])
    return distinct[:_MOST_TROUBLES] + [f"{left_out:,} more, which `heliograph status` lists"] * bool(left_out)


def _page_name(station: str) -> str:
    return f"{station_key(station)}.html"


def _with_code(text: str) -> Markup:
    """Messages put keys between backticks."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


@cache
def _templates() -> jinja2.Environment:
    files = resources.files(__package__)
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: files.joinpath(name).read_text(encoding="utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "cell": cell_text,
        "code": _with_code,
        "page": _page_name,
        "slug": partial(re.compile(r"\W+").sub, "-"),
    }
    return environment


def _write(path: Path, template: str, **content: Any) -> None:
    disk.write_atomically(path, _templates().get_template(template).render(content).encode(), path.parent)
