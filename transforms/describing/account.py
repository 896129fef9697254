"""The account of a file: each column that is taken, each that might be a channel and is left, and the rest."""

import re
from collections.abc import Iterator, Sequence

import pyarrow.compute as pc

from heliograph.schemas.channel_keys import Channel
from heliograph.schemas.channels import CHANNELS, HORIZONTAL_BEAM
from heliograph.schemas.source_keys import Source
from heliograph.schemas.units import DAY_S
from heliograph.transforms.describing import words
from heliograph.transforms.describing.choices import Choice, with_any_unit
from heliograph.transforms.describing.dialogue import Note, left_out, warning
from heliograph.transforms.describing.meanings import (
    DECIDED_BY,
    LABEL,
    NAME,
    USER,
    Meaning,
    column_flags,
    keep_if_flag,
    plane_answer,
    share_text,
)
from heliograph.transforms.describing.series import Column
from heliograph.transforms.reading import weather_labels
from heliograph.transforms.reading.beginning import time_columns
from heliograph.transforms.reading.labels import Unit

_BY_NAME = {USER: "as you said", NAME: "by its name", None: ""}
_BY_UNIT = {USER: "", LABEL: "unit as labelled", None: "the unit that fits"}
_BY_KEY = {"cumulative": "a counter that restarts", "derived": "computed, and not measured", "replace": "-1 is a trace"}
_LIKE_A_UNIT = re.compile(r"[(\[][^)\]]*(?:/|-[12])[^)\]]*[)\]]")
_LOOKALIKES = {"ghi": "a tilted sensor", "sunshine": "daily direct radiation"}


def account(choice: Choice) -> list[Note]:
    """Return a note or more for every column."""
    series, notes = choice.weighing.series, [note for one in choice.taken.values() for note in _taken(one, choice)]
    used, lit, rest = {one.column for slot in choice.taken for one in choice.sensors(slot)}, [], []
    for column in (column for column in series.columns if column not in (*used, *choice.weighing.on_planes)):
        if note := _as_flags(column, choice) or _left(column, choice):
            notes.append(note)
        elif choice.weighing.is_lit(column) and words.other_series(column.heading) != words.OTHER_QUANTITY:
            lit.append(column.shown)
        else:
            rest.append(column.shown)
    if lit:
        cause = f"{', '.join(lit)}: dark at night, but not named as a channel"
        notes.append(left_out(cause, [("--ghi", "COLUMN")], is_advised=False))
    across = (place for run in series.time.runs.values() for place in run.values())
    seen = {*(column.place for column in series.columns), *series.time.parts.values(), *across}
    rest += [
        series.sample.shown(place) for place, name in enumerate(series.sample.headings) if name and place not in seen
    ]
    return notes + _rest(rest)


def preset_account(source: Source, names: Sequence[str]) -> list[Note]:
    """Return the account of a network's file. `source` is its preset, written out for columns with these names."""

    def name(column: int | str) -> str:
        return names[column - 1] if isinstance(column, int) else column

    notes, used, rest = [], {"", *map(name, time_columns(source).values())}, []
    for channel, keys in source.all_channels.items():
        flagged = f'; where "{name(keys.keep_if.column)}" allows' if keys.keep_if else ""
        sensors = [*keys.sensors.values()] if isinstance(keys, Channel) else [keys]
        taken = ", or else ".join(f'"{name(one.column)}"' for one in sensors)
        notes.append(_taken_note(channel, f"{taken} in {Unit(keys.unit, keys.scale)}", f"by the preset{flagged}"))
        used |= {name(part.column) for one in sensors for part in (one, one.keep_if) if part}
    for place, heading in ((place, heading) for place, heading in enumerate(names, 1) if heading not in used):
        weather = [one.channel for one in weather_labels.named_weather(heading)]
        named = next(iter([*words.named_channels(heading), *weather]), None)
        kind = None if weather else words.other_series(heading)
        if not named or words.is_flag(heading) or kind in (words.OTHER_QUANTITY, words.STATISTIC):
            rest.append(f'"{heading}"')
            continue
        cause = f'"{heading}": named as {kind}' if kind else f'"{heading}": the preset does not take it'
        flags = [
            ("--set", f"format={source.format}"),
            ("--set", f"{named}.column={place}"),
            ("--unit", f"{named}=UNIT"),
        ]
        flags += [("--set", f"{named}.cumulative=true")] * ("accum" in heading.lower())
        notes.append(left_out(cause, flags, is_advised=False))
    return notes + _rest(rest)


def _rest(shown: Sequence[str]) -> list[Note]:
    return [Note("other", ", ".join(shown), "")] if shown else []


def _taken_note(channel: str, what: str, evidence: str) -> Note:
    is_radiation = channel in (*CHANNELS, HORIZONTAL_BEAM)
    return Note(channel, what, evidence) if is_radiation else Note("weather", f"{channel}: {what}", evidence)


def _taken(meaning: Meaning, choice: Choice) -> Iterator[Note]:
    name, column = meaning.channel, meaning.column
    evidence = [
        _BY_NAME[meaning.named_by],
        _BY_UNIT[meaning.unit_by],
        *(said for key, said in _BY_KEY.items() if meaning.found_keys.get(key)),
        "the beam on the horizontal" * (name == HORIZONTAL_BEAM),
        "" if meaning.is_weather else f"the best days reach {share_text(meaning)}",
        *choice.assignment.evidence_for(meaning),
    ]
    yield _taken_note(name, f"{column.shown} in {meaning.unit}", "; ".join(filter(None, evidence)))
    for twin in choice.twins.get(name, ()):
        yield Note(name, f"{twin.column.shown} in {twin.unit}", f"a twin: it reads like {column.shown}, and checks it")
    for conclusion, advice in _reservations(meaning, choice):
        yield warning("weather" if meaning.is_weather else name, f"{column.shown}: {conclusion}", advice)


def _reservations(meaning: Meaning, choice: Choice) -> Iterator[tuple[str, str]]:
    """Yield what the user should check of a column that is taken, each with its advice."""
    name, column = meaning.channel, meaning.column
    if meaning.overrules_label:
        yield f"it is labelled {meaning.labelled_unit}, but read in {meaning.unit}", "--unit decides"
    elif not meaning.unit_by and (label := _LIKE_A_UNIT.search(column.heading)):
        yield f"{label[0]} is no unit that is known here", "--unit decides"
    if column.zero_code is not None:
        code = f'"{column.zero_code}"' if column.zero_code else "a blank"
        yield f"{code} is taken as 0", "if it means missing, drop `replace`"
    if name not in _LOOKALIKES:
        return
    if not meaning.named_by and not (name == "ghi" and choice.assignment.evidence_for(meaning)):
        yield "no name confirms it", f"{_LOOKALIKES[name]} would look much the same"
    others = [one for one in choice.meanings_of(column, name) if one is not meaning and not one.objection]
    if others and others[0].weight > meaning.weight - 1.5 * DECIDED_BY:
        yield f"no label confirms {meaning.unit}, and {others[0].unit} is possible", "--unit decides"
    is_daily_sunshine = name == "sunshine" and choice.weighing.sky.step_s == DAY_S
    if is_daily_sunshine and meaning.share < CHANNELS[name].shares.usual_best[0]:
        yield "no day is fully sunny", "some recorders count only from 8 to 16 o'clock"


def _as_flags(column: Column, choice: Choice) -> Note | None:
    """Return a note if the column holds a channel's flags, and they differ."""
    series, named = choice.weighing.series, words.named_channels(column.heading)
    taken = [one for one in choice.taken.values() if not one.column.keep_if and one.column.zero_code is None]
    flagged = [one for one in taken if one.slot in named or one.column.place == column.place - 1]
    flagged = taken if len(taken) == 1 and not named and not column.weather else flagged
    if not flagged or not words.is_flag(column.heading) or series.time.across:
        return None
    cells = series.stamped.cells
    has_number = pc.match_substring_regex(cells[flagged[0].column.place], r"^-?[\d.,]*[0-8]")  # and no code of nines
    counts = cells[column.place].filter(has_number).value_counts().to_pylist()
    usual, *others = sorted(counts, key=lambda one: -one["counts"]) or [{}]
    if not others:
        return None
    rare = ", ".join(f'"{one["values"]}" in {one["counts"]:,}' for one in others[:3])
    pick = keep_if_flag(flagged[0].channel, {"column": column.reference, "values": [usual["values"]]})
    said = f'{column.shown}: flags, which are not applied; it has "{usual["values"]}" in most rows, {rare}'
    return left_out(said, [pick])


def _left(column: Column, choice: Choice) -> Note | None:
    """Return why a column was left, and the flags that take it; None if nothing suggests a channel."""
    if column in choice.doubts:
        cause, offer = choice.doubts[column]
        return left_out(cause, offer.flags, is_warning=True)
    own = choice.meanings_of(column)
    # Many a column fits the sun in some unit. Without a name, it is worth a word only where the channel is lacking.
    fitting = [one for one in own if not one.objection and one.slot in _LOOKALIKES]
    lacking = [one for one in fitting if choice.fills_gaps(one)]
    unnamed = [one for one in choice.weighing.meanings if not one.named_by and not one.objection]
    best = {one.slot: one.weight for one in reversed(unnamed)}
    lacking = [one for one in lacking if one.weight > best.get(one.slot, 0) - DECIDED_BY]
    lacking = [one for one in lacking if not choice.disagreement(one)]
    lacking += [one for one in fitting if choice.weighing.sky.step_s >= DAY_S and choice.follows_global(one)]
    if not (first := own[0] if own and own[0].named_by else next(iter(lacking), None)):
        return _unweighed(column, choice)
    if first.objection and first.objection.kind == "uneven":
        return warning("left out", f"{column.shown}: {first.objection.said}", "")
    offers = choice.offers([one for one in own if one.slot == first.slot])
    is_plain = len(offers) == 1 or (offers and not first.is_weather and not first.objection)
    is_lost = first.slot not in choice.taken
    cause = f"{column.shown}: {choice.objection(first)}" + f'; a cell is "{column.cell}"' * is_lost
    return left_out(cause, (offers[0] if is_plain else with_any_unit(first)).flags, is_lost and bool(first.named_by))


def _unweighed(column: Column, choice: Choice) -> Note | None:
    """Return the note on a column that was no candidate, if its name suggests a channel."""
    weighing, weather = choice.weighing, next(iter(column.weather), weather_labels.hinted_weather(column.heading))
    kind = weighing.not_ours.get(column) or (None if weather else words.other_series(column.heading))
    channel, is_filled = weather or next(iter(words.named_channels(column.label)), None), column in weighing.filled
    channel = channel or ("ghi" if kind and weighing.is_lit(column) else None)
    is_time = not is_filled and re.search(r"\d:\d\d", column.cell)  # of the day's highest value, mostly
    if is_time or words.is_flag(column.heading) or kind == words.OTHER_QUANTITY or not channel:
        return None
    if channel in weighing.given.left_out:
        why = "as you said"
    elif not is_filled:
        why = "it holds no numbers" + f'; a cell is "{column.cell}"' * bool(column.cell)
    elif kind == words.TILTED and words.is_on_plane(column.heading):
        return left_out(f"{column.shown}: named as {kind}, but its readings show none", plane_answer(column).flags)
    elif kind:
        why = f"named as {kind}"
    elif channel in choice.taken:
        why = f"{choice.taken[channel].column.shown} was preferred"
    elif column.weather:
        why = "weather is kept only by hour and day"
    else:
        why = f"its name is not plainly the {'total' if channel == 'rain' else 'mean'} {channel}"
    return left_out(f"{column.shown}: {why}", column_flags(channel, column), is_advised=False)
