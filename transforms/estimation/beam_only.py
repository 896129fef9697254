"""Global and diffuse radiation where only a pyrheliometer measures."""

import numpy as np

from heliograph.transforms import sun
from heliograph.transforms.arrays import Array, Ints, ratio
from heliograph.transforms.sun.clear_sky import Place, ineichen

CLEAR_SKY_BEAM = "clear_sky_beam"
# Of the clear sky's beam. Below it there are clouds, and the formula's diffuse is 10 to 20 % low, or far too high.
_LEAST_CLEAR_SHARE = 0.8


def clear_sky_from_beam(
    dni_w_m2: Array, sky: sun.IntervalSun, step_s: Ints, day: Ints, place: Place
) -> tuple[Array, Array]:
    """Global and diffuse, W/m²: a third of what the beam has lost reaches the ground. NaN unless the sky is clear."""
    cosine = sun.mean_cosine(sky, step_s)
    outside_w_m2 = sky.normal_w_m2 * sky.daylight_s / step_s
    clear_w_m2 = ineichen(cosine, day, place)["dni"] * outside_w_m2
    is_clear = ratio(dni_w_m2, clear_w_m2) >= _LEAST_CLEAR_SHARE
    dhi_w_m2 = np.where(is_clear, (outside_w_m2 - dni_w_m2).clip(0) * cosine / 3, np.nan)
    return dni_w_m2 * cosine + dhi_w_m2, dhi_w_m2
