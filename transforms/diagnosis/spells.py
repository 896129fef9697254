"""A spell: one stretch of one fault, as a record. Its effect and its message follow from its fields."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import TypeAdapter
from pydantic.dataclasses import dataclass

from heliograph.schemas.channel_keys import Channel
from heliograph.schemas.channels import CHANNELS, PLANE_PREFIX, title_of
from heliograph.schemas.findings import FINDING_KINDS, Effect
from heliograph.schemas.project import Station
from heliograph.transforms.arrays import Array, Ints, Mask
from heliograph.transforms.diagnosis.periods import counted, date_text
from heliograph.transforms.quality.flags import DISPUTED, FaultyPeriod

GROSS_ERROR = 0.1
"""From this share on, a sensor that is known to be wrong has its days set aside."""
# A doubt's size is itself uncertain by about this share, at 90 %: sound stations differ by so much.
_DOUBT_MARGIN = 0.08
# Against a twin, or the sensor's own other years, it is known better.
_NARROW_MARGIN, _SIZED_ON_THE_SPOT = 0.02, ("sensor_disagreement", "sensor_change")
_LEAST_END_DAYS = 7


@dataclass(frozen=True)
class Edit:
    """A change to the project file that mends a fault."""

    keys: dict[str, Any]
    source: int | None = None
    """The source's place among the station's, from 0. None for keys of the station itself."""
    channel: str | None = None
    """Set if the keys go between that channel's braces."""

    @property
    def lines(self) -> list[str]:
        return [f"{key} = {toml_text(value)}" for key, value in self.keys.items()]

    def __str__(self) -> str:
        return " and ".join(f"`{line}`" for line in self.lines)


def toml_text(value: Any) -> str:
    """Return a value as it is written in the project file, on one line."""
    if isinstance(value, dict):
        return f"{{ {', '.join(Edit(value).lines)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml_text, value))}]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else f"{value:.10g}"


def source_with(channel: str, station: Station) -> int:
    """Return the place of the first source that names the channel; else of the first, whose preset may bring it."""
    return next((place for place, source in enumerate(station.sources) if channel in source.channels), 0)


def declared_keys(channel: str, station: Station) -> Channel | None:
    """Return the channel's keys in the first source that names it."""
    return next((source.channels[channel] for source in station.sources if channel in source.channels), None)


class Bias(NamedTuple):
    """How a sensor read from one day to another, counted from 1970: the true value times `gain`, plus the offset."""

    first: int
    last: int
    gain: float = 1.0
    offset_w_m2: float = 0.0


def biases_of(day: Ints, gain: Array | float = 1.0, offset_w_m2: Array | float = 0.0) -> tuple[Bias, ...]:
    """Return the sizes on these days as stretches without a break. They are rounded, so that there are few."""
    sizes = np.column_stack(np.broadcast_arrays(np.round(gain, 2), np.round(offset_w_m2), day)[:2])
    starts = np.flatnonzero(np.diff(sizes, axis=0, prepend=np.nan).any(axis=1))
    lasts = [*(day[starts[1:]] - 1), day[-1]]
    return tuple(Bias(int(day[row]), int(last), *sizes[row].tolist()) for row, last in zip(starts, lasts, strict=True))


@dataclass(frozen=True)
class Spell:
    """The record of one stretch of one fault. A finding sums up the spells of one cause."""

    kind: str
    channel: str
    first: int
    last: int
    """The first and last day that show it, counted from 1970."""
    size: float
    size_unit: str
    seen: str
    """What was seen, in words."""
    remedy: str = ""
    """What to do about it, in words."""
    edits: tuple[Edit, ...] = ()
    """Those that the remedy proposes: the likeliest first, then its rivals."""
    faulty_periods: tuple[FaultyPeriod, ...] = ()
    cause: str = ""
    """Spells of one kind and channel make one finding, unless this tells them apart."""
    sensor: str | None = None
    """Which of the channel's sensors it concerns, which then gives way to its twins; None for all."""
    reach: tuple[int, int] | None = None
    """The first and last day that a doubt concerns, if it goes beyond those that show it."""
    biases: tuple[Bias, ...] = ()
    """What the complete record takes out of the channel, in time order. Only a confirmed, sized fault has any."""
    gain_sd: float = 0.0
    """The standard error, as a share, that is left after that."""
    suspected: tuple[Bias, ...] = ()
    """How the channel may have read, if it was right at another of its levels. See `with_level_doubts`."""

    @property
    def set_aside(self) -> list[FaultyPeriod]:
        """The whole days that it takes out of the tables."""
        return [one for one in self.faulty_periods if one.channel in CHANNELS or one.channel.startswith(PLANE_PREFIX)]

    @property
    def channels(self) -> list[str]:
        """Those that it sets aside, or else its own."""
        return list(dict.fromkeys(period.channel for period in self.set_aside)) or [self.channel]

    @property
    def effect(self) -> Effect:
        if self.biases:
            return "corrected"
        if self.set_aside or (self.sensor and self.faulty_periods):
            return "set_aside"
        is_disputed = any(period.channel == DISPUTED for period in self.faulty_periods)
        return "doubted" if is_disputed or self.suspected else FINDING_KINDS[self.kind].effect

    @property
    def outcome(self) -> str:
        """What becomes of the values, in words."""
        if self.sensor:
            return "a twin stands in"
        if self.biases:
            return f"{'set aside' if self.set_aside else 'kept as measured'}, and corrected in the estimates"
        if not self.set_aside:
            return {"set_aside": "the failing values are set aside", "doubted": "kept as measured"}.get(self.effect, "")
        titles = [title_of(name) for name in self.channels]
        which = "all is" if len(titles) > 2 else " and ".join(titles) if self.channel in CHANNELS else "it is"
        spans = {(period.first, period.last) for period in self.set_aside}
        if len(spans) > 1:
            return f"{which} set aside on {counted(sum(last + 1 - first for first, last in spans), 'day')}"
        [(first, last)] = spans
        dates = "" if (first, last) == (self.first, self.last) else f" from {date_text(first)} to {date_text(last)}"
        return f"{which} set aside{dates}"

    @property
    def message(self) -> str:
        return "; ".join(filter(None, [self.seen, self.outcome, self.remedy]))

    def covers(self, day: Ints) -> Mask:
        return (day >= self.first) & (day <= self.last)

    def overlaps(self, other: "Spell") -> bool:
        return self.first <= other.last and other.first <= self.last

    def may_cover(self, day: Ints) -> Mask:
        """Return its days, and those beside them that cannot clear themselves."""
        first, last = self.reach or (self.first, self.last)
        return (day >= first) & (day <= last)


_ONE, _MANY = TypeAdapter(Spell), TypeAdapter(list[Spell])


def spell_json(spell: Spell) -> str:
    return _ONE.dump_json(spell, exclude_defaults=True).decode()


def spells_from_json(texts: Iterable[str]) -> list[Spell]:
    return _MANY.validate_json(f"[{','.join(texts)}]")


def spells_in(finding_spells: pd.DataFrame) -> list[Spell]:
    """Return the records behind the rows of that table."""
    return spells_from_json(finding_spells["details"].dropna())


def faulty_periods_of(spells: Iterable[Spell]) -> list[FaultyPeriod]:
    return [period for spell in spells for period in spell.faulty_periods]


def spans(spells: Iterable[Spell], *kinds: str, channel: str | None = None) -> list[FaultyPeriod]:
    """Return the days from first to last of the spells of these kinds, for their own channel or for that one."""
    of_the_record = (one for one in spells if one.kind in kinds and not one.sensor)
    return [FaultyPeriod(channel or one.channel, one.first, one.last) for one in of_the_record]


def bias_on(spells: Iterable[Spell], channel: str, day: Ints) -> tuple[Array, Array]:
    """Return the channel's known gain and offset in W/m² on each day: 1 and 0 where it has none."""
    gain, offset_w_m2 = np.ones(len(day)), np.zeros(len(day))
    for spell in (one for one in spells if one.channel == channel and one.biases):
        firsts, lasts, gains, offsets = np.array(spell.biases).T
        place = np.searchsorted(firsts, day, "right") - 1
        is_inside = (place >= 0) & (day <= lasts[place])
        gain *= np.where(is_inside, gains[place], 1)
        offset_w_m2 += np.where(is_inside, offsets[place], 0)
    return gain, offset_w_m2


def is_corrected(spells: Iterable[Spell], channel: str, day: Ints) -> Mask:
    gain, offset_w_m2 = bias_on(spells, channel, day)
    return np.asarray((gain != 1) | (offset_w_m2 != 0))


def doubts(spells: Iterable[Spell], *channels: str) -> list[Spell]:
    """Return the spells that question these channels' values, and leave them in the tables. Sizes are in per cent.

    Where a corrected spell may reach further than it could be shown, that end is one too.
    """
    found = []
    for spell in (one for one in spells if one.channel in channels):
        if spell.effect == "doubted" and not spell.suspected:
            found.append(spell)
        elif spell.biases and spell.reach:
            ends = ((spell.reach[0], spell.first - 1), (spell.last + 1, spell.reach[1]))
            plain = replace(spell, biases=(), faulty_periods=(), reach=None)
            found += (replace(plain, first=first, last=last) for first, last in ends if last - first >= _LEAST_END_DAYS)
    return found


def with_level_doubts(spells: Sequence[Spell]) -> list[Spell]:
    """Return the spells, and a plain doubt for each stretch that one has `suspected`.

    These are for the estimates alone. They are mild and may cover a whole record, so fits and neighbours keep the days.
    """
    found = list(spells)
    for spell in spells:
        for first, last, gain, _ in spell.suspected:
            plain = replace(spell, first=first, last=last, size=100 * (gain - 1), reach=None, suspected=())
            found.append(replace(plain, faulty_periods=(FaultyPeriod(DISPUTED, first, last),)))
    return found


def doubt_on(spells: Iterable[Spell], channel: str, day: Ints) -> Array:
    """Return for each day the share by which the truth may lie above what was read, or below if negative; else 0."""
    shares = np.zeros(len(day))
    for spell in doubts(spells, *CHANNELS):
        gain = 1 + spell.size / 100
        # Where the sensors disagree, either side may be wrong.
        is_other_side = spell.kind == "closure" and channel != spell.channel
        # Where none disputes a pyranometer that is off its sky, the other may be off with it.
        is_on_the_spot = spell.kind in _SIZED_ON_THE_SPOT
        is_alike = spell.channel == "ghi" and not spell.faulty_periods and not is_on_the_spot
        if spell.channel == channel or is_other_side or is_alike:
            share = gain - 1 if is_other_side else 1 / gain - 1
            share += np.copysign(_NARROW_MARGIN if is_on_the_spot else _DOUBT_MARGIN, share)
            shares[spell.may_cover(day) & (abs(share) > np.abs(shares))] = share
    return shares


def error_in_words(spell: Spell) -> str:
    """Return a phrase on a doubted or corrected spell. It is ASCII, for the header of a file."""
    reads = "reads" if spell.biases else "may read"
    return (
        f"{CHANNELS[spell.channel].title} {reads} {abs(spell.size):.0f} {spell.size_unit} "
        f"{'low' if spell.size < 0 else 'high'} from {date_text(spell.first)} to {date_text(spell.last)} "
        f"(the finding `{spell.kind}`)"
    )
