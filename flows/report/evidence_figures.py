"""The evidence for findings that no single day can show."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

import pandas as pd

from heliograph.flows.report.figures import DAY_AXIS, Figure, Spec, axis, chart, layer, panel
from heliograph.flows.report.subject import Row, Subject
from heliograph.transforms.arrays import as_days

_LEAST_MARGIN = timedelta(15)
_MOST_DOTS = 500
# A change of sensor is dated to a month or so, and shows between the years on either side.
_AROUND_A_CHANGE = pd.Timedelta(days=3 * 365)


def totals(subject: Subject, finding: Row, name: str) -> Iterator[Figure]:
    if subject.rows("FROM daily LIMIT 1"):
        margin = max((finding["last_date"] - finding["first_date"]) / 2, _LEAST_MARGIN)
        spec = {
            "kind": "totals",
            "channel": finding["channel"],
            "only": {"kind": finding["kind"], "channel": finding["channel"]},
            "first": str(finding["first_date"] - margin),
            "last": str(finding["last_date"] + margin),
        }
        caption = "A day that was set aside has no total of its own. Click a day to see it."
        yield Figure(f"{name}-totals", "The daily totals in and around it", caption, spec, is_wide=True)


def nights(subject: Subject, finding: Row, name: str) -> Iterator[Figure]:
    column = f"{finding['channel']}_night_w_m2"
    means = _thinned(subject.frame(f"SELECT date, {column} AS mean FROM daily WHERE mean IS NOT NULL ORDER BY date"))
    if len(means):
        layers = [layer("level", y=[0]), layer("dots", colour="blue", x=as_days(means["date"]), y=means["mean"])]
        spec = chart(panel(DAY_AXIS, axis("W/m²"), layers), height=200)
        yield Figure(f"{name}-nights", "The mean reading at night", "It should be 0.", spec, is_wide=True)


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
    spec = chart(panel(axis("Sunshine fraction n/N", 0, 1.001), axis("Clearness index KT", 0, 0.9), layers))
    caption = f"Each dot is a day; at most {_MOST_DOTS} of each kind are drawn."
    yield Figure(f"{name}-sunshine", "Global against sunshine", caption, spec)


def _thinned(days: pd.DataFrame) -> pd.DataFrame:
    return days.iloc[:: len(days) // _MOST_DOTS + 1]
