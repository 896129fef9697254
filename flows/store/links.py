"""`tables/TABLE/`: exactly the current files, for tools that read a folder."""

import logging
import os
import shutil
import time
from bisect import bisect
from functools import lru_cache
from pathlib import Path

from heliograph.flows.store import disk
from heliograph.flows.store.layout import Manifest, Store, is_intact, part_of, station_key
from heliograph.schemas.tables import TABLES

log = logging.getLogger("heliograph")

# Some disks keep times to two seconds only.
_AT_REST_NS = 3 * 10**9


def link(source: Path, target: Path, scratch: Path) -> None:
    draft = disk.scratch_path(scratch)
    try:
        os.link(source, draft)
    except OSError:  # a disk without hard links
        shutil.copy2(source, draft)
    try:
        disk.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _fingerprint(path: Path | str) -> tuple[int, int] | None:
    try:
        status = os.stat(path)  # noqa: PTH116 - paths cost ten times as much
    except FileNotFoundError:
        return None
    return status.st_size, status.st_mtime_ns


def _listed(folder: str) -> list[str]:
    try:
        return sorted(os.listdir(folder))  # noqa: PTH208
    except (FileNotFoundError, NotADirectoryError):
        return []


@lru_cache(maxsize=4 * len(TABLES))
def _listed_in_state(folder: str, state: object) -> list[str]:
    return _listed(folder)


def _links_of(key: str, folder: str) -> list[str]:
    """Return the paths of one station's links in a folder.

    A folder holds all stations, so one that has been at rest is listed only once for them all.
    """
    state = _fingerprint(folder)
    names = _listed_in_state(folder, state) if state and time.time_ns() - state[1] > _AT_REST_NS else _listed(folder)
    return [f"{folder}/{name}" for name in names[bisect(names, f"{key}.") : bisect(names, f"{key}/")]]


def _link_name(name: str) -> str:
    _, table, key, _ = name.split("/")
    return f"tables/{table}/{key}.{part_of(name)}.parquet"


def stale(store: Store, manifest: Manifest) -> dict[Path, Path | None]:
    """Return each link that is wrong, and the file it should show, if any."""
    if not store.is_local:
        return {}
    key, root = station_key(manifest.station), str(store.root)
    wanted = dict.fromkeys((path for table in TABLES for path in _links_of(key, f"{root}/tables/{table}")), "")
    wanted |= {f"{root}/{_link_name(name)}": f"{root}/{name}" for name in manifest.current}
    return {
        Path(path): Path(file) if file else None
        for path, file in wanted.items()
        if not file or _fingerprint(path) != _fingerprint(file)
    }


def altered(store: Store, manifest: Manifest) -> list[str]:
    """Return the links that are copies, as in a backup, and fail the checksum though size and time match."""
    pairs = ((store.root / _link_name(name), store.root / name) for name in manifest.current if store.is_local)
    return [
        path.relative_to(store.root).as_posix()
        for path, file in pairs
        if _fingerprint(path) and _fingerprint(file) and not path.samefile(file)
        if _fingerprint(path) == _fingerprint(file) and not is_intact(file.name, path.read_bytes())
    ]


def mend(store: Store, manifest: Manifest, scratch: Path) -> None:
    """Renew or remove the station's stale links.

    It follows the commit, so it must not fail: a link that stays stale is tried again by the next ingestion.
    """
    for path, file in stale(store, manifest).items():
        try:
            link(file, path, scratch) if file else path.unlink()
        except OSError as error:  # on Windows, while a reader has it open
            log.warning("%s is out of date (%s); close it, and the next run renews it", path, error.strerror)
