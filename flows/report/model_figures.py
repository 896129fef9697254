"""Pictures of the correlations against the measurements."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from heliograph.flows.report.canvas import (
    BLUE,
    GREY,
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
from heliograph.flows.results.rankings import TASK_ORDER, verdict
from heliograph.flows.steps import loading
from heliograph.flows.store.transaction import Transaction
from heliograph.schemas.channels import PLANE_PREFIX
from heliograph.transforms.calibration import cases
from heliograph.transforms.correlations import patterns, registry
from heliograph.transforms.correlations.sunshine import fao56
from heliograph.transforms.correlations.tasks import TASKS
from heliograph.transforms.quality.comparisons import LEAST_GLOBAL_W_M2

_MONTHS_SHOWN = 4
_LIT = f"ghi_w_m2 > {LEAST_GLOBAL_W_M2}"
_DIFFUSE_SCALES = {
    "diffuse_subhourly": ("readings", f"{_LIT} AND step_s < 3600"),
    "diffuse_hourly": ("hourly", _LIT),
    "diffuse_daily": ("daily", "true"),
    "diffuse_monthly": ("monthly", "true"),
}


def unit_text(unit: str) -> str:
    return {"MJ/m2": "MJ/m² a day", "W/m2": "W/m²", "h": "h a day"}[unit]


def task_text(task: str) -> str:
    return TASKS[task].description if task in TASKS else f"Irradiance on the plane {task.removeprefix(PLANE_PREFIX)}"


def angstrom_scatters(subject: Subject) -> Iterator[Picture]:
    ends = np.array([0.0, 1.0])
    for fit in subject.rows("FROM angstrom WHERE period = 'all' AND a IS NOT NULL ORDER BY scale"):
        axes, scale = (figure := blank()).subplots(), fit["scale"]
        cloud(subject, axes, f"SELECT sunshine_fraction AS x, kt AS y FROM {scale}", (0, 1.001), (0, 0.9))
        axes.plot(ends, fit["a"] + fit["b"] * ends, label="fitted: {a:.3f} + {b:.3f} n/N".format(**fit), **LINES[0])
        axes.plot(ends, fao56(ends), label="FAO-56", **LINES[1])
        axes.set(xlabel="Sunshine fraction n/N", ylabel="Clearness index KT")
        axes.legend(loc="lower right")
        caption = f"{fit['n']:,} {'days' if scale == 'daily' else 'months'}."
        yield framed(figure, f"angstrom-{scale}", f"Ångström's line, {scale} values", caption)


def angstrom_by_period(subject: Subject) -> Iterator[Picture]:
    whole = subject.rows("FROM angstrom WHERE scale = 'daily' AND period = 'all' AND a IS NOT NULL")
    for period in ("month", "year"):
        rows = subject.rows(
            f"""SELECT split_part(period, ' ', 2)::INTEGER AS {period}, a, a_low, a_high, b, b_low, b_high, r2, n
                FROM angstrom WHERE scale = 'daily' AND period LIKE '{period}%' AND a IS NOT NULL ORDER BY 1"""
        )
        if len(rows) < 2 or not whole:
            continue
        fits, figure = pd.DataFrame(rows), blank()
        for name, axes in zip("ab", figure.subplots(2, sharex=True), strict=True):
            axes.axhline(whole[0][name], color=GREY, linewidth=0.8, linestyle="--")
            axes.vlines(fits[period], fits[f"{name}_low"], fits[f"{name}_high"], color=BLUE, linewidth=1)
            axes.plot(fits[period], fits[name], "o", color=BLUE, markersize=3.5)
            axes.set_ylabel(name)
        if period == "month":
            axes.set_xticks(range(1, 13), MONTH_NAMES)
        else:
            axes.xaxis.set_major_locator(MaxNLocator(7, integer=True))
        caption, name = "From daily values, with 95 % intervals. Dashed: the whole record.", f"angstrom-by-{period}"
        yield framed(figure, name, f"a and b by {period}", caption, Sheet.of(name, rows))


def diffuse_scatters(subject: Subject) -> Iterator[Picture]:
    for task, (table, condition) in _DIFFUSE_SCALES.items():
        ranked = subject.rows(
            "SELECT model FROM scores WHERE task = ? AND model NOT LIKE '%textbook' ORDER BY rank", task
        )
        if not ranked:
            continue
        axes = (figure := blank(3.9)).subplots()
        points = f"SELECT kt AS x, diffuse_fraction AS y FROM {table} WHERE {condition}"
        count = cloud(subject, axes, points, (0, 1.1 if table == "readings" else 0.9), (0, 1.1))
        kt = np.linspace(*((0.25, 0.75) if table == "monthly" else (0.02, 0.85)), 200)
        inputs = {"kt": kt, "sunset_angle_deg": np.full(len(kt), 90.0)}
        models = [registry.named(task, row["model"]) for row in ranked]
        curves = [model for model in models if set(model.inputs) <= inputs.keys()]
        shown = [one for one in curves if one.is_fitted][:1] + [one for one in curves if not one.is_fitted][:3]
        for model, line in zip(shown, LINES, strict=False):
            found = subject.frame("FROM fits WHERE task = ? AND model = ?", task, model.name).set_index("parameter")
            fitted = found["value"][list(model.coefficients)].to_numpy() if model.is_fitted else None
            axes.plot(kt, model.predict(inputs, fitted), label=model.name, **line)
        axes.set(xlabel="Clearness index", ylabel="Diffuse fraction")
        figure.legend(loc="outside upper center", ncols=2)
        caption = f"{count:,} accepted values, under the best of the models that make one curve"
        caption += ", drawn for a day of 12 hours." if any("sunset_angle_deg" in one.inputs for one in shown) else "."
        yield framed(figure, task, f"Diffuse fraction, {task.removeprefix('diffuse_')}", caption)


def rankings(subject: Subject) -> Iterator[Picture]:
    columns = ["rank", "model", "fitted", "rmse", "rmse_low", "rmse_high", "mbe", "mae", "r2", "n", "equation"]
    scores = subject.rows(f"FROM scores ORDER BY {TASK_ORDER}, rank")
    for task, rows in ((task, list(rows)) for task, rows in groupby(scores, lambda row: row["task"])):
        axes = (figure := blank(0.95 + 0.17 * len(rows))).subplots()
        table = pd.DataFrame(rows)
        for is_fitted, own in table.groupby("fitted"):
            colour, marker, label = (VERMILION, "D", "fitted, held out") if is_fitted else (BLUE, "o", "published")
            axes.hlines(own["rank"], own["rmse_low"], own["rmse_high"], color=colour, linewidth=1.2)
            axes.plot(own["rmse"], own["rank"], marker, color=colour, markersize=4, label=label)
        axes.set_yticks(table["rank"], table["model"], fontsize=8)
        axes.get_yticklabels()[table["recommended"].idxmax()].set_fontweight("bold")
        axes.set(xlabel=f"RMSE, {unit_text(rows[0]['unit'])}", ylim=(len(rows) + 0.6, 0.4))
        axes.grid(axis="y", color="#eeeeee")
        figure.legend(loc="outside upper right", ncols=2)
        caption = f"{task}: {verdict(rows)}. Lines are 95 % intervals."
        sheet = Sheet.of(f"scores-{task}", [{name: row[name] for name in columns} for row in rows])
        yield framed(figure, f"ranking-{task}", task_text(task), caption, sheet)


def _month_panels(months: pd.Series, x_label: str, y_label: str) -> tuple[Any, list[tuple[int, Any]]]:
    """For a few months, spread over those that there are."""
    held = np.unique(months)
    count = min(len(held), _MONTHS_SHOWN)
    shown = held[(np.arange(1, count + 1) * len(held)) // count - 1]
    figure = blank(2.6, is_wide=count > 2)
    panels = figure.subplots(1, count, sharey=True, squeeze=False)[0]
    for month, axes in zip(shown, panels, strict=True):
        axes.set(title=MONTH_NAMES[month - 1], xlabel=x_label)
    panels[0].set_ylabel(y_label)
    return figure, list(zip(shown, panels, strict=True))


def distributions(subject: Subject) -> Iterator[Picture]:
    for scale, curves in subject.frame("FROM kt_distribution ORDER BY scale, month, kt").groupby("scale"):
        figure, panels = _month_panels(curves["month"], "Clearness index", "Share at or below it")
        for month, axes in panels:
            own = curves[curves["month"] == month]
            axes.plot(own["kt"], own["share_below"], "o", color=GREY, markersize=3.5, label="measured")
            axes.plot(own["kt"], own["bendt_share_below"], label="Bendt", **LINES[0])
        axes.legend(loc="lower right")
        caption = "Bendt's curves are given each month's mean. The table kt_distribution has all months."
        yield framed(figure, f"kt-distribution-{scale}", f"Distribution of the {scale} clearness index", caption)


def profiles(subject: Subject) -> Iterator[Picture]:
    project, scored = (
        subject.location.project,
        {row["task"] for row in subject.rows("SELECT DISTINCT task FROM scores")},
    )
    if not project or "profile_global" not in scored:
        return
    record = loading.record(Transaction(project.store, subject.location.name), project, with_readings=False)
    hours = {channel: cases.of_profile(record.days, record.hours, channel) for channel in ("ghi", "dhi")}
    if hours["ghi"].empty:
        return
    figure, panels = _month_panels(
        hours["ghi"]["pool"] // 24 % 12 + 1, "True solar time, h", "Share of the day's total"
    )
    kinds = (
        ("ghi", "global", "r_t", patterns.global_hour_share, "o"),
        ("dhi", "diffuse", "r_d", patterns.diffuse_hour_share, "s"),
    )
    for month, axes in panels:
        for (channel, title, symbol, share, marker), line in zip(kinds, LINES, strict=False):
            own = hours[channel][hours[channel]["pool"] // 24 % 12 + 1 == month]
            if own["measured"].sum() > 0:
                by_hour, sunset_deg = own.groupby(own["pool"] % 24), own["sunset_angle_deg"].mean()
                shares, angles = by_hour["measured"].sum() / own["measured"].sum(), np.linspace(-1, 1, 80) * sunset_deg
                axes.plot(
                    by_hour["solar_hour"].mean(), shares, marker, color=line["color"], markersize=3.5, label=title
                )
                axes.plot(12 + angles / 15, share(angles, np.array(sunset_deg)), linewidth=1, label=symbol, **line)
        axes.set(xlim=(0, 24), xticks=range(0, 25, 6))
    entries = {
        label: handle for _, axes in panels for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=4)
    caption = "Dots are the measured mean day; lines are r_t of Collares-Pereira and Rabl, and r_d of Liu and Jordan."
    yield framed(figure, "profiles", "The mean day", caption)
