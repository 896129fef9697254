"""The `withdraw` command. The archive keeps what is withdrawn, so it can be undone."""

import os
from collections.abc import Container, Sequence
from pathlib import Path

from heliograph.flows.project import Project
from heliograph.flows.results.run_summary import print_summary
from heliograph.flows.sources.credentials import public
from heliograph.flows.sources.patterns import fits
from heliograph.flows.steps import runner
from heliograph.flows.steps.due import Inventory
from heliograph.flows.steps.ingestion.station import remove_results, update
from heliograph.flows.store import ledger as ledgers
from heliograph.flows.store.ledger import Ledger, Version
from heliograph.flows.store.transaction import transaction
from heliograph.schemas.errors import UsageError
from heliograph.schemas.project_text import FILE_NAME


def withdraw_files(project: Project, names: Sequence[str], stations: Sequence[str] | None, undo: bool) -> None:
    store = project.store
    store.marker()
    held = {station: ledgers.load(store, store.manifest(station)) for station in project.chosen(stations)}
    affected = []
    for name in names:
        if not (holders := [station for station, ledger in held.items() if _named(project, ledger, name)]):
            raise UsageError(f'no ingested file is called "{public(name)}"; the table `files` lists them')
        affected += holders
    outcomes = []
    for station in dict.fromkeys(affected):
        inventory = Inventory.of(project, station, with_remote=False)
        with transaction(store, station) as change:
            ledger = ledgers.load(store, change.manifest)
            chosen = {key: title for name in names for key, title in _named(project, ledger, name).items()}
            for title in chosen.values():
                print(f"{station}: {title} is {'restored' if undo else 'withdrawn'}")
            outcomes.append(update(change, inventory, _marked(ledger, chosen, is_withdrawn=not undo)))
        if inventory.manifest.calibrated:
            outcomes += runner.recalibrate(project, [station])
    print_summary(project, outcomes)


def _marked(ledger: Ledger, chosen: Container[tuple[str, int]], is_withdrawn: bool) -> Ledger:
    def marked(path: str, version: Version) -> Version:
        return version.but(is_withdrawn=is_withdrawn) if (path, version.number) in chosen else version

    return ledger.but(files=ledgers.with_versions(ledger.files, marked), recipe="")


def _named(project: Project, ledger: Ledger, name: str) -> dict[tuple[str, int], str]:
    """Titles by path and version. `name` is as in `files`, or a path from the working directory, or a pattern."""
    absolute = Path(name).resolve()
    spellings = {public(name), absolute.as_posix()}
    if absolute.anchor == project.folder.anchor:
        spellings.add(Path(os.path.relpath(absolute, project.folder)).as_posix())
    titles = {}
    for path, entry in ledger.files.items():
        for version in entry.versions:
            title = ledgers.title(ledger.files, path, version)
            if title in spellings or any(fits(spelling, path) for spelling in spellings):
                titles[path, version.number] = title
    return titles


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
    others = (ledgers.load(project.store, project.store.manifest(station)) for station in project.file.stations)
    elsewhere = {path for ledger in others for path in ledger.files}
    for station in stations:
        with transaction(project.store, station) as change:
            ledger = ledgers.load(project.store, change.manifest)
            remove_results(change)
            ledgers.commit(change, ledgers.unread(ledger))
        print(f"{station}: its tables are removed; its archive stays")
        if own := sorted(ledger.files.keys() - elsewhere):
            print(
                f"  No other station has {own[0]}{f' and {len(own) - 1:,} more' * (len(own) > 1)}. "
                "If this one was renamed, `heliograph rename OLD NEW` brings its history along."
            )
