"""What is wrong with a record, as dated periods."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from heliograph.schemas.checks import BIT
from heliograph.schemas.project import CHANNELS, Station
from heliograph.schemas.tables import CHANNEL_TITLE, TOTAL_COLUMN
from heliograph.transforms import quality
from heliograph.transforms.arrays import DAY_US, Ints, as_dates, as_days

_COLUMNS = ["kind", "channel", "first_date", "last_date", "message"]
# A few failed readings at sunrise are no news.
_NOTABLE_SHARE = 0.1
# Days this close belong to one finding.
_JOIN_DAYS = 3

Finding = tuple[str, str, int, int, str]


def findings(days: pd.DataFrame, months: pd.DataFrame, station: Station) -> pd.DataFrame:
    """`days` and `months` are the checked sums, the latter of monthly sources only."""
    found: list[Finding] = []
    for channel in CHANNELS:
        found += _gaps(days, channel, station)
        for table, noun, join_days in ((days, "day", _JOIN_DAYS), (months, "month", 31)):
            found += _out_of_range(table, channel, noun, join_days)
            found += _conflicts(table, channel, join_days)
    frame = pd.DataFrame(found, columns=_COLUMNS).drop_duplicates(_COLUMNS[:3])
    frame = frame.assign(first_date=as_dates(frame["first_date"]), last_date=as_dates(frame["last_date"]))
    return frame.sort_values(["first_date", "kind", "channel"])


def _runs(days: Ints, join_days: int) -> list[Ints]:
    """Positions in `days`, grouped."""
    return np.split(np.arange(len(days)), np.flatnonzero(np.diff(days) > join_days) + 1) if len(days) else []


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _is_refused(table: pd.DataFrame, channel: str) -> pd.Series:
    return (table["tests_failed"] & BIT[f"{channel}_total"] > 0) & table[f"{channel}_seen"].eq(True)


def _is_out_of_range(table: pd.DataFrame, channel: str) -> pd.Series:
    return _is_refused(table, channel) | (table[f"{channel}_lost"] >= _NOTABLE_SHARE)


def _out_of_range(table: pd.DataFrame, channel: str, noun: str, join_days: int) -> Iterator[Finding]:
    bad = table[_is_out_of_range(table, channel)]
    days, refused, values = (
        as_days(bad["date"]),
        _is_refused(bad, channel).to_numpy(),
        bad[channel].to_numpy(),
    )
    lost, extra, day_length = (bad[name].to_numpy() for name in (f"{channel}_lost", "extra_mj_m2", "day_length_h"))
    for run in _runs(days, join_days):
        if refused[run].any():
            row = run[refused[run]][0]
            evidence = (
                f"{values[row]:.4g} h in a day of {day_length[row]:.1f} h"
                if channel == "sunshine"
                else f"{values[row]:.4g} MJ/m² under {extra[row]:.1f} extraterrestrial"
            )
            if channel == "dhi" and values[row] > (ghi := bad["ghi_mj_m2"].iloc[row]):
                evidence = f"{values[row]:.4g} MJ/m² against {ghi:.4g} global"
        else:
            evidence = f"{lost[run].mean():.0%} of the daylight readings"
        remedy = "check `unit`, the clock and the position" if len(run) > 30 else "check the instrument"
        message = f"{CHANNEL_TITLE[channel]} beyond its limits on {_counted(len(run), noun)} ({evidence})"
        yield "out_of_range", channel, days[run[0]], days[run[-1]], f"{message} and set aside; {remedy}"


def _conflicts(table: pd.DataFrame, channel: str, join_days: int) -> Iterator[Finding]:
    clashing = table[table[f"{channel}_conflicts"] > 0]
    days, counts = as_days(clashing["date"]), clashing[f"{channel}_conflicts"].to_numpy(np.int64)
    for run in _runs(days, join_days):
        message = (
            f"{CHANNEL_TITLE[channel]} has different values for {_counted(counts[run].sum(), 'time')}; "
            "those of the last source, the last file by name and the last line were kept"
        )
        yield "conflict", channel, days[run[0]], days[run[-1]], message


def _gaps(table: pd.DataFrame, channel: str, station: Station) -> Iterator[Finding]:
    """Days without a total between an instrument's first and last value, where nothing else explains it."""
    seen = as_days(table["date"][table[f"{channel}_seen"].eq(True)])
    if not seen.size:
        return
    explained = table[TOTAL_COLUMN[channel]].notna() | _is_out_of_range(table, channel)
    # The first and last day are seldom whole, and that is no fault.
    lacking = np.setdiff1d(np.arange(seen[0] + 1, seen[-1]), as_days(table["date"][explained]))
    lacking = lacking[~quality.is_excluded(channel, lacking * DAY_US + DAY_US // 2, station.exclude)]
    for run in _runs(lacking, _JOIN_DAYS):
        message = f"no complete {CHANNEL_TITLE[channel]} record on {_counted(len(run), 'day')}"
        yield "gap", channel, lacking[run[0]], lacking[run[-1]], message
