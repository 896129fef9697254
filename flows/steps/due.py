"""Whether a station has anything to ingest, calibrate or estimate. It writes nothing, and loads no heavy library."""

import hashlib
import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from heliograph.flows.project import Project
from heliograph.flows.sources.credentials import is_url, public
from heliograph.flows.sources.found import Found, Listing
from heliograph.flows.sources.patterns import names_file, sources_for
from heliograph.flows.store import catalog, disk, ledger, links
from heliograph.flows.store.layout import Manifest
from heliograph.flows.store.ledger import Entry, Ledger, Version
from heliograph.schemas.clocks import duration_seconds
from heliograph.schemas.tables import DAILY, HOURLY, MONTHLY, PLANE_READINGS, READINGS
from heliograph.schemas.units import DAY_S, HOUR_S

# Raise one when a change to the code alters results: stores then rebuild from their archive.
INGESTION_VERSION = 2
CALIBRATION_VERSION = 1
ESTIMATION_VERSION = 1
_NOT_FOR_INGESTION = {"name", "silent_after", "borrow_from", "albedo", "planes"}

# A file untouched for this long is no longer being written.
QUIET_S = 15 * 60


def recipe(project: Project, station: str) -> str:
    described = project.file.stations[station]
    # A new password changes no table.
    sources = [one.model_copy(update={"files": list(map(public, one.files))}) for one in described.sources]
    text = described.model_copy(update={"sources": sources}).model_dump_json(exclude=_NOT_FOR_INGESTION, warnings=False)
    settings = project.file.settings.model_dump_json(exclude={"silent_after", "timeout", "dask"})
    return disk.digest(f"{INGESTION_VERSION} {settings} {text}".encode())


def silence(project: Project, station: str, manifest: Manifest) -> str | None:
    """What to say if readings have stopped coming."""
    described = project.file.stations[station]
    limit = project.file.settings.silent_after if described.silent_after is None else described.silent_after
    is_closed = all(source.bounds[1] < datetime.now() for source in described.sources)
    if limit is False or is_closed or not manifest.last_reading:
        return None
    end_s, step_s = manifest.last_reading
    if (age_s := time.time() - end_s) <= (duration_seconds(limit) if isinstance(limit, str) else DAY_S + 2 * step_s):
        return None
    age = f"{age_s / DAY_S:,.0f} days" if age_s > 2 * DAY_S else f"{age_s / HOUR_S:.1f} hours"
    return f"silent for {age}; if its record has ended, set `silent_after = false`"


def calibration_recipe(project: Project, manifest: Manifest) -> str:
    """Data files are named by their content, so their names tell whether the inputs changed."""
    tables = (DAILY, MONTHLY, HOURLY, READINGS, PLANE_READINGS)
    names = [name for table in tables for name in manifest.parts(f"data/{table.name}").values()]
    planes = project.file.stations[manifest.station].model_dump_json(include={"albedo", "planes"})
    return disk.digest(f"{CALIBRATION_VERSION} {names} {planes}".encode())


def estimation_recipe(project: Project, manifest: Manifest) -> str:
    lender = project.file.stations[manifest.station].borrow_from
    lent = project.store.manifest(lender).calibrated if lender else ""
    return disk.digest(f"{ESTIMATION_VERSION} {manifest.calibrated} {lender} {lent}".encode())


def is_finished(entry: Entry, version: Version) -> bool:
    return version is not entry.versions[-1] or time.time() - entry.modified_s > QUIET_S


def is_due(entry: Entry, version: Version) -> bool:
    """Whether a version has bytes to read, or a last line that has waited long enough."""
    is_waiting = any(document.is_waiting for document in version.documents.values())
    return not version.is_withdrawn and (
        version.bytes_read != version.size or (is_waiting and is_finished(entry, version))
    )


@dataclass
class Inventory:
    """A station's files as they are now, beside what the store holds of them."""

    project: Project
    station: str
    manifest: Manifest
    ledger: Ledger
    listing: Listing
    with_remote: bool

    @classmethod
    def of(cls, project: Project, station: str, with_remote: bool = True) -> "Inventory":
        project.store.marker()
        manifest = project.store.manifest(station)
        listing = project.finder.listing(project.file.stations[station], with_remote)
        return cls(project, station, manifest, ledger.load(project.store, manifest), listing, with_remote)

    def has_work(self) -> bool:
        store, described = self.project.store, self.project.file.stations[self.station]
        return (
            self.ledger.recipe != recipe(self.project, self.station)
            or self.ledger.name != described.name
            or any(self._differs(path, found) for path, found in self.listing.files.items())
            or any(
                is_due(entry, version) and sources_for(described, path)
                for path, entry in self.ledger.files.items()
                for version in entry.versions
            )
            or not catalog.is_prepared(store)
            or bool(store.damaged(self.manifest) or links.stale(store, self.manifest))
        )

    def _differs(self, path: str, found: Found) -> bool:
        entry = self.ledger.files.get(path)
        if not entry or not entry.versions:
            return True
        if found.signature is not None and found.signature == entry.signature:
            return False
        # A server's new signature is worth storing even for the same content: it saves the next download.
        if found.size != entry.size and (found.size is not None or found.signature is not None):
            return True
        try:
            with found.open() as file:
                checksum = hashlib.sha256()
                while data := file.read(1 << 20):
                    checksum.update(data)
                return checksum.hexdigest() != entry.versions[-1].sha256
        except OSError:
            return True

    def failures(self, committed: Ledger | None = None) -> list[str]:
        """What stands between the project file and complete tables, until someone mends it."""
        files = (committed or self.ledger).files
        unmatched = [
            f'no file matches "{pattern}"; '
            + ("check the address" if is_url(pattern) else f"`files` is relative to {self.project.folder}")
            for pattern in self.listing.unmatched
            if not any(names_file(pattern, path) for path in files)
        ]
        refused = [
            f"{ledger.title(files, path, version, member)}: {document.failure}"
            for path, version, member, document in ledger.documents(files)
            if document.failure
            and version is files[path].versions[-1]
            and (path in self.listing.files or (is_url(path) and not self.with_remote))
        ]
        return [*(f"{pattern}: {why}" for pattern, why in self.listing.problems.items()), *unmatched, *refused]


def needs_calibration(project: Project, station: str) -> bool:
    manifest = project.store.manifest(station)
    return manifest.calibrated != calibration_recipe(project, manifest)


def needs_estimation(project: Project, station: str) -> bool:
    manifest = project.store.manifest(station)
    return manifest.estimated != estimation_recipe(project, manifest)


def ingested(project: Project, stations: Sequence[str]) -> list[str]:
    """Those whose ingestion, if it failed, at least left something to calibrate."""
    return [station for station in stations if project.store.manifest(station).files]
