"""From files that look alike to the keys of their source, with the evidence for each."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.errors import UnreadableFile
from heliograph.schemas.project import Source
from heliograph.schemas.units import DAY_S, MICROVOLTS_PER_SIGNAL
from heliograph.transforms import sun
from heliograph.transforms.arrays import SECOND_US, Ints, ratio
from heliograph.transforms.describing import words
from heliograph.transforms.describing.ceilings import Sky
from heliograph.transforms.describing.columns import Choice, Chooser
from heliograph.transforms.describing.dialogue import CannotTell, Given, Note, warning
from heliograph.transforms.describing.sample import Sample
from heliograph.transforms.describing.series import CODE, Series, read_series
from heliograph.transforms.describing.times import find_time
from heliograph.transforms.describing.zones import find_clock, observed_lags
from heliograph.transforms.reading import presets
from heliograph.transforms.reading.document import DocumentReader
from heliograph.transforms.reading.networks import PRESETS
from heliograph.transforms.reading.state import Cursor, Hints
from heliograph.transforms.sun import alignment

Keys = dict[str, Any]

_DELIMITER_TITLE = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_MOST_CODES = 6


def preset_of(sample: Sample) -> str | None:
    for preset in PRESETS:
        with suppress(UnreadableFile):
            if re.search(PRESETS[preset].sign, sample.head):
                if not presets.is_rewritten(preset):
                    presets.expand(Source.model_validate({"files": "any", "format": preset}), sample.head)
                return preset
    return None


def kind_of(sample: Sample) -> object:
    """Equal for files that one source can describe."""
    layout = None if (preset := preset_of(sample)) else sample.layout
    if not layout:
        return preset
    titled = [
        [*words.channel_ranks(sample.label(n))] for n, name in enumerate(layout.names) if words.is_plain_value(name)
    ]
    return str((layout.delimiter, [name for name in layout.names if name] or layout.width, titled))


def describe(samples: Sequence[Sample], site: sun.Site, nearby: Sequence[str], given: Given, notes: list[Note]) -> Keys:
    """Every key but `files`. `notes` grows as conclusions are reached, also if the end is a refusal."""
    preset = None if given.time or given.columns else preset_of(samples[0])
    if preset:
        notes.append(Note("format", preset, "its header is this network's; the preset knows columns, units and clock"))
        own = {"timezone": given.timezone, "stamp": given.stamp}
        keys, hints = {"format": preset} | {key: value for key, value in own.items() if value}, Hints()
    else:
        keys, hints = _worked_out(samples, site, nearby, given, notes)
    notes += _trial(samples, Source.model_validate({"files": "any", **keys}), site, hints)
    return keys


def _worked_out(
    samples: Sequence[Sample], site: sun.Site, nearby: Sequence[str], given: Given, notes: list[Note]
) -> tuple[Keys, Hints]:
    sample = max(samples[:5], key=lambda one: len(one.lines))
    layout = sample.layout
    if not sample.columns:
        raise CannotTell("it has no rows yet")
    header = f"header in line {layout.header_line}" if layout.header_line else "no header"
    shape = f"{layout.most_values} columns, separated by {_DELIMITER_TITLE.get(layout.delimiter, 'spaces')}"
    notes.append(Note("layout", shape, f"{header}, rows from line {layout.first_data_line}"))
    parts = {part: layout.position(column) for part, column in given.time.items()} or find_time(
        sample, given.time_format
    )
    time = {part: sample.reference(place) for part, place in parts.items()}
    told = ", ".join(f"{part} {sample.shown(place)}" for part, place in parts.items()).removeprefix(
        "date " * (len(parts) == 1)
    )
    notes.append(Note("time", told, "as you said" if given.time else "its stamps follow one another most evenly"))
    series = read_series(samples, parts, given)
    notes.append(series.note())

    sky = Sky.over(_rough_middles_us(series, site), series.step_s, site)
    chosen = Chooser(series, sky, given, notes).choose()
    keys: Keys = {"header": False} if not layout.header_line else {}
    keys["time"] = time["date"] if len(time) == 1 else time
    keys |= {"time_format": given.time_format} if given.time_format else {}
    if series.step_s < DAY_S:
        keys |= {
            key: value
            for key, value in find_clock(series, chosen, site, nearby, given, notes)._asdict().items()
            if value
        }
    elif given.stamp or (series.has_clock and "TOA5" in sample.lines[0]):
        keys["stamp"] = given.stamp or "end"
        notes.append(Note("clock", f'stamp "{keys["stamp"]}"', "a total belongs to the date of its middle"))
    if codes := _codes(series, chosen):
        keys["missing"] = codes
        notes.append(
            warning("missing", ", ".join(codes), "these stand in place of numbers; if one means 0, use `replace`")
        )
    for channel, choice in chosen.items():
        keys[channel] = {"column": sample.reference(choice.place), "unit": choice.unit.name}
        keys[channel] |= {"scale": choice.unit.scale} if choice.unit.scale != 1 else {}
        keys[channel] |= {"monthly_sum": True} if choice.unit.is_monthly_sum else {}
        keys[channel] |= (
            {"sensitivity": given.sensitivities[channel]} if choice.unit.name in MICROVOLTS_PER_SIGNAL else {}
        )
    return keys, series.hints


def _rough_middles_us(series: Series, site: sun.Site) -> Ints:
    """Near enough to UTC to judge columns by: the column that is most like daylight sets the clock."""
    if series.step_s >= DAY_S:
        return series.written_us
    hours = series.written_us // (3600 * SECOND_US) % 24

    def likeness(place: int) -> tuple[bool, bool, float]:
        label, values = series.sample.label(place), np.nan_to_num(series.values[place])
        profile = np.bincount(hours, values.clip(0, np.quantile(values, 0.99)), 24)
        peakedness = float(abs(profile @ np.exp(2j * np.pi * np.arange(24) / 24)) / max(profile.sum(), 1e-9))
        is_named = bool(words.channel_ranks(label)) and not words.is_other_series(series.sample.headings[place])
        # The sun's own daily course has a peakedness near 0.8; an east wall or a rare event has more.
        return is_named and peakedness > 0.3, "ghi" in words.channel_ranks(label), -abs(peakedness - 0.8)

    if len(np.unique(hours)) < 6 or not series.values:  # too short to centre on noon
        return series.written_us
    lead = series.values[max(series.values, key=likeness)]
    as_w_m2 = ratio(900 * lead, np.nanquantile(lead, 0.99))
    lags = observed_lags(series.written_us, as_w_m2 / alignment.threshold_w_m2(series.step_s), series.step_s, site)
    lag_s = (
        alignment.lag_s(lags.rise_s, lags.set_s)
        if lags
        else alignment.rough_lag_s(series.written_us, lead, site.longitude)
    )
    return series.written_us - round(float(lag_s)) * SECOND_US


def _codes(series: Series, chosen: dict[str, Choice]) -> list[str]:
    found = {code for choice in chosen.values() for code in series.codes[choice.place]}
    codes = sorted(code for code in found if len(code) <= 12 and re.fullmatch(rf"\D*|{CODE}", code))
    return codes if len(codes) <= _MOST_CODES else []


def _trial(samples: Sequence[Sample], source: Source, site: sun.Site, hints: Hints) -> Iterator[Note]:
    """Read the files as ingestion will, and hold the result against the sun."""
    batches = []
    for sample in samples:
        try:
            reader = DocumentReader({0: source}, site, {0: hints}, True, Cursor())
            batches += [batch for batch, _ in zip(reader.batches(sample.pieces), range(2), strict=False)]
        except UnreadableFile as error:
            raise UnreadableFile(f"{sample.title}: {error}" if sample is not samples[0] else str(error)) from None
    records = pd.concat([batch.records for batch in batches] or [pd.DataFrame()], ignore_index=True)
    rejected = [reason for batch in batches for reason in batch.rejected["reason"]]
    if not len(records):
        raise CannotTell("it has no rows yet")
    yield Note("trial", f"{len(records):,} rows read, {len(rejected):,} rejected", rejected[0] if rejected else "")
    if source.format:
        held = [name for name in CHANNELS if name in records and records[name].notna().any()]
        yield Note("channels", ", ".join(held) or "none", "others can be added to the source by hand")
    step_s = int(records["step_s"].mode()[0])
    records = records[records["step_s"] == step_s].drop_duplicates("start_us").sort_values("start_us")
    middle_us = sun.midpoints_us(records["start_us"], step_s if step_s < DAY_S else 0)
    sky = Sky.over(middle_us, step_s, site)
    for channel in (name for name in CHANNELS if name in records and records[name].gt(0).any()):
        values = records[channel].to_numpy()
        (low, high), share = sky.plausible(channel, values), sky.best_share(channel, values)
        if channel in ("ghi", "sunshine") and (share < 0.6 * low or share > 1.1 * high):
            yield warning(channel, f"the best days reach {share:.0%} of what the sun allows", "check unit and position")
        if channel == "ghi" and step_s < DAY_S and np.ptp(middle_us) > 0.9 * DAY_S * SECOND_US:
            lag_h = alignment.rough_lag_s(middle_us, values, site.longitude) / 3600
            if abs(lag_h) > (0.75 if sky.day[-1] > 10 else 2):
                yield warning("clock", f"readings centre {lag_h:+.1f} h from solar noon", "check clock and longitude")
