"""Which columns are weather. The name and the values must both say so; a doubtful column is left out, unasked."""

import re
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from heliograph.schemas.sections import listed
from heliograph.schemas.terrain import terrain_at
from heliograph.schemas.units import DAY_S
from heliograph.schemas.weather import HIGHEST_TEMPERATURE, LOWEST_TEMPERATURE, MEAN_TEMPERATURE, TEMPERATURES, WEATHER
from heliograph.transforms.arrays import DAY_US, Array
from heliograph.transforms.describing import words
from heliograph.transforms.describing.dialogue import Note, Question, either, warning
from heliograph.transforms.describing.given import Given, Keys, unit_keys
from heliograph.transforms.describing.series import CODE, Column, Series
from heliograph.transforms.describing.weather_values import Values
from heliograph.transforms.reading.labels import Unit, radiation_unit, words_of
from heliograph.transforms.reading.weather import TRACE, to_our_units
from heliograph.transforms.reading.weather_labels import Named, named_weather, names_other_weather, stated_unit
from heliograph.transforms.sun import Site

# Two sensors of one station differ by less, in the tables' units. Any pressure will do: the station's or the sea's.
_TWINS_WITHIN = {"humidity": 8, "cloud": 10, "rain": 0.2, "wind_speed": 1, "pressure": np.inf}
_TWIN_THERMOMETERS_C = 2
_MOST_REVERSED = 0.05
_MOST_CODES = 6


class Choice(NamedTuple):
    channel: str
    column: Column
    unit: Unit
    evidence: str
    rank: tuple[bool, ...] = ()
    """The higher, the likelier."""

    @property
    def values(self) -> Array:
        return to_our_units(self.channel, self.column.values, self.unit.name, self.unit.scale)


class FoundWeather(NamedTuple):
    keys: Keys
    notes: list[Note]

    def gives_a_range(self, step_s: int) -> bool:
        has_extremes = {HIGHEST_TEMPERATURE.name, LOWEST_TEMPERATURE.name} <= self.keys.keys()
        return has_extremes or (MEAN_TEMPERATURE.name in self.keys and step_s < DAY_S)


def names_of(column: Column) -> list[Named]:
    return named_weather(column.heading, column.label.removeprefix(column.heading))


def is_about_weather(column: Column) -> bool:
    """Be it a channel or not, like the dew point. Such a column is no unnamed radiation."""
    is_named = names_of(column) or names_other_weather(column.label)
    return bool(is_named) and not any(words.named_channels(column.label).values()) and not radiation_unit(column.label)


@dataclass
class WeatherFinder:
    series: Series
    given: Given
    site: Site

    def find(self, source: Keys) -> FoundWeather:
        """`source` has the keys that are settled. Its radiation columns are taken, and its codes need no repeating."""
        if self.series.step_s > DAY_S:
            return FoundWeather({}, [])
        used = [(one.get("column"), one.get("keep_if")) for one in source.values() if isinstance(one, dict)]
        free = [one for one in self.series.columns if (self._reference(one), one.keep_if) not in used]
        chosen: dict[str, Choice] = {}
        doubts: dict[Column, Note] = {}
        for channel in (name for name in WEATHER if name not in self.given.left_out):
            unused = [one for one in free if all(one is not other.column for other in chosen.values())]
            if "column" in self.given.channel(channel):
                chosen[channel] = self._told(channel)
            elif choice := self._best(channel, unused, doubts):
                chosen[channel] = choice
        taken = {one.column for one in chosen.values()}
        notes = [note for column, note in doubts.items() if column not in taken]
        if objection := self._against_extremes(chosen):
            pair = [chosen.pop(kind.name).column for kind in (HIGHEST_TEMPERATURE, LOWEST_TEMPERATURE)]
            notes.append(warning("left out", f"{pair[0].shown} and {pair[1].shown}: {objection}", "--set takes them"))
        taken_notes = [
            Note("weather", f"{name}: {one.column.shown} in {one.unit}", one.evidence) for name, one in chosen.items()
        ]
        keys = {name: self._keys(one, source.get("missing", [])) for name, one in chosen.items()}
        return FoundWeather(keys, [*taken_notes, *notes])

    @cached_property
    def _thermometer(self) -> Unit | None:
        """The unit of the temperatures that show theirs, if they agree. The others are likely in it too."""
        units = {
            self.given.unit(kind.name) or named.unit or self._values(kind.name, column).evident_unit(None)
            for kind in TEMPERATURES
            for column, named in self._named(kind.name, self.series.columns)
        } - {None}
        return units.pop() if len(units) == 1 else None

    def _reference(self, column: Column) -> str | int:
        return self.series.sample.reference(column.place)

    def _values(self, channel: str, column: Column) -> Values:
        is_known = np.isfinite(column.values)
        days = self.series.written_us[is_known] // DAY_US
        elevation_m = self.given.position.get("elevation")
        if elevation_m is None:
            elevation_m = terrain_at(self.site.latitude, self.site.longitude).elevation_m
        return Values(channel, column.values[is_known], days, self.site.latitude, elevation_m)

    def _told(self, channel: str) -> Choice:
        keys = self.given.channel(channel)
        place = self.series.sample.position(keys["column"])
        own = [one for one in self.series.columns if one.place == place and np.isfinite(one.values).any()]
        if not own:
            raise Question(f"{self.series.sample.shown(place)} holds no numbers; check {channel}.column")
        column = next((one for one in own if channel in [name.channel for name in names_of(one)]), own[0])
        unit = self.given.unit(channel) or stated_unit(channel, column.label)
        if not (unit := unit or self._values(channel, column).evident_unit(self._thermometer)):
            raise Question(f"{column.shown} does not show its unit; pass {_unit_flag(channel)}")
        return Choice(channel, column, unit, "as you said")

    def _best(self, channel: str, columns: Sequence[Column], doubts: dict[Column, Note]) -> Choice | None:
        """Adds to `doubts` if a column is named like the channel, and none is taken."""
        choices, refused = [], []
        for column, named in self._named(channel, columns):
            values, told = self._values(channel, column), self.given.unit(channel)
            unit = told or named.unit or values.evident_unit(self._thermometer)
            is_counter = self.given.channel(channel).get("cumulative")
            if not unit:
                refused.append((column, "neither a label nor its values show its unit"))
            elif not is_counter and (objection := values.objection(unit)):
                refused.append((column, objection))
            else:
                by_unit = "unit as you said" if told else "unit as labelled" if named.unit else "the unit that fits"
                is_mean = bool(re.search(r"mean|av[eg]|med|moy", words_of(column.heading)))
                rank = (named.is_sure, bool(named.unit), is_mean)
                choices.append(Choice(channel, column, unit, f"by its name and its values; {by_unit}", rank))
        if not choices:
            doubts |= {one: self._left_out(channel, one, f"{one.shown}: {why}") for one, why in refused[:1]}
            return None
        best, *rivals = [one for one in choices if one.rank == max(other.rank for other in choices)]
        if all(_are_twins(best, one) for one in rivals):
            return best
        names = either(one.column.shown for one in (best, *rivals))
        doubts[best.column] = self._left_out(channel, best.column, f"{names} could be {channel}, and they differ")
        return None

    def _named(self, channel: str, columns: Sequence[Column]) -> Iterator[tuple[Column, Named]]:
        for column in columns:
            is_radiation = any(words.named_channels(column.label).values())
            if np.isfinite(column.values).any() and not is_radiation:
                yield from ((column, one) for one in names_of(column) if one.channel == channel)

    def _left_out(self, channel: str, column: Column, why: str) -> Note:
        column_flag = shlex.join(["--set", f"{channel}.column={self._reference(column)}"])
        return Note("left out", why, f"to take it, pass {column_flag} {_unit_flag(channel)}")

    def _against_extremes(self, chosen: dict[str, Choice]) -> str | None:
        names = (HIGHEST_TEMPERATURE.name, LOWEST_TEMPERATURE.name)
        if not all(name in chosen for name in names) or any(map(self.given.channel, names)):
            return None
        highest, lowest = (chosen[name] for name in names)
        if highest.unit != lowest.unit:
            return f"one seems to be in {highest.unit} and the other in {lowest.unit}"
        return "the highest is below the lowest" if np.mean(highest.values < lowest.values) > _MOST_REVERSED else None

    def _keys(self, choice: Choice, known_codes: object) -> Keys:
        column = choice.column
        new_codes = column.codes - set(map(str, listed(known_codes)))
        codes = [code for code in new_codes if re.fullmatch(rf"\D{{1,12}}|-?(?:{CODE})", code)]
        codes = sorted(code for code in codes if code not in column.heading.split() or len(code) == 1)
        codes = [code for code in codes if choice.channel != "rain" or not re.search(TRACE, code)]
        found = {"missing": codes if len(codes) <= _MOST_CODES else [], "keep_if": column.keep_if}
        told = self.given.channel(choice.channel)
        return {
            "column": self._reference(column),
            **unit_keys(choice.unit),
            **{key: value for key, value in found.items() if value},
            **{key: value for key, value in told.items() if key not in ("column", "unit")},
        }


def _unit_flag(channel: str) -> str:
    units = list(WEATHER[channel].units)
    return f"--unit {channel}=" + (units[0] if len(units) == 1 else f"UNIT, in {either(units)}")


def _are_twins(one: Choice, other: Choice) -> bool:
    differences = np.abs(one.values - other.values)
    shared = differences[~np.isnan(differences)]
    return not shared.size or bool(shared.mean() <= _TWINS_WITHIN.get(one.channel, _TWIN_THERMOMETERS_C))
