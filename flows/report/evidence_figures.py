"""The evidence for findings that no single day can show."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

import numpy as np
import pandas as pd

from heliograph.flows.report.figures import DAY_AXIS, Figure, Spec, axis, chart, layer, panel
from heliograph.flows.report.packing import packed
from heliograph.flows.report.subject import Row, Subject
from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.checks import BIT
from heliograph.schemas.network import REGIONAL
from heliograph.schemas.series import Series
from heliograph.transforms import sun
from heliograph.transforms.arrays import as_days

_LEAST_MARGIN = timedelta(15)
_MOST_DOTS = 500
_MOST_SKY_READINGS = 200_000
# A change of sensor is dated to a month or so, and shows between the years on either side.
_AROUND_A_CHANGE = timedelta(3 * 365)


def totals(subject: Subject, finding: Row, name: str, is_wide: bool) -> Iterator[Figure]:
    if subject.rows("FROM daily LIMIT 1"):
        margin = max((finding["last_date"] - finding["first_date"]) / 2, _LEAST_MARGIN)
        if finding["kind"] == "sensor_change":
            margin = _AROUND_A_CHANGE
        spec = {
            "kind": "totals",
            "channel": finding["channel"],
            "only": {"kind": finding["kind"], "channel": finding["channel"]},
            "first": str(finding["first_date"] - margin),
            "last": str(finding["last_date"] + margin),
        }
        caption = "Totals that were set aside are left out, or replaced. Click a day to see it."
        yield Figure(f"{name}-totals", "The days in and around it", caption, spec, is_wide=is_wide)


def plane(subject: Subject, finding: Row, name: str) -> Iterator[Figure]:
    """Yield a plane's sensor beside the model, by day."""
    first, last = finding["first_date"], finding["last_date"]
    margin = max((last - first) / 2, _LEAST_MARGIN)
    days = subject.frame(
        """SELECT date, sum(greatest(total_w_m2, 0) * step_s) / 1e6 AS measured, any_value(total_mj_m2) AS modelled,
                  coalesce(avg(total_ok::INTEGER) FILTER (total_w_m2 >= 0) > 0.8, false) AS is_ok
           FROM plane_readings LEFT JOIN tilted USING (plane, date)
           WHERE plane = ? AND date BETWEEN ? AND ? GROUP BY date ORDER BY date""",
        Series(finding["channel"]).plane,
        first - margin,
        last + margin,
    )
    if len(days := _thinned(days)):
        layers = [layer("line", "modelled, as described", "grey", x=as_days(days["date"]), y=days["modelled"])]
        for own, label, colour in (
            (days[days["is_ok"]], "measured", "blue"),
            (days[~days["is_ok"]], "set aside", "vermilion"),
        ):
            layers.append(layer("dots", label, colour, x=as_days(own["date"]), y=own["measured"]))
        spec = chart(panel(DAY_AXIS, axis("MJ/m² a day", 0), layers), height=240)
        yield Figure(f"{name}-plane", "The days in and around it", "Each dot is a day's readings.", spec, is_wide=True)


def nights(subject: Subject, finding: Row, name: str) -> Iterator[Figure]:
    column = f"{finding['channel']}_night_w_m2"
    means = _thinned(subject.frame(f"SELECT date, {column} AS mean FROM daily WHERE mean IS NOT NULL ORDER BY date"))
    if len(means):
        layers = [layer("level", y=[0]), layer("dots", colour="blue", x=as_days(means["date"]), y=means["mean"])]
        spec = chart(panel(DAY_AXIS, axis("W/m²"), layers), height=200)
        yield Figure(f"{name}-nights", "The mean reading at night", "It should be 0.", spec, is_wide=True)


def sky(subject: Subject, finding: Row, name: str) -> Iterator[Figure]:
    """Yield a map of the most light that ever came from each patch of the low sky: an obstacle shows as its outline."""
    station, is_beam = subject.location.station, finding["channel"] == "dni"
    top_deg = min(90, 10 * (int(finding["size"]) // 10 + 3))
    light = "dni_w_m2" if is_beam else "100 * ghi_w_m2 / extra_w_m2"
    readings = subject.frame(
        f"""SELECT epoch_us(start_time) AS start_us, step_s, 90 - zenith_deg AS height_deg, {light} AS light
            FROM readings
            WHERE height_deg > 0 AND height_deg < ? AND light IS NOT NULL AND tests_failed & ? = 0
            ORDER BY start_time DESC LIMIT {_MOST_SKY_READINGS}""",
        top_deg,
        sum(BIT[f"{finding['channel']}_{test}"] for test in ("possible", "rare", "bad_day", "fault")),
    )
    positions = sun.over_intervals(readings["start_us"], readings["step_s"], subject.location.site)
    azimuth_deg = positions.azimuth_deg(station.latitude)
    left_deg = 0 if station.latitude >= 0 else 180
    most = np.full((top_deg, 180), np.nan)
    patches = readings["height_deg"].to_numpy(int), ((azimuth_deg - left_deg) % 360 // 2).astype(int)
    np.fmax.at(most, patches, readings["light"].to_numpy(float))
    ticks = list(range(left_deg, left_deg + 361, 45))
    x = axis("Azimuth, °", ticks[0], ticks[-1], ticks=ticks, names=[str(tick % 360) for tick in ticks])
    scale = {"top": 900, "label": "W/m²"} if is_beam else {"top": 80, "label": "% of the extraterrestrial"}
    field = {"mark": "field", "columns": 180, "values": packed(most), **scale}
    spec = chart(panel(x, axis("Height of the sun, °", 0, top_deg), [field]), height=240)
    title = f"The strongest {CHANNELS[finding['channel']].title} from each patch of the sky"
    caption = "From the pale patches the sun never shone. The grey ones have no reading."
    yield Figure(f"{name}-sky", title, caption, spec, is_wide=True)


def against_sunshine(subject: Subject, finding: Row, spells: Sequence[Row], name: str) -> Iterator[Figure]:
    days = subject.frame(
        "SELECT date, sunshine_fraction, kt FROM daily WHERE sunshine_fraction + kt >= 0 ORDER BY date"
    )
    dates, first, last = days["date"], pd.Timestamp(finding["first_date"]), pd.Timestamp(finding["last_date"])
    if finding["kind"] == "sensor_change":
        middle = first + (last - first) / 2
        reach = max(_AROUND_A_CHANGE, last - middle)
        usual, marked = dates.between(middle - reach, middle), dates.between(middle, middle + reach)
        labels = f"before {middle:%B %Y}", "after"
    else:
        periods = [dates.between(pd.Timestamp(one["first_date"]), pd.Timestamp(one["last_date"])) for one in spells]
        marked = pd.concat(periods, axis=1).any(axis=1)
        usual, labels = ~marked, ("other days", "days of this finding")
    if not marked.any():
        return

    def dots(chosen: pd.Series, label: str, colour: str) -> Spec:
        shown = _thinned(days[chosen])
        return layer("dots", label if len(shown) else "", colour, x=shown["sunshine_fraction"], y=shown["kt"])

    layers = [dots(usual, labels[0], "grey"), dots(marked, labels[1], "vermilion")]
    for line in subject.rows("SELECT a, b FROM network_scores WHERE task = ? AND a IS NOT NULL", REGIONAL):
        layers.append(layer("line", "its neighbours' line", "blue", x=[0, 1], y=[line["a"], line["a"] + line["b"]]))
    spec = chart(panel(axis("Sunshine fraction n/N", 0, 1.001), axis("Clearness index KT", 0, 0.9), layers))
    caption = f"Each dot is a day; at most {_MOST_DOTS} of each kind are drawn."
    yield Figure(f"{name}-sunshine", "Global against sunshine", caption, spec)


def _thinned(days: pd.DataFrame) -> pd.DataFrame:
    return days.iloc[:: len(days) // _MOST_DOTS + 1]
