"""What the numbers on a page rest on."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from heliograph.flows.report import wording
from heliograph.flows.report.subject import Subject
from heliograph.flows.results import network, rankings
from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.network import NETWORK
from heliograph.schemas.troubles import Trouble
from heliograph.transforms.correlations import BUILT_IN
from heliograph.transforms.diagnosis.periods import counted

_MOST_FAILURES_TOLD = 6
_MOST_ORIGINS = 4
_FILLED = ("estimated_daily", "daily", "estimated_monthly", "monthly")
# Only the hours say where the filled beam comes from, and sunshine is not filled.
_TABLES = {
    "ghi": _FILLED,
    "dhi": _FILLED,
    "dni": ("estimated_hourly", "daily", "monthly"),
    "sunshine": ("daily", "monthly"),
}
_UNITS = {"hourly": "hour", "daily": "day", "monthly": "month"}
_ORIGINS = {
    "measured": "measured",
    "corrected": "measured, and corrected for a known bias",
    "closure": "by closure, from the other two",
    "derived": "computed by the publisher, not measured",
    "pyrheliometer": "from the beam, as the time above 120 W/m²",
    "clear_sky_beam": "from the beam under a clear sky",
    "plane": "from a sensor in a tilted plane",
    "sunshine": "from the hours' sunshine or beam",
    "interpolated": "interpolated, wholly or in part",
    "synthetic": "synthetic, from the day's total",
    "neighbours": "from the neighbours",
    "climatology": "filled with the season's mean",
    "mixed": "of mixed origin",
}
_CONSTANTS = {"published": "published", "own": "the project file's", NETWORK: "the network's"}


class Origins(NamedTuple):
    title: str
    counted: str
    """Hours, days or months."""
    parts: list[tuple[str, str]]
    """A share, and whence."""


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
    """Yield, for each channel, where its values come from: in the filled record, as far as that says."""
    held = [
        table
        for table in ("estimated_hourly", "estimated_daily", "daily", "estimated_monthly", "monthly")
        if subject.rows(f"FROM {table} LIMIT 1")
    ]
    for name, kind in CHANNELS.items():
        if not (table := next((table for table in held if table in _TABLES[name]), None)):
            continue
        has_constants = table in ("estimated_daily", "estimated_monthly")
        rows = subject.rows(
            f"""SELECT {name}_origin AS origin, {f"{name}_constants" if has_constants else "NULL"} AS constants,
                       count(*) AS count FROM {table}
                WHERE origin IS NOT NULL AND {"ghi_w_m2 > 0" if "hourly" in table else f"{kind.total_column} >= 0"}
                GROUP BY ALL ORDER BY count DESC, 1, 2"""
        )
        if total := sum(row["count"] for row in rows):
            shares = [(row["count"], _origin_text(subject, name, row["origin"], row["constants"])) for row in rows]
            if len(shares) > _MOST_ORIGINS:
                shares[_MOST_ORIGINS - 1 :] = [
                    (sum(count for count, _ in shares[_MOST_ORIGINS - 1 :]), "in other ways")
                ]
            parts = [(wording.share_text(count / total), text) for count, text in shares]
            yield Origins(kind.title.capitalize(), counted(total, _UNITS[table.removeprefix("estimated_")]), parts)


def _origin_text(subject: Subject, channel: str, origin: str, constants: str | None) -> str:
    if (channel, origin) == ("sunshine", "measured"):
        return "from a recorder"
    if origin in _ORIGINS:
        return _ORIGINS[origin]
    kind_of_task = "global" if channel == "ghi" else "diffuse"
    tasks = [task for one in BUILT_IN if one.name == origin for task in one.tasks if kind_of_task in task]
    model = wording.model_text(tasks[0], origin) if tasks else f"`{origin}`"
    if constants is None:
        return f"by {model}"
    whose = "local" if constants == subject.location.name else _CONSTANTS.get(constants, f"{constants}'s")
    return f"by {model} with {whose} constants"
