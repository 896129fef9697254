"""The diffuse fraction k of an hour or less from its clearness index kt; μ is the cosine of the zenith Z.

The simple forms are written out, although pvlib has them, so that they can be refitted and put into SQL.
"""

from functools import partial

import numpy as np
import pandas as pd
from pvlib import irradiance

from heliograph.transforms.arrays import SECOND_US, Array, keeps_index
from heliograph.transforms.correlations.registry import correlation, logistic, piecewise, polynomial

SHORT = ("diffuse_subhourly", "diffuse_hourly")
ERBS = "Erbs, Klein and Duffie, 1982"
_refitted = partial(correlation, coefficients="both")


@_refitted(
    "orgill_hollands",
    *SHORT,
    authors="Orgill and Hollands, 1977",
    valid="hours",
    equation="k = 1 + {a} kt below kt 0.35; {b} + {c} kt to 0.75; then {d}",
)
@keeps_index
def orgill_hollands(kt: Array, *, a: float = -0.249, b: float = 1.557, c: float = -1.84, d: float = 0.177) -> Array:
    """Return an hour's diffuse fraction, diffuse over global, by Orgill and Hollands' three straight lines.

    Parameters
    ----------
    kt : number, array or Series
        The hour's clearness index, global over extraterrestrial, 0 to 1.
    a, b, c, d : float
        The fraction is 1 + a kt below kt 0.35, b + c kt up to 0.75, and then d.

    References
    ----------
    Orgill and Hollands, 1977.

    Examples
    --------
    By hand, 1.557 - 1.84 × 0.5:

    >>> print(f"{orgill_hollands(0.5):.3f}")
    0.637
    """
    return piecewise((kt < 0.35, 1 + a * kt), (kt <= 0.75, b + c * kt), (kt > 0.75, d))


@_refitted(
    "erbs",
    *SHORT,
    authors=ERBS,
    valid="hours",
    equation="k = 1 + {a} kt to kt 0.22; {b} + {c} kt + {d} kt² + {e} kt³ + {f} kt⁴ to 0.8; then {g}",
)
@keeps_index
def erbs_hourly(
    kt: Array,
    *,
    a: float = -0.09,
    b: float = 0.9511,
    c: float = -0.1604,
    d: float = 4.388,
    e: float = -16.638,
    f: float = 12.336,
    g: float = 0.165,
) -> Array:
    """Return an hour's diffuse fraction, diffuse over global, by Erbs's quartic between two lines.

    Parameters
    ----------
    kt : number, array or Series
        The hour's clearness index, global over extraterrestrial, 0 to 1.
    a, b, c, d, e, f, g : float
        The fraction is 1 + a kt up to kt 0.22, b + c kt + d kt² + e kt³ + f kt⁴ up to 0.8, and then g.

    References
    ----------
    Erbs, Klein and Duffie, 1982.

    Examples
    --------
    By hand, 1 - 0.09 × 0.1, and 0.9511 - 0.0802 + 1.097 - 2.0798 + 0.771:

    >>> import pandas as pd
    >>> erbs_hourly(pd.Series({"dull": 0.1, "mixed": 0.5})).round(3).to_dict()
    {'dull': 0.991, 'mixed': 0.659}
    """
    return piecewise((kt <= 0.22, 1 + a * kt), (kt <= 0.8, polynomial(kt, b, c, d, e, f)), (kt > 0.8, g))


@_refitted("boland", *SHORT, authors="Boland, Scott and Luther, 2001", equation="k = 1/(1 + exp({a} (kt − {b})))")
def boland(kt: Array, *, a: float = 8.645, b: float = 0.613) -> Array:
    """Boland's logistic curve, with pvlib's coefficients, for quarter hours."""
    return logistic(a * (kt - b))


@_refitted(
    "louche",
    *SHORT,
    authors="Louche et al., 1991",
    equation="Kn = {a} + {b} kt + {c} kt² + {d} kt³ + {e} kt⁴ + {f} kt⁵, with kt at most 1; k = 1 − Kn/kt",
)
def louche(
    kt: Array,
    *,
    a: float = 0.002,
    b: float = -0.059,
    c: float = 0.994,
    d: float = -5.205,
    e: float = 15.307,
    f: float = -10.627,
) -> Array:
    return np.clip(1 - polynomial(np.minimum(kt, 1), a, b, c, d, e, f) / np.maximum(kt, 1e-6), 0, 1)


@_refitted(
    "reindl",
    *SHORT,
    authors="Reindl, Beckman and Duffie, 1990",
    valid="hours",
    equation="k = {a} + {b} kt + {c} μ to kt 0.3; {d} + {e} kt + {f} μ (0.1 to 0.97) to 0.78; "
    "then {g} kt + {h} μ (≥ 0.1)",
)
def reindl(
    kt: Array,
    zenith_deg: Array,
    *,
    a: float = 1.020,
    b: float = -0.254,
    c: float = 0.0123,
    d: float = 1.400,
    e: float = -1.749,
    f: float = 0.177,
    g: float = 0.486,
    h: float = -0.182,
) -> Array:
    mu = np.cos(np.radians(zenith_deg))
    return piecewise(
        (kt <= 0.3, a + b * kt + c * mu),
        (kt < 0.78, np.clip(d + e * kt + f * mu, 0.1, 0.97)),
        (kt >= 0.78, np.maximum(g * kt + h * mu, 0.1)),
    )


@_refitted(
    "brl",
    *SHORT,
    authors="Ridley, Boland and Lauret, 2010",
    valid="hours",
    equation="k = 1/(1 + exp({a} + {b} kt + {c} T + {d} (90 − Z) + {e} KT + {f} p))",
)
def brl(
    kt: Array,
    solar_hour: Array,
    zenith_deg: Array,
    daily_kt: Array,
    neighbours_kt: Array,
    *,
    a: float = -5.38,
    b: float = 6.63,
    c: float = 0.006,
    d: float = -0.007,
    e: float = 1.75,
    f: float = 1.31,
) -> Array:
    return logistic(a + b * kt + c * solar_hour + d * (90 - zenith_deg) + e * daily_kt + f * neighbours_kt)


_ENGERER = "k = {c} + (1 − {c})/(1 + exp({b0} + {b1} kt + {b2} T + {b3} Z + {b4} Δk%s)) + {b5} ke"


def _engerer(
    kt: Array, hour: Array, zenith: Array, clear_kt: Array, c: float, b: tuple[float, ...], more: Array | float
) -> Array:
    exponent = b[0] + b[1] * kt + b[2] * hour + b[3] * zenith + b[4] * (clear_kt - kt) + more
    enhancement = np.maximum(1 - clear_kt / np.maximum(kt, 1e-6), 0)
    return np.clip(c + (1 - c) * logistic(exponent) + b[5] * enhancement, 0, 1)


@_refitted("engerer2", *SHORT, authors="Engerer, 2015", valid="minutes", equation=_ENGERER % "")
def engerer2(
    kt: Array,
    solar_hour: Array,
    zenith_deg: Array,
    clear_kt: Array,
    *,
    c: float = 0.042336,
    b0: float = -3.7912,
    b1: float = 7.5479,
    b2: float = -0.010036,
    b3: float = 0.003148,
    b4: float = -5.3146,
    b5: float = 1.7073,
) -> Array:
    return _engerer(kt, solar_hour, zenith_deg, clear_kt, c, (b0, b1, b2, b3, b4, b5), 0)


_ENGERER_2019_BY_MINUTES = {
    1: (0.10562, -4.1332, 8.2578, 0.010087, 0.00088801, -4.9302, 0.44378),
    5: (0.093936, -4.5771, 8.4641, 0.010012, 0.003975, -4.3921, 0.39331),
    10: (0.079965, -4.8539, 8.4764, 0.018849, 0.0051497, -4.1457, 0.37466),
    15: (0.065972, -4.7211, 8.3294, 0.0095444, 0.0053493, -4.1690, 0.39526),
    30: (0.032675, -4.8681, 8.1867, 0.015829, 0.0059922, -4.0304, 0.47371),
    60: (-0.0097539, -5.3169, 8.5084, 0.013241, 0.0074356, -3.0329, 0.56403),
}


@correlation(
    "engerer2_2019",
    *SHORT,
    authors="Bright and Engerer, 2019",
    equation="`engerer2`, with the set for the nearest of 1, 5, 10, 15, 30 and 60 min",
)
def engerer2_2019(kt: Array, solar_hour: Array, zenith_deg: Array, clear_kt: Array, step_s: Array) -> Array:
    minutes = np.array(list(_ENGERER_2019_BY_MINUTES))
    nearest = np.searchsorted((minutes[1:] + minutes[:-1]) * 30, step_s)
    c, *b = np.array(list(_ENGERER_2019_BY_MINUTES.values()))[nearest].T
    return _engerer(kt, solar_hour, zenith_deg, clear_kt, c, tuple(b), 0)


@_refitted("yang4", *SHORT, authors="Yang, 2021", valid="minutes", equation=_ENGERER % " + {b6} kh")
def yang4(
    kt: Array,
    solar_hour: Array,
    zenith_deg: Array,
    clear_kt: Array,
    hourly_fraction: Array,
    *,
    c: float = 0.0361,
    b0: float = -0.5744,
    b1: float = 4.3184,
    b2: float = -0.0011,
    b3: float = 0.0004,
    b4: float = -4.7952,
    b5: float = 1.4414,
    b6: float = -2.8396,
) -> Array:
    """Engerer's form with one more term. `hourly_fraction` is the 60-minute `engerer2_2019` of the same hour."""
    return _engerer(kt, solar_hour, zenith_deg, clear_kt, c, (b0, b1, b2, b3, b4, b5), b6 * hourly_fraction)


@correlation("pyrheliometer_alone", *SHORT, authors="", valid="clear skies", equation="D = (E − B) μ/3, G = B μ + D")
def pyrheliometer_alone(kn: Array, kt: Array) -> Array:
    """The diffuse fraction from the beam.

    A third of what the beam loses comes down as diffuse. Over the measured global, it may exceed 1.
    """
    return np.maximum(1 - kn, 0) / 3 / kt


def _from_beam(dni: pd.Series, ghi: pd.Series, zenith: pd.Series) -> Array:
    return np.asarray(1 - dni * np.cos(np.radians(zenith)) / ghi.clip(lower=1e-6)).clip(0, 1)


@correlation("disc", *SHORT, authors="Maxwell, 1987", valid="hours", equation="from pvlib")
def disc(ghi_w_m2: Array, zenith_deg: Array, start_us: Array, pressure_pa: Array) -> Array:
    times = pd.DatetimeIndex(start_us.astype(np.int64).astype("datetime64[us]"))
    ghi, zenith = pd.Series(ghi_w_m2, times), pd.Series(zenith_deg, times)
    return _from_beam(irradiance.disc(ghi, zenith, times, pressure_pa[0])["dni"], ghi, zenith)


@correlation(
    "dirint", *SHORT, authors="Perez et al., 1992", valid="hours", equation="from pvlib, without the dew point"
)
def dirint(ghi_w_m2: Array, zenith_deg: Array, start_us: Array, step_s: Array, pressure_pa: Array) -> Array:
    """Perez's DIRINT. pvlib takes neighbouring rows for neighbouring times, so each gap gets a blank row."""
    gaps = np.flatnonzero(np.diff(start_us) > 1.5 * SECOND_US * step_s[:-1]) + 1
    times = pd.DatetimeIndex(np.insert(start_us, gaps, start_us[gaps] - 1).astype(np.int64).astype("datetime64[us]"))
    ghi, zenith = (pd.Series(np.insert(values, gaps, np.nan), times) for values in (ghi_w_m2, zenith_deg))
    dni = irradiance.dirint(ghi, zenith, times, pressure_pa[0], use_delta_kt_prime=len(times) > 1)
    if (alone := dni.isna() & ghi.notna()).any():
        dni[alone] = irradiance.dirint(
            ghi[alone], zenith[alone], times[alone], pressure_pa[0], use_delta_kt_prime=False
        )
    return np.delete(_from_beam(dni, ghi, zenith), gaps + np.arange(len(gaps)))
