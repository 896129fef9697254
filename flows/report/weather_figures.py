"""Pictures of the radiation that the weather tells."""

from collections.abc import Iterator

from heliograph.flows.report.canvas import BLUE, MONTH_NAMES, Picture, Sheet, Subject, blank, framed

_MONTHS = """
    SELECT month, avg(ghi_mj_m2) AS ghi_mj_m2, avg(ghi_low_mj_m2) AS ghi_low_mj_m2,
           avg(ghi_high_mj_m2) AS ghi_high_mj_m2, any_value(range_c) AS temperature_range_c
    FROM estimated_monthly JOIN (
        SELECT month(date) AS month, avg(air_temperature_max_c - air_temperature_min_c) AS range_c
        FROM weather_daily GROUP BY ALL) USING (month)
    WHERE ghi_low_mj_m2 IS NOT NULL AND range_c IS NOT NULL
        AND NOT EXISTS (FROM monthly WHERE coalesce(ghi_mj_m2, sunshine_h) IS NOT NULL)
    GROUP BY month ORDER BY month"""


def estimated_climate(subject: Subject) -> Iterator[Picture]:
    """For a station with no month of radiation or sunshine to show."""
    rows = subject.rows(_MONTHS)
    if len(rows) < 2:
        return
    month, mean, low, high, _ = zip(*(row.values() for row in rows), strict=True)
    axes = (figure := blank()).subplots()
    axes.vlines(month, low, high, color=BLUE, alpha=0.3, linewidth=6)
    axes.plot(month, mean, "o", color=BLUE)
    axes.set_xticks(range(1, 13), MONTH_NAMES)
    axes.set(ylabel="MJ/m² a day", ylim=(0, None))
    caption = "Estimated from the weather, not measured. The bars are a single month's 90 % interval."
    name = "estimated-climate"
    yield framed(figure, name, "Monthly means of global radiation", caption, Sheet.of(name, rows))
