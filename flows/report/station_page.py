"""A station's page: the answer, the findings with their evidence, and then the detail."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from heliograph.flows.report import (
    answer,
    days,
    evidence,
    model_figures,
    provenance,
    quality_figures,
    record_figures,
    rendering,
    site_figures,
)
from heliograph.flows.report.figures import Figure
from heliograph.flows.report.overview import Overview, overview_of
from heliograph.flows.report.subject import Sheet, Subject
from heliograph.schemas.troubles import Trouble

_MOST_LISTED = 500


class Section(NamedTuple):
    name: str
    title: str
    gist: str
    drawers: Sequence[Callable[[Subject], Iterator[Figure]]]


_SECTIONS = (
    Section(
        "years",
        "Years and months",
        "Yearly sums, the long term, and how much was filled",
        (record_figures.yearly_sums, record_figures.climate, record_figures.share_filled),
    ),
    Section(
        "quality",
        "Quality control",
        "Completeness, and the readings against their limits",
        (
            record_figures.completeness,
            quality_figures.limits,
            quality_figures.beam_against_global,
            quality_figures.closure,
        ),
    ),
    Section(
        "sunshine",
        "Global from sunshine",
        "Ångström's line, and how steady a and b are",
        (model_figures.angstrom_scatters, model_figures.angstrom_by_period),
    ),
    Section("diffuse", "Diffuse from global", "The measurements under the models", (model_figures.diffuse_scatters,)),
    Section("rankings", "Correlations", "Which to use here, and the rankings", (model_figures.rankings,)),
    Section(
        "patterns",
        "Days and hours",
        "How clearness is distributed, and the mean day",
        (model_figures.distributions, model_figures.profiles),
    ),
    Section(
        "site",
        "The site",
        "The sun's path, and how to tilt a collector",
        (site_figures.sun_path, site_figures.by_tilt, site_figures.plane_months),
    ),
)


def station_page(subject: Subject, troubles: Sequence[Trouble]) -> tuple[bytes, Overview]:
    """Return a station's page as HTML, and the overview that the network's page shows of it."""
    findings = evidence.findings(subject, troubles)
    overview = overview_of(subject, troubles, findings)
    exhibits = evidence.exhibits(subject, findings)
    record = days.record(subject, [day for one in exhibits for day in one.days])
    at_a_glance = list(record_figures.overviews(subject, record)) if record else []
    sections = [(one, [figure for draw in one.drawers for figure in draw(subject)]) for one in _SECTIONS]
    listed = subject.rows(
        """SELECT kind, channel, first_date, last_date, size, size_unit, message
           FROM findings ORDER BY kind = 'gap', first_date DESC, kind, channel LIMIT ?""",
        _MOST_LISTED,
    )
    notes = {"years": list(answer.long_term(subject)), "sunshine": list(answer.constants(subject))}
    content = rendering.page(
        "station.html",
        [
            *at_a_glance,
            *(figure for one in exhibits for figure in one.figures),
            *(one for _, own in sections for one in own),
        ],
        {"record": record},
        title=subject.location.station.name or subject.location.name,
        station=subject.location.station,
        overview=overview,
        health=answer.health(overview, findings),
        sun=answer.sun(subject, overview),
        equation=answer.equation(subject),
        steps=list(answer.next_steps(subject, overview, exhibits)),
        caveats=list(provenance.caveats(subject, troubles)),
        origins=list(provenance.origins(subject)),
        exhibits=exhibits,
        findings=Sheet.of("findings", listed),
        has_days=bool(record),
        at_a_glance=at_a_glance,
        sections=[(one, figures) for one, figures in sections if figures or notes.get(one.name)],
        notes=notes,
        advice=list(answer.advice(subject)),
    )
    return content, overview
