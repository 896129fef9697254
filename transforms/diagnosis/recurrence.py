"""One cause, one finding: the spells of a fault that recurs, as the tables `findings` and `finding_spells`."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliograph.transforms.arrays import as_dates
from heliograph.transforms.diagnosis.periods import Finding, date_text
from heliograph.transforms.frames import Columns, frame_of

# Sizes in these units add up. Of any other, the longest spell's stands for all.
_AMOUNTS = ("h", "days", "months", "rows")


class Tables(NamedTuple):
    findings: pd.DataFrame
    spells: pd.DataFrame


def tabulated(found: Iterable[Finding]) -> Tables:
    by_key = {(one.kind, one.channel, one.first): one for one in reversed(list(found))}
    causes: dict[tuple[str, ...], list[Finding]] = {}
    for one in sorted(by_key.values(), key=lambda one: one.first):
        causes.setdefault((one.kind, one.channel, one.size_unit, one.cause), []).append(one)
    spells = sorted(((one, own[0].first) for own in causes.values() for one in own), key=lambda pair: _order(pair[0]))
    began = {"finding_first_date": as_dates([first for _, first in spells])}
    findings = sorted(map(_as_one, causes.values()), key=_order)
    return Tables(frame_of(_columns(findings)), frame_of(_columns([one for one, _ in spells]) | began))


def _order(finding: Finding) -> tuple[int, str, str]:
    return finding.first, finding.kind, finding.channel


def _as_one(spells: Sequence[Finding]) -> Finding:
    if len(spells) == 1:
        return spells[0]
    latest = max(spells, key=lambda one: one.last)
    longest = max(reversed(spells), key=lambda one: one.last - one.first)
    is_amount = latest.size_unit in _AMOUNTS and latest.kind != "date_shift"
    size = sum(one.size for one in spells) if is_amount else longest.size
    if longest is latest:
        which = f"the latest and longest, {_dates(latest)}"
    else:
        which = f"the longest {_dates(longest)}; the latest, {_dates(latest)}"
    message = f"{len(spells):,} spells (see `finding_spells`), {which}: {latest.message}"
    return latest._replace(first=spells[0].first, size=size, message=message)


def _dates(spell: Finding) -> str:
    first, last = date_text(spell.first), date_text(spell.last)
    return f"on {first}" if first == last else f"from {first} to {last}"


def _columns(found: Sequence[Finding]) -> Columns:
    types = {"first": np.int64, "last": np.int64, "size": np.float64}
    columns = {
        name: np.fromiter((getattr(one, name) for one in found), types.get(name, object)) for name in Finding._fields
    }
    return columns | {"first_date": as_dates(columns["first"]), "last_date": as_dates(columns["last"])}
