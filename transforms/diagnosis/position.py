"""Days and seasons that belong to another latitude."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.units import HOUR_S
from heliograph.transforms.arrays import Array, Mask
from heliograph.transforms.diagnosis.days import Days
from heliograph.transforms.diagnosis.periods import best_share
from heliograph.transforms.diagnosis.spells import Edit, Spell
from heliograph.transforms.quality.flags import FaultyPeriod

_TELLING = ("ghi", "sunshine")
# Over years, a wrong latitude always makes some days too bright. Without many, the costly trials are spared.
_LONG_RECORD_DAYS, _MANY_DAYS = 800, 10
_SEASON_DAYS, _LEAST_DAYS, _LEAST_DAWNS = 150, 14, 5
# On the clearer days, first to last light is the day length less up to this: an hour's step, hills and haze.
_LIGHT_LOST_H, _LIGHT_GAINED_H = 1.5, 0.6
# No fortnight's best day is this dull with any sunshine to speak of.
_DULLEST_BEST_KT = 0.4
# This share of the days must be too bright here, and under this share of that number at the other latitude.
_LEAST_BRIGHT_SHARE, _MOST_LEFT_SHARE = 0.03, 0.1
# The shares of the days whose hours of light must fit the other latitude, and may fit the station's.
_LEAST_FIT_THERE, _MOST_FIT_HERE = 0.6, 0.4


def wrong_latitude(days: Days) -> Iterator[Spell]:
    """Yield one spell for the whole record, if it fits the other hemisphere or swapped coordinates instead."""
    if len(days.day) > _LONG_RECORD_DAYS and all(_too_bright(days, name).sum() < _MANY_DAYS for name in _TELLING):
        return
    for there, seen, edit in _other_places(days):
        has_its_seasons = any(_has_seasons_of(there, days, channel) for channel in _TELLING)
        if has_its_seasons or _has_day_length_of(there, days) or _has_totals_of(there, days):
            first, last = int(days.day[0]), int(days.day[-1])
            periods = tuple(FaultyPeriod(name, first, last) for name in CHANNELS)
            channel = "ghi" if np.isfinite(days.get("ghi_raw")).any() else "sunshine"
            size = there.site.latitude - days.site.latitude
            yield Spell("wrong_position", channel, first, last, size, "deg", seen, f"write {edit}", (edit,), periods)
            return


def could_be_elsewhere(days: Days, channel: str) -> bool:
    """Return whether the channel's totals suit another latitude, and nothing else in the record rules that out."""
    if np.isfinite(_light_h(days)).sum() >= _LEAST_DAWNS or days.day[-1] - days.day[0] > _SEASON_DAYS:
        return False
    measured = [name for name in {channel, *_TELLING} if np.isfinite(days.share(name)).any()]
    return any(all(_is_usual(there, name) for name in measured) for there, *_ in _other_places(days))


def _other_places(days: Days) -> Iterator[tuple[Days, str, Edit]]:
    """Yield the record as it would look at another place, what that would mean, and the remedy."""
    site = days.site
    mirrored = Days.of(days.table, site._replace(latitude=-site.latitude))
    yield mirrored, "the seasons are the other hemisphere's", Edit({"latitude": -site.latitude})
    if abs(site.longitude) <= 90:
        yield (
            Days.of(days.table, site._replace(latitude=site.longitude)),
            "the seasons fit if latitude and longitude are swapped",
            Edit({"latitude": site.longitude, "longitude": site.latitude}),
        )


def _is_usual(days: Days, channel: str) -> bool:
    low, high = CHANNELS[channel].shares.usual_best
    return low < best_share(days.share(channel)) < high


def _too_bright(days: Days, channel: str) -> Mask:
    _, high = CHANNELS[channel].shares.usual_best
    return days.share(channel) > (high + 0.05 if channel == "ghi" else high)


def _has_seasons_of(there: Days, days: Days, channel: str) -> bool:
    """Return whether many days are too bright for the station's latitude, and every season suits the other."""
    low, _ = CHANNELS[channel].shares.usual_best
    known, too_bright = np.isfinite(days.share(channel)).sum(), _too_bright(days, channel).sum()
    if known <= _SEASON_DAYS or too_bright < max(_MANY_DAYS, _LEAST_BRIGHT_SHARE * known):
        return False
    shares = there.share(channel)
    # Far from its latitude a record has dark seasons, however well its best days fit.
    monthly_best = pd.Series(shares).groupby(days.day // 30).max()
    has_fine_seasons = monthly_best.quantile(0.15) > 0.6 * low
    is_mended = _too_bright(there, channel).sum() < _MOST_LEFT_SHARE * too_bright
    return bool(has_fine_seasons and _is_usual(there, channel) and is_mended)


def _light_h(days: Days) -> Array:
    """Return the hours from first to last light. Neither the clock nor the position changes them."""
    return days.sky.day_length_h - (days.get("rise_lag_s") + days.get("set_lead_s")) / HOUR_S


def _has_day_length_of(there: Days, days: Days) -> bool:
    """Return whether the hours of light fit the day length `there`, and not the station's."""
    light_h = _light_h(days)
    is_known = np.isfinite(light_h)
    if is_known.sum() < _LEAST_DAWNS:
        return False

    def fitting_share(place: Days, slack_h: float) -> float:
        lost_h = (place.sky.day_length_h - light_h)[is_known]
        return float(np.mean((lost_h > -_LIGHT_GAINED_H - slack_h) & (lost_h < _LIGHT_LOST_H + slack_h)))

    fits_there = fitting_share(there, 0) > _LEAST_FIT_THERE and _is_usual(there, "ghi")
    return fits_there and fitting_share(days, 0.5) < _MOST_FIT_HERE


def _has_totals_of(there: Days, days: Days) -> bool:
    """Return whether one wrong latitude explains what would take a wrong unit of global and a wrong one of sunshine."""
    if np.isfinite(days.share("ghi") + days.share("sunshine")).sum() < _LEAST_DAYS:
        return False
    is_impossible = not _DULLEST_BEST_KT < best_share(days.share("ghi")) < CHANNELS["ghi"].shares.impossible
    return (
        is_impossible and not _is_usual(days, "sunshine") and _is_usual(there, "ghi") and _is_usual(there, "sunshine")
    )
