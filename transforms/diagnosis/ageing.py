"""What only years show: a sensor that was changed or has drifted."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial

from heliograph.transforms.arrays import Array, Ints, as_days, months_of
from heliograph.transforms.diagnosis import monthly
from heliograph.transforms.diagnosis.references import kt_by_recorder
from heliograph.transforms.diagnosis.spells import Spell, biases_of
from heliograph.transforms.frames import Columns, columns_where, frame_of, row_count
from heliograph.transforms.totals.means import month_numbers

_LEAST_MONTHS, _LEAST_MONTHS_EACH_SIDE = 36, 12
_LEAST_CHANGE, _LEAST_SIGNIFICANCE = 0.04, 5.0
# Sunshine is the reference if it is known on so many days, and its fraction has this standard deviation.
_LEAST_PAIRED_DAYS, _LEAST_SPREAD = 60, 0.15
# A month's level needs so many days above this sunshine fraction; or without a recorder, so many days of any sky.
_SUNNY_FRACTION, _LEAST_SUNNY_DAYS, _LEAST_DAYS = 0.4, 3, 20
# The recorder is blamed if global alone shows under this share of a change, and misses it by so many errors.
_SHOWN_ALONE, _MISSED_BY = 0.5, 3.0
# That is judged within so many months of it, since over decades the air changes too.
_NEAR_MONTHS = 48
# A level that lies nearer to the others is within a good calibration, and casts no doubt.
_LEAST_DOUBT = 0.03
# A level lasts if it holds for this share of the record. No sensor gains for so many months, but the air may clear.
_LASTING_SHARE, _CLEARING_MONTHS = 0.25, 120
# A level that comes and goes must last so long. Without a recorder it must be further off: a dull year is dimmer.
_EXCURSION_MONTHS, _LEAST_EXCURSION, _LEAST_EXCURSION_ALONE = 9, 0.05, 0.09
_BY_CLEAREST, _BY_RECORDER = "on the clearest days", "at equal sunshine"

_Change = tuple[int, int, float]
"""Its first and last month, and its size as a share."""


def changes(table: Columns) -> Iterator[Spell]:
    """Yield the steps, drifts and passing wrong levels in days with `date`, `kt` and `sunshine_fraction`."""
    if len(np.unique(month_numbers(table["date"]))) < _LEAST_MONTHS:
        return
    days = frame_of(columns_where(table, ~np.isnan(table["kt"])))
    by_month = days["kt"].groupby(month_numbers(days["date"]))
    clearest, by_recorder = _anomaly(by_month.quantile(0.9)[by_month.size() >= _LEAST_DAYS]), _by_recorder(days)
    if by_recorder is None:
        yield from _spells(clearest, clearest, as_days(days["date"]), _BY_CLEAREST)
    else:
        yield from _spells(by_recorder, clearest, as_days(days["date"]), _BY_RECORDER)


def changes_of_months(table: Columns) -> Iterator[Spell]:
    """Yield the same for monthly means. Without a recorder, these cannot tell a sensor from a run of dull years."""
    months = columns_where(table, ~np.isnan(table["kt"] + table["sunshine_fraction"]))
    if row_count(months):
        kt, number = months["kt"], month_numbers(months["date"])
        level = kt / kt_by_recorder(months["sunshine_fraction"], np.ones(len(kt)))
        first, last = monthly.first_and_last(number)
        by_recorder, alone = (_anomaly(pd.Series(one, number)) for one in (level, kt))
        yield from _spells(by_recorder, alone, np.arange(first, last + 1), _BY_RECORDER)


def _spells(level: pd.Series, alone: pd.Series, day: Ints, what: str) -> Iterator[Spell]:
    """Yield the spells of a monthly level. `alone` is global's own, without the recorder."""
    if len(level) < _LEAST_MONTHS:
        return
    months = level.index.to_numpy()
    found = sorted(_changes_in(months, level.to_numpy()))
    earlier, later = (_progress(alone.index.to_numpy() + sign * _NEAR_MONTHS, found) for sign in (-1, 1))
    (sizes, _), (own_sizes, errors) = _fitted(level, found), _fitted(alone[(later > earlier).any(axis=1)], found)
    missed = (sizes - own_sizes) * np.sign(sizes)
    is_recorder = (missed > (1 - _SHOWN_ALONE) * np.abs(sizes)) & (missed > _MISSED_BY * errors)

    is_clearing = np.array([size > 0 and last - first > _CLEARING_MONTHS for first, last, size in found], bool)
    gains = _suspected_gains(np.exp(_progress(months_of(day), found) @ np.where(is_recorder | is_clearing, 0, sizes)))
    middles = np.where(is_recorder | is_clearing, np.inf, [(first + last) / 2 for first, last, _ in found])
    for place, change in enumerate(found):
        is_nearest = np.abs(months_of(day)[:, None] - middles).argmin(axis=1) == place
        yield _spell(change, what, is_recorder[place], day, np.where(is_nearest, gains, 1))
    residual = level.to_numpy() / np.exp(_progress(months, found) @ sizes)
    least = _LEAST_EXCURSION if what == _BY_RECORDER else _LEAST_EXCURSION_ALONE
    for rows, gain in monthly.off_level(residual / np.median(residual), least, _EXCURSION_MONTHS):
        spell = monthly.wrong_level(months[rows], gain, f"that of other years, {what},", is_confirmed=False)
        if not (alone.reindex(months[rows]).median() / alone.median() - 1) / (gain - 1) > _SHOWN_ALONE:
            seen = f"{spell.seen}, but not by itself: either of the two instruments may be wrong"
            spell = replace(
                spell, kind="sensor_disagreement", seen=seen, remedy="check the pyranometer and the recorder"
            )
        yield spell


def _by_recorder(days: pd.DataFrame) -> pd.Series | None:
    """Return by month the sunny days' KT over what their sunshine usually brings; None without a recorder to tell."""
    paired = days.dropna()
    if len(paired) < max(_LEAST_PAIRED_DAYS, len(days) / 2) or paired["sunshine_fraction"].std() <= _LEAST_SPREAD:
        return None
    fraction, kt = paired["sunshine_fraction"].to_numpy(), paired["kt"].to_numpy()
    sunny, expected = fraction > _SUNNY_FRACTION, Polynomial.fit(fraction, kt, 2)(fraction)
    level = pd.Series((kt / expected)[sunny]).groupby(month_numbers(paired["date"])[sunny])
    return _anomaly(level.median()[level.size() >= _LEAST_SUNNY_DAYS])


def _anomaly(level: pd.Series) -> pd.Series:
    """Return a monthly level with its seasonal cycle taken out."""
    level = level[level > 0]
    return level / level.groupby(level.index % 12).transform("median")


def _progress(months: Ints, found: list[_Change]) -> Array:
    """Return by month and change what share of it has happened."""
    firsts, lasts, _ = np.reshape(found, (-1, 3)).T
    return np.asarray(((months[:, None] + 1 - firsts) / (lasts + 1 - firsts)).clip(0, 1))


def _fitted(level: pd.Series, found: list[_Change]) -> tuple[Array, Array]:
    """Return the logarithm of each change in this level, and its standard error; NaN if the level cannot tell."""
    terms = np.column_stack([np.ones(len(level)), _progress(level.index.to_numpy(), found)])
    if len(level) < _LEAST_MONTHS or np.linalg.matrix_rank(terms) < terms.shape[1]:
        return np.full(len(found), np.nan), np.full(len(found), np.nan)
    solver, logs = np.linalg.pinv(terms), np.log(level.to_numpy())
    return solver[1:] @ logs, np.linalg.norm(solver[1:], axis=1) * np.std(logs - terms @ solver @ logs)


def _suspected_gains(level: Array) -> Array:
    """Return each day's level over the right one: the highest that lasts, since dirt and age only lower a reading."""
    gains = level / np.quantile(level, 1 - _LASTING_SHARE, method="lower")
    return np.where(np.abs(gains - 1) < _LEAST_DOUBT, 1, gains)


def _spell(change: _Change, what: str, is_recorder: bool, day: Ints, gains: Array) -> Spell:
    first, last, size = change
    how = f"{'rises' if size > 0 else 'falls'} by {abs(size):.0%} {'in a step' if first == last else 'gradually'}"
    suspect = "the pyranometer" + " or the sunshine recorder" * (what == _BY_RECORDER)
    if is_recorder:
        suspect = "global itself stays, so the sunshine recorder"
    seen, remedy = f"{what}, KT {how}: {suspect} was changed or has drifted", "`exclude` the years in doubt"
    start, end = monthly.first_and_last(np.array([first, last]))
    channel, suspected = "sunshine" if is_recorder else "ghi", [one for one in biases_of(day, gains) if one.gain != 1]
    reach = (min(suspected[0].first, start), max(suspected[-1].last, end)) if suspected else None
    spell = Spell("sensor_change", channel, start, end, 100 * size, "%", seen, remedy, cause=str(first), reach=reach)
    return replace(spell, suspected=tuple(suspected))


def _changes_in(months: Ints, level: Array) -> Iterator[_Change]:
    """Yield the first and last month of each change, and its size as a share, by binary segmentation."""
    count, least = len(level), _LEAST_MONTHS_EACH_SIDE
    if count < 2 * least + 1:
        return
    before = np.arange(least, count - least + 1)
    sums = np.cumsum(level)[before - 1]
    steps = (level.sum() - sums) / (count - before) - sums / before
    weights = np.sqrt(before * (count - before) / count)
    best = int(np.argmax(np.abs(steps) * weights))
    cut = before[best]
    residual = level - np.where(np.arange(count) < cut, level[:cut].mean(), level[cut:].mean())
    # Neighbouring months err alike, so there are fewer independent ones than there seem.
    autocorrelation = np.clip(np.corrcoef(residual[1:], residual[:-1])[0, 1], 0, 0.8) if residual.std() else 0
    noise = residual.std() * np.sqrt((1 + autocorrelation) / (1 - autocorrelation))
    if abs(steps[best]) * weights[best] < _LEAST_SIGNIFICANCE * noise:
        return
    line = Polynomial.fit(months, level, 1)(months)
    if np.var(level - line) < np.var(residual):
        if abs(line[-1] / line[0] - 1) >= 1.5 * _LEAST_CHANGE:
            yield int(months[0]), int(months[-1]), float(line[-1] / line[0] - 1)
        return
    if abs(change := steps[best] / level[:cut].mean()) >= _LEAST_CHANGE:
        yield int(months[cut]), int(months[cut]), float(change)
    yield from _changes_in(months[:cut], level[:cut])
    yield from _changes_in(months[cut:], level[cut:])
