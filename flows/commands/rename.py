"""The `rename` command. The project file changes first, so that one cut short can simply be run again."""

from contextlib import suppress

from heliograph.flows.attention import journal
from heliograph.flows.attention.review import review, watched
from heliograph.flows.project import Project, parse_project
from heliograph.flows.results import user_files
from heliograph.flows.results.run_summary import print_summary
from heliograph.flows.results.terminal import printable
from heliograph.flows.sources.patterns import sources_for
from heliograph.flows.steps import runner
from heliograph.flows.store import damage, links, parquet
from heliograph.flows.store import ledger as ledgers
from heliograph.flows.store.layout import Damaged, Manifest, Store, manifest_name
from heliograph.flows.store.ledger import Chunk, Entry, Ledger
from heliograph.flows.store.transaction import FOLDERS, Transaction, transaction
from heliograph.schemas import project_text
from heliograph.schemas.errors import HeliographError, UsageError
from heliograph.schemas.project_text import FILE_NAME
from heliograph.schemas.sections import suggest
from heliograph.schemas.troubles import Trouble


def rename_station(project: Project, old: str, new: str) -> None:
    store = project.store
    store.marker()
    has_history = _is_stored(store, old)
    # An earlier attempt may have got as far as the rebuild.
    is_handed_over = not has_history and old not in project.file.stations and store.manifest(new).former_id == old
    text = None if is_handed_over else _new_project_text(project, old, new)
    has_results = any(store.manifest(station).is_calibrated for station in (old, new))
    with watched(project, "estimate" if has_results else "ingest", [old, new]):
        with transaction(store, old) as source, transaction(store, new) as target:
            history = _sound_history(store, source)
            if text:
                user_files.write(project.folder / FILE_NAME, text.encode())
            if has_history:
                _rename_in_journal(project, old, new)
                _hand_over(source, target, history)
                _erase(source)
        print(printable(f"{old} is now {new}"))
        if has_history or is_handed_over:
            _rebuild(Project.load(project.folder), new, has_results)


def _rebuild(project: Project, station: str, has_results: bool) -> None:
    results = dict(runner.run_directly(["ingest"], project, [station]))
    if has_results:
        borrowers = [name for name, one in project.file.stations.items() if one.borrow_from == station]
        results |= runner.recalibrate(project, [station, *borrowers])
    review(project, results)
    print_summary(project, [outcome for own in results.values() for outcome in own])


def _is_stored(store: Store, station: str) -> bool:
    manifest = store.manifest(station)
    return bool(manifest.files or ledgers.load(store, manifest).files)


def _new_project_text(project: Project, old: str, new: str) -> str | None:
    """Return the project file's text with the new ID; None if the ID has been changed there already."""
    stations = project.file.stations
    if old not in stations:
        if not _is_stored(project.store, old):
            raise UsageError(f'no station "{old}" in {FILE_NAME} or the store; {suggest(old, stations)}')
        project.chosen([new])
        held = ledgers.load(project.store, project.store.manifest(old)).files
        if held and not any(sources_for(stations[new], path) for path in held):
            raise UsageError(f'no source of "{new}" names a file of "{old}", such as {min(held)}; list it in `files`')
        return None
    if new in stations:
        raise UsageError(f'{FILE_NAME} has a station "{new}" already; choose another ID')
    if _is_stored(project.store, new):
        raise UsageError(f'the store holds the files of an earlier station "{new}"; choose another ID')
    text = project_text.with_station_renamed(project_text.decode((project.folder / FILE_NAME).read_bytes()), old, new)
    parse_project(text)
    return text


def _sound_history(store: Store, source: Transaction) -> Ledger:
    """Return the ledger, or raise if the archive is damaged.

    The tables are built again under the new ID, so the archive must be whole.
    """
    history = ledgers.load(store, source.manifest)
    found = damage.find(store, source.manifest, history, is_thorough=True)
    versions = (version for entry in history.files.values() for version in entry.versions)
    if any(found.touches(version) and not version.is_withdrawn for version in versions):
        raise HeliographError(f'the archive of "{source.station}" is damaged; run `heliograph verify --repair` first')
    return history


def _hand_over(source: Transaction, target: Transaction, history: Ledger) -> None:
    """Copy the archive, and commit both ledgers as one. What the new ID has ingested counts as the later."""
    backend = source.store.backend
    old_folder, new_folder = (ledgers.archive_folder(one.station) for one in (source, target))
    for chunk in {one for entry in history.files.values() for version in entry.versions for one in version.chunks}:
        if data := backend.read(f"{old_folder}/{chunk.name}"):
            backend.write(f"{new_folder}/{chunk.name}", data, target.scratch)
    own = ledgers.load(target.store, target.manifest).files
    # A hand-over that was cut short has left the same versions there already.
    earlier = {path: entry for path, entry in history.files.items() if not _chunks(entry) <= _chunks(own.get(path))}
    if not target.manifest.current:
        _copy_tables(source, target)
    target.manifest.former_id = source.station
    joined = ledgers.unread(history.but(files=ledgers.joined(earlier, own)))
    # Or the station would seem to have no readings until it is rebuilt.
    ledgers.commit(target, joined.but(last_readings=history.last_readings))


def _chunks(entry: Entry | None) -> set[tuple[Chunk, ...]]:
    return {tuple(version.chunks) for version in entry.versions} if entry else set()


def _copy_tables(source: Transaction, target: Transaction) -> None:
    """Copy the intact tables. They stand under the new ID until they are built anew."""
    for name in source.manifest.current:
        with suppress(Damaged):
            parquet.copy_table(source, name, target)
    target.manifest.made = dict(source.manifest.made)


def _erase(source: Transaction) -> None:
    """Delete a station from the store. The manifest goes first, and with it the rows."""
    store, backend = source.store, source.store.backend
    backend.remove([manifest_name(source.key)])
    links.mend(store, Manifest(station=source.station), source.scratch)
    folders = [ledgers.archive_folder(source.station), *(f"{folder}/{source.key}" for folder in FOLDERS)]
    backend.remove(backend.listing(folders))
    for folder in folders:
        with suppress(OSError):
            (store.root / folder).rmdir()


def _rename_in_journal(project: Project, old: str, new: str) -> None:
    """Move the journal's troubles to the new ID, or each would be told as ended, and as new."""

    def renamed(troubles: list[Trouble]) -> list[Trouble]:
        return [one.model_copy(update={"station": new}) if one.station == old else one for one in troubles]

    with journal.locked(project):
        known = journal.load(project)
        known.troubles, known.emitted = renamed(known.troubles), renamed(known.emitted)
        journal.save(project, known)
