"""The clearness index of a day or month from its sunshine fraction n/N."""

from heliograph.transforms import regression
from heliograph.transforms.arrays import Array
from heliograph.transforms.correlations.registry import Inputs, correlation

_TASKS = ("global_daily", "global_monthly")


def _fit_line(inputs: Inputs, kt: Array) -> Array:
    return regression.line(inputs["sunshine_fraction"], kt)


@correlation("angstrom", *_TASKS, authors="Ångström, 1924; Prescott, 1940", fit=_fit_line)
def angstrom(sunshine_fraction: Array, *, a: float, b: float) -> Array:
    """KT = a + b n/N, with the station's own constants."""
    return a + b * sunshine_fraction


@correlation("fao56", *_TASKS, authors="Allen et al., 1998")
def fao56(sunshine_fraction: Array) -> Array:
    """KT = 0.25 + 0.50 n/N, FAO's constants for where none have been fitted."""
    return angstrom(sunshine_fraction, a=0.25, b=0.50)
