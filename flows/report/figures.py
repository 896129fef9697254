"""A figure is described here as plain data, and drawn in the browser by the file in scripts/ that knows its kind."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from heliograph.flows.report.packing import listed, packed
from heliograph.flows.report.subject import Sheet, Subject

Spec = dict[str, Any]
Mark = Literal["line", "dots", "squares", "area", "bars", "level", "x_intervals", "y_intervals"]

MONTH_NAMES = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
MONTH_AXIS: Spec = {"domain": [0.5, 12.5], "ticks": list(range(1, 13)), "names": MONTH_NAMES}
YEAR_AXIS: Spec = {"is_whole": True}
DAY_AXIS: Spec = {"is_days": True}
# Lines differ in their dashes too, for print and for any colour vision. scripts/drawing.js has the colours.
LINES: list[Spec] = [
    {"colour": "vermilion"},
    {"colour": "blue", "dashes": "6 3"},
    {"colour": "green", "dashes": "7 2 2 2"},
    {"colour": "purple", "dashes": "2 2"},
]
_BINS = 100
_MOST_DOTS = 600


class Figure(NamedTuple):
    name: str
    title: str
    caption: str
    spec: Spec
    sheet: Sheet | None = None
    is_wide: bool = False


def axis(label: str, low: float | None = None, high: float | None = None, **more: object) -> Spec:
    """Return an axis's description. Without `high` it fits the data, and reaches down to `low`."""
    return {"label": label, **({"zero": low == 0} if high is None else {"domain": [low, high]}), **more}


def layer(mark: Mark, label: str = "", colour: str = "grey", dashes: str = "", **columns: ArrayLike) -> Spec:
    """Return a layer of a chart.

    The columns are `x` and `y`; intervals and bars have `low` and `high` in place of one.
    """
    look = {"mark": mark, "label": label, "colour": colour, "dashes": dashes}
    return look | {name: listed(values) for name, values in columns.items()}


def panel(x: Spec, y: Spec, layers: Sequence[Spec], title: str = "") -> Spec:
    return {"x": x, "y": y, "layers": layers, "title": title}


def chart(*panels: Spec, height: int = 290, columns: int = 1) -> Spec:
    """Return a chart of these panels. `height` is each panel's, in pixels. A narrow screen gets fewer columns."""
    return {"kind": "chart", "panels": panels, "height": height, "columns": columns}


def by_month(shares: Sequence[Mapping[int, float]], rows: Sequence[Spec], label: str, colour: str = "blue") -> Spec:
    """Return a figure with a row of cells for each set of shares, whose keys count the months from January 1970."""
    held = [month for own in shares for month in own]
    months = range(min(held), max(held) + 1)
    laid_out = [listed([own.get(month, np.nan) for month in months]) for own in shares]
    described = [row | {"shares": own} for row, own in zip(rows, laid_out, strict=True)]
    return {"kind": "months", "first": months[0], "rows": described, "label": label, "colour": colour}


def cloud(subject: Subject, points: str, x: Spec, y: Spec) -> tuple[Spec, int, str]:
    """Return a query's `x` and `y` as a layer of dots or, if they are many, as a density.

    With their number, and a sentence on any that lie outside the axes.
    """
    known = f"FROM ({points}) WHERE x IS NOT NULL AND y IS NOT NULL"
    x_bin, y_bin = (
        f"floor(({name} - {low}) / {(high - low) / _BINS})::BIGINT"
        for name, (low, high) in (("x", x["domain"]), ("y", y["domain"]))
    )
    cells = subject.frame(f"SELECT {x_bin} AS x_bin, {y_bin} AS y_bin, count(*) AS n {known} GROUP BY ALL")
    count = int(cells["n"].sum())
    outside = count - int(cells["n"][cells["x_bin"].between(0, _BINS - 1) & cells["y_bin"].between(0, _BINS - 1)].sum())
    told = f" Outside the frame: {outside:,}." * bool(outside)
    if count <= _MOST_DOTS:
        dots = subject.frame(f"SELECT x, y {known} ORDER BY ALL")
        return layer("dots", x=dots["x"], y=dots["y"]), count, told
    edges = np.arange(_BINS + 1) - 0.5
    counts = np.histogram2d(cells["y_bin"], cells["x_bin"], [edges, edges], weights=cells["n"])[0]
    log10 = packed(np.log10(np.where(counts, counts, np.nan)), 0.02)
    return {"mark": "density", "bins": _BINS, "log10": log10}, count, told
