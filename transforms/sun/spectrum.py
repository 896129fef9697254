"""How much of the sun a sensor's band sees."""

from typing import Literal

import numpy as np
from pvlib import spectrum
from scipy import constants, integrate

from heliograph.transforms.arrays import Array, keeps_index

# ASTM G173 lists 280 to 4,000 nm; of the whole extraterrestrial spectrum, E490, that leaves 1.3 % out.
_EXTRATERRESTRIAL_W_M2 = 1366.1


@keeps_index
def spectral_share(
    low_nm: Array | float,
    high_nm: Array | float,
    source: Literal["extraterrestrial", "global", "direct"] | float = "global",
) -> Array | float:
    """Return the share of a spectrum's energy that lies between two wavelengths.

    Parameters
    ----------
    low_nm, high_nm : number, array or Series
        The band's ends, in nm, from 0 up and in order.
    source : str or float
        ``"global"`` or ``"direct"`` (at air mass 1.5) or ``"extraterrestrial"``, which are known from 280 to 4,000 nm;
        or the temperature of a black body, in kelvin.

    References
    ----------
    ASTM G173, as pvlib has it; Planck's law.

    Examples
    --------
    Of the global spectrum's 1,000 W/m², 430 lie between 400 and 700 nm. A quarter of a black body's radiation lies
    below its peak, at λT = 2,898 µm K.

    >>> print(f"{spectral_share(400, 700):.2f} {spectral_share(0, 2898e3 / 5777, source=5777):.2f}")
    0.43 0.25
    """
    if not np.all(np.less_equal(0, low_nm) & np.less_equal(low_nm, high_nm)):
        raise ValueError("the wavelengths must be in order, and not negative")
    if isinstance(source, str):
        spectra = spectrum.get_reference_spectra()
        if source not in spectra:
            raise ValueError(f"there is no spectrum {source!r}; give {', '.join(spectra)}, or a temperature in kelvin")
        below = integrate.cumulative_trapezoid(spectra[source], spectra.index, initial=0)
        whole = _EXTRATERRESTRIAL_W_M2 if source == "extraterrestrial" else below[-1]
        share = (np.interp(high_nm, spectra.index, below) - np.interp(low_nm, spectra.index, below)) / whole
    else:
        share = np.vectorize(_black_body_share, [float])(low_nm, high_nm, source)
    return np.asarray(share) if np.ndim(share) else float(share)


def _black_body_share(low_nm: float, high_nm: float, temperature_k: float) -> float:
    """Return the integral of Planck's law, in x = h c/(λ k T). Beyond x = 60 nothing is left."""
    if not temperature_k > 0:
        raise ValueError("a black body's temperature is in kelvin, and must be above 0")
    x_nm = constants.h * constants.c / (constants.k * temperature_k) * 1e9
    limits = (min(x_nm / max(length, 1e-9), 60) for length in (high_nm, low_nm))
    return float(15 / np.pi**4 * integrate.quad(lambda x: x**3 / np.expm1(x), *limits)[0])
