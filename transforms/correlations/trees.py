"""Boosted trees for the diffuse fraction: they also see how global radiation varies around each reading."""

from functools import cached_property
from typing import Any

import numpy as np

from heliograph.transforms.arrays import Array
from heliograph.transforms.correlations import separation
from heliograph.transforms.correlations.registry import CORRELATIONS, Correlation
from heliograph.transforms.correlations.tasks import Cases, Inputs

WINDOWS = ("near", "close", "hour", "hours")
STATISTICS = ("mean", "spread", "low", "high", "jumps")
_INPUTS = [
    *("kt", "solar_hour", "zenith_deg", "clear_kt", "hourly_fraction", "daily_kt", "neighbours_kt"),
    *(f"{window}_{statistic}" for window in WINDOWS for statistic in STATISTICS),
]
_LEAST_ROWS, _MOST_ROWS = 1000, 60_000
_BINS = 100


def _binned(features: Array, edges: Array) -> Array:
    return np.column_stack(
        [np.searchsorted(own, values) for own, values in zip(edges, features.T, strict=True)]
    ).astype(float)


def _one_thread() -> Any:
    """Stations are fitted side by side, and OpenMP crawls when it has to share cores."""
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, "openmp")


class Trees(Correlation):
    """They learn what is left after Yang's model. Nothing is stored: a fit is repeatable, and quick."""

    @cached_property
    def inputs(self) -> list[str]:
        return _INPUTS

    @property
    def complexity(self) -> int:
        return 1000

    def can_fit(self, cases: Cases) -> bool:
        return len(cases) >= _LEAST_ROWS

    def fit(self, cases: Cases) -> Any:
        from sklearn.ensemble import HistGradientBoostingRegressor

        few = cases.thinned(_MOST_ROWS).columns
        features, base = self._features(few), few["base"]
        is_large = len(base) > 20_000
        trees = HistGradientBoostingRegressor(
            learning_rate=0.12 if is_large else 0.08,
            max_iter=110 if is_large else 90,
            max_leaf_nodes=47 if is_large else 12,
            min_samples_leaf=30,
            max_features=0.4,
            early_stopping=False,
            random_state=0,
        )
        # Binned here, because scikit-learn's own weighted binning takes longer than the boosting.
        edges = np.quantile(features[:: len(base) // 20_000 + 1], np.arange(1, _BINS) / _BINS, axis=0).T
        with _one_thread():
            return edges, trees.fit(
                _binned(features, edges), few["measured"] / base - features[:, 0], base**2 / np.mean(base**2)
            )

    def predict(self, inputs: Inputs, fitted: Any = None) -> Array:
        features, (edges, trees) = self._features(inputs), fitted
        with _one_thread():
            return np.asarray(features[:, 0] + trees.predict(_binned(features, edges))).clip(0, 1)

    def estimate(self, cases: Cases) -> None:
        return None

    def _features(self, inputs: Inputs) -> Array:
        clear_sky_index = inputs["kt"] / np.maximum(inputs["clear_kt"], 0.01)
        against = [clear_sky_index - inputs[f"{window}_{end}"] for window in WINDOWS[1:3] for end in ("low", "high")]
        first_guess = self.function(*(inputs[name] for name in _INPUTS[:5]))
        return np.column_stack([first_guess, clear_sky_index, *against, *(inputs[name] for name in _INPUTS)])


CORRELATIONS.append(
    Trees(
        "boosted_trees",
        separation.SHORT,
        separation.yang4,
        "",
        equation="`yang4`, corrected by boosted trees",
        is_fitted=True,
    )
)
