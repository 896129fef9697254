"""From weighed assignments to a decision: what is taken, what is left out and why, and what must be asked."""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from heliograph.schemas.channels import CHANNELS, HORIZONTAL_BEAM
from heliograph.schemas.units import DAY_S
from heliograph.transforms.describing import words
from heliograph.transforms.describing.ceilings import Sky, correlation
from heliograph.transforms.describing.columns import DECIDED_BY, Assignment, Weighing
from heliograph.transforms.describing.dialogue import Answer, NoRecord, Note, Question, answer, either, warning
from heliograph.transforms.describing.given import Given
from heliograph.transforms.describing.meanings import LABEL, NAME, USER, Meaning, Witnesses, share_text
from heliograph.transforms.describing.series import Column, Series
from heliograph.transforms.reading.weather_labels import named_weather
from heliograph.transforms.sun import Site

_MOST_LISTED = 12
_SAME_WEATHER, _DAYS_OF_WEATHER = 0.6, 20


@dataclass
class Verdict:
    """On one assignment. Global, or failing that the first channel, must be sure; a doubtful other is left out."""

    _weighing: Weighing
    _series: Series
    _sky: Sky
    _site: Site
    _given: Given
    _notes: list[Note]
    """Takes what the user should know before a question."""

    def on(self, best: Assignment | None) -> tuple[dict[str, Meaning], list[Note]]:
        chosen = dict(best.chosen) if best else {}
        self._insist_on_named_columns(chosen)
        if not best:
            self._notes += [note for note in self._left_out(chosen, set()) if note.is_warning]
            raise self._which_column()
        notes, doubted = [], set()
        for slot, meaning in best.chosen.items():
            rivals = self._weighing.rivals(best, slot)
            if question := self._doubt(meaning, rivals):
                if slot == next(iter(best.chosen)) or USER in meaning.witnesses:
                    raise question
                flags = shlex.join(word for flag in question.answers[0].flags for word in flag)
                cause = f'{question}; a cell is "{meaning.column.cell}"'
                notes.append(warning("left out", cause, f"to take it, pass flags like {flags}"))
                doubted.add(chosen.pop(slot).column)
            else:
                notes += self._taken(meaning, best, rivals)
        return chosen, [*notes, *self._left_out(chosen, doubted)]

    def flags_for(self, meaning: Meaning) -> Answer:
        """What makes `add` take it."""
        name, column = meaning.channel, meaning.column
        reference = self._series.sample.reference(column.place)
        flags = [("--set", f"{name}.column={reference}") if name == HORIZONTAL_BEAM else (f"--{name}", str(reference))]
        if column.keep_if:
            pick = "{{ column = {column!r}, values = {values!r} }}".format(**column.keep_if)
            flags.append(("--set", f"{name}.keep_if={pick}"))
        flags.append(("--unit", f"{name}={meaning.unit}"))
        if meaning.lacks_sensitivity:
            said = f"{column.shown} in {meaning.unit}, with X µV per W/m² from the sensor's certificate"
            return Answer(said, (*flags, ("--sensitivity", f"{name}=X")), ("X",))
        said = f"{column.shown} in {meaning.unit}: its best days reach {share_text(meaning.slot, meaning.share)}"
        return Answer(said, tuple(flags))

    def _doubt(self, meaning: Meaning, rivals: Sequence[Meaning]) -> Question | None:
        shown = meaning.column.shown
        same_column = [one for one in rivals if one.column is meaning.column]
        if meaning.has_rare_unit:  # it needs more than a good fit: no usual unit may be possible
            same_column = list(
                dict.fromkeys(same_column + [one for one in self._other_units(meaning) if not one.has_rare_unit])
            )
        if same_column:
            options = [meaning, *same_column]
            if len({one.channel for one in options}) > 1:
                cause = f"{shown} could be the beam on the horizontal or direct normal"
            else:
                cause = f"{shown} has no unit label, and could be in {either(one.unit for one in options)}"
            return Question(cause, map(self.flags_for, options))
        if meaning.lacks_sensitivity:
            return Question(
                f"{shown} is a signal in {meaning.unit}, which needs a sensitivity", [self.flags_for(meaning)]
            )
        # Two sensors of one station see the same weather.
        is_elsewhere = any(correlation(meaning.shares, one.shares) < _SAME_WEATHER for one in rivals)
        if rivals and (
            not {NAME, USER} & set(meaning.witnesses) or (is_elsewhere and len(meaning.shares) >= _DAYS_OF_WEATHER)
        ):
            options = [meaning, *rivals]
            columns = either(dict.fromkeys(one.column.shown for one in options))
            return Question(f"{columns} could be {CHANNELS[meaning.slot].title}", map(self.flags_for, options))
        return None

    def _other_units(self, meaning: Meaning) -> list[Meaning]:
        """Those to which no witness objects."""
        own = (one for one in self._weighing.meanings if (one.column, one.channel) == (meaning.column, meaning.channel))
        return [one for one in own if one is not meaning and not one.objection]

    def _taken(self, meaning: Meaning, best: Assignment, rivals: Sequence[Meaning]) -> Iterator[Note]:
        name, column = meaning.channel, meaning.column
        evidence = [
            "as you said" if meaning.witnesses[:1] == (USER,) else "by its name" if NAME in meaning.witnesses else "",
            "unit as labelled"
            if LABEL in meaning.witnesses
            else ""
            if self._given.unit(name)
            else "the unit that fits",
            "a counter that restarts" * meaning.is_counter,
            "the beam on the horizontal" * (name == HORIZONTAL_BEAM),
            f"the best days reach {share_text(meaning.slot, meaning.share)}",
            *best.evidence_for(meaning),
        ]
        yield Note(name, f"{column.shown} in {meaning.unit}", "; ".join(filter(None, evidence)))
        if not {NAME, USER} & set(meaning.witnesses):
            lookalike = {"ghi": "a tilted sensor", "sunshine": "daily direct radiation"}.get(name)
            if lookalike and not (name == "ghi" and best.evidence_for(meaning)):
                yield warning(name, "no name confirms it", f"{lookalike} would look much the same")
        near = [one for one in self._other_units(meaning) if one.weight > meaning.weight - 1.5 * DECIDED_BY]
        if near and meaning.slot in ("ghi", "sunshine"):
            yield warning(name, f"no label confirms {meaning.unit}, and {near[0].unit} is possible", "--unit decides")
        if twins := list(dict.fromkeys(one.column.shown for one in rivals)):
            yield warning(name, f"{either(twins)} would fit too", f"choose with --{meaning.slot}")
        if name == "sunshine" and meaning.share < CHANNELS[name].shares.usual_best[0] and self._sky.step_s == DAY_S:
            yield warning(name, "no day is fully sunny", "some recorders count only from 8 to 16 o'clock")

    def _meanings_of(self, column: Column) -> list[Meaning]:
        own = [
            one for one in self._weighing.meanings if one.column is column and one.witnesses[:1] in ((NAME,), (USER,))
        ]
        return sorted(own, key=lambda one: (bool(one.objection), -one.weight))

    def _insist_on_named_columns(self, chosen: dict[str, Meaning]) -> None:
        """A column that the user named, or a plain name for global, is no extra that may be left out."""
        for slot in (slot for slot in CHANNELS if slot not in chosen and slot not in self._given.left_out):
            for column in self._series.columns:
                own = [one for one in self._meanings_of(column) if one.slot == slot]
                if not own or column in [one.column for one in chosen.values()]:
                    continue
                is_plain = words.named_channels(column.label).get(slot) or LABEL in own[0].witnesses
                is_measuring = not own[0].objection or own[0].objection.kind != "constant"
                is_needed = slot == "ghi" or not chosen
                is_only_lead = not chosen and slot in ("ghi", "sunshine") and not self._live_leads()
                if own[0].witnesses[0] == USER or is_only_lead or (is_needed and is_plain and is_measuring):
                    raise self._misfit(own, chosen)

    def _misfit(self, own: Sequence[Meaning], chosen: dict[str, Meaning]) -> Question:
        first = own[0]
        name, column = first.slot, first.column
        named = f"{column.shown} is named like {CHANNELS[name].title}"
        cause = f'{named}, but {self._objection(own, chosen)}; a cell is "{column.cell}"'
        answers = []
        if first.objection and first.objection.kind == "other_hemisphere":
            answers.append(answer("the latitude has the wrong sign", "--latitude", -self._site.latitude))
        elif LABEL in first.witnesses:
            answers += [self.flags_for(one) for one in self._despite_label(first)]
        others = [
            one
            for one in self._weighing.meanings
            if one.slot == name == "ghi" and not one.objection and one.weight > -3 and one.column is not column
        ]
        answers += map(self.flags_for, sorted(others, key=lambda one: -one.weight)[:_MOST_LISTED])
        reference = str(self._series.sample.reference(column.place))
        flags = ((f"--{name}", reference), ("--unit", f"{name}=UNIT"))
        meant = f"it is {CHANNELS[name].title} all the same, in UNIT, like {'0.1h' if name == 'sunshine' else 'MJ/m2'}"
        answers.append(Answer(meant, flags, ("UNIT",)))
        if chosen:
            answers.append(answer("leave it out", f"--{name}", "none"))
        return Question(cause, answers)

    def _despite_label(self, meaning: Meaning) -> list[Meaning]:
        column = meaning.column
        unlabelled = Column(
            column.place, column.shown, "", "", column.values, column.codes, column.cell, column.keep_if
        )
        witnesses = Witnesses(meaning.channel, unlabelled, self._sky, self._series.written_us, self._given, True)
        fitting = sorted((one for one in witnesses.meanings() if not one.objection), key=lambda one: -one.weight)
        return [one for one in fitting if one.weight > fitting[0].weight - 2 * DECIDED_BY]

    def _objection(self, own: Sequence[Meaning], chosen: dict[str, Meaning]) -> str:
        first = own[0]
        if first.objection and first.objection.kind != "magnitude":
            return first.objection.said
        if first.objection and LABEL in first.witnesses:
            return f"in {first.unit}, as labelled, {first.objection.said}"
        if first.objection:
            return "it fits the sun here in no unit"
        if first.slot in chosen:
            return f"{chosen[first.slot].column.shown} fits better"
        against = [
            one.said for one in self._weighing.comparer.of(chosen | {first.slot: first}) if one.weight < 0 and one.said
        ]
        return against[0] if against else "nothing but its name says so"

    def _live_leads(self) -> list[Meaning]:
        """What may be global or sunshine, though too few witnesses say so."""
        live = [one for one in self._weighing.meanings if not one.objection and one.slot in ("ghi", "sunshine")]
        live.sort(key=lambda one: -one.weight)
        return [one for one in live if one.weight > live[0].weight - DECIDED_BY][:_MOST_LISTED]

    def _which_column(self) -> Question:
        live = self._live_leads()
        listed = ", ".join(column.shown for column in self._series.columns[:40])
        by_hand = [
            answer(f"COLUMN is {CHANNELS[name].title}", f"--{name}", "COLUMN", "COLUMN") for name in ("ghi", "sunshine")
        ]
        if live and self._sky.step_s < DAY_S:
            columns = either(dict.fromkeys(one.column.shown for one in live))
            cause = f"{columns} follows the sun, but no name or unit label says that it is global radiation"
            return Question(cause, [*map(self.flags_for, live), by_hand[0]])
        return NoRecord(
            f"no column is plainly radiation or sunshine; it has {listed}",
            [*map(self.flags_for, live), *by_hand],
            bool(live),
        )

    def _left_out(self, chosen: dict[str, Meaning], doubted: set[Column]) -> Iterator[Note]:
        """Every column that is named like a channel, and any other that might be one."""
        used = {one.column for one in chosen.values()} | doubted
        others: dict[str, list[str]] = {}
        for column in (column for column in self._series.columns if column not in used):
            slots = words.named_channels(column.label).keys() - self._given.left_out
            own = self._meanings_of(column)
            if slots and (what := words.other_series(column.heading)):
                others.setdefault(f"named as {what}", []).append(column.shown)
            elif slots and slots <= chosen.keys():
                others.setdefault(f"{chosen[min(slots)].column.shown} was preferred", []).append(column.shown)
            elif slots:
                why = self._objection(own, chosen) if own else "it holds no numbers"
                cell = f'; a cell is "{column.cell}"' if column.cell else ""
                yield warning(
                    "left out", f"{column.shown}: {why}{cell}", f"--{own[0].slot if own else min(slots)} takes it"
                )
            elif self._sky.step_s < DAY_S and len(chosen) < len(CHANNELS) and self._is_dark_at_night(column):
                others.setdefault("dark at night too, but nothing names a channel", []).append(column.shown)
        for why, columns in others.items():
            yield Note("left out", ", ".join(columns), why)

    def _is_dark_at_night(self, column: Column) -> bool:
        is_candidate = np.isfinite(column.values).any() and not words.other_series(column.heading)
        is_named = words.named_channels(column.label) or named_weather(column.label)
        return bool(is_candidate and not is_named and self._sky.follows_sun(column.values))
