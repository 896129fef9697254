"""Readings that do not move although the sun does."""

import numpy as np

from heliograph.transforms.arrays import Array, Ints, Mask

# How much of the change in the extraterrestrial irradiance a component follows, at the least.
_FOLLOWS_SUN = {"ghi": 1.0, "dni": 0.25, "dhi": 0.3}
_LEAST_ROWS, _LEAST_S = 4, 1800
_DARK_W_M2 = 5.0


def is_stuck(channel: str, values: Array, step_s: Ints, day: Ints, extra_w_m2: Array) -> Mask:
    """Zeros at night, a zero beam and the steps of a coarse logger are not stuck."""
    change = np.abs(np.diff(values, prepend=np.nan))
    repeats = np.flatnonzero((change == 0) & (np.diff(day, prepend=-1) == 0))
    stuck = np.zeros(len(values), bool)
    breaks = np.flatnonzero(np.diff(repeats, prepend=-2) > 1)
    firsts, counts = repeats[breaks] - 1, np.diff(breaks, append=len(repeats)) + 1
    is_long = (counts >= _LEAST_ROWS) & (counts * step_s[firsts] >= _LEAST_S)
    is_long &= (values[firsts] > _DARK_W_M2) | (channel != "dni")
    for first, count in zip(firsts[is_long], counts[is_long], strict=True):
        value, extra = values[first], extra_w_m2[first : first + count]
        if value <= _DARK_W_M2:
            # No cloud is as dark as night.
            is_day = extra > 300
            if is_day.sum() >= _LEAST_ROWS - 1 and is_day.sum() * step_s[first] >= 2 * _LEAST_S and value < 1:
                stuck[first : first + count] = extra > 0
        elif extra.max() > 0:
            around = change[max(first - 200, 0) : first + count + 200]
            resolution = around[around > 0].min(initial=3)
            expected = value * np.ptp(extra) / extra.max() * _FOLLOWS_SUN[channel]
            # For a few rows, thickening cloud can just offset a rising sun.
            stuck[first : first + count] = expected > max(resolution * (8 if count >= 8 else 25), 1)
    return stuck
