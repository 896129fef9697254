"""Ingesting one station: archive, read, build, commit. Each stage takes values and returns new ones."""

import threading
from collections.abc import Sequence
from functools import partial
from typing import Any

from heliograph.flows.project import Project
from heliograph.flows.sources import labels
from heliograph.flows.sources.credentials import is_url
from heliograph.flows.steps.declared import CALIBRATE, INGEST, RESOLVE
from heliograph.flows.steps.ingestion.accounting import UNMATCHED, Accounts, account_for_rows
from heliograph.flows.steps.ingestion.archiving import archive_new_bytes
from heliograph.flows.steps.ingestion.building import build_tables, span_of
from heliograph.flows.steps.ingestion.moves import with_moved_files
from heliograph.flows.steps.ingestion.new_rows import Spool
from heliograph.flows.steps.ingestion.reading import read_new_rows
from heliograph.flows.steps.inventory import Inventory
from heliograph.flows.steps.outcome import Outcome, log
from heliograph.flows.store import damage
from heliograph.flows.store import ledger as ledgers
from heliograph.flows.store.archive import Archive
from heliograph.flows.store.damage import Damage
from heliograph.flows.store.layout import Damaged, NetworkState, now_ms
from heliograph.flows.store.ledger import Failure, Ledger
from heliograph.flows.store.transaction import Transaction, transaction
from heliograph.schemas import tables
from heliograph.schemas.errors import HeliographError
from heliograph.schemas.findings import telling_order
from heliograph.schemas.weather import WEATHER_HOURLY
from heliograph.transforms.frames import Columns
from heliograph.transforms.sun import site_of
from heliograph.transforms.totals.partitions import DAYS

# Stations that fetch from servers share this process; so many at once bound its memory.
_BUILDING = threading.BoundedSemaphore(2)
_MOST_NOTES_TOLD = 4


def ingest_station(inventory: Inventory) -> Outcome:
    with transaction(inventory.project.store, inventory.station) as change:
        if inventory.manifest.files and not change.manifest.files:
            raise HeliographError("it was renamed while this run waited; run again")
        # Another run may have committed since the inventory was taken.
        return update(change, inventory, ledgers.load(change.store, change.manifest))


def resolve_station(change: Transaction, project: Project, _: Sequence[str]) -> Outcome:
    """Take the last stages of an ingestion again, for outside evidence that has changed. It reads no file."""
    ledger = ledgers.load(change.store, change.manifest)
    # Otherwise the tables are of another description, and the rebuild that is due weighs this evidence.
    if ledger.fingerprint == INGEST.fingerprint(project, change.station):
        station = project.file.stations[change.station]
        parts, _findings = build_tables(change, station, project.file.settings, ledger, ledger.files, {})
        ledger = ledger.but(**dict(parts))
    ledgers.commit(change, ledger)
    return Outcome(station=change.station)


def update(change: Transaction, inventory: Inventory, ledger: Ledger, is_thorough: bool = False) -> Outcome:
    """Archive what is new, and build the tables. If thorough, every stored file is checked first."""
    station, store = inventory.station, change.store
    if names := labels.moved(inventory.described, {path: entry.address for path, entry in ledger.files.items()}):
        ledger = ledger.but(
            fingerprint="", files={names.get(path, path): entry for path, entry in ledger.files.items()}
        )
    if afresh := inventory.needs_rebuild(ledger):
        ledger = ledger.but(fingerprint="", files=with_moved_files(inventory, ledger.files))
    found = damage.find(store, change.manifest, ledger, is_thorough or afresh)
    if found.tables:
        log.warning("%s: %s is damaged; rebuilding from the archive", station, found.tables[0])
        afresh, found = True, damage.find(store, change.manifest, ledger, is_thorough=True)
    try:
        return _archive_and_build(change, inventory, ledger, found, afresh)
    except Damaged as error:
        log.warning("%s: %s; rebuilding from the archive", station, error.problem.cause)
        found = damage.find(store, change.manifest, ledger, is_thorough=True)
        return _archive_and_build(change, inventory, ledger, found, afresh=True)


def _archive_and_build(
    change: Transaction, inventory: Inventory, ledger: Ledger, found: Damage, afresh: bool
) -> Outcome:
    # Many stations may be fetching at once, so what comes from a server does not wait in memory.
    is_local = not any(map(is_url, inventory.listing.files))
    archive = Archive(change.store.backend, ledgers.archive_folder(change.station), change.scratch, is_local)
    files, unopened = archive_new_bytes(archive, ledger.files, inventory.listing.files, found, is_local)
    addresses = {path: labels.fingerprint(inventory.described, path) for path in files}
    files |= {path: files[path].but(address=address) for path, address in addresses.items() if address}
    for path, entry in files.items():
        was_damaged = path in ledger.files and any(map(found.touches, ledger.files[path].versions))
        if was_damaged and not any(version.is_lost for version in entry.versions):
            log.warning("%s: the archive's copy of %s was damaged, and is written again", change.station, path)
    try:
        with _BUILDING:
            _drop_damaged_results(change, found)
            after, outcome = _read_and_build(change, inventory, archive, ledger.but(files=files), unopened, afresh)
    except (Damaged, OSError):
        raise
    except Exception:
        # The logger may overwrite its files before anyone has mended this.
        change.roll_back()
        if files != ledger.files:
            ledgers.commit(change, ledger.but(files=files))
        raise
    manifest = change.manifest
    manifest.made[RESOLVE.name] = RESOLVE.fingerprint(inventory.project, change.station, [manifest])
    if manifest.made.get(CALIBRATE.name) != CALIBRATE.fingerprint(inventory.project, change.station, [manifest]):
        manifest.behind_since_ms = manifest.behind_since_ms or now_ms()
    ledgers.commit(change, after)
    return outcome


def _read_and_build(
    change: Transaction, inventory: Inventory, archive: Archive, before: Ledger, unopened: list[Failure], afresh: bool
) -> tuple[Ledger, Outcome]:
    station, settings = inventory.described, inventory.project.file.settings
    if afresh:
        if any(version.is_lost for _, version, *_ in ledgers.documents(before.files)):
            damage.rescue_tables(change.store, change.station)
        _remove_measurements(change)
        before = ledgers.unread(before)

    site = site_of(station, settings)
    spool = Spool(change.scratch, site.longitude)
    listed, files = inventory.listing.files, inventory.with_order(before.files)
    read = read_new_rows(archive, files, listed, before.next_id, station, site, spool)
    if span_of(read.files) != before.span and before.tallies.keys() - {DAYS}:
        # Finer rows than before need smaller parts.
        return _read_and_build(change, inventory, archive, before, unopened, afresh=True)

    parts, findings = build_tables(change, station, settings, before, read.files, read.new_rows)
    failures_of = partial(inventory.failures, unopened=unopened)
    accounts = account_for_rows(change, station, read.files, listed, read.new_rows, parts, failures_of)

    made_with = INGEST.fingerprint(inventory.project, change.station)
    after = Ledger(**dict(parts), fingerprint=made_with, name=station.name, next_id=read.next_id, files=read.files)
    new_notes = [note for note in accounts.notes if note not in before.notes]
    outcome = _outcome(change.station, accounts._replace(notes=new_notes), findings, afresh)
    return after.but(failures=accounts.failures, notes=accounts.notes), outcome


def _remove_measurements(change: Transaction) -> None:
    """Remove all that an ingestion builds on or writes by parts. The results stay until their successors are ready."""
    for table in (tables.READINGS, tables.PLANE_READINGS, tables.HOURLY, WEATHER_HOURLY):
        change.remove(f"data/{table.name}")
    for name in ("records", "rejected", "day_sums", "weather_days", "plane_hours", "sky_bins"):
        change.remove(f"work/{name}")
    if change.manifest.committed_ms:
        change.manifest.rebuilt_ms = now_ms()


def _drop_damaged_results(change: Transaction, found: Damage) -> None:
    for name in found.tables:
        change.manifest.files.pop(name, None)


def remove_tables(change: Transaction) -> None:
    """Remove all but the archive."""
    change.remove("data")
    change.remove("work")
    change.manifest.made, change.manifest.made_from = {}, {}
    change.manifest.network, change.manifest.rebuilt_ms = NetworkState(), now_ms()


def _outcome(station: str, accounts: Accounts, findings: Columns, afresh: bool) -> Outcome:
    notable = sorted((one for one in _as_rows(findings) if one["kind"] != "gap"), key=telling_order)
    told = ["{first_date:%Y-%m-%d} to {last_date:%Y-%m-%d}: {message}".format(**one) for one in notable]
    notes = []
    if accounts.unmatched and afresh:
        first, *others = accounts.unmatched
        more = f" and {len(others)} more" if others else ""
        notes.append(f"{first}{more}: {UNMATCHED}")
    sums = "{rows_read:,} rows read = {rows_kept:,} kept + {rows_merged:,} merged + {rows_rejected:,} rejected"
    done = sums.format(**accounts.rows)
    if accounts.rows["rows_rejected"]:
        done += " (see the table `rejected_rows`)"
    failures = [one.message for one in accounts.failures]
    notes += accounts.notes[-_MOST_NOTES_TOLD:]
    return Outcome(
        station=station, done=done, rows=accounts.rows, findings=told + notes, notes=notes, failures=failures
    )


def _as_rows(findings: Columns) -> list[dict[str, Any]]:
    columns = {name: values.tolist() for name, values in findings.items()}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
