"""Local models of a day's KT from all the weather that a station keeps, with or without its sunshine.

They are ridge regressions on the inputs and on a Gaussian kernel of them, in Nyström's approximation. That is as good
as boosted trees at the test stations, and all the held-out fits together cost little more than one.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from heliograph.transforms.arrays import Array, Mask
from heliograph.transforms.correlations import sunshine, weather
from heliograph.transforms.correlations.registry import DECLARED, Correlation
from heliograph.transforms.correlations.tasks import Cases, Inputs

BESIDE = ("before", "after")
"""Suffixes for the day before and the day after: fronts take time, and observers' days seldom end at midnight."""


def _with_neighbours(name: str) -> tuple[str, ...]:
    return name, *(f"{name}_{side}" for side in BESIDE)


# The first input of each channel is its main one.
_INPUTS = {
    "sunshine": ("sunshine_fraction",),
    "temperature": (
        *_with_neighbours("temperature_range_c"),
        *_with_neighbours("warmth_c"),
        *("temperature_rise_c", "usual_range_c", "mid_temperature_c"),
    ),
    "rain": _with_neighbours("rain_mm"),
    "humidity": _with_neighbours("humidity_pct"),
    "cloud": _with_neighbours("cloud_fraction"),
    "wind speed": _with_neighbours("wind_speed_m_s"),
    "pressure": _with_neighbours("pressure_anomaly_hpa"),
}
_FURTHER = ("rain", "humidity", "cloud", "wind speed", "pressure")
# A channel is left out if it would leave the model fewer than this share of the days.
_LEAST_SHARE = 0.5
_LEAST_DAYS = 200
# Chosen at the test stations, where a factor of two in any of them moves the RMSE by about 1 %.
_LANDMARKS, _SHARPNESS, _PENALTY, _LINEAR_WEIGHT, _EMPHASIS = 240, 0.5, 1.0, 0.3, 2.0
_EMPHASISED = ("sunshine_fraction", "temperature_range_c", "rain_mm", "humidity_pct", "cloud_fraction", "season_rad")
# So large a constant column is as good as free of the penalty.
_INTERCEPT = 100.0
_DARKEST_KT, _CLEAREST_KT = 0.02, 0.85


def _terms(name: str, values: Array) -> list[Array]:
    """Return an input in the forms to which KT is roughly proportional."""
    if name == "season_rad":
        return [np.cos(values), np.sin(values)]
    if name == "sunshine_fraction":
        return [values, np.sqrt(values)]
    if name.startswith("rain"):
        return [np.log1p(values), *[1.0 * (values > 0)] * (name == "rain_mm")]
    if name.startswith("cloud"):
        return [np.sqrt(1 - values)]
    return [np.sqrt(values) if name.startswith(("temperature", "usual", "wind")) else values]


def _kernel(points: Array, landmarks: Array) -> Array:
    squared = (points**2).sum(axis=1)[:, None] + (landmarks**2).sum(axis=1) - 2 * points @ landmarks.T
    return np.asarray(np.exp(-_SHARPNESS * squared))


class _Basis(NamedTuple):
    """The regression's columns. They follow from the inputs alone, so no measured radiation leaks between folds."""

    bounds: Array
    """Weather beyond the fitted days' counts as their most extreme."""
    mean: Array
    spread: Array
    stretch: Array
    landmarks: Array

    @classmethod
    def spanning(cls, terms: Array, emphasis: Array) -> "_Basis":
        mean, spread = terms.mean(axis=0), np.where(np.ptp(terms, axis=0) > 0, terms.std(axis=0), 1)
        stretch = emphasis / np.linalg.norm(emphasis)
        rows = np.unique(np.linspace(0, len(terms) - 1, _LANDMARKS).astype(int))
        landmarks = (terms[rows] - mean) / spread * stretch
        return cls(np.array([terms.min(axis=0), terms.max(axis=0)]), mean, spread, stretch, landmarks)

    def columns(self, terms: Array) -> Array:
        standard = (terms.clip(*self.bounds) - self.mean) / self.spread
        nearness = _kernel(standard * self.stretch, self.landmarks)
        return np.column_stack([np.full(len(terms), _INTERCEPT), _LINEAR_WEIGHT * standard, nearness])

    def penalty(self) -> Array:
        # The small ridge is for landmarks that coincide.
        among = _kernel(self.landmarks, self.landmarks) + 1e-6 * np.eye(len(self.landmarks))
        return np.asarray(_PENALTY * linalg.block_diag(np.eye(1 + len(self.mean)), among))


@dataclass(frozen=True)
class Kernel(Correlation):
    channels: tuple[str, ...] = ()
    takes_further: bool = False
    """It also takes whichever other channels the station usually has."""

    @cached_property
    def inputs(self) -> list[str]:
        return ["season_rad", *(name for channel in self.channels for name in _INPUTS[channel])]

    @property
    def complexity(self) -> int:
        return 1000 + len(self.channels)

    def adapted(self, known: Mapping[str, Mask]) -> Correlation | None:
        if not super().adapted(known):
            return None
        if not self.takes_further:
            return self
        rows = self.has_inputs(known)
        has = {channel: known[main][rows] for channel in _FURTHER if (main := _INPUTS[channel][0]) in known}
        taken: list[str] = []
        for channel in sorted(has, key=lambda channel: -has[channel].sum()):
            if np.all([has[one] for one in (*taken, channel)], axis=0).mean() >= _LEAST_SHARE:
                taken.append(channel)
        if "sunshine" not in self.channels and set(taken) <= {"rain"}:
            return None  # the smaller models are the same
        channels = (*self.channels, *(channel for channel in _FURTHER if channel in taken))
        return replace(self, channels=channels, takes_further=False, equation=_equation(channels))

    def can_fit(self, cases: Cases) -> bool:
        return len(cases) >= _LEAST_DAYS and super().can_fit(cases)

    def estimate(self, cases: Cases) -> None:
        return None

    def fit(self, cases: Cases) -> Any:
        basis, columns, targets = self._weighted_problem(cases)
        return basis, np.linalg.solve(columns.T @ columns + basis.penalty(), columns.T @ targets)

    def predict(self, inputs: Inputs, fitted: Any = None) -> Array:
        basis, coefficients = fitted
        return np.asarray(basis.columns(self._terms(inputs)[0]) @ coefficients).clip(_DARKEST_KT, _CLEAREST_KT)

    def held_out(self, cases: Cases) -> Array:
        """Return each row's held-out KT. The normal equations are sums, so each fit adds up the other folds'."""
        basis, columns, targets = self._weighted_problem(cases)
        folds, penalty = cases.folds, basis.penalty()
        own_rows = [folds == fold for fold in range(folds.max() + 1)]
        squares = np.array([(own := columns[rows]).T @ own for rows in own_rows])
        products = np.array([columns[rows].T @ targets[rows] for rows in own_rows])
        weighted = np.empty(len(cases))
        for fold, rows in enumerate(own_rows):
            square, product = (np.delete(sums, fold, axis=0).sum(axis=0) for sums in (squares, products))
            weighted[rows] = columns[rows] @ np.linalg.solve(square + penalty, product)
        return (weighted / _weights(cases)).clip(_DARKEST_KT, _CLEAREST_KT)

    def _terms(self, inputs: Inputs) -> tuple[Array, Array]:
        """Return a column for each term, and each term's emphasis."""
        terms = [(name, term) for name in self.inputs for term in _terms(name, inputs[name])]
        emphasis = [_EMPHASIS if name in _EMPHASISED else 1.0 for name, _ in terms]
        return np.column_stack([term for _, term in terms]), np.array(emphasis)

    def _weighted_problem(self, cases: Cases) -> tuple[_Basis, Array, Array]:
        terms, emphasis = self._terms(cases.columns)
        basis, weights = _Basis.spanning(terms, emphasis), _weights(cases)
        kt = cases.columns["measured"] / cases.columns["base"]
        return basis, basis.columns(terms) * weights[:, None], kt * weights


def _weights(cases: Cases) -> Array:
    """Return weights by which the errors in MJ/m² count, rather than those in KT."""
    base = cases.columns["base"]
    return np.asarray(base / np.sqrt(np.mean(base**2)))


def _equation(channels: Sequence[str]) -> str:
    *others, last = ("season", *channels)
    return f"kernel regression on {', '.join(others)} and {last}"


def _register(name: str, task: str, *channels: str, takes_further: bool = False) -> None:
    simplest = sunshine.angstrom if "sunshine" in channels else weather.hargreaves
    equation = _equation([*channels, *["the station's other weather"] * takes_further])
    details: dict[str, Any] = {"equation": equation, "is_fitted": True, "is_patchy": True}
    DECLARED.append(Kernel(name, (task,), simplest, "", **details, channels=channels, takes_further=takes_further))


_register("local_temperature", weather.BY_WEATHER, "temperature")
_register("local_temperature_rain", weather.BY_WEATHER, "temperature", "rain")
_register("local_weather", weather.BY_WEATHER, "temperature", takes_further=True)
_register("sunshine_weather", "global_daily", "sunshine", "temperature", takes_further=True)
