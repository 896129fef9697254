"""What an exported year rests on, in sentences. They go into files' headers, so they are ASCII and have no commas."""

import calendar

import pandas as pd

from heliograph.schemas import clocks
from heliograph.transforms.diagnosis.periods import counted
from heliograph.transforms.export.weather import QUANTITIES

_OBSERVED = ("measured", "closure")
_WEATHER_ORIGINS = {
    "measured": "measured",
    "interpolated": "interpolated",
    "daily": "made from daily values",
    "constant": "the given constant",
    "missing": "missing",
}


def shares_pct(hours: pd.DataFrame, channel: str) -> pd.Series:
    """Of the daylight, by origin, the largest first. Hours weigh as the sun outside the atmosphere does."""
    light = hours["extra_w_m2"].groupby(hours[f"{channel}_origin"]).sum()
    return 100 * light[light > 0].sort_values(ascending=False) / light.sum()


def filled_pct(hours: pd.DataFrame, channel: str) -> float:
    return float(shares_pct(hours, channel).drop(list(_OBSERVED), errors="ignore").sum())


def clock(offset_s: int) -> str:
    zone = f"UTC{clocks.offset_text(offset_s)}" if offset_s else "UTC"
    return f"Each row is the mean of an hour in local standard time ({zone})."


def typical_months(years: list[int]) -> str:
    months = " / ".join(f"{calendar.month_abbr[month]} {year}" for month, year in enumerate(years, 1))
    return f"A typical year of the months {months}."


def filling(hours: pd.DataFrame, measured_share_of_totals: float) -> list[str]:
    filled = shares_pct(hours, "ghi").drop(list(_OBSERVED), errors="ignore")
    by_origin = " and ".join(f"{share:.1f} % {origin}" for origin, share in filled.items() if share >= 0.05)
    notes = [f"GHI is filled for {filled.sum():.1f} % of the daylight" + (f": {by_origin}." if by_origin else ".")]
    # Synthetic hours may yet sum to measured days.
    if 100 * measured_share_of_totals > 100 - filled.sum() + 1:
        notes.append(f"The totals that these hours sum to are {100 * measured_share_of_totals:.1f} % measured.")
    return [*notes, f"DHI is filled for {filled_pct(hours, 'dhi'):.1f} % and DNI for {filled_pct(hours, 'dni'):.1f} %."]


def weather(hours: pd.DataFrame) -> list[str]:
    notes = []
    for quantity in QUANTITIES:
        origins = hours[quantity.origin_column]
        told = []
        for origin, text in _WEATHER_ORIGINS.items():
            if count := int((origins == origin).sum()):
                given = f" of {hours.loc[origins == origin, quantity.column].iloc[0]:g} {quantity.unit}"
                when = "throughout" if count == len(hours) else f"in {counted(count, 'hour').replace(',', '')}"
                told.append(f"{text}{given * (origin == 'constant')} {when}")
        notes.append(f"The {quantity.title} is {' and '.join(told)}.")
    return notes
