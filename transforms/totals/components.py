"""What one instrument's readings say about another's: closure, and sunshine from the beam."""

from collections.abc import Mapping

import numpy as np

from heliograph.transforms.arrays import Array, Ints
from heliograph.transforms.quality.limits import UpperLimits, upper_limits_w_m2
from heliograph.transforms.sun import IntervalSun, mean_cosine
from heliograph.transforms.sun.position import LOWEST_COSINE

SUNSHINE_THRESHOLD_W_M2 = 120.0
# Over a longer interval, the mean beam no longer tells for how long it was above the threshold.
LONGEST_SUNSHINE_STEP_S = 300
# By so much a sound component may exceed global.
_SLACK_SHARE, _SLACK_W_M2 = 0.1, 10


def derive(
    accepted: Mapping[str, Array], read_dni: Array, step_s: Ints, sun: IntervalSun, limits: UpperLimits | None = None
) -> dict[str, Array]:
    """Return each channel as the others imply it, by G = B μ + D and the WMO's sunshine; NaN where that is unsound."""
    ghi, dni, dhi = accepted["ghi"], accepted["dni"], accepted["dhi"]
    mu = mean_cosine(sun, step_s)
    slack = _SLACK_SHARE * ghi + _SLACK_W_M2
    closed = {
        "ghi": dni * mu + dhi,
        "dni": np.where(dhi <= ghi + slack, (ghi - dhi) * (mu > 0) / np.maximum(mu, LOWEST_COSINE), np.nan),
        "dhi": np.where(dni * mu <= ghi + _SLACK_W_M2, ghi - dni * mu, np.nan),
    }
    limits = limits or upper_limits_w_m2(sun)
    derived = {name: np.where(value <= limits[name][1], value.clip(0), np.nan) for name, value in closed.items()}
    # A beam that was set aside still tells sun from shade, where the pyranometers agree with it on that.
    shines = np.where(np.isnan(dni), read_dni, dni) > SUNSHINE_THRESHOLD_W_M2
    is_confirmed = ~np.isnan(read_dni + derived["dni"]) & (shines == (derived["dni"] > SUNSHINE_THRESHOLD_W_M2))
    judged = (~np.isnan(dni) | is_confirmed) & (step_s <= LONGEST_SUNSHINE_STEP_S)
    return derived | {"sunshine": np.where(judged, shines * step_s, np.nan)}
