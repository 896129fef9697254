"""A correlation, and a list of them. A decorator declares each built-in one; scoring, SQL and the docs follow."""

import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Self, TypeVar

import numpy as np

from heliograph.schemas.errors import UsageError
from heliograph.schemas.sections import suggest
from heliograph.transforms.arrays import Array, Ints, Mask
from heliograph.transforms.correlations import fitting, regression
from heliograph.transforms.correlations.tasks import TASKS, Cases, Inputs

Function = TypeVar("Function", bound=Callable[..., Array])

# More rows would improve a held-out RMSE by under 0.5 %. Pooled rows say less each.
_MOST_ROWS, _MOST_POOLED_ROWS = 8000, 40_000
_VALUES_PER_PARAMETER = 5
# With a smaller standard deviation of the sunshine fraction, a slope is noise.
_LEAST_SUNSHINE_SD = 0.04
_LEAST_MONTHS_FOR_SEASONS = 11


@dataclass(frozen=True)
class Correlation:
    """A model: a function that gives its tasks' ratio, such as KT or the diffuse fraction.

    The function's positional arguments name its inputs. Its keyword-only ones are its coefficients, whose defaults are
    the published values, or where a fit starts.
    """

    name: str
    tasks: tuple[str, ...]
    function: Callable[..., Array]
    authors: str = ""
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
        """The coefficients by name: as published, or where a fit starts."""
        arguments = inspect.signature(self.function).parameters.values()
        return {one.name: one.default for one in arguments if one.kind is one.KEYWORD_ONLY} | {**self.own_coefficients}

    @property
    def complexity(self) -> int:
        """The number of fitted coefficients."""
        return len(self.coefficients) * self.is_fitted

    def adapted(self, known: Mapping[str, Mask]) -> "Correlation | None":
        """Return the model for a station, given which of its rows have each input; None if no row has them all."""
        return self if set(self.inputs) <= set(known) and self.has_inputs(known).any() else None

    def has_inputs(self, known: Mapping[str, Mask]) -> Mask:
        return np.asarray(np.logical_and.reduce([known[name] for name in self.inputs]))

    def predict(self, inputs: Inputs, fitted: Any = None) -> Array:
        return self.function(*(inputs[name] for name in self.inputs), **self._named(fitted))

    def _named(self, fitted: Array | None) -> dict[str, float]:
        return self.coefficients if fitted is None else dict(zip(self.coefficients, fitted, strict=True))

    def can_fit(self, cases: Cases) -> bool:
        """Return whether the rows are many and varied enough to fix the coefficients."""
        has_rows = len(cases.pooled(cases.columns["base"])) >= _VALUES_PER_PARAMETER * len(self.coefficients)
        is_flat = "sunshine_fraction" in self.inputs and cases.columns["sunshine_fraction"].std() < _LEAST_SUNSHINE_SD
        lacks_seasons = "season_rad" in self.inputs and len(np.unique(cases.months % 12)) < _LEAST_MONTHS_FOR_SEASONS
        return has_rows and not is_flat and not lacks_seasons

    def fit(self, cases: Cases) -> Any:
        """Return the least-squares coefficients, as `predict` takes them."""
        return self._solved(self._errors_of(cases.take(self._rows_to_fit(cases), *self.inputs)))

    def held_out(self, cases: Cases) -> Array:
        """Return each row's predicted ratio, from a fit to all folds but its own."""
        if not self.is_fitted:
            return self.predict(cases.columns)
        rows = self._rows_to_fit(cases)
        few, few_folds = cases.take(rows, *self.inputs), cases.folds[rows]
        linear = fitting.if_linear(self._errors_of(few), self._start)
        predicted = np.empty(len(cases))
        for fold in range(cases.folds.max() + 1):
            if linear:
                fitted = linear.best_for(few.pooled(1.0 * (few_folds == fold)) == 0)
            else:
                fitted = fitting.solve(self._errors_of(few.take(few_folds != fold)), self._start)
            own = np.flatnonzero(cases.folds == fold)
            predicted[own] = self.predict({name: cases.columns[name][own] for name in self.inputs}, fitted)
        return predicted

    @property
    def _start(self) -> Array:
        return np.array(list(self.coefficients.values()), float)

    def _rows_to_fit(self, cases: Cases) -> Ints:
        most = _MOST_POOLED_ROWS if cases.task.pooling else _MOST_ROWS
        is_daily = cases.day_count == len(cases)
        return np.arange(len(cases)) if is_daily or len(cases) <= 2 * most else cases.evenly_spread(most)

    def _errors_of(self, cases: Cases) -> fitting.Errors:
        function, inputs = self.smooth or self.function, [cases.columns[name] for name in self.inputs]
        weight = 1 if self.is_weighted else 1 / cases.columns["base"]

        def errors_of(trial: Array) -> Array:
            with np.errstate(all="ignore"):
                errors = cases.errors(function(*inputs, **self._named(trial))) * weight
            return errors if np.isfinite(errors).all() else np.nan_to_num(errors, posinf=1e100, neginf=-1e100)

        return errors_of

    def _solved(self, errors_of: fitting.Errors) -> Array:
        linear = fitting.if_linear(errors_of, self._start)
        return linear.best_for(slice(None)) if linear else fitting.solve(errors_of, self._start)

    def estimate(self, cases: Cases) -> regression.Estimate | None:
        """Return the coefficients with 95 % intervals, by a block jackknife of the linearised problem."""
        errors_of = self._errors_of(cases.take(self._rows_to_fit(cases), *self.inputs))
        solved = fitting.Linearised.at(errors_of, self._solved(errors_of))
        scale = np.linalg.norm(solved.slopes, axis=0)
        slopes = solved.slopes / np.where(scale > 0, scale, 1)
        steps = regression.least_squares(slopes, solved.errors, cases.day_count)
        half_width = (steps.high - steps.value) / np.where(scale > 0, scale, np.nan)
        value = solved.coefficients
        return regression.Estimate(value, value - half_width, value + half_width)

    def written_out(self, fitted: Array | None = None) -> str:
        """Return the equation with its coefficients filled in."""
        digits = ".6g" if fitted is None else ".4g"
        text = self.equation.format(**{name: format(value, digits) for name, value in self._named(fitted).items()})
        return re.sub(r"(?<!e)-(?=\d)", "−", text.replace("+ -", "− ").replace("− -", "+ "))


class Models(tuple[Correlation, ...]):
    """An immutable list of correlations, in which no two of one task share a name."""

    def __new__(cls, models: Iterable[Correlation]) -> Self:
        listed, seen = tuple(models), set()
        for model in listed:
            if not isinstance(model, Correlation) or isinstance(model.tasks, str):
                raise UsageError(f"{model!r} is not a Correlation(name, (task, ...), function)")
            for task in model.tasks:
                if task not in TASKS:
                    raise UsageError(f'the model "{model.name}" has the unknown task "{task}"; {suggest(task, TASKS)}')
                if (task, model.name) in seen:
                    raise UsageError(f'two models of {task} are called "{model.name}"; give one another name')
                seen.add((task, model.name))
        return super().__new__(cls, listed)

    def for_task(self, task: str) -> list[Correlation]:
        return [model for model in self if task in model.tasks]

    def named(self, task: str, name: str) -> Correlation:
        for model in self.for_task(task):
            if model.name == name:
                return model
        raise UsageError(f'"{name}" is not among the models of {task}; calibrate again')


DECLARED: list[Correlation] = []
"""Filled while the package is imported, which then freezes it as `BUILT_IN`. Later additions have no effect."""


def correlation(
    name: str, *tasks: str, coefficients: Literal["published", "both", "local"] = "published", **details: Any
) -> Callable[[Function], Function]:
    """Return a decorator that declares a built-in model. With "both" it is also fitted, as NAME_fitted."""

    def register(function: Function) -> Function:
        declared = Correlation(name, tasks, function, **details)
        DECLARED.append(replace(declared, is_fitted=coefficients == "local"))
        if coefficients == "both":
            DECLARED.append(replace(declared, name=f"{name}_fitted", is_fitted=True, valid=""))
        return function

    return register


def variant(function: Callable[..., Array], name: str, authors: str, **coefficients: float) -> None:
    """Declare other published coefficients for a declared form."""
    form = next(one for one in DECLARED if one.function is function)
    DECLARED.append(replace(form, name=name, authors=authors, is_fitted=False, own_coefficients=coefficients))


def polynomial(x: Array, *coefficients: float) -> Array:
    """Return its value, for coefficients from the constant term up. Unlike numpy's, it can be traced into SQL."""
    total = x * coefficients[-1]
    for coefficient in coefficients[-2:0:-1]:
        total = x * (coefficient + total)
    return coefficients[0] + total


def logistic(x: Array) -> Array:
    """Return 1 / (1 + exp x), which falls from 1 to 0."""
    share: Array = 1 / (1 + np.exp(np.clip(x, -50, 50)))
    return share


def piecewise(*branches: tuple[Mask, Array | float]) -> Array:
    """Return the first branch whose condition holds, kept between 0 and 1. NaN if none does."""
    chosen: Array = np.select([when for when, _ in branches], [then for _, then in branches], np.nan)
    return np.clip(chosen, 0, 1)
