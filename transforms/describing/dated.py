"""From one description and its changes to the sources that each hold for a period."""

import itertools
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta

import numpy as np

from heliograph.transforms.describing.changes import Change
from heliograph.transforms.describing.dialogue import Note, warning
from heliograph.transforms.describing.given import Keys

Timeline = Sequence[Change]
"""Of one key, in time order. The first holds from the record's beginning."""


def dated_sources(keys: Keys, timelines: Sequence[Timeline]) -> tuple[list[Keys], list[Note]]:
    later = sorted((change for timeline in timelines for change in timeline[1:]), key=lambda one: one.written_us)
    bounds_us: list[int | None] = [None, *sorted({change.written_us for change in later}), None]
    sources = []
    for first_us, end_us in itertools.pairwise(bounds_us):
        own = dict(keys)
        for timeline in filter(None, timelines):
            begun = [change for change in timeline[1:] if first_us is not None and change.written_us <= first_us]
            own |= (begun or timeline[:1])[-1].keys
        sources.append(period_keys(first_us, end_us) | own)
    notes = [
        warning("change", f"{_moment(one.written_us)}: {one.said}", "each period gets its own source") for one in later
    ]
    return sources, notes


def period_keys(first_us: int | None, end_us: int | None) -> Keys:
    keys: Keys = {} if first_us is None else {"from": _moment(first_us)}
    if end_us is not None:
        end = _moment(end_us)
        # An `until` date counts whole.
        keys["until"] = end if isinstance(end, datetime) else end - timedelta(1)
    return keys


def _moment(time_us: int) -> date:
    moment: datetime = np.datetime64(int(time_us), "us").astype("datetime64[s]").item()
    return moment.date() if moment.time() == time() else moment
