"""The filled record as the light that planes are put into: each day once, from its finest data."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from heliograph.schemas.channel_keys import Instrument
from heliograph.schemas.units import HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import Z_90, Array, Ints, as_days, months_in, months_of, ratio
from heliograph.transforms.correlations.diffuse import erbs_daily_sum
from heliograph.transforms.estimation import filling, spreading
from heliograph.transforms.estimation.grid import Hours, starts_us
from heliograph.transforms.estimation.origins import CLIMATOLOGY
from heliograph.transforms.estimation.predictors import DEFAULT_ERRORS
from heliograph.transforms.estimation.sensors import stated_uncertainty
from heliograph.transforms.planes import daylight
from heliograph.transforms.planes.daylight import Daylight
from heliograph.transforms.planes.design import MONTHLY, Lot
from heliograph.transforms.sun.clear_sky import Place

# A day's readings serve if their sum is the filled day's within this share.
_MOST_DISAGREEMENT = 0.01
# Under a lower sun, a steep plane would magnify any error in a measured global less diffuse.
_LEAST_EXTRA_MJ_M2 = 4


def of_days(
    readings: Iterable[tuple[str, pd.DataFrame]],
    hourly: pd.DataFrame,
    days: pd.DataFrame,
    place: Place,
    least_coverage: float,
) -> Iterator[Lot]:
    """Yield each of the days: from its readings, else its hours, else the hours that an export makes up for it.

    The rows are those of `estimated_readings`, part by part, `estimated_hourly` and `estimated_daily`.
    """
    site, left = place.site, days.set_axis(as_days(days["date"]))
    extra_mj_m2 = pd.Series(sun.over_days(left.index, site).extra_mj_m2, left.index)
    dark = left[extra_mj_m2 == 0]
    yield Lot("daily", "twilight", daylight.twilight(dark.index.to_numpy(), dark["ghi_mj_m2"].to_numpy(), site))
    left = left.drop(dark.index)
    for name, rows in readings:
        light = _whole_days(daylight.from_readings(rows, site), site, least_coverage)
        sums_mj_m2 = pd.Series(light.ghi * light.seconds / 1e6).groupby(light.day).sum()
        disagreement = (sums_mj_m2 / left["ghi_mj_m2"].reindex(sums_mj_m2.index) - 1).abs()
        agreeing = sums_mj_m2.index[disagreement <= _MOST_DISAGREEMENT]
        yield Lot("readings", name, light.take(np.isin(light.day, agreeing)))
        left = left.drop(agreeing)
    is_mean_day, has_hours = left["ghi_origin"] == CLIMATOLOGY, left.index.isin(as_days(hourly["date"]))
    left["dhi_origin"] = left["dhi_origin"].where(extra_mj_m2 >= _LEAST_EXTRA_MJ_M2)
    bases = {"hourly": has_hours & ~is_mean_day, "daily": ~has_hours & ~is_mean_day, CLIMATOLOGY: is_mean_day}
    for basis, is_own in bases.items():
        made_up = left[is_own & ~has_hours]
        grid = Hours.of(made_up.index.to_numpy(), place, starts_us(hourly))
        stored = hourly[np.isin(as_days(hourly["date"]), left.index[is_own])]
        lights = [daylight.from_readings(stored.assign(step_s=HOUR_S), site)]
        yield Lot(basis, basis, daylight.joined([*lights, _of_hours(grid, spreading.light_of_days(grid, made_up))]))


def of_months(months: pd.DataFrame, place: Place) -> Lot:
    """Return the light of rows like those of `estimated_monthly`, through days of varied clearness and their hours."""
    number, (ghi, dhi) = months_in(months), (months[name].to_numpy(float) for name in ("ghi_mj_m2", "dhi_mj_m2"))
    day = np.concatenate([np.array([], np.int64), *(filling.whole_months(one, one) for one in number)])
    grid, month = Hours.of(day, place, day[:0]), np.searchsorted(number, months_of(day))
    is_dark = grid.sums(grid.sky.extra_w_m2) == 0
    has_sun = np.bincount(month, ~is_dark, len(number)) > 0
    dark = daylight.twilight(day[is_dark], (ghi * ~has_sun)[month][is_dark], place.site)
    return Lot(MONTHLY, MONTHLY, daylight.joined([_of_hours(grid, spreading.mean_months(grid, ghi, dhi)), dark]))


def given_months(number: Ints, ghi: Array, dhi: Array | None, sunshine_h: Array | None, place: Place) -> pd.DataFrame:
    """Return rows like those of `estimated_monthly` for means a day, in MJ/m², that come without a station.

    With `sunshine_h`, global was worked out from that.
    """
    sky, is_from_sunshine = sun.over_months(number, place.site), sunshine_h is not None
    own_share = Z_90 * stated_uncertainty(Instrument.model_construct())[0] / 200
    kt = np.nan_to_num(ratio(ghi, sky.extra_mj_m2)).clip(0, 1)
    means = {"ghi": ghi, "dhi": ghi * erbs_daily_sum(kt, sky.day_length_h * 7.5) if dhi is None else dhi}
    if sunshine_h is not None:
        most_beam = spreading.most_beam_mj_m2(number, np.nan_to_num(ratio(sunshine_h, sky.day_length_h)), place)
        means["dhi"] = np.maximum(means["dhi"], ghi - most_beam)
    tasks = {"ghi": "global_monthly" if is_from_sunshine else None, "dhi": "diffuse_monthly" if dhi is None else None}
    columns = {"year": number // 12 + 1970, "month": number % 12 + 1}
    for (channel, mean), task in zip(means.items(), tasks.values(), strict=True):
        by_model = DEFAULT_ERRORS[task].spread(kt, mean, sky.extra_mj_m2)[:2] if task else np.zeros((2, len(kt)))
        below, above = np.hypot(by_model, own_share * mean * (not is_from_sunshine))
        ends = {"": mean, "_low": (mean - below).clip(0), "_high": mean + above}
        columns |= {f"{channel}{end}_mj_m2": values for end, values in ends.items()}
    return pd.DataFrame(columns)


def _of_hours(grid: Hours, light: spreading.Light) -> Daylight:
    components = {f"{name}_w_m2": values for name, values in light._asdict().items()}
    return daylight.from_readings(grid.table().assign(step_s=HOUR_S, **components), grid.site)


def _whole_days(light: Daylight, site: sun.Site, least_coverage: float) -> Daylight:
    """Return the days that readings cover, each scaled up for the little that it lacks."""
    days, number = np.unique(light.day, return_inverse=True)
    seen_mj_m2 = np.bincount(number, light.normal_w_m2 * light.cosine * light.seconds) / 1e6
    covered = ratio(seen_mj_m2, sun.over_days(days, site).extra_mj_m2)
    # Far above 1, two sources of different steps overlap; scaling then averages them.
    return light._replace(seconds=light.seconds / covered[number]).take(covered[number] >= least_coverage)
