"""Whole descriptions of a series, as the keys of its sources, the heaviest first."""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from string import ascii_lowercase
from typing import NamedTuple

import numpy as np

from heliograph.schemas import clocks
from heliograph.schemas.units import DAY_S, HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import DAY_US, SECOND_US, Ints, ratio
from heliograph.transforms.describing import changes, clock_choice, stated_clock, words
from heliograph.transforms.describing.account import account
from heliograph.transforms.describing.ceilings import Sky
from heliograph.transforms.describing.changes import Change
from heliograph.transforms.describing.choices import Choice
from heliograph.transforms.describing.columns import Assignment, Weighing
from heliograph.transforms.describing.dated import with_changes
from heliograph.transforms.describing.dialogue import Flag, Note, Question, warning
from heliograph.transforms.describing.given import Given, Keys
from heliograph.transforms.describing.lags import edges_of
from heliograph.transforms.describing.meanings import DECIDED_BY, USER, Meaning
from heliograph.transforms.describing.planes import Tilted, as_clock_lead, find_planes
from heliograph.transforms.describing.radiation import amounts
from heliograph.transforms.describing.series import Column, Series
from heliograph.transforms.describing.zones import ClockWeigher, zones_near
from heliograph.transforms.sun import alignment

CLOCK = "clock"
_EXTREMES = {"air_temperature_max", "air_temperature_min"}
_MOST_TRIED = 3
# A description that is lighter than the best by more than this is no rescue, however well it passes its trial.
_FARTHEST_RESCUE = 3 * DECIDED_BY


class Description(NamedTuple):
    keys: Keys
    """All but `files`."""
    notes: list[Note]
    account: list[Note]
    open_to_veto: set[str]
    """Of the clock and the leading channel, what the user has not settled."""
    flags: tuple[Flag, ...]
    """These would settle both."""
    planes: dict[str, Keys]
    """Those that it measures, as the station has to describe them."""


class _ClockPart(NamedTuple):
    keys: Keys
    notes: list[Note]
    timeline: Sequence[Change] = ()
    flags: tuple[Flag, ...] = ()


@dataclass
class Candidates:
    series: Series
    site: sun.Site
    given: Given
    notes: list[Note]
    """Takes what the user should know before a question."""
    known_planes: Mapping[str, Keys] | None
    """Those that the station has. None if no plane is wanted."""

    def descriptions(self, keys: Keys) -> Iterator[Description]:
        """Yield them, with these keys of layout, time and rows. Only doubts about the best become questions."""
        steps = [] if "step" in self.given.keys else changes.step_changes(self.series.written_us, self.series.step_s)
        series, step_timeline = _at_one_step(self.series, steps)
        keys = keys | ({"step": clocks.step_text(series.step_s)} if steps else {})
        sky = Sky.over(_rough_middles_us(series, self.site), series.step_s, self.site)
        weighing, planes = Weighing(series, sky, self.site, self.given), list[Tilted]()
        if self.known_planes is not None:
            weighing, planes = find_planes(weighing, self.known_planes)
        for number, assignment in enumerate(_rescues(weighing.assignments) or [Assignment(0, {}, [])]):
            choice = Choice(weighing, assignment)
            try:
                choice.make()
                yield from self._with_each_clock(choice, planes, keys, step_timeline)
            except Question:
                if not number:
                    raise

    def _with_each_clock(
        self, choice: Choice, planes: list[Tilted], keys: Keys, step_timeline: Sequence[Change]
    ) -> Iterator[Description]:
        if not planes and (question := choice.which_column()):
            self.notes += account(choice)
            raise question
        series, on_planes = choice.weighing.series, [one.meaning for one in planes]
        lead = next(iter(choice.taken.values()), None)
        radiation = {slot: one for slot, one in choice.taken.items() if not one.is_weather}
        sensors = [one for slot in radiation for one in choice.sensors(slot)] + on_planes
        codes = sorted({code for one in sensors for code in one.column.codes})
        notes = [warning("missing", ", ".join(codes), "these stand in place of numbers; if one means 0, use `replace`")]
        notes *= bool(codes)
        gives_a_range = choice.taken.keys() >= ({"air_temperature"} if series.step_s < DAY_S else _EXTREMES)
        if not sensors and not gives_a_range:
            advice = "that takes each day's highest and lowest temperature"
            notes.append(warning("channels", "no radiation can be estimated from this weather alone", advice))
        tables = {one: one.keys(self.given) for one in (*sensors, *choice.taken.values())}
        # A code like 99.9 may be a true value of another channel.
        numbers = [float(code) for code in codes if re.fullmatch(r"[-\d.]+\d", code)]
        if any(np.isin(one.column.values, numbers).any() for one in tables):
            for one in (one for one in sensors if one.column.codes):
                tables[one] = {**tables[one], "missing": sorted(one.column.codes)}
        elif codes:
            keys = keys | {"missing": codes}
        channels = {one.channel: _channel_keys(choice.sensors(slot), tables) for slot, one in choice.taken.items()}
        channels |= {"planes": {one.name: tables[one.meaning] for one in planes}} if planes else {}
        timelines = [step_timeline, *(self._unit_timeline(choice.weighing, one) for one in choice.taken.values())]
        for clock in self._clocks(series, radiation or as_clock_lead(on_planes)):
            all_keys = keys | clock.keys | self.given.plain_keys | channels
            dated, change_notes = with_changes(all_keys, [*timelines, clock.timeline])
            all_notes, flags = [*notes, *clock.notes, *change_notes], (lead.answer.flags if lead else ()) + clock.flags
            columns = [*(note for one in planes for note in one.notes), *account(choice)]
            open_to_veto = self._open_to_veto(series, lead or on_planes[0])
            yield Description(dated, all_notes, columns, open_to_veto, flags, {one.name: one.keys for one in planes})

    def _open_to_veto(self, series: Series, lead: Meaning) -> set[str]:
        is_lead_settled = lead.named_by == lead.unit_by == USER
        knows_zone = series.stamped.has_offset or "timezone" in self.given.keys
        # Whole days have no clock to settle, and their position stands or falls with their column.
        is_clock_settled = knows_zone and "stamp" in self.given.keys if series.step_s < DAY_S else is_lead_settled
        return {
            topic for topic, is_settled in ((CLOCK, is_clock_settled), (lead.slot, is_lead_settled)) if not is_settled
        }

    def _clocks(self, series: Series, radiation: dict[str, Meaning]) -> Iterator[_ClockPart]:
        if series.step_s >= DAY_S:
            yield _ClockPart(*stated_clock.daily_clock(series, self.given))
            return
        if not radiation:
            yield _ClockPart(*stated_clock.without_the_sun(series, zones_near(self.site), self.given))
            return
        weigher = ClockWeigher(series, radiation, self.site, zones_near(self.site), self.given)
        tried = weigher.clocks()
        for number, clock in enumerate(tried[:_MOST_TRIED]):
            if clock.weight < tried[0].weight - _FARTHEST_RESCUE:
                return
            try:
                notes = clock_choice.judge_clock(clock, tried[number + 1 :], weigher)
            except Question:
                if number:
                    continue
                raise
            stated = {"timezone": clock.timezone, "stamp": None if series.hold_s else clock.stamp}
            keys = {key: value for key, value in stated.items() if value}
            yield _ClockPart(
                keys, notes, clock_choice.clock_changes(clock, weigher), clock_choice.flags_for(clock).flags
            )

    def _unit_timeline(self, weighing: Weighing, meaning: Meaning) -> list[Change]:
        series, timeline = weighing.series, []
        for row, unit in weighing.unit_runs(meaning):
            at_us = int(series.written_us[row])
            own = replace(meaning, unit=unit).keys(self.given)
            differing = {key: own[key] for key in ("unit", "scale", "stated_unit") if key in own}
            differing |= {"scale": unit.scale} if meaning.unit.scale != 1 else {}
            keys = {} if unit == meaning.unit else {meaning.channel: differing}
            said = f"{meaning.column.shown} changes to {unit}"
            timeline.append(Change(at_us if series.step_s < DAY_S else at_us // DAY_US * DAY_US, keys, said))
        return timeline


def _channel_keys(sensors: Sequence[Meaning], tables: dict[Meaning, Keys]) -> Keys | list[Keys]:
    """Return a channel's table; for twins a list of them, named by letters."""
    listed = [{"name": name, **tables[one]} for name, one in zip(ascii_lowercase, sensors, strict=False)]
    return listed if len(listed) > 1 else tables[sensors[0]]


def _rescues(assignments: Sequence[Assignment]) -> list[Assignment]:
    """Return the heaviest assignment for each meaning of the leading channel."""
    by_lead: dict[Meaning, Assignment] = {}
    for one in itertools.takewhile(lambda one: one.weight > assignments[0].weight - _FARTHEST_RESCUE, assignments):
        if one.chosen.keys() >= set(list(assignments[0].chosen)[:1]):
            by_lead.setdefault(next(iter(one.chosen.values())), one)
    return list(by_lead.values())[:_MOST_TRIED]


def _at_one_step(series: Series, steps: Sequence[tuple[int, int]]) -> tuple[Series, list[Change]]:
    """Return the rows at the step that spans most time, which speak for the others, and the changes of step."""
    if not steps:
        return series, []
    starts_us, steps_s = np.array(steps).T
    own_s = steps_s[(np.searchsorted(starts_us, series.written_us) - 1).clip(0)]
    # Readings show the clock, which totals of days do not.
    step_s = max(set(steps_s.tolist()), key=lambda step: (step < DAY_S, np.sum(own_s == step) * step))
    timeline = [
        Change(
            at_us,
            {} if now_s == step_s else {"step": clocks.step_text(now_s)},
            f"the step changes from {clocks.step_text(before_s)} to {clocks.step_text(now_s)}",
        )
        for (_, before_s), (at_us, now_s) in itertools.pairwise([steps[0], *steps])
    ]
    return replace(series.where(own_s == step_s), step_s=step_s), timeline


def _rough_middles_us(series: Series, site: sun.Site) -> Ints:
    """Return the rows' middles, near enough to UTC to judge columns by. The column most like daylight sets them."""
    if series.step_s >= DAY_S:
        return series.written_us
    hours = series.written_us // (HOUR_S * SECOND_US) % 24

    def likeness(column: Column) -> tuple[bool, bool, float]:
        values, named = np.nan_to_num(amounts(column, series)), words.named_channels(column.label)
        profile = np.bincount(hours, values.clip(0, max(np.quantile(values, 0.99), 0)), 24)
        peakedness = float(abs(profile @ np.exp(2j * np.pi * np.arange(24) / 24)) / max(profile.sum(), 1e-9))
        is_named = bool(named) and not words.other_series(column.heading) and peakedness > 0.1
        # The sun's own daily course has a peakedness near 0.8; an east wall or a rare event has more.
        return is_named, is_named and "ghi" in named, -abs(peakedness - 0.8)

    filled = [column for column in series.columns if np.isfinite(column.values).any()]
    if np.count_nonzero(np.bincount(hours)) < 4 or not filled:  # too short to centre on noon
        return series.written_us
    lead = amounts(max(filled, key=likeness), series)
    as_w_m2 = ratio(900 * lead, np.nanquantile(lead, 0.99))
    edges = edges_of(series.written_us, as_w_m2 / alignment.threshold_w_m2(series.step_s), series.step_s, site)
    lag_s = edges.lag().seconds if edges else alignment.rough_lag_s(series.written_us, lead, site.longitude)
    return series.written_us - round(lag_s) * SECOND_US
