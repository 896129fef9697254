"""Which files a station's `files` patterns name, and whether they have changed."""

import glob
import os
import re
import weakref
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from contextvars import copy_context
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import IO

from fsspec.utils import glob_translate

from heliograph.flows.addresses import is_url, public
from heliograph.flows.project import Project
from heliograph.schemas.clocks import duration_seconds
from heliograph.schemas.errors import HeliographError
from heliograph.schemas.project import Source, Station
from heliograph.schemas.project_text import FILE_NAME

_SERVERS_AT_ONCE = 8


@dataclass(frozen=True)
class Found:
    signature: str | None
    """Changes with the content. None if there is no telling."""
    size: int | None
    """None on a server, where it is part of the signature."""
    modified_s: float
    open: Callable[[], AbstractContextManager[IO[bytes]]]


@dataclass
class Listing:
    files: dict[str, Found] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    unmatched: list[str] = field(default_factory=list)


def _without_member(pattern: str) -> tuple[str, str]:
    inside = re.fullmatch(r"(.*\.(?:zip|xlsx))/(.+)", pattern, re.IGNORECASE)
    return (inside[1], inside[2]) if inside else (pattern, "")


def split_pattern(pattern: str) -> tuple[str, str]:
    """`2024.zip/A203*` is a pattern for files, and one for the members of a zip or sheets of a workbook."""
    outer, member = _without_member(pattern)
    if is_url(outer):
        return public(outer).rstrip("/") if outer.startswith(("ftp", "sftp", "s3")) else public(outer), member
    return Path(os.path.normpath(outer.replace("\\", "/"))).expanduser().as_posix(), member


@cache
def _regex(pattern: str) -> re.Pattern[str]:
    try:
        return re.compile(glob_translate(pattern))
    except ValueError:  # ** within a name, which glob takes as *
        return re.compile(glob_translate(re.sub(r"\*+", "*", pattern)))


def fits(pattern: str, name: str) -> bool:
    return pattern == name or name.rpartition("/")[0] == pattern or bool(_regex(pattern).match(name))


def names_file(pattern: str, path: str, member: str | None = None) -> bool:
    """Judged on names alone, because an archived file may be gone."""
    outer, inner = split_pattern(pattern)
    if not fits(outer, path) and not (outer == "." and "/" not in path):
        return False
    return not member or not inner or fits(inner, member) or fits(inner, member.rpartition("/")[2])


def sources_for(station: Station, path: str, member: str | None = None) -> dict[int, Source]:
    return {
        place: source
        for place, source in enumerate(station.sources)
        if any(names_file(pattern, path, member) for pattern in source.files)
    }


def list_files(project: Project, station: Station, with_remote: bool) -> Listing:
    listing = Listing()
    patterns = list(dict.fromkeys(pattern for source in station.sources for pattern in source.files))
    urls = [pattern for pattern in patterns if is_url(pattern)] if with_remote else []
    with ThreadPoolExecutor(_SERVERS_AT_ONCE) as pool:
        asked = {url: pool.submit(copy_context().run, _remote_files, project, url, listing) for url in urls}
    for pattern in (pattern for pattern in patterns if pattern in asked or not is_url(pattern)):
        try:
            found = asked[pattern].result() if pattern in asked else local_files(project, split_pattern(pattern)[0])
        except (OSError, HeliographError) as error:
            listing.problems.append(f"{public(pattern)}: {error}")
            continue
        listing.files |= found
        if not found:
            listing.unmatched.append(public(pattern))
    return listing


def _remote_files(project: Project, url: str, listing: Listing) -> dict[str, Found]:
    from heliograph.flows.remote import Server

    server = Server(_without_member(url)[0], duration_seconds(project.file.settings.timeout))
    weakref.finalize(listing, server.close)
    return server.files()


def _open(path: Path) -> IO[bytes]:
    return path.open("rb")


def local_files(project: Project, pattern: str) -> dict[str, Found]:
    literal, store = project.folder / pattern, f"{project.store.root}{os.sep}"
    if os.path.exists(literal):  # noqa: PTH110 - unlike Path.exists, it takes any text
        pattern = glob.escape(pattern) + ("/*" if literal.is_dir() else "")
    found = {}
    for name in glob.glob(pattern, root_dir=project.folder, recursive=True):  # noqa: PTH207 - skips dot-files
        path = project.folder / name
        try:
            status = path.stat()
        except OSError:  # moved away just now
            continue
        # ~$ is the lock file of an open workbook.
        if (
            path.is_file()
            and path.name != FILE_NAME
            and not path.name.startswith("~$")
            and not str(path).startswith(store)
        ):
            signature = f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
            text = Path(name).as_posix().encode(errors="replace").decode()
            found[text] = Found(signature, status.st_size, status.st_mtime, partial(_open, path))
    return found
