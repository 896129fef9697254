"""Keeping apart the addresses that differ only in what is hidden: a login, or the values of a query."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from heliograph.flows.sources.credentials import (
    hidden_parts,
    is_url,
    public,
    split_label,
    without_member,
)
from heliograph.flows.sources.patterns import names_file
from heliograph.flows.store.disk import digest
from heliograph.schemas.project import Station
from heliograph.schemas.source_keys import Source

EARLIER = " #earlier"
"""The label of a stored file whose address has left the project file."""


def with_labels(station: Station) -> Station:
    """Return the station with a label on addresses that would share a name.

    The label is their source's channels where those differ, else a number.
    """
    labels = labels_of(addresses_of(station))
    if not any(labels.values()):
        return station
    sources = [
        source.model_copy(update={"files": [url + labels.get(_file_of(url), "") for url in source.files]})
        for source in station.sources
    ]
    return station.model_copy(update={"sources": sources})


def addresses_of(station: Station) -> dict[str, str]:
    """Return what each address's first source holds, by address."""
    contents: dict[str, str] = {}
    for source in station.sources:
        for url in filter(is_url, source.files):
            contents.setdefault(_file_of(url), _content(source))
    return contents


def labels_of(contents: Mapping[str, str]) -> dict[str, str]:
    alike = defaultdict[str, dict[str, str]](dict)
    for url, content in contents.items():
        alike[public(url)][url] = content
    return {url: label for group in alike.values() for url, label in labels_of_alike(group).items()}


def _file_of(pattern: str) -> str:
    url, label = split_label(pattern)
    return without_member(url)[0] + label


def _content(source: Source) -> str:
    return source.format or "-".join("plane" if ":" in name else name for name in source.channels or source.weather)


def labels_of_alike(contents: dict[str, str]) -> dict[str, str]:
    """Return a label for each of the addresses that share a name: its content, a number, both or none.

    By number alone, one channel's archive would pass to another when the sources are reordered.
    """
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
    """Return a short checksum of each hidden part of the address that names a file. Empty if there is none."""
    if not is_url(path):
        return ""
    return next((_fingerprint(url) for url in addresses_of(station) if names_file(url, path)), "")


def _fingerprint(url: str) -> str:
    return " ".join(digest(part.encode())[:6] for part in hidden_parts(url))


class _Origin(NamedTuple):
    """An address, as far as the store knows it."""

    label: str
    fingerprint: str


def moved(station: Station, stored: Mapping[str, str]) -> dict[str, str]:
    """Return the new names of stored files whose labels changed, given each one's last ingested `fingerprint`.

    A label passes to another address when addresses are added, removed or reordered. The archive must not pass with it.
    """
    addresses = {url: _Origin(split_label(url)[1], _fingerprint(url)) for url in addresses_of(station)}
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
    return {path: name for path, name in with_earlier(names, left).items() if name != path}


def _successors(before: Collection[_Origin], now: Collection[_Origin]) -> dict[_Origin, _Origin]:
    """Return each earlier address's successor: the one most like it, else that with its label, as after an edit."""

    def likeness(old: _Origin, new: _Origin) -> int:
        shared = len(set(old.fingerprint.split()) & set(new.fingerprint.split()))
        if old.fingerprint == new.fingerprint:
            return shared + 1
        return 0 if old.label.startswith(EARLIER) else shared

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


def with_earlier(names: dict[str, str], left: Iterable[str]) -> dict[str, str]:
    """Return all new names, each given once. Files that are left over get a label that no address has."""
    paths = {name: path for path, name in reversed(names.items())}
    unnamed = [*left, *(path for path, name in names.items() if paths[name] != path)]
    # Those that have such a label keep it.
    for path in sorted(unnamed, key=lambda path: not split_label(path)[1].startswith(EARLIER)):
        name, label = split_label(public(path))
        numbered = (f"{EARLIER}-{number}" for number in itertools.count(2))
        labels = itertools.chain([label] if label.startswith(EARLIER) else [], [EARLIER], numbered)
        paths[next(name + one for one in labels if name + one not in paths)] = path
    return {path: name for name, path in paths.items()}
