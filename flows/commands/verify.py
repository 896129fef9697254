"""The `verify` command: every stored file against its checksum, and mending what fails."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from typing import NamedTuple

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

from heliograph.flows.attention.review import review, watched
from heliograph.flows.commands.progress_bar import progress_bar
from heliograph.flows.project import Project
from heliograph.flows.results.output import TextFormat, print_rows
from heliograph.flows.results.terminal import printable, say
from heliograph.flows.steps import runner
from heliograph.flows.steps.inventory import Inventory
from heliograph.flows.steps.outcome import Outcome, attempt, log
from heliograph.flows.steps.progress import counted
from heliograph.flows.store import catalog, damage, links
from heliograph.flows.store import ledger as ledgers
from heliograph.flows.store.layout import MARKER, NO_STATION, Damaged, Manifest, Store, manifest_name, station_key
from heliograph.flows.store.ledger import Ledger
from heliograph.flows.store.transaction import station_lock, transaction
from heliograph.schemas.errors import HeliographError, UsageError
from heliograph.schemas.project_text import FILE_NAME
from heliograph.schemas.tables import TABLES

_MOST_SHOWN = 20


class _Checked(NamedTuple):
    name: str
    problems: list[str]
    mended: list[str]
    files_checked: int | None = None


def verify_store(project: Project, stations: Sequence[str] | None, repair: bool, format: TextFormat) -> None:
    store = project.store
    if not store.backend.listing(["manifests"]) and not store.backend.read(MARKER):
        raise UsageError(f"there is no store at {store.backend.place('')} yet; run `heliograph run` first")
    all_checked = list(_verify_catalog(store, repair))
    chosen = project.chosen(stations) if stations else [*project.file.stations, *_former_stations(project)]
    with progress_bar("checking the stored files"):
        checked = (_verify_station(project, station, repair) for station in chosen)
        all_checked += counted(checked, len(chosen), of_stations=True)
    if format == "text":
        for result in all_checked:
            _show(result)
    else:
        print_rows(format, ["station", "ok", "files_checked", "problems", "mended"], map(_row, all_checked))
    if any(result.problems for result in all_checked):
        remedy = "the lines above say how to go on" if repair else "`heliograph verify --repair` mends what it can"
        raise HeliographError(f"the store is damaged; {remedy}")


def _verify_station(project: Project, station: str, repair: bool) -> _Checked:
    before, count = _check(project, station)
    if not (before and repair):
        return _Checked(station, [*before.values()], [], count)
    failures = _repair(project, station)
    problems, count = _check(project, station)
    mended = [problem for name, problem in before.items() if name not in problems]
    return _Checked(station, [*problems.values(), *failures], mended, count)


def _show(result: _Checked) -> None:
    if result.files_checked is None:
        state = "damaged" + "; written again" * bool(result.mended)
    else:
        state = "damaged" if result.problems else f"ok, {result.files_checked:,} files checked"
    say(f"{result.name}: {state}", "heading")
    lines = [*result.problems, *(f"mended: {one}" for one in result.mended)]
    for line in lines[:_MOST_SHOWN]:
        say(f"  {line}")
    if len(lines) > _MOST_SHOWN:
        say(f"  and {len(lines) - _MOST_SHOWN:,} more")


def _row(result: _Checked) -> list[object]:
    station = None if result.files_checked is None else result.name
    told = [" | ".join(texts) or None for texts in (result.problems, result.mended)]
    return [station, not result.problems, result.files_checked, *told]


def _former_stations(project: Project) -> Iterator[str]:
    """Yield the stored stations that have left the project file.

    Their tables are queried, and their archive kept, like any other's.
    """
    known = {manifest_name(key) for key in (NO_STATION, *map(station_key, project.file.stations))}
    for name in sorted(project.store.backend.listing(["manifests"]).keys() - known):
        try:
            yield Manifest.model_validate_json(project.store.backend.read(name) or b"").station
        except ValueError:
            if name.endswith(".json"):
                place = project.store.backend.place(name)
                raise Damaged(f"{place} is damaged, and is no station's in {FILE_NAME}; restore or delete it") from None


def _verify_catalog(store: Store, repair: bool) -> Iterator[_Checked]:
    problems = [f"{name} is damaged" for name in _damaged_catalog_files(store)]
    if problems and repair:
        catalog.prepare(store, anew=True)
        yield _Checked("catalog", [], mended=problems)
    elif problems:
        yield _Checked("catalog", problems, mended=[])


def _damaged_catalog_files(store: Store) -> Iterator[str]:
    """Yield the store's own files that are damaged.

    These have no checksum of ours, so they are opened. One that is missing, any command writes again.
    """
    try:
        store.marker()
    except Damaged:
        yield MARKER
    try:
        Manifest.model_validate_json(store.backend.read(manifest_name(NO_STATION)) or b"{}")
    except ValueError:
        yield manifest_name(NO_STATION)
    for name in map(store.empty_file, TABLES):
        try:
            if (data := store.backend.read(name)) is not None:
                pq.ParquetFile(pa.BufferReader(data))
        except (OSError, pa.ArrowException):
            yield name
    if (path := store.root / catalog.FILE_NAME).exists():
        try:
            with duckdb.connect(path, read_only=True) as client:
                client.execute("SELECT count(*) FROM duckdb_views()")
        except duckdb.Error as error:
            is_held_by_a_writer = re.search(r"\block\b|another process", str(error))
            if not is_held_by_a_writer:
                yield catalog.FILE_NAME


def _check(project: Project, station: str) -> tuple[dict[str, str], int]:
    """Return what is wrong with each file, and how many files were read."""
    store = project.store
    with ExitStack() as stack:
        # Files that a run replaces meanwhile would look lost. A read-only backup needs no lock.
        with suppress(OSError):
            stack.enter_context(station_lock(store, station))
        return _problems(store, station)


def _problems(store: Store, station: str) -> tuple[dict[str, str], int]:
    """Return a message by file or version, and how many files were read. It notes damage for the next ingestion."""
    manifest = store.manifest(station)
    try:
        ledger = ledgers.load(store, manifest)
    except Damaged as error:
        return {"ledger": str(error)}, 0
    found = damage.find(store, manifest, ledger, is_thorough=True)
    store.suspect(station, [*found.tables, *found.archive])
    damaged = [*found.tables, *links.altered(store, manifest), *(name for name in found.archive if "/ledger." in name)]
    if not _is_sound(store, manifest, ledger):
        damaged.append(manifest_name(station_key(station)))
    problems = {name: f"{name} is missing or damaged" for name in damaged}
    versions = [(path, version) for path, entry in ledger.files.items() for version in entry.versions]
    for path, version in versions:
        title = ledgers.title(ledger.files, path, version)
        if version.is_lost and not version.is_withdrawn and found.touches(version):
            problems[title] = damage.lost(station, title, version)
        elif version.is_lost and not version.is_withdrawn:
            problems[title] = f"{title}: its copy is back in the archive, and has yet to be read"
        elif found.touches(version) and not version.is_lost:
            problems[title] = f"{title}: its copy in {ledgers.archive_folder(station)} is missing or damaged"
    return problems, len(manifest.files) + sum(len(version.chunks) for _, version in versions)


def _is_sound(store: Store, manifest: Manifest, ledger: Ledger) -> bool:
    """Whether a manifest agrees with itself. It has no checksum, but names each data file twice."""
    if not manifest.committed_ms:
        return not ledger.files and store.backend.read(manifest_name(station_key(manifest.station))) is None
    return manifest.current == sorted(name for name in manifest.files if name.startswith("data/"))


def _repair(project: Project, station: str) -> list[str]:
    """Returns what stood in the way."""
    if station not in project.file.stations:
        return [f"put it back into {FILE_NAME} to repair it, or remove its tables with `withdraw --station`"]
    was_calibrated = project.store.manifest(station).is_calibrated
    with watched(project, "estimate" if was_calibrated else "ingest", [station]):
        results = {"ingest": [attempt(_rebuild, project, station)]}
        if was_calibrated:
            results |= runner.recalibrate(project, [station])
        review(project, results)
    return [outcome.failures[0] for own in results.values() for outcome in own if outcome.has_stopped]


def _rebuild(project: Project, station: str) -> Outcome:
    from heliograph.flows.steps.ingestion.station import update

    store = project.store
    with transaction(store, station) as change:
        try:
            ledger = ledgers.load(store, change.manifest)
        except Damaged:
            damage.rescue_tables(store, station)
            damage.rescue(store, station, store.backend.listing([ledgers.archive_folder(station)]), "archive")
            folder = store.backend.place(damage.rescue_folder(station))
            lost = f"files that no source has any more are lost; the earlier tables and archive are in {folder}"
            log.warning("%s", printable(f"{station}: {lost}"))
            ledger = Ledger()
        for name in links.altered(store, change.manifest):
            (store.root / name).unlink()
        listing = project.finder.listing(project.file.stations[station], with_remote=True)
        inventory = Inventory(project, station, change.manifest, ledger, listing, with_remote=True)
        return update(change, inventory, ledger, is_thorough=True)
