"""Today's names for the files on servers that a store of format 1 knows."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

from heliograph.flows.sources.credentials import (
    HIDDEN,
    is_url,
    parameters,
    public,
    split_label,
    split_login,
    split_query,
)
from heliograph.flows.sources.labels import addresses_of, labels_of, labels_of_alike, with_earlier
from heliograph.flows.sources.patterns import fits_place, names_file, split_address
from heliograph.schemas.project import Station


def todays_names(station: Station, paths: Iterable[str]) -> dict[str, str]:
    """Return today's name for each path of a store of format 1, whose names showed most values of a query."""
    addresses, paths = addresses_of(station), list(paths)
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
    return with_earlier(names, [path for path in paths if path not in names])


def _without_dots(place: str) -> str:
    """Return a web address without `/.` segments. A link like `./a.csv` was joined to its folder as it stood."""
    return re.sub(r"/\.(?=/)", "", place) if place.startswith("http") else place


def _as_written(addresses: Mapping[str, str]) -> dict[str, str]:
    """Return each address without the label that `with_labels` gave it."""
    bare = {}
    for url, content in addresses.items():
        name, label = split_label(url)
        bare[url] = name + re.sub(rf"(?:(?: #|-){re.escape(content)})?(?:(?: #|-)\d+)?$", "", label, count=1)
    labels = labels_of({bare[url]: content for url, content in addresses.items()})
    return {url: own if own + labels[own] == url else url for url, own in bare.items()}


def _owner(path: str, addresses: Mapping[str, str], written: Mapping[str, str]) -> str | None:
    """Return the address that a path was stored for.

    It has the values that the path shows, and then had the path's label.
    """
    name, label = split_label(path)
    place, query = split_query(name)
    fitting = defaultdict[tuple[str, str], dict[str, str]](dict)
    for url, content in addresses.items():
        own_name, own_label = split_label(written[url])
        own_place = split_query(public(own_name))[0]
        if fits_place(own_place, place) and _shows(query, own_name):
            fitting[own_place, own_label][url] = content
    for group in fitting.values():
        added = labels_of_alike({written[url]: content for url, content in group.items()})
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
