"""The tables of measurements, and the list of all tables. Validation, Parquet types, SQL and the docs follow."""

from heliograph.schemas import findings, long_term, network, plane_tables, results, weather
from heliograph.schemas.channels import CHANNELS, COMPONENTS
from heliograph.schemas.columns import DATE, MONTH, START, STEP, YEAR, Column, Rule, Table, count, needs


def _coverage(description: str) -> list[Column]:
    return [
        Column(f"{channel}_coverage", "DOUBLE", description.format(CHANNELS[channel].title), low=0, high=1)
        for channel in CHANNELS
    ]


def _origins(others: str) -> list[Column]:
    return [
        Column(
            f"{channel}_origin",
            "VARCHAR",
            f"`measured`, `{CHANNELS[channel].derived_origin}`, or `derived` if the source says so{others}",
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


_PATH = Column("path", "VARCHAR", "The file, as the project names it; `ZIP/MEMBER` inside a zip", True)
_EXTRA = "Mean extraterrestrial irradiance on the horizontal, W/m²"
_KT = "Clearness index, global over extraterrestrial; NULL with the sun below 5°"
_K = "Diffuse over global; NULL with the sun below 5°"
_TESTS = (
    count("tests_run", "Bit mask of the quality tests that ran; `test_names(tests_run)` lists them"),
    count("tests_failed", "Bit mask of those that failed; `test_names(tests_failed)` lists them"),
)
_FAILED_TESTS_RAN = Rule(
    "a test that failed has run", ("tests_run", "tests_failed"), lambda run, failed: (failed & ~run.to_numpy()) != 0
)
_DAYLIGHT_COVERAGE = _coverage("Share of daylight with accepted {} values")
_TOTALS_HAVE_ORIGINS = tuple(needs(kind.total_column, f"{name}_origin") for name, kind in CHANNELS.items())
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
        Column(
            "elevation_origin",
            "VARCHAR",
            "`given`; or `map`, which in mountains can be 1,000 m off",
            choices=("given", "map"),
        ),
    ),
)
FILES = Table(
    "files",
    "Every file seen. Always, rows_read = rows_kept + rows_merged + rows_rejected.",
    ("path",),
    (
        _PATH,
        Column("sha256", "VARCHAR", "Checksum of the file as last read"),
        Column("status", "VARCHAR", "`ok`, `failed`, `withdrawn`, or `unmatched` once no source names it", True),
        count("rows_read", "Data rows, without headers, blank lines and rows outside `from` and `until`"),
        count("rows_kept", "Rows that stand in the tables"),
        count("rows_merged", "Rows whose time and channels another row supplies"),
        count("rows_rejected", "Rows listed in `rejected_rows`"),
        Column("message", "VARCHAR", "Why the file failed, or what else is worth knowing"),
    ),
    (
        Rule(
            "rows_read = rows_kept + rows_merged + rows_rejected",
            ("rows_read", "rows_kept", "rows_merged", "rows_rejected"),
            lambda read, kept, merged, rejected: read != kept + merged + rejected,
        ),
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
        START,
        STEP,
        DATE,
        Column("zenith_deg", "FLOAT", "Solar zenith at mid-interval, degrees, without refraction", True, 0, 180),
        Column("extra_w_m2", "FLOAT", _EXTRA, True, 0, 1450),
        Column("ghi_w_m2", "DOUBLE", "Global horizontal irradiance, W/m²"),
        Column("dni_w_m2", "DOUBLE", "Direct normal irradiance, W/m²"),
        Column("dhi_w_m2", "DOUBLE", "Diffuse horizontal irradiance, W/m², after any shadow-band factor"),
        Column("sunshine_s", "DOUBLE", "The recorder's sunshine in the interval, seconds"),
        *(
            Column(f"{channel}_ok", "BOOLEAN", f"Whether the {kind.title} value is accepted; NULL without one")
            for channel, kind in CHANNELS.items()
        ),
        *_TESTS,
        Column("kt", "FLOAT", f"{_KT}. From accepted values", low=0),
        Column("diffuse_fraction", "FLOAT", f"{_K}. From accepted values, by closure if need be", low=0),
    ),
    (_FAILED_TESTS_RAN, *(needs(kind.reading_column, f"{name}_ok") for name, kind in CHANNELS.items())),
)
PLANE_READINGS = Table(
    "plane_readings",
    "Irradiance measured on tilted planes, failed values too.",
    ("plane", "start_time", "step_s"),
    (
        Column("plane", "VARCHAR", "The plane's name in the project file", True),
        START,
        STEP,
        DATE,
        Column("total_w_m2", "DOUBLE", "Irradiance on the plane, W/m²", True),
        Column("total_ok", "BOOLEAN", "Whether it is physically possible and not excluded", True),
    ),
)
SENSOR_DAILY = Table(
    "sensor_daily",
    "Each day of each sensor, where a channel has a list of them.",
    ("channel", "sensor", "date"),
    (
        Column("channel", "VARCHAR", "`ghi`, `dni` or `dhi`", True, choices=COMPONENTS),
        Column("sensor", "VARCHAR", "Its `name` in the list", True),
        DATE,
        Column("total_mj_m2", "DOUBLE", "As read, faulty or not, MJ/m²; NULL if too little daylight is covered"),
        Column("deviation_pct", "DOUBLE", "From the median of the sensors in use, over the readings that they share"),
        Column(
            "used", "BOOLEAN", "Whether the record may take its values: false only if it is faulty or missing", True
        ),
    ),
)
HOURLY = Table(
    "hourly",
    "Hourly means of accepted values: UTC hours, or an hourly source's own. An incomplete hour is NULL.",
    ("start_time",),
    (
        START,
        DATE,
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
    tuple(needs(kind.reading_column, f"{name}_origin") for name, kind in CHANNELS.items()),
)
DAILY = Table(
    "daily",
    "Daily totals of accepted values. An incomplete or impossible total is NULL; a date without rows is absent.",
    ("date",),
    (
        Column("date", "DATE", f"{DATE.description}; for daily sources the date as given", True),
        *_totals(""),
        *_DAYLIGHT_COVERAGE,
        *_origins(""),
        *_TESTS,
        *(
            Column(f"{channel}_night_w_m2", "DOUBLE", f"The {CHANNELS[channel].title} sensor's mean at night, W/m²")
            for channel in COMPONENTS
        ),
        *(
            Column(
                f"{channel}_raw_mj_m2", "DOUBLE", "The sum before any test, less a logger's offset; also if set aside"
            )
            for channel in COMPONENTS
        ),
    ),
    (_FAILED_TESTS_RAN, *_TOTALS_HAVE_ORIGINS),
)
MONTHLY = Table(
    "monthly",
    "Means per day, not monthly sums. Ratios are ratios of sums over the days that have both parts.",
    ("year", "month"),
    (YEAR, MONTH, *_MEANS),
    _TOTALS_HAVE_ORIGINS,
)
YEARLY = Table(
    "yearly",
    "Means per day, from the twelve monthly means weighted by length. NULL unless all twelve exist.",
    ("year",),
    (YEAR, *_MEANS),
    _TOTALS_HAVE_ORIGINS,
)
CLIMATOLOGY = Table(
    "climatology",
    "Long-term means per day for each calendar month, over the months that are complete.",
    ("month",),
    (MONTH, *_MEANS),
    _TOTALS_HAVE_ORIGINS,
)
TABLES = {
    table.name: table
    for names in (dict(globals()), *map(vars, (findings, weather, results, plane_tables, long_term, network)))
    for table in names.values()
    if isinstance(table, Table)
}
