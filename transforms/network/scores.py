"""How far held-out predictions of KT lie from the measurements."""

from typing import NamedTuple

import numpy as np

from heliograph.transforms.arrays import Array


class Score(NamedTuple):
    """In MJ/m² a day."""

    n: int = 0
    mbe: float = np.nan
    rmse: float = np.nan
    baseline_rmse: float = np.nan

    @classmethod
    def of(cls, kt: Array, predicted: Array, baseline: Array, extra_mj_m2: Array) -> "Score":
        error, baseline_error = (predicted - kt) * extra_mj_m2, (baseline - kt) * extra_mj_m2
        rmse, baseline_rmse = (float(np.sqrt(np.mean(one**2))) for one in (error, baseline_error))
        return cls(len(kt), float(error.mean()), rmse, baseline_rmse)
