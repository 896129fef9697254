"""Writing files so that a crash leaves the old content or the new."""

import hashlib
import os
import uuid
from functools import partial
from pathlib import Path

from heliograph.flows.store.retrying import retried


def digest(data: bytes | memoryview) -> str:
    return hashlib.sha256(data).hexdigest()[:20]


def _make(folder: Path) -> None:
    if not folder.is_dir():
        folder.mkdir(parents=True, exist_ok=True)


def scratch_path(folder: Path) -> Path:
    _make(folder)
    return folder / uuid.uuid4().hex


def write_atomically(path: Path, data: bytes | memoryview, scratch: Path) -> None:
    """Write the file whole or not at all. `scratch` is a folder on the same disk that no reader looks into."""
    draft = scratch_path(scratch)
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        replace(draft, path)
    except BaseException:
        draft.unlink(missing_ok=True)
        raise


def replace(draft: Path, path: Path) -> None:
    _make(path.parent)
    # On Windows it fails while a reader has the file open.
    retried(partial(draft.replace, path), PermissionError, pauses_s=(0.1, 0.5, 2))
