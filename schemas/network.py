"""What a station shows to its neighbours, and the table of what it learns from them."""

import math
from typing import NamedTuple

from heliograph.schemas.columns import Column, Table

_EARTH_RADIUS_KM = 6371.0

NETWORK = "network"
"""As `ghi_constants`."""
NEIGHBOURS = "neighbours"
"""As `ghi_origin`."""
REGIONAL, LEFT_OUT, GAP_IN_GLOBAL, GAP_IN_BOTH = _TASKS = ("regional", "left_out", "gap_in_global", "gap_in_both")


class Position(NamedTuple):
    latitude: float
    longitude: float
    """Neighbours across the date line differ by about 360°."""
    elevation_m: float
    elevation_error_m: float = 0.0
    """How far it may be off, where it comes from a map."""

    @property
    def point_km(self) -> tuple[float, float, float]:
        """From the earth's centre. Between neighbours, the straight line is as long as the way over the ground."""
        latitude, longitude = math.radians(self.latitude), math.radians(self.longitude)
        from_axis_km = _EARTH_RADIUS_KM * math.cos(latitude)
        north_km = _EARTH_RADIUS_KM * math.sin(latitude)
        return from_axis_km * math.cos(longitude), from_axis_km * math.sin(longitude), north_km


NETWORK_SCORES = Table(
    "network_scores",
    "How well a station's neighbours give its daily global radiation, on days and stations that no fit has seen.",
    ("task",),
    (
        Column(
            "task",
            "VARCHAR",
            "`regional`: the constants from its neighbours, scored by leaving each of them out in turn; `left_out`: "
            "the same constants against its own pyranometer; `gap_in_global`, `gap_in_both`: filling a day with and "
            "without its sunshine",
            True,
            choices=_TASKS,
        ),
        Column("neighbours", "VARCHAR", "The stations that it learns from, the weightiest first", True),
        Column("a", "DOUBLE", "For `regional`: Ångström's a, which serves for months; days get a seasonal curve"),
        Column("b", "DOUBLE", "And b"),
        Column("n", "BIGINT", "Days scored; 0 where one site is all there is to learn from", True, low=0),
        Column("mbe", "DOUBLE", "Mean of predicted minus measured, MJ/m² a day"),
        Column("rmse", "DOUBLE", "Root mean square error, MJ/m² a day", low=0),
        Column("baseline", "VARCHAR", "`fao56`; or the station's own `seasonal` curve; or its `climatology`", True),
        Column("baseline_rmse", "DOUBLE", "Of that, on the same days", low=0),
        Column("inside_pct", "DOUBLE", "For `left_out`: days inside their 90 % interval, per cent", low=0, high=100),
    ),
)
