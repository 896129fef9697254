"""The clearness index KT of a day or month from its sunshine fraction s = n/N."""

from functools import partial

import numpy as np

from heliograph.transforms.arrays import Array, keeps_index
from heliograph.transforms.correlations.registry import correlation, polynomial, variant

_TASKS = ("global_daily", "global_monthly")
_local = partial(correlation, authors="", coefficients="local")
_LINE = "KT = {a} + {b} s"


@_local("angstrom", *_TASKS, authors="Ångström, 1924; Prescott, 1940", equation=_LINE, is_weighted=False)
@_local("angstrom_weighted", *_TASKS, equation=_LINE)
def angstrom(sunshine_fraction: Array, *, a: float = 0.25, b: float = 0.5) -> Array:
    """The Ångström-Prescott-Page line."""
    return a + b * sunshine_fraction


@correlation("fao56", *_TASKS, authors="Allen et al., 1998", equation=_LINE)
@keeps_index
def fao56(sunshine_fraction: Array, *, a: float = 0.25, b: float = 0.5) -> Array:
    """Return the clearness index KT of a day or month, by Ångström's line with the FAO's default constants.

    Parameters
    ----------
    sunshine_fraction : number, array or Series
        Hours of bright sunshine over the day length, n/N, 0 to 1.
    a, b : float
        Of the line a + b n/N: a is KT without sunshine, and a + b that of a cloudless day.

    References
    ----------
    Allen et al., 1998: FAO Irrigation and Drainage Paper 56.

    Examples
    --------
    The paper's example: 7.1 of 10.9 hours are sunny, under 25.1 MJ/m² of extraterrestrial radiation.

    >>> print(f"{fao56(7.1 / 10.9) * 25.1:.2f} MJ/m²")  # (0.25 + 0.3257) × 25.1
    14.45 MJ/m²
    """
    return angstrom(sunshine_fraction, a=a, b=b)


variant(angstrom, "temperate", "", a=0.18, b=0.55)
variant(angstrom, "dry_tropics", "", a=0.25, b=0.45)
variant(angstrom, "humid_tropics", "", a=0.29, b=0.42)


@_local("angstrom_clear_sky", *_TASKS, authors="Ångström, 1924", equation="H/Hclear = {a} + {b} s")
def angstrom_clear_sky(sunshine_fraction: Array, clear_kt: Array, *, a: float = 0.3, b: float = 0.7) -> Array:
    """Ångström's original, relative to a clear day."""
    return (a + b * sunshine_fraction) * clear_kt


@correlation(
    "glover_mcculloch",
    *_TASKS,
    authors="Glover and McCulloch, 1958",
    valid="below 60° of latitude",
    equation="KT = 0.29 cos φ + 0.52 s",
)
def glover_mcculloch(sunshine_fraction: Array, latitude: Array) -> Array:
    """Ångström's line with an intercept by latitude. At one station, fitting it gives `angstrom`."""
    return 0.29 * np.cos(np.radians(latitude)) + 0.52 * sunshine_fraction


@correlation(
    "suehrcke", *_TASKS, authors="Suehrcke, Bowden and Hollands, 2013", equation="KT = 0.7249 (0.1898 + 0.8102 s^0.741)"
)
def suehrcke(sunshine_fraction: Array) -> Array:
    """A power law with worldwide constants. At one station, fitting it gives `power`."""
    return 0.7249 * (0.1898 + 0.8102 * sunshine_fraction**0.741)


@_local("quadratic", *_TASKS, equation="KT = {a} + {b} s + {c} s²")
def quadratic(sunshine_fraction: Array, *, a: float = 0.2, b: float = 0.6, c: float = -0.1) -> Array:
    return polynomial(sunshine_fraction, a, b, c)


@_local("cubic", *_TASKS, equation="KT = {a} + {b} s + {c} s² + {d} s³")
def cubic(sunshine_fraction: Array, *, a: float = 0.2, b: float = 0.6, c: float = -0.1, d: float = 0.1) -> Array:
    return polynomial(sunshine_fraction, a, b, c, d)


@_local("exponential", *_TASKS, equation="KT = {a} exp({b} s)")
def exponential(sunshine_fraction: Array, *, a: float = 0.25, b: float = 1.0) -> Array:
    return a * np.exp(b * sunshine_fraction)


@_local("power", *_TASKS, equation="KT = {a} + {b} s^{c}")
def power(sunshine_fraction: Array, *, a: float = 0.14, b: float = 0.59, c: float = 0.74) -> Array:
    return a + b * np.maximum(sunshine_fraction, 1e-12) ** c


_SEASONAL = (
    "KT = {a} + {a_cos} cos θ + {a_sin} sin θ + ({b} + {b_cos} cos θ + {b_sin} sin θ) s"
    " + ({c} + {c_cos} cos θ + {c_sin} sin θ) √s"
)


@_local("seasonal", "global_daily", equation=_SEASONAL)
def seasonal(
    sunshine_fraction: Array,
    season_rad: Array,
    *,
    a: float = 0.15,
    a_cos: float = 0.01,
    a_sin: float = 0.01,
    b: float = 0.3,
    b_cos: float = 0.01,
    b_sin: float = 0.01,
    c: float = 0.25,
    c_cos: float = 0.01,
    c_sin: float = 0.01,
) -> Array:
    """A curve in s and √s.

    The root term follows the jump from no sunshine to a little; each term has an annual wave.
    """
    cos, sin = np.cos(season_rad), np.sin(season_rad)
    rise = (c + c_cos * cos + c_sin * sin) * np.sqrt(sunshine_fraction)
    return a + a_cos * cos + a_sin * sin + (b + b_cos * cos + b_sin * sin) * sunshine_fraction + rise


@_local("seasonal", "global_monthly", equation="KT = {a} + {a_cos} cos θ + {a_sin} sin θ + {b} s")
def seasonal_monthly(
    sunshine_fraction: Array,
    season_rad: Array,
    *,
    a: float = 0.2,
    a_cos: float = 0.01,
    a_sin: float = 0.01,
    b: float = 0.5,
) -> Array:
    return a + a_cos * np.cos(season_rad) + a_sin * np.sin(season_rad) + b * sunshine_fraction
