"""Every hour of the days that have measurements by the hour, and those days' totals as the sums of their hours."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from heliograph.schemas.channels import CHANNELS
from heliograph.transforms.arrays import Array, Mask, ratio
from heliograph.transforms.estimation import bridging, spreading
from heliograph.transforms.estimation.grid import MJ_M2_PER_W_M2, Hours
from heliograph.transforms.estimation.origins import (
    CLIMATOLOGY,
    CLOSURE,
    INTERPOLATED,
    OBSERVED,
    SUNSHINE,
    SYNTHETIC,
)
from heliograph.transforms.estimation.uncertainty import SPREAD, Z_90
from heliograph.transforms.sun.clear_sky import Place

# A gap up to the first is bridged whatever else is known; up to the second if nothing else is.
_SHORT_GAP_H, _LONGEST_BRIDGE_H = 3, 6
# A day still counts as measured if no more of its extraterrestrial radiation is filled: the edge of dawn or dusk.
_NEGLIGIBLE_SHARE = 0.01
# The errors of a gap's hours go together, but not wholly.
_ERRORS_IN_STEP = 0.8
# The least error of a day that was not complete, as a share: its hours may each lack some minutes.
_LEAST_SD = 0.005
# A measured beam is kept if the components then close within this.
_CLOSES_W_M2 = 5.0
_ROUNDING_MJ_M2 = 0.002
_VALUES = [kind.reading_column for kind in CHANNELS.values()]


def accepted(hourly: pd.DataFrame, hours: Hours, days: pd.DataFrame) -> pd.DataFrame:
    """`hourly` on the grid, without the nights, and without the hours of a day whose total was refused."""
    table = hours.rows_of(hourly[["start_time", *_VALUES, *(f"{name}_origin" for name in CHANNELS)]])
    for name, kind in CHANNELS.items():
        is_refused = (days[f"{name}_coverage"] == 0).to_numpy()[hours.row]
        table[kind.reading_column] = table[kind.reading_column].mask(is_refused | (hours.sky.extra_w_m2 == 0))
        table[f"{name}_origin"] = table[f"{name}_origin"].astype(object).mask(is_refused)
    return table


@dataclass
class MeasuredHours:
    """Consecutive days, with `accepted` hours. `days` are their rows of `daily`."""

    hours: Hours
    measured: pd.DataFrame
    days: pd.DataFrame
    place: Place

    @cached_property
    def _is_lit(self) -> Mask:
        return self.hours.sky.extra_w_m2 > 0

    def _values(self, channel: str) -> Array:
        return np.asarray(self.measured[f"{channel}_w_m2"], float)

    def _mj_m2(self, w_m2: Array) -> Array:
        return self.hours.sums(np.nan_to_num(w_m2)) * MJ_M2_PER_W_M2

    def _missing_share(self, channel: str) -> Array:
        """Of each day's extraterrestrial radiation."""
        extra = self.hours.sky.extra_w_m2
        return np.nan_to_num(ratio(self.hours.sums(extra * np.isnan(self._values(channel))), self.hours.sums(extra)))

    def _total_knows_more(self, channel: str) -> Mask:
        """Than the hours do: it comes from a daily source, or holds the minutes of hours that are incomplete."""
        unseen_share = 1 - self.days[f"{channel}_coverage"].to_numpy(float)
        has_total = self.days[f"{channel}_mj_m2"].notna().to_numpy()
        return np.asarray(has_total & (unseen_share < 0.5 * self._missing_share(channel)))

    def rough_mj_m2(self) -> Array:
        """Global on days with half their light measured, scaled up: enough to learn the climate from."""
        seen_share = 1 - self._missing_share("ghi")
        return ratio(self._mj_m2(self._values("ghi")), seen_share, (seen_share >= 0.5) & self._has_hours("ghi"))

    def _has_hours(self, channel: str) -> Mask:
        return self.hours.sums(~np.isnan(self._values(channel))) > 0

    def global_hours(self, by_day: pd.DataFrame, usual_mj_m2: Array) -> tuple[Array, np.ndarray, pd.DataFrame]:
        """The hours, their origins, and the days' estimate `by_day` as it then becomes."""
        hours, row, known = self.hours, self.hours.row, self._values("ghi")
        total, is_mean_day = by_day["mj_m2"].to_numpy(), (by_day["origin"] == CLIMATOLOGY).to_numpy()
        is_gap, has_hours = self._is_lit & np.isnan(known), self._has_hours("ghi")
        is_seen = self.hours.sums(self.measured[_VALUES].notna().any(axis=1).to_numpy()) > 0
        guess = bridging.guess(hours, self.measured, usual_mj_m2, is_gap & is_seen[row], self.place)
        length, depth = bridging.gap_lengths(is_gap)
        is_guessed = has_hours | (hours.sums(guess.is_witnessed) > 0)

        # Far from any measured hour a guess is smooth, as no sky is.
        extra = hours.sky.extra_w_m2
        day_kt = np.nan_to_num(
            ratio(hours.sums(np.where(is_gap, guess.ghi_w_m2, np.nan_to_num(known))), hours.sums(extra))
        )
        noise = 0.5 * spreading.hourly_noise(hours) * ((depth > _SHORT_GAP_H) & ~guess.is_witnessed)
        guessed = spreading.varied(guess.ghi_w_m2, extra, day_kt[row], noise)

        # The gap's sum lies between the hours' guess and what the day's total leaves for it, by their errors.
        guess_sd = _ERRORS_IN_STEP * self._mj_m2(guess.sd_w_m2)
        total_sd = (by_day["below"] + by_day["above"]).to_numpy() / (2 * Z_90)
        weight = np.nan_to_num(ratio(guess_sd**2, guess_sd**2 + total_sd**2)) * ~is_mean_day
        weight[self._total_knows_more("ghi") | ~is_guessed | (~has_hours & ~is_mean_day)] = 1
        gap_mj_m2 = weight * (total - self._mj_m2(known)) + (1 - weight) * self._mj_m2(guess.ghi_w_m2)
        floor = is_gap * (np.nan_to_num(self._values("dni")) * hours.cosine + np.nan_to_num(self._values("dhi")))
        ceiling = is_gap * spreading.global_ceiling(hours, total)
        filled = spreading.steered(guessed, gap_mj_m2 / MJ_M2_PER_W_M2, row, floor, ceiling)
        filled = np.where(is_guessed[row], filled, spreading.global_of_days(hours, total, is_mean_day))
        ghi = np.minimum(np.where(np.isnan(known), filled, known), hours.highest_w_m2["ghi"])

        is_bridged = has_hours[row] & (length <= np.where(guess.is_witnessed, _SHORT_GAP_H, _LONGEST_BRIDGE_H))
        rules = {
            INTERPOLATED: is_bridged,
            SUNSHINE: guess.is_witnessed,
            CLIMATOLOGY: is_mean_day[row],
        }
        origin = self.measured["ghi_origin"].fillna(pd.Series(np.select(list(rules.values()), list(rules), SYNTHETIC)))

        days = self._summed(by_day, "ghi", ghi, origin.to_numpy())
        sd = np.maximum(guess_sd * np.sqrt(1 - weight), _LEAST_SD * days["mj_m2"])
        is_narrowed = (weight < 1) & days["below"].notna().to_numpy()
        narrowed = [Z_90 * sd, Z_90 * sd, sd, *(weight * by_day[name].fillna(0) for name in SPREAD[3:])]
        days.loc[is_narrowed, SPREAD] = np.column_stack(narrowed)[is_narrowed]
        days.loc[is_mean_day & is_guessed & ~has_hours, "origin"] = SUNSHINE
        return ghi, origin.to_numpy(), days

    def _summed(self, by_day: pd.DataFrame, channel: str, w_m2: Array, origin: np.ndarray) -> pd.DataFrame:
        """The days as sums of their hours. One whose hours are mostly measured is `interpolated`."""
        mj_m2, missing_share = self._mj_m2(w_m2), self._missing_share(channel)
        is_given = self.days[f"{channel}_mj_m2"].notna().to_numpy()
        is_whole = is_given & (self._total_knows_more(channel) | (missing_share <= _NEGLIGIBLE_SHARE))
        is_same = (np.abs(mj_m2 - by_day["mj_m2"]) < _ROUNDING_MJ_M2) | (self.hours.sums(self._is_lit) == 0)
        days = by_day.assign(mj_m2=by_day["mj_m2"].where(is_same, mj_m2))
        is_part = ~is_whole & self._has_hours(channel)
        observed_mj_m2 = self._mj_m2(w_m2 * pd.Series(origin).isin(OBSERVED).to_numpy())
        days.loc[is_part, "measured_share"] = np.nan_to_num(ratio(observed_mj_m2, mj_m2))[is_part]
        days.loc[is_part & (missing_share <= 0.5), ["origin", "constants"]] = [INTERPOLATED, None]
        days.loc[is_part, SPREAD] = days.loc[is_part, SPREAD].fillna(0)
        return days

    def components(
        self, ghi: Array, ghi_origin: np.ndarray, modelled: pd.DataFrame, by_day: pd.DataFrame, trusts_days: bool
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Rows of `estimated_hourly`, and the days' diffuse `by_day` as it then becomes.

        `modelled` has a `fraction` and its `origin` for hours whose global was measured. With `trusts_days`, the
        daily model is better than that one, and sets their sum.
        """
        hours, row, beam = self.hours, self.hours.row, self._values("dni")
        known = np.where(np.isnan(self._values("dhi")), ghi - beam * hours.cosine, self._values("dhi"))
        is_gap = self._is_lit & np.isnan(known)
        fraction = modelled["fraction"].to_numpy(float)
        is_unknown = is_gap & np.isnan(fraction)
        has_hours = self._has_hours("ghi") | (hours.sums(~np.isnan(known)) > 0)
        seen_fraction = np.where(np.isnan(self._values("ghi")), np.nan, np.where(is_gap, fraction, ratio(known, ghi)))
        guessed = bridging.fractions(hours, ghi, seen_fraction.clip(0, 1), is_unknown & has_hours[row])
        dhi = np.where(is_gap, ghi * np.where(is_unknown, guessed, fraction), np.nan_to_num(known))

        total = by_day["mj_m2"].to_numpy()
        least, most = (is_gap * end for end in spreading.diffuse_range(hours, ghi))
        steered = spreading.steered(dhi * is_gap, (total - self._mj_m2(known)) / MJ_M2_PER_W_M2, row, least, most)
        follows_day = self._total_knows_more("dhi") | (trusts_days & (hours.sums(~np.isnan(known)) == 0))
        dhi = np.where(is_gap & follows_day[row], steered, dhi)
        dhi = np.where(has_hours[row], dhi, spreading.diffuse_of_days(hours, ghi, total))
        light = spreading.closed(hours, ghi, dhi)

        filled_origin = modelled["origin"].where(is_gap).fillna(pd.Series(ghi_origin))
        filled_origin = filled_origin.mask(self._is_lit & filled_origin.isin((*OBSERVED, "derived")), INTERPOLATED)
        # At night, when all is 0, a channel that was not measured is labelled as it is by day.
        by_daylight = filled_origin.where(self._is_lit).ffill().bfill()
        filled_origin = filled_origin.mask(~self._is_lit & filled_origin.isin(OBSERVED), by_daylight).fillna(CLOSURE)
        dhi_origin = self.measured["dhi_origin"].fillna(filled_origin)
        keeps_beam = (np.abs(beam - light.dni) * hours.cosine <= _CLOSES_W_M2) & (beam <= hours.highest_w_m2["dni"])
        closed_origin = filled_origin.mask(dhi_origin.isin(OBSERVED) & pd.Series(ghi_origin).isin(OBSERVED), CLOSURE)
        table = hours.table().assign(
            ghi_w_m2=ghi,
            dni_w_m2=np.where(keeps_beam, beam, light.dni),
            dhi_w_m2=light.dhi,
            ghi_origin=ghi_origin,
            dni_origin=self.measured["dni_origin"].where(keeps_beam | ~self._is_lit).fillna(closed_origin),
            dhi_origin=dhi_origin,
        )

        days = self._summed(by_day, "dhi", light.dhi, dhi_origin.to_numpy())
        is_narrowed = self._has_hours("dhi") & days["below"].notna().to_numpy()
        days.loc[is_narrowed, SPREAD] *= self._missing_share("dhi")[is_narrowed, None] ** 0.75
        by_hourly_model = modelled["origin"].where(is_gap & (ghi == ghi.reshape(-1, 24).max(axis=1)[row]))
        noon_model = by_hourly_model.groupby(row).first().where(~follows_day & ~self._has_hours("dhi"))
        days.loc[noon_model.notna().to_numpy(), "origin"] = noon_model.dropna().to_numpy()
        constants = modelled["constants"].where(by_hourly_model.notna()).groupby(row).first()
        days.loc[noon_model.notna().to_numpy(), "constants"] = constants[noon_model.notna()].to_numpy()
        return table, days
