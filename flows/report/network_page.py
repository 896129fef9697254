"""The first page: which stations need attention, where they stand, and how they compare."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from heliograph.flows.project import Project
from heliograph.flows.report import rendering, wording
from heliograph.flows.report.figures import Figure, Spec, by_month
from heliograph.flows.report.overview import Overview
from heliograph.flows.report.subject import Sheet
from heliograph.flows.steps.outcome import Outcome
from heliograph.schemas.troubles import PROJECT, Trouble
from heliograph.transforms.correlations import BUILT_IN
from heliograph.transforms.diagnosis.periods import counted

_MOST_MESSAGES = 12


class Entry(NamedTuple):
    station: str
    name: str | None
    page: str | None
    overview: Overview | None
    wrongs: list[str]
    """What needs attention, in a few words each."""
    messages: list[str]
    """The same in full."""

    @property
    def urgency(self) -> int:
        """The lowest goes first. Mere silence comes after other troubles, since every ended record has it."""
        if self.wrongs:
            return 1 if self.overview and {one.kind for one in self.overview.troubles} == {"silent"} else 0
        return 2 if self.overview and self.overview.past_faults else 3

    @property
    def health(self) -> str:
        if self.wrongs:
            return " · ".join(self.wrongs)
        past_faults = self.overview.past_faults if self.overview else 0
        return counted(past_faults, "past fault") if past_faults else "No fault found"


def network_page(
    project: Project,
    stations: Sequence[str],
    overviews: Mapping[str, Overview],
    pages: Mapping[str, str],
    other_troubles: Sequence[Trouble],
    failed: Sequence[Outcome],
) -> bytes:
    """Return the network's page as HTML.

    `other_troubles` are the project's, and those of the stations that have no page.
    """
    failures = {one.station: one.failures for one in failed}

    def entry(station: str) -> Entry:
        overview = overviews.get(station)
        troubles = overview.troubles if overview else [one for one in other_troubles if one.station == station]
        wrongs = [wording.finding_text(one.kind, one.subject if one.is_fault else "") for one in troubles]
        if not overview and (station in failures or not wrongs):
            wrongs.append("Its page could not be written")
        messages = [*(one.message for one in troubles), *failures.get(station, ())]
        name = project.file.stations[station].name
        return Entry(station, name, pages.get(station), overview, _distinct(wrongs), _distinct(messages))

    entries = sorted(map(entry, stations), key=lambda one: one.urgency)
    messages = [f"{one.station}: {message}" for one in entries for message in one.messages]
    figures = [*_map(project, entries), *_constants(entries), *_months(entries)]
    return rendering.page(
        "network.html",
        figures,
        {"world": rendering.world_map()},
        title="Solar radiation stations",
        entries=entries,
        unasked=len(project.file.stations) - len(entries),
        pictures=figures,
        needy=sum(bool(one.wrongs) for one in entries),
        project_messages=[one.message for one in other_troubles if one.station == PROJECT][:_MOST_MESSAGES],
        messages=messages[:_MOST_MESSAGES],
        messages_left_out=len(messages[_MOST_MESSAGES:]),
        sheet=Sheet.of("stations", [one.overview.row for one in entries if one.overview]),
    )


def _distinct(texts: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(texts))


def _linked(entry: Entry) -> Spec:
    return {"title": entry.station, "address": entry.page}


def _map(project: Project, entries: Sequence[Entry]) -> Iterator[Figure]:
    stations = [
        _linked(one)
        | project.file.stations[one.station].model_dump(include={"latitude", "longitude"})
        | {"needs_attention": bool(one.wrongs), "health": one.health}
        for one in entries
    ]
    caption = "Positions are the project file's. Coasts and borders are from Natural Earth."
    yield Figure("map", "Where they stand", caption, {"kind": "map", "stations": stations})


def _constants(entries: Sequence[Entry]) -> Iterator[Figure]:
    stations = [
        _linked(one)
        | {"a": own.row["a"], "b": own.row["b"], **own.intervals}
        | {"is_regional": own.row["constants"] == "regional", "is_in_doubt": own.row["constants"] == "in doubt"}
        for one in entries
        if (own := one.overview) and own.row["a"] is not None
    ]
    if stations:
        spec = {
            "kind": "constants",
            "stations": stations,
            "published": BUILT_IN.named("global_daily", "fao56").coefficients,
        }
        caption = "KT = a + b n/N, with 95 % intervals. A pyranometer that reads low falls towards the lower left."
        yield Figure("constants", "Ångström's a and b", caption, spec)


def _months(entries: Sequence[Entry]) -> Iterator[Figure]:
    shares = [one.overview.complete_shares if one.overview else {} for one in entries]
    if any(shares):
        rows = [_linked(one) | {"faults": one.overview.faulty_months if one.overview else []} for one in entries]
        caption = (
            "The share of each month's days with an accepted total: of global radiation, or else of what the station "
            "measures. A month is marked if a fault touches it."
        )
        yield Figure("months", "Completeness and faults", caption, by_month(shares, rows, "complete"), is_wide=True)
