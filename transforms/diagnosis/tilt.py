"""A pyranometer that is not level: its mornings, noons, afternoons and seasons are those of a sloping plane.

A clear sky shows a steep plane by itself. What closure shows is only proposed here, and the arbiter weighs it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliograph.schemas.channels import COMPONENTS
from heliograph.schemas.day_sums import PARTS_OF_DAY
from heliograph.transforms import sun
from heliograph.transforms.arrays import DAY_US, Array, Ints, Mask, filled, ratio
from heliograph.transforms.diagnosis.days import Days
from heliograph.transforms.diagnosis.periods import Episode, episodes, median, robust_cost, running_median, runs
from heliograph.transforms.diagnosis.spells import Spell
from heliograph.transforms.quality.flags import FaultyPeriod
from heliograph.transforms.quality.symptoms import part_weights
from heliograph.transforms.sun import clear_day

_PERIOD_DAYS, _LEAST_DAYS, _CLEAREST = 15, 5, 0.9
# Under a lower sun, a clear sky is no yardstick.
_LEAST_COSINE = 0.25
# Cloud and hills only take light away. So it takes more than a clear sky gives, and more than direct plus diffuse.
_TOO_BRIGHT, _CLOSES, _LEAST_PERIODS = 1.15, 0.08, 3
# A slope to the equator hardly shows in summer.
_PERIODS_BETWEEN = 18
# Within a season, a high gain under afternoon cloud looks like a slope to the east.
_SEASON_PERIODS = 7
# Clear mountain air, a hill and a clock that is ten minutes off look like a milder slope.
_LEAST_TILT_BY_SKY_DEG = 10
_SCATTER_BY_SKY, _ENDING_COST = 0.07, 9.0
_GAINS, _RIVAL_GAINS = np.linspace(0.85, 1.15, 13), np.linspace(0.6, 1.7, 45)
# In χ² for each value: what the plane may leave, and the share of a level sensor's misfit that this may be.
_MOST_MISFIT, _MOST_OF_RIVAL = 2.0, 0.4
# Closure proposes a plane if the median of so many days slopes by the first sine, until it falls below the second.
_SMOOTHED_OVER_DAYS, _SLOPING, _LEVEL = 5, 0.04, 0.025
# How far a sound day's closure scatters, as a share of the beam; and a plane's effect, as a share of itself.
_SCATTER_BY_CLOSURE, _SCATTER_OF_EFFECT = 0.02, 0.15
# A slope outlasts a winter without sun.
_LONGEST_DOUBT_DAYS = 60
_GROSS_TILT_DEG, _ALBEDO, _SECONDS_PER_DEGREE = 5, 0.2, 240
_TILTS_DEG, _AZIMUTHS_DEG = (
    one.ravel() for one in np.meshgrid([0, 2, 3, 4, 6, 8, *range(10, 65, 5)], range(0, 360, 15), indexing="ij")
)
_EAST, _NORTH = (np.sin(np.radians(_TILTS_DEG)) * part(np.radians(_AZIMUTHS_DEG)) for part in (np.sin, np.cos))
_HOUR_ANGLES_RAD = np.radians(np.arange(-75, 80, 5))
_COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


class Proposals(NamedTuple):
    """The planes that would explain how closure changes within the day."""

    plane: Ints
    """By day, its place in `_TILTS_DEG`."""
    slopes: Array
    """The last four fields of `references.Evidence`; NaN where none is proposed."""


def by_closure(days: Days) -> Proposals:
    """Return the plane that fits each stretch in which closure follows the sun's bearing, if any does."""
    slope = days.get("excess_by_east", *COMPONENTS)
    ghi, beam, dhi = (days.get(f"compared_{name}", *COMPONENTS) for name in ("ghi", "beam", "dhi"))
    east, north, north_by_east, spread = map(days.get, ("sun_east", "sun_north", "north_by_east", "sun_east_spread"))
    seen = np.array([slope, ratio(ghi - dhi, beam) - 1])
    scatter = _SCATTER_BY_CLOSURE * np.array([ratio(1, spread), ratio(ghi, beam)])
    found = Proposals(np.zeros(len(slope), np.int64), np.full((4, len(slope)), np.nan))
    for steady in np.outer([1, -1], running_median(slope, _SMOOTHED_OVER_DAYS)):
        for episode in stretches(days, steady > _SLOPING, steady < _LEVEL):
            rows = np.flatnonzero((days.day >= episode.since) & (days.day <= episode.until))
            excess = np.outer(_EAST, east[rows]) + np.outer(_NORTH, north[rows])
            excess += np.cos(np.radians(_TILTS_DEG))[:, None] - 1
            expected = np.stack([_EAST[:, None] + np.outer(_NORTH, north_by_east[rows]), excess], axis=1)
            errors = np.hypot(scatter[:, rows], _SCATTER_OF_EFFECT * filled(seen[:, rows]))
            misfits = robust_cost((seen[:, rows] - expected) / errors).sum(axis=(1, 2))
            # A tracker that points badly only ever loses beam. So global must be short at one end of the day.
            falls_short = median((seen[1] - 1.5 * np.abs(slope) * spread)[episode.rows]) < -_SCATTER_BY_CLOSURE
            most_misfit = min(_MOST_MISFIT * np.isfinite(seen[:, rows]).sum(), _MOST_OF_RIVAL * misfits[0])
            if falls_short and misfits.min() < most_misfit:
                found.plane[rows] = plane = misfits.argmin()
                found.slopes[:, rows] = slope[rows], errors[0], expected[plane, 0], filled(excess[plane])
    return found


def stretches(days: Days, slopes: Mask, is_level: Mask) -> Iterator[Episode]:
    """Yield the runs of days that show a slope. A sensor is not knocked out of level and back within a few days."""
    found = episodes(days.day, slopes, is_level, _LEAST_DAYS, _LONGEST_DOUBT_DAYS)
    return (episode for episode in found if len(episode.rows) >= _LEAST_DAYS)


def confirmed(days: Days, episode: Episode, proposals: Proposals) -> Spell:
    """Return the spell of days on which the arbiter took the proposed plane. A wrong clock would close alike."""
    plane = np.bincount(proposals.plane[episode.rows]).argmax()
    as_clock_s = -np.degrees(_EAST[plane]) / np.cos(np.radians(days.site.latitude)) * _SECONDS_PER_DEGREE
    lag_s = median((days.get("rise_lag_s") - days.get("set_lead_s"))[episode.span]) / 2
    if abs(_EAST[plane]) > abs(_NORTH[plane]) and lag_s / as_clock_s > 0.5:
        seen = f"by closure and by first and last light, daylight comes {abs(as_clock_s) / 60:.0f} min "
        seen, remedy = seen + ("late" if lag_s > 0 else "early"), "check `timezone`, `stamp` and the logger's clock"
        first, last = episode.first, episode.last
        return Spell("clock_shift", "ghi", first, last, as_clock_s / 60, "min", seen, remedy, cause="closure")
    return _spell(episode.since, episode.until, plane, "direct plus diffuse")


def by_sky(days: Days, elevation_m: float) -> Iterator[Spell]:
    """Yield the spells in which a steep plane explains global under clear skies, and a level one does at no gain."""
    periods, of_day = np.unique(days.day // _PERIOD_DAYS, return_inverse=True)
    if len(periods) < _LEAST_PERIODS or np.isnan(days.get("noon_kt")).all():
        return
    levels = _by_period(parts_over_clear_sky(days, elevation_m), of_day, _CLEAREST)
    ghi, beam, dhi = (days.get(f"compared_{name}", *COMPONENTS) for name in ("ghi", "beam", "dhi"))
    # Where the components close, it is the sky that is bright.
    closure = _by_period(ratio(ghi, beam + dhi)[:, None], of_day, 0.5)
    suspects = np.flatnonzero(((levels > _TOO_BRIGHT) & ~(closure < 1 + _CLOSES)).any(axis=1))
    if len(suspects) < _LEAST_PERIODS:
        return
    _, on_planes = _on_planes(periods * _PERIOD_DAYS + _PERIOD_DAYS // 2, days.site, elevation_m, slice(None))
    expected = ratio(on_planes, on_planes[0])
    for run in (suspects[run] for run in runs(periods[suspects], _PERIODS_BETWEEN) if len(run) >= _LEAST_PERIODS):
        core = slice(run[0], run[-1] + 1)
        if run[-1] - run[0] < min(_SEASON_PERIODS, len(periods) / 2):
            continue
        fits = np.array([_costs(levels[core], gain * expected[:, core]).sum(axis=1) for gain in _GAINS])
        gain, plane = np.unravel_index(fits.argmin(), fits.shape)
        rival = min(_costs(levels[core], one * expected[0, core]).sum() for one in _RIVAL_GAINS)
        is_plain = fits.min() <= min(_MOST_MISFIT * np.isfinite(levels[core]).sum(), _MOST_OF_RIVAL * rival)
        if is_plain and _TILTS_DEG[plane] >= _LEAST_TILT_BY_SKY_DEG:
            as_level, as_plane = _costs(levels, _GAINS[gain] * expected[[0, int(plane)]])
            inside = days.day[np.isin(of_day, _extent(as_level - as_plane, core))]
            yield _spell(int(inside[0]), int(inside[-1]), plane, "a clear sky")


def parts_over_clear_sky(days: Days, elevation_m: float) -> Array:
    """Return global over a clear sky's, by day and part of it; NaN under a low sun."""
    cosine, clear = _on_planes(days.day, days.site, elevation_m, slice(1))
    kt = np.column_stack([days.get(f"{part}_kt", "ghi") for part in PARTS_OF_DAY])
    return ratio(kt * cosine, clear[0], cosine > _LEAST_COSINE)


def _by_period(values: Array, of_day: Ints, quantile: float) -> Array:
    """Return a quantile of each column, by period."""
    by_period = pd.DataFrame(values).groupby(of_day)
    return np.asarray(by_period.quantile(quantile).where(by_period.count() >= _LEAST_DAYS))


def _on_planes(day: Ints, site: sun.Site, elevation_m: float, planes: slice) -> tuple[Array, Array]:
    """Return by day and part of it: the zenith's mean cosine, and on each plane a clear sky's light per unit sun."""
    declination = sun.ephemeris(day * DAY_US + DAY_US // 2).declination_rad[:, None]
    latitude, across = np.radians(site.latitude), np.cos(declination) * np.cos(_HOUR_ANGLES_RAD)
    east = -np.cos(declination) * np.sin(_HOUR_ANGLES_RAD)
    north = np.cos(latitude) * np.sin(declination) - np.sin(latitude) * across
    up = (np.sin(latitude) * np.sin(declination) + np.cos(latitude) * across).clip(0)
    ghi = clear_day.kt(up, elevation_m) * up
    dni = np.minimum(clear_day.kn(up, elevation_m), clear_day.kt(up, elevation_m)) * (up > 0)
    tilt, azimuth = (np.radians(one[planes])[:, None, None] for one in (_TILTS_DEG, _AZIMUTHS_DEG))
    facing = np.sin(tilt) * (np.sin(azimuth) * east + np.cos(azimuth) * north) + np.cos(tilt) * up
    sky_view = (1 + np.cos(tilt)) / 2
    total = dni * facing.clip(0) + (ghi - dni * up) * sky_view + _ALBEDO * ghi * (1 - sky_view)
    weights = np.array(list(part_weights(_HOUR_ANGLES_RAD).values())).T
    weights /= weights.sum(axis=0)
    return up @ weights, total @ weights


def _costs(levels: Array, expected: Array) -> Array:
    """Return each period's misfit in χ²."""
    return np.asarray(robust_cost(np.log(levels.clip(1e-3) / expected) / _SCATTER_BY_SKY).sum(axis=-1))


def _extent(advantage: Array, core: slice) -> Ints:
    """Return the core's periods, and those on either side until a level sensor fits clearly better."""

    def reach(outwards: Array) -> int:
        # Where nothing tells, the slope goes on.
        gained = np.cumsum(np.append(0, outwards + 1e-6))
        gained[-1] += _ENDING_COST
        return int(gained.argmax())

    return np.arange(core.start - reach(advantage[: core.start][::-1]), core.stop + reach(advantage[core.stop :]))


def _spell(first: int, last: int, plane: np.intp, against: str) -> Spell:
    tilt_deg, azimuth_deg = int(_TILTS_DEG[plane]), int(_AZIMUTHS_DEG[plane])
    seen = (
        f"against {against}, global follows the sun like a plane tilted about {tilt_deg}° to the "
        f"{_COMPASS[round(azimuth_deg / 45) % 8]} (azimuth {azimuth_deg}°)"
    )
    if tilt_deg < _GROSS_TILT_DEG:
        return Spell("tilted", "ghi", first, last, tilt_deg, "deg", seen, "level the pyranometer")
    remedy = (
        f"level the pyranometer, or describe the column as one of `planes`, with `tilt = {tilt_deg}` and "
        f"`azimuth = {azimuth_deg}`"
    )
    return Spell("tilted", "ghi", first, last, tilt_deg, "deg", seen, remedy, (), (FaultyPeriod("ghi", first, last),))
