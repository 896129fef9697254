"""Days or months: what was measured, and else what a model gives.

One channel's *estimate* is a frame beside the rows, with `mj_m2`, `origin`, `constants`, `measured_share`, the mark
`is_estimated`, and the components of its error (see `uncertainty`). Only a marked value may be moved to fit a total.
An interval says nothing about that: a measured value may have one too.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from heliograph.transforms.arrays import Array, Mask, months_of, ratio
from heliograph.transforms.estimation import spreading, uncertainty
from heliograph.transforms.estimation.origins import OBSERVED
from heliograph.transforms.estimation.predictors import USUAL_ERRORS, Predictor, first_that_can
from heliograph.transforms.estimation.uncertainty import FILLING, Errors, Residuals
from heliograph.transforms.sun.clear_sky import Place

# At the test stations, by Erbs from a global that is itself estimated.
_TWICE_ESTIMATED = Errors(np.array([[-0.135, 0.055]]), month_sd=0.09, lasting_sd=0.1)
_OPENING_STEPS = 4


def as_frame(
    mj_m2: Array, origin: np.ndarray, constants: np.ndarray, measured_share: Array, is_estimated: Mask
) -> pd.DataFrame:
    """Return an estimate that has no error yet."""
    labels = {"origin": pd.Series(origin, dtype=object), "constants": pd.Series(constants, dtype=object)}
    marks = {"measured_share": measured_share, "is_estimated": is_estimated}
    return pd.DataFrame({"mj_m2": mj_m2, **labels, **marks, **dict.fromkeys(FILLING, np.nan)})


def measured(rows: pd.DataFrame, channel: str) -> pd.DataFrame:
    """Return the estimate that holds a channel's measured totals, and NaN in its gaps."""
    mj_m2, origin = rows[f"{channel}_mj_m2"].to_numpy(float), rows[f"{channel}_origin"].to_numpy(object, na_value=None)
    measured_share = np.isin(origin, OBSERVED).astype(float)
    estimate = as_frame(mj_m2, origin, np.full(len(rows), None), measured_share, np.zeros(len(rows), bool))
    return estimate.set_axis(rows.index)


def put(
    estimate: pd.DataFrame, where: Mask, mj_m2: Array, origin: str, spread: Array, constants: str | None = None
) -> None:
    """Fill the rows `where` in place, and mark them as estimated. `spread` is the filling's."""
    new = {"mj_m2": mj_m2, "origin": origin, "constants": constants, "measured_share": 0.0, "is_estimated": True}
    for name, values in (*new.items(), *zip(FILLING, spread, strict=True)):
        column = estimate[name].to_numpy(copy=True)
        column[where] = values
        estimate[name] = pd.Series(column, estimate.index, object) if column.dtype == object else column


def global_by_models(rows: pd.DataFrame, choices: Sequence[Predictor]) -> tuple[pd.DataFrame, np.ndarray]:
    """Return the estimate of global, measured or else modelled, and each row's place in `choices`, or -1."""
    ghi, extra = measured(rows, "ghi"), rows["extra_mj_m2"].to_numpy(float)
    rows = rows.assign(sunshine_fraction=np.where(extra == 0, 0, rows["sunshine_fraction"].to_numpy(float)))
    kt, chosen = first_that_can(choices, rows, ghi["mj_m2"].isna().to_numpy())
    for place in np.unique(chosen[chosen >= 0]):
        own, choice = chosen == place, choices[place]
        mj_m2 = kt[own] * extra[own]
        put(ghi, own, mj_m2, choice.model.name, choice.spread(rows[own], kt[own], mj_m2), choice.constants)
    return ghi, chosen


def diffuse_by_models(
    rows: pd.DataFrame,
    ghi_mj_m2: Array,
    choices: Sequence[Predictor],
    place: Place,
    global_by: Sequence[tuple[Predictor, Mask]] = (),
) -> pd.DataFrame:
    """Return the estimate of diffuse, measured or else modelled.

    `global_by` has the models that gave the global, each with its rows.
    """
    dhi = measured(rows, "dhi")
    kt = np.where(np.isnan(ghi_mj_m2), np.nan, np.nan_to_num(ratio(ghi_mj_m2, rows["extra_mj_m2"])).clip(0, 1))
    fraction, chosen = first_that_can(choices, rows.assign(kt=kt), dhi["mj_m2"].isna().to_numpy())
    if place.horizon and (is_published := chosen == len(choices) - 1).any():
        fraction[is_published] = _behind_horizon(rows[is_published], kt[is_published], choices[-1], place)
    mj_m2 = fraction * ghi_mj_m2
    if "date" not in rows and (is_sunlit := (chosen >= 0) & rows["sunshine_fraction"].notna().to_numpy()).any():
        month, sunshine = months_of(rows["day"][is_sunlit]), rows["sunshine_fraction"].to_numpy(float)[is_sunlit]
        least_mj_m2 = ghi_mj_m2[is_sunlit] - spreading.most_beam_mj_m2(month, sunshine, place)
        mj_m2[is_sunlit] = np.maximum(mj_m2[is_sunlit], least_mj_m2)
    for number in np.unique(chosen[chosen >= 0]):
        choice = choices[number]
        groups: list[tuple[Mask, Errors | None]] = [(chosen == number, None)]
        for first, its_rows in global_by:
            if (own := its_rows & (chosen == number)).any():
                groups.append((own, _twice_estimated(first, choice)))
        for own, errors in groups:
            spread = choice.spread(rows[own], kt[own], mj_m2[own], errors)
            put(dhi, own, mj_m2[own], choice.model.name, spread, choice.constants)
    return dhi


def _behind_horizon(rows: pd.DataFrame, kt: Array, model: Predictor, place: Place) -> Array:
    """Return the diffuse fraction by a model of open sites, which would take what the hills hide for cloud."""
    middle = rows["day"].to_numpy(np.int64) + 14 * ("date" not in rows)
    of_beam, of_sky = spreading.open_shares(middle, place)
    passed = np.full(len(kt), of_sky)
    for _ in range(_OPENING_STEPS):
        fraction, _ = first_that_can([model], rows.assign(kt=(kt / passed).clip(0, 1)), np.ones(len(kt), bool))
        passed = ((1 - fraction) * of_beam + fraction * of_sky).clip(1e-3)
    return np.asarray((fraction * of_sky / passed).clip(0, 1))


def _twice_estimated(of_global: Predictor, of_diffuse: Predictor) -> Errors:
    """Return the errors of diffuse from an estimated global, which come from both models."""
    if of_diffuse.rows is None:
        return of_diffuse.errors if of_diffuse.task.endswith("monthly") else _TWICE_ESTIMATED
    rows = of_diffuse.rows[of_global.has_inputs(of_diffuse.rows) & of_diffuse.has_inputs(of_diffuse.rows)]
    if rows.empty:
        return _TWICE_ESTIMATED
    kt, extra = of_global.predict(rows).clip(0, 1), rows["extra_mj_m2"].to_numpy(float)
    estimate = of_diffuse.predict(rows.assign(kt=kt)).clip(0, 1) * kt * extra
    residuals = Residuals(rows["day"].to_numpy(), kt, estimate, rows["measured"].to_numpy(float), extra)
    return uncertainty.errors_of(residuals, USUAL_ERRORS, _TWICE_ESTIMATED)


def as_columns(ghi: pd.DataFrame, dhi: pd.DataFrame, unit: str = "mj_m2") -> pd.DataFrame:
    """Return the two estimates under the tables' column names, with `ghi_is_estimated` and `dhi_is_estimated`."""
    has_global = ghi["mj_m2"].notna().to_numpy()
    columns = {"measured_share": np.where(has_global, ghi["measured_share"].to_numpy(float).clip(0, 1), np.nan)}
    ceiling = np.full(len(ghi), np.inf)
    for channel, estimate in (("ghi", ghi), ("dhi", dhi)):
        mj_m2 = estimate["mj_m2"].to_numpy(float)
        below, above = uncertainty.below_and_above(estimate)
        high, highest = mj_m2 + above, np.maximum(ceiling, mj_m2)
        columns |= {
            f"{channel}_{unit}": mj_m2,
            f"{channel}_low_{unit}": (mj_m2 - below).clip(0),
            f"{channel}_high_{unit}": np.where(high > highest, highest, high),
            **{f"{channel}_{name}": estimate[name].array for name in ("origin", "constants", "is_estimated")},
        }
        # Diffuse cannot pass the highest global.
        ceiling = mj_m2 + np.nan_to_num(above)
    return pd.DataFrame(columns, ghi.index)
