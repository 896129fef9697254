"""The diffuse fraction k of a day or month from its clearness index; ωs is the sunset hour angle in degrees."""

import numpy as np

from heliograph.transforms.arrays import Array, keeps_index
from heliograph.transforms.correlations import patterns
from heliograph.transforms.correlations.registry import correlation, logistic, piecewise, polynomial, variant
from heliograph.transforms.correlations.separation import ERBS

_COLLARES = "Collares-Pereira and Rabl, 1979"
_TEXTBOOK = f"{_COLLARES}, as many textbooks print it"
_ERBS_WINTER_DEG = 81.4


@correlation(
    "collares_pereira_rabl",
    "diffuse_daily",
    authors=_COLLARES,
    coefficients="both",
    equation="k = 0.99 to KT 0.17; {a} + {b} KT + {c} KT² + {d} KT³ + {e} KT⁴ to 0.75; "
    "0.632 − 0.54 KT to 0.8; then 0.2",
)
@keeps_index
def collares_pereira_rabl_daily(
    kt: Array, *, a: float = 1.188, b: float = -2.272, c: float = 9.473, d: float = -21.856, e: float = 14.648
) -> Array:
    """Return a day's diffuse fraction, diffuse over global, by Collares-Pereira and Rabl.

    Parameters
    ----------
    kt : number, array or Series
        The day's clearness index KT, global over extraterrestrial, 0 to 1.
    a, b, c, d, e : float
        Of the quartic a + b KT + c KT² + d KT³ + e KT⁴, which holds from KT 0.17 to 0.75. Many textbooks print d as
        -21.865, but only with -21.856 does the quartic join the next branch.

    References
    ----------
    Collares-Pereira and Rabl, 1979.

    Examples
    --------
    By hand, 1.188 - 1.136 + 2.368 - 2.732 + 0.916:

    >>> print(f"{collares_pereira_rabl_daily(0.5):.3f}")
    0.604
    """
    quartic = polynomial(kt, a, b, c, d, e)
    return piecewise((kt <= 0.17, 0.99), (kt <= 0.75, quartic), (kt <= 0.80, 0.632 - 0.54 * kt), (kt > 0.80, 0.2))


variant(collares_pereira_rabl_daily, "collares_pereira_rabl_textbook", _TEXTBOOK, d=-21.865)


@correlation(
    "erbs",
    "diffuse_daily",
    authors=ERBS,
    coefficients="both",
    equation="for ωs ≤ 81.4: k = 1 + {a} KT + {b} KT² + {c} KT³ + {d} KT⁴ below KT 0.715, then 0.143; "
    "else 1 + {e} KT + {f} KT² + {g} KT³ below 0.722, then 0.175",
)
@keeps_index
def erbs_daily(
    kt: Array,
    sunset_angle_deg: Array,
    *,
    a: float = -0.2727,
    b: float = 2.4495,
    c: float = -11.9514,
    d: float = 9.3879,
    e: float = 0.2832,
    f: float = -2.5557,
    g: float = 0.8448,
) -> Array:
    """Return a day's diffuse fraction, diffuse over global, by Erbs.

    There is one polynomial for short days and one for long; neither joins its constant tail.

    Parameters
    ----------
    kt : number, array or Series
        The day's clearness index KT, global over extraterrestrial, 0 to 1.
    sunset_angle_deg : number, array or Series
        The sunset hour angle ωs, in degrees, 0 to 180.
    a, b, c, d : float
        Of 1 + a KT + b KT² + c KT³ + d KT⁴, for ωs up to 81.4° and KT below 0.715.
    e, f, g : float
        Of 1 + e KT + f KT² + g KT³, for longer days and KT below 0.722.

    References
    ----------
    Erbs, Klein and Duffie, 1982.

    Examples
    --------
    By hand, 1 + 0.1416 - 0.6389 + 0.1056:

    >>> print(f"{erbs_daily(0.5, sunset_angle_deg=100):.3f}")
    0.608
    """
    winter = np.where(kt >= 0.715, 0.143, polynomial(kt, 1, a, b, c, d))
    summer = np.where(kt >= 0.722, 0.175, polynomial(kt, 1, e, f, g))
    return np.clip(np.where(sunset_angle_deg <= _ERBS_WINTER_DEG, winter, summer), 0, 1)


@correlation(
    "logistic",
    "diffuse_daily",
    authors="",
    coefficients="local",
    equation="k = 1/(1 + exp({a} + {b} KT + {c} KT² + {d} cos θ + {e} sin θ))",
)
def daily_logistic(
    kt: Array, season_rad: Array, *, a: float = -4.0, b: float = 7.0, c: float = 1.0, d: float = 0.1, e: float = 0.1
) -> Array:
    return logistic(polynomial(kt, a, b, c) + d * np.cos(season_rad) + e * np.sin(season_rad))


@correlation(
    "logistic_sunshine",
    "diffuse_daily",
    authors="",
    coefficients="local",
    equation="k = 1/(1 + exp({a} + {b} KT + {c} KT² + {d} s + {e} √s + {f} KT s + {g} cos θ + {h} sin θ))",
)
def daily_logistic_sunshine(
    kt: Array,
    sunshine_fraction: Array,
    season_rad: Array,
    *,
    a: float = -3.0,
    b: float = 3.0,
    c: float = 0.1,
    d: float = 1.0,
    e: float = 1.0,
    f: float = 0.1,
    g: float = 0.1,
    h: float = 0.1,
) -> Array:
    """A logistic curve in KT, sunshine and the season.

    Sunshine tells a hazy day from one of broken cloud with the same clearness.
    """
    by_sunshine = (d + f * kt) * sunshine_fraction + e * np.sqrt(sunshine_fraction)
    return logistic(polynomial(kt, a, b, c) + by_sunshine + g * np.cos(season_rad) + h * np.sin(season_rad))


@correlation("erbs_hourly_sum", "diffuse_daily", authors=ERBS, equation="the hourly `erbs`, summed over the day")
def erbs_hourly_sum(summed_erbs: Array) -> Array:
    return summed_erbs


@correlation(
    "orgill_hollands_hourly_sum",
    "diffuse_daily",
    authors="Orgill and Hollands, 1977",
    equation="the hourly `orgill_hollands`, summed over the day",
)
def orgill_hollands_hourly_sum(summed_orgill_hollands: Array) -> Array:
    return summed_orgill_hollands


@correlation("page", "diffuse_monthly", authors="Page, 1961", coefficients="both", equation="k = {a} + {b} KT")
@keeps_index
def page(kt: Array, *, a: float = 1.0, b: float = -1.13) -> Array:
    """Return a month's diffuse fraction, diffuse over global, by Page's line.

    Parameters
    ----------
    kt : number, array or Series
        The month's clearness index KT, global over extraterrestrial, 0 to 1.
    a, b : float
        Of the line a + b KT.

    References
    ----------
    Page, 1961.

    Examples
    --------
    By hand, 1 - 1.13 × 0.5:

    >>> print(f"{page(0.5):.3f}")
    0.435
    """
    return np.clip(a + b * kt, 0, 1)


variant(page, "modi_sukhatme", "Modi and Sukhatme, 1979", a=1.411, b=-1.696)


@correlation(
    "liu_jordan",
    "diffuse_monthly",
    authors="Liu and Jordan, 1960",
    valid="KT 0.3 to 0.7",
    coefficients="both",
    equation="k = {a} + {b} KT + {c} KT² + {d} KT³",
)
@keeps_index
def liu_jordan(kt: Array, *, a: float = 1.390, b: float = -4.027, c: float = 5.531, d: float = -3.108) -> Array:
    """Return a month's diffuse fraction, diffuse over global, by Liu and Jordan's cubic.

    Parameters
    ----------
    kt : number, array or Series
        The month's clearness index KT, global over extraterrestrial, 0.3 to 0.7.
    a, b, c, d : float
        Of the cubic a + b KT + c KT² + d KT³.

    References
    ----------
    Liu and Jordan, 1960.

    Examples
    --------
    By hand, 1.390 - 2.0135 + 1.3828 - 0.3885:

    >>> print(f"{liu_jordan(0.5):.3f}")
    0.371
    """
    return np.clip(polynomial(kt, a, b, c, d), 0, 1)


@correlation(
    "collares_pereira_rabl",
    "diffuse_monthly",
    authors=_COLLARES,
    coefficients="both",
    equation="k = {a} + {b} (ωs − 90) − ({c} + {d} (ωs − 90)) cos(115 KT − 103)",
)
@keeps_index
def collares_pereira_rabl_monthly(
    kt: Array, sunset_angle_deg: Array, *, a: float = 0.775, b: float = 0.00606, c: float = 0.505, d: float = 0.00455
) -> Array:
    """Return a month's diffuse fraction, diffuse over global, by Collares-Pereira and Rabl.

    Parameters
    ----------
    kt : number, array or Series
        The month's clearness index KT, global over extraterrestrial, 0 to 1.
    sunset_angle_deg : number, array or Series
        The sunset hour angle ωs of the month's mean day, in degrees, 0 to 180.
    a, b, c, d : float
        Of a + b (ωs - 90) - (c + d (ωs - 90)) cos(115 KT - 103), with angles in degrees. Many textbooks print b as
        0.00653, but only 0.00606 matches the form in radians.

    References
    ----------
    Collares-Pereira and Rabl, 1979.

    Examples
    --------
    By hand, 0.775 - 0.505 cos 45.5°:

    >>> print(f"{collares_pereira_rabl_monthly(0.5, sunset_angle_deg=90):.3f}")
    0.421
    """
    longer = sunset_angle_deg - 90
    return np.clip(a + b * longer - (c + d * longer) * np.cos(np.radians(115 * kt - 103)), 0, 1)


variant(collares_pereira_rabl_monthly, "collares_pereira_rabl_textbook", _TEXTBOOK, b=0.00653)


@correlation(
    "erbs",
    "diffuse_monthly",
    authors=ERBS,
    valid="KT 0.3 to 0.8",
    coefficients="both",
    equation="for ωs ≤ 81.4: k = {a} + {b} KT + {c} KT² + {d} KT³; else {e} + {f} KT + {g} KT² + {h} KT³",
)
@keeps_index
def erbs_monthly(
    kt: Array,
    sunset_angle_deg: Array,
    *,
    a: float = 1.391,
    b: float = -3.560,
    c: float = 4.189,
    d: float = -2.137,
    e: float = 1.311,
    f: float = -3.022,
    g: float = 3.427,
    h: float = -1.821,
) -> Array:
    """Return a month's diffuse fraction, diffuse over global, by Erbs.

    Parameters
    ----------
    kt : number, array or Series
        The month's clearness index KT, global over extraterrestrial, 0.3 to 0.8.
    sunset_angle_deg : number, array or Series
        The sunset hour angle ωs of the month's mean day, in degrees, 0 to 180.
    a, b, c, d : float
        Of the cubic a + b KT + c KT² + d KT³, for ωs up to 81.4°.
    e, f, g, h : float
        Of the cubic for longer days.

    References
    ----------
    Erbs, Klein and Duffie, 1982.

    Examples
    --------
    By hand, 1.391 - 1.780 + 1.047 - 0.267:

    >>> print(f"{erbs_monthly(0.5, sunset_angle_deg=70):.3f}")
    0.391
    """
    is_winter = sunset_angle_deg <= _ERBS_WINTER_DEG
    return np.clip(np.where(is_winter, polynomial(kt, a, b, c, d), polynomial(kt, e, f, g, h)), 0, 1)


@correlation(
    "erbs_daily_sum",
    "diffuse_monthly",
    authors=ERBS,
    equation="the daily `erbs`, summed over days that vary as `bendt` has it, with lift = −0.04",
)
def erbs_daily_sum(kt: Array, sunset_angle_deg: Array) -> Array:
    day_kt = patterns.usual_kt((np.arange(30)[:, None] + 0.5) / 30, kt.clip(0.02))
    return np.asarray((day_kt * erbs_daily(day_kt, sunset_angle_deg)).sum(axis=0) / day_kt.sum(axis=0))
