"""A column against what the sun allows: whether it can be a channel at all, and in which unit."""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from heliograph.schemas import units
from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.clocks import MONTH_S
from heliograph.schemas.units import DAY_S, HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import DAY_US, Array, Ints, Mask, month_lengths, months_of, ratio
from heliograph.transforms.describing.dialogue import Unit

_SEASON_DAYS, _FORTNIGHT_DAYS = 150, 14
_RADIATION = [Unit(name) for name in (*units.W_M2_PER_MEAN, *units.J_M2_PER_TOTAL)]
_SUNSHINE = [*(Unit(name) for name in units.SUNSHINE_UNITS), Unit("h", 0.1)]


@dataclass
class Sky:
    """The sun over each row."""

    step_s: int
    day: Ints
    extra_w_m2: Array
    normal_w_m2: Array
    """Over the whole interval, so 0 at night."""
    daylight_s: Array
    is_night: Mask
    """Deep night, so that a clock an hour off does not matter."""
    month_days: Ints | int = 1

    @classmethod
    def over(cls, middle_us: Ints, step_s: int, site: sun.Site) -> "Sky":
        if step_s < DAY_S:
            sky = sun.over_intervals(middle_us - step_s * 500_000, step_s, site)
            day = np.unique(sun.local_days(middle_us, site.longitude), return_inverse=True)[1]
            normal, is_night = sky.normal_w_m2 * sky.daylight_s / step_s, (sky.zenith_deg > 105) & (sky.daylight_s == 0)
            return cls(step_s, day, sky.extra_w_m2, normal, sky.daylight_s, is_night)
        months = months_of(middle_us // DAY_US)
        days = sun.over_months(months, site) if step_s == MONTH_S else sun.over_days(middle_us // DAY_US, site)
        normal = days.normal_w_m2 * days.day_length_h / 24
        extra, daylight_s = days.extra_mj_m2 * 1e6 / DAY_S, days.day_length_h * HOUR_S
        return cls(step_s, np.arange(len(normal)), extra, normal, daylight_s, daylight_s == 0, month_lengths(months))

    @property
    def cosine(self) -> Array:
        return np.nan_to_num(ratio(self.extra_w_m2, self.normal_w_m2))

    def factor(self, unit: Unit) -> Array | float:
        """To W/m², or to seconds of sunshine."""
        if unit.is_monthly_sum:
            return self.factor(unit._replace(is_monthly_sum=False)) / self.month_days
        if unit.name in units.J_M2_PER_TOTAL:
            return unit.scale * units.J_M2_PER_TOTAL[unit.name] / min(self.step_s, DAY_S)
        if unit.name == "%":
            return unit.scale * self.daylight_s / 100
        return unit.scale * (units.W_M2_PER_MEAN | units.SECONDS_PER_DURATION)[unit.name]

    def meanings(self, unit: Unit) -> list[Unit]:
        """In a monthly table, a total may be that of the mean day or of the whole month."""
        may_be_sum = self.step_s == MONTH_S and unit.name in units.SUMMABLE_UNITS
        return [unit, *[unit._replace(is_monthly_sum=True)] * may_be_sum]

    def meant(self, channel: str, values: Array, unit: Unit) -> Unit:
        """The two meanings lie a factor of 30 apart, so the sun tells."""
        _, *as_sum = self.meanings(unit)
        return as_sum[0] if as_sum and self.best_share(channel, values * self.factor(unit)) > 3 else unit

    def daily_shares(self, channel: str, values: Array) -> Array:
        """Each day's sum over its ceiling's, NaN on a day with too little sun or too few rows."""
        ceiling = {"sunshine": self.daylight_s, "dni": self.normal_w_m2}.get(channel, self.extra_w_m2)
        present = np.isfinite(values) & (self.daylight_s > 0)
        top, bottom, seen = (
            np.bincount(self.day, np.where(present, one, 0)) for one in (values, ceiling, self.extra_w_m2)
        )
        return ratio(top, bottom, seen > 0.15 * seen.max())

    def best_share(self, channel: str, values: Array) -> float:
        shares = self.daily_shares(channel, values)
        return (
            float(np.nanquantile(shares, 0.95, method="lower" if len(shares) > 5 else "higher"))
            if np.isfinite(shares).any()
            else np.nan
        )

    def plausible(self, channel: str, values: Array) -> tuple[float, float]:
        """The shorter the record, the likelier that it holds no fine day."""
        days = np.isfinite(self.daily_shares(channel, values)).sum()
        low, high = CHANNELS[channel].shares.usual_best
        if self.step_s == MONTH_S:
            return low * (0.45 if channel == "sunshine" else 0.65), high
        return (low, high) if days >= _SEASON_DAYS else (low * (0.5 if days >= _FORTNIGHT_DAYS else 0.08), high + 0.04)

    def follows_sun(self, values: Array) -> bool:
        """Not constant, and dark at night."""
        top = np.nanquantile(values, 0.99)
        night = values[self.is_night & np.isfinite(values)]
        is_dark = not night.size or np.quantile(np.abs(night), 0.6) < 0.05 * top
        return bool(top > 0 and top > np.nanmin(values) and np.nanquantile(values, 0.1) > -0.1 * top and is_dark)

    def _fills_intervals(self, sunshine_s: Array) -> bool:
        """Under a clear sky the sun shines through the whole of an interval, and no longer."""
        top = np.nanquantile(sunshine_s, 0.998)
        return bool(0.9 < top / self.step_s < 1.25 and np.mean(sunshine_s[sunshine_s > 0] > 0.98 * top) > 0.1)

    def fitting_units(self, channel: str, values: Array) -> dict[Unit, float]:
        """Each unit under which the best days are plausible, with their share. Units that are equal count once."""
        low, high = self.plausible(channel, values)
        found: dict[Unit, float] = {}
        for unit in chain(*map(self.meanings, _SUNSHINE if channel == "sunshine" else _RADIATION)):
            share = self.best_share(channel, values * self.factor(unit))
            if (
                channel == "sunshine"
                and self.step_s <= HOUR_S
                and not self._fills_intervals(values * self.factor(unit))
            ):
                continue
            if low <= share <= high and not np.isclose(share, list(found.values()), rtol=0.002).any():
                found[unit] = share
        return found
