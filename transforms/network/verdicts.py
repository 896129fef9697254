"""A station's findings, as its neighbours amend them."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from heliograph.transforms.arrays import as_days
from heliograph.transforms.diagnosis import recurrence
from heliograph.transforms.diagnosis.periods import Finding, counted
from heliograph.transforms.network.days import StationDays, independent
from heliograph.transforms.network.pyranometers import calibration_faults

# A sensor near its zero under storm cloud gives these.
_DARK_KINDS = ("stuck", "out_of_range")
_LONGEST_STORM_DAYS = 5
_DARK_KT, _SUNLESS = 0.2, 0.1
# A storm is local, so only the nearest are asked.
_ASKED, _AGREEING = 4, 2


def as_findings(spells: pd.DataFrame) -> list[Finding]:
    """From the rows of `finding_spells`."""
    dates = {"first": as_days(spells["first_date"]), "last": as_days(spells["last_date"])}
    rows = spells.assign(**dates, faulty_periods=[()] * len(spells), cause=spells["finding_first_date"].astype(str))
    return [Finding._make(row) for row in rows[list(Finding._fields)].itertuples(index=False)]


def verdicts(own: StationDays, own_findings: Sequence[Finding], others: Sequence[StationDays]) -> list[Finding]:
    """`others` come nearest first."""
    witnesses = independent(own, others)
    return [*calibration_faults(own, witnesses), *_dark_weather(own, own_findings, witnesses)]


def _dark_weather(own: StationDays, findings: Sequence[Finding], others: Sequence[StationDays]) -> Iterator[Finding]:
    is_dark = (own.kt_as_read < _DARK_KT) & ~(own.sunshine_fraction > _SUNLESS)
    theirs = np.column_stack([one.on(own.day).kt_as_read for one in others] or [np.full(len(own.day), np.nan)])
    is_asked = np.isfinite(theirs) & (np.isfinite(theirs).cumsum(axis=1) <= _ASKED)
    agreeing = (is_asked & (theirs < _DARK_KT)).sum(axis=1)
    is_weather = is_dark & (agreeing >= is_asked.sum(axis=1).clip(1, _AGREEING))
    for one in findings:
        if one.kind in _DARK_KINDS and one.channel == "ghi" and one.last - one.first < _LONGEST_STORM_DAYS:
            is_lost = (own.day >= one.first) & (own.day <= one.last) & np.isnan(own.kt)
            if is_lost.any() and is_weather[is_lost].all():
                message = (
                    f"global reads 0, or nearly, on {counted(is_lost.sum(), 'day')} on which the neighbours were dark "
                    "too: that is weather, below what the sensor resolves; set aside"
                )
                yield Finding("dark_weather", "ghi", one.first, one.last, is_lost.sum(), "days", message)


def amended(own_findings: Sequence[Finding], found: Sequence[Finding]) -> recurrence.Tables:
    """With the network's verdicts in place of the station's own findings that they explain."""
    kept = [one for one in own_findings if not any(_explains(verdict, one) for verdict in found)]
    return recurrence.tabulated([*found, *kept])


def _explains(verdict: Finding, own: Finding) -> bool:
    if own.channel != verdict.channel:
        return False
    if verdict.kind == "dark_weather":
        return own.kind in _DARK_KINDS and (own.first, own.last) == (verdict.first, verdict.last)
    # Days that are set aside keep the finding that says why.
    is_alike = own.kind in ("calibration", "dim_clear_days") and own.size * verdict.size > 0
    shared_days = min(own.last, verdict.last) - max(own.first, verdict.first)
    return is_alike and "set aside" not in own.message and shared_days >= (own.last - own.first) / 2
