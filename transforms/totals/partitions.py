"""Cutting a station's records into parts that can each be rebuilt alone."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from heliograph.schemas.units import DAY_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import HOUR_US, SECOND_US, Ints, Mask, grouped
from heliograph.transforms.frames import Columns

Span = Literal["D", "M", "Y"]
# The one part that holds all daily and monthly records.
DAYS = "days"
# A part is measured together with the hour on either side, because UTC hours straddle local midnight.
_MARGIN_US = HOUR_US


def span_for(finest_step_s: int) -> Span:
    """Return whether a part is a day, a month or a year, so that it has at most about half a million rows."""
    return "D" if finest_step_s < 5 else "M" if finest_step_s < 600 else "Y"


def bounds_us(part: str) -> tuple[int, int]:
    """Return where a part begins and ends, in local time. A part is named like 2016, 2016-06 or 2016-06-05."""
    first = np.datetime64(part)
    return int(first.astype("datetime64[us]").astype(np.int64)), int(
        (first + 1).astype("datetime64[us]").astype(np.int64)
    )


def _local_us(records: Columns, longitude: float) -> Ints:
    return sun.midpoints_us(records["start_us"], records["step_s"]) + sun.longitude_offset_us(longitude)


def containing(day: str, span: Span) -> str:
    """Return the name of the part that holds the day."""
    return day if day == DAYS else str(np.datetime64(day, span))


def days_near(records: Columns, longitude: float) -> set[str]:
    """Return the days whose part holds one of the records, margins included."""
    is_daily = records["step_s"] >= DAY_S
    hours = grouped(_local_us(records, longitude)[~is_daily] // HOUR_US)[0]
    near = np.concatenate([hours - 1, hours + 1]).astype("datetime64[h]").astype("datetime64[D]")
    return set(np.unique(near).astype(str).tolist()) | ({DAYS} if is_daily.any() else set())


def in_part(records: Columns, part: str, longitude: float, with_margin: bool) -> Mask:
    """Return which records lie in the part, or with its margins also just outside."""
    is_daily = records["step_s"] >= DAY_S
    if part == DAYS:
        return np.asarray(is_daily)
    (first, last), local_us = bounds_us(part), _local_us(records, longitude)
    margin_us = _MARGIN_US * with_margin
    return np.asarray(~is_daily & (local_us >= first - margin_us) & (local_us < last + margin_us))


def split(rows: Columns, longitude: float) -> dict[str, Columns]:
    """Return the sub-daily parts of rows in time order that all have one step, each with its margins."""
    span, local_us = span_for(int(rows["step_s"][0])), _local_us(rows, longitude)
    parts = {}
    for part in sorted({containing(day, span) for day in days_near(rows, longitude)} - {DAYS}):
        first_us, end_us = bounds_us(part)
        first, end = np.searchsorted(local_us, [first_us - _MARGIN_US, end_us + _MARGIN_US])
        parts[part] = {name: values[first:end] for name, values in rows.items()}
    return parts


def own_dates(dates: ArrayLike, part: str) -> Mask:
    """Return which of the dates belong to the part."""
    first, last = (bound // SECOND_US for bound in bounds_us(part))
    seconds = np.asarray(dates, "datetime64[s]").view(np.int64)
    return np.asarray((seconds >= first) & (seconds < last))
