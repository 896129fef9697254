"""What a station's estimation takes from the network, as it is stored and as predictors."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from pydantic import BaseModel

from heliograph.schemas.network import NEIGHBOURS, NETWORK
from heliograph.schemas.project import Constants
from heliograph.transforms.arrays import Array, Mask
from heliograph.transforms.correlations import BUILT_IN, Correlation
from heliograph.transforms.estimation import predictors
from heliograph.transforms.estimation.predictors import Predictor
from heliograph.transforms.estimation.uncertainty import Errors
from heliograph.transforms.network.days import seasonal_terms

_DAILY, _MONTHLY = "global_daily", "global_monthly"


class StoredErrors(BaseModel):
    """`Errors` in a form that JSON can hold."""

    bands: list[list[float]]
    kt_edges: list[float]
    month_sd: float
    lasting_sd: float

    @classmethod
    def of(cls, errors: Errors) -> Self:
        return cls.model_validate({name: np.asarray(value).tolist() for name, value in errors._asdict().items()})

    def restored(self) -> Errors:
        return Errors(np.array(self.bands), np.array(self.kt_edges), self.month_sd, self.lasting_sd)


class RegionalConstants(BaseModel):
    """KT from sunshine, as fitted at the neighbours."""

    a: float
    b: float
    """For months."""
    curve: list[float]
    """For days: the coefficients of `seasonal_terms`."""
    daily_errors: StoredErrors
    monthly_errors: StoredErrors
    unseen_sd: float
    """A lasting error, as a share, that leaving each neighbour out cannot show."""

    def daily_kt(self, sunshine_fraction: Array, day: Array) -> Array:
        return np.asarray(seasonal_terms(sunshine_fraction, day.astype(np.int64)) @ self.curve).clip(0, 1)

    def predictors(self) -> dict[str, Predictor]:
        curve = replace(BUILT_IN.named(_DAILY, "seasonal"), is_fitted=False, function=self.daily_kt)
        line = predictors.stated(_MONTHLY, Constants.model_construct(a=self.a, b=self.b)).model
        return {
            task: Predictor(model, task, NETWORK, transfer_sd=self.unseen_sd, given_errors=errors.restored())
            for task, model, errors in ((_DAILY, curve, self.daily_errors), (_MONTHLY, line, self.monthly_errors))
        }


@dataclass
class _OnSomeDays(Predictor):
    days: tuple[int, ...] = ()

    def has_inputs(self, rows: pd.DataFrame) -> Mask:
        return np.isin(rows["day"], self.days)


class FilledDays(BaseModel):
    """The KT of a station's missing days, from its neighbours' on the same days."""

    day: list[int]
    kt: list[float]
    errors: StoredErrors
    rmse: float
    with_sunshine: bool = True

    def kt_on(self, day: Array) -> Array:
        return np.asarray(np.interp(day, self.day, self.kt))

    def predictor(self, station: str) -> Predictor:
        model, errors = Correlation(NEIGHBOURS, (_DAILY,), self.kt_on), self.errors.restored()
        return _OnSomeDays(model, _DAILY, station, rmse=self.rmse, given_errors=errors, days=tuple(self.day))


class Learned(BaseModel):
    """All that the neighbours give to one station's estimates."""

    regional: RegionalConstants | None = None
    """Only for a station that cannot fit a whole year itself."""
    fills: list[FilledDays] = []
