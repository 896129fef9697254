"""Which column is which channel, and in what unit: whole assignments are weighed, not one column after another."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from heliograph.schemas.channels import CHANNELS, HORIZONTAL_BEAM
from heliograph.schemas.units import DAY_S
from heliograph.transforms.describing import words
from heliograph.transforms.describing.agreement import Agreement, Comparer
from heliograph.transforms.describing.ceilings import Sky
from heliograph.transforms.describing.dialogue import Question
from heliograph.transforms.describing.given import Given
from heliograph.transforms.describing.meanings import NAME, USER, Meaning, Objection, Witnesses, slot_of
from heliograph.transforms.describing.series import Column, Series
from heliograph.transforms.reading.labels import radiation_unit

DECIDED_BY = 2.0
"""A lead in weight below this leaves a rival alive."""
_MOST_PER_SLOT = 8
_MOST_UNNAMED = 16
_LEAST_WITNESSES = 2
# Where global and the other channels contradict one another, the others give way.
_GLOBAL_FIRST = 15.0


class Assignment(NamedTuple):
    weight: float
    chosen: dict[str, Meaning]
    """By slot: `ghi`, `dni` for either beam, `dhi`, `sunshine`."""
    agreements: list[Agreement]

    def evidence_for(self, meaning: Meaning) -> list[str]:
        return [one.said for one in self.agreements if meaning in one.confirms]


class Weighing(NamedTuple):
    meanings: list[Meaning]
    """All that were considered, also those with an objection."""
    assignments: list[Assignment]
    """The heaviest first. Each of their channels has two witnesses, and none against it."""
    comparer: Comparer

    def rivals(self, best: Assignment, slot: str) -> list[Meaning]:
        """Other meanings for a slot that are nearly as likely."""
        close = itertools.takewhile(lambda one: one.weight > best.weight - DECIDED_BY, self.assignments)
        others = (one.chosen.get(slot) for one in close if one.weight <= best.weight)
        return list(dict.fromkeys(one for one in others if one and one is not best.chosen[slot]))


def weigh_columns(series: Series, sky: Sky, given: Given) -> Weighing:
    meanings = _without_dim_faces(list(_meanings(series, sky, given)))
    comparer = Comparer(sky)
    options: list[Sequence[Meaning | None]] = []
    for slot in CHANNELS:
        own = [one for one in meanings if one.slot == slot]
        live = sorted((one for one in own if not one.objection), key=lambda one: -one.weight)[:_MOST_PER_SLOT]
        options.append([*live, None])
    assignments = []
    for meanings_tried in itertools.product(*options):
        chosen = {one.slot: one for one in meanings_tried if one}
        if chosen and len({one.column for one in chosen.values()}) == len(chosen):
            agreements = comparer.of(chosen)
            weight = sum(one.weight for one in chosen.values()) + sum(one.weight for one in agreements)
            weight += _GLOBAL_FIRST * ("ghi" in chosen and NAME in chosen["ghi"].witnesses)
            assignment = Assignment(weight, chosen, agreements)
            if weight > 0 and all(_is_witnessed(one, assignment) for one in chosen.values()):
                assignments.append(assignment)
    return Weighing(meanings, sorted(assignments, key=lambda one: -one.weight), comparer)


def _is_witnessed(meaning: Meaning, assignment: Assignment) -> bool:
    if meaning.witnesses[:1] == (USER,):
        return True
    confirmations = len(assignment.evidence_for(meaning))
    # Any second pyranometer is in W/m² and follows the sun; only a name or the sum makes it a component.
    if meaning.slot != "ghi" and not confirmations and not words.named_channels(meaning.column.label):
        return False
    return len(meaning.witnesses) + confirmations >= _LEAST_WITNESSES


def told_columns(series: Series, given: Given, channel: str) -> list[Column] | None:
    """None unless the user named the channel's column. In a table with a row for each quantity it holds several."""
    keys = given.channel(channel)
    if "column" not in keys:
        return None
    place = series.sample.position(keys["column"])
    columns = [column for column in series.columns if column.place == place and np.isfinite(column.values).any()]
    if not columns:
        raise Question(f"{series.sample.shown(place)} holds no numbers; check --{channel}")
    wanted = list(map(str, keys.get("keep_if", {}).get("values", [])))
    picked = [column for column in columns if column.keep_if and column.keep_if["values"] == wanted]
    named = [column for column in columns if slot_of(channel) in words.named_channels(column.label)]
    return picked or named or columns


def _meanings(series: Series, sky: Sky, given: Given) -> Iterator[Meaning]:
    told = {channel: told_columns(series, given, channel) for channel in (*CHANNELS, HORIZONTAL_BEAM)}
    taken = {column for columns in told.values() for column in columns or ()}
    free = [
        column
        for column in series.columns
        if column not in taken and np.isfinite(column.values).any() and not words.other_series(column.heading)
    ]
    unnamed = [column for column in free if not words.named_channels(column.label) and sky.follows_sun(column.values)]
    for channel, own in told.items():
        slot = slot_of(channel)
        if slot in given.left_out or (channel == "dni" and told[HORIZONTAL_BEAM]):
            continue
        # A beam that the user calls direct normal may lie on the horizontal all the same.
        own = own or (told["dni"] if channel == HORIZONTAL_BEAM else None)
        named = [column for column in free if slot in words.named_channels(column.label)]
        may_be_unnamed = sky.step_s < DAY_S or slot in ("ghi", "sunshine")
        for column in own or [*named, *unnamed[: _MOST_UNNAMED * may_be_unnamed]]:
            if own or channel != "sunshine" or not radiation_unit(column.label):
                yield from Witnesses(channel, column, sky, series.written_us, given, is_told=bool(own)).meanings()


def _without_dim_faces(meanings: list[Meaning]) -> list[Meaning]:
    """Of a radiometer's upper and lower face, whatever they are called, the dimmer sees the ground."""
    brightest: dict[str, float] = {}
    faces = {one.column: face for one in meanings if (face := words.without_direction(one.column.heading))}
    for column, face in faces.items():
        brightest[face] = max(brightest.get(face, 0), float(np.nanmean(column.values)))
    dim = {column for column, face in faces.items() if np.nanmean(column.values) < brightest[face]}
    objection = Objection("it is the dimmer of a radiometer's two faces")
    return [
        replace(one, objection=objection) if one.column in dim and USER not in one.witnesses[:1] else one
        for one in meanings
    ]
