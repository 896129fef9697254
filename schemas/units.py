"""The units a channel may be given in, and how people spell them."""

import re
import unicodedata

HOUR_S = 3600
DAY_S = 86_400
KWH_PER_MJ = 1 / 3.6

W_M2_PER_MEAN = {"W/m2": 1.0, "kW/m2": 1e3}
J_M2_PER_TOTAL = {
    "J/m2": 1.0,
    "kJ/m2": 1e3,
    "MJ/m2": 1e6,
    "J/cm2": 1e4,
    "Wh/m2": 3.6e3,
    "kWh/m2": 3.6e6,
    "cal/cm2": 41_840.0,
}
MICROVOLTS_PER_SIGNAL = {"mV": 1e3, "uV": 1.0}
SECONDS_PER_DURATION = {"h": 3600.0, "min": 60.0, "s": 1.0}

SUMMABLE_UNITS = (*J_M2_PER_TOTAL, *SECONDS_PER_DURATION)
DAYLIGHT_MEAN = "daylight W/m2"
"""The mean from sunrise to sunset, which some publishers give for a day."""
RADIATION_UNITS = (*W_M2_PER_MEAN, *J_M2_PER_TOTAL, *MICROVOLTS_PER_SIGNAL, DAYLIGHT_MEAN)
SUNSHINE_UNITS = (*SECONDS_PER_DURATION, "%")

_OTHER_NAMES = {
    "cal/cm2": ("langley", "langleys", "ly"),
    "W/m2": ("watt/m2", "watts/m2"),
    "Wh/m2": ("Whr/m2",),
    "kWh/m2": ("kWhr/m2",),
    "h": ("hr", "hrs", "hour", "hours"),
    "min": ("mins", "minute", "minutes"),
    "s": ("sec", "secs", "second", "seconds"),
    "%": ("percent", "pct"),
}


def _skeleton(spelling: str) -> str:
    text = unicodedata.normalize("NFKC", spelling).lower().replace("μ", "u").replace("&sup2;", "2")
    return re.sub(r"[\s/^*·⋅._\-−()\[\]]", "", text)


_BY_SKELETON = {
    _skeleton(spelling): unit
    for unit in (*RADIATION_UNITS, *SUNSHINE_UNITS)
    for spelling in (unit, *_OTHER_NAMES.get(unit, ()))
}


def standard_unit(spelling: str) -> str | None:
    """Our name for a unit: `W m-2`, `W/m²` and `W/m^2` are all `W/m2`. None if unknown."""
    return _BY_SKELETON.get(_skeleton(spelling))


_WEATHER_NAMES = {
    "C": ("°C", "ºC", "degC", "oC", "celsius", "degrees C", "degrees Celsius"),
    "F": ("°F", "ºF", "degF", "oF", "fahrenheit", "degrees F", "degrees Fahrenheit"),
    "K": ("kelvin", "degK"),
    "%": _OTHER_NAMES["%"],
    "okta": ("oktas", "octa", "octas", "eighths"),
    "tenths": ("tenth",),
    "mm": ("millimetres", "millimeters"),
    "in": ("inch", "inches"),
    "m/s": ("m s-1", "m/sec", "mps"),
    "km/h": ("km h-1", "km/hr", "kph"),
    "mph": ("mi/h",),
    "kn": ("kt", "kts", "knot", "knots"),
    "hPa": ("mbar", "mb", "millibar"),
    "kPa": (),
    "Pa": (),
}
_WEATHER_BY_SKELETON = {
    _skeleton(spelling): unit for unit, others in _WEATHER_NAMES.items() for spelling in (unit, *others)
}


def standard_weather_unit(spelling: str) -> str | None:
    """`°C`, `degC` and `celsius` are all `C`. None if unknown."""
    return _WEATHER_BY_SKELETON.get(_skeleton(spelling))
