"""Changing one station's tables, all at once or not at all."""

import logging
import shutil
from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout

from heliograph.flows.store import catalog, disk, links
from heliograph.flows.store.layout import FORMAT, Damaged, Store, is_intact, manifest_name, now_ms, part_of, station_key
from heliograph.schemas.errors import HeliographError
from heliograph.schemas.tables import TABLES

log = logging.getLogger("heliograph")

LOCK_WAIT_S = 600
# A superseded file stays for queries that are still reading it: a quarter of an hour, or, when
# commits come fast, through ten of them and half a minute.
GRACE_MS, SHORT_GRACE_MS, GRACE_COMMITS = 15 * 60_000, 30_000, 10
LONGEST_STAY_MS = 24 * 3_600_000
_WORK = ("ledger", "records", "rejected", "day_sums", "weather_days", "plane_hours", "sky_bins", "network", "models")
FOLDERS = [*(f"data/{table}" for table in TABLES), *(f"work/{name}" for name in _WORK)]


class Transaction:
    def __init__(self, store: Store, station: str) -> None:
        self.store, self.station, self.key = store, station, station_key(station)
        self.scratch = store.root / "scratch" / self.key
        self._before, self._tag = store.tagged_manifest(station)
        self.manifest = self._before.model_copy(deep=True)

    def read(self, name: str) -> bytes:
        if not is_intact(name, data := self.store.backend.read(name) or b""):
            self.store.suspect(self.station, [name] if data else [])
            raise Damaged.file(self.store.backend.place(name))
        return data

    def put(self, folder: str, part: str, data: bytes | memoryview, suffix: str = "parquet") -> None:
        """Write a file in place of that part of the folder. Nobody sees it before the commit."""
        self.remove(folder, part)
        name = f"{folder}/{self.key}/{part}.{disk.digest(data)}.{suffix}"
        self.store.backend.write(name, data, self.scratch)
        self.manifest.files[name] = (len(data), 0)

    def remove(self, folder: str, part: str | None = None) -> None:
        start = f"{folder}/"
        # A copy, because other threads put their parts meanwhile.
        for name in [
            name for name in self.manifest.files.copy() if name.startswith(start) and part in (None, part_of(name))
        ]:
            del self.manifest.files[name]

    def roll_back(self) -> None:
        """Forget all that was put or removed since the last commit."""
        self.manifest = self._before.model_copy(deep=True)

    def commit(self) -> None:
        manifest, backend = self.manifest, self.store.backend
        # Listing the folders also finds what a killed run left behind.
        seen = backend.listing(f"{folder}/{self.key}" for folder in FOLDERS)
        if lost := manifest.files.keys() - seen.keys():
            raise Damaged.file(backend.place(min(lost)))
        manifest.files = {name: seen[name] for name in manifest.files}
        manifest.format = FORMAT
        manifest.previous = self._before.current
        manifest.current = sorted(name for name in manifest.files if name.startswith("data/"))
        unused = {name: stat for name, stat in seen.items() if name not in manifest.files}
        began_ms = now_ms()
        retired = {name: manifest.retired.get(name, began_ms) for name in unused if name.startswith("data/")}
        expired = self._expired(retired, began_ms)
        manifest.retired = {name: when for name, when in retired.items() if name not in expired}
        manifest.committed_ms = now_ms()
        self._tag = backend.swap(manifest_name(self.key), manifest.model_dump_json().encode(), self._tag, self.scratch)
        links.mend(self.store, manifest, self.scratch)
        backend.delete({name: stat for name, stat in unused.items() if name not in manifest.retired})
        self._before = manifest.model_copy(deep=True)

    def _expired(self, retired: dict[str, int], now_ms: int) -> set[str]:
        # A client of the catalog may open superseded files too, so for it they go just once a day.
        if now_ms - min(retired.values(), default=now_ms) < LONGEST_STAY_MS and catalog.is_in_use(self.store):
            return set()
        latest = sorted(set(retired.values()))[-GRACE_COMMITS:]
        return {
            name for name, when in retired.items() if now_ms - when > (GRACE_MS if when in latest else SHORT_GRACE_MS)
        }


@contextmanager
def station_lock(store: Store, station: str) -> Iterator[None]:
    """Hold the station's lock, waiting up to `LOCK_WAIT_S` for it. The system releases it however the process ends."""
    lock = FileLock(store.root / "locks" / f"{station_key(station)}.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        log.info("%s: waiting for another run to finish", station)
        lock.acquire(timeout=LOCK_WAIT_S)
    try:
        yield
    finally:
        lock.release()


@contextmanager
def transaction(store: Store, station: str) -> Iterator[Transaction]:
    try:
        catalog.prepare(store)
        with station_lock(store, station):
            change = Transaction(store, station)
            shutil.rmtree(change.scratch, ignore_errors=True)
            try:
                yield change
            finally:
                shutil.rmtree(change.scratch, ignore_errors=True)
    except Timeout:
        raise HeliographError(f"another run has been at it for over {LOCK_WAIT_S // 60} minutes; try later") from None
    except OSError as error:
        raise HeliographError(
            f"cannot write to the store {store.backend.place('')}: {error.strerror or error}; "
            "it is as it was, so make room or grant access, and run again"
        ) from error
