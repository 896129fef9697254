"""The second witness for a weather column: whether its values look like the channel, and in which unit."""

from dataclasses import dataclass

import numpy as np

from heliograph.schemas.weather import HIGHEST_TEMPERATURE, LOWEST_TEMPERATURE, WEATHER
from heliograph.transforms.arrays import Array, Ints, grouped, year_share
from heliograph.transforms.reading.labels import Unit
from heliograph.transforms.reading.weather import to_our_units, within_range

_LEAST_IN_RANGE = 0.9
# So many values that are all the same come from no working sensor.
_LEAST_TO_VARY = 200
# No climate lies further from its latitude's; and by so much must one unit fit better than the next. In °C.
_FARTHEST_C, _DECIDED_BY_C = 25.0, 4.0
_FROM_THE_MEAN_C = {HIGHEST_TEMPERATURE.name: 5, LOWEST_TEMPERATURE.name: -5}
_LAPSE_C_PER_M = 0.005
_LEAST_CLOUD_VALUES = _LEAST_WET_VALUES = 30
# Rain often eases from one reading to the next. A counter falls only when it restarts.
_LEAST_EASING = 0.2
# Sea-level pressure in mmHg is also a mountain's in hPa.
_LIKE_MM_HG = (690, 790)
_HPA_PER_INCH_HG = 33.8639


@dataclass(frozen=True)
class Values:
    """The known ones of a column that is named like `channel`, in time order."""

    channel: str
    written: Array
    day: Ints
    latitude: float
    elevation_m: float

    def objection(self, unit: Unit) -> str | None:
        values = self._in(unit)
        if np.mean(~np.isnan(within_range(self.channel, values))) < _LEAST_IN_RANGE:
            return f"in {unit} its values are impossible"
        if self.channel == "rain":
            return "it looks like a running total" if self._is_counter() else None
        if len(values) >= _LEAST_TO_VARY and not np.ptp(values):
            return "it never changes"
        if "temperature" in self.channel and self._misfit_c(unit) > _FARTHEST_C:
            return f"in {unit} it is far from this latitude's climate"
        if self.channel == "humidity" and values.max() <= 2 * WEATHER["humidity"].low:
            return "its values are too low for %"
        return None

    def evident_unit(self, thermometer: Unit | None) -> Unit | None:
        """The one unit that fits a column without a label. Wind speeds look alike in all.

        `thermometer` is the unit of the file's other temperatures.
        """
        if "temperature" in self.channel:
            return self._temperature_unit(thermometer)
        options = {
            "humidity": lambda: [Unit("%"), Unit("%", 100)],
            "cloud": self._cloud_units,
            "rain": lambda: self._rain_units(is_beside_fahrenheit=bool(thermometer and thermometer.name == "F")),
            "pressure": self._pressure_units,
        }.get(self.channel, list)()
        fitting = [unit for unit in options if not self.objection(unit)]
        return fitting[0] if len(fitting) == 1 else None

    def _in(self, unit: Unit) -> Array:
        return to_our_units(self.channel, self.written, unit.name, unit.scale)

    @property
    def _is_whole_numbers(self) -> bool:
        return bool((self.written % 1 == 0).all())

    def _misfit_c(self, unit: Unit) -> float:
        """From a rough climate: 27 °C at the equator and 10 °C at 50°, with seasons that grow polewards."""
        yearly_mean = 27 - 0.0068 * self.latitude**2 - _LAPSE_C_PER_M * self.elevation_m
        season = -0.2 * self.latitude * np.cos(2 * np.pi * year_share(self.day - 20))
        usual = yearly_mean + season + _FROM_THE_MEAN_C.get(self.channel, 0)
        return float(np.median(np.abs(self._in(unit) - usual)))

    def _temperature_unit(self, thermometer: Unit | None) -> Unit | None:
        # A tropical 300 may be either, but tenths are whole numbers and kelvins are not.
        options = [Unit("C"), Unit("F"), Unit("C", 0.1) if self._is_whole_numbers else Unit("K")]
        misfits = {unit: self._misfit_c(unit) for unit in options if not self.objection(unit)}
        close = [unit for unit, misfit in misfits.items() if misfit < min(misfits.values()) + _DECIDED_BY_C]
        return thermometer if thermometer in close else close[0] if len(close) == 1 else None

    def _cloud_units(self) -> list[Unit]:
        """By the value for an overcast sky, which any month has."""
        if len(self.written) < _LEAST_CLOUD_VALUES:
            return []
        overcast = np.quantile(self.written, 0.995)
        spans = {Unit("%", 100): (0.8, 1), Unit("okta"): (7, 9), Unit("tenths"): (9.5, 10), Unit("%"): (80, 100)}
        return [unit for unit, (low, high) in spans.items() if low <= overcast <= high]

    def _rain_units(self, is_beside_fahrenheit: bool) -> list[Unit]:
        """One wet day in ten brings 3 to 70 mm in nearly any climate."""
        sums = np.bincount(grouped(self.day)[1], self.written.clip(0))
        if np.count_nonzero(sums) < _LEAST_WET_VALUES / 3:
            return []
        heavy = np.quantile(sums[sums > 0], 0.9)
        options = [Unit("mm"), *[Unit("in")] * is_beside_fahrenheit, *[Unit("mm", 0.1)] * self._is_whole_numbers]
        return [unit for unit in options if 3 <= heavy * unit.scale * WEATHER["rain"].units[unit.name].factor <= 70]

    def _is_counter(self) -> bool:
        before, after = self.written[:-1], self.written[1:]
        is_wet = before > 0
        return bool(is_wet.sum() >= _LEAST_WET_VALUES and np.mean(after[is_wet] < before[is_wet]) < _LEAST_EASING)

    def _pressure_units(self) -> list[Unit]:
        if _LIKE_MM_HG[0] < np.median(self.written) < _LIKE_MM_HG[1]:
            return []
        options = [Unit("hPa"), Unit("kPa"), Unit("Pa"), Unit("hPa", 0.1), Unit("hPa", _HPA_PER_INCH_HG)]
        # No station lies above the 500 hPa level; vapour pressure in hPa might pass for that.
        return [unit for unit in options if np.median(self._in(unit)) > 500 and np.std(self._in(unit)) < 25]
