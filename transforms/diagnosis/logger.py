"""Faults of the logger itself: it stops, its clock is reset, its dates are garbled, or it writes running totals."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from heliograph.schemas import units
from heliograph.schemas.channels import CHANNELS, COMPONENTS
from heliograph.schemas.project import Station
from heliograph.schemas.units import HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import as_dates, as_days
from heliograph.transforms.diagnosis.days import Days
from heliograph.transforms.diagnosis.periods import best_share, correlation, counted, date_text, episodes, median, runs
from heliograph.transforms.diagnosis.spells import Edit, Spell, declared_keys, source_with
from heliograph.transforms.quality.flags import BESIDE_RADIATION, FaultyPeriod

# Of a day's daylight. With less, the day's other readings stand; with the second, the night beside it was lost too.
_MOST_OF_A_DAY, _WHOLE_DAY = 0.5, 0.9
# A clock falls back by years, to the first day of one, and is set again within weeks.
_LEAST_RESET_DAYS, _LONGEST_RESET_DAYS = 3 * 365, 90
_LEAST_COUNTING_DAYS = 3
# Over so many days of a year, global correlates with the sun of the right dates, and not with that of the wrong ones.
_LEAST_SWAPPED_DAYS, _RELATED, _UNRELATED = 60, 0.6, 0.3


def standstills(days: Days) -> Iterator[Spell]:
    """Yield the spells in which all channels read zero, or are frozen, together."""
    daylight_s = days.sky.day_length_h * HOUR_S
    frozen_s = np.minimum(days.get("frozen_s"), daylight_s)
    has_readings, is_blank = np.isfinite(days.get("ghi_step_s")), days.get("ghi_raw") == 0
    if not (rows := np.flatnonzero(frozen_s > 0)).size:
        return
    channels = [name for name in CHANNELS if _is_of_the_logger(days, name)]
    for run in (rows[run] for run in runs(rows, 1)):
        has_weather = bool((days.get("frozen_weather_s")[run] > 0).any())
        # One day's totals may repeat those of the day before by chance.
        if len(run) == 1 and not has_readings[run].any() and not is_blank[run].all():
            continue
        first, last, hours = days.day[run[0]], days.day[run[-1]], frozen_s[run].sum() / HOUR_S
        lost = days.day[run[frozen_s[run] > _MOST_OF_A_DAY * daylight_s[run]]]
        spans = [lost[one[[0, -1]]].tolist() for one in runs(lost, 1)]
        periods = [FaultyPeriod(name, *span) for name in channels for span in spans]
        if has_weather:
            is_whole = (frozen_s > _WHOLE_DAY * daylight_s) & has_readings
            periods.append(FaultyPeriod(BESIDE_RADIATION, int(first - is_whole[run[0]]), int(last + is_whole[run[-1]])))
        how = "reads 0" if is_blank[run].mean() >= 0.5 else "stands still"
        seen = f"every channel {how}{', the weather too,' * has_weather} for {hours:.1f} hours of daylight"
        remedy = "check the logger and its power"
        yield Spell("logger", (channels or ["ghi"])[0], first, last, hours, "h", seen, remedy, (), tuple(periods))


def _is_of_the_logger(days: Days, channel: str) -> bool:
    """Return whether the channel stood still as well. A recorder's cards, say, go on without the logger."""
    totals = days.get(f"{channel}_raw")[days.get("frozen_s") > _WHOLE_DAY * HOUR_S * days.sky.day_length_h]
    is_logged = np.isfinite(days.get(f"{channel}_step_s")).any() and channel in COMPONENTS
    return bool(is_logged or (np.isfinite(totals).any() and not median(np.abs(np.diff(totals))) > 0))


def swapped_dates(days: Days) -> Iterator[Spell]:
    """Yield each month's first twelve days, in the years in which they follow the sun only with day and month swapped.

    A spreadsheet that expects the other order does that to every date that it can.
    """
    dates, ghi = pd.DatetimeIndex(as_dates(days.day)), days.get("ghi_raw", "ghi")
    can_swap = (dates.day <= 12) & (dates.day != dates.month)
    for year in np.unique(dates.year[can_swap]):
        rows = np.flatnonzero(can_swap & (dates.year == year))
        if len(known := rows[np.isfinite(ghi[rows])]) < _LEAST_SWAPPED_DAYS:
            continue
        as_dated = correlation(ghi[known], days.sky.extra_mj_m2[known])
        if as_dated > _UNRELATED:
            continue
        swapped = pd.to_datetime({"year": year, "month": dates.day[known], "day": dates.month[known]})
        if correlation(ghi[known], sun.over_days(as_days(swapped), days.site).extra_mj_m2) > _RELATED:
            seen = "the days 1 to 12 of each month follow the sun only if day and month are swapped"
            remedy = "a spreadsheet has misread their dates: take the file as it was before that"
            for run in (days.day[rows[one]] for one in runs(days.day[rows], 1)):
                periods = tuple(FaultyPeriod(name, run[0], run[-1]) for name in (*CHANNELS, BESIDE_RADIATION))
                yield Spell("clock_shift", "ghi", run[0], run[-1], len(run), "days", seen, remedy, (), periods, "dates")


def reset_clock(days: Days) -> Iterator[Spell]:
    """Yield a spell for some days of readings that begin with a year, long before the rest of the record."""
    rows = np.flatnonzero(np.any([np.isfinite(days.get(f"{name}_step_s")) for name in CHANNELS], axis=0))
    stretches = runs(days.day[rows], _LEAST_RESET_DAYS)
    if len(stretches) < 2:
        return
    early, rest = days.day[rows[stretches[0]]], days.day[rows[stretches[1][0] :]]
    # The logger's midnight need not be the sun's.
    new_year = as_dates(early[:1] + 1).astype("datetime64[Y]")
    begins_year = (as_dates(early[:1]) - new_year <= np.timedelta64(1, "D")).all()
    if begins_year and early[-1] - early[0] < min(_LONGEST_RESET_DAYS, len(rest)):
        first, last, years = int(early[0]), int(early[-1]), (rest[0] - early[0]) / 365.25
        seen = f"{counted(len(early), 'day')} lie {years:.0f} years before the others: the logger's clock was reset"
        remedy = f"correct their dates in the file, or write `from = {date_text(rest[0])}` in the source"
        periods = tuple(FaultyPeriod(name, first - 1, last + 1) for name in (*CHANNELS, BESIDE_RADIATION))
        channel = next(name for name in CHANNELS if np.isfinite(days.get(f"{name}_step_s")).any())
        yield Spell("clock_shift", channel, first, last, len(early), "days", seen, remedy, (), periods, "reset")


def running_totals(days: Days, station: Station) -> Iterator[Spell]:
    """Yield the spells in which a column only ever climbs, with the unit in which it would be the day's total."""
    for channel in COMPONENTS:
        climb, is_known = days.get(f"{channel}_climb", channel), np.isfinite(days.get(f"{channel}_raw"))
        for episode in episodes(days.day, (climb > 0) & is_known, is_known, sound_days_between=2, longest_doubt=3):
            if len(episode.rows) < _LEAST_COUNTING_DAYS:
                continue
            seen = f"{CHANNELS[channel].title} climbs all day and never falls, on {counted(len(episode.rows), 'day')}"
            best = best_share((climb / days.ceiling(channel))[episode.rows])
            edits = tuple(_counter_edits(channel, best, station))
            advice = ", or else ".join(f"write {edit}" for edit in edits) or "give its `unit` and `cumulative = true`"
            remedy = f"it is a running total: {advice}, for these dates"
            first, last, periods = episode.first, episode.last, episode.faulty_periods(channel)
            yield Spell(
                "wrong_unit", channel, first, last, len(episode.rows), "days", seen, remedy, edits, periods, "counter"
            )


def _counter_edits(channel: str, best_w_m2_per_mj_m2: float, station: Station) -> Iterator[Edit]:
    """Yield the units of totals in which the best days' climb is what such days bring."""
    declared = declared_keys(channel, station)
    if declared and declared.unit in units.W_M2_PER_MEAN:
        written = best_w_m2_per_mj_m2 / units.W_M2_PER_MEAN[declared.unit]
        low, high = CHANNELS[channel].shares.usual_best
        for name, size_j_m2 in units.J_M2_PER_TOTAL.items():
            if 0.7 * low < written * size_j_m2 / 1e6 < high:
                yield Edit({"unit": name, "cumulative": True}, source_with(channel, station), channel)
