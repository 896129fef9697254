"""`tables/TABLE/`: exactly the current files, for tools that read a folder."""

import os
import shutil
from pathlib import Path

from heliograph.flows import disk
from heliograph.flows.store import Manifest, Store, part_of, station_key
from heliograph.schemas.tables import TABLES


def link(source: Path, target: Path, scratch: Path) -> None:
    draft = disk.scratch_path(scratch)
    try:
        os.link(source, draft)
    except OSError:  # a disk without hard links
        shutil.copy2(source, draft)
    disk.replace(draft, target)
    draft.unlink(missing_ok=True)


def _fingerprint(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_size, status.st_mtime_ns


def stale(store: Store, manifest: Manifest) -> dict[Path, Path | None]:
    """Each link that is wrong, and the file it should show, if any."""
    if not store.is_local:
        return {}
    key, tables = station_key(manifest.station), store.root / "tables"
    wanted: dict[Path, Path | None] = {path: None for table in TABLES for path in (tables / table).glob(f"{key}.*")}
    for name in manifest.current:
        wanted[tables / name.split("/")[1] / f"{key}.{part_of(name)}.parquet"] = store.root / name
    return {path: file for path, file in wanted.items() if not file or _fingerprint(path) != _fingerprint(file)}


def mend(store: Store, manifest: Manifest, scratch: Path) -> None:
    for path, file in stale(store, manifest).items():
        if file:
            link(file, path, scratch)
        else:
            path.unlink()
