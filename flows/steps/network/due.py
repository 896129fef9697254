"""Who a station's neighbours are, and whether they have anything new for it. It reads only manifests.

Each pass is a function of the neighbours' stored days, so the order of runs does not matter.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Literal

from heliograph.flows.project import Project
from heliograph.flows.store import disk
from heliograph.flows.store.layout import Manifest
from heliograph.schemas.network import Position

# Raise it when a change to the code alters results.
NETWORK_VERSION = 1
# Further off, a station shares neither the day's weather nor, as a rule, the climate.
REACH_KM = 250.0
MOST_NEIGHBOURS = 10
_KM_PER_DEGREE = 111.0

WORK = "network"
DAYS, OWN_SPELLS, VERDICTS, LESSONS = "days", "spells", "verdicts", "lessons"
"""The parts of the work files: two from ingestion, and one from each pass."""

Pass = Literal["check", "learn"]
PASSES: tuple[Pass, ...] = ("check", "learn")


def work_file(manifest: Manifest, part: str) -> str | None:
    return manifest.parts(f"work/{WORK}").get(part)


def recipe(which: Pass, own: Manifest, neighbours: Sequence[Manifest]) -> str:
    """Empty where there is nothing to do, as it is in a new manifest."""
    if not neighbours or (which == "check" and not own.network.measured):
        return ""
    everyone = (own, *neighbours)
    inputs: list[object] = [(work_file(one, DAYS), one.network.position) for one in everyone]
    if which == "check":
        inputs.append(work_file(own, OWN_SPELLS))
    else:
        inputs += [(one.network.faulty_periods, one.rebuilt_ms) for one in everyone]
    return disk.digest(f"{NETWORK_VERSION} {inputs}".encode())


def made_with(which: Pass, manifest: Manifest) -> str:
    return manifest.network.checked if which == "check" else manifest.network.learned


class Survey:
    """The network at one moment. No manifest is read twice, nor any of a station that is out of reach."""

    def __init__(self, project: Project) -> None:
        self._store, self._stations = project.store, project.file.stations
        self._manifests: dict[str, Manifest] = {}
        self._northward = sorted(self._stations, key=self._latitude)
        self._points_km = {
            name: Position(one.latitude, one.longitude, one.elevation).point_km for name, one in self._stations.items()
        }

    def _latitude(self, station: str) -> float:
        return self._stations[station].latitude

    def manifest(self, station: str) -> Manifest:
        if station not in self._manifests:
            self._manifests[station] = self._store.manifest(station)
        return self._manifests[station]

    def _in_reach(self, station: str) -> Iterator[str]:
        """Nearest first."""
        latitude, reach_deg = self._latitude(station), REACH_KM / _KM_PER_DEGREE
        south = bisect_left(self._northward, latitude - reach_deg, key=self._latitude)
        north = bisect_right(self._northward, latitude + reach_deg, key=self._latitude)
        here = self._points_km[station]
        by_distance = sorted((math.dist(here, self._points_km[name]), name) for name in self._northward[south:north])
        return (name for km, name in by_distance if km <= REACH_KM and name != station)

    def neighbours(self, station: str) -> list[str]:
        """The nearest with a pyranometer. Those of other years come last, since they can lend only constants."""
        own = self.manifest(station).network
        if not own.position:
            return []
        first, last = own.record or (-math.inf, math.inf)

        def pyranometers(in_same_years: bool) -> Iterator[str]:
            for name in self._in_reach(station):
                span = self.manifest(name).network.measured
                if span and (span[0] <= last and first <= span[1]) == in_same_years:
                    yield name

        return list(islice((name for same in (True, False) for name in pyranometers(same)), MOST_NEIGHBOURS))

    def due(self, which: Pass, stations: Sequence[str]) -> dict[str, list[str]]:
        """The stations that have work, each with its neighbours.

        Nobody may learn from a pyranometer that is yet to be checked, so checking extends to the stations' neighbours.
        """
        found = {station: self.neighbours(station) for station in stations}
        if which == "check":
            others = dict.fromkeys(name for names in found.values() for name in names if name not in found)
            found |= {name: self.neighbours(name) for name in others}
        return {station: names for station, names in found.items() if self._is_due(which, station, names)}

    def is_due(self, station: str) -> bool:
        """Whether either pass has work at this very station."""
        neighbours = self.neighbours(station)
        return any(self._is_due(which, station, neighbours) for which in PASSES)

    def _is_due(self, which: Pass, station: str, neighbours: Sequence[str]) -> bool:
        own = self.manifest(station)
        return made_with(which, own) != recipe(which, own, [self.manifest(name) for name in neighbours])


def needs_network(project: Project, stations: Sequence[str]) -> bool:
    survey = Survey(project)
    return any(survey.due(which, stations) for which in PASSES)
