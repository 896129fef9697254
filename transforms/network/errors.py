"""From held-out errors in KT to scores and intervals."""

from typing import NamedTuple

import numpy as np

from heliograph.transforms.arrays import Array

_ERRORS_PER_CLASS, _MOST_CLASSES = 150, 5
_INTERVAL = (0.05, 0.95)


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


class Bands(NamedTuple):
    """The 5 % and 95 % points of measured minus predicted KT, in classes of the predicted KT."""

    kt: Array
    below: Array
    above: Array

    @classmethod
    def of(cls, kt: Array, predicted: Array, weights: Array) -> "Bands":
        count = int(np.clip(len(kt) // _ERRORS_PER_CLASS, 1, _MOST_CLASSES))
        classes = np.array_split(np.argsort(predicted, kind="stable"), count)
        residuals = kt - predicted
        ends = [
            np.quantile(residuals[rows], _INTERVAL, weights=weights[rows], method="inverted_cdf") for rows in classes
        ]
        below, above = np.transpose(ends)
        return cls(np.array([predicted[rows].mean() for rows in classes]), below.clip(max=0), above.clip(min=0))

    def widened(self, share: float) -> "Bands":
        """By a further, independent error of that share of KT."""
        return Bands(self.kt, -np.hypot(self.below, share * self.kt), np.hypot(self.above, share * self.kt))

    def around(self, predicted: Array) -> tuple[Array, Array]:
        low = predicted + np.interp(predicted, self.kt, self.below)
        return low.clip(0), predicted + np.interp(predicted, self.kt, self.above)
