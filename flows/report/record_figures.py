"""Pictures of what was measured, and when."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.ticker import MaxNLocator

from heliograph.flows.report.canvas import (
    BLUE,
    LINES,
    MONTH_NAMES,
    VERMILION,
    Picture,
    Sheet,
    Subject,
    blank,
    cloud,
    framed,
)
from heliograph.schemas.channels import CHANNELS, COMPONENTS
from heliograph.schemas.units import DAY_S, HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import DAY_US, Array, as_days
from heliograph.transforms.quality.comparisons import LEAST_GLOBAL_W_M2
from heliograph.transforms.sun import textbook

_MOST_COLUMNS = 750
_SHORTEST_ROW_S = 900
# Or a few wild values would darken all the rest.
_BRIGHTEST_W_M2 = 1100
_OF_ALL_CHANNELS = ["clock_shift", "wrong_position"]
# Tables that an earlier release built have no spells, but a finding for each.
_SPELLS = "(FROM finding_spells UNION ALL BY NAME FROM findings WHERE NOT EXISTS (FROM finding_spells))"
_HEAT = colormaps["viridis"].with_extremes(bad="#e8e8e8")


def _under_findings(findings: Sequence[dict[str, Any]], height_in: float) -> tuple[Any, Any]:
    """A wide figure whose x axis is in days since 1970, with a line above it for each kind of finding."""
    kinds = sorted({finding["kind"] for finding in findings}, reverse=True)
    figure = blank(height_in + 0.17 * len(kinds), is_wide=True)
    if not kinds:
        axes = figure.subplots()
    else:
        strip, axes = figure.subplots(2, sharex=True, height_ratios=[0.17 * len(kinds), height_in - 0.5])
        for place, kind in enumerate(kinds):
            periods = as_days([[one["first_date"], one["last_date"]] for one in findings if one["kind"] == kind])
            bars = [(first, last + 1 - first) for first, last in periods]
            strip.broken_barh(bars, (place - 0.3, 0.6), color=VERMILION, linewidth=1)
        strip.set_yticks(range(len(kinds)), kinds)
        strip.set_ylim(-0.5, len(kinds) - 0.5)
        strip.tick_params(length=0, labelsize=8)
        strip.spines[:].set_visible(False)
        strip.grid(axis="y", color="#dddddd")
        strip.set_axisbelow(True)
    axes.xaxis_date()
    return figure, axes


def _image(axes: Any, grid: Array, extent: Sequence[float], label: str, top: float) -> None:
    image = axes.imshow(
        grid, cmap=_HEAT, vmin=0, vmax=top, extent=extent, origin="lower", aspect="auto", interpolation="none"
    )
    axes.figure.colorbar(
        image, ax=axes, label=label, extend="max" if np.nanmax(grid) > top else "neither", pad=0.01, aspect=15
    )


def heat_maps(subject: Subject) -> Iterator[Picture]:
    [span] = subject.rows("SELECT min(date) AS first, max(date) AS last, max(step_s) AS step_s FROM readings")
    if not span["first"]:
        return
    site, (first, last) = subject.location.site, as_days([span["first"], span["last"]])
    stride, row_count = math.ceil((last + 1 - first) / _MOST_COLUMNS), DAY_S // max(span["step_s"], _SHORTEST_ROW_S)
    values = {
        name: kind.reading_column + (" * 100 / step_s" if name == "sunshine" else "") for name, kind in CHANNELS.items()
    }
    cells = subject.frame(
        f"""SELECT (date - $1) // $2 AS x,
                   floor(((epoch(start_time) + step_s / 2 + $3) % 86400 + 86400) % 86400 * $4 / 86400)::INTEGER AS y,
                   {", ".join(f"avg({value}) AS {name}" for name, value in values.items())}
            FROM readings GROUP BY ALL""",
        *(span["first"], stride, site.longitude * 240, row_count),
    )
    days = np.linspace(first, last + 1, 4 * _MOST_COLUMNS)
    declination_rad, equation_s, _ = sun.ephemeris(days * DAY_US)
    half_h = textbook.sunset_at_declination_deg(site.latitude, np.degrees(declination_rad)) / 15
    half_h = np.where((half_h > 0) & (half_h < 12), half_h, np.nan)
    for channel in (channel for channel in CHANNELS if cells[channel].notna().any()):
        grid = np.full((row_count, (last - first) // stride + 1), np.nan)
        grid[cells["y"], cells["x"]] = cells[channel]
        marked = subject.rows(f"FROM {_SPELLS} WHERE channel = ? OR kind IN ?", channel, _OF_ALL_CHANNELS)
        figure, axes = _under_findings(marked, 2.5)
        label, top = (
            ("% of the time", 100)
            if channel == "sunshine"
            else ("W/m²", np.clip(np.nanquantile(grid, 0.995), 100, _BRIGHTEST_W_M2))
        )
        _image(axes, grid, (first, first + grid.shape[1] * stride, 0, 24), label, top)
        for sign in (-1, 1):
            axes.plot(days, 12 - equation_s / HOUR_S + sign * half_h, color="white", linewidth=0.7)
        axes.set(ylabel="Local mean solar time, h", yticks=range(0, 25, 6), ylim=(0, 24), xlim=(first, last + 1))
        caption = "As measured, failed values too. The white lines are sunrise and sunset; grey is missing."
        caption += f" A column is the mean of {stride} days." * (stride > 1) + " Bars mark findings." * bool(marked)
        yield framed(figure, f"heat-map-{channel}", f"{CHANNELS[channel].title.capitalize()}, by day and hour", caption)


def calendars(subject: Subject) -> Iterator[Picture]:
    days = subject.frame("SELECT year(date) AS year, dayofyear(date) AS day, kt, sunshine_fraction FROM daily")
    for column, title, label, top in (
        ("kt", "Clearness index", "KT", 0.8),
        ("sunshine_fraction", "Sunshine fraction", "n/N", 1),
    ):
        known = days.dropna(subset=column)
        if len(known) > 2 * 366:
            first, last = known["year"].min(), known["year"].max()
            grid = np.full((last + 1 - first, 366), np.nan)
            grid[known["year"] - first, known["day"] - 1] = known[column]
            axes = (figure := blank(2.6, is_wide=True)).subplots()
            _image(axes, grid, (0, 12, first - 0.5, last + 0.5), label, top)
            axes.set_xticks(np.arange(12) + 0.5, MONTH_NAMES)
            axes.set_ylabel("Year")
            axes.yaxis.set_major_locator(MaxNLocator(integer=True))
            yield framed(figure, f"calendar-{column}", f"{title}, day by day", "Grey days are missing or set aside.")


def completeness(subject: Subject) -> Iterator[Picture]:
    shares = ", ".join(f"100 * coalesce({channel}_coverage, 0) AS {channel}" for channel in CHANNELS)
    months = subject.frame(f"SELECT (year - 1970) * 12 + month - 1 AS number, {shares} FROM monthly").set_index(
        "number"
    )
    channels = [channel for channel in reversed(CHANNELS) if months[channel].any()]
    if not channels:
        return
    numbers = np.arange(months.index.min(), months.index.max() + 2)
    edges = as_days(numbers.astype("datetime64[M]"))
    figure, axes = _under_findings(subject.rows(f"FROM {_SPELLS}"), 0.8 + 0.45 * len(channels))
    for place, channel in enumerate(channels):
        axes.axhspan(place, place + 0.85, color="#e8e8e8", linewidth=0, zorder=0)
        heights = months[channel].reindex(numbers[:-1], fill_value=0).to_numpy() * 0.0085
        axes.stairs(place + heights, edges, baseline=place, fill=True, color=BLUE)
    axes.set_yticks(np.arange(len(channels)) + 0.42, [CHANNELS[channel].title for channel in channels])
    axes.set(xlim=edges[[0, -1]], ylim=(0, len(channels) - 0.1), ylabel="0 to 100 %")
    caption = "The share of each month's days with an accepted total, measured or derived from the other sensors."
    yield framed(figure, "completeness", "Completeness", caption)


def climate(subject: Subject) -> Iterator[Picture]:
    rows = subject.rows(
        """SELECT month, days, extra_mj_m2, ghi_mj_m2, dni_mj_m2, dhi_mj_m2, sunshine_h, kt, diffuse_fraction
           FROM climatology ORDER BY month"""
    )
    means = pd.DataFrame(rows, columns=list(rows[0]) if rows else ["month", "ghi_mj_m2"], dtype=float)
    if means["ghi_mj_m2"].count() < 2:
        return
    means, axes = means.set_index("month").reindex(range(1, 13)), (figure := blank()).subplots()
    titles = {name: CHANNELS[name].title for name in COMPONENTS} | {"extra": "extraterrestrial"}
    for (name, title), line in zip(titles.items(), LINES, strict=False):
        if means[f"{name}_mj_m2"].count():
            axes.plot(means[f"{name}_mj_m2"], marker=".", label=title, **line)
    axes.set_xticks(range(1, 13), MONTH_NAMES)
    axes.set(ylabel="MJ/m² a day", ylim=(0, None))
    figure.legend(loc="outside upper center", ncols=4, columnspacing=1)
    yield framed(figure, "climatology", "Monthly means", "Over all complete months.", Sheet.of("climatology", rows))


def closure(subject: Subject) -> Iterator[Picture]:
    points = f"""SELECT zenith_deg AS x, ghi_w_m2 / nullif(dni_w_m2 * cos(radians(zenith_deg)) + dhi_w_m2, 0) AS y
                 FROM readings WHERE ghi_w_m2 > {LEAST_GLOBAL_W_M2} AND zenith_deg < 90"""
    axes = (figure := blank()).subplots()
    if count := cloud(subject, axes, points, (0, 90), (0.6, 1.4)):
        for sign in (-1, 1):
            axes.plot([0, 75, 75, 90], 1 + sign * np.array([0.08, 0.08, 0.15, 0.15]), **LINES[0])
        axes.set(xlabel="Solar zenith, °", ylabel="Global / (direct × cos Z + diffuse)")
        caption = f"{count:,} readings above {LEAST_GLOBAL_W_M2:g} W/m², as measured. The lines are BSRN's limits."
        yield framed(figure, "closure", "Closure of the three components", caption)
