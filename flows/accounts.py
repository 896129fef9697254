"""The `files` and `rejected_rows` tables: what became of every row."""

from collections import Counter
from collections.abc import Sequence

import pandas as pd

from heliograph.flows import parquet
from heliograph.flows.building import joined, still_valid
from heliograph.flows.ledger import Ledger, Version
from heliograph.flows.listing import sources_for
from heliograph.flows.pending import Pending
from heliograph.flows.transaction import Transaction
from heliograph.schemas import tables
from heliograph.schemas.errors import HeliographError
from heliograph.schemas.project import Station

_COUNTS = ["rows_read", "rows_kept", "rows_merged", "rows_rejected"]
UNMATCHED = "left out, because `files` no longer names it; list its old path there to have it back from the archive"


def unmatched_files(ledger: Ledger, station: Station) -> list[str]:
    """Archived files that no source names, and that have not come back under another name."""
    latest = {path: entry.versions[-1] for path, entry in ledger.files.items() if entry.versions}
    named = {version.sha256 for path, version in latest.items() if sources_for(station, path)}
    return [path for path, version in latest.items() if version.sha256 not in named and not version.is_withdrawn]


def write_accounts(change: Transaction, ledger: Ledger, pending: Pending, unmatched: Sequence[str]) -> dict[str, int]:
    """Returns the station's totals of rows."""
    stored = still_valid(parquet.read_work(change, "rejected"), pending)
    rejected = joined([stored, *(frame for frames in pending.rejected.values() for frame in frames)])
    rejects = Counter(rejected["document"].tolist() if len(rejected) else ())
    kept: Counter[int] = Counter()
    merged: Counter[int] = Counter()
    for tallies in ledger.tallies.values():
        for number, tally in tallies.items():
            kept[number] += tally.kept
            merged[number] += tally.merged
    _drop_superseded_versions(ledger, rejects)

    rows, titles = [], {}
    for path, version, member, document in ledger.documents():
        number, is_latest = document.id, version is ledger.files[path].versions[-1]
        if not is_latest and not kept[number] and not merged[number]:
            continue
        title = titles[number] = ledger.title(path, version, member)
        unaccounted = document.rows_read - kept[number] - merged[number] - rejects[number]
        # An older version's rows that the new one replaced are merged duplicates too.
        if unaccounted < 0 or (unaccounted and is_latest):
            raise HeliographError(f"{title}: {unaccounted} rows are unaccounted for; nothing was stored")
        counts = (document.rows_read, kept[number], merged[number] + unaccounted, rejects[number])
        message = document.failure or "; ".join(document.notes) or None
        rows.append((title, version.sha256, "failed" if document.failure else "ok", *counts, message))
    rows += [
        (ledger.title(path, version, ""), version.sha256, "withdrawn", 0, 0, 0, 0, None)
        for path, entry in ledger.files.items()
        for version in entry.versions
        if version.is_withdrawn
    ]
    rows += [(path, ledger.files[path].versions[-1].sha256, "unmatched", 0, 0, 0, 0, UNMATCHED) for path in unmatched]
    files = pd.DataFrame(rows, columns=["path", "sha256", "status", *_COUNTS, "message"]).sort_values("path")
    parquet.put_table(change, tables.FILES, files)

    parquet.put_work(
        change, "rejected", rejected[rejected["document"].isin(_ids(ledger))] if len(rejected) else rejected
    )
    if len(rejected):
        rejected = rejected.assign(path=rejected["document"].map(titles)).dropna().sort_values(["path", "line"])
    parquet.put_table(change, tables.REJECTED_ROWS, rejected)
    return {name: int(files[name].sum()) for name in _COUNTS}


def _ids(ledger: Ledger) -> list[int]:
    return [document.id for *_, document in ledger.documents()]


def _drop_superseded_versions(ledger: Ledger, rejects: Counter[int]) -> None:
    """A version whose every row was issued again holds nothing more, and leaves the archive."""
    in_use = {document for tallies in ledger.tallies.values() for document in tallies}

    def rejected(version: Version) -> int:
        return sum(rejects[document.id] for document in version.documents.values())

    for entry in ledger.files.values():
        entry.versions[:-1] = [
            version
            for version in entry.versions[:-1]
            if not version.documents
            or rejected(version) > rejected(entry.versions[-1])
            or any(one.failure or one.rows_outside or one.id in in_use for one in version.documents.values())
        ]
