"""Pure functions: no files, no network, no Prefect. Those in `__all__` are offered to users."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

# For editors and type checkers; the same names as below.
if TYPE_CHECKING:
    from heliograph.transforms.calibration.angstrom import fit_angstrom as fit_angstrom
    from heliograph.transforms.calibration.scoring import score as score
    from heliograph.transforms.correlations.diffuse import collares_pereira_rabl_daily as collares_pereira_rabl_daily
    from heliograph.transforms.correlations.diffuse import (
        collares_pereira_rabl_monthly as collares_pereira_rabl_monthly,
    )
    from heliograph.transforms.correlations.diffuse import erbs_daily as erbs_daily
    from heliograph.transforms.correlations.diffuse import erbs_monthly as erbs_monthly
    from heliograph.transforms.correlations.diffuse import liu_jordan as liu_jordan
    from heliograph.transforms.correlations.diffuse import page as page
    from heliograph.transforms.correlations.patterns import bendt_share_below as bendt_share_below
    from heliograph.transforms.correlations.patterns import diffuse_hour_share as diffuse_hour_share
    from heliograph.transforms.correlations.patterns import global_hour_share as global_hour_share
    from heliograph.transforms.correlations.separation import erbs_hourly as erbs_hourly
    from heliograph.transforms.correlations.separation import orgill_hollands as orgill_hollands
    from heliograph.transforms.correlations.sunshine import fao56 as fao56
    from heliograph.transforms.steps.calibrating import calibrate as calibrate
    from heliograph.transforms.steps.checking import check as check
    from heliograph.transforms.steps.estimating import estimate as estimate
    from heliograph.transforms.sun.spectrum import spectral_share as spectral_share
    from heliograph.transforms.sun.textbook import day_length_h as day_length_h
    from heliograph.transforms.sun.textbook import declination_deg as declination_deg
    from heliograph.transforms.sun.textbook import extra_mj_m2 as extra_mj_m2
    from heliograph.transforms.sun.textbook import sunset_angle_deg as sunset_angle_deg

# Loaded on first use, so that a command which needs no science does not import scipy.
_MODULES = {
    "steps.checking": ["check"],
    "steps.calibrating": ["calibrate"],
    "steps.estimating": ["estimate"],
    "calibration.scoring": ["score"],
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


def __dir__() -> list[str]:
    return __all__
