"""The models that fill a station's gaps, in the order of their use."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from heliograph.schemas.project import Constants
from heliograph.transforms.arrays import Array, Mask, months_of
from heliograph.transforms.calibration import cases, scoring, seasons
from heliograph.transforms.correlations.kernel import Kernel
from heliograph.transforms.correlations.registry import Correlation, named
from heliograph.transforms.correlations.separation import SHORT
from heliograph.transforms.correlations.tasks import TASKS, Cases
from heliograph.transforms.correlations.weather import BY_WEATHER
from heliograph.transforms.estimation import by_temperature, uncertainty
from heliograph.transforms.estimation.uncertainty import Errors, Residuals

PUBLISHED, OWN = "published", "own"
DEFAULT_MODELS = {
    "global_daily": "fao56",
    BY_WEATHER: "hargreaves",
    "global_monthly": "fao56",
    "diffuse_daily": "erbs",
    "diffuse_monthly": "erbs",
    "diffuse_hourly": "erbs",
    "diffuse_subhourly": "erbs",
}
# Without measurements to tell: how those models err at the test stations.
DEFAULT_ERRORS = {
    "global_daily": Errors(np.array([[-0.14, 0.08]]), month_sd=0.065, lasting_sd=0.065),
    BY_WEATHER: by_temperature.INLAND,
    "global_monthly": Errors(np.array([[-0.08, 0.06]]), lasting_sd=0.055),
    "diffuse_daily": Errors(np.array([[-0.08, 0.045]]), month_sd=0.07, lasting_sd=0.08),
    "diffuse_monthly": Errors(np.array([[-0.04, 0.06]]), lasting_sd=0.12),
}
# What persists in the held-out errors of local models there.
USUAL_ERRORS = Errors(np.array([]), month_sd=0.03, lasting_sd=0.015)
# A lender's fit errs by a lasting share more at another station: by the first next door, by the sum of both far away.
_TRANSFER_NEAR, _TRANSFER_FAR, _TRANSFER_KM = 0.04, 0.05, 1500


@dataclass
class Predictor:
    """A model, and the station's rows that it is fitted and judged on."""

    model: Correlation
    task: str
    constants: str = PUBLISHED
    """As the `_constants` columns tell it."""
    rows: pd.DataFrame | None = None
    fallback: "Predictor | None" = None
    """What it leans on in seasons that its rows do not cover."""
    transfer_sd: float = 0.0
    rmse: float = np.nan
    """Held out, if it was scored."""
    given_errors: Errors | None = None
    """For a model that was fitted and judged elsewhere."""
    given_fit: Any = None
    """For one that calibration has fitted."""

    @cached_property
    def known(self) -> Cases | None:
        if self.rows is None:
            return None
        return scoring.common_cases(TASKS[self.task], self.rows)[0].having(self.model.inputs)

    @cached_property
    def _fitted(self) -> Any:
        return self.model.fit(self.known) if self.model.is_fitted and self.known else self.given_fit

    def has_inputs(self, rows: pd.DataFrame) -> Mask:
        if not all(name in rows for name in self.model.inputs):
            return np.zeros(len(rows), bool)
        return self.model.has_inputs({name: ~np.isnan(rows[name].to_numpy(float)) for name in self.model.inputs})

    def predict(self, rows: pd.DataFrame) -> Array:
        own = self.model.predict({name: rows[name].to_numpy(float) for name in self.model.inputs}, self._fitted)
        trust = self._trust(rows)
        if self.fallback and (trust < 1).any():
            return np.asarray(np.where(trust < 1, trust * own + (1 - trust) * self.fallback.predict(rows), own))
        return own

    def _trust(self, rows: pd.DataFrame) -> Array:
        if not (self.known and self.fallback and self.fallback.has_inputs(rows).all()):
            return np.ones(len(rows))
        by_month = seasons.trust(seasons.covered(self.known.months, is_monthly=self.task.endswith("monthly")))
        return np.asarray(by_month[months_of(rows["day"]) % 12])

    @cached_property
    def errors(self) -> Errors:
        if not self.known or self.rows is None:
            return self.given_errors or DEFAULT_ERRORS[self.task]
        columns, predicted = self.known.columns, self.model.held_out(self.known)
        extra = self.rows["extra_mj_m2"].to_numpy()[np.searchsorted(self.rows["day"].to_numpy(), columns["day"])]
        kt = predicted if self.task.startswith("global") else columns["sky"]
        day = columns["day"].astype(np.int64)
        residuals = Residuals(day, kt, predicted * columns["base"], columns["measured"], extra)
        return uncertainty.errors_of(residuals, USUAL_ERRORS, DEFAULT_ERRORS[self.task])

    def spread(self, rows: pd.DataFrame, kt: Array, estimate: Array, errors: Errors | None = None) -> Array:
        """For days or months. `errors` stands in for the model's own."""
        extra, unseen_sd = rows["extra_mj_m2"].to_numpy(float), np.full(len(rows), self.transfer_sd)
        if self.known:
            drift_sd = uncertainty.drift_sd(rows["day"].to_numpy(), self.known.columns["day"].astype(np.int64))
            unseen_sd = np.hypot(drift_sd, self.transfer_sd)
        if self.task == BY_WEATHER and self.rows is None:
            errors = by_temperature.errors_at(rows)
        elif self.task == BY_WEATHER and self.transfer_sd:
            unseen_sd = np.hypot(unseen_sd, by_temperature.errors_at(rows, self.rows).lasting_sd)
        spread = (errors or self.errors).spread(kt, estimate, extra, unseen_sd)
        if self.fallback and (is_out_of_season := self._trust(rows) < 1).any():
            spread = np.where(is_out_of_season, np.maximum(spread, self.fallback.spread(rows, kt, estimate)), spread)
        return spread


Chains = Mapping[str, Sequence[Predictor]]
"""For each task. Each predictor serves where those before it lack an input."""
Trained = dict[tuple[str, str], Any]
"""The fits of the models of readings and hours, by task and model."""


def first_that_can(choices: Sequence[Predictor], rows: pd.DataFrame, wanted: Mask) -> tuple[Array, np.ndarray]:
    """The ratio for the wanted rows, and the place in `choices` of the model that gave it; else NaN and -1."""
    predicted, chosen = np.full(len(rows), np.nan), np.full(len(rows), -1)
    for place, choice in enumerate(choices):
        if (wanted & (chosen < 0)).any() and (own := wanted & (chosen < 0) & choice.has_inputs(rows)).any():
            predicted[own], chosen[own] = choice.predict(rows[own]).clip(0, 1), place
    return predicted, chosen


def published(task: str) -> Predictor:
    return Predictor(named(task, DEFAULT_MODELS[task]), task)


def stated(task: str, constants: Constants) -> Predictor:
    """Ångström's line with the user's a and b."""
    line = replace(named(task, "angstrom"), is_fitted=False, own_coefficients={"a": constants.a, "b": constants.b})
    return Predictor(line, task, OWN)


def local(
    station: str, record: cases.Record, scores: pd.DataFrame, trained: Trained | None = None
) -> dict[str, list[Predictor]]:
    """What was scored at a station: the recommended model first, then by rank.

    Without `trained`, the models of readings and hours are fitted again, and `record` needs its readings.
    """
    rmse: dict[str, dict[str, float]] = {}
    columns = (scores[name].tolist() for name in ("recommended", "rank", "task", "model", "rmse"))
    for _, _, task, name, value in sorted(zip(*columns, strict=True), key=lambda row: (not row[0], row[1])):
        if task in DEFAULT_MODELS:
            rmse.setdefault(task, {})[name] = value
    chains = {}
    for task in (task for task in SHORT if task in rmse) if trained is not None else ():
        chains[task] = [
            Predictor(named(task, name), task, station, rmse=value, given_fit=(trained or {}).get((task, name)))
            for name, value in rmse.pop(task).items()
        ]
    for task, rows in cases.of_all_tasks(record, rmse):
        models = [named(task, name) for name in rmse[task]]
        if any(model.is_patchy for model in models):
            adapted = {model.name: model for model in scoring.common_cases(TASKS[task], rows)[1]}
            models = [adapted[name] for name in rmse[task] if name in adapted]
        chains[task] = [Predictor(model, task, station, rows, rmse=rmse[task][model.name]) for model in models]
    return chains


def lent(chains: Chains, distance_km: float) -> dict[str, list[Predictor]]:
    transfer_sd = _TRANSFER_NEAR + _TRANSFER_FAR * -np.expm1(-distance_km / _TRANSFER_KM)
    # A kernel regression knows one station's temperatures and winds, not another's.
    return {
        task: [replace(one, transfer_sd=transfer_sd) for one in chain if not isinstance(one.model, Kernel)]
        for task, chain in chains.items()
    }


def in_order(
    own: Chains, constants: Constants | None = None, *others: Chains, regional: Mapping[str, Predictor] | None = None
) -> dict[str, list[Predictor]]:
    """The station's own fits; else the user's constants; else the first of the `others` that has any; and last the
    region's model, or the published one."""
    chains = {}
    for task in DEFAULT_MODELS:
        has_constants = constants and task in ("global_daily", "global_monthly")
        last = stated(task, constants) if constants and has_constants else (regional or {}).get(task, published(task))
        candidates = [own] if has_constants else [own, *others]
        # Days too few for a fit can only choose among the published models, which any other constants beat.
        has_others = last.constants != PUBLISHED or any(one.get(task) for one in others)
        if has_others and not any(one.model.is_fitted for one in own.get(task, ())):
            candidates = candidates[1:]
        best = next((one[task] for one in candidates if one.get(task)), [])
        # The diffuse fraction of an hour hardly depends on the season, given the sun's height.
        fallback = last if task in DEFAULT_ERRORS else None
        chains[task] = [*(replace(one, fallback=fallback) for one in best), last]
    return chains


def ranked_in(chain: Sequence[Predictor], newcomers: Sequence[Predictor]) -> list[Predictor]:
    """Each goes before the first that scored worse."""
    ranked = list(chain)
    for new in newcomers:
        ranked.insert(next((place for place, one in enumerate(ranked) if one.rmse > new.rmse), len(ranked)), new)
    return ranked
