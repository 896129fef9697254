"""All that one station learns from its neighbours, with the table `network_scores`."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from heliograph.schemas import network
from heliograph.transforms.network import neighbours, regional
from heliograph.transforms.network.days import StationDays, covers_the_year, independent
from heliograph.transforms.network.learned import Learned
from heliograph.transforms.network.regional import Region
from heliograph.transforms.network.scores import Score

Row = dict[str, Any]

_GAPS = ((network.GAP_IN_GLOBAL, "seasonal", True), (network.GAP_IN_BOTH, "climatology", False))
# With so many days in all seasons, a station's own fit needs no support.
_SELF_SUFFICIENT_DAYS = 120


def learn(
    station: StationDays, faulty_periods: Sequence[tuple[int, int]], others: Sequence[StationDays]
) -> tuple[Learned, pd.DataFrame]:
    """Return what the neighbours give to the station's estimates, and the table `network_scores`.

    `others` hold sound days only.
    """
    own, learned, rows = station.sound(faulty_periods), Learned(), list[Row]()
    if region := regional.region_of(own, independent(own, others)):
        rows += _regional_rows(own, region)
        paired_days = own.day[own.is_paired]
        if len(paired_days) < _SELF_SUFFICIENT_DAYS or not covers_the_year(paired_days):
            learned.regional = region.constants
    for task, baseline, with_sunshine in _GAPS:
        fills = list(neighbours.fills(own, others, np.isnan(station.kt), with_sunshine))
        rows += [_row(task, first.neighbours, first.score, baseline) for first in fills[:1]]
        learned.fills += [one.as_filled_days(with_sunshine) for one in fills if one.helps and len(one.day)]
    return learned, pd.DataFrame(rows, columns=[column.name for column in network.NETWORK_SCORES.own_columns])


def _regional_rows(own: StationDays, region: Region) -> Iterator[Row]:
    constants = region.constants
    yield _row(network.REGIONAL, region.donors, region.score, "fao56") | {"a": constants.a, "b": constants.b}
    if own.is_paired.sum() >= regional.LEAST_PAIRED_DAYS:
        score, inside_pct = regional.against_own_pyranometer(own, constants)
        yield _row(network.LEFT_OUT, region.donors, score, "fao56") | {"inside_pct": inside_pct}


def _row(task: str, names: Sequence[str], score: Score, baseline: str) -> Row:
    return {"task": task, "neighbours": ", ".join(names), "baseline": baseline, **score._asdict()}
