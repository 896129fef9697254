"""Global and diffuse radiation where only a pyrheliometer measures."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from heliograph.schemas.units import HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import Array, Ints, Mask, ratio
from heliograph.transforms.estimation import totals, uncertainty
from heliograph.transforms.estimation.grid import MJ_M2_PER_W_M2, Hours
from heliograph.transforms.estimation.origins import CLEAR_SKY_BEAM, SUNSHINE
from heliograph.transforms.estimation.uncertainty import Errors
from heliograph.transforms.sun.clear_sky import Place, ineichen

# Of the clear sky's beam. Below it there are clouds, and the formula's diffuse is 10 to 20 % low, or far too high.
_LEAST_CLEAR_SHARE = 0.8
# Under clouds: an hour's diffuse over the extraterrestrial, by its beam's share of a clear sky's. These are the means
# of three test stations, on three continents, which agree within 0.04.
_CLOUDY_DIFFUSE = {0: 0.16, 0.005: 0.28, 0.03: 0.31, 0.15: 0.34, 0.3: 0.335, 0.5: 0.29, 0.65: 0.25, 0.8: 0.2}
# Of a day's extraterrestrial radiation. With less, the day is left to its sunshine or to the climatology.
_LEAST_SEEN_SHARE = 0.9
# Of days at the test stations with their pyranometers hidden. The beam says least about an overcast day.
_ERRORS = Errors(np.array([[-0.075, 0.07], [-0.04, 0.045]]), np.array([0.4]), month_sd=0.03, lasting_sd=0.03)


def _clear_share(dni_w_m2: Array, sky: sun.IntervalSun, step_s: Ints, day: Ints, place: Place) -> Array:
    """Return the beam over a clear sky's; NaN at night."""
    outside_w_m2 = sky.normal_w_m2 * sky.daylight_s / step_s
    return ratio(dni_w_m2, ineichen(sun.mean_cosine(sky, step_s), day, place)["dni"] * outside_w_m2)


def clear_sky_from_beam(
    dni_w_m2: Array, sky: sun.IntervalSun, step_s: Ints, day: Ints, place: Place
) -> tuple[Array, Array]:
    """Return global and diffuse, W/m²: a third of what the beam has lost reaches the ground.

    NaN unless the sky is clear.
    """
    level_beam_w_m2 = dni_w_m2 * sun.mean_cosine(sky, step_s)
    is_clear = _clear_share(dni_w_m2, sky, step_s, day, place) >= _LEAST_CLEAR_SHARE
    dhi_w_m2 = np.where(is_clear, (sky.extra_w_m2 - level_beam_w_m2).clip(0) / 3, np.nan)
    return level_beam_w_m2 + dhi_w_m2, dhi_w_m2


def is_all_there_is(hourly: pd.DataFrame, daily: pd.DataFrame, monthly: pd.DataFrame) -> bool:
    """Return whether the station has a measured beam, and no global or diffuse at all.

    Where a pyranometer measures at times, what the station's own hours teach is better than the formula.
    """
    by_pyranometer = [
        hourly[["ghi_w_m2", "dhi_w_m2"]],
        *(rows[["ghi_mj_m2", "dhi_mj_m2"]] for rows in (daily, monthly)),
    ]
    return bool((hourly["dni_w_m2"] > 0).any()) and not any((rows > 0).any(axis=None) for rows in by_pyranometer)


class BeamHours(NamedTuple):
    ghi_w_m2: Array
    """NaN at night, and where the beam is unknown."""
    is_clear: Mask


def hourly_global(hours: Hours, dni_w_m2: Array, place: Place) -> BeamHours:
    """Return each hour's global from its beam, in W/m², and whether its sky was clear."""
    when = (hours.sky, np.full(len(hours), HOUR_S), hours.days[hours.row], place)
    clear_w_m2, _ = clear_sky_from_beam(dni_w_m2, *when)
    diffuse_kt = np.interp(_clear_share(dni_w_m2, *when), list(_CLOUDY_DIFFUSE), list(_CLOUDY_DIFFUSE.values()))
    cloudy_w_m2 = dni_w_m2 * hours.cosine + diffuse_kt * hours.sky.extra_w_m2
    is_clear = ~np.isnan(clear_w_m2)
    return BeamHours(np.where(is_clear, clear_w_m2, cloudy_w_m2), is_clear)


def daily_global(hours: Hours, by_beam: BeamHours) -> pd.DataFrame:
    """Return global as `totals` describes it, for the days whose beam is known."""
    extra, ghi = hours.sky.extra_w_m2, np.nan_to_num(by_beam.ghi_w_m2)
    extra_mj_m2 = hours.sums(extra) * MJ_M2_PER_W_M2
    seen_extra = hours.sums(extra * ~np.isnan(by_beam.ghi_w_m2))
    kt = ratio(hours.sums(ghi), seen_extra, seen_extra >= _LEAST_SEEN_SHARE * hours.sums(extra))
    origin = np.where(hours.sums(ghi * by_beam.is_clear) >= hours.sums(ghi) / 2, CLEAR_SKY_BEAM, SUNSHINE)
    mj_m2, is_known = kt * extra_mj_m2, ~np.isnan(kt)
    estimate = totals.as_frame(mj_m2, origin, np.full(len(kt), None), np.zeros(len(kt)), is_estimated=is_known)
    return uncertainty.with_component(estimate, "filling", _ERRORS.spread(kt, mj_m2, extra_mj_m2))[is_known]
