"""The store's folders, and the manifests that say which files are current.

format.json                      the format's version
catalog.duckdb                   views for any DuckDB client
manifests/KEY.json               one for each station; swapping it is the commit
data/TABLE/KEY/PART.HASH.parquet immutable
tables/TABLE/KEY.PART.parquet    links to the current files, for pandas
work/NAME/KEY/PART.HASH.*        what the next run builds on
archive/KEY/                     the raw bytes, and the ledger that says whose they are
"""

import json
import re
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from pydantic import BaseModel, ValidationError

from heliograph.flows.store.backends import Backend, Folder
from heliograph.flows.store.disk import digest
from heliograph.schemas.errors import HeliographError, UsageError

FORMAT = 1
MARKER = "format.json"
# Sorts before any key. Its empty files keep globs from being empty, and set the column types.
NO_STATION = "0"
WHOLE = "all"


class Manifest(BaseModel):
    station: str = ""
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
    calibrated: str = ""
    estimated: str = ""
    """Fingerprints of what the calibration and the estimates were made from."""

    def parts(self, folder: str) -> dict[str, str]:
        """The files under, say, `data/readings`, by part."""
        return {part_of(name): name for name in sorted(self.files.copy()) if name.startswith(f"{folder}/")}


def part_of(name: str) -> str:
    return name.rsplit("/", 1)[1].split(".")[0]


def station_key(station: str) -> str:
    """A file name for any ID, distinct even where the disk ignores letter case."""
    return f"{re.sub(r'[^a-z0-9]+', '_', station.lower())[:32].strip('_') or 'station'}-{digest(station.encode())[:8]}"


def is_intact(name: str, data: bytes) -> bool:
    """Stored files carry their checksum in their name."""
    return digest(data) in PurePosixPath(name).name.split(".")


@dataclass(frozen=True)
class Store:
    root: Path
    """For a store in a bucket, a folder on this machine that holds only locks and drafts."""
    backend: Backend

    @property
    def is_local(self) -> bool:
        return isinstance(self.backend, Folder)

    def marker(self) -> dict[str, object]:
        """The content of format.json; empty before the first run. Refuses a newer store."""
        if (data := self.backend.read(MARKER)) is None:
            return {}
        try:
            marker: dict[str, object] = json.loads(data)
            version = int(str(marker["format"]))
        except (ValueError, KeyError, TypeError):
            raise HeliographError(f"{self.backend.place(MARKER)} is damaged; restore it, or delete it") from None
        if version > FORMAT:
            raise UsageError(
                f"the store {self.backend.place('')} has format {version}, newer than this Heliograph's {FORMAT}; "
                "upgrade Heliograph"
            )
        return marker

    def manifest(self, station: str) -> Manifest:
        return self.tagged_manifest(station)[0]

    def tagged_manifest(self, station: str) -> tuple[Manifest, str | None]:
        """Empty if there is none, or it is damaged: ingestion then rebuilds from the archive."""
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
                raise HeliographError(
                    f"{self.backend.place(name)} is damaged; `heliograph ingest` rebuilds it"
                ) from None
        return found

    def empty_file(self, table: str) -> str:
        return f"data/{table}/{NO_STATION}/empty.parquet"

    def damaged(self, manifest: Manifest) -> list[str]:
        """Files that are gone or altered. Only those whose size or time changed are read."""
        seen = self.backend.listing({name.rpartition("/")[0] for name in manifest.files})
        return [
            name
            for name, stat in manifest.files.items()
            if seen.get(name) != stat and not is_intact(name, self.backend.read(name) or b"")
        ]


def manifest_name(key: str) -> str:
    return f"manifests/{key}.json"
