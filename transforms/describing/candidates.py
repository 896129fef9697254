"""Whole descriptions of a series, as the keys of its sources, the heaviest first."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from heliograph.schemas import clocks
from heliograph.schemas.units import DAY_S, HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import DAY_US, SECOND_US, Ints, ratio
from heliograph.transforms.describing import changes, clock_verdict, stated_clock, words
from heliograph.transforms.describing.ceilings import Sky
from heliograph.transforms.describing.changes import Change
from heliograph.transforms.describing.columns import DECIDED_BY, Assignment, weigh_columns
from heliograph.transforms.describing.dated import dated_sources
from heliograph.transforms.describing.dialogue import Flag, Note, Question, warning
from heliograph.transforms.describing.given import Given, Keys, unit_keys
from heliograph.transforms.describing.lags import edges_of
from heliograph.transforms.describing.meanings import USER, Meaning, written_values
from heliograph.transforms.describing.series import CODE, Column, Series
from heliograph.transforms.describing.verdicts import Verdict
from heliograph.transforms.describing.zones import ClockWeigher
from heliograph.transforms.reading import labels
from heliograph.transforms.sun import alignment

CLOCK = "clock"
_MOST_CODES, _LONGEST_CODE = 6, 12
_MOST_TRIED = 3
# A description that is lighter than the best by more than this is no rescue, however well it passes its trial.
_FARTHEST_RESCUE = 3 * DECIDED_BY


class Description(NamedTuple):
    sources: list[Keys]
    """Every key but `files`."""
    notes: list[Note]
    open_to_veto: set[str]
    """Of the clock and the leading channel, what the user has not settled."""
    flags: tuple[Flag, ...]
    """These would settle both."""


class _ClockPart(NamedTuple):
    keys: Keys
    timeline: list[Change]
    notes: list[Note]
    flags: tuple[Flag, ...] = ()


@dataclass
class Candidates:
    site: sun.Site
    nearby: Sequence[str]
    given: Given
    notes: list[Note]
    """Takes what the user should know before a question."""

    def of(self, series: Series, keys: Keys) -> Iterator[Description]:
        """`keys` are those of layout, time and rows. Only doubts about the best become questions."""
        steps = [] if "step" in self.given.keys else changes.step_changes(series.written_us, series.step_s)
        series, step_timeline = _at_one_step(series, steps)
        sky = Sky.over(_rough_middles_us(series, self.site), series.step_s, self.site)
        weighing = weigh_columns(series, sky, self.given)
        verdict = Verdict(weighing, series, sky, self.site, self.given, self.notes)
        for number, assignment in enumerate(_rescues(weighing.assignments) or [None]):
            try:
                chosen, notes = verdict.on(assignment)
                codes, code_notes = self._codes(chosen)
                channels = {one.channel: self._channel_keys(series, one) for one in chosen.values()}
                timelines = [step_timeline, *(self._unit_timeline(series, sky, one) for one in chosen.values())]
                lead = next(iter(chosen.values()))
                for clock in self._clocks(series, chosen, notes):
                    all_keys = keys | codes | clock.keys | self.given.plain_keys | channels
                    sources, change_notes = dated_sources(all_keys, [*timelines, clock.timeline])
                    all_notes = [*notes, *code_notes, *clock.notes, *change_notes]
                    flags = verdict.flags_for(lead).flags + clock.flags
                    yield Description(sources, all_notes, self._open_to_veto(series, lead), flags)
            except Question:
                if not number:
                    raise

    def _open_to_veto(self, series: Series, lead: Meaning) -> set[str]:
        is_lead_settled = lead.witnesses[:2] == (USER, USER)
        knows_zone = series.stamped.has_offset or "timezone" in self.given.keys
        # Whole days have no clock to settle, and their position stands or falls with their column.
        is_clock_settled = knows_zone and "stamp" in self.given.keys if series.step_s < DAY_S else is_lead_settled
        return {
            topic for topic, is_settled in ((CLOCK, is_clock_settled), (lead.slot, is_lead_settled)) if not is_settled
        }

    def _clocks(self, series: Series, chosen: dict[str, Meaning], notes: list[Note]) -> Iterator[_ClockPart]:
        if series.step_s >= DAY_S:
            keys, clock_notes = stated_clock.daily_clock(series, self.given)
            yield _ClockPart(keys, [], clock_notes)
            return
        weigher = ClockWeigher(series, chosen, self.site, self.nearby, self.given)
        tried = weigher.clocks()
        for number, clock in enumerate(tried[:_MOST_TRIED]):
            if clock.weight < tried[0].weight - _FARTHEST_RESCUE:
                return
            try:
                clock_notes = clock_verdict.judge_clock(clock, tried[number + 1 :], weigher)
            except Question:
                if number:
                    continue
                self.notes += notes
                raise
            keys = ({"timezone": clock.timezone} if clock.timezone else {}) | {"stamp": clock.stamp}
            timeline = clock_verdict.clock_changes(clock, weigher)
            yield _ClockPart(keys, timeline, clock_notes, clock_verdict.flags_for(clock).flags)

    def _channel_keys(self, series: Series, meaning: Meaning) -> Keys:
        column = meaning.column
        unit_cell = "".join(series.sample.layout.unit_row[column.place : column.place + 1])
        stated = labels.stated_unit(meaning.channel, unit_cell, series.step_s)
        is_overruled = stated and (stated.name, stated.scale) != (meaning.unit.name, meaning.unit.scale)
        found = {
            "stated_unit": stated.name if stated and is_overruled else None,
            "cumulative": meaning.is_counter,
            "derived": words.is_computed(column.heading),
            "keep_if": column.keep_if,
        }
        told = self.given.channel(meaning.slot) | self.given.channel(meaning.channel)
        return {
            "column": series.sample.reference(column.place),
            **unit_keys(meaning.unit),
            **{key: value for key, value in found.items() if value},
            **{key: value for key, value in told.items() if key not in ("column", "unit", "scale")},
        }

    def _codes(self, chosen: dict[str, Meaning]) -> tuple[Keys, list[Note]]:
        found = {code for meaning in chosen.values() for code in meaning.column.codes}
        repeated_headers = {word for meaning in chosen.values() for word in meaning.column.heading.split()}
        short = (code for code in found - repeated_headers if len(code) <= _LONGEST_CODE)
        codes = sorted(code for code in short if re.fullmatch(rf"\D*|-?(?:{CODE})", code))
        if not 0 < len(codes) <= _MOST_CODES or "missing" in self.given.keys:
            return {}, []
        advice = "these stand in place of numbers; if one means 0, use `replace`"
        return {"missing": codes}, [warning("missing", ", ".join(codes), advice)]

    def _unit_timeline(self, series: Series, sky: Sky, meaning: Meaning) -> list[Change]:
        if self.given.unit(meaning.channel) or meaning.slot not in ("ghi", "sunshine"):
            return []
        timeline = []
        for day, unit in changes.unit_stretches(meaning, sky):
            first_us = int(series.written_us[np.searchsorted(sky.day, day)])
            keys = self._channel_keys(series, replace(meaning, unit=unit))
            at_us = first_us if series.step_s < DAY_S else first_us // DAY_US * DAY_US
            timeline.append(Change(at_us, {meaning.channel: keys}, f"{meaning.column.shown} changes to {unit}"))
        return timeline


def _rescues(assignments: Sequence[Assignment]) -> list[Assignment]:
    """The heaviest assignment for each meaning of the leading channel."""
    by_lead: dict[Meaning, Assignment] = {}
    for one in itertools.takewhile(lambda one: one.weight > assignments[0].weight - _FARTHEST_RESCUE, assignments):
        if one.chosen.keys() >= set(list(assignments[0].chosen)[:1]):
            by_lead.setdefault(next(iter(one.chosen.values())), one)
    return list(by_lead.values())[:_MOST_TRIED]


def _at_one_step(series: Series, steps: Sequence[tuple[int, int]]) -> tuple[Series, list[Change]]:
    """The rows at the step that spans most time speak for the others."""
    if not steps:
        return series, []
    starts_us, steps_s = np.array(steps).T
    own_s = steps_s[(np.searchsorted(starts_us, series.written_us) - 1).clip(0)]
    # Readings show the clock, which totals of days do not.
    step_s = max(set(steps_s.tolist()), key=lambda step: (step < DAY_S, np.sum(own_s == step) * step))
    timeline = [
        Change(
            at_us,
            {"step": clocks.step_text(now_s)},
            f"the step changes from {clocks.step_text(before_s)} to {clocks.step_text(now_s)}",
        )
        for (_, before_s), (at_us, now_s) in itertools.pairwise([steps[0], *steps])
    ]
    return replace(series.where(own_s == step_s), step_s=step_s), timeline


def _rough_middles_us(series: Series, site: sun.Site) -> Ints:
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
