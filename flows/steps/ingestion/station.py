"""Ingesting one station: archive, read, build, commit. Each stage takes values and returns new ones."""

import threading

import pandas as pd

from heliograph.flows.project import Project
from heliograph.flows.steps.due import Inventory, recipe
from heliograph.flows.steps.ingestion.accounting import UNMATCHED, Accounts, account_for_rows
from heliograph.flows.steps.ingestion.archiving import archive_new_bytes, without_damaged_versions
from heliograph.flows.steps.ingestion.building import build_tables, span_of
from heliograph.flows.steps.ingestion.new_rows import Spool
from heliograph.flows.steps.ingestion.reading import read_new_rows
from heliograph.flows.steps.outcome import Outcome, log
from heliograph.flows.store import ledger as ledgers
from heliograph.flows.store import parquet
from heliograph.flows.store.archive import Archive
from heliograph.flows.store.ledger import Ledger
from heliograph.flows.store.transaction import Damaged, Transaction, transaction
from heliograph.schemas import tables
from heliograph.schemas.findings import MINOR_KINDS
from heliograph.schemas.project import Station
from heliograph.transforms.sun import site_of
from heliograph.transforms.totals.partitions import DAYS

# Stations that fetch from servers share this process; so many at once bound its memory.
_BUILDING = threading.BoundedSemaphore(2)


def ingest_station(inventory: Inventory) -> Outcome:
    with transaction(inventory.project.store, inventory.station) as change:
        # Another run may have committed since the inventory was taken.
        return update(change, inventory, ledgers.load(change.store, change.manifest))


def update(change: Transaction, inventory: Inventory, ledger: Ledger) -> Outcome:
    project, station, found = inventory.project, inventory.station, inventory.listing.files
    archive = Archive(project.store.backend, ledgers.archive_folder(station), change.scratch)
    damaged = project.store.damaged(change.manifest)
    if damaged:
        log.warning("%s: %s is damaged; rebuilding from the archive", station, damaged[0])
    afresh = bool(damaged) or ledger.recipe != recipe(project, station)
    files = ledger.files
    try:
        files, unopened = archive_new_bytes(archive, files, found)
        with _BUILDING:
            committed, outcome = _read_build_commit(change, project, archive, ledger.but(files=files), afresh)
    except Damaged as error:
        log.warning("%s: %s; rebuilding from the archive", station, str(error).split(";")[0])
        files, unopened = archive_new_bytes(archive, without_damaged_versions(archive, files, found), found)
        committed, outcome = _read_build_commit(change, project, archive, ledger.but(files=files), afresh=True)
    failures = [*unopened, *inventory.failures(committed)]
    return outcome.model_copy(update={"failures": failures})


def _read_build_commit(
    change: Transaction, project: Project, archive: Archive, before: Ledger, afresh: bool
) -> tuple[Ledger, Outcome]:
    station, settings = project.file.stations[change.station], project.file.settings
    if afresh:
        remove_results(change)
        before = ledgers.unread(before)

    spool = Spool(change.scratch, station.longitude)
    read = read_new_rows(archive, before.files, before.next_id, station, site_of(station, settings), spool)
    if span_of(read.files) != before.span and before.tallies.keys() - {DAYS}:
        # Finer rows than before need smaller parts.
        return _read_build_commit(change, project, archive, before, afresh=True)

    parts, findings = build_tables(change, station, settings, before, read.files, read.new_rows)
    accounts = account_for_rows(change, station, read.files, read.new_rows, parts)
    parquet.put_table(change, tables.STATIONS, _station_row(change.station, station))

    made_with = recipe(project, change.station)
    after = Ledger(**dict(parts), recipe=made_with, name=station.name, next_id=read.next_id, files=accounts.files)
    ledgers.commit(change, after)
    return after, _outcome(change.station, accounts, findings, afresh)


def remove_results(change: Transaction) -> None:
    """All but the archive. Constants fitted to the old tables go too: they may rest on a wrong description."""
    change.remove("data")
    change.remove("work")
    change.manifest.calibrated = change.manifest.estimated = ""


def _station_row(station_id: str, station: Station) -> pd.DataFrame:
    place = {"latitude": station.latitude, "longitude": station.longitude, "elevation_m": station.elevation}
    return pd.DataFrame([{"name": station.name or station_id, **place}])


def _outcome(station: str, accounts: Accounts, findings: pd.DataFrame, afresh: bool) -> Outcome:
    # The summary shows the last few, and those should be the ones that cost data.
    notable = findings[findings["kind"] != "gap"]
    notable = notable.sort_values("kind", key=lambda kinds: ~kinds.isin(MINOR_KINDS), kind="stable")
    told = [f"{one.first_date:%Y-%m-%d} to {one.last_date:%Y-%m-%d}: {one.message}" for one in notable.itertuples()]
    if accounts.unmatched and afresh:
        first, *others = accounts.unmatched
        more = f" and {len(others)} more" if others else ""
        told.append(f"{first}{more}: {UNMATCHED}")
    sums = "{rows_read:,} rows read = {rows_kept:,} kept + {rows_merged:,} merged + {rows_rejected:,} rejected"
    done = sums.format(**accounts.rows)
    if accounts.rows["rows_rejected"]:
        done += " (see the table `rejected_rows`)"
    return Outcome(station=station, done=done, rows=accounts.rows, findings=told)
