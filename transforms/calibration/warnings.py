"""Constants that rest on a pyranometer in doubt say so."""

import numpy as np
import pandas as pd

from heliograph.transforms.arrays import Ints, months_of
from heliograph.transforms.diagnosis.periods import date_text
from heliograph.transforms.diagnosis.spells import Spell, doubts, spells_in

# Fewer of a fit's days hardly move its constants.
_LEAST_SHARE = 0.02
_DAYS_IN_A_VALUE = {"daily": 1, "monthly": 30}


def with_warnings(angstrom: pd.DataFrame, finding_spells: pd.DataFrame) -> pd.DataFrame:
    """Return the table `angstrom` with its column `warning`."""
    spells = doubts(spells_in(finding_spells), "ghi")
    return angstrom.assign(warning=[_warning(fit, spells) for _, fit in angstrom.iterrows()] if spells else None)


def _warning(fit: pd.Series, spells: list[Spell]) -> str | None:
    days = np.array([_count_in(fit["period"], np.arange(one.first, one.last + 1)) for one in spells])
    if pd.isna(fit["a"]) or days.sum() < _LEAST_SHARE * fit["n"] * _DAYS_IN_A_VALUE[fit["scale"]]:
        return None
    longest = spells[days.argmax()]
    reads = "reads" if longest.kind == "calibration" else "may read"
    size = f"{abs(longest.size):.0f} % {'low' if longest.size < 0 else 'high'}"
    others = ", and is in doubt at other times" if np.count_nonzero(days) > 1 else ""
    return (
        f"the pyranometer {reads} {size} from {date_text(longest.first)} to {date_text(longest.last)}{others} "
        f"(the finding `{longest.kind}`); these constants rest on those days"
    )


def _count_in(period: str, day: Ints) -> int:
    """Return how many of the days lie in a `period` of the table."""
    unit, _, number = period.partition(" ")
    if unit == "all":
        return len(day)
    years, months = np.divmod(months_of(day), 12)
    return int(np.sum((years + 1970 if unit == "year" else months + 1) == int(number)))
