"""How the project file spells a time zone and a step."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from heliograph.schemas.units import DAY_S, HOUR_S

SOLAR = "solar"
# Stands for a calendar month wherever a step is held in seconds.
MONTH_S = 31 * DAY_S
# Local time taken for UTC is up to 14 hours ahead. That is for the diagnosis to name.
MOST_AHEAD_S = 15 * HOUR_S

_STEP_UNITS_S = {"mo": MONTH_S, "d": DAY_S, "h": HOUR_S, "min": 60, "s": 1}
_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([+\-−])(\d{1,2})(?::?([0-5]\d))?", re.IGNORECASE)


def step_seconds(text: str) -> int:
    match = re.fullmatch(r"(\d+)\s*(mo|d|h|min|s)", text.strip().lower())
    seconds = int(match[1]) * _STEP_UNITS_S[match[2]] if match else 0
    if not match or not (1 <= seconds <= DAY_S or (match[2] == "mo" and seconds == MONTH_S)):
        raise ValueError(f'"{text}" is not a step; write one like "1s", "10min", "1h", "1d" or "1mo"')
    return seconds


def duration_seconds(text: str) -> int:
    match = re.fullmatch(r"(\d{1,6})\s*(d|h|min|s)", text.strip().lower())
    if not match or not int(match[1]):
        raise ValueError(f'"{text}" is not a duration; write one like "30s", "10min", "6h" or "3d"')
    return int(match[1]) * _STEP_UNITS_S[match[2]]


def is_cron(text: str) -> bool:
    return len(text.split()) > 2


def step_text(seconds: int) -> str:
    return next(f"{seconds // size}{unit}" for unit, size in _STEP_UNITS_S.items() if seconds % size == 0)


def offset_seconds(text: str) -> int | None:
    """Seconds east of UTC for `UTC`, `Z`, `+02:00` or `UTC-7`; None for anything else."""
    if text.strip().upper() in ("UTC", "GMT", "UT", "Z"):
        return 0
    match = _OFFSET.fullmatch(text.strip())
    if not match or int(match[2]) > 14:
        return None
    return (1 if match[1] == "+" else -1) * (int(match[2]) * HOUR_S + int(match[3] or 0) * 60)


def offset_text(seconds: int) -> str:
    hours, minutes = divmod(abs(seconds) // 60, 60)
    return f"{'+' if seconds > 0 else '-'}{hours:02}:{minutes:02}" if seconds else "UTC"


def zone(text: str) -> tzinfo:
    offset = offset_seconds(text)
    if offset is not None:
        return timezone(timedelta(seconds=offset)) if offset else UTC
    try:
        return ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f'"{text}" is not a time zone; write "UTC", an offset like "+01:00", '
            'a name like "Europe/Berlin", or "solar"'
        ) from None
