"""The trend of yearly sums, fitted together with the changes of the sensor."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from heliograph.transforms.arrays import Array, Ints, as_days
from heliograph.transforms.diagnosis.periods import date_text
from heliograph.transforms.diagnosis.spells import Spell

LEAST_YEARS = 10
"""From fewer, a trend is the weather's."""
_LEAST_INDEPENDENT_YEARS, _LEAST_FREEDOM = 5, 2
# A step's spell is the month in which it came.
_LONGEST_STEP_DAYS = 31


def _days_of(years: Ints) -> Ints:
    return np.asarray(as_days((years - 1970).astype("datetime64[Y]"))[:, None] + np.arange(365))


def shares_of_years(spell: Spell, years: Ints) -> Array:
    return np.asarray(spell.covers(_days_of(years)).mean(axis=1))


class SensorChanges(NamedTuple):
    """What the findings `sensor_change` say of some years."""

    years: Ints
    steps: list[Array]
    """For each step, the share of each year that lies after it."""
    level: Array
    drift: Array
    """What the pyranometer read in each year, as a factor: with all changes, and with the gradual ones alone."""
    in_words: str

    @classmethod
    def of(cls, spells: Sequence[Spell], years: Ints) -> "SensorChanges":
        steps, level, drift, told = [], np.ones(len(years)), np.ones(len(years)), []
        for spell in (one for one in spells if one.kind == "sensor_change" and one.channel == "ghi"):
            progress = ((_days_of(years) - spell.first) / (spell.last + 1 - spell.first)).clip(0, 1)
            if np.ptp(progress):
                factor = 1 + spell.size / 100 * progress.mean(axis=1)
                level *= factor
                if spell.last - spell.first < _LONGEST_STEP_DAYS:
                    steps.append(progress.mean(axis=1))
                else:
                    drift *= factor
                when = "-".join(dict.fromkeys(date_text(end)[:4] for end in (spell.first, spell.last)))
                told.append(f"{spell.size:+.0f} % in {when}")
        return cls(years, steps, level, drift, ", ".join(told))

    def shifts(self, sums: Array) -> Array:
        """Return by what shares the mean would fall and rise, if the sensor was right at its lowest or its highest."""
        means = (sums / self.level).mean() * np.array([self.level.min(), self.level.max()])
        return np.asarray(((means / sums.mean() - 1) * [-1, 1]).clip(0))


def independent_years(values: Array) -> float:
    """Return the effective number of independent years. Bright years come in runs, so it is less than their count."""
    if len(values) < LEAST_YEARS or not values.std():
        return len(values)
    likeness = np.clip(np.corrcoef(values[1:], values[:-1])[0, 1], 0, 1)
    return float(max(len(values) * (1 - likeness) / (1 + likeness), _LEAST_INDEPENDENT_YEARS))


def per_decade(sums: Array, if_doubts_hold: Array, changes: SensorChanges) -> Array:
    """Return the trend and the ends of its 95 % interval, as shares of the mean.

    Each step's size is fitted with it. A drift cannot be told from a trend, nor a doubt be settled, so the interval
    also holds the trend without them.
    """
    trends, lows, highs = np.transpose([_fitted(one, changes) for one in (sums, sums / changes.drift, if_doubts_hold)])
    return np.array([trends[0], lows.min(), highs.max()])


def _fitted(sums: Array, changes: SensorChanges) -> Array:
    decades, shares = (changes.years - changes.years.mean()) / 10, sums / sums.mean()
    terms = np.column_stack([decades, np.ones(len(sums)), *changes.steps])
    solver = np.linalg.pinv(terms)
    residuals = shares - terms @ solver @ shares
    freedom = max(independent_years(residuals) - terms.shape[1], _LEAST_FREEDOM)
    error = np.linalg.norm(solver[0]) * np.linalg.norm(residuals) / np.sqrt(freedom)
    return np.asarray(solver[0] @ shares + stats.t.ppf([0.5, 0.025, 0.975], freedom) * error)
