"""Copying what is new in a station's files into its archive, and mending the archive from them."""

from collections.abc import Mapping
from contextlib import ExitStack, suppress
from typing import IO

from heliograph.flows.sources.found import Found
from heliograph.flows.steps import pool
from heliograph.flows.store import ledger
from heliograph.flows.store.archive import Archive
from heliograph.flows.store.damage import Damage
from heliograph.flows.store.layout import Damaged
from heliograph.flows.store.ledger import Entry, Failure, Files, Version


def archive_new_bytes(
    archive: Archive, known: Files, found: Mapping[str, Found], damage: Damage, side_by_side: bool = False
) -> tuple[Files, list[Failure]]:
    """Archive what is new. Return all files now archived, and the failures of those that could not be opened."""
    ingestion = max((entry.changed_in for entry in known.values()), default=0) + 1

    def is_damaged(path: str) -> bool:
        return path in known and any(map(damage.touches, known[path].versions))

    def is_unchanged(path: str) -> bool:
        return path in known and found[path].signature is not None and found[path].signature == known[path].signature

    def archived(path: str) -> Entry | Failure:
        file, before = found[path], known.get(path, Entry())
        with ExitStack() as stack:
            try:
                content = stack.enter_context(file.open())
            except OSError as error:
                return Failure("opening", path, f"{path}: cannot be read: {error.strerror or error}")
            entry = _taken_in(archive, before, content, is_damaged(path))
        if entry is not before:
            came_in = before.came_in if before.versions else ingestion
            entry = entry.but(modified_s=file.modified_s, came_in=came_in, changed_in=ingestion)
        return entry.but(signature=file.signature)

    due = [path for path in found if is_damaged(path) or not is_unchanged(path)]
    results = pool.in_threads(archived, due) if side_by_side else list(map(archived, due))
    files = known | {path: entry for path, entry in zip(due, results, strict=True) if isinstance(entry, Entry)}
    unopened = [failure for failure in results if isinstance(failure, Failure)]

    def judged(_: str, version: Version) -> Version:
        is_in_doubt = version.is_lost or damage.touches(version)
        return version.but(is_lost=not archive.holds(version)) if is_in_doubt else version

    return ledger.with_versions(files, judged), unopened


def _taken_in(archive: Archive, entry: Entry, content: IO[bytes], is_damaged: bool) -> Entry:
    if not is_damaged and not any(version.is_lost for version in entry.versions):
        with suppress(Damaged):
            return archive.take_in(entry, content)
    mended = entry.but(versions=[archive.mended(version, content) for version in entry.versions])
    return archive.take_in(mended, content)
