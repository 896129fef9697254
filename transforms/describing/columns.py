"""All that the columns may be. For radiation, whole assignments are weighed, and not one column after another."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from heliograph.schemas.channels import CHANNELS, HORIZONTAL_BEAM
from heliograph.schemas.source_keys import can_hold
from heliograph.schemas.terrain import terrain_at
from heliograph.schemas.units import DAY_S
from heliograph.schemas.weather import WEATHER
from heliograph.transforms.describing import changes, words
from heliograph.transforms.describing.agreement import Agreement, Comparer
from heliograph.transforms.describing.ceilings import Sky
from heliograph.transforms.describing.dialogue import Question
from heliograph.transforms.describing.given import Given
from heliograph.transforms.describing.meanings import DECIDED_BY, NAME, USER, Meaning, Objection, slot_of
from heliograph.transforms.describing.radiation import AsRadiation, amounts
from heliograph.transforms.describing.series import Column, Series
from heliograph.transforms.describing.weather import AsWeather, is_about_weather, thermometer_unit
from heliograph.transforms.reading.labels import Unit, radiation_unit
from heliograph.transforms.sun import Site

_MOST_PER_SLOT, _MOST_UNNAMED = 8, 16
_LEAST_WITNESSES = 2
# Where global and the other channels contradict one another, the others give way.
_GLOBAL_FIRST = 15.0
_SIGN_OF_A_MODEL = -1.1
_NIGHT_SHARE = 0.1


class Assignment(NamedTuple):
    weight: float
    chosen: dict[str, Meaning]
    """By slot: `ghi`, `dni` for either beam, `dhi`, `sunshine`."""
    agreements: list[Agreement]

    def evidence_for(self, meaning: Meaning) -> list[str]:
        return [one.said for one in self.agreements if meaning in one.confirms]


@dataclass
class Weighing:
    series: Series
    sky: Sky
    site: Site
    given: Given
    on_planes: Sequence[Column] = ()
    """These are taken already."""

    def __post_init__(self) -> None:
        self.comparer = Comparer(self.sky)
        self.filled = [column for column in self.series.columns if np.isfinite(column.values).any()]
        self.told = {channel: self._told_columns(channel) for channel in (*CHANNELS, HORIZONTAL_BEAM, *WEATHER)}
        told = [column for columns in self.told.values() for column in columns]
        self.not_ours = {column: "a forecast or a model" for column in self.filled if words.is_modelled(column.heading)}
        headings = [one.heading for one in self.filled if one not in self.not_ours]
        stations = words.other_stations([one.heading for one in told], headings)
        self.not_ours |= {column: "another station's" for column in self.filled if column.heading in stations}
        self.free = [column for column in self.filled if column not in (*told, *self.not_ours, *self.on_planes)]

    @cached_property
    def meanings(self) -> list[Meaning]:
        """Also those with an objection. Those without come first, and then the heaviest."""
        radiation = _without_dim_faces(list(self._as_radiation()))
        weighed = [
            replace(one, weight=one.weight + _SIGN_OF_A_MODEL * len(self._signs(one, radiation))) for one in radiation
        ]
        found, no_mean = [*weighed, *self._as_weather()], Objection("rows at uneven times give only means", "uneven")
        if self.series.hold_s:
            found = [one if can_hold(one.channel, one.unit.name) else replace(one, objection=no_mean) for one in found]
        return sorted(found, key=lambda one: (bool(one.objection), -one.weight))

    def follows_sun(self, column: Column) -> bool:
        return self.sky.follows_sun(amounts(column, self.series))

    def is_lit(self, column: Column) -> bool:
        """Return whether the column is plainly bright by day and dark by night."""
        values, is_night = np.nan_to_num(amounts(column, self.series)), self.sky.is_night
        has_both = is_night.any() and not is_night.all() and self.sky.step_s < DAY_S
        return bool(has_both and np.abs(values[is_night]).mean() < _NIGHT_SHARE * values[~is_night].mean())

    def live(self, slot: str) -> list[Meaning]:
        return [one for one in self.meanings if one.slot == slot and not one.objection]

    @cached_property
    def assignments(self) -> list[Assignment]:
        """The heaviest first. Each of their channels has two witnesses, and none against it."""
        found = []
        for tried in itertools.product(*([*self.live(slot)[:_MOST_PER_SLOT], None] for slot in CHANNELS)):
            chosen = {one.slot: one for one in tried if one}
            if chosen and len({one.column for one in chosen.values()}) == len(chosen):
                agreements = self.comparer.of(chosen)
                weight = sum(one.weight for one in chosen.values()) + sum(one.weight for one in agreements)
                weight += _GLOBAL_FIRST * ("ghi" in chosen and chosen["ghi"].named_by == NAME)
                assignment = Assignment(weight, chosen, agreements)
                if weight > 0 and all(self._is_witnessed(one, assignment) for one in chosen.values()):
                    found.append(assignment)
        return sorted(found, key=lambda one: -one.weight)

    def rivals(self, best: Assignment, slot: str) -> list[Meaning]:
        """Return the other meanings for a slot that are nearly as likely."""
        close = itertools.takewhile(lambda one: one.weight > best.weight - DECIDED_BY, self.assignments)
        others = (one.chosen.get(slot) for one in close if one.weight <= best.weight)
        return list(dict.fromkeys(one for one in others if one and one is not best.chosen[slot]))

    def signs_of_a_model(self, meaning: Meaning) -> list[str]:
        """Return in what a column behaves like a model, beside the others that are named like its channel."""
        return self._signs(meaning, self.meanings)

    def _signs(self, meaning: Meaning, meanings: Sequence[Meaning]) -> list[str]:
        named = (one for one in meanings if one.slot == meaning.slot and one.named_by == NAME and not one.objection)
        others = {one.column: one.written for one in named if one.column is not meaning.column}
        if meaning.objection or meaning.named_by != NAME or meaning.slot not in ("ghi", "dni", "dhi") or not others:
            return []
        texture = self.sky.texture(meaning.written)
        return max((texture.signs_beside(self.sky.texture(one)) for one in others.values()), key=len)

    def unit_runs(self, meaning: Meaning) -> list[tuple[int, Unit]]:
        """Return the row from which each unit holds; nothing if the meaning's own does throughout."""
        if meaning.is_weather:
            anomalies = self._as_one_weather(meaning.channel, meaning.column).anomalies(meaning.unit)
            return changes.weather_units(meaning, anomalies, self.sky)
        is_open = meaning.unit_by != USER and meaning.slot in ("ghi", "sunshine")
        return changes.radiation_units(meaning, self.sky) if is_open else []

    def _as_one_weather(self, channel: str, column: Column) -> AsWeather:
        elevation_m = self.given.position.get("elevation")
        if elevation_m is None:
            elevation_m = terrain_at(self.site.latitude, self.site.longitude).elevation_m
        return AsWeather(channel, column, self.series, self.site.latitude, elevation_m, self.given)

    def _is_witnessed(self, meaning: Meaning, assignment: Assignment) -> bool:
        """Return whether two of these speak for it: its name, its unit label, the sun, the other channels."""
        confirmations = len(assignment.evidence_for(meaning))
        # Any second pyranometer is in W/m² and follows the sun; only a name or the sum makes it a component.
        if meaning.slot != "ghi" and not confirmations and not meaning.named_by:
            return False
        # Over whole days, nearly anything fits a beam or diffuse in one unit or another.
        by_sun = self.sky.step_s < DAY_S or meaning.slot in ("ghi", "sunshine") or bool(meaning.unit_by)
        witnesses = bool(meaning.named_by) + bool(meaning.unit_by) + by_sun + confirmations
        return meaning.named_by == USER or witnesses >= _LEAST_WITNESSES

    def _told_columns(self, channel: str) -> list[Column]:
        """Return the column that the user named, if any. In a table with a row for each quantity it holds several."""
        keys, sample = self.given.channel(channel), self.series.sample
        if "column" not in keys:
            return []
        place = sample.position(keys["column"])
        if not (columns := [column for column in self.filled if column.place == place]):
            raise Question(f"{sample.shown(place)} holds no numbers; name another column for {channel}")
        wanted = list(map(str, keys.get("keep_if", {}).get("values", [])))
        picked = [column for column in columns if column.keep_if and column.keep_if["values"] == wanted]
        named = [one for one in columns if slot_of(channel) in {*words.named_channels(one.label), *one.weather}]
        return picked or named or columns

    def _as_radiation(self) -> Iterator[Meaning]:
        sky, told = self.sky, self.told
        free = [column for column in self.free if not words.other_series(column.heading)]
        nameless = (one for one in free if not words.named_channels(one.label) and not is_about_weather(one))
        unnamed = [column for column in nameless if self.follows_sun(column)][:_MOST_UNNAMED]
        for channel in (*CHANNELS, HORIZONTAL_BEAM):
            slot = slot_of(channel)
            if slot in self.given.left_out or (channel == "dni" and told[HORIZONTAL_BEAM]):
                continue
            # A beam that the user calls direct normal may lie on the horizontal all the same.
            own = told[channel] or told[slot]
            named = [column for column in free if slot in words.named_channels(column.label)]
            may_be_unnamed = sky.step_s < DAY_S or slot in ("ghi", "sunshine")
            for column in own or named + unnamed * may_be_unnamed:
                if own or channel != "sunshine" or not radiation_unit(column.label):
                    yield from AsRadiation(
                        channel, column, sky, self.series.written_us, self.given, bool(own)
                    ).meanings()

    def _as_weather(self) -> list[Meaning]:
        views = [
            self._as_one_weather(channel, column)
            for channel in WEATHER
            if channel not in self.given.left_out and self.series.step_s <= DAY_S
            for column in self.told[channel][:1] or [one for one in self.free if channel in one.weather]
        ]
        thermometer = thermometer_unit([one for view in views if view.is_temperature for one in view.meanings(None)])
        return [one for view in views for one in view.meanings(thermometer)]


def _without_dim_faces(meanings: list[Meaning]) -> list[Meaning]:
    """Return the meanings with an objection to a radiometer's dimmer face, which sees the ground whatever its name."""
    brightest: dict[str, float] = {}
    faces = {one.column: face for one in meanings if (face := words.without_direction(one.column.heading))}
    for column, face in faces.items():
        brightest[face] = max(brightest.get(face, 0), float(np.nanmean(column.values)))
    dim = {column for column, face in faces.items() if np.nanmean(column.values) < brightest[face]}
    objection = Objection("it is the dimmer of a radiometer's two faces")
    return [
        replace(one, objection=objection) if one.column in dim and one.named_by != USER else one for one in meanings
    ]
