"""What correlations are asked to predict, and the rows on which they are fitted and judged."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from heliograph.transforms.arrays import Array, Ints, Mask, months_of

Inputs = Mapping[str, Array]


class Task(NamedTuple):
    """A correlation gives a ratio; times the rows' `base`, that is compared with their `measured`."""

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

    @classmethod
    def of(cls, task: Task, rows: pd.DataFrame) -> "Cases":
        return cls(task, {name: rows[name].to_numpy(float) for name in rows.columns})

    def __len__(self) -> int:
        return len(self.columns["day"])

    def take(self, rows: Mask | Ints | slice, *names: str) -> "Cases":
        """With `names`, only those inputs."""
        kept = {"day", "base", "measured", "pool", *names} if names else self.columns.keys()
        return Cases(self.task, {name: values[rows] for name, values in self.columns.items() if name in kept})

    def has(self, names: Sequence[str]) -> Mask:
        return np.asarray(~np.isnan([self.columns[name] for name in names]).any(axis=0))

    def having(self, names: Sequence[str]) -> "Cases":
        return self if (rows := self.has(names)).all() else self.take(rows)

    def thinned(self, most: int) -> "Cases":
        """Neighbouring minutes say much the same, so a fit loses little. Pooled rows go by whole days."""
        stride = math.ceil(len(self) / most)
        if not self.task.pooling:
            return self.take(slice(None, None, stride))
        return self.take(np.unique(self.columns["day"], return_inverse=True)[1] % stride == 0)

    def pooled(self, values: Array, how: str | None = None) -> Array:
        if not self.task.pooling:
            return values
        pool = (self.columns["pool"] - self.columns["pool"].min()).astype(np.int64)
        counts = np.bincount(pool)
        sums = np.bincount(pool, values)[counts > 0]
        return np.asarray(sums if (how or self.task.pooling) == "sum" else sums / counts[counts > 0])

    def errors(self, predicted_ratio: Array) -> Array:
        return self.pooled(predicted_ratio * self.columns["base"] - self.columns["measured"])

    @property
    def months(self) -> Ints:
        """Since January 1970."""
        return months_of(self.columns["day"])

    @property
    def day_count(self) -> int:
        return int(np.count_nonzero(np.diff(self.columns["day"]))) + 1

    @property
    def folds(self) -> Ints:
        """Whole years are held out, in turn; whole months in a record of under three years."""
        months = self.months
        periods = months // 12 if len(np.unique(months)) >= 36 else months
        return np.unique(periods, return_inverse=True)[1] % self.task.most_folds
