"""Scoring the registered correlations against a station's measurements."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from heliograph.transforms.arrays import Array, Mask, ratio
from heliograph.transforms.correlations import regression
from heliograph.transforms.correlations.registry import Correlation, for_task
from heliograph.transforms.correlations.tasks import Cases, Task

Row = dict[str, Any]
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]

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
    registered = for_task(task.name)
    basic = {"day", "base", "measured", "sky", *["pool"] * bool(task.pooling)}
    is_lit = rows["base"].to_numpy(float) > 0
    known = dict(zip(rows.columns, rows.notna().to_numpy().T & is_lit, strict=True))
    models = [
        model
        for model in registered
        if not model.is_patchy
        and model.adapted(known)
        and model.has_inputs(known).sum() >= _LEAST_SHARE_WITH_INPUTS * is_lit.sum()
    ]
    needed = basic.union(*(model.inputs for model in models))
    is_common = np.logical_and.reduce([known[name] for name in needed])
    known = {name: has[is_common] for name, has in known.items()}
    patchy = [own for model in registered if model.is_patchy and (own := model.adapted(known))]
    columns = sorted(needed.union(*(model.inputs for model in patchy)))
    cases = Cases(task, {name: rows[name].to_numpy(float)[is_common] for name in columns})
    return cases, [*models, *sorted(patchy, key=lambda model: -model.has_inputs(known).sum())]


class _Trial(NamedTuple):
    """One model at one task."""

    cases: Cases
    model: Correlation


class _Tried(NamedTuple):
    model: Correlation
    estimate: regression.Estimate | None
    error: Array | None
    """Held out, on the rows that have its inputs. None with too few folds."""


def _try(trial: _Trial) -> _Tried:
    cases, model = trial
    own = cases.having(model.inputs) if model.is_patchy else cases
    if not model.is_fitted:
        return _Tried(model, None, own.errors(model.held_out(own)))
    if not model.can_fit(own):
        return _Tried(model, None, None)
    has_folds = own.folds.max() + 1 >= _LEAST_FOLDS
    return _Tried(model, model.estimate(own), own.errors(model.held_out(own)) if has_folds else None)


def score_all(tasks: Iterable[tuple[Cases, list[Correlation]]], each: Mapper = map) -> list[Scored]:
    """For each result of `common_cases`. `each` is like `map`, and may show the progress."""
    usable = [
        (cases, models if len(cases) and len(cases.pooled(cases.columns["base"])) >= _LEAST_VALUES else [])
        for cases, models in tasks
    ]
    trials = [_Trial(cases, model) for cases, models in usable for model in models]
    tried = {
        (trial.cases.task.name, trial.model.name): result
        for trial, result in zip(trials, each(_try, trials), strict=True)
    }
    return [_scored(cases, [tried[cases.task.name, model.name] for model in models]) for cases, models in usable]


def score(task: Task, rows: pd.DataFrame) -> Scored:
    return score_all([common_cases(task, rows)])[0]


def _scored(cases: Cases, tried: Sequence[_Tried]) -> Scored:
    fits: list[Row] = []
    errors: dict[str, Array] = {}
    details: dict[str, Details] = {}
    for model, estimate, error in tried:
        for name, *values in zip(model.coefficients, *estimate, strict=True) if estimate else ():
            fits.append(
                {"task": cases.task.name, "model": model.name, "parameter": name}
                | dict(zip(("value", "low", "high"), values, strict=True))
            )
        if error is not None:
            detail = Details(model.complexity, model.written_out(estimate.value if estimate else None))
            if model.is_patchy and not (has_inputs := cases.has(model.inputs)).all():
                error, detail = _completed(error, detail, has_inputs, errors, details)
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
    names = sorted(errors, key=lambda name: round(float(np.mean(errors[name] ** 2)), 12))
    if not names:
        return [], []
    task, measured = cases.task, cases.pooled(cases.columns["measured"])
    table = np.array([errors[name] for name in names])

    def rmse_lag_and_bias(sums: Array) -> Array:
        bias, mean_square = np.split(sums[:, 1:] / sums[:, :1], 2, axis=1)
        rmse = np.sqrt(mean_square)
        return np.stack([rmse, rmse - rmse[:, :1], bias], axis=1)

    (rmse, _, _), (rmse_low, lag_low, bias_low), (rmse_high, _, bias_high) = regression.with_intervals(
        rmse_lag_and_bias, np.vstack([np.ones(len(measured)), table, table**2]).T, cases.day_count
    )
    is_tied = lag_low <= 1e-12
    is_as_good = (rmse <= (1 + _AS_GOOD) * rmse[0] + 1e-12) & (bias_low <= 1e-12) & (bias_high >= -1e-12)
    is_as_good[0] = True
    # Of equally simple ones, the first has the lowest RMSE.
    recommended = min((names[place] for place in np.flatnonzero(is_as_good)), key=lambda name: details[name].complexity)
    scores = [
        {"task": task.name, "model": name, "unit": task.unit, "rank": place + 1, "fitted": details[name].complexity > 0}
        | measures
        | {"rmse_low": max(rmse_low[place], 0), "rmse_high": rmse_high[place], "tied_with_best": is_tied[place]}
        | {"recommended": name == recommended, "equation": details[name].equation}
        for place, (name, measures) in enumerate(zip(names, _error_measures(table, measured), strict=True))
    ]
    return scores, list(_residuals(cases, table, names))


def _residuals(cases: Cases, errors: Array, names: Sequence[str]) -> Iterator[Row]:
    month = cases.pooled((cases.months % 12).astype(float), "mean").round()
    sky = np.searchsorted(list(_SKY_CLASSES.values()), cases.pooled(cases.columns["sky"], "mean"))
    subsets = {f"month {number + 1:02}": month == number for number in range(12)}
    subsets |= {f"sky {name}": sky == number for number, name in enumerate(_SKY_CLASSES)}
    measured = cases.pooled(cases.columns["measured"])
    for subset, rows in ((subset, np.flatnonzero(rows)) for subset, rows in subsets.items() if rows.any()):
        for name, measures in zip(names, _error_measures(errors[:, rows], measured[rows]), strict=True):
            yield {"task": cases.task.name, "model": name, "subset": subset} | measures


def _error_measures(errors: Array, measured: Array) -> list[Row]:
    """For each model's row of errors."""
    mean_square, mean_measured = np.mean(errors**2, axis=1), measured.mean()
    measures = {
        "mbe": errors.mean(axis=1),
        "mae": np.abs(errors).mean(axis=1),
        "rmse": np.sqrt(mean_square),
        "rrmse_pct": 100 * ratio(np.sqrt(mean_square), mean_measured),
        "r2": 1 - ratio(mean_square, measured.var()),
    }
    shared = {"n": len(measured), "mean_measured": mean_measured}
    return [shared | dict(zip(measures, values, strict=True)) for values in zip(*measures.values(), strict=True)]
