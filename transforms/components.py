"""What one instrument's readings say about another's: closure, and sunshine from the beam."""

from collections.abc import Mapping

import numpy as np

from heliograph.transforms.arrays import Array, Ints, ratio
from heliograph.transforms.quality import upper_limits_w_m2
from heliograph.transforms.sun import IntervalSun

SUNSHINE_THRESHOLD_W_M2 = 120.0
# Over a longer interval, the mean beam no longer tells for how long it was above the threshold.
LONGEST_SUNSHINE_STEP_S = 300
# Dividing by a smaller cosine would turn a few W/m² of error into hundreds.
_LOWEST_COSINE = 0.05

DERIVED_ORIGIN = {"ghi": "closure", "dni": "closure", "dhi": "closure", "sunshine": "pyrheliometer"}


def derive(accepted: Mapping[str, Array], step_s: Ints, sun: IntervalSun) -> dict[str, Array]:
    """Each channel from the others: G = B μ + D, and the WMO's sunshine. NaN where that is not sound."""
    ghi, dni, dhi = accepted["ghi"], accepted["dni"], accepted["dhi"]
    # The beam arrives only while the sun is up, so μ is the mean over that part of the interval.
    mu = np.nan_to_num(ratio(sun.extra_w_m2 * step_s, sun.normal_w_m2 * sun.daylight_s))
    slack = 0.1 * ghi + 10
    closed = {
        "ghi": dni * mu + dhi,
        "dni": np.where(dhi <= ghi + slack, (ghi - dhi) * (mu > 0) / np.maximum(mu, _LOWEST_COSINE), np.nan),
        "dhi": np.where(dni * mu <= ghi + 10, ghi - dni * mu, np.nan),
    }
    limits = upper_limits_w_m2(sun)
    derived = {name: np.where(value <= limits[name][1], value.clip(0), np.nan) for name, value in closed.items()}
    judged = ~np.isnan(dni) & (step_s <= LONGEST_SUNSHINE_STEP_S)
    return derived | {"sunshine": np.where(judged, (dni > SUNSHINE_THRESHOLD_W_M2) * step_s, np.nan)}
