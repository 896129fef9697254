"""A project on disk."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from heliograph.flows.sources.credentials import is_url
from heliograph.flows.sources.labels import with_labels
from heliograph.flows.sources.listing import FileFinder
from heliograph.flows.store import catalog
from heliograph.flows.store.backends import Bucket, Folder
from heliograph.flows.store.disk import digest
from heliograph.flows.store.layout import Store
from heliograph.schemas import project_text
from heliograph.schemas.clocks import duration_seconds
from heliograph.schemas.errors import UsageError
from heliograph.schemas.project import ProjectFile
from heliograph.schemas.project_text import FILE_NAME
from heliograph.schemas.sections import suggest
from heliograph.transforms.reading.networks import PRESETS

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection


@dataclass(frozen=True)
class Project:
    folder: Path
    file: ProjectFile

    @classmethod
    def load(cls, place: str | Path) -> "Project":
        folder = folder_of(place)
        try:
            data = (folder / FILE_NAME).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            raise UsageError(
                f"no {FILE_NAME} in {folder}; pass --project, or start one with `heliograph add` or `example`"
            ) from None
        except OSError as error:
            raise UsageError(f"{folder / FILE_NAME}: {error.strerror}") from None
        return cls(folder, parse_project(project_text.decode(data)))

    @cached_property
    def store(self) -> Store:
        if is_url(url := self.file.store.rstrip("/")):
            return Store(cache_folder(url), _bucket(url), self._migrate)
        root = (self.folder / Path(self.file.store).expanduser()).resolve()
        return Store(root, Folder(root), self._migrate)

    def _migrate(self, store: Store) -> None:
        from heliograph.flows.migration.format_1 import migrate

        migrate(store, self.file.stations)

    @property
    def finder(self) -> FileFinder:
        return FileFinder(self.folder, self.store.root, duration_seconds(self.file.settings.timeout))

    def narrowed_to(self, station: str) -> "Project":
        """Return the project with only this station and the one it borrows from.

        That is small enough to send to another process.
        """
        names = self.chosen([station], with_lenders=True)
        return Project(
            self.folder, self.file.model_copy(update={"stations": {name: self.file.stations[name] for name in names}})
        )

    def chosen(self, stations: Sequence[str] | None, with_lenders: bool = False) -> list[str]:
        """Return the IDs asked for, or all. `with_lenders` adds the stations that they `borrow_from`."""
        if not self.file.stations:
            raise UsageError(f"{FILE_NAME} describes no station; add one with `heliograph add`")
        for station in stations or ():
            if station not in self.file.stations:
                raise UsageError(f'no station "{station}" in {FILE_NAME}; {suggest(station, self.file.stations)}')
        asked = list(stations or self.file.stations)
        lenders = [lender for name in asked if with_lenders and (lender := self.file.stations[name].borrow_from)]
        return list(dict.fromkeys(asked + lenders))


@cache
def _bucket(url: str) -> Bucket:
    return Bucket(url)


def cache_folder(store: str) -> Path:
    """Return a folder on this machine that belongs to a store, and lies outside it."""
    cache_home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return cache_home / "heliograph" / digest(os.fsencode(store))


@lru_cache(maxsize=4)
def parse_project(text: str) -> ProjectFile:
    file = project_text.parse(text, tuple(PRESETS))
    return file.model_copy(update={"stations": {name: with_labels(one) for name, one in file.stations.items()}})


def folder_of(place: str | Path) -> Path:
    path = Path(place).expanduser().resolve()
    return path.parent if path.name == FILE_NAME else path


def connect(project: str | Path = ".") -> "DuckDBPyConnection":
    """Return an in-memory DuckDB session, in UTC, with every table as a view.

    It holds no lock, and each query sees the latest ingested data. On S3 it sees the data as they are now.
    """
    return catalog.live_session(Project.load(project).store)
