"""Keeping apart the addresses that differ only in what is hidden: a login, or the values of a query."""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from heliograph.flows.sources.credentials import (
    HIDDEN,
    hidden_parts,
    is_url,
    parameters,
    public,
    split_label,
    split_login,
    split_query,
    without_member,
)
from heliograph.flows.sources.patterns import fits_place, names_file, split_address
from heliograph.flows.store.disk import digest
from heliograph.schemas.project import Source, Station

_EARLIER = " #earlier"
"""The label of a stored file whose address has left the project file."""


def with_labels(station: Station) -> Station:
    """Addresses that would share a name get a label: their source's channels where those differ, else a number."""
    labels = _labels_of(_addresses(station))
    if not any(labels.values()):
        return station
    sources = [
        source.model_copy(update={"files": [url + labels.get(_file_of(url), "") for url in source.files]})
        for source in station.sources
    ]
    return station.model_copy(update={"sources": sources})


def _addresses(station: Station) -> dict[str, str]:
    """What each address's first source holds, by address."""
    contents: dict[str, str] = {}
    for source in station.sources:
        for url in filter(is_url, source.files):
            contents.setdefault(_file_of(url), _content(source))
    return contents


def _labels_of(contents: Mapping[str, str]) -> dict[str, str]:
    alike = defaultdict[str, dict[str, str]](dict)
    for url, content in contents.items():
        alike[public(url)][url] = content
    return {url: label for group in alike.values() for url, label in _labels(group).items()}


def _file_of(pattern: str) -> str:
    url, label = split_label(pattern)
    return without_member(url)[0] + label


def _content(source: Source) -> str:
    return source.format or "-".join("plane" if ":" in name else name for name in source.channels or source.weather)


def _labels(contents: dict[str, str]) -> dict[str, str]:
    """By number alone, one channel's archive would pass to another when the sources are reordered."""
    contents_differ = len(set(contents.values())) > 1
    seen: Counter[str] = Counter()
    labels = {}
    for url, content in contents.items():
        seen[content] += 1
        words = [content] * contents_differ + [str(seen[content])] * (seen[content] > 1)
        joint = "-" if split_label(url)[1] else " #"
        labels[url] = joint + "-".join(words) if words else ""
    return labels


def fingerprint(station: Station, path: str) -> str:
    """A short checksum of each hidden part of the address that names a file. Empty if there is none."""
    if not is_url(path):
        return ""
    return next((_fingerprint(url) for url in _addresses(station) if names_file(url, path)), "")


def _fingerprint(url: str) -> str:
    return " ".join(digest(part.encode())[:6] for part in hidden_parts(url))


class _Origin(NamedTuple):
    """An address, as far as the store knows it."""

    label: str
    fingerprint: str


def moved(station: Station, stored: Mapping[str, str]) -> dict[str, str]:
    """The new names of stored files whose labels have changed, given each file's `fingerprint` at the last ingestion.

    A label passes to another address when addresses are added, removed or reordered. The archive must not pass with it.
    """
    addresses = {url: _Origin(split_label(url)[1], _fingerprint(url)) for url in _addresses(station)}
    by_rivals = defaultdict[frozenset[_Origin], dict[str, _Origin]](dict)
    for path in filter(is_url, stored):
        name, label = split_label(path)
        if rivals := frozenset(own for url, own in addresses.items() if names_file(split_label(url)[0], name)):
            by_rivals[rivals][path] = _Origin(label, stored[path] or fingerprint(station, path))
    names, left = {}, []
    for rivals, origins in by_rivals.items():
        successors = _successors(set(origins.values()), rivals)
        for path, origin in origins.items():
            if origin in successors:
                names[path] = split_label(path)[0] + successors[origin].label
            else:
                left.append(path)
    return {path: name for path, name in _with_earlier(names, left).items() if name != path}


def _successors(before: Collection[_Origin], now: Collection[_Origin]) -> dict[_Origin, _Origin]:
    """Each earlier address's successor: the one most like it, or else the one with its label, as after an edit."""

    def likeness(old: _Origin, new: _Origin) -> int:
        shared = len(set(old.fingerprint.split()) & set(new.fingerprint.split()))
        if old.fingerprint == new.fingerprint:
            return shared + 1
        return 0 if old.label.startswith(_EARLIER) else shared

    def only_best(scores: dict[_Origin, int]) -> _Origin | None:
        highest = max(scores.values())
        best = [one for one, score in scores.items() if score == highest]
        return best[0] if highest and len(best) == 1 else None

    pairs = {old: old for old in before if old in now}
    for old in set(before) - pairs.keys():
        new = only_best({one: likeness(old, one) for one in now})
        if new and new not in pairs.values() and only_best({one: likeness(one, new) for one in before}) == old:
            pairs[old] = new
    free = {new.label: new for new in now if new not in pairs.values()}
    return pairs | {old: free[old.label] for old in before if old not in pairs and old.label in free}


def _with_earlier(names: dict[str, str], left: Iterable[str]) -> dict[str, str]:
    """All new names, each given once. Files that are left over get a label that no address has."""
    paths = {name: path for path, name in reversed(names.items())}
    unnamed = [*left, *(path for path, name in names.items() if paths[name] != path)]
    # Those that have such a label keep it.
    for path in sorted(unnamed, key=lambda path: not split_label(path)[1].startswith(_EARLIER)):
        name, label = split_label(public(path))
        numbered = (f"{_EARLIER}-{number}" for number in itertools.count(2))
        labels = itertools.chain([label] if label.startswith(_EARLIER) else [], [_EARLIER], numbered)
        paths[next(name + one for one in labels if name + one not in paths)] = path
    return {path: name for name, path in paths.items()}


def todays_names(station: Station, paths: Iterable[str]) -> dict[str, str]:
    """Today's name for each path of a store of format 1, whose names showed most values of a query."""
    addresses, paths = _addresses(station), list(paths)
    written = _as_written(addresses)
    owners = {path: url for path in filter(is_url, paths) if (url := _owner(path, addresses, written))}
    # A value may have been edited since the last ingestion.
    for path in [path for path in paths if public(path) != path and path not in owners]:
        alike = [url for url in addresses if names_file(split_label(url)[0], split_label(public(path))[0])]
        queries = {split_query(one)[1] for one in paths if any(names_file(url, public(one)) for url in alike)}
        if len(alike) == 1 and queries == {split_query(path)[1]}:
            owners[path] = alike[0]
    names = {path: path for path in paths if path not in owners and public(path) == path}
    # Of two paths that would get one name, the first keeps it.
    for path in sorted(owners, key=lambda path: split_label(path)[1] != split_label(owners[path])[1]):
        names[path] = _without_dots(split_address(path)[0]) + split_address(public(owners[path]))[1]
    return _with_earlier(names, [path for path in paths if path not in names])


def _without_dots(place: str) -> str:
    """A link like `./a.csv` was joined to its folder as it stood."""
    return re.sub(r"/\.(?=/)", "", place) if place.startswith("http") else place


def _as_written(addresses: Mapping[str, str]) -> dict[str, str]:
    """Each address without the label that `with_labels` gave it."""
    bare = {}
    for url, content in addresses.items():
        name, label = split_label(url)
        bare[url] = name + re.sub(rf"(?:(?: #|-){re.escape(content)})?(?:(?: #|-)\d+)?$", "", label, count=1)
    labels = _labels_of({bare[url]: content for url, content in addresses.items()})
    return {url: own if own + labels[own] == url else url for url, own in bare.items()}


def _owner(path: str, addresses: Mapping[str, str], written: Mapping[str, str]) -> str | None:
    """The address that a path was stored for: it has the values that the path shows, and then had the path's label."""
    name, label = split_label(path)
    place, query = split_query(name)
    fitting = defaultdict[tuple[str, str], dict[str, str]](dict)
    for url, content in addresses.items():
        own_name, own_label = split_label(written[url])
        own_place = split_query(public(own_name))[0]
        if fits_place(own_place, place) and _shows(query, own_name):
            fitting[own_place, own_label][url] = content
    for group in fitting.values():
        added = _labels({written[url]: content for url, content in group.items()})
        for url in group:
            if split_label(written[url])[1] + added[written[url]] == label:
                return url
    # The first release knew no labels, so one may have been written since.
    urls = [url for group in fitting.values() for url in group]
    return urls[0] if len(urls) == 1 and query and not label and HIDDEN not in query else None


def _shows(stored: str, url: str) -> bool:
    """Whether a stored query is this address's, with some of its values hidden."""
    queries = stored, _query(url), _query(public(url))
    shown, own, hidden = map(parameters, queries)
    return len(shown) == len(own) and all(
        one in (written, today) or one.split(" ")[0] == f"{written.partition('=')[0]}={HIDDEN}"
        for one, written, today in zip(shown, own, hidden, strict=True)
    )


def _query(url: str) -> str:
    return split_query(split_login(split_label(url)[0])[0])[1]
