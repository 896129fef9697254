"""From weighed meanings to a choice: what is taken, what is in doubt, and what must be asked."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from heliograph.schemas.channels import CHANNELS, COMPONENTS
from heliograph.schemas.units import DAY_S
from heliograph.schemas.weather import HIGHEST_TEMPERATURE, LOWEST_TEMPERATURE, WEATHER
from heliograph.transforms.describing import words
from heliograph.transforms.describing.ceilings import correlation
from heliograph.transforms.describing.columns import Assignment, Weighing
from heliograph.transforms.describing.dialogue import Answer, NoRecord, Question, answer, either
from heliograph.transforms.describing.meanings import DECIDED_BY, LABEL, USER, Meaning, column_flags, plane_answer
from heliograph.transforms.describing.series import Column

_LEADS = ("ghi", "sunshine")
_MOST_OFFERED, _LEAST_OFFERED = 6, -3.0
# Two sensors of one station see the same weather.
_SAME_WEATHER, _SAME_SKY, _DAYS_OF_WEATHER = 0.6, 0.8, 20
# Columns that differ by less, on average, give the same results: radiation by this share, weather in its unit.
_ALIKE_SHARE, _ALIKE_C = 0.02, 2
_ALIKE = {"humidity": 8, "cloud": 10, "rain": 0.2, "wind_speed": 1, "pressure": np.inf}
# Twins differ by less than the first share. Around that, half their readings, or their days, lie within the others.
_TWIN_GAIN, _TWIN_SCATTER, _TWIN_DAILY_SCATTER = 0.1, 0.03, 0.015
_MOST_REVERSED = _MANY = 0.05
# Shares of the extraterrestrial at which a unit is worth offering, since the sensor may be at fault.
_NEARLY_FITS = (0.4, 1.2)


@dataclass
class Choice:
    """What follows from one assignment. Its first channel must be sure; any other that is in doubt is left out."""

    weighing: Weighing
    assignment: Assignment
    taken: dict[str, Meaning] = field(default_factory=dict)
    """By slot, radiation first."""
    twins: dict[str, list[Meaning]] = field(default_factory=dict)
    """By slot, the further sensors beside the one that is taken."""
    doubts: dict[Column, tuple[str, Answer]] = field(default_factory=dict)
    """For each column that was left for a doubt: the cause, and what takes it."""

    def make(self) -> None:
        """Fill `taken` and `doubts`, or raise a question."""
        self._insist_on_named_columns()
        for slot, meaning in self.assignment.chosen.items():
            rivals = self.weighing.rivals(self.assignment, slot)
            twins = self._twins_of(meaning, rivals)
            self._take(meaning, [one for one in rivals if all(one.column is not twin.column for twin in twins)])
            self.twins[slot] = twins if slot in self.taken else []
        for channel in WEATHER:
            used = [one.column for one in self.taken.values()]
            if live := [one for one in self.weighing.live(channel) if one.column not in used]:
                self._take(live[0], [one for one in live[1:] if one.weight > live[0].weight - DECIDED_BY])
            elif told := self.weighing.told[channel]:
                raise self._misfit(told[0], channel)
        self._check_extremes()

    def sensors(self, slot: str) -> list[Meaning]:
        """Return the meaning that is taken, and its twins."""
        return [self.taken[slot], *self.twins.get(slot, ())]

    def _twins_of(self, meaning: Meaning, rivals: Sequence[Meaning]) -> list[Meaning]:
        """Return the other columns that are named like this one, and read like a sensor beside it."""
        weighing = self.weighing
        if meaning.channel not in COMPONENTS or meaning.named_by == USER or weighing.unit_runs(meaning):
            return []
        used = [one.column for one in self.assignment.chosen.values()]
        return [
            one
            for one in weighing.live(meaning.slot)
            if (one.channel, one.unit, one.named_by) == (meaning.channel, meaning.unit, meaning.named_by)
            and (one.named_by or one in rivals)
            and one.column not in used
            # Beside a column that is called measured, one that is not is something else.
            and words.is_measured(one.column.heading) == words.is_measured(meaning.column.heading)
            and not (weighing.signs_of_a_model(one) or one.found_keys.get("derived"))
            and _stand_side_by_side(meaning, one, weighing.sky.step_s)
        ]

    def which_column(self) -> Question | None:
        """Return the question to ask if no radiation is taken, unless the file plainly has only weather."""
        leads = self._leads()
        if self.assignment.chosen or (self.taken and not leads and not self._stand_ins()):
            return None
        answers = [one.answer for one in leads]
        tilted = [one for one in self.weighing.filled if words.is_on_plane(one.heading, by_compass=False)]
        answers += [plane_answer(one) for one in tilted]
        answers += [Answer(f"{one.shown} all the same", column_flags("ghi", one)) for one in self._stand_ins()]
        answers += [answer(f"COLUMN is {CHANNELS[name].title}", f"--{name}", "COLUMN", "COLUMN") for name in _LEADS]
        if self.taken:
            answers.append(Answer("only its weather is wanted", (("--ghi", "none"), ("--sunshine", "none"))))
        if not leads:
            return NoRecord("no column is plainly measured global radiation or sunshine", answers)
        columns = either(dict.fromkeys(one.column.shown for one in leads))
        cause = f"{columns} could be radiation or sunshine, but no name or unit label says so"
        return (Question if self.weighing.sky.step_s < DAY_S else NoRecord)(cause, answers)

    def _stand_ins(self) -> list[Column]:
        """Return the columns that a user may want as global, although they are named as something else."""
        weighing = self.weighing
        named = [one for one in weighing.filled if "ghi" in words.named_channels(one.label)]
        kinds = [one for one in weighing.free if words.other_series(one.heading) in ("illuminance", words.TILTED)]
        found = [one for one in dict.fromkeys([*named, *kinds]) if one in weighing.not_ours or weighing.is_lit(one)]
        return [] if "ghi" in weighing.given.left_out else found[:_MOST_OFFERED]

    def meanings_of(self, column: Column, slot: str | None = None) -> list[Meaning]:
        """Return a column's meanings, the best first. A stated unit stays ahead of those that only fit."""
        own = [one for one in self.weighing.meanings if one.column is column and slot in (None, one.slot)]
        return sorted(own, key=lambda one: (not one.named_by, bool(one.objection), not one.unit_by))

    def objection(self, meaning: Meaning) -> str:
        """Return why a column's best meaning was not taken."""
        objection, chosen = meaning.objection, self.assignment.chosen
        if objection and objection.kind != "magnitude":
            return objection.said
        if objection and meaning.unit_by:
            return f"in {meaning.unit}, as {'labelled' if meaning.unit_by == LABEL else 'you said'}, {objection.said}"
        if objection:
            return "its values show no unit" if meaning.is_weather else "it fits the sun here in no unit"
        if preferred := self.taken.get(meaning.slot) or chosen.get(meaning.slot):
            signs = list(dict.fromkeys(self.weighing.signs_of_a_model(meaning)))
            like_a_model = f"; like a model, it {' and '.join(signs)}" if signs else ""
            gaps = ", although this has values where that has none" * self.fills_gaps(meaning)
            return f"{preferred.column.shown} was preferred{gaps}{like_a_model}"
        if meaning.is_weather:
            return f"another column is likelier to be the {meaning.title}"
        unconfirmed = "nothing but its name says so" if meaning.named_by else f"only its values say {meaning.title}"
        return self.disagreement(meaning) or unconfirmed

    def fills_gaps(self, meaning: Meaning) -> bool:
        """Return whether many of its values lie where the channel, as it is taken, has none."""
        taken = self.taken.get(meaning.slot)
        return not taken or bool(np.isnan(taken.written[meaning.written > 0]).sum() > _MANY * len(taken.written))

    def follows_global(self, meaning: Meaning) -> bool:
        """Return whether its clear and dull days are those of the global radiation that is taken."""
        return "ghi" in self.taken and correlation(meaning.shares, self.taken["ghi"].shares) > _SAME_SKY

    def disagreement(self, meaning: Meaning) -> str | None:
        """Return what the chosen channels have against a further one."""
        chosen = self.assignment.chosen | {meaning.slot: meaning}
        agreements = self.weighing.comparer.of(chosen)
        return next((one.said for one in agreements if one.weight < 0 and one.said), None)

    def offers(self, own: Sequence[Meaning]) -> list[Answer]:
        """Return what takes a column: its meanings that fit the values about equally, or else those that nearly do."""
        fitting = [one for one in own if not one.objection or one.objection.kind == "label"]
        fitting = fitting or [one for one in own if one.slot == "ghi" and _NEARLY_FITS[0] < one.share < _NEARLY_FITS[1]]
        best = max((one.weight for one in fitting), default=0)
        return [one.answer for one in fitting if one.weight > best - 2 * DECIDED_BY]

    def _take(self, meaning: Meaning, rivals: Sequence[Meaning]) -> None:
        is_first = not self.taken and not meaning.is_weather
        if not (question := self._doubt(meaning, rivals, is_first)):
            self.taken[meaning.slot] = meaning
        elif is_first or meaning.named_by == USER:
            raise question
        else:
            for one in (meaning, *rivals):
                own = [other for other in (meaning, *rivals) if other.column is one.column]
                cause = str(question) if one.column is meaning.column else f"{one.column.shown} may be the {one.title}"
                self.doubts[one.column] = cause, one.answer if len(own) == 1 else with_any_unit(one)

    def _doubt(self, meaning: Meaning, rivals: Sequence[Meaning], is_first: bool) -> Question | None:
        shown = meaning.column.shown
        same_column = [meaning, *(one for one in rivals if one.column is meaning.column)]
        if meaning.has_rare_unit:  # it needs more than a good fit: no usual unit may be possible
            own = (one for one in self.weighing.live(meaning.slot) if one.column is meaning.column)
            same_column += [one for one in own if one.channel == meaning.channel and not one.has_rare_unit]
        if len({one.channel for one in same_column}) > 1:
            return _asked(f"{shown} could be the beam on the horizontal or direct normal", same_column)
        units = dict.fromkeys(one.unit for one in same_column)
        # Two units fit a column in part if it changes from one to the other.
        if len(units) > 1 and not self.weighing.unit_runs(meaning):
            return _asked(f"{shown} could be in {either(units)}", same_column)
        if meaning.lacks_sensitivity:
            return _asked(f"{shown} is a signal in {meaning.unit}, which needs a sensitivity", [meaning])
        differing = [one for one in rivals if one.column is not meaning.column and not _are_alike(meaning, one)]
        is_open = is_first or meaning.is_weather or not meaning.named_by
        if differing and (is_open or any(_is_elsewhere(meaning, one) for one in differing)):
            columns = either(dict.fromkeys(one.column.shown for one in (meaning, *differing)))
            return _asked(f"{columns} could be {meaning.title}, and they differ", [meaning, *differing])
        return None

    def _check_extremes(self) -> None:
        highest, lowest = (self.taken.get(kind.name) for kind in (HIGHEST_TEMPERATURE, LOWEST_TEMPERATURE))
        if not highest or not lowest or USER in (highest.named_by, lowest.named_by):
            return
        if self.weighing.unit_runs(highest) and self.weighing.unit_runs(lowest):
            return
        if highest.unit != lowest.unit:
            cause = f"the highest seems to be in {highest.unit} and the lowest in {lowest.unit}"
        elif np.mean(highest.values < lowest.values) > _MOST_REVERSED:
            cause = "the highest is below the lowest"
        else:
            return
        for one in (highest, lowest):
            self.doubts[self.taken.pop(one.channel).column] = f"{one.column.shown}: {cause}", with_any_unit(one)

    def _insist_on_named_columns(self) -> None:
        """Ask about a column that the user named, or that is plainly called global. It is no extra to leave out."""
        chosen = self.assignment.chosen
        unused = [one for one in self.weighing.filled if all(one is not other.column for other in chosen.values())]
        for slot in (slot for slot in CHANNELS if slot not in chosen):
            for column, own in ((column, self.meanings_of(column, slot)) for column in unused):
                if not own or not own[0].named_by:
                    continue
                is_lit = slot == "ghi" and self.weighing.is_lit(column)
                is_plain = words.named_channels(column.label).get(slot) or own[0].unit_by == LABEL or is_lit
                is_measuring = not own[0].objection or own[0].objection.kind != "constant"
                is_needed = (slot == "ghi" or not chosen) and is_plain and is_measuring
                is_only_lead = not chosen and slot in _LEADS and not self._leads()
                if own[0].named_by == USER or is_needed or is_only_lead:
                    raise self._misfit(column, slot)

    def _misfit(self, column: Column, slot: str) -> Question:
        own = self.meanings_of(column, slot)
        first, answers = own[0], self.offers(own)
        if first.objection and first.objection.kind == "other_hemisphere":
            answers = [answer("the latitude has the wrong sign", "--latitude", -self.weighing.site.latitude)]
        others = [one for one in self.weighing.live(slot) if slot == "ghi" and one.weight > _LEAST_OFFERED]
        answers += [*(one.answer for one in others[:_MOST_OFFERED]), with_any_unit(first)]
        if self.assignment.chosen and not first.is_weather:
            answers.append(answer("leave it out", f"--{slot}", "none"))
        cause = f'{column.shown} is named like {first.title}, but {self.objection(first)}; a cell is "{column.cell}"'
        return Question(cause, [] if first.objection and first.objection.kind == "uneven" else answers)

    def _leads(self) -> list[Meaning]:
        """Return what may be global or sunshine, though too few witnesses say so."""
        live = [one for one in self.weighing.meanings if not one.objection and one.slot in _LEADS]
        return [one for one in live if one.weight > live[0].weight - DECIDED_BY][:_MOST_OFFERED]


def with_any_unit(meaning: Meaning) -> Answer:
    """Return the answer that takes a column in a unit which the user fills in."""
    examples = WEATHER[meaning.channel].units if meaning.is_weather else CHANNELS[meaning.slot].units[:5]
    flags = (*column_flags(meaning.slot, meaning.column), ("--unit", f"{meaning.slot}=UNIT"))
    return Answer(f"it is {meaning.title} all the same, in UNIT, like {either(examples)}", flags, ("UNIT",))


def _asked(cause: str, options: Sequence[Meaning]) -> Question:
    return Question(cause, [one.answer for one in options])


def _are_alike(one: Meaning, other: Meaning) -> bool:
    is_shared = np.isfinite(one.values + other.values)
    if not is_shared.any():
        return one.is_weather
    difference = np.abs(one.values - other.values)[is_shared].mean()
    most = _ALIKE.get(one.channel, _ALIKE_C) if one.is_weather else _ALIKE_SHARE * one.values[is_shared].mean()
    return bool(difference <= most)


def _stand_side_by_side(one: Meaning, other: Meaning, step_s: int) -> bool:
    """Return whether two columns keep a steady ratio near 1, as no model, tilted plane or other station does."""
    is_bright = (one.values > np.nanquantile(one.values, 0.99) / 5) & (other.values > 0)
    ratios = other.values[is_bright] / one.values[is_bright]
    if (ratios == 1).all():  # a copy, or nothing to compare
        return False
    gain, most = np.median(ratios), _TWIN_SCATTER if step_s < DAY_S else _TWIN_DAILY_SCATTER
    return bool(abs(gain - 1) < _TWIN_GAIN and np.median(np.abs(ratios - gain)) < most)


def _is_elsewhere(one: Meaning, other: Meaning) -> bool:
    return len(one.shares) >= _DAYS_OF_WEATHER and correlation(one.shares, other.shares) < _SAME_WEATHER
