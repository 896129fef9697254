"""The table that sums a station's years up."""

from heliograph.schemas.columns import Column, Table, in_order, within_interval

MEASURED, SUNSHINE, WEATHER = "measured", "sunshine", "weather"


def _interval(name: str, unit: str) -> tuple[Column, Column]:
    return (
        Column(f"{name}_low_{unit}", "DOUBLE", "Lower end of its 95 % interval"),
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
            "`measured`; or `sunshine` or `weather` (which includes neighbours), if estimated years count too",
            choices=(MEASURED, SUNSHINE, WEATHER),
        ),
        Column("measured_share", "DOUBLE", "The measured share of those years", low=0, high=1),
        Column("ghi_kwh_m2", "DOUBLE", "Mean yearly sum of global radiation (P50), kWh/m²", low=0),
        *_interval("ghi", "kwh_m2"),
        Column("dni_kwh_m2", "DOUBLE", "Mean yearly sum of direct normal radiation, kWh/m²", low=0),
        Column("dhi_kwh_m2", "DOUBLE", "Mean yearly sum of diffuse radiation, kWh/m²", low=0),
        Column("recent_ghi_kwh_m2", "DOUBLE", "Mean of the last ten years used, if there are 15 or more", low=0),
        Column("variability_pct", "DOUBLE", "Standard deviation of the yearly sums, in % of their mean", low=0),
        *_interval("variability", "pct"),
        Column("ghi_p90_kwh_m2", "DOUBLE", "The yearly sum that nine years in ten exceed, kWh/m²"),
        *_interval("ghi_p90", "kwh_m2"),
        Column("trend_pct_per_decade", "DOUBLE", "Linear trend of the measured years, in % of their mean"),
        *_interval("trend", "pct_per_decade"),
        Column("note", "VARCHAR", "What limits the figures; NULL if nothing does"),
    ),
    (
        in_order("first_year", "last_year"),
        within_interval("ghi", "kwh_m2"),
        within_interval("variability", "pct"),
        within_interval("ghi_p90", "kwh_m2"),
        within_interval("trend", "pct_per_decade"),
    ),
)
