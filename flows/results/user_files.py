"""The one way to write a file that belongs to the user: an output, or the project file."""

import errno
import os
import shutil
import signal
import stat
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TextIO

from heliograph.flows.store import disk
from heliograph.schemas.errors import HeliographError


def write(path: Path, data: bytes) -> None:
    with drafting(path) as draft, draft.open("ab") as file:
        file.write(data)


@contextmanager
def drafting(path: Path) -> Iterator[Path]:
    """Yield a path to append to. If the block succeeds, its file replaces `path`, and takes its mode and owner.

    A device, a pipe or an open descriptor cannot be replaced, so there it is `path` itself.
    """
    try:
        if _is_stream(path):
            yield path
            return
        target = path.resolve()
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, "it is read-only")
        target.parent.mkdir(parents=True, exist_ok=True)
        # Only we can enter this folder, and its dot hides it from the sources' patterns.
        with _unwinding_on_termination(), TemporaryDirectory(prefix=".heliograph-", dir=target.parent) as folder:
            draft = Path(folder, target.name)
            yield draft
            with draft.open("ab") as file:
                if target.exists():
                    _copy_permissions(target, draft)
                os.fsync(file.fileno())
            disk.replace(draft, target)
    except BrokenPipeError:  # the reader has seen enough
        raise
    except OSError as error:
        raise HeliographError(
            f"{path} was not written: {error.strerror or error}; check the space and the permissions there"
        ) from error


def stream_for_messages(path: Path) -> TextIO:
    """Return standard output, or standard error if the data for `path` may be going there."""
    return sys.stderr if _is_descriptor(path) else sys.stdout


def _is_stream(path: Path) -> bool:
    try:
        mode = path.stat().st_mode
    except FileNotFoundError:
        return False
    return not stat.S_ISREG(mode) or _is_descriptor(path)


def _is_descriptor(path: Path) -> bool:
    """Whether it is like /dev/stdout, which after the shell's `>>` leads to an ordinary file."""
    if path.parent.resolve() == Path("/dev/fd").resolve():
        return True
    return path.is_symlink() and _is_descriptor(path.parent / path.readlink())


def _copy_permissions(earlier: Path, draft: Path) -> None:
    status = earlier.stat()
    if sys.platform != "win32":
        # A member of the group may set that; only root may set the owner.
        with suppress(OSError):
            os.chown(draft, -1, status.st_gid)
            os.chown(draft, status.st_uid, -1)
    shutil.copystat(earlier, draft)  # with its access control list, and its times
    os.utime(draft)
    if draft.stat().st_gid != status.st_gid:
        # Our own group must not gain what was granted to another.
        as_for_others = (status.st_mode & stat.S_IRWXO) << 3
        draft.chmod(stat.S_IMODE(status.st_mode) & (~stat.S_IRWXG | as_for_others))


@contextmanager
def _unwinding_on_termination() -> Iterator[None]:
    """Treat SIGTERM, as `timeout` and service managers send it, like Ctrl-C, so that the draft is removed."""
    if threading.current_thread() is not threading.main_thread():  # no other may handle signals
        yield
        return
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier)
