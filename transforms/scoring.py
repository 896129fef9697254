"""Scoring the registered correlations against a station's measurements."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from heliograph.schemas.tables import FITS, SCORES
from heliograph.transforms import regression
from heliograph.transforms.angstrom import why_no_fit
from heliograph.transforms.arrays import Array, Ints, ratio
from heliograph.transforms.correlations.registry import TASKS, Correlation, Inputs, Task, for_task

_LEAST_ROWS = 3
_LEAST_FOLDS = 3
# Dimmer readings are mostly offset and cosine error.
LEAST_GLOBAL_W_M2 = 50.0


class Calibration(NamedTuple):
    scores: pd.DataFrame
    fits: pd.DataFrame


def calibrate(tables: Mapping[str, pd.DataFrame]) -> Calibration:
    """`tables` holds the accepted rows of each time scale in time order, with `year` and `month`."""
    scores: list[dict[str, Any]] = []
    fits: list[dict[str, Any]] = []
    for task in TASKS.values():
        rows = _rows_for(task, tables[task.scale])
        if len(rows) < _LEAST_ROWS:
            continue
        inputs = {name: rows[name].to_numpy(float) for name in rows.select_dtypes("number")}
        measured, base, fold = inputs[task.target], inputs[task.base], folds(rows)
        errors: list[dict[str, Any]] = []
        for model in for_task(task.name):
            if model.fit is None:
                predicted = model.predict(inputs)
            elif why_no_fit(inputs[model.inputs[0]], "monthly" if task.scale == "monthly" else "daily"):
                continue
            else:
                fits += _fitted(task, model, inputs, measured / base)
                if len(np.unique(fold)) < _LEAST_FOLDS:
                    continue
                predicted = held_out(model, inputs, measured / base, fold)
            errors.append(
                {"model": model.name, "fitted": bool(model.fit), **error_measures(predicted * base, measured)}
            )
        ranked = sorted(errors, key=lambda row: row["rmse"])
        scores += [{"task": task.name, "unit": task.unit, "rank": rank, **row} for rank, row in enumerate(ranked, 1)]
    return Calibration(
        pd.DataFrame(scores, columns=[column.name for column in SCORES.own_columns]),
        pd.DataFrame(fits, columns=[column.name for column in FITS.own_columns]),
    )


def _rows_for(task: Task, table: pd.DataFrame) -> pd.DataFrame:
    """The rows on which every model of the task has its inputs."""
    if task.scale in ("daily", "monthly"):
        # A month's means may rest on different days; its ratios rest on the same ones.
        ghi = table["kt"] * table["extra_mj_m2"]
        table = table.assign(
            ghi_mj_m2=ghi,
            dhi_mj_m2=table["diffuse_fraction"] * ghi,
            sunset_angle_deg=table["day_length_h"] * 7.5,
        )
    else:
        ghi = table["kt"] * table["extra_w_m2"]
        table = table.assign(ghi_w_m2=ghi, dhi_w_m2=table["diffuse_fraction"] * ghi)[ghi > LEAST_GLOBAL_W_M2]
    needed = {task.target, task.base, *(name for model in for_task(task.name) for name in model.inputs)}
    return table.dropna(subset=sorted(needed))


def folds(rows: pd.DataFrame) -> Ints:
    """Whole years are held out; whole months in a record of under three years."""
    years = rows["year"].to_numpy(np.int64)
    months = years * 12 + rows["month"].to_numpy(np.int64)
    return np.asarray(years if len(np.unique(months)) >= 36 else months)


def _subset(inputs: Inputs, model: Correlation, rows: np.ndarray) -> Inputs:
    return {name: inputs[name][rows] for name in model.inputs}


def held_out(model: Correlation, inputs: Inputs, measured_ratio: Array, fold: Ints) -> Array:
    """Each fold's predictions, from a fit to all the others."""
    assert model.fit
    predicted = np.empty(len(fold))
    for one in np.unique(fold):
        held = fold == one
        parameters = model.fit(_subset(inputs, model, ~held), measured_ratio[~held])
        predicted[held] = model.predict(_subset(inputs, model, held), parameters)
    return predicted


def _fitted(task: Task, model: Correlation, inputs: Inputs, measured_ratio: Array) -> list[dict[str, Any]]:
    fit = model.fit
    assert fit
    estimate = regression.with_intervals(
        lambda rows: fit(_subset(inputs, model, rows), measured_ratio[rows]), len(measured_ratio)
    )
    return [
        {"task": task.name, "model": model.name, "parameter": name, "value": value, "low": low, "high": high}
        for name, value, low, high in zip(model.parameters, *estimate, strict=True)
    ]


def error_measures(predicted: Array, measured: Array) -> dict[str, float]:
    error = predicted - measured
    mean_square = np.mean(error**2)
    return {
        "n": len(error),
        "mean_measured": float(measured.mean()),
        "mbe": float(error.mean()),
        "mae": float(np.abs(error).mean()),
        "rmse": float(np.sqrt(mean_square)),
        "rrmse_pct": float(100 * ratio(np.sqrt(mean_square), measured.mean())),
        "r2": float(1 - ratio(mean_square, measured.var())),
    }
