"""A station's long term in words, for the terminal and the report."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pandas as pd

from heliograph.transforms.diagnosis.periods import counted


def sentences(table: Callable[[str], pd.DataFrame]) -> Iterator[str]:
    """Yield what `long_term`, `uncertainty` and `exceedance` say. `table` gives the station's by name."""
    for row in table("long_term").query("years > 0").to_dict("records"):
        yield mean_year(row)
        parts = table("uncertainty").query("component != 'variability'").sort_values("standard_pct", ascending=False)
        listed = ", ".join(f"{part.component} {part.standard_pct:.1f} %" for part in parts.itertuples())
        yield f"Its standard uncertainty comes from: {listed}."
        if pd.notna(row["recent_ghi_kwh_m2"]):
            above_pct = 100 * (row["recent_ghi_kwh_m2"] / row["ghi_kwh_m2"] - 1)
            yield f"The last ten of them average {row['recent_ghi_kwh_m2']:,.0f} kWh/m², or {above_pct:+.1f} %."
        if pd.notna(row["variability_pct"]):
            yield f"Years vary by {_with_interval(row, 'variability', 'pct', '.1f', '%', 95)}."
        for one in table("exceedance").sort_values("years").itertuples():
            horizon = counted(one.years, "year")
            yield f"Over {horizon}, P90 is {one.p90_kwh_m2:,.0f} and P99 {one.p99_kwh_m2:,.0f} kWh/m² a year."
        if pd.notna(row["trend_pct_per_decade"]):
            yield f"The trend is {_with_interval(row, 'trend', 'pct_per_decade', '+.1f', '% a decade', 95)}."
        if pd.notna(row["note"]):
            yield row["note"]


def mean_year(row: Mapping[str, Any]) -> str:
    return (
        f"The mean year has {_with_interval(row, 'ghi', 'kwh_m2', ',.0f', 'kWh/m² of GHI', 90)}, "
        f"from {counted(row['years'], 'year')}: {row['years_used']}."
    )


def _with_interval(row: Mapping[str, Any], name: str, unit: str, style: str, unit_text: str, level_pct: int) -> str:
    value, low, high = (format(row[f"{name}{end}_{unit}"], style) for end in ("", "_low", "_high"))
    return f"{value} {unit_text} ({level_pct} % interval {low} to {high})"
