"""Pictures for whoever sites a collector."""

from collections.abc import Iterator

import numpy as np

from heliograph.flows.report.canvas import GREY, LINES, Picture, Sheet, Subject, blank, framed
from heliograph.flows.results.plane_climate import of_station, sky_of
from heliograph.schemas.errors import UsageError
from heliograph.schemas.planes import Plane
from heliograph.transforms.arrays import Array
from heliograph.transforms.planes import geometry
from heliograph.transforms.planes.siting import MONTH_DAYS
from heliograph.transforms.sun import horizon

_DECLINATIONS_DEG = {"21 June": 23.44, "equinoxes": 0.0, "21 December": -23.44}
_SEASONS = {"year": list(range(1, 13)), "May to July": [5, 6, 7], "November to January": [11, 12, 1]}


def sun_path(subject: Subject) -> Iterator[Picture]:
    station, axes = subject.location.station, (figure := blank()).subplots()
    left_deg = geometry.towards_equator_deg(station.latitude) - 180

    def draw(declination_deg: Array, hour_angle_deg: Array, **style: object) -> None:
        path = geometry.sun_direction(station.latitude, np.radians(declination_deg), np.radians(hour_angle_deg))
        azimuth = (path.azimuth_deg - left_deg) % 360 + left_deg
        azimuth[1:][np.abs(np.diff(azimuth)) > 90] = np.nan
        axes.plot(azimuth, 90 - path.zenith_deg, **style)

    for hour in range(24):
        draw(np.linspace(-23.44, 23.44, 30), np.full(30, 15.0 * (hour - 12)), color="#cccccc", linewidth=0.6)
    for (label, declination), line in zip(_DECLINATIONS_DEG.items(), LINES, strict=False):
        draw(np.full(720, declination), np.linspace(-179.9, 179.9, 720), label=label, **line)
    around = np.linspace(left_deg, left_deg + 360, 721)
    if station.horizon:
        axes.fill_between(
            around, horizon.height_deg(station.horizon, around % 360), color=GREY, alpha=0.6, label="horizon"
        )
    axes.set_xticks(around[::180], [f"{angle % 360:.0f} {'NESW'[int(angle % 360) // 90]}" for angle in around[::180]])
    axes.set(xlim=around[[0, -1]], ylim=(0, 90), xlabel="Azimuth, °", ylabel="Height of the sun, °")
    figure.legend(loc="outside upper center", ncols=4, columnspacing=1)
    caption = "Thin lines join the hours of true solar time." + " The project file gives no horizon." * (
        not station.horizon
    )
    yield framed(figure, "sun-path", "The sun's path", caption)


def by_tilt(subject: Subject) -> Iterator[Picture]:
    try:
        sky = sky_of(subject.location)
        climate = of_station(subject.location, sky)
    except UsageError:  # too few months, or no estimates yet
        return
    if not climate.days.all():
        return
    tilts, axes = np.arange(0, 91, 5), (figure := blank()).subplots()
    months = np.array([climate.months(Plane(tilt=float(tilt)))["total"] for tilt in tilts])
    means = {}
    for (label, season), line in zip(_SEASONS.items(), LINES, strict=False):
        means[label] = np.average(months, axis=1, weights=np.isin(np.arange(1, 13), season) * MONTH_DAYS)
        axes.plot(tilts, means[label], label=label, **line)
    axes.set(xlabel="Tilt towards the equator, °", ylabel="MJ/m² a day", xlim=(0, 90), ylim=(0, None))
    figure.legend(loc="outside upper center", ncols=3)
    best = climate.best(Plane(tilt=0), _SEASONS["year"], with_azimuth=False)
    rows = [[int(tilt), *map(float, own)] for tilt, *own in zip(tilts, *means.values(), strict=True)]
    sheet = Sheet("by-tilt", ["tilt", *(f"{label.lower().replace(' ', '_')}_mj_m2" for label in means)], rows)
    caption = f"Modelled with the {sky} sky. Over the year, {best.tilt:g}° is best."
    yield framed(figure, "by-tilt", "Radiation against tilt", caption, sheet)
