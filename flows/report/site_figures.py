"""Figures for whoever sites a collector."""

from collections.abc import Iterator

import numpy as np

from heliograph.flows.report.figures import LINES, MONTH_AXIS, Figure, Spec, axis, chart, layer, panel
from heliograph.flows.report.subject import Sheet, Subject
from heliograph.flows.report.wording import model_text
from heliograph.flows.results.climate import rows_of
from heliograph.flows.results.plane_climate import tables_of
from heliograph.schemas.channels import PLANE_PREFIX
from heliograph.schemas.errors import UsageError
from heliograph.schemas.planes import Plane
from heliograph.transforms.arrays import Array
from heliograph.transforms.planes import geometry
from heliograph.transforms.planes.siting import Aim
from heliograph.transforms.steps import planes
from heliograph.transforms.sun import horizon

_DECLINATIONS_DEG = {"21 June": 23.44, "equinoxes": 0.0, "21 December": -23.44}
_SEASONS = {"year": list(range(1, 13)), "May to July": [5, 6, 7], "November to January": [11, 12, 1]}
_ON_A_PLANE = {"modelled": "total_kwh_m2", "measured": "measured_kwh_m2", "global": "ghi_kwh_m2"}


def sun_path(subject: Subject) -> Iterator[Figure]:
    station = subject.location.station
    left_deg = geometry.towards_equator_deg(station.latitude) - 180

    def path(declination_deg: Array, hour_angle_deg: Array, label: str, line: Spec) -> Spec:
        sun = geometry.sun_direction(station.latitude, np.radians(declination_deg), np.radians(hour_angle_deg))
        azimuth = (sun.azimuth_deg - left_deg) % 360 + left_deg
        azimuth[1:][np.abs(np.diff(azimuth)) > 90] = np.nan
        return layer("line", label, x=azimuth, y=90 - sun.zenith_deg, **line)

    year_deg = np.linspace(-23.44, 23.44, 20)
    layers = [path(year_deg, np.full(20, 15.0 * (hour - 12)), "", {"colour": "pale"}) for hour in range(24)]
    for (label, declination), line in zip(_DECLINATIONS_DEG.items(), LINES, strict=False):
        layers.append(path(np.full(360, declination), np.linspace(-179.9, 179.9, 360), label, line))
    around = np.linspace(left_deg, left_deg + 360, 721)
    if station.horizon:
        layers.append(layer("area", "horizon", x=around, y=horizon.height_deg(station.horizon, around % 360)))
    ticks = around[::180].tolist()
    names = [f"{angle % 360:.0f} {'NESW'[int(angle % 360) // 90]}" for angle in ticks]
    x = axis("Azimuth, °", ticks[0], ticks[-1], ticks=ticks, names=names)
    caption = "Pale lines join the hours of true solar time."
    caption += " The project file gives no horizon." * (not station.horizon)
    yield Figure("sun-path", "The sun's path", caption, chart(panel(x, axis("Height of the sun, °", 0, 90), layers)))


def by_tilt(subject: Subject) -> Iterator[Figure]:
    try:
        tables = tables_of(subject.location)
    except UsageError:  # the estimates are out of date
        return
    # Readings would tell no more, at many times the cost.
    climate, level = planes.sunlight_of(tables, with_readings=False).climate, planes.with_sky(tables, Plane(tilt=0))
    if not climate.days.all():
        return
    tilts, layers = np.arange(0, 91, 5), []
    months = climate.by_tilt(level)[tilts]
    means = {}
    for (label, season), line in zip(_SEASONS.items(), LINES, strict=False):
        means[label] = Aim(season).of(months)
        layers.append(layer("line", label, x=tilts, y=means[label], **line))
    rows = [[int(tilt), *map(float, own)] for tilt, *own in zip(tilts, *means.values(), strict=True)]
    sheet = Sheet("by-tilt", ["tilt", *(f"{label.lower().replace(' ', '_')}_mj_m2" for label in means)], rows)
    caption = (
        f"From the filled record, with {model_text(PLANE_PREFIX, level.sky or '')}. "
        f"Over the year, about {tilts[means['year'].argmax()]}° is best; `heliograph tilt` works it out in full."
    )
    spec = chart(panel(axis("Tilt towards the equator, °", 0, 90), axis("MJ/m² a day", 0), layers))
    yield Figure("by-tilt", "Radiation against tilt", caption, spec, sheet)


def plane_months(subject: Subject) -> Iterator[Figure]:
    table = subject.frame("SELECT plane, month, COLUMNS('_kwh_m2$') FROM design_months ORDER BY plane, month")
    panels = []
    for name, own in table.groupby("plane"):
        months = own.set_index("month").reindex(range(1, 13))
        ends = {"low": months["total_low_kwh_m2"], "high": months["total_high_kwh_m2"]}
        layers = [layer("y_intervals", "90 % interval", x=months.index, **ends)]
        for (label, column), line in zip(_ON_A_PLANE.items(), LINES, strict=False):
            if months[column].notna().any():
                layers.append(layer("line", label, x=months.index, y=months[column], **line))
        panels.append(panel(MONTH_AXIS, axis("kWh/m² a day", 0), layers, str(name)))
    if panels:
        sheet = Sheet("design-months", list(table), rows_of(table.round(3)))
        caption = "Each plane's long-term means, from `design_months`."
        yield Figure(sheet.name, "The planes by month", caption, chart(*panels), sheet)
