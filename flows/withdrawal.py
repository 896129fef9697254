"""The `withdraw` command. The archive keeps what is withdrawn, so it can be undone."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from heliograph.flows import ledger as ledgers
from heliograph.flows import running, steps
from heliograph.flows.addresses import public
from heliograph.flows.ingestion import forget_results, update
from heliograph.flows.ledger import Ledger, Version
from heliograph.flows.listing import fits
from heliograph.flows.project import Project
from heliograph.flows.survey import Survey
from heliograph.flows.transaction import transaction
from heliograph.schemas.errors import UsageError
from heliograph.schemas.project_text import FILE_NAME


def withdraw_files(project: Project, names: Sequence[str], stations: Sequence[str] | None, undo: bool) -> None:
    store = project.store
    store.marker()
    held = {station: ledgers.load(store, store.manifest(station)) for station in project.chosen(stations)}
    affected = []
    for name in names:
        if not (holders := [station for station, ledger in held.items() if any(_named(project, ledger, name))]):
            raise UsageError(f'no ingested file is called "{public(name)}"; the table `files` lists them')
        affected += holders
    outcomes = []
    for station in dict.fromkeys(affected):
        survey = Survey.of(project, station, with_remote=False)
        with transaction(store, station) as change:
            ledger = ledgers.load(store, change.manifest)
            for title, version in (found for name in names for found in _named(project, ledger, name)):
                version.is_withdrawn = not undo
                print(f"{station}: {title} is {'restored' if undo else 'withdrawn'}")
            ledger.recipe = ""
            outcomes.append(update(change, survey, ledger))
        if survey.manifest.calibrated:
            outcomes += steps.run_directly(steps.AFTER_INGESTION, project, [station])
    running.print_summary(outcomes)


def _named(project: Project, ledger: Ledger, name: str) -> Iterator[tuple[str, Version]]:
    """As in the table `files`, or as a path from the working directory; either may be a pattern."""
    absolute = Path(name).resolve()
    spellings = {public(name), absolute.as_posix()}
    if absolute.anchor == project.folder.anchor:
        spellings.add(Path(os.path.relpath(absolute, project.folder)).as_posix())
    for path, entry in ledger.files.items():
        for version in entry.versions:
            title = ledger.title(path, version, "")
            if title in spellings or any(fits(spelling, path) for spelling in spellings):
                yield title, version


def withdraw_stations(project: Project, stations: Sequence[str]) -> None:
    """For stations that have left the project file. Putting one back there undoes it."""
    project.store.marker()
    for station in stations:
        if station in project.file.stations:
            raise UsageError(
                f'name the files to withdraw; or, for all of "{station}", take it out of {FILE_NAME} first'
            )
        if not project.store.manifest(station).files:
            raise UsageError(f'the store has no station "{station}"')
    for station in stations:
        with transaction(project.store, station) as change:
            ledger = ledgers.load(project.store, change.manifest)
            forget_results(change, ledger)
            ledger.recipe = ""
            ledgers.commit(change, ledger)
        print(f"{station}: its tables are removed; its archive stays")
