"""Pure functions: no files, no network, no Prefect. Those in `__all__` are offered to users."""

from importlib import import_module
from typing import Any

# Loaded on first use, so that a command which needs no science does not import scipy.
_MODULES = {
    "calibration.angstrom": ["fit_angstrom"],
    "correlations.sunshine": ["fao56"],
    "correlations.diffuse": [
        *("collares_pereira_rabl_daily", "collares_pereira_rabl_monthly", "erbs_daily", "erbs_monthly"),
        *("liu_jordan", "page"),
    ],
    "correlations.separation": ["erbs_hourly", "orgill_hollands"],
    "correlations.patterns": ["bendt_share_below", "diffuse_hour_share", "global_hour_share"],
    "sun.spectrum": ["spectral_share"],
    "sun.textbook": ["day_length_h", "declination_deg", "extra_mj_m2", "sunset_angle_deg"],
}
_HOME = {name: module for module, names in _MODULES.items() for name in names}

__all__ = list(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME[name]}"), name)
