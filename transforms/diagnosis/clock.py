"""Daylight that comes at the wrong time: a wrong clock, or a wrong longitude."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from heliograph.schemas import clocks
from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.project import Station
from heliograph.schemas.units import DAY_S, HOUR_S
from heliograph.transforms.arrays import Array
from heliograph.transforms.diagnosis.periods import Days, Finding, Spell, median, spells
from heliograph.transforms.sun import Site

_MINUTE_S = 60
# Beyond this, dawn may fall on another date, and only the centre of the day's light is reliable.
_GROSS_S = 3 * HOUR_S


def _rolling_median(values: Array, window: int) -> Array:
    return np.asarray(
        pd.Series(values).dropna().rolling(window, window // 2 + 1, center=True).median().reindex(range(len(values)))
    )


def _daily_lags_s(days: Days) -> Array:
    centre_s, rise_s, set_s = (days.get(name, "ghi") for name in ("centre_lag_s", "rise_lag_s", "set_lead_s"))
    # So that eleven and thirteen hours late are not taken for late and early.
    if median(np.abs(centre_s)) > DAY_S / 3:
        centre_s = centre_s % DAY_S
    # On a day that clouds cut short by hours, the two ends say little.
    edges_s = np.where(
        rise_s + set_s < np.nan_to_num(median(rise_s + set_s)) + 1.5 * HOUR_S, (rise_s - set_s) / 2, np.nan
    )
    is_gross = (np.abs(centre_s) > _GROSS_S) & (np.abs(_rolling_median(centre_s, 3)) > _GROSS_S)
    # Near polar day and night, cloud moves the dawn by hours.
    has_dawn = np.abs(days.sky.day_length_h - 12) < 9
    return np.where(has_dawn, np.where(is_gross, centre_s, edges_s), np.nan)


def wrong_clock(days: Days, station: Station, site: Site) -> Iterator[Finding]:
    lag_s = _daily_lags_s(days)
    step_s = median(np.fmin(days.get("ghi_step_s"), days.get("dhi_step_s")))
    known = np.isfinite(lag_s)
    if not known.any():
        return
    # Weather moves a single day's dawn; a week shows a quarter of an hour, and two months a few minutes.
    quick_s, slow_s = _rolling_median(lag_s, 5), _rolling_median(lag_s, 61)
    plain_s, faint_s = 17 * _MINUTE_S + step_s / 10, max(7 * _MINUTE_S, step_s / 3)
    # Towards the poles the sun rises slowly.
    slowness = max(1, 0.5 / np.cos(np.radians(site.latitude)))
    plain_s, faint_s = plain_s * slowness, faint_s * slowness
    if known.sum() < 5:
        quick_s, plain_s = np.where(known, median(lag_s), np.nan), 2.5 * plain_s
    for sign in (1, -1):
        is_plain = (sign * quick_s > plain_s) & (sign * lag_s > plain_s / 2)
        told = np.zeros(len(lag_s), bool)
        is_faint = (sign * slow_s > faint_s) & (sign * slow_s < 2 * plain_s) & (sign * quick_s > faint_s / 2)
        for bad, least, between in ((is_plain, min(4, known.sum()), 2), (is_faint, 30, 15)):
            for spell in spells(days.day, bad & ~told, known, between, longest_doubt=5, recorded=known):
                if len(spell.rows) >= least and not told[spell.rows[0] : spell.rows[-1]].any():
                    told[spell.rows[0] : spell.rows[-1] + 1] = True
                    yield _explained(
                        days, spell, lag_s[spell.rows], step_s, len(spell.rows) > 0.7 * known.sum(), station
                    )


def _explained(
    days: Days, spell: Spell, lags_s: Array, step_s: float, is_throughout: bool, station: Station
) -> Finding:
    lag_s = median(lags_s)
    tolerance_s = 45 * _MINUTE_S if abs(lag_s) > _GROSS_S else 8 * _MINUTE_S + step_s / 10

    def matches(expected_s: float) -> bool:
        return bool(abs((lag_s - expected_s + DAY_S / 2) % DAY_S - DAY_S / 2) < min(tolerance_s, 0.4 * abs(lag_s)))

    early, late = (median(part) for part in (lags_s[: max(len(lags_s) // 5, 1)], lags_s[-max(len(lags_s) // 5, 1) :]))
    seen = f"daylight comes {_duration(lag_s)} {'late' if lag_s > 0 else 'early'}"
    source = next((one for one in station.sources if one.stamp), None)
    kind, remedy = "clock_shift", _zone_remedy(lag_s, source.timezone if source else None)
    months = {np.datetime64(day, "D").item().month for day in (spell.first, spell.last)}
    if is_throughout and matches(8 * _MINUTE_S * station.longitude):
        alternative = f", or else {remedy}" if matches(round(lag_s / HOUR_S) * HOUR_S) else ""
        kind, remedy = (
            "wrong_position",
            f"the longitude has the wrong sign: write `longitude = {-station.longitude:g}`{alternative}",
        )
    elif len(lags_s) >= 20 and abs(late - early) > max(10 * _MINUTE_S, 0.4 * abs(lag_s)):
        seen, remedy = f"daylight drifts from {early / 60:+.0f} to {late / 60:+.0f} min late", "set the logger's clock"
    elif (
        not is_throughout and (matches(HOUR_S) or matches(-HOUR_S)) and months & {3, 4, 9, 10, 11} and len(lags_s) > 60
    ):
        remedy = (
            'if the logger follows daylight saving, name its zone, like `timezone = "Europe/Berlin"`'
            if lag_s > 0
            else 'if the logger ignores daylight saving, give its offset, like `timezone = "+01:00"`'
        )
    elif not is_throughout:
        remedy = f"describe these dates as a source with `from` and `until`, and {remedy}"
    elif source and source.stamp:
        places = {"start": 0, "middle": step_s / 2, "instant": step_s / 2, "end": step_s}
        if stamp := next((name for name in places if matches(places[name] - places[source.stamp])), None):
            remedy = f'write `stamp = "{stamp}"`' + f", or else {remedy}" * matches(round(lag_s / HOUR_S) * HOUR_S)
    channels = [name for name in CHANNELS if np.isfinite(days.get(f"{name}_step_s")).any()]
    # Below this, daily totals hardly suffer.
    faulty_periods = spell.faulty_periods(*channels) if abs(lag_s) >= 24 * _MINUTE_S + step_s / 4 else ()
    message = f"{seen}; {f'the readings are {spell.set_aside_text}; ' if faulty_periods else ''}{remedy}"
    return Finding(kind, channels[0], spell.first, spell.last, lag_s / 60, "min", message, faulty_periods)


def _duration(seconds: float) -> str:
    return f"{abs(seconds) / 60:.0f} min" if abs(seconds) < _GROSS_S else f"about {abs(seconds) / HOUR_S:.0f} hours"


def _zone_remedy(lag_s: float, timezone: str | None) -> str:
    offset_s, grain_s = clocks.offset_seconds(timezone or ""), HOUR_S if abs(lag_s) > _GROSS_S else HOUR_S // 2
    if offset_s is None or not round(lag_s / grain_s):
        return "check `timezone`, `stamp` and the logger's clock"
    true_s = (offset_s + round(lag_s / grain_s) * grain_s + 11 * HOUR_S) % DAY_S - 11 * HOUR_S
    return f'write `timezone = "{clocks.offset_text(true_s)}"`'
