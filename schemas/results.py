"""The tables that calibration and estimation write."""

from heliograph.schemas.columns import (
    DATE,
    DOUBT,
    MONTH,
    START,
    STEP,
    YEAR,
    Column,
    Rule,
    Table,
    count,
    in_order,
    needs,
    within_interval,
)

ANGSTROM = Table(
    "angstrom",
    "Least-squares constants of KT = a + b n/N. Filter on both `scale` and `period`.",
    ("scale", "period"),
    (
        Column("scale", "VARCHAR", "`daily` or `monthly` values", True),
        Column("period", "VARCHAR", "`all`, or like `month 07` or `year 2016`", True),
        Column("a", "DOUBLE", "Intercept: KT of a day without sunshine"),
        Column("b", "DOUBLE", "Slope"),
        *(
            Column(f"{name}_{end}", "DOUBLE", f"{word} end of the 95 % interval of {name}")
            for name in "ab"
            for end, word in (("low", "Lower"), ("high", "Upper"))
        ),
        Column("r2", "DOUBLE", "Share of the variance of KT explained", high=1),
        count("n", "Days or months with both global radiation and sunshine"),
        Column("reason", "VARCHAR", "Why there are no constants; NULL where there are"),
        Column("months_covered", "INTEGER", "Calendar months in the fit; under 11, it knows part of the year", high=12),
        Column("season", "VARCHAR", "Those months, like `all year` or `November to January`"),
        Column("sunshine_origin", "VARCHAR", "`measured` by a recorder, `pyrheliometer`, `derived`, or `mixed`"),
        Column("warning", "VARCHAR", "Set if they rest on days in doubt, for want of sound ones"),
    ),
    (
        within_interval("a"),
        within_interval("b"),
        Rule("either a or reason is NULL", ("a", "reason"), lambda a, reason: a.isna() == reason.isna()),
    ),
)
FITS = Table(
    "fits",
    "Coefficients of the locally fitted models, on the whole record.",
    ("task", "model", "parameter"),
    (
        Column("task", "VARCHAR", "As in `scores`", True),
        Column("model", "VARCHAR", "As in `scores`", True),
        Column("parameter", "VARCHAR", "The coefficient's name", True),
        Column("value", "DOUBLE", "Its estimate", True),
        Column("low", "DOUBLE", "Lower end of its 95 % interval"),
        Column("high", "DOUBLE", "Upper end of its 95 % interval"),
    ),
    (in_order("low", "value", "high"),),
)
SCORES = Table(
    "scores",
    "Correlations against the measurements. Compare within one task only: there all share the same rows.",
    ("task", "model"),
    (
        Column("task", "VARCHAR", "What is predicted, at which time scale", True),
        Column("model", "VARCHAR", "The correlation", True),
        Column("fitted", "BOOLEAN", "Fitted to this station, and so scored on held-out periods only", True),
        count("n", "Rows scored"),
        Column("unit", "VARCHAR", "Unit of the mean and the errors: `MJ/m2` or `h` a day, or `W/m2`", True),
        Column("mean_measured", "DOUBLE", "Mean of the measurements", True),
        Column("mbe", "DOUBLE", "Mean of predicted minus measured", True),
        Column("mae", "DOUBLE", "Mean absolute error", True, low=0),
        Column("rmse", "DOUBLE", "Root mean square error", True, low=0),
        Column("rrmse_pct", "DOUBLE", "RMSE in per cent of the measured mean", low=0),
        Column("r2", "DOUBLE", "1 minus the squared error over the measurements' variance", high=1),
        Column("rank", "INTEGER", "1 for the lowest RMSE of the task", True, low=1),
        Column("rmse_low", "DOUBLE", "Lower end of the RMSE's 95 % interval", True, low=0),
        Column("rmse_high", "DOUBLE", "Upper end of it", True, low=0),
        Column("tied_with_best", "BOOLEAN", "The winner's lead over this model is within the noise", True),
        Column("recommended", "BOOLEAN", "The best, or a simpler one within 2 % of its RMSE and unbiased", True),
        Column("equation", "VARCHAR", "With the published coefficients, or those fitted to the whole record"),
    ),
    (in_order("mbe", "mae", "rmse"), within_interval("rmse")),
)

RESIDUALS = Table(
    "residuals",
    "The errors of `scores`, by calendar month and by sky.",
    ("task", "model", "subset"),
    (
        *FITS.own_columns[:2],
        Column(
            "subset",
            "VARCHAR",
            "Like `month 07`; or `sky overcast`, `sky mixed`, `sky clear`, split at KT 0.35 and 0.6",
            True,
        ),
        *(column for column in SCORES.own_columns if column.name in ("n", "mean_measured", "mbe", "mae", "rmse")),
    ),
    (in_order("mbe", "mae", "rmse"),),
)
KT_DISTRIBUTION = Table(
    "kt_distribution",
    "The cumulative distribution of the clearness index in each calendar month, over all years.",
    ("scale", "month", "kt"),
    (
        Column("scale", "VARCHAR", "`daily`, or `hourly` with the sun above 10°", True),
        MONTH,
        Column("kt", "DOUBLE", "From 0.05 to 1, in steps of 0.05", True),
        Column("share_below", "DOUBLE", "Share of the values at or below it", True, 0, 1),
        Column("bendt_share_below", "DOUBLE", "The same from Bendt's curves, given the months' means", True, 0, 1),
        count("n", "Days or hours"),
    ),
)
VARIABILITY = Table(
    "variability",
    "The swing of KT, and morning against afternoon, in each month with 20 days or more.",
    ("year", "month"),
    (
        YEAR,
        MONTH,
        count("days", "Days with a clearness index"),
        Column("kt_min", "DOUBLE", "KT of the darkest day", True),
        Column("kt_max", "DOUBLE", "KT of the clearest day", True),
        Column("kt_swing", "DOUBLE", "Their difference", True),
        Column("hourly_kt_min", "DOUBLE", "kt of the darkest hour with the sun above 10°; NULL without hours"),
        Column("hourly_kt_max", "DOUBLE", "kt of the clearest such hour"),
        Column("hourly_kt_swing", "DOUBLE", "Their difference"),
        Column("morning_mj_m2", "DOUBLE", "Global radiation before solar noon, MJ/m² a day; NULL without hours"),
        Column("afternoon_mj_m2", "DOUBLE", "The same after it"),
        Column("asymmetry", "DOUBLE", "Morning minus afternoon, over their sum", low=-1, high=1),
    ),
    (in_order("kt_min", "kt_max"), in_order("hourly_kt_min", "hourly_kt_max")),
)
_TITLES = {"ghi": "Global", "dni": "Direct normal", "dhi": "Diffuse"}
_MEASURED_SHARE = Column(
    "measured_share", "DOUBLE", "Share of the global radiation that was measured, corrected or closed", low=0, high=1
)


def _estimates(unit: str, in_words: str, origins: str) -> tuple[Column, ...]:
    def of(channel: str) -> tuple[Column, ...]:
        return (
            Column(f"{channel}_{unit}", "DOUBLE", f"{_TITLES[channel]} radiation, {in_words}", low=0),
            Column(f"{channel}_low_{unit}", "DOUBLE", "Lower end of its 90 % interval, all causes together", low=0),
            Column(f"{channel}_high_{unit}", "DOUBLE", "Upper end of it", low=0),
            Column(f"{channel}_origin", "VARCHAR", origins),
            Column(
                f"{channel}_constants",
                "VARCHAR",
                "Whose constants: a station's ID, `own` from the project file, `network`, or `published`",
            ),
        )

    direct = Column(f"dni_{unit}", "DOUBLE", f"Direct normal radiation, {in_words}: the sum of its hours", low=0)
    return (*of("ghi"), *of("dhi"), direct, _MEASURED_SHARE, DOUBT)


def _estimate_rules(unit: str) -> tuple[Rule, ...]:
    intervals = [within_interval(channel, unit) for channel in ("ghi", "dhi")]
    return (*intervals, *(needs(f"{channel}_{unit}", f"{channel}_origin") for channel in ("ghi", "dhi")))


_ORIGINS = (
    "`measured`, `corrected`, `closure`, `derived`, a model's name, `neighbours`, `interpolated`, `sunshine`, "
    "`synthetic`, `clear_sky_beam`, `plane` or `climatology`"
)
ESTIMATED_HOURLY = Table(
    "estimated_hourly",
    "`hourly` without gaps, nights too. Hours from daily or monthly data alone are not stored: `export` makes them.",
    ("start_time",),
    (
        START,
        DATE,
        *(
            Column(f"{name}_w_m2", "DOUBLE", f"{title} irradiance, W/m²", True, low=0)
            for name, title in _TITLES.items()
        ),
        *(Column(f"{name}_origin", "VARCHAR", _ORIGINS if name == "ghi" else "Likewise", True) for name in _TITLES),
    ),
)
ESTIMATED_DAILY = Table(
    "estimated_daily",
    "Every date from the first of `daily` to the last, with the gaps filled. A day is the sum of its hours.",
    ("date",),
    (DATE, *_estimates("mj_m2", "MJ/m²", _ORIGINS)),
    _estimate_rules("mj_m2"),
)
ESTIMATED_MONTHLY = Table(
    "estimated_monthly",
    "The means of `estimated_daily`, or a monthly source's. NULL for a first or last month that is mostly outside it.",
    ("year", "month"),
    (YEAR, MONTH, *_estimates("mj_m2", "MJ/m² a day", "As its days'; `mixed` where they differ")),
    _estimate_rules("mj_m2"),
)
ESTIMATED_YEARLY = Table(
    "estimated_yearly",
    "Sums of `estimated_monthly`, not means. NULL unless the record spans the year. Mind `measured_share`.",
    ("year",),
    (YEAR, *_estimates("kwh_m2", "kWh/m² in the year", "As its months'; `mixed` where they differ")),
    _estimate_rules("kwh_m2"),
)
ESTIMATED_READINGS = Table(
    "estimated_readings",
    "All three components for each reading that allows it: accepted values, else closure, else a model.",
    ("start_time", "step_s"),
    (
        START,
        STEP,
        DATE,
        Column("ghi_w_m2", "FLOAT", "Global horizontal irradiance, W/m²", low=0),
        Column("dni_w_m2", "FLOAT", "Direct normal irradiance, W/m²", True, low=0),
        Column("dhi_w_m2", "FLOAT", "Diffuse horizontal irradiance, W/m²", True, low=0),
        Column("origin", "VARCHAR", "Of direct and diffuse: as `ghi_origin`, or a model", True),
        Column("ghi_origin", "VARCHAR", "`measured`, `corrected`, `closure`, `clear_sky_beam` or `plane`"),
        Column("ghi_sd_w_m2", "FLOAT", "Standard error of a global from a `plane`, without its sensor's, W/m²", low=0),
    ),
)
