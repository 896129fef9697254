"""A stored file stays with its own address."""

import pytest

from heliograph.flows.migration.addresses import todays_names
from heliograph.flows.sources import labels
from heliograph.flows.sources.credentials import public
from heliograph.schemas.project import Station
from helpers import PLACE, channels

AT = "http://h/"


def station(*addresses):
    """A source for each. It holds GHI, unless the address begins with `dhi `."""
    sources = [
        {"files": AT + one.removeprefix("dhi "), "time": "date"}
        | channels(**{"dhi" if one.startswith("dhi ") else "ghi": "value"})
        for one in addresses
    ]
    return labels.with_labels(Station.model_validate(PLACE | {"sources": sources}))


def names(described):
    return [public(source.files[0]) for source in described.sources]


@pytest.mark.parametrize(
    ("edits", "readers"),
    [
        ([["a?s=1", "a?s=2"], ["a?s=2", "a?s=1"]], [1, 0]),
        ([["a?s=1", "a?s=2"], ["a?s=2"]], [None, 0]),
        ([["a?s=1", "a?s=2"], ["a?s=2"], ["a?s=2", "a?s=1"]], [1, 0]),
        ([["a?s=1", "a?s=2"], ["a?s=1"], ["a?s=1", "a?s=3"]], [0, None]),
        ([["a?s=1"], ["a?s=2", "a?s=1"]], [1]),
        ([["a?s=1"], ["a?s=1", "dhi a?s=2"]], [0]),
        ([["a?s=1", "dhi a?s=2"], ["dhi a?s=2"]], [None, 0]),
        ([["a?s=1", "a?s=2"], ["a?s=1 #west", "a?s=2 #east"]], [0, 1]),
        ([["a"], ["a #west"], ["a"]], [0]),
        ([["a?key=old"], ["a?key=new"]], [0]),
        ([["a?key=a", "a?key=b"], ["a?key=c", "a?key=d"]], [0, 1]),
        ([["a?s=1&key=old", "a?s=2&key=old"], ["a?s=2&key=new", "a?s=1&key=new"]], [1, 0]),
        ([["a?s=1&key=old", "a?s=2&key=old"], ["a?s=2&key=new"]], [None, 0]),
        ([["a?s=1&key=k", "a?s=2&key=k"], ["a?s=1&key=k"], ["a?s=1&key=k", "a?s=3&key=k"]], [0, None]),
    ],
)
def test_an_archive_follows_its_address(edits, readers):
    """`readers` are the sources that read each of the first files in the end."""
    first, *later = (station(*addresses) for addresses in edits)
    stored = {path: labels.fingerprint(first, path) for path in names(first)}
    for described in later:
        moved = labels.moved(described, stored)
        stored = {moved.get(path, path): before for path, before in stored.items()}
        stored = {path: labels.fingerprint(described, path) or before for path, before in stored.items()}
        assert not labels.moved(described, stored)
    now = names(later[-1])
    assert [now.index(path) if path in now else None for path in stored] == readers


def test_all_files_of_a_removed_pattern_are_left_out():
    before = station("*.csv?s=1", "*.csv?s=2")
    paths = [f"{AT}a.csv?s=hidden", f"{AT}b.csv?s=hidden #2"]
    moved = labels.moved(station("*.csv?s=2"), {path: labels.fingerprint(before, path) for path in paths})
    assert [moved[path] for path in paths] == [f"{AT}a.csv?s=hidden #earlier", f"{AT}b.csv?s=hidden"]


@pytest.mark.parametrize(
    ("addresses", "renamed"),
    [
        (["a?y=1", "a?y=2"], {"a?y=2": "a?y=hidden #2", "a?y=1": "a?y=hidden"}),
        (["a?y=1", "dhi a?y=2"], {"a?y=1": "a?y=hidden #ghi", "a?y=2": "a?y=hidden #dhi"}),
        (["a?y=2"], {"a?y=1": "a?y=hidden #earlier", "a?y=2": "a?y=hidden", "a?y=0": "a?y=hidden #earlier-2"}),
        (["a?p=new"], {"a?p=old": "a?p=hidden"}),
        (["a?code=1", "a?code=2 #west"], {"a?code=1": "a?code=hidden", "a?code=2": "a?code=hidden #west"}),
        (["a?key=1", "a?key=2"], {"a?key=hidden": "a?key=hidden", "a?key=hidden #2": "a?key=hidden #2"}),
        (["a?key=1 #west", "a?key=2"], {"a?key=hidden": "a?key=hidden", "a?key=hidden #west": "a?key=hidden #west"}),
        (["a?y=1 #w", "a?y=2 #w"], {"a?y=1 #w": "a?y=hidden #w", "a?y=2 #w": "a?y=hidden #w-2"}),
        (
            ["a?y=1&key=a", "a?y=2&key=a", "a?y=2&key=b"],
            {
                "a?y=1&key=hidden": "a?y=hidden&key=hidden",
                "a?y=2&key=hidden": "a?y=hidden&key=hidden #2",
                "a?y=2&key=hidden #2": "a?y=hidden&key=hidden #3",
            },
        ),
        (["*.csv?y=1", "*.csv?y=2"], {"a.csv?y=1": "a.csv?y=hidden", "b.csv?y=2": "b.csv?y=hidden #2"}),
        (["a?id=${ID}&raw&key="], {"a?id=${ID}&raw&key=hidden": "a?id=hidden&hidden&hidden"}),
        (["a?file=a.zip/x", "a?file=b.zip/x"], {"a?file=a.zip": "a?file=hidden", "a?file=b.zip": "a?file=hidden #2"}),
        (["**/*.csv"], {"./2020/./a%20b.csv": "2020/a%20b.csv", "c.csv": "c.csv"}),
        (["a"], {"gone?p=1": "gone?p=hidden #earlier", "gone": "gone"}),
    ],
)
def test_the_names_that_earlier_releases_stored(addresses, renamed):
    expected = {AT + old: AT + new for old, new in renamed.items()} | {"raw/a.csv": "raw/a.csv"}
    assert todays_names(station(*addresses), expected) == expected
    assert todays_names(station(*addresses), expected.values()) == {new: new for new in expected.values()}
