"""Boosted trees for the diffuse fraction: they also see how global radiation varies around each reading."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from heliograph.transforms.arrays import Array
from heliograph.transforms.correlations import separation
from heliograph.transforms.correlations.registry import DECLARED, Correlation
from heliograph.transforms.correlations.tasks import Cases, Inputs

WINDOWS = ("near", "close", "hour", "hours")
STATISTICS = ("mean", "spread", "low", "high", "jumps")
_INPUTS = [
    *("kt", "solar_hour", "zenith_deg", "clear_kt", "hourly_fraction", "daily_kt", "neighbours_kt"),
    *(f"{window}_{statistic}" for window in WINDOWS for statistic in STATISTICS),
]
# Three times as many rows, and finer bins, give the same held-out RMSE at the test stations.
_LEAST_ROWS, _MOST_ROWS = 1000, 20_000
_BINS = 64
# An error counts by the square of the global, so bright rows are drawn more often, and weighted less for it.
_DRAWN_BY_POWER = 1.5


def _edges(features: Array) -> Array:
    """Return each feature's bin edges. scikit-learn's own weighted binning takes longer than the boosting."""
    few = features[:, :: features.shape[1] // _MOST_ROWS + 1]
    return np.asarray(np.quantile(few, np.arange(1, _BINS) / _BINS, axis=1).T)


def _binned(features: Array, edges: Array) -> NDArray[np.uint8]:
    return np.array([np.searchsorted(own, values) for own, values in zip(edges, features, strict=True)], np.uint8).T


def _one_thread() -> Any:
    """Return a context that keeps OpenMP to one thread: it crawls when stations are fitted side by side."""
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, "openmp")


def _boosted(bins: NDArray[np.uint8], left_over: Array, base: Array) -> Any:
    from sklearn.ensemble import HistGradientBoostingRegressor

    is_large, importance = len(base) > _MOST_ROWS, base**_DRAWN_BY_POWER
    chance = np.minimum(_MOST_ROWS * importance / importance.sum(), 1) if is_large else np.ones(len(base))
    rows = np.flatnonzero(np.diff(np.floor(np.cumsum(chance)), prepend=0))
    weights = base[rows] ** 2 / chance[rows]
    trees = HistGradientBoostingRegressor(
        learning_rate=0.12 if is_large else 0.08,
        max_iter=110 if is_large else 90,
        max_leaf_nodes=47 if is_large else 12,
        min_samples_leaf=30,
        max_features=0.4,
        early_stopping=False,
        random_state=0,
    )
    with _one_thread():
        return trees.fit(bins[rows], left_over[rows], weights / weights.mean())


def _as_table(trees: Any, edges: Array) -> pd.DataFrame:
    """Return a row for each node, so that the store holds no pickle. scikit-learn has no public way to read them."""
    own = [predictor.nodes for (predictor,) in trees._predictors]
    nodes, sizes = np.concatenate(own), [len(one) for one in own]
    root = np.repeat(np.cumsum(sizes) - sizes, sizes)
    return pd.DataFrame(
        {
            "is_root": root == np.arange(len(nodes)),
            "is_leaf": nodes["is_leaf"].astype(bool),
            "feature": nodes["feature_idx"].astype(np.int64),
            "at_most": edges[nodes["feature_idx"], nodes["num_threshold"].astype(int)],
            "then": root + nodes["left"],
            "otherwise": root + nodes["right"],
            "value": nodes["value"] + np.where(root == 0, trees._baseline_prediction.item(), 0),
        }
    )


def _sum_of_leaves(table: pd.DataFrame, features: Array) -> Array:
    is_leaf, feature, at_most, then, otherwise, value = (
        table[name].tolist() for name in ("is_leaf", "feature", "at_most", "then", "otherwise", "value")
    )
    total, all_rows = np.zeros(features.shape[1]), np.arange(features.shape[1])
    waiting = [(root, all_rows) for root in np.flatnonzero(table["is_root"])]
    while waiting:
        node, rows = waiting.pop()
        if rows.size and is_leaf[node]:
            total[rows] += value[node]
        elif rows.size:
            holds = features[feature[node]][rows] <= at_most[node]
            waiting += [(then[node], rows.compress(holds)), (otherwise[node], rows.compress(~holds))]
    return total


class Trees(Correlation):
    """Boosted trees that learn what is left after Yang's model. A fit is a table of their nodes."""

    @cached_property
    def inputs(self) -> list[str]:
        return _INPUTS

    @property
    def complexity(self) -> int:
        return 1000

    def can_fit(self, cases: Cases) -> bool:
        return len(cases) >= _LEAST_ROWS

    def fit(self, cases: Cases) -> pd.DataFrame:
        features, base = self._features(cases.columns), cases.columns["base"]
        edges = _edges(features)
        left_over = cases.columns["measured"] / base - features[0]
        return _as_table(_boosted(_binned(features, edges), left_over, base), edges)

    def predict(self, inputs: Inputs, fitted: Any = None) -> Array:
        features = self._features(inputs)
        return np.asarray(features[0] + _sum_of_leaves(fitted, features)).clip(0, 1)

    def held_out(self, cases: Cases) -> Array:
        """Return each row's held-out fraction. The bins follow from the inputs alone, so the folds share them."""
        features, base = self._features(cases.columns), cases.columns["base"]
        bins, predicted = _binned(features, _edges(features)), features[0].copy()
        left_over = cases.columns["measured"] / base - predicted
        for fold in range(cases.folds.max() + 1):
            own = cases.folds == fold
            trees = _boosted(bins[~own], left_over[~own], base[~own])
            with _one_thread():
                predicted[own] += trees.predict(bins[own])
        return np.asarray(predicted.clip(0, 1))

    def estimate(self, cases: Cases) -> None:
        return None

    def _features(self, inputs: Inputs) -> Array:
        """Return a row for each feature; the first is Yang's fraction."""
        clear_sky_index = inputs["kt"] / np.maximum(inputs["clear_kt"], 0.01)
        against = [clear_sky_index - inputs[f"{window}_{end}"] for window in WINDOWS[1:3] for end in ("low", "high")]
        first_guess = self.function(*(inputs[name] for name in _INPUTS[:5]))
        return np.array([first_guess, clear_sky_index, *against, *(inputs[name] for name in _INPUTS)])


_EQUATION = "`yang4`, corrected by boosted trees"
DECLARED.append(Trees("boosted_trees", separation.SHORT, separation.yang4, equation=_EQUATION, is_fitted=True))
