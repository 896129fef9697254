"""Every hour of the days that have measurements by the hour, and those days' totals as the sums of their hours."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from heliograph.schemas.channels import CHANNELS
from heliograph.transforms.arrays import Z_90, Array, Mask, ratio
from heliograph.transforms.estimation import beam_only, bridging, kriging, spreading
from heliograph.transforms.estimation.grid import MJ_M2_PER_W_M2, Hours
from heliograph.transforms.estimation.origins import (
    CLEAR_SKY_BEAM,
    CLIMATOLOGY,
    CLOSURE,
    DERIVED,
    INTERPOLATED,
    MEASURED,
    OBSERVED,
    SUNSHINE,
    SYNTHETIC,
)
from heliograph.transforms.estimation.uncertainty import FILLING
from heliograph.transforms.sun.clear_sky import Place

# A gap up to the first is bridged whatever else is known; up to the second if nothing else is.
_SHORT_GAP_H, _LONGEST_BRIDGE_H = 3, 6
# A day still counts as measured if no more of its extraterrestrial radiation is filled: the edge of dawn or dusk.
_NEGLIGIBLE_SHARE = 0.01
# The errors of a gap's hours go together, but not wholly.
_ERRORS_IN_STEP = 0.8
# The least error of a day that was not complete, as a share: its hours may each lack some minutes.
_LEAST_SD = 0.005
# A component that readings gave by closure is kept if its hour then closes within this.
_CLOSES_W_M2 = 5.0
# Deep in a long gap the hours vary by this share of a synthetic day's variation.
_VARIATION_IN_A_GAP = 0.5
# The error of a day's diffuse shrinks with this power of the share that is filled: between independent hours and none.
_PART_DAY_POWER = 0.75
_ROUNDING_MJ_M2 = 0.002
_VALUES = [kind.reading_column for kind in CHANNELS.values()]


def accepted(hourly: pd.DataFrame, hours: Hours, days: pd.DataFrame) -> pd.DataFrame:
    """Return `hourly` on the grid, without the nights, and without the hours of a day whose total was refused."""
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
    has_only_beam: bool = False
    """The station has a pyrheliometer, and no pyranometer."""

    @cached_property
    def by_beam(self) -> beam_only.BeamHours:
        beam = self._values("dni") if self.has_only_beam else np.full(len(self.hours), np.nan)
        return beam_only.hourly_global(self.hours, beam, self.place)

    @cached_property
    def _is_lit(self) -> Mask:
        return self.hours.sky.extra_w_m2 > 0

    @cached_property
    def _measured_diffuse_mj_m2(self) -> Array:
        return np.asarray(self.days["dhi_mj_m2"], float)

    def _values(self, channel: str) -> Array:
        return np.asarray(self.measured[f"{channel}_w_m2"], float)

    def _is_measured(self, channel: str) -> Mask:
        """Return the daylight hours that the channel's own source gives."""
        return np.asarray(self.measured[f"{channel}_origin"].isin((MEASURED, DERIVED)) & self._is_lit)

    def _mj_m2(self, w_m2: Array) -> Array:
        return self.hours.sums(np.nan_to_num(w_m2)) * MJ_M2_PER_W_M2

    def _missing_share(self, channel: str) -> Array:
        """Return the share of each day's extraterrestrial radiation that falls in the channel's missing hours."""
        extra = self.hours.sky.extra_w_m2
        return np.nan_to_num(ratio(self.hours.sums(extra * np.isnan(self._values(channel))), self.hours.sums(extra)))

    def _total_knows_more(self, channel: str) -> Mask:
        """Return the days whose total covers more than their hours do.

        Such a total comes from a daily source, or holds the minutes of hours that are incomplete.
        """
        unseen_share = 1 - self.days[f"{channel}_coverage"].to_numpy(float)
        has_total = self.days[f"{channel}_mj_m2"].notna().to_numpy()
        return np.asarray(has_total & (unseen_share < 0.5 * self._missing_share(channel)))

    def rough_mj_m2(self) -> Array:
        """Return global on days with half their light measured, scaled up: enough to learn the climate from."""
        seen_share = 1 - self._missing_share("ghi")
        return ratio(self._mj_m2(self._values("ghi")), seen_share, (seen_share >= 0.5) & self._has_hours("ghi"))

    def _has_hours(self, channel: str) -> Mask:
        return self.hours.sums(~np.isnan(self._values(channel))) > 0

    def global_hours(self, by_day: pd.DataFrame, usual_mj_m2: Array) -> tuple[Array, np.ndarray, pd.DataFrame]:
        """Return the hours, their origins, and the days' estimate `by_day` as it then becomes."""
        hours, known, has_hours = self.hours, self._values("ghi"), self._has_hours("ghi")
        total, is_mean_day = by_day["mj_m2"].to_numpy(), (by_day["origin"] == CLIMATOLOGY).to_numpy()
        is_gap = self._is_lit & np.isnan(known)
        has_any_hours = hours.sums(self.measured[_VALUES].notna().any(axis=1).to_numpy()) > 0
        guess = bridging.guess(hours, self.measured, usual_mj_m2, is_gap & has_any_hours[hours.row], self.place)
        is_guessed = has_hours | (hours.sums(guess.has_other_sensor) > 0)

        # A gap's sum lies between the hours' guess and what the day's total leaves for it, by their errors.
        guess_sd = _ERRORS_IN_STEP * self._mj_m2(guess.sd_w_m2)
        total_sd = (by_day["filling_below"] + by_day["filling_above"]).to_numpy() / (2 * Z_90)
        total_weight = np.nan_to_num(ratio(guess_sd**2, guess_sd**2 + total_sd**2)) * ~is_mean_day
        total_weight[self._total_knows_more("ghi") | ~is_guessed | (~has_hours & ~is_mean_day)] = 1
        left_mj_m2 = total - self._mj_m2(known)
        gap_mj_m2 = total_weight * left_mj_m2 + (1 - total_weight) * self._mj_m2(guess.ghi_w_m2)

        noise = spreading.hourly_noise(hours.days, is_mean_day)
        filled = np.where(
            is_guessed[hours.row],
            self._gaps_summing_to(gap_mj_m2, guess, is_gap),
            spreading.global_of_days(hours, total, self._measured_diffuse_mj_m2, noise),
        )
        ghi = np.minimum(np.where(np.isnan(known), filled, known), hours.highest_w_m2["ghi"])
        origin = self._global_origins(guess, is_gap, is_mean_day)

        days = self._summed(by_day, "ghi", ghi, origin)
        sd = np.maximum(np.fmin(guess_sd, total_sd), _LEAST_SD * days["mj_m2"])
        persistent = (total_weight * by_day[name].fillna(0) for name in ("filling_month_sd", "filling_lasting_sd"))
        is_narrowed = (total_weight < 1) & days["is_estimated"].to_numpy()
        days.loc[is_narrowed, FILLING] = np.column_stack([Z_90 * sd, Z_90 * sd, sd, *persistent])[is_narrowed]
        days.loc[is_mean_day & is_guessed & ~has_hours, "origin"] = SUNSHINE
        return ghi, origin, days

    def _gaps_summing_to(self, gap_mj_m2: Array, guess: bridging.Guess, is_gap: Mask) -> Array:
        hours, extra = self.hours, self.hours.sky.extra_w_m2
        day_mj_m2 = self._mj_m2(self._values("ghi")) + gap_mj_m2
        day_kt = np.nan_to_num(ratio(day_mj_m2, self._mj_m2(extra)))
        # Far from any measured hour a guess is smooth, as no sky is.
        is_far = (kriging.gap_lengths(is_gap)[1] > _SHORT_GAP_H) & ~guess.has_other_sensor
        noise = _VARIATION_IN_A_GAP * spreading.hourly_noise(hours.days) * is_far
        varied = spreading.varied(guess.ghi_w_m2, extra, day_kt[hours.row], noise)
        measured_parts = np.nan_to_num(self._values("dni")) * hours.cosine + np.nan_to_num(self._values("dhi"))
        is_fixed = is_gap & ~np.isnan(self.by_beam.ghi_w_m2)
        floor, ceiling = (
            np.where(is_fixed, self.by_beam.ghi_w_m2, is_gap * end)
            for end in (measured_parts, spreading.global_ceiling(hours, day_mj_m2))
        )
        return spreading.steered(varied, gap_mj_m2 / MJ_M2_PER_W_M2, hours.row, floor, ceiling)

    def _global_origins(self, guess: bridging.Guess, is_gap: Mask, is_mean_day: Mask) -> np.ndarray:
        """Return the origin of each hour's global: the most trusted one that applies."""
        longest_h = np.where(guess.has_other_sensor, _SHORT_GAP_H, _LONGEST_BRIDGE_H)
        rules = {
            CLEAR_SKY_BEAM: self.by_beam.is_clear,
            INTERPOLATED: self._has_hours("ghi")[self.hours.row] & (kriging.gap_lengths(is_gap)[0] <= longest_h),
            SUNSHINE: guess.has_other_sensor,
            CLIMATOLOGY: is_mean_day[self.hours.row],
        }
        filled = np.select(list(rules.values()), list(rules), SYNTHETIC)
        return np.asarray(self.measured["ghi_origin"].fillna(pd.Series(filled)))

    def _summed(self, by_day: pd.DataFrame, channel: str, w_m2: Array, origin: np.ndarray) -> pd.DataFrame:
        """Return the days as sums of their hours. One whose hours are mostly measured is `interpolated`."""
        mj_m2, missing_share = self._mj_m2(w_m2), self._missing_share(channel)
        is_given = self.days[f"{channel}_mj_m2"].notna().to_numpy()
        is_whole = is_given & (self._total_knows_more(channel) | (missing_share <= _NEGLIGIBLE_SHARE))
        is_same = (np.abs(mj_m2 - by_day["mj_m2"]) < _ROUNDING_MJ_M2) | (self.hours.sums(self._is_lit) == 0)
        days = by_day.assign(mj_m2=by_day["mj_m2"].where(is_same, mj_m2))
        is_part = ~is_whole & self._has_hours(channel)
        observed_mj_m2 = self._mj_m2(w_m2 * pd.Series(origin).isin(OBSERVED).to_numpy())
        days.loc[is_part, "measured_share"] = np.nan_to_num(ratio(observed_mj_m2, mj_m2))[is_part]
        days.loc[is_part & (missing_share <= 0.5), ["origin", "constants"]] = [INTERPOLATED, None]
        days.loc[is_part, "is_estimated"] = True
        days.loc[is_part, FILLING] = days.loc[is_part, FILLING].fillna(0)
        return days

    def components(
        self, ghi: Array, ghi_origin: np.ndarray, modelled: pd.DataFrame, by_day: pd.DataFrame, trusts_days: bool
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return rows of `estimated_hourly`, and the days' diffuse `by_day` as it then becomes.

        `modelled` has a `fraction` and its `origin` for hours whose global was measured. With `trusts_days`, the daily
        model is better than that one, and sets their sum.
        """
        by_closure, own = ghi - self._values("dni") * self.hours.cosine, self._values("dhi")
        is_unclosed = self._is_measured("dni") & ~self._is_measured("dhi") & (np.abs(own - by_closure) > _CLOSES_W_M2)
        known = np.where(np.isnan(own) | is_unclosed, by_closure, own)
        is_gap = self._is_lit & np.isnan(known)
        follows_day = self._total_knows_more("dhi") | (trusts_days & (self.hours.sums(~np.isnan(known)) == 0))
        dhi = self._diffuse(ghi, known, modelled["fraction"].to_numpy(float), by_day["mj_m2"].to_numpy(), follows_day)
        light = spreading.closed(self.hours, ghi, dhi)
        # Beside a measured beam, diffuse need not leave room for a possible one. Three measurements need not close.
        is_kept = self._is_measured("ghi") & self._is_measured("dhi")
        beside_beam = np.where(is_kept, dhi, dhi.clip(0, ghi))
        light = light._replace(dhi=np.where(self._is_measured("dni"), beside_beam, light.dhi))
        table = self._table(light, pd.Series(ghi_origin), modelled["origin"].where(is_gap))

        days = self._summed(by_day, "dhi", light.dhi, table["dhi_origin"].to_numpy())
        is_narrowed = self._has_hours("dhi") & days["is_estimated"].to_numpy()
        days.loc[is_narrowed, FILLING] *= self._missing_share("dhi")[is_narrowed, None] ** _PART_DAY_POWER
        # A day that is the sum of modelled hours bears the name of its brightest hour's model.
        brightest = np.arange(len(days)) * 24 + ghi.reshape(-1, 24).argmax(axis=1)
        labels = modelled.loc[brightest, ["origin", "constants"]].to_numpy()
        is_summed = pd.notna(labels[:, 0]) & is_gap[brightest] & ~follows_day & ~self._has_hours("dhi")
        days.loc[is_summed, ["origin", "constants"]] = labels[is_summed]
        return table, days

    def _diffuse(self, ghi: Array, known: Array, fraction: Array, total_mj_m2: Array, follows_day: Mask) -> Array:
        """Return each hour's diffuse in W/m²: as `known`, else by the models' `fraction`, else bridged.

        A day without hours has its total spread over them.
        """
        hours, is_gap = self.hours, self._is_lit & np.isnan(known)
        has_hours = (self._has_hours("ghi") | (hours.sums(~np.isnan(known)) > 0))[hours.row]
        seen = np.where(is_gap, fraction, ratio(known, self._values("ghi"))).clip(0, 1)
        bridged = bridging.fractions(hours, ghi, seen, is_gap & np.isnan(fraction) & has_hours)
        filled = is_gap * ghi * np.where(np.isnan(fraction), bridged, fraction)

        left_mj_m2 = self._measured_diffuse_mj_m2 - self._mj_m2(known)
        least, most = spreading.modelled_range(hours, is_gap * ghi, np.where(follows_day, left_mj_m2, np.nan))
        steered = spreading.steered(filled, (total_mj_m2 - self._mj_m2(known)) / MJ_M2_PER_W_M2, hours.row, least, most)
        dhi = np.nan_to_num(known) + np.where(follows_day[hours.row], steered, np.maximum(filled, least))
        return np.where(has_hours, dhi, spreading.diffuse_of_days(hours, ghi, total_mj_m2, left_mj_m2))

    def _table(self, light: spreading.Light, ghi_origin: pd.Series, model: pd.Series) -> pd.DataFrame:
        """Return the rows of `estimated_hourly`.

        A diffuse that was not measured bears its `model`'s name, or else shares the origin of its global.
        """
        filled = model.fillna(ghi_origin)
        is_misnamed = filled.isin((*OBSERVED, DERIVED))
        # At night, when all is 0, it is labelled as it is by day.
        by_daylight = filled.mask(is_misnamed, INTERPOLATED).where(self._is_lit).ffill().bfill().fillna(CLOSURE)
        filled = filled.mask(is_misnamed, by_daylight)
        # Where the beam is derived, a diffuse above global has given way: no beam is negative.
        has_given_way = self._is_measured("dhi") & ~np.isclose(light.dhi, self._values("dhi"))
        dhi_origin = self.measured["dhi_origin"].mask(has_given_way, CLOSURE).fillna(filled)

        beam = self._values("dni")
        closes = np.abs(beam - light.dni) * self.hours.cosine <= _CLOSES_W_M2
        keeps_beam = self._is_measured("dni") | (closes & (beam <= self.hours.highest_w_m2["dni"]))
        of_the_others = filled.mask(dhi_origin.isin(OBSERVED) & ghi_origin.isin(OBSERVED), CLOSURE)
        return self.hours.table().assign(
            ghi_w_m2=light.ghi,
            dni_w_m2=np.where(keeps_beam, beam, light.dni),
            dhi_w_m2=light.dhi,
            ghi_origin=ghi_origin,
            dni_origin=self.measured["dni_origin"].where(keeps_beam | ~self._is_lit).fillna(of_the_others),
            dhi_origin=dhi_origin,
        )
