"""Which names a source's `files` patterns match."""

import os
import re
import sys
from functools import cache
from pathlib import Path

from fsspec.utils import glob_translate

from heliograph.flows.sources.credentials import is_url, public, split_label
from heliograph.schemas.project import Source, Station

# There a glob finds B.CSV under *.csv.
DISK_IGNORES_CASE = sys.platform == "win32"


def without_member(pattern: str) -> tuple[str, str]:
    inside = re.fullmatch(r"(.*\.(?:zip|xlsx?))/(.+)", pattern, re.IGNORECASE)
    return (inside[1], inside[2]) if inside else (pattern, "")


def split_pattern(pattern: str) -> tuple[str, str]:
    """`2024.zip/A203*` is a pattern for files, and one for the members of a zip or sheets of a workbook."""
    if is_url(pattern):
        url, label = split_label(pattern)
        outer, member = without_member(url)
        return public(outer) + label, member
    outer, member = without_member(pattern)
    return Path(os.path.normpath(outer.replace("\\", "/"))).expanduser().as_posix(), member


@cache
def _regex(pattern: str) -> re.Pattern[str]:
    try:
        return re.compile(glob_translate(pattern))
    except ValueError:  # ** within a name, which glob takes as *
        return re.compile(glob_translate(re.sub(r"\*+", "*", pattern)))


def fits(pattern: str, name: str) -> bool:
    return pattern == name or name.rpartition("/")[0] == pattern or bool(_regex(pattern).match(name))


def split_address(url: str) -> tuple[str, str]:
    """The place, which may hold wildcards; and the query and label, which every file found there keeps."""
    url, label = split_label(url)
    place, mark, query = url.partition("?") if url.startswith("http") else (url, "", "")
    return place, mark + query + label


def _fits_address(pattern: str, url: str) -> bool:
    (wanted, wanted_ending), (place, ending) = split_address(pattern), split_address(url)
    return ending == wanted_ending and (place == wanted or fits(wanted.rstrip("/"), place))


def _fits_path(pattern: str, path: str) -> bool:
    if DISK_IGNORES_CASE:
        pattern, path = pattern.lower(), path.lower()
    return fits(pattern, path) or (pattern == "." and "/" not in path)


def names_file(pattern: str, path: str, member: str | None = None) -> bool:
    """Judged on names alone, because an archived file may be gone."""
    outer, inner = split_pattern(pattern)
    if not (_fits_address if is_url(outer) else _fits_path)(outer, path):
        return False
    return not member or not inner or fits(inner, member) or fits(inner, member.rpartition("/")[2])


def sources_for(station: Station, path: str, member: str | None = None) -> dict[int, Source]:
    return {
        place: source
        for place, source in enumerate(station.sources)
        if any(names_file(pattern, path, member) for pattern in source.files)
    }
