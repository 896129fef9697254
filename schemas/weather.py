"""The weather beside the radiation: each channel's range, and the two tables."""

from heliograph.schemas.columns import DATE, START, Column, Table

# The ranges lie just beyond the world's records.
_COLDEST_C, _HOTTEST_C = -90, 60
_TEMPERATURE = Column("air_temperature_c", "DOUBLE", "Mean air temperature, °C", False, _COLDEST_C, _HOTTEST_C)
_HIGHEST = Column("air_temperature_max_c", "DOUBLE", "Highest air temperature, °C", False, _COLDEST_C, _HOTTEST_C)
_LOWEST = Column("air_temperature_min_c", "DOUBLE", "Lowest air temperature, °C", False, _COLDEST_C, _HOTTEST_C)
_OTHERS = (
    Column("humidity_pct", "DOUBLE", "Mean relative humidity, %", False, 0, 100),
    Column("cloud_pct", "DOUBLE", "Mean cloud cover, % of the sky", False, 0, 100),
    Column("rain_mm", "DOUBLE", "Sum of the precipitation, mm", False, 0, 2000),
    Column("wind_speed_m_s", "DOUBLE", "Mean wind speed, m/s, at the height of the sensor", False, 0, 115),
    Column("pressure_hpa", "DOUBLE", "Mean pressure at the station or at sea level, as given, hPa", False, 300, 1100),
)

WEATHER_HOURLY = Table(
    "weather_hourly",
    "Hourly weather from values within range: UTC hours, or an hourly source's own. An incomplete hour is NULL.",
    ("start_time",),
    (START, DATE, _TEMPERATURE, *_OTHERS),
)
WEATHER_DAILY = Table(
    "weather_daily",
    "Daily weather from values within range. An incomplete day is NULL; a date without weather is absent.",
    ("date",),
    (
        Column("date", "DATE", f"{DATE.description}; for daily sources the date as given", True),
        _TEMPERATURE,
        _HIGHEST,
        _LOWEST,
        *_OTHERS,
    ),
)
