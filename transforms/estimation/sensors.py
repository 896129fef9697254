"""What the sensors add to an estimate's error: their uncertainty, and the doubts about them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliograph.schemas.channel_keys import CLASS_UNCERTAINTY_PCT, DEFAULT_CLASS, Instrument
from heliograph.schemas.channels import COMPONENTS, PLANE_PREFIX
from heliograph.schemas.sections import Period
from heliograph.schemas.source_keys import Source
from heliograph.transforms.arrays import DAY_US, Array, Ints, Mask, as_days, period_us
from heliograph.transforms.diagnosis.spells import Spell, doubt_on, doubts, is_corrected, with_level_doubts
from heliograph.transforms.estimation import uncertainty
from heliograph.transforms.estimation.origins import CLOSURE, CORRECTED, MEASURED

# An expanded (95 %) uncertainty is so many standard ones.
_COVERAGE_FACTOR = 2
# A doubt that is spread thinner over the days that a value was learnt from does not count.
_LEAST_DOUBT = 0.01


def stated_uncertainty(instrument: Instrument) -> tuple[float, str]:
    """Return a sensor's expanded uncertainty in per cent, and in words where that comes from."""
    if instrument.uncertainty_pct is not None:
        return instrument.uncertainty_pct, "as stated in `uncertainty_pct`"
    if instrument.sensor_class:
        return CLASS_UNCERTAINTY_PCT[instrument.sensor_class], f"that of the `sensor_class` {instrument.sensor_class}"
    return CLASS_UNCERTAINTY_PCT[DEFAULT_CLASS], f"assumed: that of class {DEFAULT_CLASS}; state `sensor_class`"


class Sensors(NamedTuple):
    """What is known of a station's instruments."""

    sources: Sequence[Source] = ()
    spells: Sequence[Spell] = ()
    has_pyranometer: bool = False
    """Without one, all rests on models, whose errors hold those of the sensors that they were tested on."""

    def instruments(self, channel: str) -> list[tuple[Period, Instrument]]:
        """Return the channel's instruments, each with its period. As for the values, the last prevails."""
        named = [(one, one.instruments[channel]) for one in self.sources if channel in one.instruments]
        # A preset may bring the channel without naming it, on the days that are left.
        may_be_unnamed = any(one.format and channel not in one.instruments for one in self.sources)
        has_rest = not named or (may_be_unnamed and all(source.is_bounded for source, _ in named))
        unnamed = (Period.model_construct(), Instrument.model_construct())
        return [unnamed, *named] if has_rest else [*named]

    def standard_error(self, channel: str, day: Ints) -> Array:
        """Return the sensor's standard error on each day, as a share. A correction adds its own."""
        stated = [(period_us(period), stated_uncertainty(one)[0]) for period, one in self.instruments(channel)]
        # A day outside all sources is filled from the others, and may rest on the worst of their sensors.
        pct = np.full(len(day), max(own_pct for _, own_pct in stated))
        for (first_us, end_us), own_pct in stated:
            pct[(day >= first_us // DAY_US) & (day * DAY_US < end_us)] = own_pct
        sd = pct / 100 / _COVERAGE_FACTOR * self.has_pyranometer
        for spell in (one for one in self.spells if one.channel == channel and one.gain_sd):
            sd = np.hypot(sd, spell.gain_sd * spell.covers(day))
        return np.asarray(sd)

    def error_of_planes(self, day: Ints) -> Array:
        """Return the standard error of the worst sensor in a plane on each day, as a share, with any doubt about it."""
        own = self._replace(has_pyranometer=True)
        planes = {PLANE_PREFIX + name for source in self.sources for name in source.planes}
        errors = (np.hypot(own.standard_error(one, day), doubt_on(self.spells, one, day)) for one in planes)
        return np.asarray(np.max(list(errors), axis=0))

    def judged(
        self, ghi: pd.DataFrame, dhi: pd.DataFrame, day: Ints, learnt_doubts: tuple[Array | float, float] = (0.0, 0.0)
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return both estimates with the components `instrument` and `doubt`, and with the origin `corrected`.

        `learnt_doubts` are those of the days from which each channel's filled values were learnt.
        """
        ghi_mj_m2, dhi_mj_m2 = ghi["mj_m2"].to_numpy(float), dhi["mj_m2"].to_numpy(float)
        ghi_share = self._doubt("ghi", ghi, day, learnt_doubts[0])
        ghi_error = self.standard_error("ghi", day)
        ghi_sd, ghi_shift = ghi_error * ghi_mj_m2, ghi_share * ghi_mj_m2
        # Diffuse by closure has the whole of global's error, and a modelled one its share of that.
        kinds = [dhi["origin"].to_numpy() == CLOSURE, dhi["measured_share"].to_numpy(float) > 0]
        own_sd = self.standard_error("dhi", day) * dhi_mj_m2
        dhi_sd = np.select(kinds, [ghi_sd, own_sd], ghi_error * dhi_mj_m2)
        own_shift = self._doubt("dhi", dhi, day, learnt_doubts[1]) * dhi_mj_m2
        dhi_shift = np.select([kinds[0], kinds[1] | (own_shift != 0)], [ghi_shift, own_shift], ghi_share * dhi_mj_m2)
        return (
            self._with_errors(ghi, "ghi", day, ghi_sd, ghi_shift),
            self._with_errors(dhi, "dhi", day, dhi_sd, dhi_shift),
        )

    def _doubt(self, channel: str, estimate: pd.DataFrame, day: Ints, learnt: Array | float) -> Array:
        learnt = np.where(np.abs(learnt) >= _LEAST_DOUBT, learnt, 0)
        own = doubt_on(with_level_doubts(self.spells), channel, day)
        return np.where(estimate["measured_share"].to_numpy(float) > 0, own, learnt)

    def _with_errors(self, estimate: pd.DataFrame, channel: str, day: Ints, sd: Array, shift: Array) -> pd.DataFrame:
        estimate = uncertainty.with_component(estimate, "instrument", uncertainty.normal_spread(0 * sd, sd))
        estimate = uncertainty.with_component(estimate, "doubt", uncertainty.one_sided_spread(shift))
        return estimate.assign(origin=self.marked(estimate["origin"], channel, day))

    def marked(self, origin: pd.Series, channel: str, day: Ints) -> pd.Series:
        """Return the origins, with `corrected` for `measured` on the days of a bias."""
        is_biased = is_corrected(self.spells, channel, day)
        return origin.mask(is_biased & (origin == MEASURED), CORRECTED) if is_biased.any() else origin

    def marked_hours(self, hours: pd.DataFrame) -> pd.DataFrame:
        if hours.empty:
            return hours
        day, columns = as_days(hours["date"]), {name: f"{name}_origin" for name in COMPONENTS}
        return hours.assign(**{column: self.marked(hours[column], name, day) for name, column in columns.items()})

    def doubt_kinds(self, day: Ints, is_widened: Mask, group: Ints) -> np.ndarray:
        """Return for each group of days the kinds of the doubts that it rests on, as text; None without any.

        A day that `is_widened` outside every spell was filled by what doubted days taught.
        """
        spells, kinds = doubts(with_level_doubts(self.spells), *COMPONENTS), np.full(group[-1] + 1, None)
        is_learnt = is_widened & ~np.any([one.may_cover(day) for one in spells], axis=0)
        for kind in sorted({one.kind for one in spells}):
            covered = [one.may_cover(day) & (is_widened | (one.channel == "dni")) for one in spells if one.kind == kind]
            rests_on_it = np.bincount(group, np.any(covered, axis=0) | is_learnt) > 0
            kinds[rests_on_it] = [f"{others}, {kind}" if others else kind for others in kinds[rests_on_it]]
        return kinds
