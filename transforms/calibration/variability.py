"""How a station's days and hours differ within a month, and its mornings from its afternoons."""

import numpy as np
import pandas as pd

from heliograph.schemas.units import HOUR_S
from heliograph.transforms.arrays import Array, Ints, months_of, ratio
from heliograph.transforms.correlations.patterns import bendt_share_below

_LEVELS = np.arange(1, 21) / 20
_NO_ROWS = pd.DataFrame(columns=["day", "kt", "mean_kt", "hour_angle_deg", "measured"], dtype=float)

TaskRows = dict[str, pd.DataFrame]
"""As `cases.rows_by_task` gives them."""


def kt_distribution(by_task: TaskRows) -> pd.DataFrame:
    """Return the table of this name."""
    found = []
    for scale, task in (("daily", "kt_distribution"), ("hourly", "kt_distribution_hourly")):
        rows = by_task.get(task, _NO_ROWS)
        month, kt, mean_kt = months_of(rows["day"]) % 12, rows["kt"].to_numpy(), rows["mean_kt"].to_numpy()
        for number in np.unique(month):
            own = month == number
            means, counts = np.unique(mean_kt[own], return_counts=True)
            measured = (kt[own] <= _LEVELS[:, None]).mean(axis=1)
            expected = np.average(bendt_share_below(_LEVELS[:, None], means), axis=1, weights=counts).clip(0, 1)
            levels = zip(_LEVELS, measured, expected, strict=True)
            found += [(scale, number + 1, *shares, own.sum()) for shares in levels]
    return pd.DataFrame(found, columns=["scale", "month", "kt", "share_below", "bendt_share_below", "n"])


def _by_month(how: np.ufunc, values: Array, day: Array, months: Ints) -> Array:
    """Return `how` over the values of each of `months`; NaN without any. The days are in time order."""
    own, firsts = np.unique(months_of(day), return_index=True)
    found = np.full(len(months), np.nan)
    found[np.isin(months, own)] = how.reduceat(values, firsts)[np.isin(own, months)]
    return found


def variability(by_task: TaskRows) -> pd.DataFrame:
    """Return the table of this name."""
    days, hours, whole_days = (
        by_task.get(task, _NO_ROWS) for task in ("kt_distribution", "kt_distribution_hourly", "profile_global")
    )
    months, counts = np.unique(months_of(days["day"]), return_counts=True)
    columns: dict[str, np.ndarray] = {"year": months // 12 + 1970, "month": months % 12 + 1, "days": counts}
    for name, rows in (("kt", days), ("hourly_kt", hours)):
        kt, day = rows["kt"].to_numpy(), rows["day"].to_numpy()
        lowest, highest = (_by_month(how, kt, day, months) for how in (np.minimum, np.maximum))
        columns |= {f"{name}_min": lowest, f"{name}_max": highest, f"{name}_swing": highest - lowest}

    day, mj_m2 = whole_days["day"].to_numpy(), whole_days["measured"].to_numpy() * HOUR_S / 1e6
    # The hour that holds solar noon is shared between the halves.
    before_noon = (0.5 - whole_days["hour_angle_deg"].to_numpy() / 15).clip(0, 1)
    day_count = _by_month(np.add, 1.0 * (np.diff(day, prepend=np.nan) != 0), day, months)
    morning, afternoon = (
        _by_month(np.add, share * mj_m2, day, months) / day_count for share in (before_noon, 1 - before_noon)
    )
    asymmetry = ratio(morning - afternoon, morning + afternoon)
    return pd.DataFrame(columns | {"morning_mj_m2": morning, "afternoon_mj_m2": afternoon, "asymmetry": asymmetry})
