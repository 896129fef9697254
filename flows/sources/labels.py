"""Keeping apart the addresses that differ only in what is hidden: a login, or the value of `key=`."""

from collections import Counter
from collections.abc import Iterable

from heliograph.flows.sources.credentials import HIDDEN, is_url, public, split_label
from heliograph.flows.sources.patterns import names_file, without_member
from heliograph.schemas.project import Source, Station


def with_labels(station: Station) -> Station:
    """Addresses that would share a name get a label: their source's channels where those differ, else a number."""
    alike: dict[str, dict[str, str]] = {}
    for source in station.sources:
        for url in filter(is_url, source.files):
            alike.setdefault(public(_file_of(url)), {}).setdefault(_file_of(url), _content(source))
    labels = {url: label for group in alike.values() for url, label in _labels(group).items()}
    if not any(labels.values()):
        return station
    sources = [
        source.model_copy(update={"files": [url + labels.get(_file_of(url), "") for url in source.files]})
        for source in station.sources
    ]
    return station.model_copy(update={"sources": sources})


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


def todays_names(station: Station, paths: Iterable[str]) -> dict[str, str]:
    """For the paths that an earlier release stored with a value that is hidden now."""
    urls = [url for source in station.sources for url in filter(is_url, source.files)]
    names = {path: path for path in paths}
    for path in [path for path in names if public(path) != path]:
        shown = {one for one in _parameters(path) if not one.endswith(f"={HIDDEN}")}
        labels = (split_label(url)[1] for url in urls if shown <= _parameters(url) and _fits(url, path))
        name = public(path) + next(labels, " #earlier")
        while name in names.values():
            name += "-" if split_label(name)[1] else " #earlier"
        names[path] = name
    return names


def _fits(url: str, path: str) -> bool:
    return names_file(split_label(url)[0], public(path))


def _parameters(url: str) -> set[str]:
    return set(split_label(url)[0].partition("?")[2].split("&"))
