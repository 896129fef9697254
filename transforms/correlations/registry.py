"""Each correlation is declared once, by a decorator on its function. Scoring, SQL and the docs follow from it."""

import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Literal, TypeVar

import numpy as np
import pandas as pd
from scipy import optimize

from heliograph.transforms.arrays import Array, Ints, Mask
from heliograph.transforms.correlations import regression
from heliograph.transforms.correlations.tasks import TASKS, Cases, Inputs

Function = TypeVar("Function", bound=Callable[..., Array])

_MOST_ROWS = 12_000
_VALUES_PER_PARAMETER = 5


@dataclass(frozen=True)
class Correlation:
    """The function's positional arguments name its inputs, and its keyword-only ones its coefficients."""

    name: str
    tasks: tuple[str, ...]
    function: Callable[..., Array]
    authors: str
    valid: str = ""
    equation: str = ""
    """With the coefficients in braces."""
    is_fitted: bool = False
    is_weighted: bool = True
    """Fitted on the quantity itself, rather than on its ratio."""
    smooth: Callable[..., Array] | None = None
    """What is fitted in place of a function with steps."""
    own_coefficients: Mapping[str, float] = field(default_factory=dict)
    is_patchy: bool = False
    """It takes the rows that have its inputs, and costs the task's other models none of theirs."""

    @cached_property
    def inputs(self) -> list[str]:
        arguments = inspect.signature(self.function).parameters.values()
        return [one.name for one in arguments if one.kind is not one.KEYWORD_ONLY]

    @cached_property
    def coefficients(self) -> dict[str, float]:
        """As published, or where a fit starts."""
        arguments = inspect.signature(self.function).parameters.values()
        return {one.name: one.default for one in arguments if one.kind is one.KEYWORD_ONLY} | {**self.own_coefficients}

    @property
    def complexity(self) -> int:
        return len(self.coefficients) * self.is_fitted

    def adapted(self, rows: pd.DataFrame) -> "Correlation | None":
        """As it suits a station's rows. None if none of them has its inputs."""
        return self if set(self.inputs) <= set(rows) and rows[self.inputs].notna().all(axis=1).any() else None

    def predict(self, inputs: Inputs, fitted: Any = None) -> Array:
        return self.function(*(inputs[name] for name in self.inputs), **self._named(fitted))

    def _named(self, fitted: Array | None) -> dict[str, float]:
        return self.coefficients if fitted is None else dict(zip(self.coefficients, fitted, strict=True))

    def can_fit(self, cases: Cases) -> bool:
        is_seasonal = "season_rad" in self.inputs
        has_rows = len(cases.pooled(cases.columns["base"])) >= _VALUES_PER_PARAMETER * len(self.coefficients)
        has_spread = "sunshine_fraction" not in self.inputs or cases.columns["sunshine_fraction"].std() >= 0.04
        return bool(has_rows and has_spread and (not is_seasonal or len(np.unique(cases.months % 12)) >= 11))

    def fit(self, cases: Cases) -> Any:
        return self._solved(cases).x

    def held_out(self, cases: Cases) -> Array:
        """Each fold's predicted ratio, from a fit to all the other folds."""
        if not self.is_fitted:
            return self.predict(cases.columns)
        predicted, folds = np.empty(len(cases)), cases.folds
        for fold in range(folds.max() + 1):
            fitted = self.fit(cases.take(folds != fold, *self.inputs))
            predicted[folds == fold] = self.predict(cases.take(folds == fold, *self.inputs).columns, fitted)
        return predicted

    def _solved(self, cases: Cases) -> Any:
        few = cases.thinned(_MOST_ROWS * (5 if cases.task.pooling else 1)) if len(cases) > 3 * _MOST_ROWS else cases
        function, inputs = self.smooth or self.function, [few.columns[name] for name in self.inputs]
        weight = 1 if self.is_weighted else 1 / few.columns["base"]

        def errors(trial: Array) -> Array:
            return np.nan_to_num(few.errors(function(*inputs, **self._named(trial))) * weight)

        with np.errstate(all="ignore"):
            return optimize.least_squares(
                errors, list(self.coefficients.values()), method="lm", ftol=1e-6, max_nfev=400
            )

    def estimate(self, cases: Cases) -> regression.Estimate | None:
        """Each stretch is left out of the problem linearised at its solution: exact for linear forms."""
        solved = self._solved(cases)
        scale = np.linalg.norm(solved.jac, axis=0)
        slopes = solved.jac / np.where(scale > 0, scale, 1)

        def refitted(rows: Ints) -> Array:
            step = np.linalg.lstsq(slopes[rows].T @ slopes[rows], slopes[rows].T @ solved.fun[rows])[0]
            return np.asarray(step / np.where(scale > 0, scale, np.nan))

        step, low, high = regression.with_intervals(refitted, len(solved.fun), cases.day_count)
        return regression.Estimate(solved.x, solved.x + low - step, solved.x + high - step)

    def written_out(self, fitted: Array | None = None) -> str:
        digits = ".6g" if fitted is None else ".4g"
        text = self.equation.format(**{name: format(value, digits) for name, value in self._named(fitted).items()})
        return re.sub(r"(?<!e)-(?=\d)", "−", text.replace("+ -", "− ").replace("− -", "+ "))


CORRELATIONS: list[Correlation] = []


def correlation(
    name: str,
    *tasks: str,
    authors: str,
    coefficients: Literal["published", "both", "local"] = "published",
    **details: Any,
) -> Callable[[Function], Function]:
    """With "both", the form is also fitted to each station, as NAME_fitted."""

    def register(function: Function) -> Function:
        declared = Correlation(name, tuple(TASKS[task].name for task in tasks), function, authors, **details)
        CORRELATIONS.append(replace(declared, is_fitted=coefficients == "local"))
        if coefficients == "both":
            CORRELATIONS.append(replace(declared, name=f"{name}_fitted", is_fitted=True, valid=""))
        return function

    return register


def variant(function: Callable[..., Array], name: str, authors: str, **coefficients: float) -> Callable[..., Array]:
    """Another published set of coefficients for a registered form."""
    form = next(one for one in CORRELATIONS if one.function is function)
    CORRELATIONS.append(replace(form, name=name, authors=authors, is_fitted=False, own_coefficients=coefficients))
    return partial(function, **coefficients)


def for_task(task: str) -> list[Correlation]:
    return [one for one in CORRELATIONS if task in one.tasks]


def named(task: str, name: str) -> Correlation:
    return next(one for one in for_task(task) if one.name == name)


def polynomial(x: Array, *coefficients: float) -> Array:
    """From the constant term up. Unlike numpy's, it can be traced into SQL."""
    total = x * coefficients[-1]
    for coefficient in coefficients[-2:0:-1]:
        total = x * (coefficient + total)
    return coefficients[0] + total


def logistic(x: Array) -> Array:
    """Falls from 1 to 0."""
    share: Array = 1 / (1 + np.exp(np.clip(x, -50, 50)))
    return share


def piecewise(*branches: tuple[Mask, Array | float]) -> Array:
    """The first branch whose condition holds, kept between 0 and 1. NaN if none does."""
    chosen: Array = np.select([when for when, _ in branches], [then for _, then in branches], np.nan)
    return np.clip(chosen, 0, 1)
