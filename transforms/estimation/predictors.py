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
from heliograph.transforms.calibration.scoring import IntervalFits
from heliograph.transforms.correlations import BUILT_IN
from heliograph.transforms.correlations.kernel import Kernel
from heliograph.transforms.correlations.registry import Correlation, Models
from heliograph.transforms.correlations.separation import SHORT
from heliograph.transforms.correlations.tasks import TASKS, Cases
from heliograph.transforms.correlations.weather import BY_WEATHER
from heliograph.transforms.estimation import by_temperature, uncertainty
from heliograph.transforms.estimation.uncertainty import Errors, Residuals

PUBLISHED, OWN = "published", "own"
"""In the `_constants` columns: from the literature, or from the project file."""
# For each task that fills gaps, the published model that serves last.
DEFAULT_MODELS = {
    "global_daily": "fao56",
    BY_WEATHER: "hargreaves",
    "global_monthly": "fao56",
    "diffuse_daily": "erbs",
    "diffuse_monthly": "erbs_daily_sum",
    "diffuse_hourly": "erbs",
    "diffuse_subhourly": "erbs",
}
# How those models err at the test stations. It stands in where a station has no measurements to tell.
DEFAULT_ERRORS = {
    "global_daily": Errors(np.array([[-0.14, 0.08]]), month_sd=0.065, lasting_sd=0.065),
    BY_WEATHER: by_temperature.INLAND,
    "global_monthly": Errors(np.array([[-0.08, 0.06]]), lasting_sd=0.055),
    "diffuse_daily": Errors(np.array([[-0.08, 0.045]]), month_sd=0.07, lasting_sd=0.08),
    "diffuse_monthly": Errors(np.array([[-0.04, 0.06]]), lasting_sd=0.12),
}
# How much of a local model's held-out error lasts for a month, and for good, at the test stations.
USUAL_ERRORS = Errors(np.array([]), month_sd=0.03, lasting_sd=0.015)
# At another station, a lender's fit has a further lasting error. Its standard deviation, as a share, starts at the
# first of these next door, and grows by the second over distances of about the third.
_TRANSFER_SD_NEARBY, _TRANSFER_SD_GROWTH, _TRANSFER_SCALE_KM = 0.04, 0.05, 1500
_CLEAREST_DAYS = 0.995
_ANGSTROM_TASKS = ("global_daily", "global_monthly")


@dataclass
class Predictor:
    """A model that is ready to fill gaps: it fits itself when first used, and knows how far it errs."""

    model: Correlation
    task: str
    constants: str = PUBLISHED
    """Whose constants it has, as the `_constants` columns tell it."""
    rows: pd.DataFrame | None = None
    """The task's training data. None if the model is published, or comes with a `given_fit`."""
    fallback: "Predictor | None" = None
    """What it is blended with in seasons that its training data do not cover."""
    transfer_sd: float = 0.0
    """The standard deviation, as a share, of the lasting error that comes of being fitted at another station."""
    rmse: float = np.nan
    """Held out, in the task's unit; NaN if it was not scored."""
    given_errors: Errors | None = None
    """For a model that was fitted and scored elsewhere."""
    given_fit: Any = None
    """For a model of readings or hours, which calibration has fitted."""
    rivals: Models = BUILT_IN
    """The models that it was scored against. It is fitted on the rows that they have in common."""

    @cached_property
    def training(self) -> Cases | None:
        """Those of `rows` that it was scored on."""
        if self.rows is None:
            return None
        common, _ = scoring.common_cases(TASKS[self.task], self.rows, self.rivals)
        return common.having(self.model.inputs)

    @cached_property
    def _fit(self) -> Any:
        return self.model.fit(self.training) if self.model.is_fitted and self.training else self.given_fit

    def has_inputs(self, rows: pd.DataFrame) -> Mask:
        """Return which rows have all of the model's inputs."""
        if not all(name in rows for name in self.model.inputs):
            return np.zeros(len(rows), bool)
        return self.model.has_inputs({name: ~np.isnan(rows[name].to_numpy(float)) for name in self.model.inputs})

    def predict(self, rows: pd.DataFrame) -> Array:
        """Return each row's ratio (KT, or the diffuse fraction), blended with the fallback's out of season."""
        own = self.model.predict({name: rows[name].to_numpy(float) for name in self.model.inputs}, self._fit)
        if self.task.startswith("global"):
            own = np.minimum(own, self._over_clear_sky * rows["highest_kt"].to_numpy(float))
        weight = self._own_weight(rows)
        if not self.fallback or (weight == 1).all():
            return own
        blended = weight * own + (1 - weight) * self.fallback.predict(rows)
        return np.where(weight < 1, blended, own)

    @cached_property
    def _over_clear_sky(self) -> float:
        """The most that it may give of FAO-56's clear sky: all of it, or what its own clearest days reached."""
        if self.rows is None:
            # The user's constants, and those of the network, state their own clear sky.
            return 1.0 if self.constants == PUBLISHED else np.inf
        return max(1.0, (self.rows["kt"] / self.rows["highest_kt"]).quantile(_CLEAREST_DAYS))

    @property
    def doubt(self) -> float:
        """The mean of `doubt_on` over its training data: 0 unless it had too few sound days."""
        if self.rows is None or self.task in SHORT:
            return 0.0
        return float(self.rows["ghi_doubt" if self.task.startswith("global") else "dhi_doubt"].mean())

    def _own_weight(self, rows: pd.DataFrame) -> Array:
        """Return each row's weight on this model against the fallback: 1 in the months that it was trained on."""
        if not (self.training and self.fallback and self.fallback.has_inputs(rows).all()):
            return np.ones(len(rows))
        is_covered = seasons.covered(self.training.months, is_monthly=self.task.endswith("monthly"))
        return np.asarray(seasons.trust(is_covered)[months_of(rows["day"]) % 12])

    @cached_property
    def errors(self) -> Errors:
        """How it errs: from its held-out residuals; without training data, as given or as at the test stations."""
        if not self.training or self.rows is None:
            return self.given_errors or DEFAULT_ERRORS[self.task]
        columns, held_out = self.training.columns, self.model.held_out(self.training)
        day = columns["day"].astype(np.int64)
        extra_mj_m2 = self.rows["extra_mj_m2"].to_numpy()[np.searchsorted(self.rows["day"].to_numpy(), day)]
        # Errors are classed by the KT that is known in a gap: a global model's result, or a diffuse model's input.
        kt = held_out if self.task.startswith("global") else columns["sky"]
        residuals = Residuals(day, kt, held_out * columns["base"], columns["measured"], extra_mj_m2)
        return uncertainty.errors_of(residuals, USUAL_ERRORS, DEFAULT_ERRORS[self.task])

    def spread(self, rows: pd.DataFrame, kt: Array, estimate: Array, errors: Errors | None = None) -> Array:
        """Return the uncertainty of each day's or month's `estimate` (MJ/m²), as `Errors.spread` gives it.

        `errors` stands in for the model's own. Out of season, the spread is at least the fallback's.
        """
        # The lasting errors that held-out residuals cannot show: of other years, and of another station.
        unseen_sd = np.full(len(rows), self.transfer_sd)
        if self.training:
            drift_sd = uncertainty.drift_sd(rows["day"].to_numpy(), self.training.columns["day"].astype(np.int64))
            unseen_sd = np.hypot(drift_sd, self.transfer_sd)
        # A model of temperature that was not fitted here errs by the climate: inland or maritime.
        if self.task == BY_WEATHER and self.rows is None:
            errors = by_temperature.errors_at(rows)
        elif self.task == BY_WEATHER and self.transfer_sd:
            unseen_sd = np.hypot(unseen_sd, by_temperature.errors_at(rows, self.rows).lasting_sd)
        spread = (errors or self.errors).spread(kt, estimate, rows["extra_mj_m2"].to_numpy(float), unseen_sd)
        if self.fallback and (is_out_of_season := self._own_weight(rows) < 1).any():
            spread = np.where(is_out_of_season, np.maximum(spread, self.fallback.spread(rows, kt, estimate)), spread)
        return spread


Chains = Mapping[str, Sequence[Predictor]]
"""For each task, its predictors in the order of their use. Each serves where those before it lack an input."""


def first_that_can(chain: Sequence[Predictor], rows: pd.DataFrame, wanted: Mask) -> tuple[Array, np.ndarray]:
    """Return each wanted row's ratio from the first predictor that has its inputs, and that one's place in `chain`.

    Any other row gets NaN and -1.
    """
    predicted, chosen = np.full(len(rows), np.nan), np.full(len(rows), -1)
    for place, predictor in enumerate(chain):
        is_open = wanted & (chosen < 0)
        if is_open.any() and (own := is_open & predictor.has_inputs(rows)).any():
            predicted[own], chosen[own] = predictor.predict(rows[own]).clip(0, 1), place
    return predicted, chosen


def published(task: str) -> Predictor:
    """Return the task's default model, with its published constants."""
    return Predictor(BUILT_IN.named(task, DEFAULT_MODELS[task]), task)


def stated(task: str, constants: Constants) -> Predictor:
    """Return Ångström's line with the user's a and b."""
    form = BUILT_IN.named(task, "angstrom")
    return Predictor(replace(form, is_fitted=False, own_coefficients={"a": constants.a, "b": constants.b}), task, OWN)


def local(
    name: str, record: cases.Record, scores: pd.DataFrame, models: Models = BUILT_IN, fits: IntervalFits | None = None
) -> dict[str, list[Predictor]]:
    """Return the chains of the models that were scored at the station `name`: the recommended first, then by rank.

    Without `fits`, the models of readings and hours are fitted again, and `record` needs its readings.
    """
    chains: dict[str, list[Predictor]] = {}
    for row in sorted(scores.itertuples(), key=lambda row: (not row.recommended, row.rank)):
        if row.task in DEFAULT_MODELS:
            fit = fits.fit(row.task, row.model) if fits and row.task in SHORT else None
            model = models.named(row.task, row.model)
            predictor = Predictor(model, row.task, name, rmse=row.rmse, given_fit=fit, rivals=models)
            chains.setdefault(row.task, []).append(predictor)
    to_train = {task: chains.pop(task) for task in list(chains) if not (fits and task in SHORT)}
    for task, rows in cases.rows_by_task(record, to_train):
        usable = {one.model.name: one.model for one in to_train[task]}
        # A patchy model chooses its inputs by what these rows have.
        if any(model.is_patchy for model in usable.values()):
            usable = {model.name: model for model in scoring.common_cases(TASKS[task], rows, models)[1]}
        chains[task] = [
            replace(one, model=usable[one.model.name], rows=rows) for one in to_train[task] if one.model.name in usable
        ]
    return chains


def lent(chains: Chains, distance_km: float) -> dict[str, list[Predictor]]:
    """Return a lender's chains as they serve a station so far away, with the error that this adds."""
    transfer_sd = _TRANSFER_SD_NEARBY + _TRANSFER_SD_GROWTH * -np.expm1(-distance_km / _TRANSFER_SCALE_KM)
    # A kernel regression knows one station's temperatures and winds, not another's.
    suited = {task: [one for one in chain if not isinstance(one.model, Kernel)] for task, chain in chains.items()}
    # A lender with too few sound days for its global has too few for anything.
    is_doubted = any(one.doubt for task, chain in suited.items() if task != "global_monthly" for one in chain)
    return {
        task: [replace(one, transfer_sd=transfer_sd) for one in chain if not (is_doubted or one.doubt)]
        for task, chain in suited.items()
    }


def in_order(
    own: Chains, constants: Constants | None = None, *lenders: Chains, regional: Mapping[str, Predictor] | None = None
) -> dict[str, list[Predictor]]:
    """Return a chain for every task: the station's `own` models, or else a lender's, and then a last resort.

    The last resort is the user's `constants`, else the region's model, else the published one. Where the user gives
    constants, nothing is borrowed.
    """
    chains = {}
    for task in DEFAULT_MODELS:
        last_resort = (regional or {}).get(task, published(task))
        borrowed = next((lender[task] for lender in lenders if lender.get(task)), [])
        if constants and task in _ANGSTROM_TASKS:
            last_resort, borrowed = stated(task, constants), []
        best = own.get(task, [])
        # Days too few for a fit can only choose among the published models, which any other constants beat.
        has_other_constants = borrowed or last_resort.constants != PUBLISHED
        if has_other_constants and not any(one.model.is_fitted for one in best):
            best = borrowed
        # The diffuse fraction of an hour hardly depends on the season, given the sun's height.
        fallback = None if task in SHORT else last_resort
        chains[task] = [*(replace(one, fallback=fallback) for one in best), last_resort]
    return chains


def ranked_in(chain: Sequence[Predictor], newcomers: Sequence[Predictor]) -> list[Predictor]:
    """Return the chain with each newcomer put before the first predictor that has a higher RMSE."""
    ranked = list(chain)
    for new in newcomers:
        place = next((place for place, one in enumerate(ranked) if one.rmse > new.rmse), len(ranked))
        ranked.insert(place, new)
    return ranked
