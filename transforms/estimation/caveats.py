"""What a stretch of the complete record rests on, in sentences: corrections, doubts and weak origins."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from heliograph.schemas.channels import COMPONENTS
from heliograph.schemas.network import NEIGHBOURS
from heliograph.transforms.arrays import as_days, months_in, months_of
from heliograph.transforms.correlations import BUILT_IN
from heliograph.transforms.correlations.weather import BY_WEATHER
from heliograph.transforms.diagnosis.periods import counted
from heliograph.transforms.diagnosis.spells import Spell, doubts, error_in_words, spells_in, with_level_doubts
from heliograph.transforms.estimation import origins

# A smaller share of the radiation from one weak origin is not worth a sentence.
_LEAST_SHARE = 0.05
_SOURCES = {
    **{model.name: "sunshine" for task in ("global_daily", "global_monthly") for model in BUILT_IN.for_task(task)},
    **{model.name: "temperature or other weather" for model in BUILT_IN.for_task(BY_WEATHER)},
    **dict.fromkeys((origins.SUNSHINE, origins.CLEAR_SKY_BEAM), "the sunshine or beam of its hours"),
    origins.PLANE: "a sensor in a tilted plane",
    origins.CLIMATOLOGY: "the mean of the season",
    origins.DERIVED: "another channel by its publisher",
    NEIGHBOURS: "the neighbours",
}
_BY_ITS_OWN_SENSORS = (*origins.OBSERVED, origins.INTERPOLATED)


def caveats(table: Callable[[str], pd.DataFrame], months: np.ndarray | None = None) -> Iterator[str]:
    """Yield the sentences for the whole record, or for these months since 1970. `table` gives the station's by name."""
    days, means = table("estimated_daily"), table("estimated_monthly")
    if months is not None:
        days, means = days[np.isin(months_of(as_days(days["date"])), months)], means[np.isin(months_in(means), months)]
    day, spells = as_days(days["date"]), spells_in(table("finding_spells"))
    if corrected := [one for one in spells if one.biases and one.covers(day).any()]:
        yield f"Corrected: {_longest(corrected)}."
    if days["doubt"].notna().any():
        # Values outside every spell may have been learnt from one.
        all_doubts = doubts(with_level_doubts(spells), *COMPONENTS)
        doubted = [one for one in all_doubts if one.may_cover(day).any()] or all_doubts
        yield f"In doubt: {_longest(doubted)}. Those values stay as read and the intervals allow for either."

    # The days of a monthly source are made up, and only their month tells where it comes from.
    rows = days[days["ghi_origin"] != origins.SYNTHETIC] if len(days) else means
    for origin, mj_m2 in rows["ghi_mj_m2"].groupby(rows["ghi_origin"]).sum().sort_values(ascending=False).items():
        share = mj_m2 / rows["ghi_mj_m2"].sum() if mj_m2 else 0
        if share >= _LEAST_SHARE and origin not in (*_BY_ITS_OWN_SENSORS, origins.MIXED):
            yield f"{100 * share:.0f} % of the GHI is estimated from {_SOURCES.get(origin, 'a model')} ({origin})."


def on_fits(spells: list[Spell]) -> Iterator[str]:
    """Yield a sentence for each way in which the fits and scores treat days that are corrected or in doubt."""
    for chosen, outcome in (
        ([one for one in spells if one.biases and one.set_aside], "No fit or score uses those values."),
        ([one for one in spells if one.biases and not one.set_aside], "Fits and scores use the corrected values."),
        (doubts(spells, *COMPONENTS), "Fits and scores leave those days out, unless too few others remain."),
    ):
        if chosen:
            yield f"Warning: {_longest(chosen)}. {outcome}"


def _longest(spells: list[Spell]) -> str:
    others = f" and {counted(len(spells) - 1, 'other spell')} as well" * (len(spells) > 1)
    return error_in_words(max(spells, key=lambda one: one.last - one.first)) + others
