"""The inputs that correlations may ask of a day's weather."""

import numpy as np
import pandas as pd

from heliograph.transforms.arrays import as_days
from heliograph.transforms.correlations.kernel import BESIDE

_USUAL_DAYS = 31
# The widest ranges on record are a little more, and came with fronts, not with sunshine.
_WIDEST_RANGE_C = 40


def daily_features(weather_daily: pd.DataFrame) -> pd.DataFrame:
    """Return the features of each day that has a range of temperature, indexed by the day since 1970.

    Where the day before or after is missing, the day itself stands in for it.
    """
    table = weather_daily.set_axis(as_days(weather_daily["date"])).drop(columns="date")
    if len(table):
        table = table.reindex(np.arange(table.index.min(), table.index.max() + 1))
    range_c = table["air_temperature_max_c"] - table["air_temperature_min_c"]
    # No range at all is a stuck sensor, or zeros in place of blanks.
    range_c = range_c.where((range_c > 0) & (range_c <= _WIDEST_RANGE_C))
    highest, lowest = (table[f"air_temperature_{end}_c"].where(range_c.notna()) for end in ("max", "min"))
    own = {
        "temperature_range_c": range_c,
        "warmth_c": highest - _usual(highest),
        "rain_mm": table["rain_mm"],
        "humidity_pct": table["humidity_pct"],
        "cloud_fraction": table["cloud_pct"] / 100,
        "wind_speed_m_s": table["wind_speed_m_s"],
        # The anomaly is the same at the station and at sea level.
        "pressure_anomaly_hpa": table["pressure_hpa"] - _usual(table["pressure_hpa"]),
    }
    beside = {
        f"{name}_{side}": values.shift(days).fillna(values)
        for name, values in own.items()
        for side, days in zip(BESIDE, (1, -1), strict=True)
    }
    others = {
        "temperature_rise_c": (highest - (lowest + lowest.shift(-1).fillna(lowest)) / 2).clip(lower=0),
        "usual_range_c": _usual(range_c),
        "mid_temperature_c": (highest + lowest) / 2,
    }
    return pd.DataFrame(own | beside | others)[range_c.notna()]


def _usual(values: pd.Series) -> pd.Series:
    """Return the mean of the month around each day."""
    return values.rolling(_USUAL_DAYS, center=True, min_periods=1).mean()
