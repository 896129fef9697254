"""What the numbers on a page rest on."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from heliograph.flows.report import wording
from heliograph.flows.report.subject import Subject
from heliograph.flows.results import network, rankings
from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.network import NETWORK
from heliograph.schemas.troubles import Trouble
from heliograph.transforms.correlations import registry

_MOST_FAILURES_TOLD = 6
_ORIGINS = {
    "measured": "measured",
    "closure": "by closure, from the other two components",
    "derived": "computed by the publisher, not measured",
    "pyrheliometer": "from the beam, as the time above 120 W/m²",
    "clear_sky_beam": "from the beam under a clear sky",
    "sunshine": "from the hours' sunshine or beam",
    "interpolated": "partly measured, with hours interpolated",
    "synthetic": "synthetic",
    "neighbours": "from the neighbours",
    "climatology": "the season's mean",
    "mixed": "of mixed origin",
}
_CONSTANTS = {"published": "published", "own": "the project file's", NETWORK: "the network's"}


class Origins(NamedTuple):
    title: str
    counted: str
    """Days or months."""
    parts: list[str]


def caveats(subject: Subject, troubles: Sequence[Trouble]) -> Iterator[str]:
    session, station = subject.session, subject.location.name
    # A refused file that has been moved away is no trouble any more, but its rows are still lacking.
    query = "FROM files WHERE status = 'failed' AND NOT list_contains(?, path) ORDER BY path LIMIT ?"
    for file in subject.rows(query, [one.subject for one in troubles], _MOST_FAILURES_TOLD):
        yield "Not read: {path}: {message}".format(**file)
    if subject.rows("FROM findings WHERE kind = 'derived_radiation'"):
        yield "Some of the radiation looks computed from sunshine, not measured. It is kept out of the fits."
    yield from rankings.part_of_year(session, station)
    yield from network.warnings_on_constants(session, station)
    yield from rankings.derived_inputs(session, station)
    yield from rankings.from_temperature_alone(session, station)


def origins(subject: Subject) -> Iterator[Origins]:
    """For each channel, the shares of its days by where their values come from. Global and diffuse are as filled."""
    scale, unit = (
        ("daily", "day")
        if subject.rows("FROM daily UNION ALL BY NAME FROM estimated_daily LIMIT 1")
        else ("monthly", "month")
    )
    is_filled = bool(subject.rows(f"FROM estimated_{scale} LIMIT 1"))
    for name, kind in CHANNELS.items():
        has_constants = is_filled and name in ("ghi", "dhi")
        table, constants = (f"estimated_{scale}", f"{name}_constants") if has_constants else (scale, "NULL")
        rows = subject.rows(
            f"""SELECT {name}_origin AS origin, {constants} AS constants, count(*) AS count FROM {table}
                WHERE {kind.total_column} IS NOT NULL AND origin IS NOT NULL GROUP BY ALL ORDER BY count DESC, 1, 2"""
        )
        if total := sum(row["count"] for row in rows):
            texts = [(row["count"], _origin_text(subject, name, row["origin"], row["constants"])) for row in rows]
            parts = [f"{wording.share_text(count / total)} {text}" for count, text in texts]
            yield Origins(kind.title.capitalize(), f"{total:,} {unit}{'s' * (total > 1)}", parts)


def _origin_text(subject: Subject, channel: str, origin: str, constants: str | None) -> str:
    if (channel, origin) == ("sunshine", "measured"):
        return "from a recorder"
    if origin in _ORIGINS:
        return _ORIGINS[origin]
    kind_of_task = "global" if channel == "ghi" else "diffuse"
    tasks = [task for one in registry.CORRELATIONS if one.name == origin for task in one.tasks if kind_of_task in task]
    model = wording.model_text(tasks[0], origin) if tasks else f"`{origin}`"
    if constants is None:
        return f"by {model}"
    whose = "this station's" if constants == subject.location.name else _CONSTANTS.get(constants, f"{constants}'s")
    return f"by {model} with {whose} constants"
