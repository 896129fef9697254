"""A first guess at the clock, before any column has a meaning."""

import numpy as np

from heliograph.schemas.units import DAY_S, HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import SECOND_US, Ints, ratio
from heliograph.transforms.describing import words
from heliograph.transforms.describing.ceilings import Sky
from heliograph.transforms.describing.lags import edges_of
from heliograph.transforms.describing.meanings import written_values
from heliograph.transforms.describing.series import Column, Series
from heliograph.transforms.sun import alignment


def rough_middles_us(series: Series, site: sun.Site) -> Ints:
    """Near enough to UTC to judge columns by: the column that is most like daylight sets the clock."""
    if series.step_s >= DAY_S:
        return series.written_us
    hours = series.written_us // (HOUR_S * SECOND_US) % 24
    as_written = Sky.over(series.written_us, series.step_s, site)

    def amounts(column: Column) -> np.ndarray:
        return written_values(column, as_written, series.written_us, None)[0]

    def likeness(column: Column) -> tuple[bool, bool, float]:
        values, named = np.nan_to_num(amounts(column)), words.named_channels(column.label)
        profile = np.bincount(hours, values.clip(0, max(np.quantile(values, 0.99), 0)), 24)
        peakedness = float(abs(profile @ np.exp(2j * np.pi * np.arange(24) / 24)) / max(profile.sum(), 1e-9))
        is_named = bool(named) and not words.other_series(column.heading) and peakedness > 0.1
        # The sun's own daily course has a peakedness near 0.8; an east wall or a rare event has more.
        return is_named, is_named and "ghi" in named, -abs(peakedness - 0.8)

    filled = [column for column in series.columns if np.isfinite(column.values).any()]
    if np.count_nonzero(np.bincount(hours)) < 4 or not filled:  # too short to centre on noon
        return series.written_us
    lead = amounts(max(filled, key=likeness))
    as_w_m2 = ratio(900 * lead, np.nanquantile(lead, 0.99))
    edges = edges_of(series.written_us, as_w_m2 / alignment.threshold_w_m2(series.step_s), series.step_s, site)
    lag_s = edges.lag().seconds if edges else alignment.rough_lag_s(series.written_us, lead, site.longitude)
    return series.written_us - round(lag_s) * SECOND_US
