"""Which steps are due at which stations, and who a station's neighbours are. It reads only manifests."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import Literal, NamedTuple

from heliograph.flows.project import Project
from heliograph.flows.steps.declared import FLOWS, Step, steps_of
from heliograph.flows.store.layout import Manifest
from heliograph.schemas.network import Position

# Further off, a station shares neither the day's weather nor, as a rule, the climate.
REACH_KM = 250.0
MOST_NEIGHBOURS = 10
_KM_PER_DEGREE = 111.0


class ResultsState(NamedTuple):
    """Whether a station's constants and estimates are up to date, and if not, why."""

    name: Literal["current", "missing", "out_of_date"]
    rebuilt: str | None = None
    """This station, its lender or a neighbour, if its tables were rebuilt since, as after an edit or a withdrawal."""
    behind_since_ms: int = 0
    """When its own record changed; 0 if it has not."""


class Survey:
    """The project at one moment. No manifest is read twice, nor any of a station that is out of reach."""

    def __init__(self, project: Project) -> None:
        self._project, self._stations = project, project.file.stations
        self._manifests: dict[str, Manifest] = {}
        self._neighbours: dict[str, list[str]] = {}

    @cached_property
    def _northward(self) -> list[str]:
        return sorted(self._stations, key=self._latitude)

    @cached_property
    def _points_km(self) -> dict[str, tuple[float, ...]]:
        """At sea level, so that no elevation has to be looked up."""
        stations = self._stations.items()
        return {name: Position(one.latitude, one.longitude, 0).point_km for name, one in stations}

    def _latitude(self, station: str) -> float:
        return self._stations[station].latitude

    def manifest(self, station: str) -> Manifest:
        if station not in self._manifests:
            self._manifests[station] = self._project.store.manifest(station)
        return self._manifests[station]

    def _in_reach(self, station: str) -> Iterator[str]:
        """Return the stations in reach, nearest first."""
        latitude, reach_deg = self._latitude(station), REACH_KM / _KM_PER_DEGREE
        south = bisect_left(self._northward, latitude - reach_deg, key=self._latitude)
        north = bisect_right(self._northward, latitude + reach_deg, key=self._latitude)
        here = self._points_km[station]
        by_distance = sorted((math.dist(here, self._points_km[name]), name) for name in self._northward[south:north])
        return (name for km, name in by_distance if km <= REACH_KM and name != station)

    def neighbours(self, station: str) -> list[str]:
        """Return the nearest with a pyranometer. Those of other years come last, since they can lend only constants."""
        if station not in self._neighbours:
            self._neighbours[station] = self._nearest_pyranometers(station)
        return self._neighbours[station]

    def _nearest_pyranometers(self, station: str) -> list[str]:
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

    def others(self, step: Step, station: str) -> list[str]:
        """Return the other stations whose files the step reads."""
        if step.others == "lender":
            return list(filter(None, [self._stations[station].borrow_from]))
        if not step.others or (step.needs_pyranometer and not self.manifest(station).network.measured):
            return []
        return self.neighbours(station)

    def is_due(self, step: Step, station: str) -> bool:
        """Return whether what the step reads has changed since it was last taken."""
        manifests = [self.manifest(name) for name in (station, *self.others(step, station))]
        return manifests[0].made.get(step.name, "") != step.fingerprint(self._project, station, manifests)

    def due(self, step: Step, stations: Sequence[str]) -> dict[str, list[str]]:
        """Return the stations at which the step has work, each with the others whose files it reads."""
        around = [name for station in stations if step.is_for_neighbours_too for name in self.neighbours(station)]
        reached = dict.fromkeys([*stations, *around])
        return {station: self.others(step, station) for station in reached if self.is_due(step, station)}

    def results_state(self, station: str) -> ResultsState:
        manifest = self.manifest(station)
        if not manifest.is_estimated:
            return ResultsState("missing")
        if not (due := [step for step in steps_of(*FLOWS[1:]) if self.is_due(step, station)]):
            return ResultsState("current")
        builds = [pair for step in reversed(due) for pair in manifest.made_from.get(step.name, {}).items()]
        rebuilt = next((name for name, built_ms in builds if self.manifest(name).rebuilt_ms != built_ms), None)
        return ResultsState("out_of_date", rebuilt, manifest.behind_since_ms)


def is_due(project: Project, station: str, *steps: Step) -> bool:
    """Return whether any of these steps is due at one station."""
    survey = Survey(project)
    return any(survey.is_due(step, station) for step in steps)


def ingested(project: Project, stations: Sequence[str]) -> list[str]:
    """Return the stations whose ingestion, if it failed, at least left something to calibrate."""
    return [station for station in stations if project.store.manifest(station).files]
