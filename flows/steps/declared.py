"""The steps of a run, in order. The flows, the direct runner, what is due and the docs follow from this list.

It loads no heavy library, so that a run with nothing to do is quick.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from heliograph.flows.project import Project
from heliograph.flows.sources.credentials import public
from heliograph.flows.store import disk
from heliograph.flows.store.layout import Manifest
from heliograph.flows.store.work import DAYS, LEARNED, MODELS, OUTSIDE_SPELLS, OWN_SPELLS, Work
from heliograph.schemas.project import SCIENCE_SETTINGS, Station


@dataclass(frozen=True)
class Step:
    name: str
    flow: str
    doing: str
    """For the log."""
    description: str
    function: str
    """Its place in this package. It loads, calls the science, and commits."""
    version: int
    """Raise it when a change to the code alters results: stores then take the step again."""
    reads: tuple[str | Work, ...] = ()
    """Tables, by name, and work files."""
    station_keys: tuple[str, ...] = ()
    settings: tuple[str, ...] = ()
    others: Literal["neighbours", "lender"] | None = None
    """The stations of which it reads the same files."""
    writes: tuple[str | Work, ...] = ()
    needs_pyranometer: bool = False
    is_for_neighbours_too: bool = False
    """Nobody may learn from a pyranometer that is yet to be checked, so it reaches beyond the stations asked for."""

    @property
    def is_always_needed(self) -> bool:
        """Whether this is its flow's own step. The others have nothing to do at a station without neighbours."""
        return self.name == self.flow

    def fingerprint(self, project: Project, station: str, manifests: Sequence[Manifest] = ()) -> str:
        """Return a digest of all that the step reads; empty if it has nothing to work on.

        `manifests` are the station's own, and then those of the `others`.
        """
        files = [self._files_read(one) for one in manifests]
        has_input = len(manifests) > 1 if self.others else any(files)
        if not has_input and not self.is_always_needed:
            return ""
        keys = _keys_that_matter(project.file.stations[station], self.station_keys)
        settings = project.file.settings.model_dump(include=set(self.settings))
        # A rebuild counts even if it gives the same files: it may have followed damage to the results.
        builds = [one.rebuilt_ms for one in manifests]
        return disk.digest(f"{self.version} {keys} {settings} {files} {builds}".encode())

    def _files_read(self, manifest: Manifest) -> list[str]:
        """Return the names of the station's files that the step reads, which hold their checksums."""
        tables = tuple(f"data/{one}/" for one in self.reads if isinstance(one, str))
        work = (one.file(manifest) for one in self.reads if isinstance(one, Work))
        return [*sorted(name for name in manifest.files if name.startswith(tables)), *filter(None, work)]


def _keys_that_matter(station: Station, keys: Sequence[str]) -> dict[str, Any]:
    """Return those keys of a station, without what changes no table: passwords, and an exclusion's reason."""
    reasons = {"exclude": {"__all__": {"reason"}}}
    described = station.model_dump(mode="json", include=set(keys), exclude=reasons, warnings=False)
    for source in described.get("sources", ()):
        source["files"] = list(map(public, source["files"]))
    if "sources" in keys and station.measured_planes:  # their readings are held against their descriptions
        planes = {name: station.planes[name] for source in station.sources for name in source.planes}
        described["measured"] = (
            station.albedo,
            {name: one.model_dump(exclude={"sky", "critical_w_m2"}) for name, one in planes.items()},
        )
    if "instruments" in keys:
        instruments = (pair for source in station.sources for pair in source.instruments.items())
        described["instruments"] = [(name, one.sensor_class, one.uncertainty_pct) for name, one in instruments]
    return described


_PLACE = ("latitude", "longitude", "given_elevation")
_MEASURED = ("readings", "plane_readings", "hourly", "daily", "monthly", "weather_daily", "finding_spells")

INGEST = Step(
    "ingest",
    "ingest",
    "reading",
    "Archives and reads what is new, measures it part by part, and diagnoses the station's own sensors. It ends with "
    "`resolve`, so that the tables of a commit agree",
    "ingestion.station:ingest_station",
    version=10,
    station_keys=(*_PLACE, "horizon", "exclude", "sources"),
    settings=SCIENCE_SETTINGS,
    writes=("stations", "files", "rejected_rows", "plane_readings", "weather_hourly", "weather_daily"),
)
CROSS_CHECK = Step(
    "cross_check",
    "calibrate",
    "checking pyranometers against their neighbours",
    "Holds the pyranometer against its neighbours",
    "network:cross_check_station",
    version=4,
    reads=(DAYS, OWN_SPELLS),
    others="neighbours",
    writes=(OUTSIDE_SPELLS,),
    needs_pyranometer=True,
    is_for_neighbours_too=True,
)
RESOLVE = Step(
    "resolve",
    "calibrate",
    "weighing the evidence",
    "Weighs all the evidence, and applies the spells that stand to the measurements",
    "ingestion.station:resolve_station",
    version=3,
    reads=(OUTSIDE_SPELLS,),
    writes=(
        *("findings", "finding_spells", "readings", "hourly", "daily", "monthly", "yearly", "climatology"),
        *("sensor_daily", DAYS, OWN_SPELLS),
    ),
    is_for_neighbours_too=True,
)
CALIBRATE = Step(
    "calibrate",
    "calibrate",
    "fitting and scoring",
    "Fits the local constants, and scores the correlations",
    "results:calibrate_station",
    version=5,
    reads=_MEASURED,
    station_keys=(*_PLACE, "horizon", "albedo", "planes"),
    settings=SCIENCE_SETTINGS,
    writes=("angstrom", "fits", "scores", "residuals", "kt_distribution", "variability", MODELS),
)
LEARN = Step(
    "learn",
    "estimate",
    "learning from neighbours",
    "Takes regional constants, and values for gaps, from the sound days of the neighbours",
    "network:learn_station",
    version=3,
    reads=(DAYS, OUTSIDE_SPELLS),
    others="neighbours",
    writes=("network_scores", LEARNED),
)
ESTIMATE = Step(
    "estimate",
    "estimate",
    "estimating",
    "Fills the gaps, and works out the long term and the planes",
    "results:estimate_station",
    version=6,
    reads=(*_MEASURED, "scores", MODELS, LEARNED),
    station_keys=(*CALIBRATE.station_keys, "angstrom", "borrow_from", "instruments"),
    settings=SCIENCE_SETTINGS,
    others="lender",
    writes=(
        *("estimated_readings", "estimated_hourly", "estimated_daily", "estimated_monthly", "estimated_yearly"),
        *("long_term", "uncertainty", "exceedance"),
        *("tilted", "tilted_hourly", "tilted_monthly", "design_months", "dull_spells"),
    ),
)
STEPS = {step.name: step for step in (INGEST, CROSS_CHECK, RESOLVE, CALIBRATE, LEARN, ESTIMATE)}
FLOWS = tuple(dict.fromkeys(step.flow for step in STEPS.values()))


def steps_of(*flows: str) -> list[Step]:
    return [step for step in STEPS.values() if step.flow in flows]
