"""The file's clock: the time zone and stamp under which its light comes and goes with the sun."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliograph.schemas import clocks
from heliograph.schemas.units import DAY_S, HOUR_S, J_M2_PER_TOTAL
from heliograph.transforms import sun
from heliograph.transforms.arrays import DAY_US, SECOND_US, Array, Ints
from heliograph.transforms.describing.columns import Choice
from heliograph.transforms.describing.dialogue import CannotTell, Given, Note, warning
from heliograph.transforms.describing.series import Series
from heliograph.transforms.reading.clock import STEPS_BEFORE_STAMP
from heliograph.transforms.sun import alignment

# Up to this step the sun cannot tell start from end, and the difference hardly moves a result.
_NEGLIGIBLE_STEP_S = 120
_WINDOW_DAYS = 20
_UNREMARKABLE_S = 600


class Clock(NamedTuple):
    timezone: str | None
    stamp: str


class Lags(NamedTuple):
    """Dawn and dusk by the stamps as written, against the sun in UTC."""

    days: Ints
    rise_s: Array
    set_s: Array
    doubt_s: float
    """What hills, haze and a tilted sensor may add, however long the record."""


class Fit(NamedTuple):
    clock: Clock
    ahead_s: Array
    """By day: how far the stamps are ahead of the intervals' middles in UTC."""
    misfit_s: float
    lag_s: float


def find_clock(
    series: Series, chosen: dict[str, Choice], site: sun.Site, nearby: Sequence[str], given: Given, notes: list[Note]
) -> Clock:
    """`nearby` are the names of the time zones around the station, nearest first."""
    is_campbell = series.sample.lines[0].lstrip('"').startswith("TOA5")
    heading = series.sample.headings[next(iter(chosen.values())).place]
    stamp = given.stamp or (("instant" if re.search(r"\bSmp$", heading) else "end") if is_campbell else None)
    if given.stamp and (given.timezone or series.has_offset):
        notes.append(Note("clock", _title(Clock(given.timezone, given.stamp)), "as you said"))
        return Clock(given.timezone, given.stamp)
    is_negligible = not stamp and series.step_s <= _NEGLIGIBLE_STEP_S
    zones: list[str | None] = (
        [given.timezone] if given.timezone or series.has_offset else [*_zones(series, site, nearby)]
    )
    has_totals = any(name == "sunshine" or one.unit.name in J_M2_PER_TOTAL for name, one in chosen.items())
    stamps = [stamp] if stamp else ["end"] if is_negligible else ["end", "start", *["instant"] * (not has_totals)]
    doubts: list[Note] = []
    if len(zones) * len(stamps) == 1:
        clock, evidence = (
            Clock(zones[0], stamps[0]),
            "as you said" if given.timezone else "the stamps carry their offset",
        )
    else:
        lags = _lags(series, chosen, site)
        likeliest = [Clock(zone, "end") for zone in zones[:2] if "end" in stamps]
        tried = dict.fromkeys([*likeliest, *(Clock(zone, one) for zone in zones for one in stamps)])
        fits = [_fit(clock, lags, series.step_s, site.longitude) for clock in tried]
        fit = _decide(fits, lags)
        clock, evidence = (
            fit.clock,
            f"dawn and dusk fit the sun within {_minutes(fit.lag_s)}",
        )
        doubts = _summer_time_warning(fit, fits, nearby)
        if fit.misfit_s > _UNREMARKABLE_S:
            doubts.append(warning("clock", f"even so it is {_minutes(fit.misfit_s)} off", "the clock may be wrong"))
    notes.append(
        Note("clock", _title(clock), evidence + "; Campbell loggers stamp the end" * (stamp == "end" and is_campbell))
    )
    notes += doubts
    if is_negligible:
        step = clocks.step_text(series.step_s)
        notes.append(
            warning("clock", f'"end" is assumed: the sun cannot show a shift of {step}', "--stamp overrides it")
        )
    return clock


def _title(clock: Clock) -> str:
    return ", ".join(filter(None, [clock.timezone, f'stamp "{clock.stamp}"']))


def _minutes(seconds: float) -> str:
    return f"{max(abs(seconds) / 60, 1):.0f} min"


def _offsets_s(zone: str, days: Ints) -> Array:
    noons = pd.DatetimeIndex((days * DAY_US + DAY_US // 2).astype("datetime64[us]"))
    return np.asarray(
        (noons.tz_localize("UTC").tz_convert(clocks.zone(zone)).tz_localize(None) - noons).total_seconds()
    )


def _zones(series: Series, site: sun.Site, nearby: Sequence[str]) -> Iterator[str]:
    """The clocks that a station here may keep. Of those that give the same intervals, the first is taken."""
    last_year = series.written_us[-1] // DAY_US - np.arange(0, 365, 30)
    offsets = [_offsets_s(zone, last_year) for zone in nearby]
    standard = [int(one.min()) for one in offsets]
    names = " ".join(series.sample.headings).lower()
    hours = round(site.longitude / 15)
    around = [(hours + away) * HOUR_S for away in (0, 1, -1, 2) if abs(hours + away) <= 14]
    stated = [clocks.offset_seconds(text) or 0 for text in re.findall(r"(?:utc|gmt)(?: ?[-+]\d\d?(?::?\d\d)?)?", names)]
    fixed = [*stated, standard[0], 0, *standard, *around]
    yield from dict.fromkeys(map(clocks.offset_text, fixed))
    yield from nearby
    yield clocks.SOLAR


def observed_lags(written_us: Ints, level: Array, step_s: int, site: sun.Site) -> Lags | None:
    """`level` passes 1 at dawn and dusk. None if the record does not show them."""
    rough_s = round(alignment.rough_lag_s(written_us, level, site.longitude))
    middle_us, steps = written_us - rough_s * SECOND_US, np.full(len(level), step_s)
    # Where the night rows are left out, the first row of a day may be bright already.
    for times in (1, 2, 4, 8):
        days, rise_s, set_s = alignment.edges(middle_us, steps, level / times, site)
        seen = np.isfinite(rise_s + set_s)
        if seen.any() and seen.mean() >= 0.4:
            return Lags(days[seen], rise_s[seen] + rough_s, set_s[seen] - rough_s, (90 + 0.06 * step_s) * times**0.5)
    return None


def _lags(series: Series, chosen: dict[str, Choice], site: sun.Site) -> Lags:
    channel = next(name for name in ("ghi", "dhi", "dni", "sunshine") if name in chosen)
    threshold = 0.3 * series.step_s if channel == "sunshine" else alignment.threshold_w_m2(series.step_s)
    lags = observed_lags(series.written_us, chosen[channel].values / threshold, series.step_s, site)
    if not lags:
        raise CannotTell("no day shows dawn and dusk, so the sun cannot tell the clock; pass --timezone and --stamp")
    # A hill that delays the sun by half an hour hardly delays the daylight.
    return lags if channel in ("ghi", "dhi") else lags._replace(doubt_s=600)


def _fit(clock: Clock, lags: Lags, step_s: int, longitude: float) -> Fit:
    if clock.timezone == clocks.SOLAR:
        ahead_s = sun.ephemeris(lags.days * DAY_US).equation_of_time_s + longitude * 240
    else:
        ahead_s = _offsets_s(clock.timezone or "UTC", lags.days)
    ahead_s = ahead_s + (STEPS_BEFORE_STAMP[clock.stamp] - 0.5) * step_s
    # Half a day ahead and half a day behind look the same.
    turns_s = np.round(np.median((lags.rise_s - lags.set_s) / 2 - ahead_s) / DAY_S) * DAY_S
    rise_s, set_s = lags.rise_s - ahead_s - turns_s, lags.set_s + ahead_s + turns_s
    windows = np.array_split(np.arange(len(rise_s)), max(len(rise_s) // _WINDOW_DAYS, 1))
    misfit_s = np.mean([abs(alignment.lag_s(rise_s[rows], set_s[rows])) for rows in windows])
    return Fit(clock, ahead_s, float(misfit_s), float(alignment.lag_s(rise_s, set_s)))


def _is_same(one: Fit, other: Fit) -> bool:
    return bool(np.abs(one.ahead_s - other.ahead_s).max() < 1)


def _decide(fits: list[Fit], lags: Lags) -> Fit:
    closest = min(fits, key=lambda fit: fit.misfit_s)
    picks = np.random.default_rng(0).integers(len(lags.days), size=(100, len(lags.days)))
    noise_s = np.std(alignment.lag_s((lags.rise_s - closest.ahead_s)[picks], (lags.set_s + closest.ahead_s)[picks]))
    doubt_s = np.hypot(lags.doubt_s, max(float(noise_s), 300 / len(lags.days)))
    # Solar time is rare, and in a short record one fixed offset or another resembles it.
    usual = [fit for fit in fits if fit.clock.timezone != clocks.SOLAR] or fits
    best = min(usual, key=lambda fit: fit.misfit_s)
    if closest.misfit_s < 0.6 * best.misfit_s and np.ptp(closest.ahead_s) > 600:
        best, usual = closest, [fit for fit in fits if fit.clock.timezone == clocks.SOLAR]
    best = next(fit for fit in fits if _is_same(fit, best))
    if best.misfit_s > max(4 * lags.doubt_s, 2 * doubt_s, 720):
        raise CannotTell(
            f"no usual clock lines the readings up with the sun; the nearest, {_title(best.clock)}, is "
            f"{_minutes(best.misfit_s)} off. Check --longitude (east is positive), or pass --timezone and --stamp"
        )
    for rival in usual:
        apart_s = np.abs(rival.ahead_s - best.ahead_s).mean()
        is_close = rival.misfit_s - best.misfit_s < min(doubt_s, apart_s / 2) or apart_s < 1.5 * doubt_s
        # Across the date line the sun cannot choose, and the nearest zone's date is taken.
        if is_close and (np.abs(rival.ahead_s - best.ahead_s) % DAY_S).min() >= 1:
            flags = "--stamp" if rival.clock.timezone == best.clock.timezone else "--timezone and --stamp"
            raise CannotTell(f"the sun fits both {_title(best.clock)} and {_title(rival.clock)}; pass {flags}")
    return best


def _summer_time_warning(best: Fit, fits: list[Fit], nearby: Sequence[str]) -> list[Note]:
    zone, last_year = nearby[0], np.arange(20_000, 20_365, 30)
    twins = [fit for fit in fits if fit.clock == Clock(zone, best.clock.stamp) and _is_same(fit, best)]
    if best.clock.timezone in (zone, "UTC") or not twins or not np.ptp(_offsets_s(zone, last_year)):
        return []
    return [
        warning(
            "clock",
            "these dates span no change of daylight saving",
            f"if the logger follows it, name a zone like {zone}",
        )
    ]
