"""The tables that sum a station's years up."""

from heliograph.schemas.columns import DOUBT, Column, Table, in_order, within_interval

MEASURED, PLANE, SUNSHINE, WEATHER = "measured", "plane", "sunshine", "weather"
HORIZON_YEARS, EXCEEDED_PCT = (1, 10, 20), (50, 75, 90, 99)


def _interval(name: str, unit: str, meaning: str = "its 95 % interval") -> tuple[Column, Column]:
    return (
        Column(f"{name}_low_{unit}", "DOUBLE", f"Lower end of {meaning}"),
        Column(f"{name}_high_{unit}", "DOUBLE", "Upper end of it"),
    )


LONG_TERM = Table(
    "long_term",
    "The mean year, its variability, P90 and the trend. What the record cannot tell is NULL, and `note` says why.",
    (),
    (
        Column("years", "INTEGER", "Calendar years that the figures rest on", True, low=0),
        Column("first_year", "INTEGER", "The first of them"),
        Column("last_year", "INTEGER", "The last of them"),
        Column("years_used", "VARCHAR", "All of them, like `1979-1990, 1992-2022`"),
        Column(
            "basis",
            "VARCHAR",
            "`measured`; or `plane`, `sunshine` or `weather` (which includes neighbours), if estimated years count too",
            choices=(MEASURED, PLANE, SUNSHINE, WEATHER),
        ),
        Column("measured_share", "DOUBLE", "The measured share of those years", low=0, high=1),
        Column("ghi_kwh_m2", "DOUBLE", "Mean yearly sum of global radiation (P50), kWh/m²", low=0),
        *_interval("ghi", "kwh_m2", "its 90 % interval, all causes together"),
        Column("dni_kwh_m2", "DOUBLE", "Mean yearly sum of direct normal radiation, kWh/m²", low=0),
        Column("dhi_kwh_m2", "DOUBLE", "Mean yearly sum of diffuse radiation, kWh/m²", low=0),
        Column("recent_ghi_kwh_m2", "DOUBLE", "Mean of the last ten years used, if there are 15 or more", low=0),
        Column("variability_pct", "DOUBLE", "Standard deviation of the yearly sums, in % of their mean", low=0),
        *_interval("variability", "pct"),
        Column("ghi_p90_kwh_m2", "DOUBLE", "P90 of one year, kWh/m², as in `exceedance`"),
        *_interval("ghi_p90", "kwh_m2", "the 90 % interval for the sum that nine true years in ten exceed"),
        Column("trend_pct_per_decade", "DOUBLE", "Linear trend of the measured years, in % of their mean"),
        *_interval("trend", "pct_per_decade"),
        Column("note", "VARCHAR", "What limits the figures; NULL if nothing does"),
        DOUBT,
    ),
    (
        in_order("first_year", "last_year"),
        within_interval("ghi", "kwh_m2"),
        within_interval("variability", "pct"),
        within_interval("ghi_p90", "kwh_m2"),
        within_interval("trend", "pct_per_decade"),
    ),
)
UNCERTAINTY = Table(
    "uncertainty",
    "The independent causes of error in the long-term mean of global radiation, and the variability of one year.",
    ("component",),
    (
        Column(
            "component",
            "VARCHAR",
            "`instrument`, `filling`, `doubt`, `sample` (of years), or `variability`",
            True,
            choices=("instrument", "filling", "doubt", "sample", "variability"),
        ),
        Column("standard_pct", "DOUBLE", "Its standard uncertainty, in % of the mean", True, low=0),
        Column("basis", "VARCHAR", "Where that figure comes from", True),
    ),
)
EXCEEDANCE = Table(
    "exceedance",
    "The mean yearly global radiation that the coming years will exceed, with all of `uncertainty`.",
    ("years",),
    (
        Column("years", "INTEGER", "Over so many: 1, 10 or 20", True, low=1),
        *(
            Column(f"p{pct}_kwh_m2", "DOUBLE", f"Exceeded with a probability of {pct} %, kWh/m² a year", True, low=0)
            for pct in EXCEEDED_PCT
        ),
    ),
    (in_order(*(f"p{pct}_kwh_m2" for pct in reversed(EXCEEDED_PCT))),),
)
