"""Days or months: what was measured, and else what a model gives.

One channel's estimate is a frame beside the rows, with `mj_m2`, `origin`, `constants`, `measured_share`, and the
columns of `uncertainty.SPREAD`, which are NaN where the value was measured.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from heliograph.transforms.arrays import Array, Mask, ratio
from heliograph.transforms.estimation import uncertainty
from heliograph.transforms.estimation.origins import OBSERVED
from heliograph.transforms.estimation.predictors import USUAL_ERRORS, Predictor, first_that_can
from heliograph.transforms.estimation.uncertainty import SPREAD, Errors, Residuals

# At the test stations, by Erbs from a global that is itself estimated.
_TWICE_ESTIMATED = Errors(np.array([[-0.135, 0.055]]), month_sd=0.09, lasting_sd=0.1)


def as_frame(
    mj_m2: Array, origin: np.ndarray, constants: np.ndarray, measured_share: Array, spread: Array
) -> pd.DataFrame:
    """`spread` has a row for each of `SPREAD`."""
    labels = {"origin": pd.Series(origin, dtype=object), "constants": pd.Series(constants, dtype=object)}
    return pd.DataFrame(
        {"mj_m2": mj_m2, **labels, "measured_share": measured_share, **dict(zip(SPREAD, spread, strict=True))}
    )


def measured(rows: pd.DataFrame, channel: str) -> pd.DataFrame:
    mj_m2, origin = rows[f"{channel}_mj_m2"].to_numpy(float), rows[f"{channel}_origin"].to_numpy(object, na_value=None)
    no_spread = np.full((len(SPREAD), len(rows)), np.nan)
    estimate = as_frame(mj_m2, origin, np.full(len(rows), None), np.isin(origin, OBSERVED).astype(float), no_spread)
    return estimate.set_axis(rows.index)


def put(
    estimate: pd.DataFrame, where: Mask, mj_m2: Array, origin: str, spread: Array, constants: str | None = None
) -> None:
    """In place. The values are those of the rows `where`."""
    new = {"mj_m2": mj_m2, "origin": origin, "constants": constants, "measured_share": 0.0}
    for name, values in (*new.items(), *zip(SPREAD, spread, strict=True)):
        column = estimate[name].to_numpy(copy=True)
        column[where] = values
        estimate[name] = pd.Series(column, estimate.index, object) if column.dtype == object else column


def global_by_models(rows: pd.DataFrame, choices: Sequence[Predictor]) -> tuple[pd.DataFrame, np.ndarray]:
    """And for each row the place in `choices` of its model, or -1."""
    ghi, extra = measured(rows, "ghi"), rows["extra_mj_m2"].to_numpy(float)
    rows = rows.assign(sunshine_fraction=np.where(extra == 0, 0, rows["sunshine_fraction"].to_numpy(float)))
    kt, chosen = first_that_can(choices, rows, ghi["mj_m2"].isna().to_numpy())
    for place in np.unique(chosen[chosen >= 0]):
        own, choice = chosen == place, choices[place]
        mj_m2 = kt[own] * extra[own]
        put(ghi, own, mj_m2, choice.model.name, choice.spread(rows[own], kt[own], mj_m2), choice.constants)
    return ghi, chosen


def diffuse_by_models(
    rows: pd.DataFrame, ghi_mj_m2: Array, choices: Sequence[Predictor], global_by: Sequence[tuple[Predictor, Mask]] = ()
) -> pd.DataFrame:
    """`global_by` has the models that gave the global, each with its rows."""
    dhi = measured(rows, "dhi")
    kt = np.where(np.isnan(ghi_mj_m2), np.nan, np.nan_to_num(ratio(ghi_mj_m2, rows["extra_mj_m2"])).clip(0, 1))
    fraction, chosen = first_that_can(choices, rows.assign(kt=kt), dhi["mj_m2"].isna().to_numpy())
    mj_m2 = fraction * ghi_mj_m2
    for place in np.unique(chosen[chosen >= 0]):
        choice = choices[place]
        groups: list[tuple[Mask, Errors | None]] = [(chosen == place, None)]
        for first, its_rows in global_by:
            if (own := its_rows & (chosen == place)).any():
                groups.append((own, _twice_estimated(first, choice)))
        for own, errors in groups:
            spread = choice.spread(rows[own], kt[own], mj_m2[own], errors)
            put(dhi, own, mj_m2[own], choice.model.name, spread, choice.constants)
    return dhi


def _twice_estimated(of_global: Predictor, of_diffuse: Predictor) -> Errors:
    """Diffuse from an estimated global errs twice."""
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
    """As the tables have them. Diffuse cannot pass the highest global."""
    numbers = {
        channel: [estimate[name].to_numpy(float) for name in ("mj_m2", "below", "above")]
        for channel, estimate in (("ghi", ghi), ("dhi", dhi))
    }
    (ghi_mj_m2, _, ghi_above), (dhi_mj_m2, _, _) = numbers.values()
    highest = {"ghi": np.inf, "dhi": np.maximum(ghi_mj_m2 + np.nan_to_num(ghi_above), dhi_mj_m2)}
    columns = {
        "measured_share": np.where(np.isnan(ghi_mj_m2), np.nan, ghi["measured_share"].to_numpy(float).clip(0, 1))
    }
    for channel, estimate in (("ghi", ghi), ("dhi", dhi)):
        mj_m2, below, above = numbers[channel]
        high = mj_m2 + above
        columns |= {
            f"{channel}_{unit}": mj_m2,
            f"{channel}_low_{unit}": (mj_m2 - below).clip(0),
            f"{channel}_high_{unit}": np.where(high > highest[channel], highest[channel], high),
            f"{channel}_origin": estimate["origin"].array,
            f"{channel}_constants": estimate["constants"].array,
        }
    return pd.DataFrame(columns, ghi.index)
