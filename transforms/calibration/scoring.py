"""Scoring the registered correlations against a station's measurements."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from heliograph.transforms.arrays import Array, Ints, Mask, ratio
from heliograph.transforms.correlations import regression
from heliograph.transforms.correlations.registry import Correlation, for_task
from heliograph.transforms.correlations.tasks import Cases, Task

Row = dict[str, Any]

_LEAST_VALUES = 3
_LEAST_FOLDS = 3
# A model whose inputs are rarer than this would cost all the others their rows.
_LEAST_SHARE_WITH_INPUTS = 0.8
# A simpler model is recommended over the best only if its RMSE is no more than this share higher.
_AS_GOOD = 0.02
_SKY_CLASSES = {"overcast": 0.35, "mixed": 0.6, "clear": np.inf}


class Scored(NamedTuple):
    scores: list[Row]
    fits: list[Row]
    residuals: list[Row]


def common_cases(task: Task, rows: pd.DataFrame) -> tuple[Cases, list[Correlation]]:
    """The models that the station has inputs for, and the rows on which all of them have, but for the patchy ones."""
    rows = rows[rows["base"] > 0]
    known = rows.notna()
    models = [
        model
        for model in for_task(task.name)
        if not model.is_patchy
        and set(model.inputs) <= set(rows)
        and known[model.inputs].all(axis=1).mean() >= _LEAST_SHARE_WITH_INPUTS
    ]
    needed = {"day", "base", "measured", "sky", *(name for model in models for name in model.inputs)}
    is_common = known[sorted(needed)].all(axis=1)
    patchy = [own for model in for_task(task.name) if model.is_patchy and (own := model.adapted(rows[is_common]))]
    columns = sorted(needed.union(*(model.inputs for model in patchy))) + ["pool"] * bool(task.pooling)
    cases = Cases.of(task, rows.loc[is_common, columns])
    return cases, [*models, *sorted(patchy, key=lambda model: -cases.has(model.inputs).sum())]


def score(task: Task, rows: pd.DataFrame) -> Scored:
    cases, models = common_cases(task, rows)
    if not models or not len(cases) or len(cases.pooled(cases.columns["base"])) < _LEAST_VALUES:
        return Scored([], [], [])
    fits: list[Row] = []
    errors: dict[str, Array] = {}
    details: dict[str, Details] = {}
    for model in models:
        own = cases.having(model.inputs) if model.is_patchy else cases
        if model.is_fitted and not model.can_fit(own):
            continue
        estimate = model.estimate(own) if model.is_fitted else None
        for name, *values in zip(model.coefficients, *estimate, strict=True) if estimate else ():
            fits.append(
                {"task": task.name, "model": model.name, "parameter": name}
                | dict(zip(("value", "low", "high"), values, strict=True))
            )
        if not model.is_fitted or own.folds.max() + 1 >= _LEAST_FOLDS:
            error = own.errors(model.held_out(own))
            detail = Details(model.complexity, model.written_out(estimate.value if estimate else None))
            if own is not cases:
                error, detail = _completed(error, detail, cases.has(model.inputs), errors, details)
            errors[model.name], details[model.name] = error, detail
    scores, residuals = judged(cases, errors, details)
    return Scored(scores, fits, residuals)


class Details(NamedTuple):
    complexity: int
    """0 for a published model."""
    equation: str | None


def _completed(
    error: Array, detail: Details, has_inputs: Mask, errors: Mapping[str, Array], details: Mapping[str, Details]
) -> tuple[Array, Details]:
    """Where a model lacks an input the best other stands in, as in a gap. So all are scored on the same rows."""
    stand_in = min(errors, key=lambda name: float(np.sum(errors[name] ** 2)))
    whole = errors[stand_in].copy()
    whole[has_inputs] = error
    remark = f"; where an input is lacking ({np.count_nonzero(~has_inputs):,} of {len(whole):,}), {stand_in} stands in"
    return whole, Details(max(detail.complexity, details[stand_in].complexity), f"{detail.equation}{remark}")


def judged(cases: Cases, errors: Mapping[str, Array], details: Mapping[str, Details]) -> tuple[list[Row], list[Row]]:
    """The rows of `scores` and of `residuals`."""
    task, measured = cases.task, cases.pooled(cases.columns["measured"])
    names = sorted(errors, key=lambda name: round(float(np.mean(errors[name] ** 2)), 12))
    if not names:
        return [], []
    table = np.array([errors[name] for name in names])
    squares = table**2

    def rmse_lag_and_bias(rows: Ints) -> Array:
        weights = np.bincount(rows, minlength=len(measured)) / len(rows)
        rmse = np.sqrt(squares @ weights)
        return np.stack([rmse, rmse - rmse[0], table @ weights])

    (rmse, _, _), (rmse_low, lag_low, bias_low), (rmse_high, _, bias_high) = regression.with_intervals(
        rmse_lag_and_bias, len(measured), cases.day_count
    )
    is_tied = lag_low <= 1e-12
    is_as_good = (rmse <= (1 + _AS_GOOD) * rmse[0] + 1e-12) & (bias_low <= 1e-12) & (bias_high >= -1e-12)
    is_as_good[0] = True
    # Of equally simple ones, the first has the lowest RMSE.
    recommended = min((names[place] for place in np.flatnonzero(is_as_good)), key=lambda name: details[name].complexity)
    scores = [
        {"task": task.name, "model": name, "unit": task.unit, "rank": place + 1, "fitted": details[name].complexity > 0}
        | error_measures(errors[name], measured)
        | {"rmse_low": max(rmse_low[place], 0), "rmse_high": rmse_high[place], "tied_with_best": is_tied[place]}
        | {"recommended": name == recommended, "equation": details[name].equation}
        for place, name in enumerate(names)
    ]
    return scores, list(_residuals(cases, errors, names))


def _residuals(cases: Cases, errors: Mapping[str, Array], names: Sequence[str]) -> Iterator[Row]:
    month = cases.pooled((cases.months % 12).astype(float), "mean").round()
    sky = np.searchsorted(list(_SKY_CLASSES.values()), cases.pooled(cases.columns["sky"], "mean"))
    subsets = {f"month {number + 1:02}": month == number for number in range(12)}
    subsets |= {f"sky {name}": sky == number for number, name in enumerate(_SKY_CLASSES)}
    measured = cases.pooled(cases.columns["measured"])
    for subset, rows in ((subset, np.flatnonzero(rows)) for subset, rows in subsets.items() if rows.any()):
        for name in names:
            yield {"task": cases.task.name, "model": name, "subset": subset} | error_measures(
                errors[name][rows], measured[rows]
            )


def error_measures(error: Array, measured: Array) -> Row:
    mean_square = np.mean(error**2)
    return {
        "n": len(error),
        "mean_measured": measured.mean(),
        "mbe": error.mean(),
        "mae": np.abs(error).mean(),
        "rmse": np.sqrt(mean_square),
        "rrmse_pct": float(100 * ratio(np.sqrt(mean_square), measured.mean())),
        "r2": float(1 - ratio(mean_square, measured.var())),
    }
