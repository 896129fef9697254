"""Where the sun is, and what it would give under a clear sky. The names of `position` are used everywhere."""

from heliograph.transforms.sun.position import (
    DaySun,
    IntervalSun,
    Site,
    azimuth_deg,
    ephemeris,
    local_days,
    longitude_offset_us,
    mean_cosine,
    midpoints_us,
    over_days,
    over_intervals,
    over_months,
    site_of,
    utc_from_solar,
)
from heliograph.transforms.sun.standard_time import unwrapped_longitude

__all__ = [
    "DaySun",
    "IntervalSun",
    "Site",
    "azimuth_deg",
    "ephemeris",
    "local_days",
    "longitude_offset_us",
    "mean_cosine",
    "midpoints_us",
    "over_days",
    "over_intervals",
    "over_months",
    "site_of",
    "unwrapped_longitude",
    "utc_from_solar",
]
