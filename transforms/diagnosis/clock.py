"""Daylight that comes at the wrong time: a wrong clock, or a wrong longitude."""

from collections.abc import Iterator

import numpy as np

from heliograph.schemas import clocks
from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.project import Station
from heliograph.schemas.units import DAY_S, HOUR_S
from heliograph.transforms.arrays import Array
from heliograph.transforms.diagnosis import references
from heliograph.transforms.diagnosis.days import Days
from heliograph.transforms.diagnosis.periods import Episode, best_share, episodes, median, running_median
from heliograph.transforms.diagnosis.spells import Edit, Spell
from heliograph.transforms.sun import alignment, clear_day

_MINUTE_S, _SECONDS_PER_DEGREE = 60, 240
# Below this shift, daily totals hardly suffer.
_HARMFUL_S = 24 * _MINUTE_S
# Beyond this, dawn may fall on another date, and only the centre of the day's light is reliable.
_GROSS_S = 3 * HOUR_S
# Cloud and hills only ever delay the dawn and hasten the dusk, so the earliest dawns and latest dusks tell the time.
_CLEARER_QUANTILE = 0.15
# How much of the shift must show at the end that moves into the night, at the other end, and at noon.
_LEAST_SHOWN = (0.6, 0.4, 0.4)
# The clear-sky model has no twilight, so a real dawn passes the threshold while the sun is this much lower.
_TWILIGHT_RAD = np.radians(1)
_CLEAR_DAY, _LEAST_CLEAR_DAYS = 0.9, 2
_HISTORY_DAYS, _LEAST_HISTORY, _STRETCH_DAYS = 45, 10, 20
# Summer time begins and ends in these months, and lasts for this many days.
_SWITCHING_MONTHS, _SUMMER_TIME_DAYS = {3, 4, 9, 10, 11}, range(60, 260)
# A shift on more than this share of the days is taken to hold for the whole record.
_THROUGHOUT_SHARE = 0.7
# A clock drifts if its lag changes by more than this time, and by this share of its median.
_LEAST_DRIFT_S, _LEAST_DRIFT_SHARE = 10 * _MINUTE_S, 0.4


def _daily_lags_s(days: Days) -> Array:
    """Return how late each day's light comes, in seconds; negative if early, NaN if the day cannot tell."""
    centre_s, rise_s, set_s = (days.get(name, "ghi") for name in ("centre_lag_s", "rise_lag_s", "set_lead_s"))
    # So that eleven and thirteen hours late are not taken for late and early.
    if median(np.abs(centre_s)) > DAY_S / 3:
        centre_s = centre_s % DAY_S
    # On a day that clouds cut short by hours, the two ends say little.
    lost_s = rise_s + set_s
    is_whole = lost_s < np.nan_to_num(median(lost_s)) + 1.5 * HOUR_S
    edges_s = np.where(is_whole, (rise_s - set_s) / 2, np.nan)
    is_gross = (np.abs(centre_s) > _GROSS_S) & (np.abs(running_median(centre_s, 3)) > _GROSS_S)
    # Near polar day and night, cloud moves the dawn by hours.
    has_dawn = np.abs(days.sky.day_length_h - 12) < 9
    return np.where(has_dawn, np.where(is_gross, centre_s, edges_s), np.nan)


def wrong_clock(days: Days, station: Station) -> Iterator[Spell]:
    """Yield the spells in which daylight comes early or late, each with the setting that would explain it."""
    lag_s = _daily_lags_s(days)
    step_s = median(np.fmin(days.get("ghi_step_s"), days.get("dhi_step_s")))
    known = np.isfinite(lag_s)
    if not known.any():
        return
    # Weather moves a single day's dawn; a week shows a quarter of an hour, and two months a few minutes.
    quick_s, slow_s = running_median(lag_s, 5), running_median(lag_s, 61)
    plain_s, faint_s = 17 * _MINUTE_S + step_s / 10, _faintest_s(step_s)
    # Towards the poles the sun rises slowly.
    slowness = max(1, 0.5 / np.cos(np.radians(days.site.latitude)))
    plain_s, faint_s = plain_s * slowness, faint_s * slowness
    if known.sum() < 5:
        quick_s, plain_s = np.where(known, median(lag_s), np.nan), 2.5 * plain_s
    for sign in (1, -1):
        reported = np.zeros(len(lag_s), bool)
        is_faint = (sign * slow_s > faint_s) & (sign * slow_s < 2 * plain_s) & (sign * quick_s > faint_s / 2)
        # The weather lifts a lasting shift over the mark now and then, and that makes no spell of its own.
        stands_out = ~is_faint | (sign * slow_s >= 2 * plain_s).any() | (sign * (quick_s - slow_s) > plain_s / 2)
        is_plain = (sign * quick_s > plain_s) & (sign * lag_s > plain_s / 2) & stands_out
        # A wrong setting is one episode, although weather hides it now and then.
        is_setting = _is_steady(slow_s) and sign * median(slow_s) > faint_s
        is_set = is_setting & known & ~(sign * running_median(lag_s, 15) < faint_s / 4)
        searches = ((is_set, 30, 15), (is_plain, min(4, known.sum()), 2), (is_faint, 30, 15))
        for bad, least, between in searches:
            for episode in episodes(days.day, bad & ~reported, known, between, longest_doubt=5, recorded=known):
                is_new = len(episode.rows) >= least and not reported[episode.rows[0] : episode.rows[-1]].any()
                if is_new and (shift_s := _confirmed_shift_s(days, episode, lag_s, step_s, station)):
                    reported[episode.span] = True
                    is_throughout = len(episode.rows) > _THROUGHOUT_SHARE * known.sum()
                    yield _explained(days, episode, shift_s, lag_s[episode.rows], step_s, is_throughout, station)


def _faintest_s(step_s: float) -> float:
    """Return the least shift that readings of this length can show."""
    return max(7 * _MINUTE_S, step_s / 3)


def _is_steady(slow_s: Array) -> bool:
    known_s = slow_s[np.isfinite(slow_s)]
    return bool(known_s.size and np.mean(np.abs(known_s - median(known_s)) < 0.5 * abs(median(known_s))) > 0.95)


def _confirmed_shift_s(days: Days, episode: Episode, lags_s: Array, step_s: float, station: Station) -> float | None:
    """Return how far first light, last light and the clear days' noon moved, if all did. Fog moves one end only."""
    if abs(median(lags_s[episode.rows])) > _GROSS_S:
        return median(lags_s[episode.rows])
    # A clock that drifts is judged where it is furthest off.
    stretches = np.array_split(episode.rows, max(len(episode.rows) // _STRETCH_DAYS, 1))
    rows = max(stretches, key=lambda one: abs(median(lags_s[one]))) if _drifts(lags_s[episode.rows]) else episode.rows
    lag_s, span = median(lags_s[rows]), slice(rows[0], rows[-1] + 1)
    is_near = (days.day > episode.first - _HISTORY_DAYS) & (days.day < episode.last + _HISTORY_DAYS)
    # Single days would not do: behind a hill, only those with a cloudy dusk seem to be on time.
    is_on_time = np.fmax(np.abs(lags_s), np.abs(running_median(lags_s, 9))) < abs(lag_s) / 2
    is_beside = is_near & ((days.day < episode.first) | (days.day > episode.last)) & np.isfinite(lags_s)
    is_history, is_short = is_beside & is_on_time, len(episode.rows) < np.isfinite(lags_s).sum() / 2
    rise_s, set_s = days.get("rise_lag_s"), days.get("set_lead_s")
    # The end of the day that the shift pushes into the night is the one that nothing else can move that way.
    pushed_s, delayed_s = (set_s, rise_s) if lag_s > 0 else (rise_s, set_s)
    if is_history.sum() >= _LEAST_HISTORY:
        usual_pushed_s, usual_delayed_s = _clearer(pushed_s[is_history]), _clearer(delayed_s[is_history])
    elif is_beside.sum() >= _LEAST_HISTORY and is_short and abs(lag_s) < _HARMFUL_S + step_s / 4:
        # The weeks around are nearly as far off, so this is only the weather or the season on top of that.
        return None
    else:
        usual_pushed_s = usual_delayed_s = _clear_edge_s(days, episode, step_s, station)
    shown_s = [usual_pushed_s - _clearer(pushed_s[span]), _clearer(delayed_s[span]) - usual_delayed_s]
    noon_s = np.sign(lag_s) * days.get("centre_lag_s")[span]
    clearness = references.clear_sky_index(days, station.elevation)[span]
    is_clear = clearness > max(_CLEAR_DAY, 0.9 * best_share(clearness))
    if is_clear.sum() >= _LEAST_CLEAR_DAYS:
        shown_s.append(median(noon_s[is_clear]))
    # Cloud moves a day's centre by an hour either way, so without clear days it only has to lean the same way.
    if median(noon_s) < 0 or any(one < share * abs(lag_s) for one, share in zip(shown_s, _LEAST_SHOWN, strict=False)):
        return None
    # A hill delays one end and the noon too, so only the pushed end is proof.
    if shown_s[0] < _faintest_s(step_s):
        return None
    return float(np.sign(lag_s) * median(np.array(shown_s))) if rows is episode.rows else median(lags_s[episode.rows])


def _first_and_last_s(lags_s: Array) -> tuple[float, float]:
    fifth = max(len(lags_s) // 5, 1)
    return median(lags_s[:fifth]), median(lags_s[-fifth:])


def _drifts(lags_s: Array) -> bool:
    early_s, late_s = _first_and_last_s(lags_s)
    least_s = max(_LEAST_DRIFT_S, _LEAST_DRIFT_SHARE * abs(median(lags_s)))
    return len(lags_s) >= _STRETCH_DAYS and abs(late_s - early_s) > least_s


def _clearer(edges_s: Array) -> float:
    """Return the delay of dawn, or the lead of dusk, on the clearer days, in seconds."""
    known = edges_s[np.isfinite(edges_s)]
    return float(np.quantile(known, _CLEARER_QUANTILE)) if known.size else np.nan


def _clear_edge_s(days: Days, episode: Episode, step_s: float, station: Station) -> float:
    """Return how long after sunrise a clear sky passes the threshold for first light."""
    cosines = np.linspace(0.02, 0.3, 30)
    clear_w_m2 = days.site.solar_constant * cosines * clear_day.kt(cosines, station.elevation)
    cosine = np.interp(alignment.threshold_w_m2(int(step_s)), clear_w_m2, cosines)
    sunset_angle_rad = median(days.sky.day_length_h[episode.rows]) / 24 * np.pi
    climb_per_s = np.cos(np.radians(days.site.latitude)) * np.sin(sunset_angle_rad) * 2 * np.pi / DAY_S
    return float((cosine - _TWILIGHT_RAD) / climb_per_s)


def _is_summer_time(days: Days, episode: Episode) -> bool:
    """Return whether it begins and ends when summer time does, unless the record does."""
    ends = [day for day, edge in ((episode.first, days.day[0]), (episode.last, days.day[-1])) if abs(day - edge) > 5]
    months = {np.datetime64(day, "D").item().month for day in ends}
    return months <= _SWITCHING_MONTHS and episode.last - episode.first in _SUMMER_TIME_DAYS


def _explained(
    days: Days, episode: Episode, lag_s: float, lags_s: Array, step_s: float, is_throughout: bool, station: Station
) -> Spell:
    """Return the spell of a shift, with the setting that would explain it."""
    tolerance_s = 45 * _MINUTE_S if abs(lag_s) > _GROSS_S else 8 * _MINUTE_S + step_s / 10

    def matches(expected_s: float) -> bool:
        apart_s = (lag_s - expected_s + DAY_S / 2) % DAY_S - DAY_S / 2
        return bool(abs(apart_s) < min(tolerance_s, 0.4 * abs(lag_s)))

    seen = f"daylight comes {_duration(lag_s)} {'late' if lag_s > 0 else 'early'}"
    place, source = next(
        ((place, one) for place, one in enumerate(station.sources) if one.stamp or one.hold), (0, None)
    )
    whole_hours_s = round(lag_s / HOUR_S) * HOUR_S
    # Half-hour zones are rare, and a hill can take a quarter of an hour off a whole one.
    is_half_hour = abs(lag_s) <= _GROSS_S and abs(lag_s - whole_hours_s) > tolerance_s + step_s / 10
    zone_shift_s = round(2 * lag_s / HOUR_S) * HOUR_S // 2 if is_half_hour else whole_hours_s
    kind, cause = "clock_shift", str(zone_shift_s)
    remedy, edits = "check `timezone`, `stamp` and the logger's clock", list[Edit]()
    offset_s = clocks.offset_seconds(source.timezone or "") if source else None
    if offset_s is not None and zone_shift_s and matches(zone_shift_s):
        true_s = (offset_s + zone_shift_s + 11 * HOUR_S) % DAY_S - 11 * HOUR_S
        edits = [Edit({"timezone": clocks.offset_text(true_s)}, place)]
        remedy = f"write {edits[0]}"
    # A shift of whole hours may be the zone's, whatever else fits it.
    or_else, rivals = (f", or else {remedy}", edits) if matches(whole_hours_s) else ("", [])

    if is_throughout and matches(2 * _SECONDS_PER_DEGREE * station.longitude):
        kind, edits = "wrong_position", [Edit({"longitude": -station.longitude}), *rivals]
        remedy = f"the longitude has the wrong sign: write {edits[0]}{or_else}"
    elif _drifts(lags_s):
        early_s, late_s = _first_and_last_s(lags_s)
        seen = f"daylight drifts from {early_s / 60:+.0f} to {late_s / 60:+.0f} min late"
        remedy, edits = "set the logger's clock", []
    elif not is_throughout and (matches(HOUR_S) or matches(-HOUR_S)) and _is_summer_time(days, episode):
        cause, edits = "summer time", []
        remedy = (
            'if the logger follows daylight saving, name its zone, like `timezone = "Europe/Berlin"`'
            if lag_s > 0
            else 'if the logger ignores daylight saving, give its offset, like `timezone = "+01:00"`'
        )
    else:
        places = {"start": 0, "middle": step_s / 2, "instant": step_s / 2, "end": step_s}
        written_s = places[source.stamp] if source and source.stamp and not source.hold else np.nan
        if fitting := [name for name in places if matches(places[name] - written_s)]:
            stamp = Edit({"stamp": min(fitting, key=lambda name: abs(places[name] - written_s - lag_s))}, place)
            edits, remedy = [stamp, *rivals], f"write {stamp}{or_else}"
        if not is_throughout:
            remedy = f"describe these dates as a source with `from` and `until`, and {remedy}"

    channels = [name for name in CHANNELS if np.isfinite(days.get(f"{name}_step_s")).any()]
    periods = episode.faulty_periods(*channels) if abs(lag_s) >= _HARMFUL_S + step_s / 4 else ()
    first, last = episode.first, episode.last
    return Spell(kind, channels[0], first, last, lag_s / 60, "min", seen, remedy, tuple(edits), periods, cause)


def _duration(seconds: float) -> str:
    return f"{abs(seconds) / 60:.0f} min" if abs(seconds) < _GROSS_S else f"about {abs(seconds) / HOUR_S:.0f} hours"
