"""Global against the sunshine recorder: a day apart, at a wrong level, or not related at all."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.project import Station
from heliograph.schemas.units import DAY_S
from heliograph.transforms.arrays import Array, Ints, Mask, as_days, months_of, ratio
from heliograph.transforms.diagnosis import references
from heliograph.transforms.diagnosis.days import Days
from heliograph.transforms.diagnosis.periods import (
    Episode,
    best_share,
    cheapest_path,
    correlation,
    counted,
    episodes,
    median,
    running_median,
    runs,
    scatter_of,
    steady_gains,
)
from heliograph.transforms.diagnosis.spells import Bias, Edit, Spell, source_with
from heliograph.transforms.frames import Columns, columns_where
from heliograph.transforms.quality.flags import FaultyPeriod
from heliograph.transforms.sun import clear_day

# KT scatters this much about an ordinary station's curve, and no single day counts for more than this many such steps.
_SCATTER_KT, _FARTHEST = 0.07, 3.0
# In χ²: about a week of changeable weather must speak for a shift before it begins.
_SHIFT_COST = 25.0
_LEAST_SHIFTED_DAYS, _LEAST_CORRELATION, _LEAST_GAIN = 14, 0.75, 0.2
UNRELATED = 0.5
"""Misdated days that correlate by less would ruin a fit. Where weather lasts, as in a monsoon, they only blur it."""

# On sunny days, sound stations reach 0.87 to 1.04 of what an ordinary one would, and for weeks a tenth more or less.
_LOW_LEVEL, _HIGH_LEVEL, _LASTING_DAYS = 0.8, 1.25, 31
# A sudden loss shows sooner, against the station's own level.
_SUDDEN_LOSS, _SUDDEN_DAYS = 0.82, 5
_BEST_IF_LOW, _BEST_IF_HIGH = 0.85, 1.15
# No haze takes this much from a day of sunshine.
_IMPOSSIBLE_LEVEL = 0.7
# A wrong gain is steady: its sunny days scatter by less than the first share. Beyond the second, a new one has begun.
_STEADY_SCATTER, _OTHER_GAIN = 0.16, 0.25
# Smoke may dim some weeks, but hardly so many sunny days by so much against the three years on either side.
_LEAST_SIZED_DAYS, _LEAST_SIZED_ERROR, _REFERENCE_DAYS = 60, 0.15, 1100
# A season's level varies by this share from year to year.
_SIZED_SD = 0.04
# Under a lower sun, the yardstick is too rough to lift a doubt.
_LEAST_CLEARING_EXTRA_MJ_M2 = 20

# a + b is a cloudless day's KT: 0.65 in the haziest air, and 0.88 on the highest plateau.
_CLEAR_KT = (0.55, 0.95)
_LEAST_R2 = 0.1
_LEAST_FITTED = {"days": 40, "months": 10}
_LEAST_SPREAD = {"days": 0.15, "months": 0.04}


def date_shifts(days: Days, station: Station) -> Iterator[Spell]:
    """Yield the spells in which global and sunshine are dated a day apart, by a Viterbi search over the shifts."""
    kt, fraction = days.share("ghi"), pd.Series(days.share("sunshine"), days.day)
    lates = (0, 1, -1)
    moved = np.column_stack([fraction.reindex(days.day - late) for late in lates])
    rows = np.flatnonzero(np.isfinite(kt + moved[:, 0]))
    if len(rows) < _LEAST_SHIFTED_DAYS:
        return
    expected = references.kt_by_recorder(moved, clear_day.daily_kt(days.sky, station.elevation)[:, None])
    own_kt, ordinary_kt = (days.median_around(one, references.HISTORY_DAYS, 1) for one in (kt, expected[:, 0]))
    expected *= ratio(own_kt, ordinary_kt)[:, None]
    costs = np.minimum(np.abs(kt[:, None] - expected) / _SCATTER_KT, _FARTHEST)[rows] ** 2
    # A day without a neighbour speaks for nothing.
    costs = np.where(np.isnan(costs).any(axis=1, keepdims=True), 0, costs)
    path, _ = cheapest_path(costs, _SHIFT_COST * (1 - np.eye(3)), _SHIFT_COST * np.array([0, 1, 1]))
    for state in (1, 2):
        places = np.flatnonzero(path == state)
        for run in (rows[places[run]] for run in runs(places, 1) if len(run) >= _LEAST_SHIFTED_DAYS):
            as_dated, shifted = correlation(kt[run], moved[run, 0]), correlation(kt[run], moved[run, state])
            if shifted > max(_LEAST_CORRELATION, as_dated + _LEAST_GAIN):
                late, other = ("ghi", "sunshine")[:: lates[state]]
                seen = (
                    f"{CHANNELS[late].title} is dated a day later than {CHANNELS[other].title}: they correlate by "
                    f"{as_dated:.2f} as dated, and by {shifted:.2f} once moved; "
                    + ("kept out of the fits" if as_dated < UNRELATED else "the fits still use these days")
                )
                remedy, edits = _stamp_remedy(late, other, station, days, is_throughout=len(run) > 0.9 * len(rows))
                first, last = days.day[run[[0, -1]]]
                yield Spell("date_shift", "ghi", first, last, lates[state], "days", seen, remedy, edits, cause=late)


def _stamp_remedy(
    late: str, other: str, station: Station, days: Days, is_throughout: bool
) -> tuple[str, tuple[Edit, ...]]:
    """Return the advice and its edit. A daily total stamped at midnight belongs to the day before."""
    sources = {name: next((one for one in station.sources if name in one.channels), None) for name in (late, other)}
    titles = {name: CHANNELS[name].title for name in sources}
    own, others = sources[late], sources[other]
    # Readings within a day are seldom misdated.
    is_daily = {name: not median(days.get(f"{name}_step_s")) < DAY_S for name in sources}
    dates = "" if is_throughout else ", with `from` and `until` for these dates"
    if others and others is not own and others.stamp == "end" and is_daily[other]:
        edit = Edit({"stamp": "start"}, source_with(other, station))
        return f"write {edit} in the source of {titles[other]}{dates}", (edit,)
    if own and own.stamp != "end" and is_daily[late]:
        edit = Edit({"stamp": "end"}, source_with(late, station))
        where = "a source of its own" if own is others else "its source"
        advice = f"if {titles[late]} is stamped 00:00 at the end of its day, write {edit} in {where}{dates}"
        return f"{advice}; a bare date must be corrected in the file", (edit,)
    return "check the dates and `stamp` of both sources", ()


def wrong_level(days: Days, station: Station) -> list[Spell]:
    """Return the spells in which global on sunny days is far off a clear sky's, or the weeks or years around."""
    is_sunny = days.share("sunshine") > references.SUNNY_FRACTION
    level = np.where(is_sunny, references.level_by_recorder(days, station.elevation), np.nan)
    lasting, recent = running_median(level, _LASTING_DAYS), running_median(level, _SUDDEN_DAYS)
    usual = days.median_around(np.where(recent > _LOW_LEVEL, level, np.nan), references.HISTORY_DAYS, _SUDDEN_DAYS)
    is_low = (lasting < _LOW_LEVEL) | (recent < _IMPOSSIBLE_LEVEL) | (recent < _SUDDEN_LOSS * usual)
    is_low &= level < _LOW_LEVEL + 0.1
    relative = _against_other_years(days.day, level)
    lasting_change, recent_change = (running_median(relative, length) - 1 for length in (_LASTING_DAYS, _SUDDEN_DAYS))
    against_clear_sky = references.clear_sky_index(days, station.elevation)
    found: list[Spell] = []
    # Half way back to 1, so that a level near the limit is one spell and not many.
    for sign, is_off, is_back in (
        (-1, is_low, recent > _LOW_LEVEL + 0.07),
        (1, lasting > _HIGH_LEVEL, recent < _HIGH_LEVEL - 0.1),
    ):
        has_changed = is_off | (sign * lasting_change > _LEAST_SIZED_ERROR)
        is_as_ever = is_back & ~(sign * recent_change > _LEAST_SIZED_ERROR / 2)
        # The other years show a smaller error, and for longer. They count only where they also give its size.
        sized = [
            one for one in _level_spells(days, against_clear_sky, level, sign, has_changed, is_as_ever) if one.biases
        ]
        plain = _level_spells(days, against_clear_sky, level, sign, is_off, is_back)
        found += [
            *sized,
            *(one for one in plain if (one.set_aside and not one.biases) or not any(map(one.overlaps, sized))),
        ]
    return found


def _level_spells(
    days: Days, against_clear_sky: Array, level: Array, sign: int, bad: Mask, sound: Mask
) -> Iterator[Spell]:
    """Yield a spell for each run of `bad` days that a clear sky confirms. `sign` is 1 for high, and -1 for low."""
    found = episodes(days.day, bad & (level > 0), sound, recorded=np.isfinite(level))
    # A loss may turn gross for a while, and one size would then be wrong for both.
    if sign < 0:
        found = (part for whole in found for part in _of_one_gain(days.day, whole, level))
    for episode in found:
        gain = median(level[episode.rows])
        # The recorder may be the one at fault, so the best days must be off against a clear sky too.
        best = best_share(against_clear_sky[episode.span])
        if len(episode.rows) < _SUDDEN_DAYS or (best > _BEST_IF_LOW if sign < 0 else best < _BEST_IF_HIGH):
            continue
        # At a wrong level, global still follows the sunshine.
        fraction = days.share("sunshine")[episode.span]
        is_varied = np.nanstd(fraction) > _LEAST_SPREAD["days"]
        if is_varied and correlation(fraction, against_clear_sky[episode.span]) < UNRELATED:
            continue
        seen = (
            f"global is {abs(gain - 1):.0%} {'below' if gain < 1 else 'above'} what sunshine and a clear sky "
            f"suggest on {counted(len(episode.rows), 'sunny day')}"
        )
        remedy = "check the pyranometer's dome and calibration, and the recorder; `exclude` the dates if it is wrong"
        spell = Spell("calibration", "ghi", episode.first, episode.last, 100 * (gain - 1), "%", seen, remedy)
        if gain < _IMPOSSIBLE_LEVEL:
            yield replace(spell, faulty_periods=episode.faulty_periods("ghi"))
            continue
        if scatter_of(level[episode.rows]) > _STEADY_SCATTER:
            seen += ", by a share that changes from day to day: either of the two instruments may be wrong"
            yield replace(spell, kind="sensor_disagreement", seen=seen)
            continue
        spell = replace(
            spell, reach=_reach(spell, days.day[sound & (days.sky.extra_mj_m2 > _LEAST_CLEARING_EXTRA_MJ_M2)])
        )
        yield _sized(spell, days, np.where(bad & ~spell.covers(days.day), np.nan, level))


def _of_one_gain(day: Ints, episode: Episode, level: Array) -> Iterator[Episode]:
    """Yield an episode's parts between the large steps of its level. The cloudy days at a step belong to both."""
    steps = np.abs(np.diff(np.log(steady_gains(level[episode.rows]))))
    parts = np.split(episode.rows, np.flatnonzero(steps > _OTHER_GAIN) + 1)
    sinces = [episode.since, *(day[rows[-1]] + 1 for rows in parts[:-1])]
    untils = [*(day[rows[0]] - 1 for rows in parts[1:]), episode.until]
    for rows, since, until in zip(parts, sinces, untils, strict=True):
        yield Episode(rows, *map(int, (day[rows[0]], day[rows[-1]], since, until)))


def _against_other_years(day: Ints, level: Array) -> Array:
    """Return each day's level over that of the same month in the years around; NaN without any."""
    month = months_of(day)
    monthly = pd.Series(level).groupby(month).median()
    others = [monthly.reindex(monthly.index + 12 * years).to_numpy() for years in (-3, -2, -1, 1, 2, 3)]
    usual = pd.DataFrame(others).median().to_numpy()
    return np.asarray(level / usual[np.searchsorted(monthly.index, month)])


def _reach(spell: Spell, sound_day: Ints) -> tuple[int, int]:
    """Return how far a doubt goes: to the nearest sound day on either side, but no further than it has lasted."""
    length = spell.last - spell.first
    first = sound_day[sound_day < spell.first].max(initial=spell.first - length) + 1
    last = sound_day[sound_day > spell.last].min(initial=spell.last + length) - 1
    return min(int(first), spell.first), max(int(last), spell.last)


def _sized(spell: Spell, days: Days, level: Array) -> Spell:
    """Return the spell as a corrected one, if it is long and the same season of the years around it gives its size.

    The level by itself cannot: climates and seasons differ by a tenth.
    """
    day = days.day
    if median(references.agreement(days)[spell.covers(day)]) > 0.5:
        return spell
    is_inside = spell.covers(day) & np.isfinite(level)
    month = months_of(day) % 12
    is_near = (day > spell.first - _REFERENCE_DAYS) & (day < spell.last + _REFERENCE_DAYS) & ~spell.covers(day)
    usual = np.array([median(level[is_near & (month == number)]) for number in range(12)])
    gains = (level / usual[month])[is_inside]
    gain = median(gains)
    if np.isfinite(gains).sum() < _LEAST_SIZED_DAYS or (gain - 1) * np.sign(spell.size) < _LEAST_SIZED_ERROR:
        return spell
    seen = (
        f"global is {abs(gain - 1):.0%} {'below' if gain < 1 else 'above'} what the same sunshine brought in the years "
        f"around, on {counted(is_inside.sum(), 'sunny day')}, and off a clear sky's too"
    )
    periods, biases = (FaultyPeriod("ghi", spell.first, spell.last),), (Bias(spell.first, spell.last, round(gain, 2)),)
    return replace(spell, size=100 * (gain - 1), seen=seen, faulty_periods=periods, biases=biases, gain_sd=_SIZED_SD)


def why_implausible(sunshine_fraction: Array, kt: Array) -> str | None:
    """Return what rules out Ångström's line through these values, which are all known and not all alike."""
    b, a = np.polyfit(sunshine_fraction, kt, 1)
    r2 = correlation(sunshine_fraction, kt) ** 2
    if b <= 0 or r2 < _LEAST_R2:
        return f"global does not rise with sunshine (b = {b:.2f}, r² = {r2:.2f}); check the columns and dates"
    # Where no day is near cloudless, a + b is a guess, and may stray further.
    leverage = 1 + (1 - sunshine_fraction.mean()) ** 2 / sunshine_fraction.var()
    error = np.std(kt - a - b * sunshine_fraction) * np.sqrt(leverage / len(kt))
    if a + b - 2 * error > _CLEAR_KT[1]:
        return f"a + b would be {a + b:.2f}, more than a clear sky gives; check the units"
    if a + b + 2 * error < _CLEAR_KT[0]:
        return f"a + b would be {a + b:.2f}, less than any clear sky gives; check the units and the calibration"
    return None


def implausible_fits(table: Columns, noun: str) -> Iterator[Spell]:
    """Yield the Ångström fits that cannot be right: of `days` year by year, and of `months` as a whole."""
    paired = columns_where(table, ~np.isnan(table["kt"] + table["sunshine_fraction"]))
    fitted_together = paired["date"].astype("datetime64[Y]").astype(np.int64) * (noun == "days")
    for rows in runs(fitted_together, 0):
        fraction, kt = paired["sunshine_fraction"][rows], paired["kt"][rows]
        if len(rows) < _LEAST_FITTED[noun] or fraction.std() < _LEAST_SPREAD[noun]:
            continue
        if reason := why_implausible(fraction, kt):
            first, last = (int(day) for day in as_days(paired["date"][rows[[0, -1]]]))
            seen = f"Ångström's fit to {len(rows):,} {noun} cannot be right, and is not used: {reason}"
            yield Spell("implausible_fit", "ghi", first, last, len(rows), noun, seen)
