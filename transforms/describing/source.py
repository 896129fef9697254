"""From files that look alike to the keys of their sources, with the evidence for each.

Columns and units are weighed, then clocks. The heaviest description is tried through the real reading and diagnosis,
and gives way to the next if that finds its clock, unit or position wrong.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from heliograph.schemas import clocks
from heliograph.schemas.sections import listed
from heliograph.transforms import sun
from heliograph.transforms.describing import rows
from heliograph.transforms.describing.account import preset_account
from heliograph.transforms.describing.candidates import CLOCK, Candidates, Description
from heliograph.transforms.describing.dialogue import Answer, NoRecord, Note, Question, answer
from heliograph.transforms.describing.given import Given, Keys, checked_source
from heliograph.transforms.describing.kinds import preset_of, preset_time
from heliograph.transforms.describing.sample import Sample
from heliograph.transforms.describing.series import Series, Stamped, read_series, stamp_rows
from heliograph.transforms.describing.times import TimeColumns, find_time
from heliograph.transforms.describing.trial import CLOCK_KINDS, try_out
from heliograph.transforms.diagnosis.spells import Spell
from heliograph.transforms.reading.clock import why_not_days
from heliograph.transforms.reading.presets import with_column_names
from heliograph.transforms.reading.state import Hints
from heliograph.transforms.reading.table import ACROSS

_DELIMITER_TITLE = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}


@dataclass
class Describer:
    samples: Sequence[Sample]
    site: sun.Site
    given: Given
    notes: list[Note]
    """Grows as conclusions are reached, also if the end is a question. The account of the columns comes last."""
    planes: dict[str, Keys] | None = None
    """The station's planes, to which it adds those that the files measure. None if it is to take no plane."""

    def describe(self, period: Keys) -> Keys:
        """Return the source's keys, less `files`. `period` bounds it, where the files change their header midway."""
        sample = max(self.samples[:5], key=lambda one: len(one.lines))
        is_described = self.given.time or self.given.names_columns
        if preset := self.given.keys.get("format") or (None if is_described else preset_of(sample)):
            return self._by_preset(sample, preset)
        series, layout_keys = self._series(sample)
        vetoed: list[tuple[Description, Spell]] = []
        for description in Candidates(series, self.site, self.given, self.notes, self.planes).descriptions(layout_keys):
            keys = dict(sorted((period | description.keys).items(), key=_place_in_the_block))
            trial = try_out(self.samples, keys, self.site, series.stamped.hints)
            vetoes = [one for one in trial.vetoes if _topic(one) in description.open_to_veto]
            if not vetoes:
                passed_over = [Note("trial", "a likelier description failed", one.seen) for _, one in vetoed[:1]]
                self.notes += [*description.notes, *passed_over, *trial.notes, *description.account]
                if self.planes is not None:
                    self.planes |= description.planes
                return keys
            vetoed.append((description, vetoes[0]))
        self.notes += [*vetoed[0][0].notes, *vetoed[0][0].account]
        raise _failed_trial(*vetoed[0])

    def _by_preset(self, sample: Sample, preset: str) -> Keys:
        if self.given.left_out:
            raise Question(f'the preset "{preset}" takes all its channels; name the wanted columns, or use `exclude`')
        self.notes.append(Note("format", preset, "the preset knows columns, units and clock"))
        time = preset_time(sample, preset, self.site)
        picks = self._picked(time)[2] if time else {}
        keys = {"format": preset} | self.given.keys | picks
        self.notes += try_out(self.samples, keys, self.site, Hints()).notes
        if self.planes is not None:
            self.planes |= {name: own for name, own in self.given.planes.items() if own}
        self.notes += preset_account(*with_column_names(checked_source(keys), sample.head))
        return keys

    def _series(self, sample: Sample) -> tuple[Series, Keys]:
        sample = next((one for one in (sample, *self.samples) if one.columns), sample)
        layout = sample.layout
        if not sample.columns:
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
        series, held = series.on_regular_steps(self.given), {}
        if series.hold_s:
            held = {"step": clocks.step_text(series.step_s), "hold": clocks.step_text(series.hold_s)}
        elif step := self.given.keys.get("step"):
            series = replace(series, step_s=clocks.step_seconds(step))
        elif cause := why_not_days(series.written_us, series.step_s):
            raise Question(cause, [answer("each row is the value of its one day", "--set", "step=1d")])
        self.notes.append(series.note())
        return series, ({} if layout.header_line else {"header": False}) | time.keys(sample) | held | picks

    def _picked(self, time: TimeColumns) -> tuple[Stamped, int | None, Keys]:
        """Return one station's rows, the column that names each row's quantity, and the `keep_if` that picks them."""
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


def _topic(spell: Spell) -> str:
    return CLOCK if spell.kind in CLOCK_KINDS else spell.channel


def _failed_trial(description: Description, veto: Spell) -> Question:
    """Return the question to ask, with each of the spell's edits that `add` has flags for as an answer."""
    answers = [
        Answer(
            " and ".join(f"the {key} is {value}" for key, value in edit.keys.items()),
            tuple((f"--{key}", str(value)) for key, value in edit.keys.items()),
        )
        for edit in veto.edits
        if not edit.channel
    ]
    cause = f"the likeliest description fails its trial: {veto.seen}"
    stays = Answer("the description is right all the same", description.flags)
    return Question(cause if answers else f"{cause}; {veto.remedy}", [*answers, stays])


def _place_in_the_block(item: tuple[str, object]) -> tuple[bool, ...]:
    """Return a key's rank: the period comes first, the channels late, and their changes last."""
    key, value = item
    return (
        key != "from",
        key != "until",
        key == "changes",
        key == "planes",
        any(isinstance(one, dict) and "unit" in one for one in listed(value)),
    )
