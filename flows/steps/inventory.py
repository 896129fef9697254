"""Whether a station has anything to ingest. It writes nothing, and loads no heavy library."""

import hashlib
import itertools
import time
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from heliograph.flows.project import Project
from heliograph.flows.sources.credentials import is_url, public
from heliograph.flows.sources.found import Found, Listing
from heliograph.flows.sources.labels import fingerprint
from heliograph.flows.sources.patterns import names_file, sources_for
from heliograph.flows.steps.declared import INGEST
from heliograph.flows.store import catalog, damage, ledger, links
from heliograph.flows.store.damage import Damage
from heliograph.flows.store.layout import Manifest
from heliograph.flows.store.ledger import Document, Entry, Failure, Files, Ledger, Version, name_order
from heliograph.schemas.clocks import MOST_AHEAD_S
from heliograph.schemas.project import Station
from heliograph.schemas.source_keys import Source

# A file untouched for this long is no longer being written.
QUIET_S = 15 * 60


def has_ended(source: Source) -> bool:
    return source.bounds[1] < datetime.now()


def is_finished(entry: Entry, version: Version) -> bool:
    return version is not entry.versions[-1] or time.time() - entry.modified_s > QUIET_S


def has_rows_come_due(document: Document) -> bool:
    """Whether a row that was rejected for lying in the future no longer does."""
    return document.first_ahead_s is not None and document.first_ahead_s <= time.time() + MOST_AHEAD_S


def is_due(entry: Entry, version: Version) -> bool:
    """Whether a version has bytes to read, or lines that have waited long enough."""
    documents = version.documents.values()
    has_waited = any((one.is_waiting and is_finished(entry, version)) or has_rows_come_due(one) for one in documents)
    is_unread = version.bytes_read != version.size or has_waited
    return is_unread and not version.is_withdrawn and not version.is_lost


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

    @property
    def described(self) -> Station:
        return self.project.file.stations[self.station]

    @cached_property
    def damage(self) -> Damage:
        return damage.find(self.project.store, self.manifest, self.ledger)

    def needs_rebuild(self, known: Ledger) -> bool:
        """Return whether the description or the processing has changed since the ledger's tables were built."""
        return known.fingerprint != INGEST.fingerprint(self.project, self.station)

    def has_work(self) -> bool:
        store, files = self.project.store, self.ledger.files
        versions = [(path, entry, version) for path, entry in files.items() for version in entry.versions]
        return (
            self.needs_rebuild(self.ledger)
            or self.ledger.name != self.described.name
            or any(fingerprint(self.described, path) not in ("", entry.address) for path, entry in files.items())
            or any(self.changed_files())
            or self._successors(files) != {path: entry.yields_to for path, entry in files.items() if entry.yields_to}
            or any(is_due(entry, version) and sources_for(self.described, path) for path, entry, version in versions)
            or self.failures(files) != self.ledger.failures
            or not catalog.is_prepared(store)
            or bool(self.damage.unanswered(self.ledger) or links.stale(store, self.manifest))
            or any(version.is_lost and not self.damage.touches(version) for *_, version in versions)
        )

    def with_order(self, files: Files) -> Files:
        """Return the files with what decides between their rows: turns, and whom a vanished file yields to."""
        yields_to = self._successors(files)
        dated = ledger.with_turns(files)
        return {path: entry.but(yields_to=yields_to.get(path)) for path, entry in dated.items()}

    def _successors(self, files: Files) -> dict[str, str]:
        """Return for each vanished file the first by name that came after its last change, if it would beat that one.

        So `current.csv`, once renamed to `2021-01.csv`, does not overrule it with a day's part sum.
        """
        gone = {
            path
            for path, entry in files.items()
            if path not in self.listing.files and (entry.yields_to or not self._is_out_of_sight(path))
        }
        by_name = sorted(files, key=name_order) if gone else []
        latest_so_far = list(itertools.accumulate((files[path].came_in for path in by_name), max))
        return {
            path: by_name[first]
            for place, path in enumerate(by_name)
            if path in gone and (first := bisect_right(latest_so_far, files[path].changed_in)) < place
        }

    def changed_files(self) -> Iterator[str]:
        return (path for path, found in self.listing.files.items() if self._differs(path, found))

    def _differs(self, path: str, found: Found) -> bool:
        entry = self.ledger.files.get(path)
        if not entry or not entry.versions or entry.versions[-1].is_lost:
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

    def failures(self, files: Files, unopened: Sequence[Failure] = ()) -> list[Failure]:
        """Return what stands between the project file and complete tables, until someone mends it."""
        # Of a server that was not asked, what was last known still holds.
        unasked = [
            one
            for one in self.ledger.failures
            if one.stage in ("listing", "opening") and is_url(one.path) and not self.with_remote
        ]
        return sorted([*self._unlisted(files), *unasked, *unopened, *self._refused(files), *self._lost(files)])

    def _unlisted(self, files: Files) -> Iterator[Failure]:
        for pattern, why in self.listing.problems.items():
            yield Failure("listing", pattern, f"{pattern}: {why}")
        live = {
            public(pattern) for source in self.described.sources if not has_ended(source) for pattern in source.files
        }
        for pattern in self.listing.unmatched:
            if not any(names_file(pattern, path) for path in files):
                remedy = "check the address" if is_url(pattern) else f"`files` is relative to {self.project.folder}"
                yield Failure("listing", pattern, f'no file matches "{pattern}"; {remedy}')
            elif pattern in self.listing.gone and pattern in live:
                remedy = "if its record has ended, give the source an `until`"
                yield Failure("listing", pattern, f"{pattern}: the server no longer has it; {remedy}")

    def _refused(self, files: Files) -> Iterator[Failure]:
        known = {one.path for one in self.ledger.failures if one.stage == "reading"}
        for path, version, member, document in ledger.documents(files):
            if not document.failure:
                continue
            title = ledger.title(files, path, version, member)
            is_in_sight = path in self.listing.files or (title in known and self._is_out_of_sight(path))
            if is_in_sight and version is files[path].versions[-1]:
                yield Failure("reading", title, f"{title}: {document.failure}")
            elif document.has_lost_rows:
                give_up = ledger.withdrawal(self.station, ledger.title(files, path, version))
                remedy = f"Its rows are in the archive and out of the tables: describe it again, or run {give_up}"
                yield Failure("reading", title, f"{title}: {document.failure}. {remedy}")

    def _is_out_of_sight(self, path: str) -> bool:
        is_unasked = is_url(path) and not self.with_remote
        return is_unasked or any(names_file(pattern, path) for pattern in self.listing.problems)

    def _lost(self, files: Files) -> Iterator[Failure]:
        for path, entry in files.items():
            for version in (one for one in entry.versions if one.is_lost and not one.is_withdrawn):
                title = ledger.title(files, path, version)
                yield Failure("archive", title, damage.lost(self.station, title, version))
