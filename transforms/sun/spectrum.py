"""How much of the sun a sensor's band sees."""

from typing import Literal

import numpy as np
from pvlib import spectrum
from scipy import constants, integrate

# ASTM G173 lists 280 to 4,000 nm; of the whole extraterrestrial spectrum, E490, that leaves 1.3 % out.
_EXTRATERRESTRIAL_W_M2 = 1366.1


def spectral_share(
    low_nm: float, high_nm: float, source: Literal["extraterrestrial", "global", "direct"] | float = "global"
) -> float:
    """The share of energy between two wavelengths.

    `source` is one of the ASTM G173 spectra (`global` and `direct` are at air mass 1.5), which are
    known from 280 to 4,000 nm; or the temperature of a black body, in kelvin.
    """
    if not 0 <= low_nm <= high_nm:
        raise ValueError("the wavelengths must be in order, and not negative")
    if isinstance(source, str):
        curve = spectrum.get_reference_spectra()[source]
        below = integrate.cumulative_trapezoid(curve, curve.index, initial=0)
        whole = _EXTRATERRESTRIAL_W_M2 if source == "extraterrestrial" else below[-1]
        return float(np.diff(np.interp([low_nm, high_nm], curve.index, below))[0] / whole)
    # Planck's law in x = h c/(λ k T); beyond x = 60 nothing is left.
    x_nm = constants.h * constants.c / (constants.k * source) * 1e9
    limits = (min(x_nm / max(length, 1e-9), 60) for length in (high_nm, low_nm))
    return float(15 / np.pi**4 * integrate.quad(lambda x: x**3 / np.expm1(x), *limits)[0])
