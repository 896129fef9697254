"""Figures of what was measured, and when."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from heliograph.flows.report.figures import (
    LINES,
    MONTH_AXIS,
    YEAR_AXIS,
    Figure,
    Spec,
    axis,
    by_month,
    chart,
    layer,
    panel,
)
from heliograph.flows.report.subject import Sheet, Subject
from heliograph.schemas.channels import CHANNELS, COMPONENTS
from heliograph.transforms.arrays import months_in

_LEAST_CALENDAR_DAYS = 2 * 366
_LEAST_YEARS_WIDE = 6
# As in scripts/day.js.
_COMPONENT_LINES: dict[str, Spec] = {
    "ghi": {"colour": "blue"},
    "dni": {"colour": "orange", "dashes": "6 3"},
    "dhi": {"colour": "green", "dashes": "7 2 2 2"},
    "extra": {"colour": "grey", "dashes": "2 3"},
}


def overviews(subject: Subject, record: Spec) -> Iterator[Figure]:
    """Yield figures of the whole record, drawn from `days.record`. A click on any of them picks a day."""
    for place, channel in enumerate(record["curves"][0]["channels"] if record["curves"] else ()):
        caption = "" if place else "As measured, rejected values too. The thin lines are sunrise and sunset."
        spec = {"kind": "heatMap", "channel": channel}
        yield Figure(f"heat-map-{channel}", CHANNELS[channel].title.capitalize(), caption, spec, is_wide=True)
    [held] = subject.rows("SELECT count(kt) AS kt, count(sunshine_fraction) AS sunshine_fraction FROM daily")
    for column, title, label, top in (
        ("kt", "Clearness index", "KT", 0.8),
        ("sunshine_fraction", "Sunshine fraction", "n/N", 1),
    ):
        if held[column] > _LEAST_CALENDAR_DAYS:
            scale: Spec = {"kind": "calendar", "column": column, "label": label, "top": top}
            yield Figure(f"calendar-{column}", title, "Days that were set aside count as missing.", scale, is_wide=True)
    if held["sunshine_fraction"] and not held["kt"]:
        yield Figure("timeline-sunshine", "Daily sunshine", "", {"kind": "totals", "channel": "sunshine"}, is_wide=True)
    if held["kt"] or subject.rows("FROM estimated_daily WHERE ghi_mj_m2 IS NOT NULL LIMIT 1"):
        caption = "Each day's global radiation, measured or filled."
        yield Figure("timeline", "Daily totals", caption, {"kind": "totals"}, is_wide=True)


def completeness(subject: Subject) -> Iterator[Figure]:
    shares = ", ".join(f"coalesce({channel}_coverage, 0) AS {channel}" for channel in CHANNELS)
    months = subject.frame(f"SELECT (year - 1970) * 12 + month - 1 AS number, {shares} FROM monthly ORDER BY 1")
    months = months.set_index("number")
    if not subject.location.station.is_long_term and (held := [name for name in CHANNELS if months[name].any()]):
        caption = "The share of each month's days with an accepted total, measured or derived from the other sensors."
        rows = [{"title": CHANNELS[name].title} for name in held]
        spec = by_month([months[name].to_dict() for name in held], rows, "complete")
        yield Figure("completeness", "Completeness", caption, spec, is_wide=True)


def yearly_sums(subject: Subject) -> Iterator[Figure]:
    rows = subject.rows(
        """SELECT year, ghi_kwh_m2, ghi_low_kwh_m2, ghi_high_kwh_m2, dni_kwh_m2, dhi_kwh_m2, measured_share
           FROM estimated_yearly WHERE ghi_kwh_m2 IS NOT NULL ORDER BY year"""
    )
    if not rows:
        return
    years = pd.DataFrame(rows, dtype=float)
    year, total = years["year"], years["ghi_kwh_m2"]
    measured = total * years["measured_share"].fillna(0)
    layers = [
        layer("bars", "measured", "sky", x=year, low=0 * year, high=measured),
        layer("bars", "filled", "orange", x=year, low=measured, high=total),
        layer("y_intervals", "", "black", x=year, low=years["ghi_low_kwh_m2"], high=years["ghi_high_kwh_m2"]),
    ]
    for row in subject.rows("FROM long_term WHERE years > 1"):
        for name, column, line in (("mean", "ghi_kwh_m2", LINES[1]), ("P90", "ghi_p90_kwh_m2", LINES[0])):
            if row[column] is not None:
                layers.append(layer("level", f"{name} {row[column]:,.0f}", y=[row[column]], **line))
    margin = max(0.7, (_LEAST_YEARS_WIDE - len(year)) / 2)
    x = YEAR_AXIS | {"domain": [year.min() - margin, year.max() + margin]}
    caption = "Upright lines are the 90 % intervals, with all causes together."
    caption += " A year has nine chances in ten to exceed P90." * any(one["label"].startswith("P90") for one in layers)
    spec = chart(panel(x, axis("kWh/m² a year", 0), layers))
    yield Figure("yearly-sums", "Yearly sums of global radiation", caption, spec, Sheet.of("yearly-sums", rows))


def share_filled(subject: Subject) -> Iterator[Figure]:
    rows = subject.rows(
        """SELECT year, month, 100 * (1 - measured_share) AS filled_pct, ghi_origin FROM estimated_monthly
           WHERE measured_share IS NOT NULL ORDER BY ALL"""
    )
    if not rows or subject.location.station.is_long_term:
        return
    months = pd.DataFrame(rows)
    shares = (months["filled_pct"] / 100).set_axis(months_in(months)).to_dict()
    spec = by_month([shares], [{"title": "global"}], "filled", "orange")
    caption = "The share of each month's global radiation that was estimated, not measured."
    yield Figure("share-filled", "The share filled", caption, spec, Sheet.of("share-filled", rows), is_wide=True)


def climate(subject: Subject) -> Iterator[Figure]:
    rows = subject.rows(
        """SELECT month, days, extra_mj_m2, ghi_mj_m2, dni_mj_m2, dhi_mj_m2, sunshine_h, kt, diffuse_fraction
           FROM climatology ORDER BY month"""
    )
    if sum(row["ghi_mj_m2"] is not None for row in rows) < 2:
        yield from _estimated_climate(subject)
        return
    means = pd.DataFrame(rows, dtype=float).set_index("month").reindex(np.arange(1, 13))
    titles = {name: CHANNELS[name].title for name in COMPONENTS} | {"extra": "extraterrestrial"}
    layers = []
    for name, title in titles.items():
        line = _COMPONENT_LINES[name]
        if (values := means[f"{name}_mj_m2"]).count():
            layers.append(layer("line", title, x=means.index, y=values, **line))
            layers.append(layer("dots", x=means.index, y=values, colour=line["colour"]))
    spec = chart(panel(MONTH_AXIS, axis("MJ/m² a day", 0), layers))
    caption = "Long-term means, as given." if subject.location.station.is_long_term else "Over all complete months."
    yield Figure("climatology", "Monthly means", caption, spec, Sheet.of("climatology", rows))


def _estimated_climate(subject: Subject) -> Iterator[Figure]:
    rows = subject.rows(
        """SELECT month, avg(ghi_mj_m2) AS ghi_mj_m2, avg(ghi_low_mj_m2) AS ghi_low_mj_m2,
                  avg(ghi_high_mj_m2) AS ghi_high_mj_m2
           FROM estimated_monthly WHERE ghi_mj_m2 IS NOT NULL GROUP BY month ORDER BY month"""
    )
    if len(rows) < 2:
        return
    means = pd.DataFrame(rows)
    layers = [
        layer("y_intervals", "", "orange", x=means["month"], low=means["ghi_low_mj_m2"], high=means["ghi_high_mj_m2"]),
        layer("dots", "global, estimated", "orange", x=means["month"], y=means["ghi_mj_m2"]),
    ]
    caption = "Estimated, not measured; or measured and corrected. Upright lines are a single month's 90 % interval."
    spec, name = chart(panel(MONTH_AXIS, axis("MJ/m² a day", 0), layers)), "estimated-climate"
    yield Figure(name, "Monthly means", caption, spec, Sheet.of(name, rows))
