"""What only years show: a sensor that was changed or has drifted."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial

from heliograph.transforms.arrays import Array, Ints, as_days
from heliograph.transforms.diagnosis.spells import Spell
from heliograph.transforms.frames import Columns, columns_where, frame_of
from heliograph.transforms.totals.means import month_numbers

_LEAST_MONTHS, _LEAST_MONTHS_EACH_SIDE = 36, 12
_LEAST_CHANGE, _LEAST_SIGNIFICANCE = 0.04, 5.0
# Sunshine is the reference if it is known on so many days, and its fraction has this standard deviation.
_LEAST_PAIRED_DAYS, _LEAST_SPREAD = 60, 0.15
# A month's level needs so many days above this sunshine fraction; or without a recorder, so many days of any sky.
_SUNNY_FRACTION, _LEAST_SUNNY_DAYS, _LEAST_DAYS = 0.4, 3, 20


def changes(table: Columns) -> Iterator[Spell]:
    """Yield the steps and drifts in days with `date`, `kt` and `sunshine_fraction`."""
    if len(np.unique(month_numbers(table["date"]))) < _LEAST_MONTHS:
        return
    days = frame_of(columns_where(table, ~np.isnan(table["kt"])))
    paired = days.dropna()
    if len(paired) >= _LEAST_PAIRED_DAYS and paired["sunshine_fraction"].std() > _LEAST_SPREAD:
        fraction, kt = paired["sunshine_fraction"].to_numpy(), paired["kt"].to_numpy()
        expected = Polynomial.fit(fraction, kt, 2)(fraction)
        if len(paired) > len(days) / 2:
            sunny = fraction > _SUNNY_FRACTION
            level = pd.Series((kt / expected)[sunny]).groupby(month_numbers(paired["date"])[sunny])
            monthly = level.median()[level.size() >= _LEAST_SUNNY_DAYS]
            yield from _shifts(
                monthly, "the KT of sunny days, at equal sunshine,", "the pyranometer or the sunshine recorder"
            )
            return
    level = days["kt"].groupby(month_numbers(days["date"]))
    yield from _shifts(
        level.quantile(0.9)[level.size() >= _LEAST_DAYS], "the KT of the clearest days", "the pyranometer"
    )


def _shifts(level: pd.Series, what: str, suspect: str) -> Iterator[Spell]:
    """Yield a spell for each step or drift in a monthly level, once its seasonal cycle is taken out."""
    if len(level) < _LEAST_MONTHS:
        return
    months = level.index.to_numpy()
    anomaly = (level / level.groupby(months % 12).transform("median")).to_numpy()
    for first, last, change in sorted(_changes_in(months, anomaly)):
        how = (
            f"{'rises' if change > 0 else 'falls'} by {abs(change):.0%} {'in a step' if first == last else 'gradually'}"
        )
        seen, remedy = f"{what} {how}: {suspect} was changed or has drifted", "`exclude` the years in doubt"
        start, end = as_days(np.array([first, last + 1], "datetime64[M]"))
        yield Spell("sensor_change", "ghi", start, end - 1, 100 * change, "%", seen, remedy, cause=str(first))


def _changes_in(months: Ints, level: Array) -> Iterator[tuple[int, int, float]]:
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
