"""What must hold of any station's filled record, as queries that list the rows where it does not."""

_HOURS = """(SELECT station, date, count(*) AS hours, sum(ghi_w_m2) * 0.0036 AS ghi, sum(dhi_w_m2) * 0.0036 AS dhi,
             sum(dni_w_m2) * 0.0036 AS dni FROM estimated_hourly GROUP BY ALL)"""
_DAYS = """(SELECT station, year(date) AS year, month(date) AS month, avg(ghi_mj_m2) AS ghi, avg(dhi_mj_m2) AS dhi,
            avg(dni_mj_m2) AS dni FROM estimated_daily GROUP BY ALL HAVING count(*) = day(last_day(max(date))))"""
_MONTHS = """(SELECT station, year, sum(ghi_mj_m2 * day(last_day(make_date(year, month, 1)))) / 3.6 AS ghi
              FROM estimated_monthly GROUP BY ALL HAVING count(ghi_mj_m2) = 12)"""
_DIFFERS = "greatest(abs(ghi - ghi_mj_m2), abs(dhi - dhi_mj_m2), abs(dni - dni_mj_m2))"
# Beside a corrected sensor, other readings pass the comparisons.
_NO_BIAS = "station NOT IN (SELECT station FROM findings WHERE effect = 'corrected')"
BREACHES = {
    "a date has no row": """SELECT station FROM estimated_daily GROUP BY ALL
        HAVING count(*) <> max(date) - min(date) + 1
        OR count(ghi_mj_m2 + dni_mj_m2 + dhi_mj_m2) NOT IN (0, count(*))""",
    "hours do not sum to their day": f"""FROM {_HOURS} JOIN estimated_daily USING (station, date)
        LEFT JOIN (SELECT station, date, extra_mj_m2 FROM daily) USING (station, date)
        WHERE hours <> 24 OR ({_DIFFERS} > 0.003 AND coalesce(extra_mj_m2, 1) > 0.1)""",
    "days do not sum to their month": f"""FROM {_DAYS} JOIN estimated_monthly USING (station, year, month)
        WHERE {_DIFFERS} > 1e-4 OR (ghi IS NULL) <> (ghi_mj_m2 IS NULL)""",
    "months do not sum to their year": f"""FROM {_MONTHS} LEFT JOIN estimated_yearly USING (station, year)
        WHERE coalesce(abs(ghi - ghi_kwh_m2), 1) > 1e-6""",
    "a measured hour has changed": f"""FROM estimated_hourly AS filled JOIN hourly USING (station, start_time)
        WHERE filled.ghi_origin = 'measured' AND extra_w_m2 > 0 AND abs(filled.ghi_w_m2 - hourly.ghi_w_m2) > 1e-9
        AND {_NO_BIAS}""",
    "a measured beam has changed": f"""FROM estimated_hourly AS filled JOIN hourly USING (station, start_time)
        WHERE hourly.dni_origin = 'measured' AND (station, hourly.date) IN (
        SELECT (station, date) FROM daily WHERE dni_coverage > 0)
        AND hourly.extra_w_m2 > 0 AND abs(filled.dni_w_m2 - hourly.dni_w_m2) > 1e-9 AND {_NO_BIAS}""",
    "a measured day has changed": """FROM estimated_daily AS filled JOIN daily USING (station, date)
        WHERE filled.ghi_origin = 'measured' AND coalesce(abs(filled.ghi_mj_m2 - daily.ghi_mj_m2), 9) > 0.25""",
    "the night is not dark": """FROM estimated_hourly AS filled JOIN hourly USING (station, start_time)
        WHERE extra_w_m2 = 0 AND filled.ghi_w_m2 + filled.dni_w_m2 + filled.dhi_w_m2 > 0""",
    "a derived component does not close": """FROM estimated_hourly AS filled JOIN hourly USING (station, start_time)
        WHERE NOT (filled.dni_origin IN ('measured', 'corrected') AND filled.dhi_origin IN ('measured', 'corrected'))
        AND (filled.dhi_w_m2 > filled.ghi_w_m2 + 1e-6 OR filled.dni_w_m2 > 1400 OR (zenith_deg < 80
        AND filled.dhi_w_m2 > 0
        AND abs(filled.ghi_w_m2 - filled.dhi_w_m2 - filled.dni_w_m2 * cos(radians(zenith_deg))) > 9))""",
    "an estimate lies outside its interval": """FROM estimated_daily
        WHERE ghi_mj_m2 NOT BETWEEN ghi_low_mj_m2 AND ghi_high_mj_m2
        OR dhi_mj_m2 NOT BETWEEN dhi_low_mj_m2 AND dhi_high_mj_m2
        OR (dhi_mj_m2 > ghi_mj_m2 + 1e-6 AND dhi_origin NOT IN ('measured', 'interpolated'))
        OR (ghi_low_mj_m2 IS NULL) <> (ghi_mj_m2 IS NULL)""",
}


def breaches(project):
    found = {name: project.frame(query) for name, query in BREACHES.items()}
    return {name: rows for name, rows in found.items() if len(rows)}
