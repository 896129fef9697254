"""A channel's several sensors: which of them is fit for each reading, and the day sums by which they are compared.

Both come from the values as read, whatever faults are known. So they do not depend on the order in which data arrives.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliograph.schemas.channels import CHANNELS, COMPONENTS
from heliograph.schemas.project import Settings, Station
from heliograph.schemas.series import Series, series_in
from heliograph.schemas.units import DAY_S, HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import DAY_US, Array, Ints, Mask, as_dates, as_days, filled, ratio
from heliograph.transforms.frames import Columns, columns_where, row_count
from heliograph.transforms.quality import limits, stuck
from heliograph.transforms.quality.flags import FaultyPeriod, Flags, is_day_excluded, is_excluded, is_faulty
from heliograph.transforms.quality.screening import Intervals, flag_series
from heliograph.transforms.quality.selection import by_preference, preset_rank, select_record
from heliograph.transforms.sun import clear_day

# A sensor's merit for a reading. Any of these beats one that a fault has spoilt.
_FAULTY, _FAILS, _ODD, _SOUND = range(4)
# Under a lower sun, sound sensors differ by their cosine response. Beyond the second, twilight is over.
_HIGHEST_ZENITH_DEG, _NIGHT_ZENITH_DEG = 78, 96
# A sensor is dead if it reads less than the first for an hour in which a twin reads more than the second.
_DARK_W_M2, _LIT_W_M2 = 5, 50
# No weather repeats a daily total above the second so often.
_STUCK_DAYS, _LEAST_STUCK_MJ_M2 = 4, 1
# Of three or more, a reading so far from their median gives way.
_ODD_SHARE, _ODD_W_M2 = 0.05, 10
# A cloudless sky gives at least this share of the model's, which changes by less than the second in an hour.
_LEAST_CLEAR_LEVEL, _STEADY_SHARE = 0.7, 0.06


class SensorDays(NamedTuple):
    """The day sums of one channel's sensors, the preferred first. The arrays are by day and sensor."""

    sensors: list[Series]
    is_peer: Mask
    """By sensor. One of a lesser kind than the best only stands in, and is not compared."""
    day: Ints
    total_mj_m2: Array
    stuck_s: Array
    lost_s: Array
    """These two are daylight in which it was stuck, or beyond the limits, and a twin was not."""
    shared_w_m2: Array
    """Its mean over the readings that the day's sensors share, less its night's."""
    scatter: Array
    """The standard error of that against the others, as a share. Passing cloud raises it."""
    closure: Array
    """Its sum over what the other two components give."""
    clear_level: Array
    """Its sum over a clear sky's, where the sky is cloudless."""

    @classmethod
    def of(cls, given: Columns, summed: Columns, station: Station) -> list["SensorDays"]:
        """Return those of each channel with named sensors. A daily source's total prevails over that of readings."""
        named, found = series_in(name.removeprefix("total_mj_m2:") for name in given | summed), []
        for channel in COMPONENTS:
            if sensors := by_preference((one for one in named if one.sensor and one.quantity == channel), station):
                names = [[f"{field}:{one.key}" for one in sensors] for field in cls._fields[3:]]
                columns = [name for own in names for name in own]
                frames = (
                    pd.DataFrame({name: sums[name] for name in columns if name in sums}, as_days(sums["date"]))
                    for sums in (given, summed)
                    if sums
                )
                table = pd.concat(frames).reindex(columns=columns).dropna(how="all")
                table = table[~table.index.duplicated()].sort_index()
                kinds = np.array([preset_rank(one, station)[0] for one in sensors])
                arrays = (table[own].to_numpy(float) for own in names)
                found.append(cls(sensors, kinds == kinds.min(), table.index.to_numpy(), *arrays))
        return found


def _by_channel(rows: Columns) -> dict[str, list[str]]:
    """Return the keys of each component's sensors; nothing at a station without named ones."""
    measured = [one for one in series_in(rows) if one.role == "measured"]
    if not any(one.sensor for one in measured):
        return {}
    return {channel: [one.key for one in measured if one.quantity == channel] for channel in COMPONENTS}


def median_of_sensors(values: Array) -> Array:
    """Return the median along the first axis, of the values that are known."""
    ordered, count = np.sort(values, axis=0), np.count_nonzero(~np.isnan(values), axis=0)[None]
    middles = (np.take_along_axis(ordered, place, 0)[0] for place in ((count - 1) // 2, count // 2))
    return np.asarray(sum(middles) / 2)


def judge_readings(rows: Columns, times: Intervals, station: Station, settings: Settings) -> tuple[Columns, Columns]:
    """Return `merit:KEY` for each reading, and each named sensor's day sums, as `FIELD:KEY` of `SensorDays`."""
    if not (channels := _by_channel(rows)):
        return {}, {}
    flagged, sky, by_day = flag_series(rows, times), times.sky, times.by_day
    others = select_record(rows, station)
    day_length_s = sun.over_days(times.days, times.site).day_length_h * HOUR_S
    merits, sums, sound = Columns(), Columns(), Columns()
    for channel, keys in channels.items():
        values, is_ok = (np.array([flagged[prefix + key] for key in keys]) for prefix in ("", "ok:"))
        conditions = times.step_s, by_day.of_row, sky.extra_w_m2, station.longest_hold_s
        is_stuck = np.array([stuck.is_stuck(channel, others | {channel: own}, *conditions) for own in values])
        is_stuck |= _is_dead(values, is_ok & ~is_stuck, times)
        is_sound = is_ok & ~is_stuck
        median = median_of_sensors(np.where(is_sound, values, np.nan))
        differs = np.abs(values - median) > _ODD_SHARE * median + _ODD_W_M2
        is_odd = differs & (is_sound.sum(axis=0) > 2)
        # No limit decides at night, which has to show the zero of the sensor that gives the day.
        merit = np.select([is_stuck, sky.extra_w_m2 == 0, ~is_ok, is_odd], [_FAILS, _SOUND, _FAILS, _ODD], _SOUND)
        is_wanted = ~is_excluded(channel, times.local_us, station.exclude)
        sound[channel] = np.where(is_sound & is_wanted & ~flagged[f"derived:{channel}"], values, np.nan)
        is_replaced = is_wanted & is_sound.any(axis=0) & ~is_sound & ~np.isnan(values)
        for place, key in enumerate(keys):
            merits[f"merit:{key}"] = merit[place]
            is_whole = times.daylight_s(~np.isnan(values[place])) >= settings.daily_coverage * day_length_s
            has_values = by_day.count_of(~np.isnan(values[place])) > 0
            total_mj_m2 = by_day.sums(np.fmax(values[place], 0) * times.seconds * (sky.extra_w_m2 > 0)) / 1e6
            own = {
                "total_mj_m2": np.where(is_whole, total_mj_m2, np.nan),
                "stuck_s": times.daylight_s(is_replaced[place] & is_stuck[place]),
                # On a wrong clock all are near the limits, and which of them passes is luck.
                "lost_s": times.daylight_s(is_replaced[place] & ~is_stuck[place] & differs[place]),
            }
            sums |= {f"{name}:{key}": np.where(has_values, one, np.nan) for name, one in own.items() if key != channel}
    cosine = sky.extra_w_m2 / sky.normal_w_m2
    implied = _by_closure(cosine, *(median_of_sensors(sound[name]) for name in COMPONENTS))
    clear = {"ghi": clear_day.kt(cosine, station.elevation) * sky.extra_w_m2}
    clear["dni"] = clear_day.kn(cosine, station.elevation) * sky.normal_w_m2
    for channel, keys in channels.items():
        # The first key is the channel's own, which has no name.
        if named := keys[1:]:
            zeros = np.array([night_w_m2(rows[key], times) for key in named])
            compared = _compared(sound[channel][1:] - zeros, implied[channel], clear.get(channel, 0 * cosine), times)
            sums |= {f"{name}:{key}": one[place] for name, one in compared.items() for place, key in enumerate(named)}
    return merits, sums


def _is_dead(values: Array, is_sound: Mask, times: Intervals) -> Mask:
    """Return which readings are dark beside a twin in the light, on days when that outlasts any passing cloud."""
    brightest = np.where(is_sound, values, 0).max(axis=0)
    is_dark = (np.abs(values) < _DARK_W_M2) & (times.sky.extra_w_m2 > 0)
    lasts = np.array([times.daylight_s(own & (brightest > _LIT_W_M2)) > HOUR_S for own in is_dark])
    return np.asarray(is_dark & lasts[:, times.by_day.of_row] & (brightest > 2 * _DARK_W_M2))


def night_w_m2(values: Array, times: Intervals) -> Array:
    """Return for each reading the sensor's zero, as that day's night shows it."""
    is_night = (times.sky.zenith_deg > _NIGHT_ZENITH_DEG) & (np.abs(values) < _LIT_W_M2)
    return np.asarray(filled(times.by_day.medians(values, is_night))[times.by_day.of_row])


def _by_closure(cosine: Array, ghi: Array, dni: Array, dhi: Array) -> dict[str, Array]:
    """Return each component as the other two give it. A small difference of large values gives none."""
    return {"ghi": dni * cosine + dhi, "dni": ratio(ghi - dhi, cosine, dhi < ghi / 2), "dhi": ghi - dni * cosine}


def _compared(values: Array, implied: Array, clear: Array, times: Intervals) -> dict[str, Array]:
    """Return the sums over the readings that the sensors share, by sensor and day. `values` are the sound ones."""

    def summed(amounts: Array | Mask, where: Mask) -> Array:
        rows = np.atleast_2d(np.where(where, amounts * times.seconds, 0))
        return np.array([times.by_day.sums(own) for own in rows])

    of_row, is_known = times.by_day.of_row, ~np.isnan(values)
    is_high = times.sky.zenith_deg < _HIGHEST_ZENITH_DEG
    # One that lacks most of the day would leave the others little to share.
    known_s = summed(is_known, is_high)
    takes_part = known_s > known_s.max(axis=0) / 2
    values = np.where(takes_part[:, of_row], values, np.nan)
    median = median_of_sensors(values)
    is_shared = is_high & (is_known | ~takes_part[:, of_row]).all(axis=0) & (median > 2 * _DARK_W_M2)

    def over(reference: Array, where: Mask) -> Array:
        where = where & is_shared & ~np.isnan(reference)
        return ratio(summed(values, where), summed(reference, where), summed(where, where) >= HOUR_S)

    residuals = values - over(median, is_shared)[:, of_row] * median
    level = ratio(median, clear)
    change = np.abs(np.diff(level, prepend=np.nan, append=np.nan))
    is_steady = np.maximum(change[:-1], change[1:]) < _STEADY_SHARE * np.sqrt(times.seconds / HOUR_S)
    return {
        "shared_w_m2": over(np.ones(len(median)), is_shared),
        "scatter": ratio(np.sqrt(summed(residuals**2 * times.seconds, is_shared)), summed(median, is_shared)),
        "closure": over(implied, is_shared),
        "clear_level": over(clear, is_steady & (level > _LEAST_CLEAR_LEVEL)),
    }


def judge_totals(rows: Columns, station: Station, site: sun.Site) -> tuple[Columns, Columns]:
    """Return the same as `judge_readings` for the rows of daily and monthly sources. Months are not compared."""
    if not row_count(rows) or not (channels := _by_channel(rows)):
        return {}, {}
    day, is_day = rows["start_us"] // DAY_US, rows["step_s"] == DAY_S
    sky, blank = sun.over_days(day, site), dict.fromkeys(CHANNELS, np.full(len(day), np.nan))
    clear_mj_m2 = clear_day.daily_kt(sky, station.elevation) * sky.extra_mj_m2
    merits, sums = Columns(), Columns(date=as_dates(day))
    for channel, key in ((channel, key) for channel, keys in channels.items() for key in keys):
        total_mj_m2, flags = np.round(rows[key] * DAY_S / 1e6, 10), Flags(len(day))
        limits.check_totals(flags, blank | {channel: total_mj_m2}, sky, limits.DARKEST_DAY_KT, station.elevation)
        run = np.cumsum(np.diff(total_mj_m2, prepend=np.nan) != 0)
        is_stuck = (np.bincount(run)[run] >= _STUCK_DAYS) & (total_mj_m2 > _LEAST_STUCK_MJ_M2)
        is_sound = flags.accepts(channel) & ~is_stuck
        merits[f"merit:{key}"] = np.where(is_sound | ~is_day, _SOUND, _FAILS)
        if key != channel:
            is_wanted = ~is_day_excluded(channel, day, station.exclude)
            sound_mj_m2 = np.where(is_sound & is_wanted, total_mj_m2, np.nan)
            sums[f"total_mj_m2:{key}"] = total_mj_m2
            for name, fails in (("stuck_s", is_stuck), ("lost_s", ~is_sound & ~is_stuck)):
                sums[f"{name}:{key}"] = np.where(fails & is_wanted, sky.day_length_h * HOUR_S, np.nan)
            sums[f"shared_w_m2:{key}"] = ratio(sound_mj_m2 * 1e6, sky.day_length_h * HOUR_S)
            level = ratio(sound_mj_m2, clear_mj_m2, channel == "ghi")
            # Totals do not show cloud, but the best day of a week or two has little.
            is_best = level == pd.Series(level).rolling(11, 1, center=True).max().to_numpy()
            sums[f"clear_level:{key}"] = np.where(is_best & (level > _LEAST_CLEAR_LEVEL), level, np.nan)
    return merits, columns_where(sums, is_day)


def with_faults(rows: Columns, day: Ints, faulty_periods: Sequence[FaultyPeriod]) -> Columns:
    """Return the rows with the lowest merit, and `faulty:KEY`, for a sensor on the days of its faults."""
    marked = dict(rows)
    for key in (key for keys in _by_channel(rows).values() for key in keys):
        marked[f"faulty:{key}"] = is_faulty(key, day, [one for one in faulty_periods if one.is_of_sensor])
        marked[f"merit:{key}"] = np.where(marked[f"faulty:{key}"], _FAULTY, rows.get(f"merit:{key}", _SOUND))
    return marked


def record_of_totals(rows: Columns, station: Station, faulty_periods: Sequence[FaultyPeriod]) -> Columns:
    """Return the record of daily and monthly sources. A day that only a faulty sensor gives is blank."""
    record = select_record(with_faults(rows, rows["start_us"] // DAY_US, faulty_periods), station)
    spoilt = (name for name in COMPONENTS if f"faulty:{name}" in record)
    is_day = rows["step_s"] == DAY_S
    return record | {name: np.where(record[f"faulty:{name}"] & is_day, np.nan, record[name]) for name in spoilt}
