"""Which archived files a user means by a name."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from heliograph.flows.project import Project
from heliograph.flows.sources.credentials import public
from heliograph.flows.sources.patterns import fits
from heliograph.flows.store import ledger as ledgers
from heliograph.flows.store.ledger import Version
from heliograph.schemas.errors import UsageError


class Archived(NamedTuple):
    station: str
    path: str
    title: str
    version: Version


def named_versions(project: Project, names: Sequence[str], stations: Sequence[str] | None) -> list[Archived]:
    """Return the versions that the names stand for. A file's name stands for all of its versions.

    A name is as in the table `files`, or a path from the working directory. Only if no file has it, it is a pattern.
    """
    project.store.marker()
    archived = [one for station in project.chosen(stations) for one in _versions_of(project, station)]
    found = []
    for name in names:
        spellings = _spellings(project, name)
        exact = [one for one in archived if spellings & {one.path, one.title}]
        if not (named := exact or [one for one in archived if any(fits(pattern, one.path) for pattern in spellings)]):
            raise UsageError(f'no ingested file is called "{public(name)}"; give its name as in the table `files`')
        found += named
    return found


def _versions_of(project: Project, station: str) -> Iterator[Archived]:
    files = ledgers.load(project.store, project.store.manifest(station)).files
    for path, entry in files.items():
        for version in entry.versions:
            yield Archived(station, path, ledgers.title(files, path, version), version)


def _spellings(project: Project, name: str) -> set[str]:
    absolute = Path(name).resolve()
    spellings = {name, absolute.as_posix()}
    if absolute.anchor == project.folder.anchor:
        spellings.add(Path(os.path.relpath(absolute, project.folder)).as_posix())
    return spellings
