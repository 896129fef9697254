"""Every table, declared once. Validation, Parquet types, SQL comments and the docs follow from here."""

from dataclasses import dataclass
from typing import Literal

from heliograph.schemas.project import CHANNELS, COMPONENTS

SqlType = Literal["VARCHAR", "BOOLEAN", "INTEGER", "BIGINT", "FLOAT", "DOUBLE", "DATE", "TIMESTAMPTZ"]

TOTAL_COLUMN = {"ghi": "ghi_mj_m2", "dni": "dni_mj_m2", "dhi": "dhi_mj_m2", "sunshine": "sunshine_h"}
READING_COLUMN = {"ghi": "ghi_w_m2", "dni": "dni_w_m2", "dhi": "dhi_w_m2", "sunshine": "sunshine_s"}
CHANNEL_TITLE = {"ghi": "global", "dni": "direct normal", "dhi": "diffuse", "sunshine": "sunshine"}
# Findings that are worth knowing, but are no emergency.
MINOR_KINDS = ["conflict", "night_offset", "shading", "sensor_change"]


@dataclass(frozen=True)
class Column:
    name: str
    type: SqlType
    description: str
    required: bool = False
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class Table:
    name: str
    description: str
    key: tuple[str, ...]
    own_columns: tuple[Column, ...]

    @property
    def columns(self) -> tuple[Column, ...]:
        return (Column("station", "VARCHAR", "The station's ID in the project file", True), *self.own_columns)


def _count(name: str, description: str) -> Column:
    return Column(name, "BIGINT", description, required=True, low=0)


def _coverage(description: str) -> list[Column]:
    return [
        Column(f"{channel}_coverage", "DOUBLE", description.format(CHANNEL_TITLE[channel]), low=0, high=1)
        for channel in CHANNELS
    ]


def _origins(others: str) -> list[Column]:
    return [
        Column(
            f"{channel}_origin",
            "VARCHAR",
            f"`measured` or `{'pyrheliometer' if channel == 'sunshine' else 'closure'}`{others}",
        )
        for channel in CHANNELS
    ]


def _totals(per: str) -> list[Column]:
    return [
        Column("extra_mj_m2", "DOUBLE", f"Extraterrestrial radiation on the horizontal, MJ/m²{per}", True, 0, 51),
        Column("ghi_mj_m2", "DOUBLE", f"Global radiation, MJ/m²{per}", low=0, high=51),
        Column("dni_mj_m2", "DOUBLE", f"Direct normal radiation, MJ/m²{per}", low=0, high=126),
        Column("dhi_mj_m2", "DOUBLE", f"Diffuse radiation, MJ/m²{per}", low=0, high=51),
        Column("sunshine_h", "DOUBLE", f"Bright sunshine, hours{per}", low=0, high=24.3),
        Column("day_length_h", "DOUBLE", "Hours with the sun's centre above the horizon", True, 0, 24),
        Column("sunshine_fraction", "DOUBLE", "Sunshine over day length, at most 1", low=0, high=1),
        Column("kt", "DOUBLE", "Clearness index, global over extraterrestrial; NULL below 1 MJ/m² of that", low=0),
        Column("diffuse_fraction", "DOUBLE", "Diffuse over global; sensor error can lift it above 1", low=0),
    ]


_START = Column("start_time", "TIMESTAMPTZ", "Start of the interval, a UTC instant", True)
_STEP = Column("step_s", "INTEGER", "Length of the interval, seconds", True, low=1)
_DATE = Column("date", "DATE", "The station's own day, in local mean solar time", True)
_YEAR = Column("year", "INTEGER", "Calendar year", True)
_MONTH = Column("month", "INTEGER", "Calendar month, 1 to 12", True, 1, 12)
_PATH = Column("path", "VARCHAR", "The file, as the project names it; `ZIP/MEMBER` inside a zip", True)
_EXTRA = "Mean extraterrestrial irradiance on the horizontal, W/m²"
_KT = "Clearness index, global over extraterrestrial; NULL with the sun below 5°"
_K = "Diffuse over global; NULL with the sun below 5°"
_TESTS = (
    _count("tests_run", "Bit mask of the quality tests that ran; `test_names(tests_run)` lists them"),
    _count("tests_failed", "Bit mask of those that failed; `test_names(tests_failed)` lists them"),
)
_DAYLIGHT_COVERAGE = _coverage("Share of daylight with accepted {} values")
_MEANS = (
    *_totals(" a day"),
    Column("days", "INTEGER", "Days with an accepted global total; with sunshine if none has", True, 0),
    *_coverage("Share of the days with an accepted {} total"),
    *_origins("; `mixed` where they differ"),
)

STATIONS = Table(
    "stations",
    "One row for each ingested station.",
    (),
    (
        Column("name", "VARCHAR", "Name from the project file, else the ID", True),
        Column("latitude", "DOUBLE", "Degrees north", True, -90, 90),
        Column("longitude", "DOUBLE", "Degrees east", True, -180, 180),
        Column("elevation_m", "DOUBLE", "Metres above sea level", True),
    ),
)
FILES = Table(
    "files",
    "Every file seen. Always, rows_read = rows_kept + rows_merged + rows_rejected.",
    ("path",),
    (
        _PATH,
        Column("sha256", "VARCHAR", "Checksum of the file as last read"),
        Column("status", "VARCHAR", "`ok`, `failed` or `withdrawn`", True),
        _count("rows_read", "Data rows, without headers, blank lines and rows outside `from` and `until`"),
        _count("rows_kept", "Rows that stand in the tables"),
        _count("rows_merged", "Rows whose time and channels another row supplies"),
        _count("rows_rejected", "Rows listed in `rejected_rows`"),
        Column("message", "VARCHAR", "Why the file failed, or what else is worth knowing"),
    ),
)
REJECTED_ROWS = Table(
    "rejected_rows",
    "Rows that could not be read. Readable values that fail a quality test are in `readings` instead.",
    ("path", "line"),
    (
        _PATH,
        Column("line", "BIGINT", "Line in the file, counted from 1", True, low=1),
        Column("text", "VARCHAR", "The line, up to 1,000 characters", True),
        Column("reason", "VARCHAR", "What is wrong with it", True),
    ),
)
READINGS = Table(
    "readings",
    "Sub-daily values as measured, failed ones too: filter on the `_ok` columns before you average.",
    ("start_time", "step_s"),
    (
        _START,
        _STEP,
        _DATE,
        Column("zenith_deg", "FLOAT", "Solar zenith at mid-interval, degrees, without refraction", True, 0, 180),
        Column("extra_w_m2", "FLOAT", _EXTRA, True, 0, 1450),
        Column("ghi_w_m2", "DOUBLE", "Global horizontal irradiance, W/m²"),
        Column("dni_w_m2", "DOUBLE", "Direct normal irradiance, W/m²"),
        Column("dhi_w_m2", "DOUBLE", "Diffuse horizontal irradiance, W/m², after any shadow-band factor"),
        Column("sunshine_s", "DOUBLE", "The recorder's sunshine in the interval, seconds"),
        *(
            Column(f"{channel}_ok", "BOOLEAN", f"Whether the {title} value is accepted; NULL without one")
            for channel, title in CHANNEL_TITLE.items()
        ),
        *_TESTS,
        Column("kt", "FLOAT", f"{_KT}. From accepted values", low=0),
        Column("diffuse_fraction", "FLOAT", f"{_K}. From accepted values, by closure if need be", low=0),
    ),
)
PLANE_READINGS = Table(
    "plane_readings",
    "Irradiance measured on tilted planes, failed values too.",
    ("plane", "start_time", "step_s"),
    (
        Column("plane", "VARCHAR", "The plane's name in the project file", True),
        _START,
        _STEP,
        _DATE,
        Column("total_w_m2", "DOUBLE", "Irradiance on the plane, W/m²", True),
        Column("total_ok", "BOOLEAN", "Whether it is physically possible and not excluded", True),
    ),
)
HOURLY = Table(
    "hourly",
    "Hourly means of accepted values: UTC hours, or an hourly source's own. An incomplete hour is NULL.",
    ("start_time",),
    (
        _START,
        _DATE,
        Column("zenith_deg", "DOUBLE", "Solar zenith at mid-hour, degrees, without refraction", True, 0, 180),
        Column("extra_w_m2", "DOUBLE", _EXTRA, True, 0, 1450),
        Column("ghi_w_m2", "DOUBLE", "Global horizontal irradiance, W/m²", low=0),
        Column("dni_w_m2", "DOUBLE", "Direct normal irradiance, W/m²", low=0),
        Column("dhi_w_m2", "DOUBLE", "Diffuse horizontal irradiance, W/m²", low=0),
        Column("sunshine_s", "DOUBLE", "Bright sunshine in the hour, seconds", low=0, high=3600),
        Column("kt", "DOUBLE", _KT, low=0),
        Column("diffuse_fraction", "DOUBLE", _K, low=0),
        *_DAYLIGHT_COVERAGE,
        *_origins(""),
    ),
)
DAILY = Table(
    "daily",
    "Daily totals of accepted values. An incomplete or impossible total is NULL; a date without rows is absent.",
    ("date",),
    (
        Column("date", "DATE", f"{_DATE.description}; for daily sources the date as given", True),
        *_totals(""),
        *_DAYLIGHT_COVERAGE,
        *_origins(""),
        *_TESTS,
        *(
            Column(f"{channel}_night_w_m2", "DOUBLE", f"The {CHANNEL_TITLE[channel]} sensor's mean at night, W/m²")
            for channel in COMPONENTS
        ),
    ),
)
MONTHLY = Table(
    "monthly",
    "Means per day, not monthly sums. Ratios are ratios of sums over the days that have both parts.",
    ("year", "month"),
    (_YEAR, _MONTH, *_MEANS),
)
YEARLY = Table(
    "yearly",
    "Means per day, from the twelve monthly means weighted by length. NULL unless all twelve exist.",
    ("year",),
    (_YEAR, *_MEANS),
)
CLIMATOLOGY = Table(
    "climatology",
    "Long-term means per day for each calendar month, over the months that are complete.",
    ("month",),
    (_MONTH, *_MEANS),
)
FINDINGS = Table(
    "findings",
    "What is wrong with the record, as dated periods.",
    ("kind", "channel", "first_date"),
    (
        Column("kind", "VARCHAR", "The kind of fault, like `gap`, `clock_shift` or `tracker_off`", True),
        Column("channel", "VARCHAR", "`ghi`, `dni`, `dhi` or `sunshine`", True),
        Column(
            "first_date", "DATE", "First day that shows it; the message names any cloudy days set aside with it", True
        ),
        Column("last_date", "DATE", "Last day that shows it", True),
        Column("size", "DOUBLE", "How large the fault is", True),
        Column("size_unit", "VARCHAR", "Like `days`, `h`, `min`, `%`, `deg` or `factor`", True),
        Column("message", "VARCHAR", "What was seen, and the remedy", True),
    ),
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
        _count("n", "Days or months with both global radiation and sunshine"),
        Column("reason", "VARCHAR", "Why there are no constants; NULL where there are"),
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
)
SCORES = Table(
    "scores",
    "Correlations against the measurements. Compare within one task only: there all share the same rows.",
    ("task", "model"),
    (
        Column("task", "VARCHAR", "What is predicted, at which time scale", True),
        Column("model", "VARCHAR", "The correlation", True),
        Column("fitted", "BOOLEAN", "Fitted to this station, and so scored on held-out periods only", True),
        _count("n", "Rows scored"),
        Column("unit", "VARCHAR", "Unit of the mean and the errors: `MJ/m2` a day, or `W/m2`", True),
        Column("mean_measured", "DOUBLE", "Mean of the measurements", True),
        Column("mbe", "DOUBLE", "Mean of predicted minus measured", True),
        Column("mae", "DOUBLE", "Mean absolute error", True, low=0),
        Column("rmse", "DOUBLE", "Root mean square error", True, low=0),
        Column("rrmse_pct", "DOUBLE", "RMSE in per cent of the measured mean", low=0),
        Column("r2", "DOUBLE", "1 minus the squared error over the measurements' variance", high=1),
        Column("rank", "INTEGER", "1 for the lowest RMSE of the task", True, low=1),
    ),
)

TABLES = {
    table.name: table
    for table in (
        STATIONS,
        FILES,
        REJECTED_ROWS,
        READINGS,
        PLANE_READINGS,
        HOURLY,
        DAILY,
        MONTHLY,
        YEARLY,
        CLIMATOLOGY,
        FINDINGS,
        ANGSTROM,
        FITS,
        SCORES,
    )
}
