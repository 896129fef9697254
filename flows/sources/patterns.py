"""Which names a source's `files` patterns match."""

import os
import re
from functools import cache
from pathlib import Path

from fsspec.utils import glob_translate

from heliograph.flows.sources.credentials import is_url, public
from heliograph.schemas.project import Source, Station


def without_member(pattern: str) -> tuple[str, str]:
    inside = re.fullmatch(r"(.*\.(?:zip|xlsx?))/(.+)", pattern, re.IGNORECASE)
    return (inside[1], inside[2]) if inside else (pattern, "")


def split_pattern(pattern: str) -> tuple[str, str]:
    """`2024.zip/A203*` is a pattern for files, and one for the members of a zip or sheets of a workbook."""
    outer, member = without_member(pattern)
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
