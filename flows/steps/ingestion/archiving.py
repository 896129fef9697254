"""Copying what is new in a station's files into its archive, and mending the archive from them."""

from collections.abc import Mapping
from contextlib import ExitStack, suppress
from typing import IO

from heliograph.flows.sources.found import Found
from heliograph.flows.store import ledger
from heliograph.flows.store.archive import Archive
from heliograph.flows.store.damage import Damage
from heliograph.flows.store.layout import Damaged
from heliograph.flows.store.ledger import Entry, Failure, Files, Version


def archive_new_bytes(
    archive: Archive, known: Files, found: Mapping[str, Found], damage: Damage
) -> tuple[Files, list[Failure]]:
    """All files now archived, and those that could not be opened."""
    files, unopened = dict(known), []
    for path, file in found.items():
        before = known.get(path, Entry())
        is_damaged = any(map(damage.touches, before.versions))
        if file.signature is not None and file.signature == before.signature and not is_damaged:
            continue
        with ExitStack() as stack:
            try:
                content = stack.enter_context(file.open())
            except OSError as error:
                unopened.append(Failure("opening", path, f"{path}: cannot be read: {error.strerror or error}"))
                continue
            entry = _taken_in(archive, before, content, is_damaged)
        modified_s = before.modified_s if entry is before else file.modified_s
        files[path] = entry.but(signature=file.signature, modified_s=modified_s)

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
