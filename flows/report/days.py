"""What a page needs to show any day of the record: its totals, its curves and its sun."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from heliograph.flows.report import wording
from heliograph.flows.report.figures import Spec
from heliograph.flows.report.packing import listed, packed
from heliograph.flows.report.subject import Subject
from heliograph.schemas.channels import CHANNELS, COMPONENTS
from heliograph.schemas.checks import mask_setting_aside
from heliograph.schemas.findings import MINOR_KINDS
from heliograph.schemas.units import DAY_S, HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import DAY_US, SECOND_US, as_days
from heliograph.transforms.estimation.origins import MEASURED
from heliograph.transforms.sun import clear_day

_CELLS_S = (60, 120, 180, 300, 360, 600, 900, 1200, 1800, 3600)
# A year of minutes, or ten years at ten minutes: about 1 MB of a page for three channels.
_MOST_CELLS = 550_000
_COSINES = np.linspace(0, 1, 201)

_READINGS = "SELECT date, start_time, step_s, {} FROM readings".format(
    ", ".join(
        f"{kind.reading_column}{' * 100 / step_s' * (name == 'sunshine')} AS {name}, NOT {name}_ok AS {name}_mark"
        for name, kind in CHANNELS.items()
    )
)
_TOTALS = f"""
    SELECT date, daily.ghi_mj_m2 AS ghi, daily.dni_mj_m2 AS dni, daily.dhi_mj_m2 AS dhi,
           sunshine_h AS sunshine, kt, sunshine_fraction,
           if(daily.ghi_mj_m2 IS NULL, filled.ghi_mj_m2, NULL) AS filled, filled.ghi_origin AS origin,
           (tests_failed & {mask_setting_aside("ghi")} > 0 AND daily.ghi_mj_m2 IS NULL)::INTEGER AS rejected
    FROM daily FULL JOIN estimated_daily AS filled USING (date) ORDER BY date"""


def record(subject: Subject, telling_days: Sequence[date]) -> Spec | None:
    """Return the record for the page's scripts; None without days.

    The telling days keep their readings, down to minutes, however long the record.
    """
    if not (totals := _totals(subject)):
        return None
    spells = subject.rows(
        """SELECT kind, channel, first_date::TEXT AS first, last_date::TEXT AS last,
                   kind <> 'gap' AND NOT list_contains(?, kind) AS is_fault
            FROM finding_spells WHERE sensor IS NULL AND channel NOT LIKE 'plane:%' ORDER BY ALL""",
        MINOR_KINDS,
    )
    elevation_m = subject.location.station.elevation
    return {
        "latitude": subject.location.station.latitude,
        "clear": {"kt": listed(clear_day.kt(_COSINES, elevation_m)), "kn": listed(clear_day.kn(_COSINES, elevation_m))},
        "titles": {name: kind.title for name, kind in CHANNELS.items()},
        "spells": [one | {"title": wording.finding_text(one["kind"], one["channel"])} for one in spells],
        "totals": totals,
        "curves": _curves(subject, telling_days),
        "filled": _filled_hours(subject),
    }


def _totals(subject: Subject) -> Spec | None:
    """Return the daily totals, or None. Each array has a value for each day from the first on."""
    table, site = subject.frame(_TOTALS), subject.location.site
    if table.empty:
        return None
    held = as_days(table["date"])
    days = np.arange(held[0], held[-1] + 1)
    table = table.set_axis(held).reindex(days)
    codes, origins = table["origin"].factorize()
    sky = sun.over_days(days, site)
    noon = sun.ephemeris(days * DAY_US + DAY_US // 2 - sun.longitude_offset_us(site.longitude))
    return {
        "first": int(days[0]),
        **{name: packed(table[name].astype(float), 0.01) for name in (*CHANNELS, "filled")},
        **{name: packed(table[name], 0.005) for name in ("kt", "sunshine_fraction")},
        "rejected": packed(table["rejected"].astype(float)),
        "origin": packed(codes),
        "origins": list(origins),
        "clear": packed(clear_day.daily_kt(sky, subject.location.station.elevation) * sky.extra_mj_m2, 0.01),
        "normal_w_m2": packed(sky.normal_w_m2),
        "declination_rad": packed(noon.declination_rad, 1e-4),
        "equation_of_time_s": packed(noon.equation_of_time_s),
    }


def _curves(subject: Subject, telling_days: Sequence[date]) -> list[Spec]:
    """Return grids of readings: the whole record first, and then any days that are kept in finer cells."""
    [held] = subject.rows("SELECT count(DISTINCT date) AS days, min(step_s) AS step_s FROM readings")
    if not held["days"]:
        return []
    finest_s = _cell_s(held["step_s"], 0)
    cell_s = _cell_s(held["step_s"], held["days"] * DAY_S / _MOST_CELLS)
    grids = [_grid(subject, _READINGS, cell_s, list(CHANNELS))]
    if telling_days and finest_s < cell_s:
        dates = ", ".join(f"DATE '{day}'" for day in telling_days)
        grids.append(_grid(subject, f"{_READINGS} WHERE date IN ({dates})", finest_s, list(CHANNELS)))
    return grids


def _cell_s(step_s: int, least_s: float) -> int:
    """Return a cell's length in seconds: the shortest that is long enough; if it can be, a whole number of steps."""
    enough = [cell_s for cell_s in _CELLS_S if cell_s >= max(step_s, least_s)] or [HOUR_S]
    return next((cell_s for cell_s in enough if cell_s % step_s == 0), enough[0])


def _filled_hours(subject: Subject) -> Spec | None:
    """Return a grid of the estimated hours, or None.

    A value's mark is the place of its origin in `origins`, counted from 1.
    """
    of_each = ", ".join(f"{name}_origin" for name in COMPONENTS)
    found = subject.rows(f"SELECT DISTINCT unnest([{of_each}]) AS origin FROM estimated_hourly ORDER BY 1")
    origins = [row["origin"] for row in found if row["origin"] not in (None, MEASURED)]
    if not origins:
        return None
    columns = ", ".join(
        f"list_position($1, {name}_origin) AS {name}_mark, if({name}_mark > 0, {name}_w_m2, NULL) AS {name}"
        for name in COMPONENTS
    )
    hours = f"SELECT start_time, {HOUR_S} AS step_s, {columns} FROM estimated_hourly WHERE ghi_w_m2 > 0"
    return _grid(subject, hours, HOUR_S, COMPONENTS, origins) | {"origins": origins}


def _grid(subject: Subject, rows: str, cell_s: int, channels: Sequence[str], *parameters: object) -> Spec:
    """Return means in cells of local mean solar time, day after day, and the highest mark in each.

    A row longer than a cell fills several. `shift_s` says how far a day's rows lie from the middles of their cells:
    without it, hourly values would seem to have a wrong clock.
    """
    offset_s = sun.longitude_offset_us(subject.location.site.longitude) // SECOND_US
    means = ", ".join(f"avg({name})::FLOAT AS {name}, max({name}_mark)::FLOAT AS {name}_mark" for name in channels)
    cells = subject.frame(
        f"""WITH rows AS NOT MATERIALIZED (SELECT *, epoch(start_time) + {offset_s} AS start_s FROM ({rows})),
            timed AS (
                SELECT *, start_s + step_s / 2 AS middle_s FROM rows WHERE step_s < 2 * {cell_s}
                UNION ALL
                SELECT *, start_s + (unnest(range(step_s // {cell_s})) + 0.5) * {cell_s} FROM rows
                WHERE step_s >= 2 * {cell_s}
            )
            SELECT floor(middle_s / {cell_s})::BIGINT AS cell, avg(middle_s) AS middle_s, {means}
            FROM timed GROUP BY ALL""",
        *parameters,
    )
    day, column = np.divmod(cells["cell"].to_numpy(), DAY_S // cell_s)
    days, row = np.unique(day, return_inverse=True)
    shifts_s = cells["middle_s"] - (cells["cell"] + 0.5) * cell_s

    def laid_out(name: str) -> Spec:
        grid = np.full((len(days), DAY_S // cell_s), np.nan, np.float32)
        grid[row, column] = cells[name].fillna(0) if name.endswith("_mark") else cells[name]
        return packed(grid)

    return {
        "cell_s": cell_s,
        "days": days.tolist(),
        "shift_s": packed(np.bincount(row, shifts_s) / np.bincount(row)),
        "channels": {
            name: {"values": laid_out(name), "marks": laid_out(f"{name}_mark")}
            for name in channels
            if cells[name].notna().any()
        },
    }
