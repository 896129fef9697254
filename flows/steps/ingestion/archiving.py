"""Copying what is new in a station's files into its archive."""

from collections.abc import Mapping
from contextlib import ExitStack

from heliograph.flows.sources.found import Found
from heliograph.flows.store.archive import Archive
from heliograph.flows.store.ledger import Entry, Files


def archive_new_bytes(archive: Archive, known: Files, found: Mapping[str, Found]) -> tuple[Files, list[str]]:
    """All files now archived, and a line for each that could not be opened."""
    files, problems = dict(known), []
    for path, file in found.items():
        before = known.get(path, Entry())
        if file.signature is not None and file.signature == before.signature:
            continue
        with ExitStack() as stack:
            try:
                content = stack.enter_context(file.open())
            except OSError as error:
                problems.append(f"{path}: cannot be read: {error.strerror or error}")
                continue
            entry = archive.take_in(before, content)
        modified_s = before.modified_s if entry is before else file.modified_s
        files[path] = entry.but(signature=file.signature, modified_s=modified_s)
    return files, problems


def without_damaged_versions(archive: Archive, known: Files, found: Mapping[str, Found]) -> Files:
    """A file that is still there can be archived anew."""
    return known | {
        path: entry.but(versions=entry.versions[:-1], signature=None, size=0)
        for path, entry in known.items()
        if path in found and not archive.holds(entry.versions[-1])
    }
