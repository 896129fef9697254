"""SQL over the store: sessions of our own, and `catalog.duckdb` for other clients."""

import glob
import json
import os
import struct
import sys
from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heliograph.flows.store import disk, links
from heliograph.flows.store.backends import Bucket
from heliograph.flows.store.layout import FORMAT, MARKER, NO_STATION, Damaged, Manifest, Store, manifest_name
from heliograph.schemas import sql
from heliograph.schemas.errors import UsageError
from heliograph.schemas.tables import TABLES

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

FILE_NAME = "catalog.duckdb"
# The oldest DuckDB that can open the catalog.
_STORAGE_VERSION = "v1.2.0"


def live_session(store: Store) -> "DuckDBPyConnection":
    """Return a session in which each query sees the latest commit. On S3 it sees the tables as they are now."""
    if not store.is_local:
        return snapshot(store)
    _require_store(store)
    session = _session(store, sql.live_views(_places(store)))
    # These views would pass over a missing file without a word.
    _refuse_missing(store, (name for manifest in store.manifests() for name in manifest.current))
    return session


def _refuse_missing(store: Store, names: Iterable[str]) -> None:
    wanted = set(names)
    if missing := wanted - store.backend.listing({name.rpartition("/")[0] for name in wanted}).keys():
        raise Damaged.file(store.backend.place(min(missing)))


def snapshot(store: Store, stations: Sequence[str] | None = None) -> "DuckDBPyConnection":
    """Return a short-lived session on the tables as they are now, of some stations or all."""
    import duckdb

    _require_store(store)
    manifests = store.manifests() if stations is None else [store.manifest(station) for station in stations]
    current = [name for manifest in manifests for name in manifest.current]
    views = []
    for table in TABLES.values():
        names = [
            store.empty_file(table.name),
            *(name for name in current if name.startswith(f"data/{table.name}/")),
        ]
        views.append(sql.snapshot_view(table, (glob.escape(store.backend.place(name)) for name in names)))
    try:
        return _session(store, views)
    except (duckdb.Error, FileNotFoundError) as error:
        _refuse_missing(store, current)
        raise Damaged(f"{str(error).splitlines()[0]}; run `heliograph verify --repair`") from None


def rows(session: "DuckDBPyConnection", query: str, parameters: Sequence[object] = ()) -> list[dict[str, Any]]:
    result = session.execute(query, parameters)
    names = [name for name, *_ in result.description or ()]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


def _require_store(store: Store) -> None:
    if not store.marker():
        raise UsageError(f"there is no store at {store.backend.place('')} yet; run `heliograph run` first")
    try:
        prepare(store)
    except OSError as error:
        # A store that cannot be written can still be read, unless it lacks whole tables.
        if not _has_empty_files(store):
            remedy = "run a query once as its owner, or on a copy"
            raise Damaged(f"the store {store.root} must be brought up to date: {error.strerror}; {remedy}") from None


def _session(store: Store, views: list[str]) -> "DuckDBPyConnection":
    import duckdb

    session = duckdb.connect()
    if isinstance(store.backend, Bucket):
        # DuckDB's own S3 client is an extension that it would have to download.
        session.register_filesystem(store.backend.system)
    # With the threshold raised, DuckDB skips superseded files without opening them.
    session.execute("SET GLOBAL TimeZone = 'UTC'; SET GLOBAL dynamic_or_filter_threshold = 10000000")
    session.execute(";".join([*views, *_comments_and_macros()]))
    return session


def _places(store: Store) -> sql.Places:
    return sql.Places(f"{store.root}{os.sep}", f"{glob.escape(str(store.root))}{os.sep}")


def _catalog_statements(store: Store) -> list[str]:
    views = sql.catalog_views(_places(store), FILE_NAME, NO_STATION) if store.is_local else []
    return [*views, *_comments_and_macros()]


def _comments_and_macros() -> list[str]:
    return [*(line for table in TABLES.values() for line in sql.comments(table)), *sql.macros()]


@lru_cache(maxsize=8)
def _marker(store: Store) -> dict[str, object]:
    """Return what format.json should hold.

    It changes when a release adds a column, and when the project moves, since the views hold absolute paths.
    """
    return {"format": FORMAT, "catalog": disk.digest(";".join(_catalog_statements(store)).encode())}


def _has_empty_files(store: Store) -> bool:
    names = [manifest_name(NO_STATION), *(store.empty_file(table) for table in TABLES)]
    return not store.is_local or all(os.access(f"{store.root}/{name}", os.F_OK) for name in names)


def is_prepared(store: Store) -> bool:
    return (
        store.marker() == _marker(store)
        and (not store.is_local or (store.root / FILE_NAME).exists())
        and _has_empty_files(store)
    )


def prepare(store: Store, anew: bool = False) -> None:
    """Create the store, or bring its catalog up to date."""
    if not anew and is_prepared(store):
        return
    import pyarrow as pa
    import pyarrow.parquet as pq
    from filelock import FileLock

    from heliograph.schemas.validation import arrow_schema

    scratch = store.root / "scratch" / NO_STATION
    with FileLock(store.root / "locks" / f"{NO_STATION}.lock"):
        if not anew and is_prepared(store):
            return
        store.migrate(store)  # the marker below claims today's format
        store.backend.write(manifest_name(NO_STATION), Manifest().model_dump_json().encode(), scratch)
        for table in TABLES.values():
            sink, name = pa.BufferOutputStream(), store.empty_file(table.name)
            pq.write_table(arrow_schema(table).empty_table(), sink)
            store.backend.write(name, sink.getvalue().to_pybytes(), scratch)
            if store.is_local:
                links.link(store.root / name, store.root / "tables" / table.name / f"{NO_STATION}.parquet", scratch)
        if store.is_local:
            _write_catalog(store, disk.scratch_path(scratch))
        store.backend.write(MARKER, json.dumps(_marker(store)).encode(), scratch)


def _write_catalog(store: Store, draft: Path) -> None:
    import duckdb

    try:
        with duckdb.connect() as session:
            session.execute(f"ATTACH {sql.literal(str(draft))} AS store (STORAGE_VERSION '{_STORAGE_VERSION}')")
            session.execute(";".join(["USE store", "BEGIN", *_catalog_statements(store), "COMMIT"]))
    except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
        raise OSError(str(error).splitlines()[0]) from error
    disk.replace(draft, store.root / FILE_NAME)


def is_in_use(store: Store) -> bool:
    """Whether another process has the catalog open, where the system tells without our taking a lock."""
    if sys.platform not in ("linux", "darwin"):
        return False
    import fcntl

    layout, type_place = ("hhqqi", 0) if sys.platform == "linux" else ("qqihh", 3)
    question = [fcntl.F_WRLCK if place == type_place else 0 for place in range(5)]
    try:
        with (store.root / FILE_NAME).open("rb") as file:
            answer = fcntl.fcntl(file, fcntl.F_GETLK, struct.pack(f"{layout}0q", *question))
    except OSError:
        return False
    return bool(struct.unpack_from(layout, answer)[type_place] != fcntl.F_UNLCK)
