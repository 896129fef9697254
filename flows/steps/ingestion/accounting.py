"""The `files` and `rejected_rows` tables: what became of every row."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from heliograph.flows.sources.patterns import sources_for
from heliograph.flows.steps.ingestion.new_rows import NewRows, joined, still_valid
from heliograph.flows.store import ledger, parquet
from heliograph.flows.store.ledger import Entry, Files, Parts, Version
from heliograph.flows.store.transaction import Transaction
from heliograph.schemas import tables
from heliograph.schemas.errors import HeliographError
from heliograph.schemas.project import Station

_COUNTS = ["rows_read", "rows_kept", "rows_merged", "rows_rejected"]
UNMATCHED = "left out, because `files` no longer names it; list its old path there to have it back from the archive"


class Accounts(NamedTuple):
    files: Files
    """Without the versions that hold nothing more."""
    rows: dict[str, int]
    """The station's totals."""
    unmatched: list[str]


class _FileRow(NamedTuple):
    path: str
    sha256: str
    status: str
    rows_read: int = 0
    rows_kept: int = 0
    rows_merged: int = 0
    rows_rejected: int = 0
    message: str | None = None
    document: int | None = None


def account_for_rows(change: Transaction, station: Station, files: Files, new_rows: NewRows, parts: Parts) -> Accounts:
    stored = still_valid(parquet.read_work(change, "rejected"), new_rows)
    rejected = joined([stored, *(frame for rows in new_rows.values() for frame in rows.rejected)])
    rejects = Counter(rejected["document"].tolist() if len(rejected) else ())
    in_use = {document for tallies in parts.tallies.values() for document in tallies}
    files = {path: _without_superseded_versions(entry, in_use, rejects) for path, entry in files.items()}
    unmatched = _unmatched(files, station)

    read = list(_read_documents(files, parts, rejects))
    table = pd.DataFrame([*read, *_left_out(files, unmatched)], columns=_FileRow._fields).sort_values("path")
    parquet.put_table(change, tables.FILES, table)

    if len(rejected):
        rejected = rejected[rejected["document"].isin([one.id for *_, one in ledger.documents(files)])]
    parquet.put_work(change, "rejected", rejected)
    if len(rejected):
        paths = rejected["document"].map({row.document: row.path for row in read})
        rejected = rejected.assign(path=paths).dropna().sort_values(["path", "line"])
    parquet.put_table(change, tables.REJECTED_ROWS, rejected)
    return Accounts(files, {name: int(table[name].sum()) for name in _COUNTS}, unmatched)


def _read_documents(files: Files, parts: Parts, rejects: Counter[int]) -> Iterator[_FileRow]:
    kept: Counter[int] = Counter()
    merged: Counter[int] = Counter()
    for tallies in parts.tallies.values():
        for number, tally in tallies.items():
            kept[number] += tally.kept
            merged[number] += tally.merged
    for path, version, member, document in ledger.documents(files):
        number, is_latest = document.id, version is files[path].versions[-1]
        if not is_latest and not kept[number] and not merged[number]:
            continue
        title = ledger.title(files, path, version, member)
        unaccounted = document.rows_read - kept[number] - merged[number] - rejects[number]
        # An older version's rows that the new one replaced are merged duplicates too.
        if unaccounted < 0 or (unaccounted and is_latest):
            raise HeliographError(f"{title}: {unaccounted} rows are unaccounted for; nothing was stored")
        status = "failed" if document.failure else "ok"
        counts = (document.rows_read, kept[number], merged[number] + unaccounted, rejects[number])
        message = document.failure or "; ".join(document.notes) or None
        yield _FileRow(title, version.sha256, status, *counts, message, number)


def _left_out(files: Files, unmatched: list[str]) -> Iterator[_FileRow]:
    for path, entry in files.items():
        for version in entry.versions:
            if version.is_withdrawn:
                yield _FileRow(ledger.title(files, path, version), version.sha256, "withdrawn")
    for path in unmatched:
        yield _FileRow(path, files[path].versions[-1].sha256, "unmatched", message=UNMATCHED)


def _unmatched(files: Files, station: Station) -> list[str]:
    """Archived files that no source names, and that have not come back under another name."""
    latest = {path: entry.versions[-1] for path, entry in files.items() if entry.versions}
    named = {version.sha256 for path, version in latest.items() if sources_for(station, path)}
    return [path for path, version in latest.items() if version.sha256 not in named and not version.is_withdrawn]


def _without_superseded_versions(entry: Entry, in_use: set[int], rejects: Counter[int]) -> Entry:
    """A version whose every row was issued again holds nothing more, and leaves the archive."""

    def rejected(version: Version) -> int:
        return sum(rejects[document.id] for document in version.documents.values())

    def holds_more(version: Version) -> bool:
        if not version.documents or rejected(version) > rejected(entry.versions[-1]):
            return True
        return any(one.failure or one.rows_outside or one.id in in_use for one in version.documents.values())

    return entry.but(versions=[*filter(holds_more, entry.versions[:-1]), *entry.versions[-1:]])
