"""A project on disk."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from heliograph.flows.addresses import is_url
from heliograph.flows.disk import digest
from heliograph.flows.shelves import Bucket, Folder
from heliograph.flows.store import Store
from heliograph.schemas import project_text
from heliograph.schemas.errors import UsageError
from heliograph.schemas.project import ProjectFile
from heliograph.schemas.project_text import FILE_NAME
from heliograph.schemas.sections import suggest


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
        return cls(folder, project_text.parse(project_text.decode(data)))

    @property
    def store(self) -> Store:
        if is_url(url := self.file.store.rstrip("/")):
            return _store_in_bucket(url)
        root = (self.folder / Path(self.file.store).expanduser()).resolve()
        return Store(root, Folder(root))

    def narrowed_to(self, station: str) -> "Project":
        """All that work on one station needs: small enough to send to another process."""
        names = self.chosen([station], with_lenders=True)
        return Project(
            self.folder, self.file.model_copy(update={"stations": {name: self.file.stations[name] for name in names}})
        )

    def chosen(self, stations: Sequence[str] | None, with_lenders: bool = False) -> list[str]:
        """The stations asked for, or all."""
        if not self.file.stations:
            raise UsageError(f"{FILE_NAME} describes no station; add one with `heliograph add`")
        for station in stations or ():
            if station not in self.file.stations:
                raise UsageError(f'no station "{station}" in {FILE_NAME}; {suggest(station, self.file.stations)}')
        asked = list(stations or self.file.stations)
        lenders = [lender for name in asked if with_lenders and (lender := self.file.stations[name].borrow_from)]
        return list(dict.fromkeys(asked + lenders))


@cache
def _store_in_bucket(url: str) -> Store:
    cache_home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return Store(cache_home / "heliograph" / digest(url.encode()), Bucket(url))


def folder_of(place: str | Path) -> Path:
    path = Path(place).expanduser().resolve()
    return path.parent if path.name == FILE_NAME else path
