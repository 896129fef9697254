"""Scoring correlations against a station's measurements."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from heliograph.schemas.errors import UsageError
from heliograph.transforms.arrays import Array, Mask, ratio
from heliograph.transforms.correlations import BUILT_IN, regression
from heliograph.transforms.correlations.registry import Correlation, Models
from heliograph.transforms.correlations.tasks import Cases, Task

Row = dict[str, Any]
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]

LEAST_VALUES = 3
_LEAST_FOLDS = 3
# A model whose inputs are rarer than this would cost all the others their rows.
_LEAST_SHARE_WITH_INPUTS = 0.8
# A simpler model is recommended over the best only if its RMSE is no more than this share higher.
_AS_GOOD = 0.02
_ROUNDING = 1e-12
# The highest KT of each.
_SKY_CLASSES = {"overcast": 0.35, "mixed": 0.6, "clear": np.inf}


class HeldOut(NamedTuple):
    """The values that a task's models were scored on, in its unit. A pooled task has one for each pool."""

    day: Array
    """Since 1970."""
    measured: Array
    errors: Mapping[str, Array]
    """By model: predicted minus measured, from a fit that has not seen the value."""

    def predicted(self, model: str) -> Array:
        return self.measured + self.errors[model]


class Scored(NamedTuple):
    """One task's rows of the tables of these names."""

    scores: list[Row]
    fits: list[Row]
    residuals: list[Row]
    held_out: HeldOut | None = None


class IntervalFits(NamedTuple):
    """The scores and fits on readings, hours and planes, as plain data. They are too costly to make twice."""

    scored: list[Scored]
    trees: dict[str, dict[str, dict[str, list[Any]]]]
    """By task and model, the columns of the table of nodes."""

    def fit(self, task: str, model: str) -> Any:
        """Return what the model's `predict` takes; None for a published model."""
        if model in self.trees.get(task, {}):
            return pd.DataFrame(self.trees[task][model])
        rows = (row for one in self.scored for row in one.fits)
        return [row["value"] for row in rows if (row["task"], row["model"]) == (task, model)] or None


def score(measured: ArrayLike, predicted: ArrayLike) -> pd.Series:
    """Return the statistics of the table `scores` for your own predictions.

    Parameters
    ----------
    measured, predicted : Series or array-like
        In one unit, any. Two Series are aligned on their index. Anything else is paired by position, in time order.
        A pair with a NaN is left out.

    Returns
    -------
    Series
        `n`, the number of pairs. In the values' unit: `mean_measured`; `mbe`, the mean of predicted minus measured;
        `mae`; `rmse`; and `rmse_low` and `rmse_high`, its 95 % interval by a block jackknife. `rrmse_pct`, the RMSE
        in % of the measured mean. `r2`, the Nash-Sutcliffe efficiency: 1 less the squared error over the variance.

    Raises
    ------
    UsageError
        If the values cannot be paired, or no pair is left.

    Examples
    --------
    >>> score([10, 20, 30, 40], [12, 18, 32, None])[["n", "mbe", "rmse", "rrmse_pct"]].round(2).to_dict()
    {'n': 3.0, 'mbe': 0.67, 'rmse': 2.0, 'rrmse_pct': 10.0}
    """
    pairs, day_count = _pairs(measured, predicted), None
    if isinstance(pairs.index, pd.DatetimeIndex):
        pairs, day_count = pairs.sort_index(), len(np.unique(pairs.index.date))
    errors = (pairs["predicted"] - pairs["measured"]).to_numpy()[None]
    [measures] = _error_measures(errors, pairs["measured"].to_numpy())
    rmse = _jackknife(errors, day_count)[0]
    return pd.Series(measures | {"rmse_low": max(rmse.low[0], 0), "rmse_high": rmse.high[0]}, dtype=float)


def _pairs(measured: Any, predicted: Any) -> pd.DataFrame:
    """Return the columns `measured` and `predicted`, where both have a value."""
    if np.ndim(measured) != 1 or np.ndim(predicted) != 1:
        raise UsageError("measured and predicted must each be one column: a Series, an array or a list")
    if isinstance(measured, pd.Series) and isinstance(predicted, pd.Series):
        if len({getattr(one.index, "tz", None) is None for one in (measured, predicted)}) > 1:
            raise UsageError("only one of measured and predicted has a time zone; `tz_localize` the other")
        if not (measured.index.equals(predicted.index) or (measured.index.is_unique and predicted.index.is_unique)):
            raise UsageError("measured and predicted cannot be aligned, since an index repeats a label; drop those")
    elif len(measured) != len(predicted):
        raise UsageError(f"{len(measured)} values are measured and {len(predicted)} predicted; pass as many of each")
    pairs = pd.DataFrame({"measured": measured, "predicted": predicted}).dropna().astype(float)
    if pairs.empty:
        raise UsageError("no pair has both a measured and a predicted value; two Series need labels in common")
    return pairs


def common_cases(task: Task, rows: pd.DataFrame, models: Models = BUILT_IN) -> tuple[Cases, list[Correlation]]:
    """Return the rows on which the task's models are compared, and the models that the station has inputs for.

    The rows have the inputs of all those models, except the patchy ones.
    """
    candidates = models.for_task(task.name)
    basic = {"day", "base", "measured", "sky", *["pool"] * bool(task.pooling)}
    is_lit = rows["base"].to_numpy(float) > 0
    known = dict(zip(rows.columns, rows.notna().to_numpy().T & is_lit, strict=True))
    possible = [model for model in candidates if not model.is_patchy and model.adapted(known)]
    usable = [model for model in possible if model.has_inputs(known).sum() >= _LEAST_SHARE_WITH_INPUTS * is_lit.sum()]
    needed = basic.union(*(model.inputs for model in usable))
    is_common = np.logical_and.reduce([known[name] for name in needed])
    known = {name: has[is_common] for name, has in known.items()}
    patchy = [own for model in candidates if model.is_patchy and (own := model.adapted(known))]
    columns = sorted(needed.union(*(model.inputs for model in patchy)))
    cases = Cases(task, {name: rows[name].to_numpy(float)[is_common] for name in columns})
    return cases, [*usable, *sorted(patchy, key=lambda model: -model.has_inputs(known).sum())]


class _Tried(NamedTuple):
    model: Correlation
    estimate: regression.Estimate | None
    error: Array | None
    """Held out, on the rows that have its inputs. None with too few folds."""


def _try(trial: tuple[Cases, Correlation]) -> _Tried:
    cases, model = trial
    own = cases.having(model.inputs) if model.is_patchy else cases
    if not model.is_fitted:
        return _Tried(model, None, own.errors(model.held_out(own)))
    if not model.can_fit(own):
        return _Tried(model, None, None)
    has_folds = own.folds.max() + 1 >= _LEAST_FOLDS
    return _Tried(model, model.estimate(own), own.errors(model.held_out(own)) if has_folds else None)


def score_all(tasks: Iterable[tuple[Cases, list[Correlation]]], each: Mapper = map) -> list[Scored]:
    """Return the scores for each result of `common_cases`. `each` is like `map`, and may show the progress."""
    usable = [
        (cases, models if len(cases) and len(cases.pooled(cases.columns["base"])) >= LEAST_VALUES else [])
        for cases, models in tasks
    ]
    tried = iter(each(_try, [(cases, model) for cases, models in usable for model in models]))
    return [_scored(cases, [next(tried) for _ in models]) for cases, models in usable]


def _scored(cases: Cases, tried: Sequence[_Tried]) -> Scored:
    fits: list[Row] = []
    errors: dict[str, Array] = {}
    details: dict[str, Details] = {}
    for model, estimate, error in tried:
        key = {"task": cases.task.name, "model": model.name}
        for name, value, low, high in zip(model.coefficients, *estimate, strict=True) if estimate else ():
            fits.append(key | {"parameter": name, "value": value, "low": low, "high": high})
        if error is not None:
            detail = Details(model.complexity, model.written_out(estimate.value if estimate else None))
            if model.is_patchy and not (has_inputs := cases.has(model.inputs)).all():
                if not errors:
                    continue  # no other model can stand in
                error, detail = _completed(error, detail, has_inputs, errors, details)
            errors[model.name], details[model.name] = error, detail
    return ranked(cases, errors, details)._replace(fits=fits)


class Details(NamedTuple):
    complexity: int
    """0 for a published model."""
    equation: str | None


def _completed(
    error: Array, detail: Details, has_inputs: Mask, errors: Mapping[str, Array], details: Mapping[str, Details]
) -> tuple[Array, Details]:
    """Return a patchy model's errors on all rows. Where it lacks an input the best other stands in, as in a gap."""
    stand_in = min(errors, key=lambda name: float(np.sum(errors[name] ** 2)))
    whole = errors[stand_in].copy()
    whole[has_inputs] = error
    remark = f"; where an input is lacking ({np.count_nonzero(~has_inputs):,} of {len(whole):,}), {stand_in} stands in"
    return whole, Details(max(detail.complexity, details[stand_in].complexity), f"{detail.equation}{remark}")


def ranked(cases: Cases, errors: Mapping[str, Array], details: Mapping[str, Details]) -> Scored:
    """Return the scores and residuals that follow from the models' held-out errors, the lowest RMSE first."""
    names = sorted(errors, key=lambda name: round(float(np.mean(errors[name] ** 2)), 12))
    if not names:
        return Scored([], [], [])
    task, measured = cases.task, cases.pooled(cases.columns["measured"])
    table = np.array([errors[name] for name in names])
    rmse, behind_best, bias = _jackknife(table, cases.day_count)
    is_tied = behind_best.low <= _ROUNDING
    is_unbiased = (bias.low <= _ROUNDING) & (bias.high >= -_ROUNDING)
    is_as_good = is_unbiased & (rmse.value <= (1 + _AS_GOOD) * rmse.value[0] + _ROUNDING)
    is_as_good[0] = True
    # Of equally simple ones, the first has the lowest RMSE.
    recommended = min((names[place] for place in np.flatnonzero(is_as_good)), key=lambda name: details[name].complexity)
    scores = [
        {"task": task.name, "model": name, "unit": task.unit, "rank": place + 1, "fitted": details[name].complexity > 0}
        | measures
        | {"rmse_low": max(rmse.low[place], 0), "rmse_high": rmse.high[place], "tied_with_best": is_tied[place]}
        | {"recommended": name == recommended, "equation": details[name].equation}
        for place, (name, measures) in enumerate(zip(names, _error_measures(table, measured), strict=True))
    ]
    held_out = HeldOut(cases.pooled(cases.columns["day"], "mean"), measured, errors)
    return Scored(scores, [], list(_residuals(cases, table, names)), held_out)


def _jackknife(errors: Array, day_count: int | None) -> list[regression.Estimate]:
    """Return three statistics of the rows of `errors`, with intervals: RMSE, its excess over the first's, and bias."""

    def statistics(sums: Array) -> Array:
        bias, mean_square = np.split(sums[:, 1:] / sums[:, :1], 2, axis=1)
        rmse = np.sqrt(mean_square)
        return np.stack([rmse, rmse - rmse[:, :1], bias], axis=1)

    amounts = np.vstack([np.ones(errors.shape[1]), errors, errors**2]).T
    with np.errstate(invalid="ignore"):  # a single value has no interval
        together = regression.with_intervals(statistics, amounts, day_count)
    return [regression.Estimate(*statistic) for statistic in zip(*together, strict=True)]


def _residuals(cases: Cases, errors: Array, names: Sequence[str]) -> Iterator[Row]:
    """Yield each model's statistics in each calendar month and class of sky."""
    month = cases.pooled((cases.months % 12).astype(float), "mean").round()
    sky = np.searchsorted(list(_SKY_CLASSES.values()), cases.pooled(cases.columns["sky"], "mean"))
    subsets = {f"month {number + 1:02}": month == number for number in range(12)}
    subsets |= {f"sky {name}": sky == number for number, name in enumerate(_SKY_CLASSES)}
    measured = cases.pooled(cases.columns["measured"])
    for subset, rows in ((subset, np.flatnonzero(rows)) for subset, rows in subsets.items() if rows.any()):
        for name, measures in zip(names, _error_measures(errors[:, rows], measured[rows]), strict=True):
            yield {"task": cases.task.name, "model": name, "subset": subset} | measures


def _error_measures(errors: Array, measured: Array) -> list[Row]:
    """Return the statistics of each row of `errors`, which is a model's."""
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
