"""Gaps, conflicts and failed readings, gathered into periods."""

from collections.abc import Iterator, Sequence

import numpy as np

from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.checks import BIT
from heliograph.schemas.project import Station
from heliograph.schemas.units import HOUR_S
from heliograph.transforms.arrays import Mask, as_days
from heliograph.transforms.diagnosis.periods import counted, runs
from heliograph.transforms.diagnosis.spells import Edit, Spell, source_with
from heliograph.transforms.frames import Columns, columns_where, row_count
from heliograph.transforms.quality.flags import FaultyPeriod, is_day_excluded, is_faulty
from heliograph.transforms.quality.limits import DARKEST_MONTH_KT

# A few failed readings at sunrise are no news.
_NOTABLE_SHARE = 0.1
# No sky lights a sensor for so long in the dark: the signal is not the sensor's.
_LEAST_NIGHT_LIGHT_S = HOUR_S
# Days this close belong to one spell.
_JOIN_DAYS = 3
# A gap this long is an outage with a cause of its own. Shorter ones are one recurring fault.
_OUTAGE_DAYS = 7
# A sensor with a lowered zero shows nothing on a day or two of heavy rain. On more, it is dead.
_BLANK_DAYS_IN_A_ROW = 3


def flaws(
    days: Columns, months: Columns, channel: str, station: Station, faulty_periods: Sequence[FaultyPeriod]
) -> Iterator[Spell]:
    """Yield a channel's gaps, conflicts and failed values. Days that a fault has set aside need no second reason."""
    explained = is_faulty(channel, as_days(days["date"]), faulty_periods)
    yield from _gaps(days, channel, station, explained)
    yield from _fallen_blank(days, channel, station)
    is_wanted = ~is_day_excluded(channel, as_days(days["date"]), station.exclude)
    days, explained = columns_where(days, is_wanted), explained[is_wanted]
    months = columns_where(months, months["tests_failed"] & BIT[f"{channel}_excluded"] == 0)
    yield from _never_seen(days if row_count(days) else months, months, channel, station)
    unexplained = columns_where(days, ~explained)
    yield from _stuck(unexplained, channel)
    for table, noun, join_days in ((unexplained, "day", _JOIN_DAYS), (months, "month", 31)):
        yield from _out_of_range(table, channel, noun, join_days, source_with(channel, station))
    for table, join_days in ((days, _JOIN_DAYS), (months, 31)):
        yield from _conflicts(table, channel, join_days)


def _is_seen(table: Columns, channel: str) -> Mask:
    return np.asarray(table[f"{channel}_seen"] == 1)


def _never_seen(table: Columns, months: Columns, channel: str, station: Station) -> Iterator[Spell]:
    is_declared = any(channel in source.channels for source in station.sources)
    if is_declared and row_count(table) and not any(_is_seen(one, channel).any() for one in (table, months)):
        first, last = as_days(table["date"])[[0, -1]]
        seen, remedy = f"{CHANNELS[channel].title} has no value at all", "check `column`, `keep_if` and `missing`"
        yield Spell("gap", channel, first, last, last + 1 - first, "days", seen, remedy)


def _fallen_blank(table: Columns, channel: str, station: Station) -> Iterator[Spell]:
    """Yield a gap if the column has been empty lately while the logger goes on, as it is when a sensor dies."""
    seen = as_days(table["date"][_is_seen(table, channel)])
    lasting = [source for source in station.sources if source.last is None]
    beside = {name for source in lasting if channel in source.channels for name in source.channels}
    # What also comes from another source shows nothing about this one.
    beside -= {name for source in station.sources if channel not in source.channels for name in source.channels}
    others = [_is_seen(table, name) for name in CHANNELS if name in beside and name != channel]
    if not seen.size or not others:
        return
    logged = as_days(table["date"][np.any(others, axis=0)])
    blank = logged[logged > seen[-1]]
    blank = blank[~is_day_excluded(channel, blank, station.exclude)]
    if len(blank) >= _BLANK_DAYS_IN_A_ROW:
        title, lasted = CHANNELS[channel].title, counted(len(blank), "day")
        symptom = f"{title} has had no value for {lasted}, while the other channels go on"
        remedy = "check the sensor and its cable, or `exclude` it from that date if it was taken away"
        yield Spell("gap", channel, blank[0], blank[-1], len(blank), "days", symptom, remedy, cause=str(blank[0]))


def _stuck(table: Columns, channel: str) -> Iterator[Spell]:
    if f"{channel}_stuck_s" not in table:
        return
    stuck, title = columns_where(table, table[f"{channel}_stuck_s"] > 0), CHANNELS[channel].title
    days, hours = as_days(stuck["date"]), stuck[f"{channel}_stuck_s"] / HOUR_S
    is_blank = (stuck[f"{channel}_raw"] == 0) & (np.fmax.reduce([stuck[f"{name}_raw"] for name in CHANNELS]) == 0)
    for run in runs(days, _JOIN_DAYS):
        if is_blank[run].all() and len(runs(days[run], 1)) > len(run) / _BLANK_DAYS_IN_A_ROW:
            seen = f"{title} reads 0 all day on {counted(len(run), 'day')}, which no storm quite explains"
            remedy = "check the sensor's zero and the logger"
            yield Spell("out_of_range", channel, days[run[0]], days[run[-1]], len(run), "days", seen, remedy)
        else:
            size = hours[run].sum()
            seen = f"{title} does not move for {size:.1f} hours"
            yield Spell("stuck", channel, days[run[0]], days[run[-1]], size, "h", seen, "check the logger")


def _is_refused(table: Columns, channel: str) -> Mask:
    return np.asarray((table["tests_failed"] & BIT[f"{channel}_total"] > 0) & _is_seen(table, channel))


def _is_out_of_range(table: Columns, channel: str) -> Mask:
    lost = table[f"{channel}_lost"]
    # Bright cloud may lift one reading over the limits, and that is a tenth of a winter's day in hourly data.
    lasts = ~(lost * table["day_length_h"] * HOUR_S < 1.5 * table.get(f"{channel}_step_s", np.nan))
    return np.asarray(_is_refused(table, channel) | ((lost >= _NOTABLE_SHARE) & lasts))


def _out_of_range(table: Columns, channel: str, noun: str, join_days: int, source: int) -> Iterator[Spell]:
    bad = columns_where(table, _is_out_of_range(table, channel))
    days, refused, values = as_days(bad["date"]), _is_refused(bad, channel), bad[channel]
    lost, extra, day_length = (bad[name] for name in (f"{channel}_lost", "extra_mj_m2", "day_length_h"))
    is_lit_at_night = bad.get("night_light_s", np.zeros(len(days))) > _LEAST_NIGHT_LIGHT_S
    for run in runs(days, join_days):
        if channel == "ghi" and is_lit_at_night[run].mean() > 0.5:
            seen = f"global is impossible by day, and reads like daylight at night, on {counted(len(run), 'day')}"
            remedy = "check the logger, its clock and the sensor's cable"
            yield Spell("logger", channel, days[run[0]], days[run[-1]], len(run), "days", seen, remedy)
            continue
        if refused[run].any():
            row = run[refused[run]][0]
            evidence = (
                f"{values[row]:.4g} h in a day of {day_length[row]:.1f} h"
                if channel == "sunshine"
                else f"{values[row]:.4g} MJ/m² under {extra[row]:.1f} extraterrestrial"
            )
            if channel == "dhi" and values[row] > (ghi := bad["ghi_mj_m2"][row]):
                evidence = f"{values[row]:.4g} MJ/m² against {ghi:.4g} global"
        else:
            evidence = f"{lost[run].mean():.0%} of the daylight readings"
        if noun == "month" and channel == "ghi" and (values[run] < DARKEST_MONTH_KT * extra[run]).all():
            evidence += ", too dark for a whole month"
        remedy = "check `unit`, the clock and the position" if len(run) > 30 else "check the instrument"
        edits: tuple[Edit, ...] = ()
        if channel == "ghi" and (values[run] == 0).all():
            remedy = "a total of exactly 0 is a dead sensor, or stands for a missing value"
        if noun == "month" and len(run) == row_count(table):
            edits = (Edit({"monthly_sum": True}, source, channel),)
            remedy = f"months are means per day; for sums, write {edits[0]}"
        seen = f"{CHANNELS[channel].title} beyond its limits on {counted(len(run), noun)} ({evidence})"
        yield Spell("out_of_range", channel, days[run[0]], days[run[-1]], len(run), f"{noun}s", seen, remedy, edits)


def _conflicts(table: Columns, channel: str, join_days: int) -> Iterator[Spell]:
    is_clashing = table[f"{channel}_conflicts"] > 0
    days, counts = as_days(table["date"][is_clashing]), table[f"{channel}_conflicts"][is_clashing].astype(np.int64)
    for run in runs(days, join_days):
        seen = (
            f"{CHANNELS[channel].title} has different values for {counted(counts[run].sum(), 'time')}; "
            "those of the last source, the last file by name and the last line were kept"
        )
        yield Spell("conflict", channel, days[run[0]], days[run[-1]], counts[run].sum(), "rows", seen)


def _gaps(table: Columns, channel: str, station: Station, is_faulty: Mask) -> Iterator[Spell]:
    """Yield the days without a total between an instrument's first and last value, where nothing else explains it."""
    seen = as_days(table["date"][_is_seen(table, channel) & ~is_faulty])
    if not seen.size:
        return
    explained = ~np.isnan(table[CHANNELS[channel].total_column]) | _is_out_of_range(table, channel) | is_faulty
    explained |= table.get(f"{channel}_seen_whole", 0) == 1
    # The first and last day are seldom whole, and that is no fault.
    lacking = np.setdiff1d(np.arange(seen[0] + 1, seen[-1]), as_days(table["date"][explained]))
    lacking = lacking[~is_day_excluded(channel, lacking, station.exclude)]
    for run in runs(lacking, _JOIN_DAYS):
        symptom = f"no complete {CHANNELS[channel].title} record on {counted(len(run), 'day')}"
        first, last = lacking[run[[0, -1]]]
        cause = str(first) if len(run) >= _OUTAGE_DAYS else ""
        yield Spell("gap", channel, first, last, len(run), "days", symptom, cause=cause)
