"""Filling what was not measured, with the station's recommended models."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from heliograph.schemas.units import HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import Array, Mask, ratio
from heliograph.transforms.calibration import cases, features, scoring
from heliograph.transforms.correlations.registry import Correlation, named
from heliograph.transforms.correlations.tasks import TASKS, Cases
from heliograph.transforms.quality.comparisons import LEAST_GLOBAL_W_M2
from heliograph.transforms.quality.limits import upper_limits_w_m2
from heliograph.transforms.sun.clear_sky import Place
from heliograph.transforms.sun.position import LOWEST_COSINE
from heliograph.transforms.totals import components
from heliograph.transforms.totals.sub_daily import HIGHEST_ZENITH_DEG

PUBLISHED = "published"
DEFAULT_MODELS = {
    "global_daily": "fao56",
    "global_monthly": "fao56",
    "diffuse_daily": "erbs",
    "diffuse_monthly": "erbs",
    "diffuse_hourly": "erbs",
    "diffuse_subhourly": "erbs",
}
# Without measurements to tell: the 5 % and 95 % errors of those models at the test stations, over H0.
_DEFAULT_BANDS = {"ghi": (-0.14, 0.08), "dhi": (-0.08, 0.045), "dhi from sunshine": (-0.135, 0.055)}
_LEAST_RESIDUALS, _RESIDUALS_PER_CLASS, _MOST_CLASSES = 40, 100, 6


@dataclass
class Predictor:
    """A model, and the station's rows that it is fitted and judged on."""

    model: Correlation
    station: str = PUBLISHED
    rows: pd.DataFrame | None = None
    task: str = ""

    @cached_property
    def known(self) -> Cases | None:
        return None if self.rows is None else scoring.common_cases(TASKS[self.task], self.rows)[0]

    @cached_property
    def _fitted(self) -> Any:
        return self.model.fit(self.known) if self.model.is_fitted and self.known else None

    def has_inputs(self, rows: pd.DataFrame) -> Mask:
        return np.asarray(rows.reindex(columns=self.model.inputs).notna().all(axis=1))

    def predict(self, rows: pd.DataFrame) -> Array:
        return self.model.predict({name: rows[name].to_numpy(float) for name in self.model.inputs}, self._fitted)


def predictors(task: str, station: str, rows: pd.DataFrame, ranking: Sequence[str]) -> list[Predictor]:
    """`ranking` has the recommended model first. Each serves where those before it lack an input."""
    return [
        *(Predictor(named(task, name), station, rows, task) for name in ranking),
        Predictor(named(task, DEFAULT_MODELS[task])),
    ]


def first_that_can(choices: Sequence[Predictor], rows: pd.DataFrame, wanted: Mask) -> tuple[Array, np.ndarray]:
    """The ratio for the wanted rows, and the place in `choices` of the model that gave it; else NaN and -1."""
    predicted, chosen = np.full(len(rows), np.nan), np.full(len(rows), -1)
    for place, choice in enumerate(choices):
        if (wanted & (chosen < 0)).any() and (own := wanted & (chosen < 0) & choice.has_inputs(rows)).any():
            predicted[own], chosen[own] = choice.predict(rows[own]).clip(0, 1), place
    return predicted, chosen


def _band(classed_by: Array, known_by: Array, residuals: Array, default: tuple[float, float]) -> Array:
    """The 5 % and 95 % points of the residuals in each value's class of sky."""
    if len(residuals) < _LEAST_RESIDUALS:
        return np.tile(default, (len(classed_by), 1))
    count = int(np.clip(len(residuals) // _RESIDUALS_PER_CLASS, 1, _MOST_CLASSES))
    order = np.array_split(np.argsort(known_by, kind="stable"), count)
    bands = np.array([np.quantile(residuals[rows], [0.05, 0.95], method="weibull") for rows in order])
    return np.asarray(bands[np.searchsorted([known_by[rows[-1]] for rows in order[:-1]], classed_by)])


def _own_band(choice: Predictor, kt: Array, channel: str) -> Array:
    """From errors on held-out periods, over the extraterrestrial radiation."""
    if not choice.known or choice.rows is None:
        return _band(kt, kt[:0], kt[:0], _DEFAULT_BANDS[channel])
    columns, predicted = choice.known.columns, scoring.held_out(choice.model, choice.known)
    extra = choice.rows.set_index("day")["extra_mj_m2"].reindex(columns["day"]).to_numpy()
    known_kt = predicted if channel == "ghi" else columns["sky"]
    return _band(kt, known_kt, -choice.known.errors(predicted) / extra, _DEFAULT_BANDS[channel])


def totals(table: pd.DataFrame, by_sunshine: Sequence[Predictor], by_global: Sequence[Predictor]) -> pd.DataFrame:
    """For days or months with their features."""
    extra, ghi, dhi = (table[name].to_numpy(float) for name in ("extra_mj_m2", "ghi_mj_m2", "dhi_mj_m2"))
    kt, ghi_choice = first_that_can(
        by_sunshine, table.assign(sunshine_fraction=table["sunshine_fraction"].mask(extra == 0, 0)), np.isnan(ghi)
    )
    best_ghi = np.where(np.isnan(ghi), kt * extra, ghi)
    kt = np.where(np.isnan(ghi), kt, np.nan_to_num(ratio(ghi, extra)).clip(0, 1))
    fraction, dhi_choice = first_that_can(by_global, table.assign(kt=kt), np.isnan(dhi))
    # A measured diffuse total is a floor for an estimated global one.
    best = {
        "ghi": np.where(np.isnan(ghi) & (dhi > best_ghi), dhi, best_ghi),
        "dhi": np.where(np.isnan(dhi), fraction * best_ghi, dhi),
    }

    found: dict[str, Any] = {}
    for channel, choices, chosen in (("ghi", by_sunshine, ghi_choice), ("dhi", by_global, dhi_choice)):
        band = np.full((len(table), 2), np.nan)
        for place in np.unique(chosen[chosen >= 0]):
            band[chosen == place] = _own_band(choices[place], kt[chosen == place], channel)
        if channel == "dhi" and (twice := (dhi_choice >= 0) & (ghi_choice >= 0)).any():
            band[twice] = _chained_band(kt[twice], by_sunshine, by_global)
        low, high = (
            best[channel] + np.sort(np.column_stack([band, 0 * band[:, 0]]))[:, end] * extra for end in (0, -1)
        )
        ceiling = np.where(np.isnan(ghi) | (channel == "ghi"), np.inf, ghi)
        found |= {
            f"{channel}_mj_m2": best[channel],
            f"{channel}_low_mj_m2": low.clip(0),
            f"{channel}_high_mj_m2": np.minimum(high, ceiling),
            f"{channel}_origin": table[f"{channel}_origin"].mask(
                chosen >= 0, np.array([one.model.name for one in choices])[chosen]
            ),
            f"{channel}_constants": np.array([*(one.station for one in choices), None])[chosen],
        }
    return table[[name for name in ("date", "year", "month", "day", "extra_mj_m2") if name in table]].assign(**found)


def _chained_band(kt: Array, by_sunshine: Sequence[Predictor], by_global: Sequence[Predictor]) -> Array:
    """Diffuse from an estimated global errs twice."""
    if by_global[0].rows is None:
        return np.tile(_DEFAULT_BANDS["dhi from sunshine"], (len(kt), 1))
    rows = by_global[0].rows.dropna(subset="sunshine_fraction").filter(regex="^(?!summed_)")
    everywhere = np.ones(len(rows), bool)
    known_kt, _ = first_that_can(by_sunshine, rows, everywhere)
    fraction, _ = first_that_can(by_global, rows.assign(kt=known_kt), everywhere)
    residuals = (rows["measured"] / rows["extra_mj_m2"]).to_numpy() - fraction * known_kt
    return _band(kt, known_kt, residuals, _DEFAULT_BANDS["dhi from sunshine"])


def readings(table: pd.DataFrame, place: Place, by_task: Mapping[str, Sequence[Predictor]]) -> pd.DataFrame:
    """For whole days of `readings`: the three components, measured where they are."""
    start_us, step_s = (
        table["start_time"].dt.as_unit("us").astype("int64").to_numpy(),
        table["step_s"].to_numpy(np.int64),
    )
    sky = sun.over_intervals(start_us, step_s, place.site)
    measured = {name: features.accepted(table, name) for name in ("ghi", "dni", "dhi")}
    derived = components.derive(measured, measured["dni"], step_s, sky)
    ghi, dni, dhi = (np.where(np.isnan(measured[name]), derived[name], measured[name]) for name in measured)
    origin = np.where(np.isnan(measured["dni"] + measured["dhi"]), "closure", "measured").astype(object)

    lacking = np.isnan(dni + dhi) & ~np.isnan(ghi)
    fraction = np.ones(len(table))
    origin[lacking] = DEFAULT_MODELS["diffuse_hourly"]
    if (lacking & (sky.extra_w_m2 > 0)).any():
        rows = features.of_intervals(table.reset_index(drop=True), place)
        places = rows.index.to_numpy()
        # The models were judged on a high sun and some light only.
        is_judged = ((rows["ghi_w_m2"] > LEAST_GLOBAL_W_M2) & (rows["zenith_deg"] < HIGHEST_ZENITH_DEG)).to_numpy()
        for task, own in (("diffuse_subhourly", step_s[places] < HOUR_S), ("diffuse_hourly", step_s[places] >= HOUR_S)):
            for choices, wanted in ((by_task[task], is_judged), (by_task[task][-1:], ~is_judged)):
                predicted, chosen = first_that_can(choices, rows, lacking[places] & own & wanted)
                fraction[places[chosen >= 0]] = predicted[chosen >= 0]
                origin[places[chosen >= 0]] = np.array([one.model.name for one in choices])[chosen[chosen >= 0]]
    cosine = sun.mean_cosine(sky, step_s)
    beam = np.minimum(ghi * (1 - fraction) / np.maximum(cosine, LOWEST_COSINE), upper_limits_w_m2(sky)["dni"][1])
    dni = np.where(lacking & np.isnan(dni), beam, dni)
    dhi = np.where(lacking & np.isnan(dhi), ghi - beam * cosine, dhi)
    filled = table[["start_time", "step_s", "date"]].assign(ghi_w_m2=ghi, dni_w_m2=dni, dhi_w_m2=dhi, origin=origin)
    return filled[~np.isnan(dni + dhi)]


def all_predictors(station: str, record: cases.Record, scores: pd.DataFrame) -> dict[str, list[Predictor]]:
    ordered = scores.sort_values(["recommended", "rank"], ascending=[False, True])
    return {
        task: predictors(task, station, rows, list(ordered.loc[ordered["task"] == task, "model"]))
        for task, rows in cases.of_all_tasks(record, DEFAULT_MODELS)
    }
