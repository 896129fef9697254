"""Which names a source's `files` patterns match."""

import os
import re
import sys
from functools import cache
from pathlib import Path
from urllib.parse import unquote

from fsspec.utils import glob_translate

from heliograph.flows.sources.credentials import is_url, public, split_label, split_query, without_member
from heliograph.schemas.project import Station
from heliograph.schemas.source_keys import Source

# There a glob finds B.CSV under *.csv.
DISK_IGNORES_CASE = sys.platform == "win32"


def split_pattern(pattern: str) -> tuple[str, str]:
    """Return the pattern for files, and that for a zip's members or a workbook's sheets, as in `2024.zip/A203*`."""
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
    """Return the place, which may hold wildcards; and the query and label, which every file found there keeps."""
    url, label = split_label(url)
    place, query = split_query(url)
    return place, query + label


def decoded(text: str) -> str:
    """Return the text without percent-encoding.

    Bytes that are not UTF-8 become surrogates, as in Python's file names.
    """
    return unquote(text, errors="surrogateescape")


def storable(name: str) -> str:
    """Return the name with its bytes that are not UTF-8 percent-encoded, so that it can be stored."""
    return re.sub("[\udc80-\udcff]", lambda byte: f"%{ord(byte[0]) - 0xDC00:02X}", name)


def as_glob(text: str) -> str:
    """Return the glob that a percent-encoded pattern stands for. An encoded wildcard is an ordinary character."""
    return decoded(re.sub("%(?:2A|3F|5B)", r"[\g<0>]", text, flags=re.IGNORECASE))


def named_place(place: str) -> str:
    """Return the place as its files are named.

    FTP's root does not show, so adding a slash for it keeps their history.
    """
    return re.sub(r"^(ftp://[^/]*/)(?:/|%2[Ff])+", r"\1", place)


def fits_place(wanted: str, place: str) -> bool:
    """Whether a pattern's place names a file's. A web file is named as its link spells it; others are not encoded."""
    wanted, place = named_place(wanted).rstrip("/"), place.rstrip("/")
    if wanted.startswith("s3:"):
        return fits(wanted, place)
    name = storable(decoded(place)) if wanted.startswith("http") else place
    return storable(decoded(wanted)) in (name, name.rpartition("/")[0]) or fits(storable(as_glob(wanted)), name)


def _fits_address(pattern: str, url: str) -> bool:
    (wanted, wanted_ending), (place, ending) = split_address(pattern), split_address(url)
    return ending == wanted_ending and fits_place(wanted, place)


def _fits_path(pattern: str, path: str) -> bool:
    if DISK_IGNORES_CASE:
        pattern, path = pattern.lower(), path.lower()
    return fits(pattern, path) or (pattern == "." and "/" not in path)


def names_file(pattern: str, path: str, member: str | None = None) -> bool:
    """Whether the pattern matches this file and member. Judged on names alone, because an archived file may be gone."""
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
