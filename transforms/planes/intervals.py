"""The 90 % interval of a month's radiation on a plane. Its causes are independent."""

import numpy as np
import pandas as pd

from heliograph.transforms.arrays import Array, filled, ratio

# Half-widths. The sky model errs by a share of the sky's light, which grows with what the tilt makes of it.
_SKY_SHARE, _GROUND_SHARE = 0.15, 0.5
# Where hours are made up: of the beam's gain by the tilt, and of the afternoon's excess, since real days are lopsided.
_BEAM_GAIN_SHARE, _LOPSIDED_SHARE = 0.12, 0.35


def of_months(planes: pd.DataFrame, horizontal: pd.DataFrame) -> tuple[Array, Array]:
    """Return the distance from each month's total to the interval's ends, in MJ/m² a day.

    `planes` has the means of `tilted.SUMS`, and `horizontal` the same months' rows of `estimated_monthly`.
    """
    total, ghi, beam = (planes[name].to_numpy(float) for name in ("total", "ghi", "flat_beam"))
    (ghi_below, ghi_above), (dhi_below, dhi_above) = (_shares(horizontal, channel) for channel in ("ghi", "dhi"))
    # What the plane gains from each MJ/m² that is beam, and not diffuse.
    beam_worth = filled(ratio(planes["beam"], beam) - ratio(planes["sky"], ghi - beam))
    # The part of diffuse's error that it shares with global does not change their ratio.
    less, more = (
        (ghi - beam) * np.sqrt((own**2 - shared**2).clip(0))
        for own, shared in ((dhi_below, ghi_below), (dhi_above, ghi_above))
    )
    by_separation = np.sort([less * beam_worth, -np.minimum(more, beam) * beam_worth], axis=0)
    # A level plane needs no model, and the ground's light grows with the tilt.
    steepness = np.sqrt(filled(ratio(planes["ground"], 0.1 * ghi)).clip(0, 1))
    by_models = [
        _SKY_SHARE * planes["sky"] * steepness,
        _GROUND_SHARE * planes["ground"],
        _BEAM_GAIN_SHARE * (planes["beam"] - beam) * planes["is_spread"],
        _LOPSIDED_SHARE * planes["afternoon_excess"] * planes["is_spread"],
    ]
    below = np.hypot.reduce([ghi_below * total, by_separation[0], *by_models])
    above = np.hypot.reduce([ghi_above * total, by_separation[1], *by_models])
    # What the plane's own sensor read is never outside.
    off = filled(planes["measured_mj_m2"].to_numpy(float) - total)
    return np.maximum(below, -off), np.maximum(above, off)


def _shares(months: pd.DataFrame, channel: str) -> Array:
    value, low, high = (months[f"{channel}{end}_mj_m2"].to_numpy(float) for end in ("", "_low", "_high"))
    return np.where(np.isnan(value), np.nan, filled(ratio(np.array([value - low, high - value]), value)))
