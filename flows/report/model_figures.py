"""Figures of the correlations against the measurements."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np
import pandas as pd

from heliograph.flows.report.figures import (
    LINES,
    MONTH_AXIS,
    MONTH_NAMES,
    YEAR_AXIS,
    Figure,
    axis,
    chart,
    cloud,
    layer,
    panel,
)
from heliograph.flows.report.subject import Row, Sheet, Subject
from heliograph.flows.report.wording import model_text, task_text, unit_text
from heliograph.flows.results.rankings import TASK_ORDER, recommendation
from heliograph.flows.steps.results import stored_tables
from heliograph.flows.store.transaction import Transaction
from heliograph.transforms.calibration import cases
from heliograph.transforms.correlations import BUILT_IN, patterns
from heliograph.transforms.correlations.sunshine import fao56
from heliograph.transforms.quality.comparisons import LEAST_GLOBAL_W_M2
from heliograph.transforms.steps.correcting import Corrected
from heliograph.transforms.steps.inputs import record_of

_MONTHS_SHOWN = 4
_LIT = f"ghi_w_m2 > {LEAST_GLOBAL_W_M2}"
_DIFFUSE_SCALES = {
    "diffuse_subhourly": ("readings", f"{_LIT} AND step_s < 3600"),
    "diffuse_hourly": ("hourly", _LIT),
    "diffuse_daily": ("daily", "true"),
    "diffuse_monthly": ("monthly", "true"),
}


def angstrom_scatters(subject: Subject) -> Iterator[Figure]:
    ends, x, y = np.array([0.0, 1.0]), axis("Sunshine fraction n/N", 0, 1.001), axis("Clearness index KT", 0, 0.9)
    for fit in subject.rows("FROM angstrom WHERE period = 'all' AND a IS NOT NULL ORDER BY scale"):
        scale, label = fit["scale"], "fitted: {a:.3f} + {b:.3f} n/N".format(**fit)
        layers = [
            cloud(subject, f"SELECT sunshine_fraction AS x, kt AS y FROM {scale}", x, y)[0],
            layer("line", label, x=ends, y=fit["a"] + fit["b"] * ends, **LINES[0]),
            layer("line", "FAO-56", x=ends, y=fao56(ends), **LINES[1]),
        ]
        caption = f"{fit['n']:,} {'days' if scale == 'daily' else 'months'}."
        yield Figure(f"angstrom-{scale}", f"Ångström's line, {scale} values", caption, chart(panel(x, y, layers)))


def angstrom_by_period(subject: Subject) -> Iterator[Figure]:
    whole = subject.rows("FROM angstrom WHERE scale = 'daily' AND period = 'all' AND a IS NOT NULL")
    for period, x in (("month", MONTH_AXIS), ("year", YEAR_AXIS)):
        rows = subject.rows(
            f"""SELECT split_part(period, ' ', 2)::INTEGER AS {period}, a, a_low, a_high, b, b_low, b_high, r2, n
                FROM angstrom WHERE scale = 'daily' AND period LIKE '{period}%' AND a IS NOT NULL ORDER BY 1"""
        )
        if len(rows) < 2 or not whole:
            continue
        fits, panels = pd.DataFrame(rows), []
        for name in "ab":
            layers = [
                layer("level", dashes="4 3", y=[whole[0][name]]),
                layer("y_intervals", "", "blue", x=fits[period], low=fits[f"{name}_low"], high=fits[f"{name}_high"]),
                layer("dots", "", "blue", x=fits[period], y=fits[name]),
            ]
            panels.append(panel(x, axis(name), layers))
        caption, name = "From daily values, with 95 % intervals. Dashed: the whole record.", f"angstrom-by-{period}"
        yield Figure(name, f"a and b by {period}", caption, chart(*panels, height=155), Sheet.of(name, rows))


def diffuse_scatters(subject: Subject) -> Iterator[Figure]:
    for task, (table, condition) in _DIFFUSE_SCALES.items():
        ranked = subject.rows(
            "SELECT model FROM scores WHERE task = ? AND model NOT LIKE '%textbook' ORDER BY rank", task
        )
        if not ranked:
            continue
        x, y = axis("Clearness index", 0, 1.1 if table == "readings" else 0.9), axis("Diffuse fraction", 0, 1.1)
        points, count, _ = cloud(subject, f"SELECT kt AS x, diffuse_fraction AS y FROM {table} WHERE {condition}", x, y)
        kt = np.linspace(*((0.25, 0.75) if table == "monthly" else (0.02, 0.85)), 200)
        inputs = {"kt": kt, "sunset_angle_deg": np.full(len(kt), 90.0)}
        models = [BUILT_IN.named(task, row["model"]) for row in ranked]
        curves = [model for model in models if set(model.inputs) <= inputs.keys()]
        shown = [one for one in curves if one.is_fitted][:1] + [one for one in curves if not one.is_fitted][:3]
        layers = [points]
        for model, line in zip(shown, LINES, strict=False):
            found = subject.frame("FROM fits WHERE task = ? AND model = ?", task, model.name).set_index("parameter")
            fitted = found["value"][list(model.coefficients)].to_numpy() if model.is_fitted else None
            layers.append(layer("line", model.name, x=kt, y=model.predict(inputs, fitted), **line))
        caption = f"{count:,} accepted values, under the best of the models that make one curve"
        caption += ", drawn for a day of 12 hours." if any("sunset_angle_deg" in one.inputs for one in shown) else "."
        yield Figure(task, f"Diffuse fraction, {task.removeprefix('diffuse_')}", caption, chart(panel(x, y, layers)))


def rankings(subject: Subject) -> Iterator[Figure]:
    columns = ["rank", "model", "fitted", "rmse", "rmse_low", "rmse_high", "mbe", "mae", "r2", "n", "equation"]
    scores = subject.rows(f"FROM scores ORDER BY {TASK_ORDER}, rank")
    for task, rows in ((task, list(rows)) for task, rows in groupby(scores, lambda row: row["task"])):
        table, layers = pd.DataFrame(rows), []
        for is_fitted, own in table.groupby("fitted"):
            colour, label = ("vermilion", "fitted, held out") if is_fitted else ("blue", "published")
            layers.append(layer("x_intervals", "", colour, y=own["rank"], low=own["rmse_low"], high=own["rmse_high"]))
            layers.append(layer("squares" if is_fitted else "dots", label, colour, x=own["rmse"], y=own["rank"]))
        names = [row["model"] + " ★" * row["recommended"] for row in rows]
        y = axis("", len(rows) + 0.6, 0.4, ticks=[row["rank"] for row in rows], names=names)
        spec = chart(panel(axis(f"RMSE, {unit_text(rows[0]['unit'])}"), y, layers), height=65 + 17 * len(rows))
        caption = f"`{task}`: {_recommendation_in_prose(task, rows)}. Lines are 95 % intervals."
        sheet = Sheet.of(f"scores-{task}", [{name: row[name] for name in columns} for row in rows])
        yield Figure(f"ranking-{task}", task_text(task), caption, spec, sheet)


def _recommendation_in_prose(task: str, rows: list[Row]) -> str:
    return recommendation([row | {"model": model_text(task, row["model"])} for row in rows])


def _some_months(months: pd.Series) -> list[int]:
    """Return a few months, spread over those that there are."""
    held = np.unique(months)
    count = min(len(held), _MONTHS_SHOWN)
    return [int(month) for month in held[(np.arange(1, count + 1) * len(held)) // count - 1]]


def distributions(subject: Subject) -> Iterator[Figure]:
    x, y = axis("Clearness index", 0, 1), axis("Share at or below it", 0, 1)
    for scale, curves in subject.frame("FROM kt_distribution ORDER BY scale, month, kt").groupby("scale"):
        panels = []
        for month in _some_months(curves["month"]):
            own = curves[curves["month"] == month]
            layers = [
                layer("dots", "measured", x=own["kt"], y=own["share_below"]),
                layer("line", "Bendt", x=own["kt"], y=own["bendt_share_below"], **LINES[0]),
            ]
            panels.append(panel(x, y, layers, MONTH_NAMES[month - 1]))
        caption = "Bendt's curves are given each month's mean. The table `kt_distribution` has all months."
        title, spec = f"Distribution of the {scale} clearness index", chart(*panels, height=220, columns=_MONTHS_SHOWN)
        yield Figure(f"kt-distribution-{scale}", title, caption, spec, is_wide=True)


def profiles(subject: Subject) -> Iterator[Figure]:
    project = subject.location.project
    if not project or not subject.rows("FROM scores WHERE task = 'profile_global'"):
        return
    record = record_of(Corrected(stored_tables(project, Transaction(project.store, subject.location.name))))
    hours = {channel: cases.profile_rows(record.days, record.hours, channel) for channel in ("ghi", "dhi")}
    if hours["ghi"].empty:
        return
    kinds = (
        ("ghi", "global", "r_t", patterns.global_hour_share),
        ("dhi", "diffuse", "r_d", patterns.diffuse_hour_share),
    )
    x, panels = axis("True solar time, h", 0, 24, ticks=[0, 6, 12, 18, 24]), []
    for month in _some_months(hours["ghi"]["pool"] // 24 % 12 + 1):
        layers = []
        for (channel, title, symbol, share), line in zip(kinds, LINES, strict=False):
            own = hours[channel][hours[channel]["pool"] // 24 % 12 + 1 == month]
            if own["measured"].sum() > 0:
                by_hour, sunset_deg = own.groupby(own["pool"] % 24), own["sunset_angle_deg"].mean()
                shares, angles = by_hour["measured"].sum() / own["measured"].sum(), np.linspace(-1, 1, 80) * sunset_deg
                layers.append(layer("dots", title, line["colour"], x=by_hour["solar_hour"].mean(), y=shares))
                layers.append(layer("line", symbol, x=12 + angles / 15, y=share(angles, np.array(sunset_deg)), **line))
        panels.append(panel(x, axis("Share of the day's total", 0), layers, MONTH_NAMES[month - 1]))
    caption = "Dots are the measured mean day; lines are r_t of Collares-Pereira and Rabl, and r_d of Liu and Jordan."
    yield Figure("profiles", "The mean day", caption, chart(*panels, height=220, columns=_MONTHS_SHOWN), is_wide=True)
