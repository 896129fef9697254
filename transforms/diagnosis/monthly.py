"""Global month by month, against its sunshine and the same months of other years: wrong levels and part sums."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from heliograph.schemas.project import Station
from heliograph.transforms import sun
from heliograph.transforms.arrays import Array, Ints, as_days, month_lengths, months_of, ratio
from heliograph.transforms.diagnosis import references
from heliograph.transforms.diagnosis.days import Days
from heliograph.transforms.diagnosis.periods import counted, median, runs, steady_gains
from heliograph.transforms.diagnosis.spells import Spell
from heliograph.transforms.frames import Columns, row_count
from heliograph.transforms.quality.flags import FaultyPeriod, is_day_excluded
from heliograph.transforms.quality.limits import DARKEST_MONTH_KT
from heliograph.transforms.sun import clear_day

_LEAST_YEARS, _LEAST_EXTRA_MJ_M2 = 3, 5
# Decades of dimming and volcanoes move global by less. Without a recorder, so does a run of wet or dry years.
_LEAST_ERROR, _LEAST_ERROR_ALONE = 0.12, 0.17
_LEAST_MONTHS, _LEAST_MONTHS_ALONE = 4, 9
# A month has under the first share of what its sunshine brings, and under the second of its usual; alone, the third.
_PART_LEVEL, _PART_OF_USUAL, _PART_OF_USUAL_ALONE = 0.7, 0.75, 0.4
_LEAST_DAYS, _CLEAREST = 20, 0.9


def faults(sums: Columns, station: Station, site: sun.Site) -> Iterator[Spell]:
    """Yield the spells of a monthly source in which global has a wrong level, or is the sum of some days only."""
    if row_count(sums) < 12 * _LEAST_YEARS:
        return
    month = months_of(as_days(sums["date"]))
    sky, middle = sun.over_months(month, site), as_days(sums["date"]) + 14
    is_judged = (sky.extra_mj_m2 > _LEAST_EXTRA_MJ_M2) & ~is_day_excluded("ghi", middle, station.exclude)
    index = ratio(sums["ghi_raw"], sky.extra_mj_m2 * clear_day.daily_kt(sky, station.elevation), is_judged)
    fraction = ratio(sums["sunshine_raw"], sky.day_length_h)
    expected = references.kt_by_recorder(np.where(fraction <= 1, fraction, np.nan), np.ones(len(month)))
    level, of_usual = _over_usual(month, index / expected), _over_usual(month, index)
    has_recorder = np.isfinite(level).sum() > np.isfinite(of_usual).sum() / 2

    found = []
    for rows, gain in off_level(level, _LEAST_ERROR, _LEAST_MONTHS) if has_recorder else ():
        # If global itself is as ever, the recorder has moved.
        has_moved = (median(of_usual[rows]) - 1) / (gain - 1) > 0.5
        if has_moved and _is_further_off(index / expected, rows):
            found.append(wrong_level(month[rows], gain, "what the same sunshine brought in other years", True))
    for rows, gain in () if has_recorder else off_level(of_usual, _LEAST_ERROR_ALONE, _LEAST_MONTHS_ALONE):
        found.append(wrong_level(month[rows], gain, "the same months of other years", False))
    yield from found

    is_part = np.where(
        np.isnan(level), of_usual < _PART_OF_USUAL_ALONE, (level < _PART_LEVEL) & (of_usual < _PART_OF_USUAL)
    )
    # A darker month fails the limits.
    for row in np.flatnonzero(is_part & (sums["ghi_raw"] >= DARKEST_MONTH_KT * sky.extra_mj_m2)):
        first, last = first_and_last(month[[row]])
        if not any(one.set_aside and one.first <= first <= one.last for one in found):
            share = np.where(np.isnan(level), of_usual, level)[row]
            seen = f"global is {share:.0%} of what is usual for such a month, like a sum of only some of its days"
            period = FaultyPeriod("ghi", first, last)
            yield Spell(
                "out_of_range", "ghi", first, last, 1, "months", seen, "check the month's days", (), (period,), "part"
            )


def changed_clear_days(days: Days, elevation_m: float) -> Iterator[Spell]:
    """Yield the spells, of a year or so and longer, in which the clearest days are far off those of other years."""
    index = np.where(days.sky.extra_mj_m2 > _LEAST_EXTRA_MJ_M2, references.clear_sky_index(days, elevation_m), np.nan)
    if np.count_nonzero(np.isfinite(index)) < _LEAST_YEARS * 12 * _LEAST_DAYS:
        return
    by_month = pd.Series(index).groupby(months_of(days.day))
    best = by_month.quantile(_CLEAREST).where(by_month.count() >= _LEAST_DAYS)
    month, levels = best.index.to_numpy(), best.to_numpy()
    is_sunny = days.share("sunshine") > references.SUNNY_FRACTION
    by_recorder = np.where(is_sunny, references.level_by_recorder(days, elevation_m), np.nan)
    for rows, gain in off_level(_over_usual(month, levels), _LEAST_ERROR, _LEAST_MONTHS_ALONE):
        spell = wrong_level(month[rows], gain, "that of other years, on the clearest days,", False)
        inside = spell.covers(days.day)
        # If the recorder or the other components bear global out, it was the sky.
        moved = (median(by_recorder[inside]) / median(by_recorder[~inside]) - 1) / (gain - 1)
        is_borne_out = moved < 0.5 or median(references.agreement(days)[inside]) > 0.5
        if not is_borne_out and _is_further_off(levels, rows):
            yield spell


def _is_further_off(levels: Array, rows: Ints) -> bool:
    """Return whether these rows are further from 1 than the others. The longer part may be the wrong one."""
    return bool(abs(np.log(median(levels[rows]))) > abs(np.log(median(np.delete(levels, rows)))))


def _over_usual(month: Ints, values: Array) -> Array:
    """Return the values over the median of their calendar month; NaN where too few years give it."""
    by_season = pd.Series(np.where(values > 0, values, np.nan)).groupby(month % 12)
    return ratio(values, by_season.transform("median"), by_season.transform("count") >= _LEAST_YEARS)


def off_level(relative: Array, least_error: float, least_months: int) -> Iterator[tuple[Ints, float]]:
    """Yield the rows and the gain of each stretch that lies far from 1, by a Viterbi search over gains."""
    rows = np.flatnonzero(relative > 0)
    if len(rows) < 2 * least_months:
        return
    gains = steady_gains(relative[rows])
    for sign in (-1, 1):
        places = np.flatnonzero(sign * (gains - 1) > 0.75 * least_error)
        for run in (rows[places[run]] for run in runs(places, 1) if len(run) >= least_months):
            # The faulty months have drawn the usual their way.
            gain = median(relative[run]) / median(np.delete(relative, run))
            if abs(gain - 1) >= least_error:
                yield run, gain


def first_and_last(month: Ints) -> tuple[int, int]:
    first, last = as_days(month[[0, -1]].astype("datetime64[M]"))
    return int(first), int(last + month_lengths(month)[-1] - 1)


def wrong_level(month: Ints, gain: float, against: str, is_confirmed: bool) -> Spell:
    first, last = first_and_last(month)
    seen = (
        f"global is {abs(gain - 1):.0%} {'below' if gain < 1 else 'above'} {against} in {counted(len(month), 'month')}"
    )
    remedy = "check the pyranometer's calibration; give those dates a `scale`, or `exclude` them"
    periods = (FaultyPeriod("ghi", first, last),) * is_confirmed
    return Spell("calibration", "ghi", first, last, 100 * (gain - 1), "%", seen, remedy, (), periods)
