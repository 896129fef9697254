"""The diffuse fraction from the clearness index `kt`, at each time scale."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from pvlib import irradiance

from heliograph.transforms.arrays import Array
from heliograph.transforms.correlations.registry import correlation

_SHORT = ("diffuse_subhourly", "diffuse_hourly")
_ERBS = "Erbs, Klein and Duffie, 1982"
_COLLARES = "Collares-Pereira and Rabl, 1979"
_ERBS_WINTER_DEG = 81.4


def _from_pvlib(model: Callable[..., Any], kt: Array) -> Array:
    """pvlib works kt out from the sun at one instant. Ours is an interval's, so pose it as an overhead sun."""
    ghi = np.maximum(kt, 1e-9) * irradiance.get_extra_radiation(1)
    return np.asarray(model(ghi, np.zeros_like(ghi), 1)["dhi"] / ghi)


@correlation("orgill_hollands", *_SHORT, authors="Orgill and Hollands, 1977")
def orgill_hollands(kt: Array) -> Array:
    """Three straight lines, fitted to hourly values."""
    return _from_pvlib(irradiance.orgill_hollands, kt)


@correlation("erbs", *_SHORT, authors=_ERBS)
def erbs_hourly(kt: Array) -> Array:
    """A quartic between two lines, fitted to hourly values."""
    return _from_pvlib(irradiance.erbs, kt)


@correlation("collares_pereira_rabl", "diffuse_daily", authors=_COLLARES)
def collares_pereira_rabl_daily(kt: Array) -> Array:
    """A quartic from KT 0.17 to 0.75, with 21.856 where many textbooks print 21.865."""
    quartic = polyval(kt, [1.188, -2.272, 9.473, -21.856, 14.648])
    branches = [kt <= 0.17, kt <= 0.75, kt <= 0.80, kt > 0.80]
    return np.select(branches, [0.99, quartic, 0.632 - 0.54 * kt, 0.2], np.nan).clip(0, 1)


@correlation("erbs", "diffuse_daily", authors=_ERBS)
def erbs_daily(kt: Array, sunset_angle_deg: Array) -> Array:
    """One polynomial for short days and one for long; neither joins its constant tail."""
    winter = np.where(kt >= 0.715, 0.143, polyval(kt, [1, -0.2727, 2.4495, -11.9514, 9.3879]))
    summer = np.where(kt >= 0.722, 0.175, polyval(kt, [1, 0.2832, -2.5557, 0.8448]))
    return np.where(sunset_angle_deg <= _ERBS_WINTER_DEG, winter, summer).clip(0, 1)


@correlation("page", "diffuse_monthly", authors="Page, 1961")
def page(kt: Array) -> Array:
    """1 − 1.13 KT."""
    return np.clip(1 - 1.13 * kt, 0, 1)


@correlation("liu_jordan", "diffuse_monthly", authors="Liu and Jordan, 1960", valid="KT 0.3 to 0.7")
def liu_jordan(kt: Array) -> Array:
    """A cubic."""
    return np.asarray(polyval(kt, [1.390, -4.027, 5.531, -3.108])).clip(0, 1)


@correlation("collares_pereira_rabl", "diffuse_monthly", authors=_COLLARES)
def collares_pereira_rabl_monthly(kt: Array, sunset_angle_deg: Array) -> Array:
    """A cosine that shifts with day length, with 0.00606 where many textbooks print 0.00653."""
    longer = sunset_angle_deg - 90
    swing = (0.505 + 0.00455 * longer) * np.cos(np.radians(115 * kt - 103))
    return np.asarray(0.775 + 0.00606 * longer - swing).clip(0, 1)


@correlation("erbs", "diffuse_monthly", authors=_ERBS, valid="KT 0.3 to 0.8")
def erbs_monthly(kt: Array, sunset_angle_deg: Array) -> Array:
    """One cubic for short days and one for long."""
    winter, summer = polyval(kt, [1.391, -3.560, 4.189, -2.137]), polyval(kt, [1.311, -3.022, 3.427, -1.821])
    return np.where(sunset_angle_deg <= _ERBS_WINTER_DEG, winter, summer).clip(0, 1)
