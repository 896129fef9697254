"""A station's row of `long_term` in words, for the terminal and the report."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from heliograph.transforms.diagnosis.periods import counted


def sentences(row: Mapping[str, Any]) -> Iterator[str]:
    def with_interval(name: str, unit: str, style: str, unit_text: str) -> str:
        value, low, high = (format(row[f"{name}{end}_{unit}"], style) for end in ("", "_low", "_high"))
        return f"{value} {unit_text} ({low} to {high})"

    if row["years"]:
        yield (
            f"The mean year has {with_interval('ghi', 'kwh_m2', ',.0f', 'kWh/m² of GHI')}, "
            f"from {counted(row['years'], 'year')}: {row['years_used']}. Intervals are 95 %."
        )
    if pd.notna(row["recent_ghi_kwh_m2"]):
        above_pct = 100 * (row["recent_ghi_kwh_m2"] / row["ghi_kwh_m2"] - 1)
        yield f"The last ten of them average {row['recent_ghi_kwh_m2']:,.0f} kWh/m², or {above_pct:+.1f} %."
    if pd.notna(row["variability_pct"]):
        yield (
            f"Years vary by {with_interval('variability', 'pct', '.1f', '%')}. "
            f"P90, which nine years in ten exceed, is {with_interval('ghi_p90', 'kwh_m2', ',.0f', 'kWh/m²')}."
        )
    if pd.notna(row["trend_pct_per_decade"]):
        yield f"The trend is {with_interval('trend', 'pct_per_decade', '+.1f', '% a decade')}."
    if pd.notna(row["note"]):
        yield row["note"]
