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


def measured(rows: pd.DataFrame, channel: str) -> pd.DataFrame:
    origin = rows[f"{channel}_origin"].astype(object)
    columns = {"mj_m2": rows[f"{channel}_mj_m2"].astype(float), "origin": origin, "constants": None}
    return pd.DataFrame(columns).assign(measured_share=1.0 * origin.isin(OBSERVED), **dict.fromkeys(SPREAD, np.nan))


def put(
    estimate: pd.DataFrame, where: Mask, mj_m2: Array, origin: str, spread: pd.DataFrame, constants: str | None = None
) -> None:
    """In place. The values are those of the rows `where`."""
    estimate.loc[where, ["mj_m2", *SPREAD]] = np.column_stack([mj_m2, spread[SPREAD].to_numpy()])
    estimate.loc[where, "origin"] = origin
    estimate.loc[where, "constants"] = constants
    estimate.loc[where, "measured_share"] = 0.0


def global_by_models(rows: pd.DataFrame, choices: Sequence[Predictor]) -> tuple[pd.DataFrame, np.ndarray]:
    """And for each row the place in `choices` of its model, or -1."""
    ghi, extra = measured(rows, "ghi"), rows["extra_mj_m2"].to_numpy(float)
    rows = rows.assign(sunshine_fraction=rows["sunshine_fraction"].mask(extra == 0, 0))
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
    columns = {"measured_share": ghi["measured_share"].where(ghi["mj_m2"].notna()).clip(0, 1)}
    highest = {"ghi": np.inf, "dhi": np.maximum(ghi["mj_m2"] + ghi["above"].fillna(0), dhi["mj_m2"])}
    for channel, estimate in (("ghi", ghi), ("dhi", dhi)):
        columns |= {
            f"{channel}_{unit}": estimate["mj_m2"],
            f"{channel}_low_{unit}": (estimate["mj_m2"] - estimate["below"]).clip(lower=0),
            f"{channel}_high_{unit}": (estimate["mj_m2"] + estimate["above"]).clip(upper=highest[channel]),
            f"{channel}_origin": estimate["origin"],
            f"{channel}_constants": estimate["constants"],
        }
    return pd.DataFrame(columns)
