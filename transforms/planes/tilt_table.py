"""One plane's design table beside other tilts and the best plane: the rows that `heliograph tilt` prints."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from heliograph.schemas.plane_tables import DESIGN_MONTHS
from heliograph.schemas.planes import Plane
from heliograph.transforms.arrays import ratio
from heliograph.transforms.planes import tilted
from heliograph.transforms.planes.design import LEAST_SUN_MJ_M2, Sunlight
from heliograph.transforms.planes.siting import MONTH_DAYS, Aim, Climate

TILTS_DEG = range(0, 91, 10)
_IN_ROWS = ["month", *(f"{part}_mj_m2" for part in tilted.PARTS), "ghi_mj_m2", "rb", "r", "tilt", "azimuth", "model"]
_DESIGN = [column.name for column in DESIGN_MONTHS.own_columns[2:]]


def _summed(label: str, own: pd.DataFrame, months: Sequence[int]) -> pd.DataFrame:
    """Return a plane's row for these months together. Their errors are taken to go together."""
    rows = own.set_index("month").loc[months]
    amounts = rows[[name for name in rows if name in tilted.SUMS or name.endswith("_kwh_m2")]]
    means = pd.DataFrame(
        [MONTH_DAYS[rows.index - 1] @ amounts / MONTH_DAYS[rows.index - 1].sum()], columns=list(amounts)
    )
    shares = {"kt": ratio(means["ghi"], means["extra"]), "utilizability": ratio(means["useful"], means["total"])}
    means["dullest_kwh_m2"] = rows["total_kwh_m2"][rows["extra"] > LEAST_SUN_MJ_M2].min()
    return tilted.with_factors(means).assign(month=label, **shares, **rows[["tilt", "azimuth"]].iloc[0])


def _roughly(climate: Climate, plane: Plane) -> pd.DataFrame:
    """Return a plane's months as the search for the best sees them."""
    sums = tilted.energies(climate.light, plane, climate.station, {"month": climate.light.month + 1}).set_index("month")
    means = (
        sums.div(climate.days[sums.index - 1], axis=0).reset_index().assign(measured=0.0, compared=0.0, useful=np.nan)
    )
    return means.assign(total_kwh_m2=means["total"] / 3.6, tilt=plane.tilt, azimuth=plane.azimuth)


def tilt_table(sunlight: Sunlight, plane: Plane, name: str, wants_best_tilt: bool, aim: Aim) -> pd.DataFrame:
    """Return the twelve months, then their sum, the tilts in steps, the best tilt, and the best plane of all.

    The months are the plane's, or with `wants_best_tilt` those of the best tilt at its azimuth. `name` is the plane's
    among the station's, by which its sensor is found.
    """
    climate = sunlight.climate
    sunlit = np.intersect1d(aim.months, climate.sunlit_months).tolist()
    # No tilt helps a month without sun.
    sought = aim._replace(months=sunlit) if aim.best == "worst-month" and sunlit else aim
    best_tilt = climate.pointed(plane, int(sought.of(climate.by_tilt(plane)).argmax()))
    shown = best_tilt if wants_best_tilt else plane if plane.tracker else climate.pointed(plane, plane.tilt or 0)
    labelled = {name: shown, " best tilt": best_tilt, " best": climate.best_azimuth(best_tilt, sought)}
    # The three are often the same plane, which is then worked out once.
    names = {one: label for label, one in reversed(labelled.items())}
    distinct = {label: one for one, label in names.items()}
    day_sums = pd.concat(tilted.day_sums(hours) for _, hours in sunlight.hours(distinct))
    design = sunlight.design_months(sunlight.months(day_sums), distinct)
    own, of_best_tilt, of_best = (
        design[design["plane"] == names[one]].assign(tilt=one.tilt, azimuth=one.azimuth) for one in labelled.values()
    )
    in_steps = (climate.pointed(plane, tilt) for tilt in TILTS_DEG)
    rows = [
        own.set_index("month").reindex(range(1, 13)).reset_index().assign(tilt=shown.tilt, azimuth=shown.azimuth),
        _summed("year" if len(aim.months) == 12 else "months", own, aim.months),
        *(_summed("by tilt", _roughly(climate, one), aim.months) for one in in_steps),
        _summed("best tilt", of_best_tilt, aim.months),
        _summed("best", of_best, aim.months),
    ]
    table = pd.concat(rows, ignore_index=True).astype({"tilt": float, "azimuth": float})
    return table.assign(model=plane.sky, ghi_mj_m2=table["ghi"])[[*_IN_ROWS, *_DESIGN, "dullest_kwh_m2"]]
