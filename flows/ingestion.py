"""Ingesting one station: archive, read, build, commit."""

import logging
import threading
from contextlib import ExitStack
from dataclasses import replace

import pandas as pd

from heliograph.flows import ledger as ledgers
from heliograph.flows import parquet
from heliograph.flows.accounts import UNMATCHED, unmatched_files, write_accounts
from heliograph.flows.archive import Archive
from heliograph.flows.building import Builder
from heliograph.flows.intake import Intake
from heliograph.flows.ledger import Entry, Ledger
from heliograph.flows.listing import Listing
from heliograph.flows.outcome import Outcome
from heliograph.flows.pending import Pending
from heliograph.flows.project import Project
from heliograph.flows.survey import Survey, recipe
from heliograph.flows.transaction import Damaged, Transaction, transaction
from heliograph.schemas import tables
from heliograph.schemas.units import DAY_S
from heliograph.transforms import partitions
from heliograph.transforms.sun import site_of

log = logging.getLogger("heliograph")

# Stations that fetch from servers share this process; so many at once bound its memory.
_BUILDING = threading.BoundedSemaphore(2)


def ingest_station(survey: Survey) -> Outcome:
    with transaction(survey.project.store, survey.station) as change:
        # Another run may have committed since the survey.
        return update(change, survey, ledgers.load(change.store, change.manifest))


def update(change: Transaction, survey: Survey, ledger: Ledger) -> Outcome:
    project, station = survey.project, survey.station
    archive = Archive(project.store.shelf, ledgers.archive_folder(station), change.scratch)
    afresh = ledger.recipe != recipe(project, station)
    if damaged := project.store.damaged(change.manifest):
        log.warning("%s: %s is damaged; rebuilding from the archive", station, damaged[0])
    try:
        _archive_new_bytes(archive, ledger, survey.listing)
        with _BUILDING:
            outcome = _read_and_build(change, project, ledger, archive, afresh or bool(damaged))
    except Damaged as error:
        log.warning("%s: %s; rebuilding from the archive", station, str(error).split(";")[0])
        _give_up_damaged_versions(archive, ledger, survey.listing)
        _archive_new_bytes(archive, ledger, survey.listing)
        outcome = _read_and_build(change, project, ledger, archive, afresh=True)
    ledgers.commit(change, ledger)
    return outcome.model_copy(update={"failures": replace(survey, ledger=ledger).failures()})


def _archive_new_bytes(archive: Archive, ledger: Ledger, listing: Listing) -> None:
    for path, found in listing.files.items():
        entry = ledger.files.get(path, Entry())
        if found.signature is not None and found.signature == entry.signature:
            continue
        with ExitStack() as stack:
            try:
                file = stack.enter_context(found.open())
            except OSError as error:
                listing.problems.append(f"{path}: cannot be read: {error.strerror or error}")
                continue
            before = entry.versions[-1].sha256 if entry.versions else None
            archive.take_in(entry, file)
        if entry.versions[-1].sha256 != before:
            entry.modified_s = found.modified_s
        entry.signature, ledger.files[path] = found.signature, entry


def _give_up_damaged_versions(archive: Archive, ledger: Ledger, listing: Listing) -> None:
    """A file that is still there can be archived anew."""
    for path, entry in ledger.files.items():
        if path in listing.files and not archive.holds(entry.versions[-1]):
            entry.versions.pop()
            entry.signature, entry.size = None, 0


def _read_and_build(change: Transaction, project: Project, ledger: Ledger, archive: Archive, afresh: bool) -> Outcome:
    station, settings = project.file.stations[change.station], project.file.settings
    if afresh:
        forget_results(change, ledger)
    pending = Pending(change.scratch, station.longitude)
    Intake(station, site_of(station, settings), ledger, archive, pending).read_all()
    span = partitions.span_for(min((one.finest_step_s or DAY_S for *_, one in ledger.documents()), default=DAY_S))
    if span != ledger.span and ledger.tallies.keys() - {partitions.DAYS}:
        return _read_and_build(change, project, ledger, archive, afresh=True)

    findings = Builder(change, station, settings, ledger, pending).build(span)
    unmatched = unmatched_files(ledger, station)
    rows = write_accounts(change, ledger, pending, unmatched)
    place = {"latitude": station.latitude, "longitude": station.longitude, "elevation_m": station.elevation}
    parquet.put_table(change, tables.STATIONS, pd.DataFrame([{"name": station.name or change.station, **place}]))
    ledger.recipe, ledger.name, ledger.span = recipe(project, change.station), station.name, span
    # The summary shows the last few, and those should be the ones that cost data.
    notable = findings[findings["kind"] != "gap"].sort_values(
        "kind", key=lambda kinds: ~kinds.isin(tables.MINOR_KINDS), kind="stable"
    )
    told = [f"{one.first_date:%Y-%m-%d} to {one.last_date:%Y-%m-%d}: {one.message}" for one in notable.itertuples()]
    if unmatched and afresh:
        told.append(f"{unmatched[0]}{f' and {len(unmatched) - 1} more' * (len(unmatched) > 1)}: {UNMATCHED}")
    done = "{rows_read:,} rows read = {rows_kept:,} kept + {rows_merged:,} merged + {rows_rejected:,} rejected".format(
        **rows
    )
    done += " (see the table `rejected_rows`)" * bool(rows["rows_rejected"])
    return Outcome(station=change.station, done=done, rows=rows, findings=told)


def forget_results(change: Transaction, ledger: Ledger) -> None:
    """All but the archive. Constants fitted to the old tables go too: they may rest on a wrong description."""
    change.remove("data")
    change.remove("work")
    change.manifest.calibrated = change.manifest.estimated = ""
    ledger.tallies, ledger.last_readings, ledger.asides = {}, {}, []
    for version in (version for entry in ledger.files.values() for version in entry.versions):
        version.bytes_read, version.documents = None, {}
