"""Which of a channel's sensors is wrong, and on which days: the arbiter's search, over rival explanations.

A state says that all agree, or that one sensor reads high, or low, against the others. Two sensors cannot tell "this
one is low" from "that one is high", so closure or the clear sky must. Differences are logarithms of ratios.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.project import Station
from heliograph.schemas.series import Series
from heliograph.schemas.units import HOUR_S
from heliograph.transforms.arrays import DAY_US, Array, Ints, Mask, as_dates, filled, period_us, ratio
from heliograph.transforms.diagnosis.arbiter import IDLE_DAILY_COST, viterbi
from heliograph.transforms.diagnosis.periods import episodes, median, robust_cost, running_median, runs
from heliograph.transforms.diagnosis.spells import Spell
from heliograph.transforms.frames import Columns, stacked
from heliograph.transforms.quality.sensors import SensorDays, median_of_sensors

# Sound sensors may differ steadily by this much. Their first so many days within it show by how much they do.
_CALIBRATION, _FIRST_DAYS = 0.028, 21
# The mildest fault that is sought. Half of a spell's days must reach the second.
_MILDEST, _LEAST_SIZE = 0.03, 0.0225
# Twins scatter from day to day by at least this share, and by their zeros.
_LEAST_SCATTER, _ZERO_W_M2 = 0.007, 2.0
# In units of χ²: what a fault costs to begin; and each day, as a share of what its mildest form would explain.
_ONSET_COST, _DAILY_SHARE = 24.0, 0.15
# How well a reference knows a sensor's level: against its sound days nearby, and without any.
_REFERENCE_ERRORS = {"closure": (0.008, 0.025), "clear_level": (0.025, 0.06)}
# Haze moves the beam, and diffuse by closure is a small difference of large values.
_ERROR_FACTORS = {"ghi": 1, "dni": 2, "dhi": 4}
_HISTORY_DAYS, _LEAST_DAYS = 60, 3
# By how much χ² the next sensor must fit the reference better, and how far off the best may be itself.
_MARGIN, _MOST_DEVIATIONS = 6.0, 3.0
_SHOWN_BY = {"closure": "closure with the other components", "clear_level": "the clear sky"}
REMEDIES = {
    "stuck": "check its cable and its logger channel",
    "out_of_range": "check its cable, unit and sensitivity",
    "soiling": "clean and level it; if that does not help, check its calibration",
    "calibration": "check its level and sensitivity",
    "sensor_disagreement": "clean and level them, and compare them with a reference sensor",
}


def faults(days: SensorDays, station: Station) -> list[Spell]:
    """Return the spells of one channel's sensors: of each that a twin shows to be wrong, and of open disagreements."""
    found, count = [*_failures(days), *_gaps(days, station)], len(days.sensors)
    levels = np.log(np.where((days.shared_w_m2 > 0) & days.is_peer, days.shared_w_m2, np.nan))
    if not len(days.day) or days.is_peer.sum() < 2:
        return found
    usual, scatter = np.zeros((count, count)), np.ones((len(days.day), count, count))
    for one, other in combinations(range(count), 2):
        usual[one, other], scatter[:, one, other] = _when_sound(days, levels, one, other)
        usual[other, one], scatter[:, other, one] = -usual[one, other], scatter[:, one, other]
    # Once a sensor is blamed, the rest are compared without it.
    for _ in range(count - 1):
        gaps = levels[:, :, None] - levels[:, None, :] - usual
        gaps[:, range(count), range(count)] = np.nan
        stretches = list(faulty_stretches(gaps, scatter))
        is_calm = np.isfinite(gaps).any(axis=(1, 2))
        for _, rows in stretches:
            is_calm[rows] = False
        for suspect, rows in stretches:
            spell, explained = _explained(days, gaps, suspect, rows, is_calm)
            found.append(spell)
            levels[rows[:, None], explained] = np.nan
        if not stretches:
            break
    return found


def _failures(days: SensorDays) -> Iterator[Spell]:
    """Yield the spells in which a sensor was stuck, or beyond the limits, while a twin was not."""
    has_twin = np.isfinite(days.shared_w_m2).any(axis=1)
    signs = {"stuck": (days.stuck_s, "does not move"), "out_of_range": (days.lost_s, "is beyond the limits")}
    for kind, (seconds, said) in signs.items():
        for place, (channel, name, _) in enumerate(days.sensors):
            rows = np.flatnonzero((seconds[:, place] > HOUR_S) & has_twin)
            for run in (rows[one] for one in runs(days.day[rows], 1)):
                hours, (first, last) = seconds[run, place].sum() / HOUR_S, days.day[run[[0, -1]]]
                seen = f"{_title(days.sensors[place])} {said} for {hours:,.0f} h of daylight"
                yield Spell(kind, channel, first, last, hours, "h", seen, REMEDIES[kind], sensor=name)


def _gaps(days: SensorDays, station: Station) -> Iterator[Spell]:
    """Yield the spells in which a sensor that a source lists has no totals, while a twin has."""
    is_blank, time_us = np.isnan(days.total_mj_m2), days.day * DAY_US
    for place, series in enumerate(days.sensors):
        periods = [period_us(source) for source in station.sources if series in source.sensors]
        is_listed = np.any([(time_us >= first_us) & (time_us < end_us) for first_us, end_us in periods], axis=0)
        day = days.day[is_blank[:, place] & ~is_blank.all(axis=1) & is_listed]
        for run in (day[one] for one in runs(day, 1) if len(one) >= _LEAST_DAYS):
            seen = f"{_title(series)} has no total on {len(run):,} days"
            yield Spell("gap", series.quantity, run[0], run[-1], len(run), "days", seen, sensor=series.sensor)


def _title(series: Series) -> str:
    return f'the {CHANNELS[series.quantity].title} sensor "{series.sensor}"'


def _when_sound(days: SensorDays, levels: Array, one: int, other: int) -> tuple[float, Array]:
    """Return by how much two sensors differ while both are sound, and each day's standard error of that."""
    gap = levels[:, one] - levels[:, other]
    by_zero = filled(ratio(_ZERO_W_M2, np.fmax(days.shared_w_m2[:, one], days.shared_w_m2[:, other])), 1)
    by_cloud = filled(days.scatter[:, one]) + filled(days.scatter[:, other])
    # For normal errors, the median change from one day to the next is about their standard deviation.
    from_day_to_day = np.fmax(median(np.abs(np.diff(gap[np.isfinite(gap)]))), _LEAST_SCATTER)
    scatter = np.hypot(np.fmax(from_day_to_day, by_cloud), by_zero)
    # The beginning sets the norm, or else a fault that lasts would become it.
    telling = np.where(scatter <= 1.5 * median(scatter[np.isfinite(gap)]), gap, np.nan)
    agreeing = telling[(np.abs(running_median(telling, 7)) < _CALIBRATION) & np.isfinite(telling)]
    return float(np.nan_to_num(median(agreeing[:_FIRST_DAYS]))), scatter


def faulty_stretches(gaps: Array, scatter: Array, mildest: Array | float = _MILDEST) -> Iterator[tuple[int, Ints]]:
    """Yield the sensor and the days of each fault on the cheapest path. The arrays are by day, sensor and twin."""
    gaps, scatter = (one * (_MILDEST / mildest) for one in (gaps, scatter))
    count, twins = gaps.shape[1], np.isfinite(gaps).sum(axis=2).clip(1)
    if_sound, daily = robust_cost(gaps / scatter), _DAILY_SHARE * robust_cost(_MILDEST / scatter)
    if_off = (robust_cost((_MILDEST - sign * gaps).clip(0) / scatter) + daily for sign in (-1, 1))
    of_faults = [np.nansum(cost - if_sound, axis=2) / twins + IDLE_DAILY_COST for cost in if_off]
    costs = np.column_stack([np.zeros(len(gaps)), *of_faults])
    path, _ = viterbi(costs, np.eye(2 * count + 1, dtype=bool)[:, 1:], np.full(2 * count, _ONSET_COST))
    for rows in np.split(np.arange(len(path)), np.flatnonzero(np.diff(path)) + 1):
        suspect = int(path[rows[0]] - 1) % count
        if path[rows[0]] and abs(median(gaps[rows, suspect])) >= _LEAST_SIZE:
            yield suspect, rows


def _explained(days: SensorDays, gaps: Array, suspect: int, rows: Ints, is_calm: Mask) -> tuple[Spell, list[int]]:
    """Return the spell of days on which the suspect differs from the others, and the sensors that it accounts for."""
    shared_days = np.isfinite(gaps[rows, suspect]).sum(axis=0)
    others = np.flatnonzero(shared_days >= min(shared_days.max() / 2, _LEAST_DAYS)).tolist()
    present = sorted([suspect, *others])
    culprit: int | None
    if any(abs(median(gaps[rows, one, other])) < _LEAST_SIZE for one, other in combinations(others, 2)):
        culprit, shown_by = suspect, "their agreement with one another"
    else:
        culprit, shown_by = _by_references(days, present, rows, is_calm)
    # A disagreement is told of the sensor that makes the record.
    subject = present[0] if culprit is None else culprit
    others = [one for one in present if one != subject]
    against = median_of_sensors(gaps[rows, subject][:, others].T)
    weights = np.where(np.isnan(against), 0, days.shared_w_m2[rows, subject])
    size_pct = 100 * (weights.sum() / (weights / np.exp(filled(against))).sum() - 1)
    channel, name, _ = days.sensors[subject]
    names = " and ".join(f'"{days.sensors[one].sensor}"' for one in others)
    seen = f"{_title(days.sensors[subject])} reads {abs(size_pct):.1f} % "
    seen += f"{'low' if size_pct < 0 else 'high'} against {names}"
    first, last = days.day[rows[[0, -1]]]
    if culprit is None:
        kind, seen = "sensor_disagreement", f"{seen}, and nothing shows which is wrong"
        return Spell(kind, channel, first, last, size_pct, "%", seen, REMEDIES[kind]), present
    # It also gives way on the days nearby that are too dull to clear it, if a twin can stand in.
    is_inside = (days.day >= first) & (days.day <= last)
    is_beyond = np.isfinite(gaps[:, subject]).any(axis=1) | np.isnan(days.total_mj_m2[:, others]).all(axis=1)
    reach = episodes(days.day, is_inside, np.asarray(is_beyond))
    periods = tuple(period for one in reach for period in one.faulty_periods(days.sensors[subject].key))
    kind, seen = "soiling" if size_pct < 0 else "calibration", f"{seen}, and {shown_by} shows that it is the one"
    spell = Spell(kind, channel, first, last, size_pct, "%", seen, REMEDIES[kind], faulty_periods=periods, sensor=name)
    return spell, [culprit]


def _by_references(days: SensorDays, present: list[int], rows: Ints, is_calm: Mask) -> tuple[int | None, str]:
    """Return the sensor that has moved against closure, or else against the clear sky, and which shows it; or None."""
    first, last = days.day[rows[[0, -1]]]
    is_history = is_calm & (days.day >= first - _HISTORY_DAYS) & (days.day <= last + _HISTORY_DAYS)
    for reference, (with_history, without) in _REFERENCE_ERRORS.items():
        ratios = getattr(days, reference)[:, present]
        is_known, levels = (ratios > 0).all(axis=1), np.log(np.where(ratios > 0, ratios, np.nan))
        during, around = levels[rows][is_known[rows]], levels[is_history & is_known]
        if len(during) < (1 if reference == "closure" else _LEAST_DAYS):
            continue
        # Thin cloud and haze only lower the clear sky's level.
        quantile = 0.5 if reference == "closure" else 0.75
        has_history = len(around) >= _LEAST_DAYS
        moved = np.quantile(during, quantile, axis=0) - (np.quantile(around, quantile, axis=0) if has_history else 0)
        error = (with_history if has_history else without) * np.sqrt(1 + _LEAST_DAYS / len(during))
        deviations = np.abs(moved) / error / _ERROR_FACTORS[days.sensors[0].quantity]
        if deviations.max() ** 2 - deviations.min() ** 2 > _MARGIN and deviations.min() < _MOST_DEVIATIONS:
            return present[deviations.argmax()], _SHOWN_BY[reference]
    return None, ""


def sensor_daily(days: SensorDays, spells: Sequence[Spell]) -> Columns:
    """Return one channel's rows of the table `sensor_daily`."""
    is_used = ~np.isnan(days.total_mj_m2) & ~(days.stuck_s > HOUR_S) & ~(days.lost_s > HOUR_S)
    keys = [series.key for series in days.sensors]
    for period in (period for spell in spells for period in spell.faulty_periods if period.channel in keys):
        is_used[period.covers(days.day), keys.index(period.channel)] = False
    # One that is stuck shares no readings, but its total still tells how far off it is.
    by_shared, by_total = (
        ratio(values, median_of_sensors(np.where(is_used, values, np.nan).T)[:, None])
        for values in (days.shared_w_m2, days.total_mj_m2)
    )
    deviation_pct = 100 * (np.where(np.isnan(by_shared), by_total, by_shared) - 1)
    return stacked(
        {
            "channel": np.full(len(days.day), series.quantity, object),
            "sensor": np.full(len(days.day), series.sensor, object),
            "date": as_dates(days.day),
            "total_mj_m2": days.total_mj_m2[:, place],
            "deviation_pct": deviation_pct[:, place],
            "used": is_used[:, place],
        }
        for place, series in enumerate(days.sensors)
    )
