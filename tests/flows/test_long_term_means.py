"""Twelve monthly means without a year, from the file to the planes."""

import calendar

import numpy as np
import openpyxl
import pandas as pd
import pytest

from adding import POSITION, add, source_of
from heliograph.schemas.errors import UnreadableFile
from helpers import DAYS, PLACE, channels, daily_record, read, textbook_days

HOURS = [1.7, 3.0, 4.0, 5.7, 6.8, 7.3, 7.0, 7.1, 5.4, 3.3, 1.9, 1.4]
KWH_M2 = [1.2, 2.0, 3.1, 4.4, 5.3, 5.8, 5.6, 4.9, 3.6, 2.3, 1.3, 1.0]
LENGTHS = np.array(calendar.mdays[1:])
NAMES = ["Month", *calendar.month_abbr[1:]]
NUMBERS = ["Month", *range(1, 13)]
SUNSHINE, GLOBAL = ["Sunshine (h/day)", *HOURS], ["Global (kWh/m2/day)", *KWH_M2]
MEANS = {"files": "means.csv", "time": {"month": "Month"}, **channels("h", sunshine=SUNSHINE[0])}


def across(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def down(*columns):
    return across(*zip(*columns, strict=True))


def from_july(row):
    return [row[0], *row[7:], *row[1:7]]


SHAPES = {
    "names": down(NAMES, SUNSHINE),
    "no last line end": down(NAMES, SUNSHINE).strip(),
    "numbers from July": down(from_july(NUMBERS), from_july(SUNSHINE)),
    "sums and the year": down([*NAMES, "Year"], ["Days", *LENGTHS, 365], ["Sunshine hours", *HOURS * LENGTHS, 1664]),
    "a publisher's year": "Long-term means, printed in the yearbook 2021\n" + down(NAMES, SUNSHINE),
    "months last": down(SUNSHINE, NAMES),
    "units in the cells": down(NAMES, ["Sunshine", *(f"{hours} h" for hours in HOURS)]),
    "blank rows": across([*NAMES, "Year"], [""] * 14, [*SUNSHINE, 4.6], [""] * 14, [*GLOBAL, 3.4]),
    "one row": across(NUMBERS, SUNSHINE),
    "initials": across(["", *"JFMAMJJASOND"], SUNSHINE),
    "titled numbers": f"{SUNSHINE[0]}\n" + across(NUMBERS[1:], HOURS),
    "rows from July": across(*map(from_july, (NAMES, GLOBAL, SUNSHINE))),
    "a place that begins like May": across(["Mainz", *NAMES[1:], "Mean"], [*SUNSHINE, 4.6]),
}


@pytest.mark.parametrize("text", SHAPES.values(), ids=SHAPES)
def test_add_reads_them_unaided(project, text):
    assert "long-term" in add(project, text).out
    project.ingest()
    np.testing.assert_allclose(project.frame("FROM climatology ORDER BY month")["sunshine_h"], HOURS)
    assert project.one("SELECT count(*) FROM yearly") == 0


def test_a_workbook_with_a_row_for_each_quantity(project):
    book = openpyxl.Workbook()
    for row in ([*NAMES, "Annual"], [*GLOBAL, 3.4], ["Temperature (°C)", *range(12), 5.5], [*SUNSHINE, 4.6]):
        book.active.append(row)
    book.save(project.path / "means.xlsx")
    assert project.call("add", project.path / "means.xlsx", *POSITION).status == 0
    project.run()
    np.testing.assert_allclose(project.frame("FROM climatology ORDER BY month")["ghi_mj_m2"], np.multiply(KWH_M2, 3.6))
    assert project.one("SELECT ghi_kwh_m2 FROM long_term") == pytest.approx(KWH_M2 @ LENGTHS)


def test_a_total_that_looks_like_a_year_is_none(project):
    sums = np.round(HOURS * LENGTHS * 1.17)
    add(project, across([*NAMES, "Year"], ["Sunshine hours", *sums, int(sums.sum())]))
    assert 1900 < sums.sum() < 2000 and "time" not in source_of(project)


@pytest.mark.parametrize("shape", [down, across])
@pytest.mark.parametrize(("title", "flags"), [("Roof, 2019\n", ()), ("", ("--set", "year=2019"))])
def test_a_stated_year_makes_them_dated(project, shape, title, flags):
    add(project, title + shape(NAMES, SUNSHINE), *flags)
    project.ingest()
    assert project.one("SELECT year FROM yearly") == 2019


def test_the_month_may_be_named(project):
    add(project, "Yearbook 2021\n" + down(NAMES, SUNSHINE), "--time", "month=Month")
    assert source_of(project).keys() == {"files", "time", "sunshine"}


def test_two_years_without_their_numbers_are_refused():
    with pytest.raises(UnreadableFile, match="a month comes again"):
        read(down(NAMES, SUNSHINE) + "Jan,2.2\n", **MEANS)


def test_an_unreadable_january_is_told(project):
    result = add(project, down(NAMES, SUNSHINE).replace("1.7", "about 1.7"))
    assert "11 rows read, 1 rejected" in result.out and source_of(project)["time"] == {"month": "Month"}


def test_they_cannot_join_a_dated_record(project):
    assert "station of their own" in project.describe(DAYS, MEANS).run(status=2).err


def test_they_borrow_models_and_are_no_year(project):
    project.write("raw/a.csv", daily_record(days=730, a=0.15, b=0.65))
    project.write("means.csv", down(NAMES, SUNSHINE))
    site = {"sources": [MEANS], "borrow_from": "lender", "planes": {"roof": {"tilt": 45}}}
    project.describe_all({"lender": PLACE | {"sources": [DAYS], "silent_after": False}, "site": PLACE | site}).run()

    months = project.frame("FROM estimated_monthly WHERE station = 'site' ORDER BY month")
    dates = pd.date_range("2021-01-01", "2021-12-31")
    extra, length = (pd.Series(one).groupby(dates.month).mean() for one in textbook_days(dates, 45))
    np.testing.assert_allclose(months["ghi_mj_m2"], (0.15 + 0.65 * np.array(HOURS) / length) * extra, rtol=0.03)
    assert set(months["ghi_constants"]) == {"lender"}
    assert project.one("SELECT count(*) FROM tilted_monthly") == 12
    for table in ("yearly", "estimated_yearly", "estimated_daily", "exceedance", "uncertainty"):
        assert project.one(f"SELECT count(*) FROM {table} WHERE station = 'site'") == 0
    query = "SELECT years, first_year, variability_pct, ghi_p90_kwh_m2 FROM long_term WHERE station = 'site'"
    assert project.one(query) == (0, None, None, None)

    status = project.call("status")
    assert status.status == 0 and "long-term monthly means" in status.out
    assert project.call("report").status == 0
    pages = [(project.path / "report" / name).read_text() for name in ("site.html", "index.html")]
    for text in (status.out, project.call("status", "--format", "json").out, *pages):
        assert "1800-" not in text and "1800%2C" not in text
    refusal = project.call("export", "--station", "site", "--year", "typical", "--output", project.path / "a.epw")
    assert refusal.status and "synthesize" in refusal.err
