"""From a month to its days, and from a day to its hours; ω is the hour angle, negative before noon."""

import numpy as np

from heliograph.transforms.arrays import Array, keeps_index, ratio
from heliograph.transforms.correlations.registry import correlation

_LIU_JORDAN = "Liu and Jordan, 1960"
_BENDT_LOWEST = 0.05
# At the test stations a month's clearest days fall short of the published curves by this much.
_USUAL_LIFT = -0.04


@keeps_index
def diffuse_hour_share(hour_angle_deg: Array, sunset_angle_deg: Array) -> Array:
    """Return r_d, an hour's share of the day's diffuse radiation; 0 at night.

    Parameters
    ----------
    hour_angle_deg : number, array or Series
        The hour angle ω of the hour's middle, in degrees, -180 to 180: 15° for each hour from solar noon.
    sunset_angle_deg : number, array or Series
        The sunset hour angle ωs, in degrees, 0 to 180.

    References
    ----------
    Liu and Jordan, 1960.

    Examples
    --------
    The hour after noon at an equinox has π/24 × cos 7.5°:

    >>> print(f"{diffuse_hour_share(7.5, 90):.4f}")
    0.1298
    """
    sunset = np.radians(sunset_angle_deg)
    height = np.maximum(np.cos(np.radians(hour_angle_deg)) - np.cos(sunset), 0)
    share: Array = np.pi / 24 * height / np.maximum(np.sin(sunset) - sunset * np.cos(sunset), 1e-12)
    return share


@keeps_index
def global_hour_share(hour_angle_deg: Array, sunset_angle_deg: Array) -> Array:
    """Return r_t, an hour's share of the day's global radiation; 0 at night. A day's sum is within 1 % of 1.

    Parameters
    ----------
    hour_angle_deg : number, array or Series
        The hour angle ω of the hour's middle, in degrees, -180 to 180: 15° for each hour from solar noon.
    sunset_angle_deg : number, array or Series
        The sunset hour angle ωs, in degrees, 0 to 180.

    References
    ----------
    Collares-Pereira and Rabl, 1979.

    Examples
    --------
    The hour after noon at an equinox has 0.1298 × (0.6598 + 0.4226 cos 7.5°):

    >>> print(f"{global_hour_share(7.5, 90):.3f}")
    0.140
    """
    return diffuse_hour_share(hour_angle_deg, sunset_angle_deg) * _noon_weight(hour_angle_deg, sunset_angle_deg)


def _noon_weight(hour_angle_deg: Array, sunset_angle_deg: Array) -> Array:
    length = np.sin(np.radians(sunset_angle_deg - 60))
    return 0.409 + 0.5016 * length + (0.6609 - 0.4767 * length) * np.cos(np.radians(hour_angle_deg))


def shares_of_day(weights: Array, day: Array) -> Array:
    """Return the weights, scaled so that each day's sum is 1."""
    number = (day - day.min(initial=np.inf)).astype(np.int64)
    return np.nan_to_num(ratio(weights, np.bincount(number, weights)[number]))


@correlation(
    "liu_jordan",
    "profile_global",
    "profile_diffuse",
    authors=_LIU_JORDAN,
    equation="r_d = (π/24) (cos ω − cos ωs)/(sin ωs − ωs cos ωs)",
)
def even_sky(extra_w_m2: Array, day: Array) -> Array:
    """Liu and Jordan's share of the day for each hour.

    r_d is the hour's share of the extraterrestrial radiation, which stays exact through sunrise and polar day.
    """
    return shares_of_day(extra_w_m2, day)


@correlation(
    "collares_pereira_rabl",
    "profile_global",
    "profile_diffuse",
    authors="Collares-Pereira and Rabl, 1979",
    equation="r_t = r_d (0.409 + 0.5016 sin(ωs − 60) + (0.6609 − 0.4767 sin(ωs − 60)) cos ω), scaled to sum to 1",
)
def clearer_noon(extra_w_m2: Array, day: Array, hour_angle_deg: Array, sunset_angle_deg: Array) -> Array:
    return shares_of_day(extra_w_m2 * np.maximum(_noon_weight(hour_angle_deg, sunset_angle_deg), 0.01), day)


@correlation(
    "local_profile",
    "profile_global",
    "profile_diffuse",
    authors="",
    coefficients="local",
    equation="r = r_d exp(({a} + {b} sin(ωs − 60)) cos ω + {c} sin ω), scaled to sum to 1",
)
def local_profile(
    extra_w_m2: Array,
    day: Array,
    hour_angle_deg: Array,
    sunset_angle_deg: Array,
    *,
    a: float = 0.5,
    b: float = -0.1,
    c: float = 0.01,
) -> Array:
    """A fitted share of the day for each hour. Unlike the published ones, it lets mornings differ from afternoons."""
    angle, length = np.radians(hour_angle_deg), np.sin(np.radians(sunset_angle_deg - 60))
    return shares_of_day(
        extra_w_m2 * np.exp(np.clip((a + b * length) * np.cos(angle) + c * np.sin(angle), -20, 20)), day
    )


def bendt_highest(mean_kt: Array) -> Array:
    return 0.6313 + 0.267 * mean_kt - 11.9 * (mean_kt - 0.75) ** 8


def _range(mean_kt: Array, lowest: float, lift: float) -> tuple[Array, Array]:
    """Return the lowest and highest KT of a month's days.

    They are widened where the mean lies outside the published range, as it does below 0.12 and above 0.86.
    """
    return np.minimum(lowest, 0.5 * mean_kt), np.maximum(
        bendt_highest(mean_kt) + lift, np.minimum(mean_kt * 1.6, mean_kt + 0.02 + 0.3 * (mean_kt < 0.2))
    )


# Over a range of 1, the density exp(x K) has this mean. An even count leaves out x = 0, where it is 0/0.
_STEEPNESS = np.sinh(np.linspace(-6, 6, 6000))
_MEAN = -1 / np.expm1(-_STEEPNESS) - 1 / _STEEPNESS


def bendt_exponent(mean_kt: Array, lowest: float = _BENDT_LOWEST, lift: float = 0) -> Array:
    """Return γ in the density exp(γ K)."""
    low, high = _range(mean_kt, lowest, lift)
    steepness = np.interp((mean_kt - low) / (high - low), _MEAN, _STEEPNESS)
    return np.asarray(np.where(steepness == 0, 1e-9, steepness) / (high - low))


@keeps_index
def bendt_share_below(kt: Array, mean_kt: Array) -> Array:
    """Return the share of a month's days whose clearness index is below `kt`.

    Parameters
    ----------
    kt : number, array or Series
        A day's clearness index, global over extraterrestrial, 0 to 1.
    mean_kt : number, array or Series
        The month's mean clearness index. The curves were published for 0.3 to 0.7, and are widened beyond.

    References
    ----------
    Bendt, Collares-Pereira and Rabl, 1981.

    Examples
    --------
    At a mean of 0.5, days range from 0.05 to 0.7646 with a density that grows as exp(2.272 KT). By hand,
    (exp(2.272 × 0.45) - 1) / (exp(2.272 × 0.7146) - 1):

    >>> print(f"{bendt_share_below(0.5, mean_kt=0.5):.3f}")
    0.437
    """
    (low, high), exponent = _range(mean_kt, _BENDT_LOWEST, 0), bendt_exponent(mean_kt)
    return np.asarray(np.expm1(exponent * (np.clip(kt, low, high) - low)) / np.expm1(exponent * (high - low)))


@correlation(
    "bendt",
    "kt_distribution",
    "kt_distribution_hourly",
    authors=f"{_LIU_JORDAN}; Bendt, Collares-Pereira and Rabl, 1981",
    valid="mean KT 0.3 to 0.7",
    coefficients="both",
    equation="density ∝ exp(γ K) from K = {lowest} to 0.6313 + 0.267 Km − 11.9 (Km − 0.75)⁸ + {lift}; "
    "γ gives the mean Km",
)
def bendt(share_below: Array, mean_kt: Array, *, lowest: float = _BENDT_LOWEST, lift: float = 0.0) -> Array:
    """Return the clearness index that this share of the month's days stays below."""
    (low, high), exponent = _range(mean_kt, lowest, lift), bendt_exponent(mean_kt, lowest, lift)
    return np.asarray(low + np.log1p(share_below * np.expm1(exponent * (high - low))) / exponent)


def usual_kt(share_below: Array, mean_kt: Array) -> Array:
    """Return `bendt` as it makes up the days of a month whose mean alone is known."""
    return np.asarray(bendt(share_below, mean_kt.clip(0.02, 0.9), lift=_USUAL_LIFT))
