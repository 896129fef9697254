"""The store's folders, and the manifests that say which files are current.

format.json                      the format's version
catalog.duckdb                   views for any DuckDB client
manifests/KEY.json               one for each station; swapping it is the commit
data/TABLE/KEY/PART.HASH.parquet immutable
tables/TABLE/KEY.PART.parquet    links to the current files, for pandas
work/NAME/KEY/PART.HASH.*        what the next run builds on
archive/KEY/                     the raw bytes, and the ledger that says whose they are
attention.json                   the troubles that last, and who has been told
locks/runs/                      a note for each run that has not ended
suspects/KEY.json                files that have failed their checksum
rescued/KEY/                     tables from before a rebuild that lacked a file
checked/                         on S3, the services that are known to honour conditional writes
known_hosts                      the key that each SFTP host showed at first contact
"""

import errno
import json
import re
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from pydantic import BaseModel, ValidationError

from heliograph.flows.store.backends import Backend, Folder
from heliograph.flows.store.disk import digest
from heliograph.schemas.errors import HeliographError, Problem, UsageError
from heliograph.schemas.network import Position

FORMAT = 2
MARKER, JOURNAL = "format.json", "attention.json"
# Sorts before any key. Its empty files keep globs from being empty, and set the column types.
NO_STATION = "0"
WHOLE = "all"


class Damaged(HeliographError):
    """A stored file is not what was written."""

    def __init__(self, cause: str, remedy: str = "") -> None:
        self.problem = Problem(cause, remedy)
        super().__init__(str(self.problem))

    @classmethod
    def file(cls, place: str) -> "Damaged":
        return cls(f"{place} is missing or damaged", "`heliograph ingest` rebuilds it from the archive")


class NetworkState(BaseModel):
    """What its neighbours need to know of a station without opening its files."""

    position: Position | None = None
    """As ingested. None until the station has shared its days."""
    record: tuple[int, int] | None = None
    measured: tuple[int, int] | None = None
    """The first and last day, since 1970: of all, and of those with global radiation."""
    faulty_periods: list[tuple[int, int]] = []
    """In which the neighbours find its pyranometer wrong."""
    checked_until: int = 0
    """The record's last day, when they looked."""


class Manifest(BaseModel):
    station: str = ""
    format: int = 1
    """The store's, at the last commit."""
    committed_ms: int = 0
    current: list[str] = []
    previous: list[str] = []
    """The data files now and before this commit, for the views."""
    files: dict[str, tuple[int, int]] = {}
    """Size and modification time of each data and work file."""
    retired: dict[str, int] = {}
    """When each superseded data file was superseded."""
    last_reading: tuple[int, int] | None = None
    """The end of the latest interval with a value, and its length, in seconds."""
    rebuilt_ms: int = 0
    """When the measurements were last built anew, as after an edit or a withdrawal."""
    behind_since_ms: int = 0
    """When the record first changed after the last estimation; 0 if it has not."""
    former_id: str | None = None
    made: dict[str, str] = {}
    """By step, the fingerprint of what it last read."""
    made_from: dict[str, dict[str, int]] = {}
    """By step, the `rebuilt_ms` of each station that it last read."""
    separated: dict[str, str] = {}
    """A fingerprint for each part of `estimated_readings`."""
    network: NetworkState = NetworkState()

    @property
    def is_calibrated(self) -> bool:
        return bool(self.parts("data/angstrom"))

    @property
    def is_estimated(self) -> bool:
        return "estimate" in self.made or bool(self.parts("data/estimated_monthly"))

    def parts(self, folder: str) -> dict[str, str]:
        """Return the files under, say, `data/readings`, by part."""
        start = f"{folder}/"
        return {part_of(name): name for name in sorted(name for name in self.files.copy() if name.startswith(start))}


def now_ms() -> int:
    return time.time_ns() // 1_000_000


def part_of(name: str) -> str:
    return name.rsplit("/", 1)[1].split(".")[0]


@lru_cache(maxsize=1024)
def station_key(station: str) -> str:
    """Return a file name for any ID, distinct even where the disk ignores letter case."""
    return f"{re.sub(r'[^a-z0-9]+', '_', station.lower())[:32].strip('_') or 'station'}-{digest(station.encode())[:8]}"


def is_intact(name: str, data: bytes) -> bool:
    """Whether `data` has the checksum that a stored file carries in its name."""
    return digest(data) in name.rpartition("/")[2].split(".")


@dataclass(frozen=True)
class Store:
    root: Path
    """For a store in a bucket, a folder on this machine that holds only locks and drafts."""
    backend: Backend
    migrate: Callable[["Store"], None] = field(compare=False)
    """Brings it up to today's format. That takes the project file, which a store does not know."""

    @property
    def is_local(self) -> bool:
        return isinstance(self.backend, Folder)

    def marker(self) -> dict[str, object]:
        """Return the content of format.json; empty before the first run.

        Refuses a newer store, and migrates an older one.
        """
        if (data := self.backend.read(MARKER)) is None:
            return {}
        try:
            marker: dict[str, object] = json.loads(data)
            version = int(str(marker["format"]))
        except (ValueError, KeyError, TypeError):
            raise Damaged(f"{self.backend.place(MARKER)} is damaged; run `heliograph verify --repair`") from None
        if version > FORMAT:
            raise UsageError(
                f"the store {self.backend.place('')} has format {version}, newer than this Heliograph's {FORMAT}; "
                "upgrade Heliograph"
            )
        if version < FORMAT:
            try:
                self.migrate(self)
            except OSError as error:
                # The tables of a store that this user cannot write, like a backup, are read as they are.
                if not isinstance(error, PermissionError) and error.errno != errno.EROFS:
                    raise
        return marker

    def manifest(self, station: str) -> Manifest:
        return self.tagged_manifest(station)[0]

    def tagged_manifest(self, station: str) -> tuple[Manifest, str | None]:
        """Return the station's manifest, and the tag that `Backend.swap` needs to replace it.

        The manifest is empty if there is none, or it is damaged: ingestion then rebuilds from the archive.
        """
        data, tag = self.backend.read_tagged(manifest_name(station_key(station)))
        try:
            return Manifest.model_validate_json(data or b""), tag
        except ValidationError:
            return Manifest(station=station), tag

    def manifests(self) -> list[Manifest]:
        found = []
        for name in sorted(name for name in self.backend.listing(["manifests"]) if name.endswith(".json")):
            try:
                found.append(Manifest.model_validate_json(self.backend.read(name) or b""))
            except ValidationError:
                raise Damaged.file(self.backend.place(name)) from None
        return found

    def altered(self, names: Iterable[str]) -> list[str]:
        """Return the names of the files that are gone, or fail their checksum."""
        return [name for name in names if not is_intact(name, self.backend.read(name) or b"")]

    def suspects(self, station: str) -> set[str]:
        """Return the files that have failed their checksum, and so are checked whatever their size and time."""
        with suppress(ValueError, TypeError):
            return set(json.loads(self.backend.read(_suspects_name(station)) or "[]"))
        return set()

    def suspect(self, station: str, names: Iterable[str]) -> None:
        """Record these files as damaged, for `status` and the next ingestion, if the store can be written."""
        known = self.suspects(station)
        if (listed := {*names, *(name for name in self.altered(known) if self.backend.read(name))}) != known:
            with suppress(OSError):
                self.backend.write(_suspects_name(station), json.dumps(sorted(listed)).encode(), self.root / "scratch")

    def empty_file(self, table: str) -> str:
        return f"data/{table}/{NO_STATION}/empty.parquet"


def _suspects_name(station: str) -> str:
    return f"suspects/{station_key(station)}.json"


def manifest_name(key: str) -> str:
    return f"manifests/{key}.json"
