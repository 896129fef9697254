"""The columns that lie on tilted planes: by their name, and by the orientation that fits their readings."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from heliograph.schemas.channels import COMPONENTS, PLANE_PREFIX
from heliograph.schemas.planes import Plane
from heliograph.schemas.project import Station
from heliograph.schemas.units import HOUR_S, MICROVOLTS_PER_SIGNAL
from heliograph.transforms import sun
from heliograph.transforms.arrays import SECOND_US
from heliograph.transforms.describing import words
from heliograph.transforms.describing.columns import Weighing
from heliograph.transforms.describing.dialogue import Note, Question, answer, warning
from heliograph.transforms.describing.given import Keys
from heliograph.transforms.describing.meanings import LABEL, NAME, USER, Meaning, plane_answer
from heliograph.transforms.describing.series import Column
from heliograph.transforms.describing.zones import ClockWeigher, zones_near
from heliograph.transforms.quality.plane_hours import hourly_means
from heliograph.transforms.quality.screening import Intervals
from heliograph.transforms.reading import labels
from heliograph.transforms.reading.labels import Unit

_USUAL_UNITS = tuple(map(Unit, ("W/m2", "kW/m2", "kJ/m2", "MJ/m2", "J/cm2")))
# The brightest readings lie between those of a north wall and of a tracker.
_PEAK_QUANTILE, _PEAKS_W_M2 = 0.98, (100, 1500)
# Without a label, the unit is right if the readings over the model's lie between these.
_GAINS = (0.7, 1.3)
# A level sensor may seem to lean by less.
_LEAST_TILT_DEG = 4
# Over fewer days, cloud can make a level sensor look tilted.
_LEAST_DAYS = 25
_SIDEWAYS_SINE, _LONGEST_HARMLESS_STEP_S = 0.5, 900


class Tilted(NamedTuple):
    """A column that is taken as a plane."""

    name: str
    meaning: Meaning
    keys: Keys
    """The plane's, under its station."""
    notes: list[Note]


def find_planes(weighing: Weighing, known: Mapping[str, Keys]) -> tuple[Weighing, list[Tilted]]:
    """Return the weighing of the other columns, and the planes. `known` are those that the station has already."""
    given, sample, found = weighing.given, weighing.series.sample, list[Tilted]()
    told = {
        column: name
        for name, keys in given.keys.get("planes", {}).items()
        for column in weighing.filled
        if "column" in keys and column.place == sample.position(keys["column"])
    }
    if weighing.sky.step_s > HOUR_S and not told:
        return weighing, []
    named = [one for one in weighing.free if one not in told and words.is_on_plane(one.heading)]
    weighing = replace(weighing, on_planes=list(told)) if told else weighing
    while (column := _doubtful_global(weighing)) and (one := _tilted(weighing, column, None, {}, known, found)):
        if np.isfinite(weighing.sky.daily_shares("ghi", column.values)).sum() < _LEAST_DAYS:
            as_plane = answer("it lies on a plane", "--set", f"planes.{one.name}.column={column.reference}")
            cause = f"{column.shown} reads like a tilted sensor, but so few days cannot settle it"
            raise Question(cause, [as_plane, answer("it is global all the same", "--ghi", column.reference)])
        cause = f"{column.shown} is not taken as global, since no level sensor would read so"
        found.append(one._replace(notes=[*one.notes, warning("plane", cause, "--ghi overrides it")]))
        weighing = replace(weighing, on_planes=[*weighing.on_planes, column])
    for column in (*told, *named):
        chosen = weighing.assignments[0].chosen if weighing.assignments else {}
        found += filter(None, [_tilted(weighing, column, told.get(column), chosen, known, found)])
    columns = [one.meaning.column for one in found]
    return weighing if columns == weighing.on_planes else replace(weighing, on_planes=columns), found


def as_clock_lead(planes: list[Meaning]) -> dict[str, Meaning]:
    """Return the first plane as diffuse, to set a clock by: its dawn and dusk are the sky's, but not its noon."""
    return {"dhi": replace(planes[0], channel="dhi")} if planes else {}


def _doubtful_global(weighing: Weighing) -> Column | None:
    """Return the column that would be global, or is named so and misfits, unless name or closure puts it level."""
    if (best := next(iter(weighing.assignments), None)) and (ghi := best.chosen.get("ghi")):
        is_level = (
            ghi.named_by == USER or words.is_level(ghi.column.heading) or len(best.chosen.keys() & {*COMPONENTS}) > 2
        )
        return None if is_level else ghi.column
    return next((one.column for one in weighing.meanings if one.slot == "ghi" and one.named_by == NAME), None)


def _meanings(weighing: Weighing, column: Column, name: str, is_told: bool) -> Iterator[Meaning]:
    """Yield the column as a plane: in the unit that is stated, or else in those that make its peak likely."""
    channel, sky = PLANE_PREFIX + name, weighing.sky
    told, labelled = weighing.given.unit(channel), labels.stated_unit("ghi", column.label, sky.step_s)
    unit_by, named_by = USER if told else LABEL if labelled else None, USER if is_told else NAME
    for unit in filter(None, [told or labelled] if unit_by else _USUAL_UNITS):
        factor = sky.factor(unit) / weighing.given.channel(channel).get("sensitivity", 1)
        is_likely = _PEAKS_W_M2[0] < np.nanquantile(column.values * factor, _PEAK_QUANTILE) < _PEAKS_W_M2[1]
        if told or (is_likely and unit.name not in MICROVOLTS_PER_SIGNAL):
            yield Meaning(channel, column, unit, column.values, factor, 0, named_by, unit_by, None, labelled, {})


def _tilted(
    weighing: Weighing,
    column: Column,
    told_name: str | None,
    horizontal: dict[str, Meaning],
    known: Mapping[str, Keys],
    others: list[Tilted],
) -> Tilted | None:
    """Return the column as a plane if one fits and it is not level. Ask if one that the user named fits none."""
    name = told_name or words.plane_name(column.heading)
    name += f"_{column.place + 1}" * any(one.name == name for one in others)
    described = weighing.given.planes.get(name) or known.get(name)
    for meaning in (
        _meanings(weighing, column, name, bool(told_name)) if told_name or weighing.follows_sun(column) else ()
    ):
        taken = f'{column.shown} in {meaning.unit} as "{name}"'
        if described and (told_name or words.is_on_plane(column.heading)):
            return Tilted(name, meaning, described, [Note("plane", taken, "as you describe it")])
        if fitted := _fitted(weighing, meaning, horizontal):
            keys, evidence, doubt = fitted
            if not horizontal:
                _ask_for_stamp_if_sideways(weighing, column, keys)
            advice = warning("plane", f"its fitted orientation may be off {doubt}", "write in the true one if you can")
            return Tilted(
                name, meaning, described or keys, [Note("plane", taken, evidence), *[advice] * (not described)]
            )
    if not told_name:
        return None
    raise Question(f"the readings of {column.shown} show no plane, or no unit", [plane_answer(column, name)])


def _ask_for_stamp_if_sideways(weighing: Weighing, column: Column, keys: Keys) -> None:
    """Alone, a plane that faces east or west has its dawn or dusk in the shade, which looks like another stamp."""
    is_sideways = abs(np.sin(np.radians(keys.get("azimuth", 0)))) > _SIDEWAYS_SINE
    if is_sideways and weighing.series.step_s > _LONGEST_HARMLESS_STEP_S and "stamp" not in weighing.given.keys:
        meanings = {"start": "a row's time is its start", "end": "its end", "instant": "its middle, or a spot value"}
        answers = (answer(meaning, "--stamp", stamp) for stamp, meaning in meanings.items())
        raise Question(f"{column.shown} faces east or west, so the sun cannot show what its times mark", answers)


def _fitted(weighing: Weighing, meaning: Meaning, horizontal: dict[str, Meaning]) -> tuple[Keys, str, str] | None:
    """Return the keys of the plane that fits on the likeliest clock, the evidence, and how far it may be off."""
    from heliograph.transforms.planes import orientation  # it loads pvlib, which most files need not wait for

    series, site = weighing.series, weighing.site
    if series.step_s > HOUR_S:
        return None
    leads = horizontal or as_clock_lead([meaning])
    clock = ClockWeigher(series, leads, site, zones_near(site), weighing.given).clocks()[0]
    middle_us = series.written_us - round(clock.constant_s) * SECOND_US
    middle_us -= np.round(clock.course.at(sun.local_days(middle_us, site.longitude))).astype(np.int64) * SECOND_US
    rows = {"start_us": middle_us - series.step_s * SECOND_US // 2, "step_s": np.full(len(middle_us), series.step_s)}
    values = {slot: one.values for slot, one in horizontal.items()} | {meaning.channel: meaning.values}
    station = Station.model_validate(
        {**weighing.given.position, "latitude": site.latitude, "longitude": site.longitude}
    )
    hours = orientation.sunlit_hours(hourly_means(values, Intervals(rows, site), {}), station, site)
    sensor = orientation.Orientation(hours, meaning.channel, station, site)
    if not (fit := sensor.best()) or not (meaning.unit_by or _GAINS[0] < fit.gain < _GAINS[1]):
        return None
    # Under a low sun a slope hardly shows in the day's course, but it gets far more than the level can.
    is_too_bright = fit.gain < _GAINS[1] < sensor.fit_of(Plane(tilt=0)).gain
    is_level = fit.plane.tilt is not None and fit.plane.tilt < _LEAST_TILT_DEG
    is_named = words.is_on_plane(meaning.column.heading, by_compass=False) and not is_level
    if not (meaning.named_by == USER or is_named or is_too_bright or sensor.rules_out(Plane(tilt=0), fit)):
        return None
    against = "the horizontal sensors" if sensor.is_measured else "a clear sky"
    doubt = "by some degrees" if sensor.is_measured else "by 10°, and by far more if the sun was low throughout"
    return fit.keys, f"against {against}, it follows the sun like {fit}", doubt
