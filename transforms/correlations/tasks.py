"""What correlations are asked to predict, and the rows on which they are fitted and judged."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from heliograph.transforms.arrays import Array, Ints, Mask, months_of

Inputs = Mapping[str, Array]

_LEAST_MONTHS_FOR_YEAR_FOLDS = 36


class Task(NamedTuple):
    """What is predicted. A correlation gives a ratio, which times the rows' `base` is compared with `measured`."""

    name: str
    unit: str
    description: str
    pooling: Literal["sum", "mean"] | None = None
    """How rows with the same `pool` become one value."""
    most_folds: int = 10


TASKS = {
    task.name: task
    for task in (
        Task("global_daily", "MJ/m2", "A day's global radiation from its sunshine"),
        Task("global_daily_weather", "MJ/m2", "A day's global radiation from its weather, without sunshine"),
        Task("global_monthly", "MJ/m2", "A month's mean daily global radiation from its sunshine"),
        Task("diffuse_subhourly", "W/m2", "Diffuse from global, at the readings' own step", most_folds=6),
        Task("diffuse_hourly", "W/m2", "An hour's diffuse from its global", most_folds=6),
        Task("diffuse_daily", "MJ/m2", "A day's diffuse from its global"),
        Task("diffuse_monthly", "MJ/m2", "A month's mean daily diffuse from its global"),
        Task("profile_global", "W/m2", "A month's mean day of global, hour by hour", "mean", 6),
        Task("profile_diffuse", "W/m2", "A month's mean day of diffuse, hour by hour", "mean", 6),
        Task("kt_distribution", "MJ/m2", "A month's days in order of clearness, from their mean"),
        Task("kt_distribution_hourly", "W/m2", "One hour's values in a month, in order of clearness", most_folds=6),
        Task("sunshine", "h", "A day's sunshine from irradiance, against the recorder", "sum", 6),
    )
}


@dataclass(frozen=True)
class Cases:
    """Rows in time order, with `day`, `base`, `measured` and the models' inputs."""

    task: Task
    columns: Inputs

    def __len__(self) -> int:
        return len(self.columns["day"])

    def take(self, rows: Mask | Ints | slice, *names: str) -> "Cases":
        """Return those rows; with `names`, only those of their inputs."""
        kept = {"day", "base", "measured", "pool", *names} if names else self.columns.keys()
        return Cases(self.task, {name: values[rows] for name, values in self.columns.items() if name in kept})

    def has(self, names: Sequence[str]) -> Mask:
        return np.asarray(np.logical_and.reduce([~np.isnan(self.columns[name]) for name in names]))

    def having(self, names: Sequence[str]) -> "Cases":
        return self if (rows := self.has(names)).all() else self.take(rows)

    def evenly_spread(self, most: int) -> Ints:
        """Return about so many rows, in whole pools. Neighbouring minutes say much the same, so a fit loses little."""
        stride = math.ceil(len(self) / most)
        if not self.task.pooling:
            return np.arange(0, len(self), stride)
        return np.flatnonzero(np.unique(self.columns["day"], return_inverse=True)[1] % stride == 0)

    @cached_property
    def _pools(self) -> tuple[Ints, Ints]:
        """Each row's place among the pools, and their sizes."""
        _, place, sizes = np.unique(self.columns["pool"], return_inverse=True, return_counts=True)
        return place, sizes

    def pooled(self, values: Array, how: str | None = None) -> Array:
        """Return each pool's sum or mean; the values as they are if the task has no pools."""
        if not self.task.pooling:
            return values
        place, sizes = self._pools
        sums = np.bincount(place, values)
        return np.asarray(sums if (how or self.task.pooling) == "sum" else sums / sizes)

    def errors(self, predicted_ratio: Array) -> Array:
        """Return predicted minus measured, pooled, in the task's unit."""
        return self.pooled(predicted_ratio * self.columns["base"] - self.columns["measured"])

    @cached_property
    def months(self) -> Ints:
        """Each row's month, since January 1970."""
        return months_of(self.columns["day"])

    @property
    def day_count(self) -> int:
        return int(np.count_nonzero(np.diff(self.columns["day"]))) + 1

    @cached_property
    def folds(self) -> Ints:
        """Each row's fold. Whole years are held out in turn, or whole months in a record of under three years."""
        months = self.months
        periods = months // 12 if len(np.unique(months)) >= _LEAST_MONTHS_FOR_YEAR_FOLDS else months
        return np.unique(periods, return_inverse=True)[1] % self.task.most_folds
