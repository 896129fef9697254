"""The `withdraw` command. The archive keeps what is withdrawn, so it can be undone."""

from collections.abc import Container, Sequence

from heliograph.flows.attention.review import review, watched
from heliograph.flows.commands.archived import Archived, named_versions
from heliograph.flows.project import Project
from heliograph.flows.results.run_summary import print_summary
from heliograph.flows.results.terminal import printable
from heliograph.flows.steps import runner
from heliograph.flows.steps.ingestion.station import remove_tables, update
from heliograph.flows.steps.inventory import Inventory
from heliograph.flows.store import ledger as ledgers
from heliograph.flows.store.ledger import Ledger, Version
from heliograph.flows.store.transaction import transaction
from heliograph.schemas.errors import UsageError
from heliograph.schemas.project_text import FILE_NAME


def withdraw_files(project: Project, names: Sequence[str], stations: Sequence[str] | None, undo: bool) -> None:
    outcomes, named = [], named_versions(project, names, stations)
    for station in dict.fromkeys(one.station for one in named):
        inventory = Inventory.of(project, station, with_remote=False)
        has_results = inventory.manifest.is_calibrated
        with watched(project, "estimate" if has_results else "ingest", [station]):
            with transaction(project.store, station) as change:
                ledger = ledgers.load(project.store, change.manifest)
                # Under the lock, since another run may have added a version meanwhile.
                own = named_versions(project, [one.title for one in named if one.station == station], [station])
                titles = list(dict.fromkeys(one.title for one in (own if undo else _sparing_history(own))))
                results = {"ingest": [update(change, inventory, _marked(ledger, titles, is_withdrawn=not undo))]}
            for title in titles:
                print(printable(f"{station}: {title} is {'restored' if undo else 'withdrawn'}"))
            if has_results:
                results |= runner.recalibrate(project, [station])
            review(project, results)
        outcomes += [outcome for own in results.values() for outcome in own]
    print_summary(project, outcomes)


def _sparing_history(named: Sequence[Archived]) -> list[Archived]:
    """Return the versions to withdraw.

    Of a file whose latest issue is refused outright, like a server's error page, only that issue is meant.
    """
    refused = {
        one.path
        for one in named
        if one.title == one.path
        and not one.version.accepted
        and any(table.failure for table in one.version.documents.values())
    }
    return [one for one in named if one.title == one.path or one.path not in refused]


def _marked(ledger: Ledger, titles: Container[str], is_withdrawn: bool) -> Ledger:
    def marked(path: str, version: Version) -> Version:
        is_named = ledgers.title(ledger.files, path, version) in titles
        return version.but(is_withdrawn=is_withdrawn) if is_named else version

    return ledger.but(files=ledgers.with_versions(ledger.files, marked), fingerprint="")


def withdraw_stations(project: Project, stations: Sequence[str]) -> None:
    """Remove the tables of stations that have left the project file. Putting one back there undoes it."""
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
            remove_tables(change)
            ledgers.commit(change, ledgers.unread(ledger))
        print(f"{station}: its tables are removed; its archive stays")
        if own := sorted(ledger.files.keys() - elsewhere):
            print(
                f"  No other station has {own[0]}{f' and {len(own) - 1:,} more' * (len(own) > 1)}. "
                "If this one was renamed, `heliograph rename OLD NEW` brings its history along."
            )
