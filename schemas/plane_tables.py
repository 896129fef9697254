"""The tables of what is modelled on a station's planes."""

from heliograph.schemas.columns import DATE, MONTH, START, YEAR, Column, Table, count, within_interval

SPELL_DAYS = (1, 3, 7, 14)
_PLANE = Column("plane", "VARCHAR", "The plane's name in the project file", True)
_PARTS = {
    "total": "Radiation on the plane",
    "beam": "Its part from the sun's disc",
    "sky": "From the sky",
    "ground": "From the ground",
    "shade_loss": "What rows and walls take, and the horizon of the sky's light; the parts above are after that loss",
}
_HOW = (
    Column("model", "VARCHAR", "The sky model", True),
    Column("basis", "VARCHAR", "From `readings`, `hourly`, `daily`, `monthly`, `climatology`, or `mixed` values", True),
)
_ON_PLANE = (
    *(Column(f"{name}_mj_m2", "DOUBLE", f"{text}, MJ/m² a day", True, low=0) for name, text in _PARTS.items()),
    Column("measured_mj_m2", "DOUBLE", "The total by the plane's own sensor; NULL if too little is measured", low=0),
    Column("rb", "DOUBLE", "Beam on the unshaded plane over beam on the horizontal; NULL without beam", low=0),
    Column("r", "DOUBLE", "Total on the plane over global", low=0),
    *_HOW,
)
TILTED = Table(
    "tilted",
    "Modelled radiation on the station's planes, from each day's best data. `plane_readings` has what is measured.",
    ("plane", "date"),
    (
        _PLANE,
        DATE,
        *_ON_PLANE,
        Column("rb_geometric", "DOUBLE", "`rb` in closed form, without data; NULL for a tracker", low=0),
    ),
)
TILTED_MONTHLY = Table(
    "tilted_monthly",
    "`tilted` as means per day.",
    ("plane", "year", "month"),
    (
        _PLANE,
        YEAR,
        MONTH,
        *_ON_PLANE,
        Column("total_low_mj_m2", "DOUBLE", "Lower end of the total's 90 % interval", low=0),
        Column("total_high_mj_m2", "DOUBLE", "Upper end of it", low=0),
        count("days", "Days in the mean"),
    ),
    (within_interval("total", "mj_m2"),),
)
TILTED_HOURLY = Table(
    "tilted_hourly",
    "The daylight hours of the days in `tilted`. On a `daily` basis they are made up, and vary as real hours do.",
    ("plane", "start_time"),
    (
        _PLANE,
        START,
        DATE,
        *(Column(f"{name}_w_m2", "FLOAT", f"{text}, W/m²", True, low=0) for name, text in _PARTS.items()),
        *_HOW,
    ),
)
DESIGN_MONTHS = Table(
    "design_months",
    "Each plane's mean year, as means per day over the months of `tilted_monthly`.",
    ("plane", "month"),
    (
        _PLANE,
        MONTH,
        Column("extra_kwh_m2", "DOUBLE", "Extraterrestrial radiation H0 on the horizontal, kWh/m² a day", True, low=0),
        Column("ghi_kwh_m2", "DOUBLE", "Global radiation H, kWh/m² a day", True, low=0),
        Column("kt", "DOUBLE", "Clearness index H/H0; NULL in polar night", low=0),
        Column("dhi_kwh_m2", "DOUBLE", "Diffuse radiation, kWh/m² a day", True, low=0),
        Column("total_kwh_m2", "DOUBLE", "Radiation on the plane, kWh/m² a day", True, low=0),
        Column("total_low_kwh_m2", "DOUBLE", "Lower end of the 90 % interval of that long-term mean", low=0),
        Column("total_high_kwh_m2", "DOUBLE", "Upper end of it", low=0),
        Column("measured_kwh_m2", "DOUBLE", "The same mean by the plane's own sensor; NULL without one", low=0),
        Column("best_tilt_deg", "DOUBLE", "The fixed tilt that gives this month most, at the plane's azimuth", low=0),
        Column(
            "utilizability", "DOUBLE", "Share of the total that hourly means have above `critical_w_m2`", low=0, high=1
        ),
        Column("is_design_month", "BOOLEAN", "Whether it is the plane's dullest; NULL unless all twelve are known"),
        Column("years", "INTEGER", "Years whose weather it rests on; NULL for long-term means", low=0),
    ),
    (within_interval("total", "kwh_m2"),),
)
DULL_SPELLS = Table(
    "dull_spells",
    "The lowest sums of `tilted` over days in a row. Days that are only the climate's mean, or made up, do not count.",
    ("plane", "days"),
    (
        _PLANE,
        Column("days", "INTEGER", "Over so many: 1, 3, 7 or 14", True, low=1),
        Column("lowest_kwh_m2", "DOUBLE", "The record's lowest sum, kWh/m²", True, low=0),
        Column("first_date", "DATE", "Its first day", True),
        Column("yearly_lowest_kwh_m2", "DOUBLE", "Median of the whole calendar years' lowest; NULL without one", low=0),
    ),
)
