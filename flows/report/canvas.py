"""What all figures and tables of the report share."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure

from heliograph.flows.results import output
from heliograph.flows.results.climate import Location
from heliograph.flows.store import catalog

# Okabe and Ito's colours, which readers with any colour vision tell apart. Lines differ in their dashes too.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, GREY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#666666"
LINES = [
    {"color": colour, "linestyle": dashes}
    for colour, dashes in (
        (VERMILION, "-"),
        (BLUE, "--"),
        (GREEN, "-."),
        (PURPLE, ":"),
        (ORANGE, (0, (6, 1, 1, 1, 1, 1))),
    )
]
MONTH_NAMES = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
STYLE = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 9,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "svg.fonttype": "none",
    "svg.hashsalt": "heliograph",
    "date.converter": "concise",
}
BINS = 100
MOST_DOTS = 600

_DENSITY = LinearSegmentedColormap.from_list("density", ["#d4d4d4", "#111111"])


@dataclass
class Subject:
    """One station of the store."""

    location: Location
    session: DuckDBPyConnection
    """Its views hold this station alone."""

    def frame(self, query: str, *parameters: object) -> pd.DataFrame:
        return self.session.execute(query, parameters).df()

    def rows(self, query: str, *parameters: object) -> list[dict[str, Any]]:
        return catalog.rows(self.session, query, parameters)


class Sheet(NamedTuple):
    """A table."""

    name: str
    columns: list[str]
    rows: list[list[Any]]

    @classmethod
    def of(cls, name: str, rows: Sequence[dict[str, Any]]) -> "Sheet":
        return cls(name, list(rows[0]) if rows else [], [list(row.values()) for row in rows])

    @property
    def address(self) -> str:
        # The byte order mark tells spreadsheets that it is UTF-8.
        text = io.StringIO()
        output.WRITERS["csv"](self.columns, self.rows, text)
        return "data:text/csv;charset=utf-8," + quote("\ufeff" + text.getvalue())


class Picture(NamedTuple):
    name: str
    title: str
    caption: str
    address: str
    is_wide: bool
    sheet: Sheet | None


def cell_text(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return {None: "–", True: "yes", False: "no"}[value]
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1000 or value.is_integer() else f"{value:#.3g}".rstrip(".")
    return str(value)


def blank(height_in: float = 3.5, is_wide: bool = False) -> Any:
    return Figure((9.6 if is_wide else 4.7, height_in), layout="constrained")


def framed(figure: Any, name: str, title: str, caption: str, sheet: Sheet | None = None) -> Picture:
    svg = io.StringIO()
    figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    address = "data:image/svg+xml," + quote(" ".join(svg.getvalue().split()), safe=" /:=;,()+")
    return Picture(name, title, caption, address, figure.get_figwidth() > 5, sheet)


def cloud(subject: Subject, axes: Any, points: str, x_range: Sequence[float], y_range: Sequence[float]) -> int:
    """Draws a query's `x` and `y`, as dots or, if they are many, as a density. Returns their number."""
    known = f"FROM ({points}) WHERE x IS NOT NULL AND y IS NOT NULL"
    x_bin, y_bin = (
        f"floor(({name} - {low}) / {(high - low) / BINS})::BIGINT"
        for name, (low, high) in (("x", x_range), ("y", y_range))
    )
    cells = subject.frame(f"SELECT {x_bin} AS x_bin, {y_bin} AS y_bin, count(*) AS n {known} GROUP BY ALL")
    count = int(cells["n"].sum())
    if count <= MOST_DOTS:
        dots = subject.frame(f"SELECT x, y {known} ORDER BY ALL")
        axes.plot(dots["x"], dots["y"], "o", color=GREY, markersize=3, markeredgewidth=0, alpha=0.6)
    else:
        edges = np.arange(BINS + 1) - 0.5
        density = np.histogram2d(cells["y_bin"], cells["x_bin"], [edges, edges], weights=cells["n"])[0]
        image = axes.imshow(
            np.ma.masked_equal(density, 0),
            cmap=_DENSITY,
            norm=LogNorm(1, max(density.max(), 10)),
            extent=(*x_range, *y_range),
            origin="lower",
            aspect="auto",
            interpolation="none",
        )
        axes.figure.colorbar(image, ax=axes, label="Values in a cell", format="{x:,.0f}", aspect=30, pad=0.02)
    axes.set(xlim=x_range, ylim=y_range)
    return count
