"""Writing files so that a crash leaves the old content or the new."""

import hashlib
import os
import time
import uuid
from pathlib import Path


def digest(data: bytes | memoryview) -> str:
    return hashlib.sha256(data).hexdigest()[:20]


def _make(folder: Path) -> None:
    if not folder.is_dir():
        folder.mkdir(parents=True, exist_ok=True)


def scratch_path(folder: Path) -> Path:
    _make(folder)
    return folder / uuid.uuid4().hex


def write_atomically(path: Path, data: bytes | memoryview, scratch: Path) -> None:
    """`scratch` is a folder on the same disk that no reader looks into."""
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
    for pause_s in (0.1, 0.5, 2, 0):
        try:
            draft.replace(path)
            return
        except PermissionError:  # Windows, while a reader has the file open
            if not pause_s:
                raise
            time.sleep(pause_s)
