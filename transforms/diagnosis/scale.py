"""Days whose sums no weather can explain: a wrong unit, a wrong latitude, a dead sensor."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from heliograph.schemas import units
from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.project import Station
from heliograph.schemas.units import DAY_S
from heliograph.transforms.arrays import Array, Mask, ratio
from heliograph.transforms.diagnosis.periods import Days, Finding, Spell, counted, median, runs, spells
from heliograph.transforms.quality.verdicts import FaultyPeriod
from heliograph.transforms.sun import Site

_COMMON_FACTORS = (10.0, 3.6, 100.0, 1000.0, 60.0)
_LEAST_DAYS, _SEASON_DAYS, _YEAR_DAYS = 5, 150, 300


def _best(shares: Array) -> float:
    known = shares[np.isfinite(shares)]
    return float(np.quantile(known, 0.95, method="lower" if known.size > 10 else "higher")) if known.size else np.nan


def wrong_latitude(days: Days, station: Station, site: Site) -> Iterator[Finding]:
    other_hemisphere = "the seasons are the other hemisphere's", f"`latitude = {-site.latitude:g}`"
    swapped = (
        "the seasons fit if latitude and longitude are swapped",
        f"`latitude = {site.longitude:g}` and `longitude = {site.latitude:g}`",
    )
    for channel in ("ghi", "sunshine"):
        for latitude, (cause, remedy) in ((-site.latitude, other_hemisphere), (site.longitude, swapped)):
            if abs(latitude) <= 90 and _fits_only_at(latitude, days, channel, site):
                first, last = int(days.day[0]), int(days.day[-1])
                message = f"{cause}; all is set aside; write {remedy}"
                periods = tuple(FaultyPeriod(name, first, last) for name in CHANNELS)
                yield Finding("wrong_position", channel, first, last, latitude - site.latitude, "deg", message, periods)
                return


def _fits_only_at(latitude: float, days: Days, channel: str, site: Site) -> bool:
    """Many days are too bright for the station's latitude, and every season suits the other."""
    low, high = CHANNELS[channel].shares.usual_best
    too_high = high + 0.05 if channel == "ghi" else high
    here = days.share(channel)
    known, too_bright = np.isfinite(here).sum(), np.sum(here > too_high)
    if known <= _SEASON_DAYS or too_bright < max(10, 0.03 * known):
        return False
    there = Days.of(days.table, site._replace(latitude=latitude)).share(channel)
    # Far from its latitude a record has dark seasons, however well its best days fit.
    monthly_best = pd.Series(there).groupby(days.day // 30).max()
    has_fine_seasons = monthly_best.quantile(0.15) > 0.6 * low
    return bool(has_fine_seasons and low < _best(there) < high and np.sum(there > too_high) < 0.1 * too_bright)


def _was_sunny(days: Days, channel: str) -> Mask:
    """By the word of the other instruments."""
    share = {name: days.share(name) for name in CHANNELS}
    signs = {
        "ghi": (share["ghi"] > 0.6) & (share["ghi"] < 0.9),
        "dni": (share["dni"] > 0.25) & (share["dni"] < 1),
        "sunshine": (share["sunshine"] > 0.6) & (share["sunshine"] < 1.1),
        # A ratio, and so true even if all are in a wrong unit.
        "": (share["dhi"] < 0.45 * share["ghi"])
        & (share["dhi"] > 0.08 * share["ghi"])
        & (share["ghi"] < CHANNELS["ghi"].shares.faint),
    }
    return np.asarray(np.any([sign for name, sign in signs.items() if name != channel], axis=0))


def _is_overcast(days: Days, spell: Spell, channel: str) -> bool:
    """A monsoon, or a winter of fog, by the word of the other instruments."""
    ghi, dhi, sunshine = (days.share(name)[spell.rows] for name in ("ghi", "dhi", "sunshine"))
    is_sunless = median(sunshine) < 0.1 or 0.9 < median(ratio(dhi, ghi)) < 1.1
    return is_sunless and median(days.share(channel)[spell.rows]) > 0.07


def wrong_unit(days: Days, station: Station, site: Site) -> Iterator[Finding]:
    for channel in CHANNELS:
        share, (low, high) = days.share(channel), CHANNELS[channel].shares.usual_best
        faint = (share > 0) & (share < CHANNELS[channel].shares.faint)
        lasting = partial(spells, days.day, recorded=np.isfinite(share))
        suspects = list(
            lasting(share > CHANNELS[channel].shares.impossible, np.zeros(len(share), bool), longest_doubt=10)
        )
        # Clear skies give little diffuse, and a tracker that is off little beam: for those, only weeks tell.
        if channel in ("ghi", "sunshine"):
            suspects += lasting(
                faint & _was_sunny(days, channel), share >= CHANNELS[channel].shares.faint, longest_doubt=30
            )
        for spell in lasting(faint, share >= CHANNELS[channel].shares.faint, longest_doubt=5):
            is_all = len(spell.rows) >= max(10, 0.6 * np.isfinite(share).sum())
            is_dark = median(share[spell.rows]) < {"ghi": 0.14, "dhi": 0.045}.get(channel, 0)
            is_dark &= not _is_overcast(days, spell, channel)
            if (is_dark and (is_all or len(spell.rows) >= 25)) or (is_all and len(spell.rows) > 60):
                suspects.append(spell)
        told: list[Spell] = []
        # The longest first, so that a part of a fault is not told in place of the whole.
        suspects.sort(key=lambda one: one.first - one.last)
        least = np.clip(np.isfinite(share).sum() / 2, 2, _LEAST_DAYS)
        for spell in (one for one in suspects if len(one.rows) >= least):
            inside = share[spell.rows[0] : spell.rows[-1] + 1]
            is_lasting = np.mean(inside[inside > 0] > CHANNELS[channel].shares.impossible) > 0.2 or inside[0] < 1
            factors = (_best(inside) / high, _best(inside) / (low * (1 if len(inside) > 60 else 0.7)))
            is_new = not any(one.since <= spell.last and spell.first <= one.until for one in told)
            if is_lasting and is_new and (finding := as_wrong_unit(days, spell, channel, factors, station)):
                told.append(spell)
                yield finding
        if not told:
            yield from _never_fine(days, channel)


def _never_fine(days: Days, channel: str) -> Iterator[Finding]:
    """Whatever the cause, no place goes a year without fine days."""
    share = days.share(channel)
    known = days.day[np.isfinite(share)]
    if len(known) >= _YEAR_DAYS and 0 < (best := _best(share)) < CHANNELS[channel].shares.dullest_best:
        ceiling = "the day length" if channel == "sunshine" else "the extraterrestrial"
        message = (
            f"{CHANNELS[channel].title} reaches only {best:.0%} of {ceiling} on its best days; set aside; "
            "check `column`, `unit` and the position"
        )
        period = FaultyPeriod(channel, int(days.day[0]), int(days.day[-1]))
        factor = best / np.mean(CHANNELS[channel].shares.usual_best)
        yield Finding("wrong_unit", channel, known[0], known[-1], float(factor), "factor", message, (period,))


def _candidates(channel: str, step_s: float, station: Station) -> dict[float, str]:
    """By how much the values would be too high, and the remedy."""
    sizes = units.SECONDS_PER_DURATION | {"%": min(step_s, DAY_S / 2) / 100}
    if channel != "sunshine":
        sizes = units.W_M2_PER_MEAN | {name: size / step_s for name, size in units.J_M2_PER_TOTAL.items()}
    declared = next((source.channels[channel] for source in station.sources if channel in source.channels), None)
    found: dict[float, str] = {}
    if declared and declared.unit in sizes:
        for name, size in sizes.items():
            found.setdefault(round(sizes[declared.unit] / size, 9), f'write `unit = "{name}"`')
    for factor in (one**power for one in _COMMON_FACTORS for power in (1, -1)):
        scale = (declared.scale if declared else 1) / factor
        example = {10: f"tenths of {declared.unit}" if declared else "tenths", 3.6: "kJ/m2 per hour read as W/m2"}.get(
            factor
        )
        found.setdefault(round(factor, 9), f"{f'like {example}; ' if example else ''}write `scale = {scale:.4g}`")
    return found


def as_wrong_unit(
    days: Days, spell: Spell, channel: str, factors: tuple[float, float], station: Station
) -> Finding | None:
    """If a mix-up of units makes the values too high by a factor in that range."""
    step_s = np.nan_to_num(median(days.get(f"{channel}_step_s")[spell.rows]), nan=DAY_S)
    candidates = _candidates(channel, step_s, station)
    fitting = [factor for factor in candidates if factors[0] <= factor <= factors[1] and abs(np.log(factor)) > 0.45]
    if not fitting:
        return None
    # Best days lie near the top of their usual range.
    factor = min(fitting, key=lambda one: abs(np.log(one / factors[0] / 1.15)))
    if spell.since <= days.day[np.isfinite(days.share(channel))].min(initial=spell.since):
        period = ""
    else:
        period = ", in a source with `from` and `until` for these dates"
    size = f"{max(factor, 1 / factor):.3g} times too {'high' if factor > 1 else 'low'}"
    message = f"{CHANNELS[channel].title} is about {size}; {spell.set_aside_text}; {candidates[factor]}{period}"
    return Finding(
        "wrong_unit", channel, spell.first, spell.last, factor, "factor", message, spell.faulty_periods(channel)
    )


def dead_sensors(days: Days, station: Station, site: Site) -> Iterator[Finding]:
    sunshine, kt = days.share("sunshine"), days.share("ghi")
    for spell in spells(days.day, (sunshine == 0) & (kt > 0.55) & (kt < 0.9), sunshine > 0):
        if len(spell.rows) > 1:
            message = (
                f"no sunshine on {counted(len(spell.rows), 'bright day')}; {spell.set_aside_text}; check the recorder"
            )
            yield Finding(
                "stuck",
                "sunshine",
                spell.first,
                spell.last,
                len(spell.rows),
                "days",
                message,
                spell.faulty_periods("sunshine"),
            )
    for channel in CHANNELS:
        total = days.get(f"{channel}_raw", channel)
        # Without clouds, sunshine in tenths of an hour may well repeat for weeks.
        may_stick = (
            (total > 1) & np.isnan(days.get(f"{channel}_step_s")) & ~((sunshine > 0.8) & (channel == "sunshine"))
        )
        repeats = np.flatnonzero((np.diff(total) == 0) & may_stick[1:])
        for run in (repeats[run] for run in runs(repeats, 1) if len(run) >= (14 if channel == "sunshine" else 6)):
            first, last = int(days.day[run[0]]), int(days.day[run[-1] + 1])
            message = f"{CHANNELS[channel].title} stays at {total[run[0]]:.4g}; set aside; check the logger"
            yield Finding(
                "stuck", channel, first, last, len(run) + 1, "days", message, (FaultyPeriod(channel, first, last),)
            )
