"""Least squares for a correlation's coefficients."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize

from heliograph.transforms.arrays import Array, Mask

Errors = Callable[[Array], Array]
"""From trial coefficients to the error of each value."""

_SMALL_STEP = np.sqrt(np.finfo(float).eps)


class Linearised(NamedTuple):
    """The errors at some coefficients, and how they change with each."""

    coefficients: Array
    errors: Array
    slopes: Array

    @classmethod
    def at(cls, errors_of: Errors, coefficients: Array, step: float = _SMALL_STEP) -> "Linearised":
        errors, steps = errors_of(coefficients), step * np.where(coefficients == 0, 1, np.abs(coefficients))
        slopes = [
            (errors_of(coefficients + move) - errors) / size for move, size in zip(np.diag(steps), steps, strict=True)
        ]
        return cls(coefficients, errors, np.column_stack(slopes))

    def best_for(self, rows: Mask | slice) -> Array:
        """Return the best coefficients for those rows. One about which they say nothing stays as it is."""
        return np.asarray(self.coefficients - np.linalg.lstsq(self.slopes[rows], self.errors[rows])[0])


def if_linear(errors_of: Errors, start: Array) -> Linearised | None:
    """Return the linearised problem if it is exact, as for most forms, and so serves every fold; else None."""
    problem = Linearised.at(errors_of, start, step=1)
    elsewhere = start * np.linspace(-2, 3, len(start) + 1)[1:] + 0.1
    expected = problem.errors + problem.slopes @ (elsewhere - start)
    misfit, size = np.abs(errors_of(elsewhere) - expected).max(), np.abs(expected - problem.errors).max()
    return problem if misfit < 1e-9 * size else None


def solve(errors_of: Errors, start: Array) -> Array:
    """Return the best coefficients, by Levenberg-Marquardt. `leastsq` has a fraction of `least_squares`' overhead."""
    return np.asarray(optimize.leastsq(errors_of, start, ftol=1e-6, maxfev=400 * (len(start) + 1), full_output=True)[0])
