"""The faults of the sensors on planes: dead, pointing elsewhere than described, or reading high or low.

A plane is held against what the horizontal sensors give on it, as against a twin, or else against a clear sky.
Differences are logarithms of ratios.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliograph.schemas.channels import COMPONENTS, PLANE_PREFIX, title_of
from heliograph.schemas.planes import Plane
from heliograph.schemas.project import Station
from heliograph.schemas.units import HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import Array, Ints, Mask, as_days, period_us
from heliograph.transforms.diagnosis import twins
from heliograph.transforms.diagnosis.periods import (
    cheapest_path,
    episodes,
    joined_to,
    median,
    robust_cost,
    running_median,
    runs,
)
from heliograph.transforms.diagnosis.spells import Edit, Spell, doubt_on, faulty_periods_of
from heliograph.transforms.frames import Columns
from heliograph.transforms.planes.orientation import Fit, Orientation, change, sunlit_hours, transposer
from heliograph.transforms.quality.flags import FaultyPeriod, is_faulty

_OF_THE_WHOLE_STATION = ("logger", "clock_shift", "wrong_position")
_FAILURES = {
    "stuck": ("stuck_s", "reads nothing, or does not move,", 1),
    "out_of_range": ("lost_s", "is beyond the limits", 1),
    "gap": ("blank_s", "has no value, while the other channels go on,", 3),
}
"""By kind: the sum that shows it, what is seen, and the fewest days."""
# A turned sensor is sought in blocks of so many days. In χ²: a day's usual misfit, and what a turn costs.
_BLOCK_DAYS, _DAILY_MISFIT, _TURN_COST = 30, 0.02, 24.0
_CLOCK_ERRORS_MIN = (-60, -30, 30, 60)
# The mildest fault that is sought, and the days' scatter: against horizontal sensors, and against a clear sky.
_MILDEST, _SCATTER = {True: 0.07, False: 0.27}, {True: 0.025, False: 0.05}
# Haze only takes light away, so less than that is enough above a clear sky.
_MILDEST_ABOVE_CLEAR = 0.17
# The sky model may miss by this share of what the tilt adds or takes, with a measured beam or diffuse and without.
# The albedo may be off by this share of itself.
_MODEL_ERROR, _ALBEDO_ERROR = {True: 0.1, False: 0.25}, 0.5
# Snow reflects so many times as much more. It may lie where the noon sun's zenith has a smaller cosine than this.
_SNOW_GAIN, _SNOWY_COSINE = 3, 0.87
# A lower sun may stand behind rows or roofs that nobody has described. An hour with less beam than this is dull.
_UNSHADED_COSINE, _DULL_BEAM_SHARE = 0.45, 0.2
# Without cloud, a level changes by less than this from hour to hour, and is no lower than the second.
_STEADY_SHARE, _LEAST_CLEAR_LEVEL = 0.05, 0.75
# Without horizontal sensors, it takes so many such hours to rule out an even overcast; and a day that reaches this
# share of the best of so many around it.
_LEAST_CLEAR_HOURS, _NEAR_BEST, _BEST_OF_DAYS = 2, 0.85, 15
# How well a reference knows global's level: against its sound days nearby, and without any.
_CLOSURE_ERRORS, _SKY_ERRORS, _BRIGHT_HOUR_ERRORS = (0.015, 0.025), (0.025, 0.05), (0.06, 0.08)
# By how much χ² one side must fit the reference better, and how far off it may be itself.
_MARGIN, _MOST_DEVIATIONS = 4.0, 3.0
# Dirt may dim global by this factor. Nothing that passes the limits brightens it by the second.
_MOST_DIMMED, _MOST_BRIGHTENED = 1.5, 2
# For so many days, snow or frost may stay on a level sensor after it has left the plane.
_SNOW_DAYS = 14
_HISTORY_DAYS, _LEAST_DAYS, _CLEAR_DAYS_TO_END = 60, 3, 5


def faults(hours: Columns, found: list[Spell], station: Station, site: sun.Site) -> list[Spell]:
    """Return the spells of the measured planes, from their hours. `found` are the faults of the other sensors."""
    day, periods = as_days(hours["date"]), faulty_periods_of(found)
    is_explained = np.zeros(len(day), bool)
    for spell in (one for one in found if one.kind in _OF_THE_WHOLE_STATION):
        is_explained |= spell.covers(day)
    trusted = dict(hours)
    for name in COMPONENTS:
        trusted[name] = np.where(is_faulty(name, day, periods) | (doubt_on(found, name, day) != 0), np.nan, hours[name])
    table = sunlit_hours(trusted, station, site)
    table = table[~table["day"].isin(day[is_explained])]
    spells, sensors = list[Spell](), list[_Sensor]()
    for channel in station.measured_planes:
        spells += _failures(hours, ~is_explained, channel, station)
        sensor = _Sensor(channel, table[table[channel] > 0], np.unique(day), station, site)
        turned = list(sensor.wrong_orientations())
        spells += turned
        sensors.append(sensor.without(turned))
    levels = {one.channel: one.levels() for one in sensors if len(one.hours)}
    return spells + [spell for one in sensors if len(one.hours) for spell in one.wrong_levels(levels)]


def _failures(hours: Columns, is_open: Mask, channel: str, station: Station) -> Iterator[Spell]:
    """Yield the spells in which the sensor was stuck, beyond the limits or blank, for over an hour a day."""
    day, of_hour = np.unique(as_days(hours["date"]), return_inverse=True)
    has_values = np.bincount(of_hour, ~np.isnan(hours[channel])) > 0
    is_logged = _is_logged(hours, channel, station)
    for kind, (sum_name, said, least_days) in _FAILURES.items():
        counts = is_open & (is_logged & ~has_values[of_hour] if kind == "gap" else True)
        lost_h = np.bincount(of_hour, hours[f"{sum_name}:{channel}"] * counts) / HOUR_S
        rows = np.flatnonzero(lost_h > 1)
        for run in (rows[one] for one in runs(day[rows], 1) if len(one) >= least_days):
            size = lost_h[run].sum()
            seen = f"{title_of(channel)} {said} for {size:,.0f} h of daylight"
            yield Spell(kind, channel, day[run[0]], day[run[-1]], size, "h", seen, twins.REMEDIES["out_of_range"])
    if not is_logged.any():  # then no other channel's gap tells of its own
        lit = day[np.bincount(of_hour, hours[f"blank_s:{channel}"] == 0) > 0]
        for before, after in ((one, other) for one, other in pairwise(lit) if other - one > _LEAST_DAYS):
            seen = f"{title_of(channel)} has no value on {after - before - 1:,} days"
            yield Spell("gap", channel, before + 1, after - 1, after - before - 1, "days", seen)


def _is_logged(hours: Columns, channel: str, station: Station) -> Mask:
    """Return in which hours the channel's logger is at work, by the other channels that only its sources give."""
    own = [source for source in station.sources if channel in source.channels]
    beside = {name for source in own for name in source.channels if name in hours and name != channel}
    beside -= {name for source in station.sources if source not in own for name in source.channels}
    is_listed = [(hours["start_us"] >= first) & (hours["start_us"] < end) for first, end in map(period_us, own)]
    return np.asarray(np.any(is_listed, axis=0) & np.any([~np.isnan(hours[name]) for name in beside], axis=0))


def _followed_while_alone(stretches: list[Ints], levels: pd.DataFrame) -> list[Ints]:
    """Return the stretches, each followed both ways until a horizontal sensor returns or clear days show it sound.

    Under a low sun a clear sky is too rough a yardstick to show a fault, but that is no sign that it has ended.
    """
    gaps, is_alone = running_median(levels["gap"].to_numpy(), _CLEAR_DAYS_TO_END), ~levels["is_measured"].to_numpy()
    signs = np.zeros(len(gaps))
    for rows in stretches:
        size, is_core = median(levels["gap"].to_numpy()[rows]), np.isin(np.arange(len(gaps)), rows)
        goes_on = is_alone & ~(gaps / size < 1 / 3) & (is_alone[rows].mean() > 0.5)
        signs[joined_to(is_core, goes_on, ~goes_on)] = np.sign(size)
    followed = np.split(np.arange(len(signs)), np.flatnonzero(np.diff(signs)) + 1)
    return [rows for rows in followed if signs[rows[0]]] if is_alone.mean() > 0.5 else stretches


class _Rival(NamedTuple):
    fit: Fit
    minutes: int
    """By how much the stamps are late."""


@dataclass(frozen=True)
class _Sensor:
    channel: str
    hours: pd.DataFrame
    """Those of `sunlit_hours` in which it has a sound value."""
    day: Ints
    """All days of the record."""
    station: Station
    site: sun.Site

    @property
    def plane(self) -> Plane:
        return self.station.planes[self.channel.removeprefix(PLANE_PREFIX)]

    def without(self, spells: list[Spell]) -> "_Sensor":
        is_spoilt = is_faulty(self.channel, self.hours["day"].to_numpy(), faulty_periods_of(spells))
        return replace(self, hours=self.hours[~is_spoilt])

    def _by_day(self, values: pd.Series, how: str = "sum") -> Array:
        """Return an aggregate of the known values for each day; NaN for a day without any."""
        return np.asarray(values.dropna().groupby(self.hours["day"]).agg(how).reindex(self.day), float)

    def _earlier(self, minutes: int) -> pd.Series:
        """Return the readings as they would be with stamps that are so much earlier."""
        read = self.hours[self.channel]
        to_neighbour = change(self.hours, read).shift(-1) if minutes > 0 else change(self.hours, read)
        return read + to_neighbour * minutes / 60 if minutes else read

    def _orientation(self, days: Ints, minutes: int = 0) -> Orientation:
        hours = self.hours.assign(**{self.channel: self._earlier(minutes)})
        return Orientation(hours[hours["day"].isin(days)], self.channel, self.station, self.site)

    def _rival(self, days: Ints) -> _Rival | None:
        """Return what rules out the description on these days: another plane, or this one on another clock."""
        orientation = self._orientation(days)
        if (misfit := orientation.fit_of(self.plane).misfit) < _DAILY_MISFIT:
            return None
        on_clocks = ((self._orientation(days, minutes).fit_of(self.plane), minutes) for minutes in _CLOCK_ERRORS_MIN)
        rivals = [_Rival(fit, minutes) for fit, minutes in on_clocks if orientation.is_clearly_better(fit, misfit)]
        if (best := orientation.best(self.plane)) and orientation.rules_out(self.plane, best):
            rivals.append(_Rival(best, 0))
        return min(rivals, key=lambda one: one.fit.misfit, default=None)

    def wrong_orientations(self) -> Iterator[Spell]:
        """Yield the spells that a rival explains. If it has to share the record, a Viterbi search finds its days."""
        hours, whole = self.hours, self._rival(self.day)
        blocks = np.split(self.day, np.flatnonzero(np.diff(self.day // _BLOCK_DAYS)) + 1)
        if whole and not any(self._favours_description(days, whole) for days in blocks):
            yield self._explained(whole, self.day)
            return
        if not (rivals := list(filter(None, (whole, *map(self._rival, blocks))))):
            return
        on, misfits = transposer(hours, self.station, self.site), []
        is_shared = np.all([self._earlier(one.minutes).notna() for one in rivals], axis=0)
        for plane, minutes in ((self.plane, 0), *((one.fit.plane, one.minutes) for one in rivals)):
            pair = pd.DataFrame({"read": self._earlier(minutes), "modelled": on(plane).total})[is_shared]
            shares = pair / pair.groupby(hours["day"]).transform("sum")
            misfits.append(self._by_day((shares["read"] - shares["modelled"]).abs()))
        costs = robust_cost(np.column_stack(misfits) / _DAILY_MISFIT)
        path, _ = cheapest_path(costs, _TURN_COST * (1 - np.eye(len(misfits))), np.zeros(len(misfits)))
        turned = np.flatnonzero(path)
        for run in (turned[one] for one in runs(turned, 1)):
            # Where several rivals follow one another and none fits all, the latest speaks for them.
            if rival := self._rival(self.day[run]) or self._rival(self.day[run[path[run] == path[run[-1]]]]):
                yield self._explained(rival, self.day[run])

    def _favours_description(self, days: Ints, rival: _Rival) -> bool:
        orientation, misfit = self._orientation(days), self._orientation(days, rival.minutes).fit_of(rival.fit.plane)
        return orientation.is_clearly_better(orientation.fit_of(self.plane), misfit.misfit)

    def _explained(self, rival: _Rival, days: Ints) -> Spell:
        """Return a rival's spell. Only a plane that fits the whole record is offered for the project file."""
        (fit, minutes), (first, last), title = rival, days[[0, -1]].tolist(), title_of(self.channel)
        periods = (FaultyPeriod(self.channel, first, last),)
        if minutes:
            seen = f"{title} follows the sun about {abs(minutes)} minutes {'late' if minutes > 0 else 'early'}"
            seen += f", much as if it faced further {'west' if minutes > 0 else 'east'}"
            remedy = "check `timezone` and `stamp`, and its `azimuth`"
            return Spell("clock_shift", self.channel, first, last, minutes, "min", seen, remedy, (), periods)
        orientation, edits = (
            self._orientation(days),
            (Edit(fit.keys, channel=self.channel),) * (len(days) == len(self.day)),
        )
        remedy = f"describe it with {edits[0]}" if edits else "check its mounting"
        from_south = self.plane.model_copy(update={"azimuth": ((self.plane.azimuth or 0) + 180) % 360})
        if edits and self.plane.azimuth is not None and not orientation.rules_out(from_south, fit):
            remedy = f"`azimuth` counts clockwise from north, so south is 180: {remedy}"
        elif not orientation.is_measured:
            remedy = f"if the clock is right, {remedy}"
        seen = f"{title} follows the sun like {fit}, and not as described"
        return Spell("tilted", self.channel, first, last, fit.plane.tilt or 0, "deg", seen, remedy, edits, periods)

    def _steady(self, level: pd.Series) -> pd.Series:
        """Return the level in the hours in which it differs little from both neighbours, as without cloud."""
        step = change(self.hours, np.log(level)).abs()
        return level.where((step < _STEADY_SHARE) & (step.shift(-1) < _STEADY_SHARE))

    def levels(self) -> pd.DataFrame:
        """Return by day: the `gap` between the readings and the model, and the `excess` beyond what that may miss.

        `dull_gap` is the gap while the sun is hidden. `closure` and the levels tell how global itself stands.
        """
        hours, read = self.hours, self.hours[self.channel]
        parts = transposer(hours, self.station, self.site)(self.plane)
        modelled = pd.Series(parts.total, hours.index).clip(1)
        slack = (
            hours["is_split"].map(_MODEL_ERROR) * (modelled - hours["ghi_w_m2"]).abs() + _ALBEDO_ERROR * parts.ground
        )
        may_be_snowy = hours["cosine"].groupby(hours["day"]).transform("max") < _SNOWY_COSINE
        # The sensor may stand clear of the shade that the plane has.
        highest = modelled + slack + parts.shade_loss + _SNOW_GAIN * parts.ground * may_be_snowy
        if self.plane.tracker:  # it may lie flat under cloud
            highest = np.maximum(highest, hours["ghi_w_m2"])
        lowest = (modelled - slack - parts.beam * (parts.beam < parts.open_beam)).clip(1)
        is_dull = hours["is_measured"] & (parts.open_beam < _DULL_BEAM_SHARE * modelled)
        is_compared = is_dull | (hours["is_measured"] & (hours["cosine"] > _UNSHADED_COSINE))
        is_clear = self._steady(read / modelled).notna() & ~hours["is_measured"].groupby(hours["day"]).transform("any")
        level = pd.Series(self._by_day(read / modelled, "median"), self.day)
        is_best = level > _NEAR_BEST * level.rolling(_BEST_OF_DAYS, 1, center=True).max()
        is_clear &= hours["day"].map(is_best)
        is_compared |= is_clear & (is_clear.groupby(hours["day"]).transform("sum") >= _LEAST_CLEAR_HOURS)

        def gap(against: pd.Series, where: pd.Series = is_compared) -> Array:
            return self._by_day(np.log(read / against).where(where), "median")

        is_bright = hours["level"] * (read / modelled).clip(1, _MOST_DIMMED) > _LEAST_CLEAR_LEVEL
        return pd.DataFrame(
            {
                "gap": gap(modelled),
                "excess": gap(lowest).clip(max=0) + gap(highest).clip(0),
                "dull_gap": gap(modelled, is_dull),
                "is_measured": self._by_day(hours["is_measured"], "any") == 1,
                "closure": np.log(self._by_day(hours["closure"], "median")),
                "clear_level": np.log(self._by_day(self._steady(hours["level"]).where(is_bright), "median")),
                "best_level": np.log(self._by_day(hours["level"].where(is_bright), "max")),
            }
        )

    def wrong_levels(self, levels: dict[str, pd.DataFrame]) -> Iterator[Spell]:
        """Yield the spells in which it reads high or low. `levels` has those of all planes."""
        own = levels[self.channel]
        gaps, is_measured = own["excess"].to_numpy(), own["is_measured"]
        mildest = is_measured.map(_MILDEST).mask(~is_measured & (gaps > 0), _MILDEST_ABOVE_CLEAR)
        by_day = (np.asarray(one)[:, None, None] for one in (gaps, is_measured.map(_SCATTER), mildest))
        stretches = _followed_while_alone([rows for _, rows in twins.faulty_stretches(*by_day)], own)
        is_calm = ~np.isin(np.arange(len(own)), np.concatenate([[], *stretches]))
        for rows in stretches:
            during, (first, last) = own.iloc[rows], self.day[rows[[0, -1]]].tolist()
            gap, dull_gaps = median(during["gap"].to_numpy()), during["dull_gap"].dropna()
            # Dirt and a wrong gain act under any sky. Shade, a weak beam and the model's errors need the sun.
            if len(dull_gaps) >= _LEAST_DAYS and dull_gaps.median() / gap < 1 / 3:
                continue
            size_pct, title = 100 * np.expm1(gap), title_of(self.channel)
            is_alone = during.dropna(subset="gap")["is_measured"].mean() < 0.5
            seen = f"{title} reads {abs(size_pct):.0f} % {'low' if gap < 0 else 'high'} against "
            seen += "a clear sky" if is_alone else "the horizontal sensors"
            is_history = is_calm & (self.day >= first - _HISTORY_DAYS) & (self.day <= last + _HISTORY_DAYS)
            culprit, shown_by = (self.channel, "") if is_alone else self._culprit(levels, rows, is_history, gap)
            if culprit == self.channel:
                kind, is_inside = "soiling" if gap < 0 else "calibration", (self.day >= first) & (self.day <= last)
                # It is also set aside on the days nearby that cannot clear it.
                reach = episodes(self.day, is_inside, np.isfinite(gaps))
                periods = tuple(period for one in reach for period in one.faulty_periods(self.channel))
                seen += f", and {shown_by} shows that it is the one" * bool(shown_by)
                remedy = "see that it tracks; " * bool(self.plane.tracker) + twins.REMEDIES[kind]
                yield Spell(kind, culprit, first, last, size_pct, "%", seen, remedy, (), periods)
            elif culprit:
                size_pct = 100 * np.expm1(-gap)
                seen = f"global reads {abs(size_pct):.0f} % {'high' if gap < 0 else 'low'} against {title}"
                seen += f", and {shown_by} shows that it is the one"
                yield Spell("calibration", culprit, first, last, size_pct, "%", seen, twins.REMEDIES["soiling"])
            elif gap < 0 or len(rows) > _SNOW_DAYS:
                kind, seen = "sensor_disagreement", f"{seen}, and nothing shows which is wrong"
                yield Spell(kind, self.channel, first, last, size_pct, "%", seen, twins.REMEDIES[kind])

    def _culprit(self, levels: dict[str, pd.DataFrame], rows: Ints, is_history: Mask, gap: float) -> tuple[str, str]:
        """Return whether this channel or `ghi` has moved, and what shows it. Either text may be empty."""
        own = levels[self.channel]
        references = [
            ("closure", own["closure"], 0.5, _CLOSURE_ERRORS),
            # Thin cloud and haze only lower the clear sky's level.
            ("the clear sky", own["clear_level"], 0.75, _SKY_ERRORS),
            *((title_of(name), -one["gap"], 0.5, _SKY_ERRORS) for name, one in levels.items() if one is not own),
        ]
        # It is too rough to clear global of dirt.
        if gap < 0 or (gap > np.log(_MOST_BRIGHTENED) and len(rows) > _SNOW_DAYS):
            references.append(("global's brightest light", own["best_level"], 0.75, _BRIGHT_HOUR_ERRORS))
        for place, (name, of_global, quantile, (with_history, without)) in enumerate(references):
            during, around = of_global.iloc[rows].dropna(), of_global[is_history].dropna()
            has_history = len(around) >= _LEAST_DAYS
            moved = during.quantile(quantile) - (around.quantile(quantile) if has_history else 0)
            by_global, by_plane = np.abs([moved, moved + gap]) / (with_history if has_history else without)
            decides = abs(by_plane**2 - by_global**2) > _MARGIN and min(by_global, by_plane) < _MOST_DEVIATIONS
            # Planes get dirty together, and cloud dims the brightest hours: the later ones only vouch for global.
            if decides and len(during) > 1 and (by_plane > by_global or place < 2):
                return self.channel if by_plane > by_global else "ghi", name
        return self.channel if gap < -np.log(_MOST_BRIGHTENED) else "", ""
