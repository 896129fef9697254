"""From files that look alike to the keys of their sources, with the evidence for each.

Columns and units are weighed, then clocks. The heaviest description is tried through the real reading and diagnosis,
and gives way to the next if that finds its clock, unit or position wrong.
"""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from heliograph.schemas import clocks
from heliograph.schemas.channels import HORIZONTAL_BEAM
from heliograph.schemas.units import DAY_S, HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import DAY_US, SECOND_US, Ints, ratio
from heliograph.transforms.describing import changes, clock_verdict, rows, words
from heliograph.transforms.describing.ceilings import Sky
from heliograph.transforms.describing.changes import Change
from heliograph.transforms.describing.columns import DECIDED_BY, Assignment, weigh_columns
from heliograph.transforms.describing.dated import dated_sources
from heliograph.transforms.describing.dialogue import Answer, NoRecord, Note, Question, answer, warning
from heliograph.transforms.describing.given import Given, Keys, merged, unit_keys
from heliograph.transforms.describing.kinds import preset_of, preset_time
from heliograph.transforms.describing.lags import edges_of
from heliograph.transforms.describing.meanings import USER, Meaning, is_counter
from heliograph.transforms.describing.sample import Sample
from heliograph.transforms.describing.series import CODE, Column, Series, Stamped, read_series, stamp_rows
from heliograph.transforms.describing.times import TimeColumns, find_time
from heliograph.transforms.describing.trial import CLOCK_KINDS, try_out
from heliograph.transforms.describing.verdicts import Verdict
from heliograph.transforms.describing.zones import ClockWeigher
from heliograph.transforms.diagnosis.periods import Finding
from heliograph.transforms.reading import labels
from heliograph.transforms.reading.channels import differences
from heliograph.transforms.reading.state import Hints
from heliograph.transforms.reading.table import ACROSS
from heliograph.transforms.sun import alignment

_DELIMITER_TITLE = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_MOST_CODES = 6
_MOST_TRIED = 3
# A description that is lighter than the best by more than this is no rescue, however well it passes its trial.
_FARTHEST_RESCUE = 3 * DECIDED_BY


class Description(NamedTuple):
    sources: list[Keys]
    """Every key but `files`."""
    notes: list[Note]
    as_flags: Answer
    """What makes `add` write it, whatever the trial says."""
    is_told: dict[str, bool]
    """For "clock" and each channel: the user said it all."""


@dataclass
class Describer:
    samples: Sequence[Sample]
    site: sun.Site
    nearby: Sequence[str]
    given: Given
    notes: list[Note]
    """Grows as conclusions are reached, also if the end is a question."""

    def describe(self, period: Keys) -> list[Keys]:
        """`period` bounds the sources, where the files change their header midway."""
        sample = max(self.samples[:5], key=lambda one: len(one.lines))
        is_described = self.given.time or self.given.names_columns
        if preset := self.given.keys.get("format") or (None if is_described else preset_of(sample)):
            return self._by_preset(sample, preset)
        series, keys = self._series(sample)
        first_failure = None
        for description in self._descriptions(series, keys):
            sources = _within(description.sources, period)
            trial = try_out(self.samples, sources, self.site, series.stamped.hints)
            topic = "clock" if trial.veto and trial.veto.kind in CLOCK_KINDS else trial.veto and trial.veto.channel
            is_extra = topic not in ("clock", next(iter(description.is_told)))
            if not trial.veto or is_extra or description.is_told.get(topic or ""):
                self.notes += [*description.notes, *trial.notes]
                return sources
            first_failure = first_failure or (description, trial.veto)
        assert first_failure
        self.notes += first_failure[0].notes
        raise self._vetoed(*first_failure)

    def _vetoed(self, description: Description, veto: Finding) -> Question:
        answers = [
            answer(f"the {key} is {value}", f"--{key}", value)
            for key, value in re.findall(r"`(latitude|longitude|timezone|stamp) = \"?([^`\"]+)", veto.message)
        ]
        cause = f"the likeliest description fails its trial: {veto.message.partition(';')[0]}"
        return Question(cause, [*answers, description.as_flags])

    def _by_preset(self, sample: Sample, preset: str) -> list[Keys]:
        self.notes.append(Note("format", preset, "the preset knows columns, units and clock"))
        keys = {"format": preset}
        if time := preset_time(sample, preset, self.site):
            keys |= self._picked(time)[2]
        keys = merged(keys, self.given.keys) | {key: value for key, value in keys.items() if key == "keep_if"}
        self.notes += try_out(self.samples, [keys], self.site, Hints()).notes
        return [keys]

    def _series(self, sample: Sample) -> tuple[Series, Keys]:
        layout = sample.layout
        if not sample.columns and not (sample := next((one for one in self.samples if one.columns), sample)).columns:
            raise Question("no row passes --keep-if") if self.given.picks else NoRecord("it has no rows yet")
        header = f"header in line {layout.header_line}" if layout.header_line else "no header"
        shape = f"{layout.most_values} columns, separated by {_DELIMITER_TITLE.get(layout.delimiter, 'spaces')}"
        self.notes.append(Note("layout", shape, f"{header}, rows from line {layout.first_data_line}"))
        time = find_time(sample, self.given)
        why = "as you said" if self.given.time else "its stamps follow one another most evenly"
        self.notes.append(Note("time", time.shown(sample), why))
        stamped, quantity, picks = self._picked(time)
        series = read_series(sample, time, stamped, quantity, self.given)
        if self.given.keys.keys() & {"from", "until"}:
            series = series.within(self.given.keys)
        if step := self.given.keys.get("step"):
            series = replace(series, step_s=clocks.step_seconds(step))
        self.notes.append(series.note())
        return series, ({} if layout.header_line else {"header": False}) | time.keys(sample) | picks

    def _picked(self, time: TimeColumns) -> tuple[Stamped, int | None, Keys]:
        """One station's rows, the column that names each row's quantity, and the `keep_if` that picks them."""
        samples, picks = self.samples, self.given.picks
        while True:
            stamped = stamp_rows(samples, time, self.given)
            taken = {*time.parts.values(), *time.runs, ACROSS, *(samples[0].position(pick["column"]) for pick in picks)}
            keys = rows.row_keys(samples[0], stamped.cells, stamped.written_us, taken)
            if not keys.others:
                return stamped, keys.quantity, {"keep_if": picks} if picks else {}
            pick, note = rows.pick_station(samples[0], stamped.cells, keys, self.site)
            self.notes.append(note)
            picks = [*picks, pick]
            samples = [sample.picked(picks) for sample in samples]

    def _descriptions(self, series: Series, keys: Keys) -> Iterator[Description]:
        """The heaviest first. Only its doubts are questions; a doubtful rescue is none."""
        steps = [] if "step" in self.given.keys else changes.step_changes(series.written_us, series.step_s)
        series, step_timeline = _at_one_step(series, steps)
        sky = Sky.over(_rough_middles_us(series, self.site), series.step_s, self.site)
        weighing = weigh_columns(series, sky, self.given)
        verdict = Verdict(weighing, series, sky, self.site, self.given, self.notes)
        for number, assignment in enumerate(_rescues(weighing.assignments) or [None]):
            try:
                chosen, notes = verdict.on(assignment)
                timelines = [step_timeline, *(self._unit_timeline(series, sky, one) for one in chosen.values())]
                own = (
                    keys
                    | self._codes(chosen, notes)
                    | {one.channel: self._channel_keys(series, one) for one in chosen.values()}
                )
                lead = next(iter(chosen.values()))
                is_told = {slot: one.witnesses[:2] == (USER, USER) for slot, one in chosen.items()}
                for clock_keys, clock_timeline, clock_notes, clock_flags in self._clocks(series, chosen, notes):
                    all_keys = _ordered(merged(own | clock_keys, self._told_keys(chosen)))
                    sources, change_notes = dated_sources(all_keys, [*timelines, clock_timeline])
                    as_flags = Answer(
                        "the description is right all the same", verdict.flags_for(lead).flags + clock_flags
                    )
                    told = is_told | {
                        "clock": "stamp" in self.given.keys
                        and (series.stamped.has_offset or "timezone" in self.given.keys)
                    }
                    yield Description(sources, [*notes, *clock_notes, *change_notes], as_flags, told)
            except Question:
                if not number:
                    raise

    def _clocks(
        self, series: Series, chosen: dict[str, Meaning], notes: list[Note]
    ) -> Iterator[tuple[Keys, list[Change], list[Note], tuple[tuple[str, str], ...]]]:
        if series.step_s >= DAY_S:
            is_stamped = series.stamped.has_clock and series.sample.is_campbell and "stamp" not in self.given.keys
            note = Note("clock", 'stamp "end"', "a total belongs to the date of its middle")
            yield ({"stamp": "end"}, [], [note], ()) if is_stamped else ({}, [], [], ())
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
            keys = {key: value for key, value in (("timezone", clock.timezone), ("stamp", clock.stamp)) if value}
            yield keys, clock_verdict.clock_changes(clock, weigher), clock_notes, clock_verdict.flags_for(clock).flags

    def _channel_keys(self, series: Series, meaning: Meaning) -> Keys:
        column = meaning.column
        keys = {"column": series.sample.reference(column.place), **unit_keys(meaning.unit)}
        unit_row = series.sample.layout.unit_row
        stated = labels.stated_unit(meaning.channel, "".join(unit_row[column.place : column.place + 1]), series.step_s)
        others = {
            "stated_unit": stated.name if stated and stated[:2] != meaning.unit[:2] else None,
            "cumulative": meaning.is_counter,
            "derived": words.is_computed(column.heading),
            "keep_if": column.keep_if,
        }
        return keys | {key: value for key, value in others.items() if value}

    def _told_keys(self, chosen: dict[str, Meaning]) -> Keys:
        """Less what is written already, and what is meant for a channel that these files lack."""
        keys = {key: value for key, value in self.given.keys.items() if key not in ("time", "keep_if")}
        told = {name: keys.pop(name, {}) for name in ("ghi", "dni", "dhi", "sunshine", HORIZONTAL_BEAM)}
        for meaning in chosen.values():
            own = told[meaning.slot] | told[meaning.channel]
            keys[meaning.channel] = {key: value for key, value in own.items() if key not in ("column", "unit")}
        return keys

    def _codes(self, chosen: dict[str, Meaning], notes: list[Note]) -> Keys:
        found = {code for meaning in chosen.values() for code in meaning.column.codes}
        headings = {word for meaning in chosen.values() for word in meaning.column.heading.split()}
        codes = sorted(
            code for code in found - headings if len(code) <= 12 and re.fullmatch(rf"\D*|-?(?:{CODE})", code)
        )
        if not 0 < len(codes) <= _MOST_CODES or "missing" in self.given.keys:
            return {}
        notes.append(
            warning("missing", ", ".join(codes), "these stand in place of numbers; if one means 0, use `replace`")
        )
        return {"missing": codes}

    def _unit_timeline(self, series: Series, sky: Sky, meaning: Meaning) -> list[Change]:
        if self.given.unit(meaning.channel) or meaning.slot not in ("ghi", "sunshine"):
            return []
        timeline = []
        for day, unit in changes.unit_stretches(meaning, sky):
            first_us = int(series.written_us[np.searchsorted(sky.day, day)])
            keys = (
                self._channel_keys(series, replace(meaning, unit=unit))
                | self._told_keys({"": meaning})[meaning.channel]
            )
            at_us = first_us if series.step_s < DAY_S else first_us // DAY_US * DAY_US
            timeline.append(Change(at_us, {meaning.channel: keys}, f"{meaning.column.shown} changes to {unit}"))
        return timeline


def _within(sources: list[Keys], period: Keys) -> list[Keys]:
    """The first begins with the period, and the last ends with it."""
    first, last = ({key: period[key]} if key in period else {} for key in ("from", "until"))
    sources = [first | sources[0], *sources[1:]]
    return [*sources[:-1], _ordered(last | sources[-1])]


def _ordered(keys: Keys) -> Keys:
    """The period first, and the channels last."""
    return dict(sorted(keys.items(), key=lambda item: (item[0] != "from", item[0] != "until", "unit" in str(item[1]))))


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
        counts = words.named_channels(column.label) and is_counter(column.values, as_written)
        return differences(column.values, series.written_us, series.step_s) if counts else column.values

    def likeness(column: Column) -> tuple[bool, bool, float]:
        values, named = np.nan_to_num(amounts(column)), words.named_channels(column.label)
        profile = np.bincount(hours, values.clip(0, max(np.quantile(values, 0.99), 0)), 24)
        peakedness = float(abs(profile @ np.exp(2j * np.pi * np.arange(24) / 24)) / max(profile.sum(), 1e-9))
        is_named = bool(named) and not words.other_series(column.heading) and peakedness > 0.1
        # The sun's own daily course has a peakedness near 0.8; an east wall or a rare event has more.
        return is_named, is_named and "ghi" in named, -abs(peakedness - 0.8)

    filled = [column for column in series.columns if np.isfinite(column.values).any()]
    if len(np.unique(hours)) < 4 or not filled:  # too short to centre on noon
        return series.written_us
    lead = amounts(max(filled, key=likeness))
    as_w_m2 = ratio(900 * lead, np.nanquantile(lead, 0.99))
    edges = edges_of(series.written_us, as_w_m2 / alignment.threshold_w_m2(series.step_s), series.step_s, site)
    lag_s = edges.lag().seconds if edges else alignment.rough_lag_s(series.written_us, lead, site.longitude)
    return series.written_us - round(lag_s) * SECOND_US
