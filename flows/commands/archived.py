"""Which archived files a user means by a name."""

import os
from collections.abc import Sequence
from pathlib import Path

from heliograph.flows.project import Project
from heliograph.flows.sources.credentials import public
from heliograph.flows.sources.patterns import fits
from heliograph.flows.store import ledger as ledgers
from heliograph.flows.store.ledger import Version
from heliograph.schemas.errors import UsageError


def named_versions(
    project: Project, names: Sequence[str], stations: Sequence[str] | None
) -> dict[str, dict[str, Version]]:
    """Return the versions by station and title. A file's name stands for all its versions.

    A name is as in the table `files`, or a path from the working directory. Only if no file has it, it is a pattern.
    """
    store = project.store
    store.marker()
    archived = [
        (station, path, ledgers.title(files, path, version), version)
        for station in project.chosen(stations)
        for files in [ledgers.load(store, store.manifest(station)).files]
        for path, entry in files.items()
        for version in entry.versions
    ]
    found: dict[str, dict[str, Version]] = {}
    for name in names:
        spellings = _spellings(project, name)
        exact = [one for one in archived if spellings & set(one[1:3])]
        if not (named := exact or [one for one in archived if any(fits(spelling, one[1]) for spelling in spellings)]):
            raise UsageError(f'no ingested file is called "{public(name)}"; give its name as in the table `files`')
        for station, _, title, version in named:
            found.setdefault(station, {})[title] = version
    return found


def _spellings(project: Project, name: str) -> set[str]:
    absolute = Path(name).resolve()
    spellings = {name, absolute.as_posix()}
    if absolute.anchor == project.folder.anchor:
        spellings.add(Path(os.path.relpath(absolute, project.folder)).as_posix())
    return spellings
