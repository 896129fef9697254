"""The published closed forms as SQL macros, by running each function on expressions in place of arrays."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from heliograph.transforms.correlations import BUILT_IN, patterns
from heliograph.transforms.correlations.registry import Correlation
from heliograph.transforms.sun import textbook

_TEMPLATES = {
    "add": "({} + {})",
    "subtract": "({} - {})",
    "multiply": "({} * {})",
    "divide": "({} / {})",
    "negative": "(- {})",
    "less": "({} < {})",
    "less_equal": "({} <= {})",
    "greater": "({} > {})",
    "greater_equal": "({} >= {})",
    "power": "pow({}, {})",
    "maximum": "greatest({}, {})",
    "minimum": "least({}, {})",
    "clip": "least(greatest({}, {}), {})",
    # Not if(): DuckDB 2 stores it as a function that older clients lack.
    "where": "CASE WHEN {} THEN {} ELSE {} END",
    **{name: f"{name}({{}})" for name in ("exp", "sqrt", "sin", "cos", "tan", "radians", "degrees")},
    "arccos": "acos({})",
}


class NoClosedForm(Exception):
    pass


class Expression(NDArrayOperatorsMixin):
    def __init__(self, sql: str) -> None:
        self.sql = sql

    def __array_ufunc__(self, function: Any, method: str, *arguments: Any, **options: Any) -> "Expression":
        return self.__array_function__(function, (), arguments, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> "Expression":
        if function is np.select:
            cases = (f"WHEN {_sql(when)} THEN {_sql(then)}" for when, then in zip(*arguments[:2], strict=True))
            return Expression(f"CASE {' '.join(cases)} END")
        if function.__name__ not in _TEMPLATES:
            raise NoClosedForm
        return Expression(_TEMPLATES[function.__name__].format(*map(_sql, arguments)))

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(name) if name.startswith("_") or name == "dtype" else NoClosedForm


def _sql(value: Any) -> str:
    # With an exponent a number is a DOUBLE; without, a DECIMAL that may overflow.
    return value.sql if isinstance(value, Expression) else re.sub(r"^([^e]*)$", r"\1e0", repr(float(value)))


def macro_name(model: Correlation) -> str:
    """Return the model's name in SQL: with its time scale, if it serves at several."""
    scale = re.search(r"_(hourly|daily|monthly)$", model.function.__name__)
    return model.name + (scale[0] if scale else "")


def closed_forms() -> Iterator[tuple[str, list[str], Callable[..., Any], str]]:
    """Yield each macro's name, arguments, function and SQL."""
    shares = (patterns.global_hour_share, patterns.diffuse_hour_share)
    almanac = (textbook.declination_deg, textbook.sunset_angle_deg, textbook.day_length_h, textbook.extra_mj_m2)
    for model in (*BUILT_IN, *(Correlation(one.__name__, (), one) for one in (*shares, *almanac))):

        def function(*arguments: Any, model: Correlation = model) -> Any:
            inputs: Mapping[str, Any] = dict(zip(model.inputs, arguments, strict=True))
            return model.predict(inputs)

        if model.is_fitted:
            continue
        try:
            body = function(*map(Expression, model.inputs)).sql
        except NoClosedForm:
            continue
        if body not in model.inputs:
            # greatest() and least() skip a NULL, but an unknown input must give an unknown result.
            guarded = f"CASE WHEN {' + '.join(model.inputs)} IS NOT NULL THEN {body} END"
            yield macro_name(model), model.inputs, function, guarded


def macros_sql() -> str:
    lines = [f"CREATE MACRO {name}({', '.join(arguments)}) AS {body};" for name, arguments, _, body in closed_forms()]
    return "\n".join(["-- Generated from the correlation registry by tests/generated.py.", *lines, ""])
