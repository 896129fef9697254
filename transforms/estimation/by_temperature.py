"""How a model of the range of temperature errs at a station where it was not fitted."""

import numpy as np
import pandas as pd

from heliograph.transforms.estimation.uncertainty import Errors

NARROW_RANGE_C = 7.0
"""A mean daily range below this is the sea's doing, or a summit's, and tells little about the sky."""
# Of Hargreaves with FAO's inland constant, at 29 test stations. Where the range is narrow it was up to 46 % too low.
INLAND = Errors(
    np.array([[-0.24, 0.24], [-0.26, 0.22], [-0.23, 0.17], [-0.18, 0.13]]),
    kt_edges=np.array([0.4, 0.5, 0.6]),
    month_sd=0.08,
    lasting_sd=0.085,
)
_MARITIME = Errors(np.array([[-0.2, 0.37]]), month_sd=0.17, lasting_sd=0.3)


def errors_at(*records: pd.DataFrame) -> Errors:
    """Return the errors to expect, from the days of the station that is estimated, and of any lender."""
    is_narrow = any(days["usual_range_c"].mean() < NARROW_RANGE_C for days in records)
    return _MARITIME if is_narrow else INLAND
