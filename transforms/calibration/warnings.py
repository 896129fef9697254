"""Constants that rest on a pyranometer in doubt say so."""

import numpy as np
import pandas as pd

from heliograph.transforms.arrays import Ints, as_days, months_of

_DOUBTS = {"calibration": "reads", "dim_clear_days": "may read"}
# Fewer of a fit's days hardly move its constants.
_LEAST_SHARE = 0.02
_DAYS_IN_A_VALUE = {"daily": 1, "monthly": 30}


def with_warnings(angstrom: pd.DataFrame, spells: pd.DataFrame) -> pd.DataFrame:
    """The table `angstrom`, with its `warning` from the rows of `finding_spells`."""
    is_doubt = spells["kind"].isin(list(_DOUBTS)) & (spells["channel"] == "ghi")
    if not is_doubt.any():
        return angstrom.assign(warning=None)
    kept = spells[is_doubt & ~spells["message"].astype(str).str.contains("set aside")]
    return angstrom.assign(warning=[_warning(fit, kept) for _, fit in angstrom.iterrows()])


def _warning(fit: pd.Series, spells: pd.DataFrame) -> str | None:
    if pd.isna(fit["a"]) or spells.empty:
        return None
    periods = zip(as_days(spells["first_date"]), as_days(spells["last_date"]), strict=True)
    days = np.array([_count_in(fit["period"], np.arange(first, last + 1)) for first, last in periods])
    if days.sum() < _LEAST_SHARE * fit["n"] * _DAYS_IN_A_VALUE[fit["scale"]]:
        return None
    longest, others = spells.iloc[days.argmax()], int(np.count_nonzero(days)) - 1
    return (
        f"the pyranometer {_DOUBTS[longest['kind']]} {abs(longest['size']):.0f} % "
        f"{'low' if longest['size'] < 0 else 'high'} from {longest['first_date']:%Y-%m-%d} to "
        f"{longest['last_date']:%Y-%m-%d}{', and is in doubt at other times' * (others > 0)} (the finding "
        f"`{longest['kind']}`); these constants rest on those days"
    )


def _count_in(period: str, day: Ints) -> int:
    """`period` is as in the table."""
    unit, _, number = period.partition(" ")
    if unit == "all":
        return len(day)
    years, months = np.divmod(months_of(day), 12)
    return int(np.sum((years + 1970 if unit == "year" else months + 1) == int(number)))
