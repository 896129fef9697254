"""Which of several records for one time prevails, and which are replaced by a later issue of their file."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.source_keys import Source
from heliograph.schemas.weather import WEATHER
from heliograph.transforms.arrays import Ints, Mask
from heliograph.transforms.frames import Columns, columns_where, row_count
from heliograph.transforms.reading.state import PRESENT, Stretch

STRUCK_OUT = "struck_out"
"""A record's bits for the channels in which it has a missing code or a failing flag, and not a mere blank."""

_BITS = {name: 1 << place for place, name in enumerate((*CHANNELS, *WEATHER), 1)}
_SHARED_BIT = 1
_LINES_IN_A_DOCUMENT = 1 << 40


def struck_out_bit(key: str) -> int:
    """Return a series' bit in `STRUCK_OUT`. Those that the project file names, such as planes, share one."""
    return _BITS.get(key, _SHARED_BIT)


class Standing(NamedTuple):
    """Where a document stands among a station's."""

    path_rank: int = 0
    stretches: Sequence[Stretch] = (Stretch(),)
    has_yielded: bool = False
    """Its file has vanished, and a later one has come."""


class Ranks(NamedTuple):
    """What decides between records, for each of them."""

    is_whole: Mask
    source_group: Ints
    turn: Ints
    path_rank: Ints
    has_yielded: Mask

    def take(self, rows: Ints | Mask) -> "Ranks":
        return Ranks._make(values[rows] for values in self)


class Precedence(NamedTuple):
    documents: Mapping[int, Standing]
    sources: Sequence[Source]

    def ranks(self, records: Columns) -> Ranks:
        """Return what decides between these records."""
        documents, places = np.unique(records["document"], return_inverse=True)
        standings = [self.documents[document] for document in documents.tolist()]
        rows = [
            (place * _LINES_IN_A_DOCUMENT + one.first_line, one.turn, one.may_be_cut)
            for place, standing in enumerate(standings)
            for one in standing.stretches
        ]
        starts, turn, may_be_cut = np.array(rows, np.int64).T
        stretch = np.searchsorted(starts, places * _LINES_IN_A_DOCUMENT + records["line"], side="right") - 1
        source_group = self._source_groups()[records["source"]]
        path_rank, has_yielded = np.array([(one.path_rank, one.has_yielded) for one in standings]).T[:, places]
        return Ranks(may_be_cut[stretch] == 0, source_group, turn[stretch], path_rank, has_yielded == 1)

    def _source_groups(self) -> Ints:
        """Return a rank for each source. Those that differ only in `files` are one logger's, and share the last's."""
        described = [source.model_dump_json(exclude={"files"}, warnings=False) for source in self.sources]
        last_place = {text: place for place, text in enumerate(described)}
        return np.array([last_place[text] for text in described])


def without_replaced(records: Columns, ranks: Ranks, keys: Sequence[str]) -> tuple[Columns, Ranks]:
    """Return the records less each value that a later issue of its file gives anew, or strikes out.

    A blank replaces nothing, and neither does a line that may be cut. An earlier record with nothing left is dropped.
    """
    issue = ranks.turn + ranks.is_whole * 2 * PRESENT
    if issue.min() == issue.max():
        return records, ranks
    slot = (ranks.path_rank, records["source"], records["step_s"], records["start_us"])
    order = np.lexsort(slot)
    is_first = np.append(True, np.logical_or.reduce([np.diff(part[order]) != 0 for part in slot]))
    group = np.empty(len(order), np.int64)
    group[order] = np.cumsum(is_first) - 1

    def is_outdated_by(rivals: Mask) -> Mask:
        latest = np.maximum.reduceat(np.where(rivals, issue, 0)[order], np.flatnonzero(is_first))
        return np.asarray(issue < latest[group])

    struck_out = records.get(STRUCK_OUT, np.zeros(row_count(records), np.int32))
    stays, left = (ranks.turn == PRESENT) | ~is_outdated_by(np.ones(len(issue), bool)), {}
    for name in keys:
        speaks = ~np.isnan(records[name]) | (struck_out & struck_out_bit(name) > 0)
        is_outdated = is_outdated_by(speaks)
        left[name] = np.where(is_outdated, np.nan, records[name])
        stays |= speaks & ~is_outdated
    return columns_where(records | left, stays), ranks.take(stays)


def are_taken_back(records: Columns, ranks: Ranks, interval: Ints, key: str) -> Mask:
    """Return which records no file holds any more, while a later one of their source strikes their value out."""
    is_gone = (ranks.turn < PRESENT) | ranks.has_yielded
    if STRUCK_OUT not in records or not is_gone.any():
        return np.zeros(len(interval), bool)
    strikes = (records[STRUCK_OUT] & struck_out_bit(key) > 0) & ranks.is_whole
    group = interval * (ranks.source_group.max() + 1) + ranks.source_group
    strength = ranks.turn * (ranks.path_rank.max() + 1) + ranks.path_rank
    strongest = np.zeros(group.max() + 1, np.int64)
    np.maximum.at(strongest, group[strikes], strength[strikes])
    return np.asarray(is_gone & (strength < strongest[group]))
