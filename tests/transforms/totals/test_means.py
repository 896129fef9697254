import pandas as pd
import pytest

from helpers import DAYS, channels, daily_record, textbook_days


def test_months_years_and_climatology_are_means_per_day(project):
    table = daily_record(days=730).drop(pd.date_range("2019-03-01", "2019-03-15"))
    project.ingested(table, DAYS)
    july = table.loc["2018-07"]
    extra, _ = textbook_days(july.index, 45)
    assert project.one("SELECT days, ghi_mj_m2, kt FROM monthly WHERE year = 2018 AND month = 7") == (
        31,
        pytest.approx(july["ghi"].mean()),
        pytest.approx(july["ghi"].sum() / extra.sum(), rel=0.004),
    )
    assert project.one("SELECT days, ghi_mj_m2, kt FROM monthly WHERE year = 2019 AND month = 3") == (16, None, None)
    years = project.sql("SELECT ghi_mj_m2 FROM yearly ORDER BY year")
    assert [row["ghi_mj_m2"] for row in years] == [pytest.approx(table.loc["2018", "ghi"].mean()), None]
    long_term = project.frame("SELECT ghi_mj_m2 FROM climatology WHERE month IN (3, 7) ORDER BY month")
    expected = [table.loc["2018-03", "ghi"].mean(), table.loc[table.index.month == 7, "ghi"].mean()]
    assert list(long_term["ghi_mj_m2"]) == pytest.approx(expected)


def test_a_monthly_source_gives_monthly_constants(project):
    months = daily_record("2006-01-01", days=365 * 12, noise=0).resample("MS").mean().round(3)
    project.write("raw/a.csv", months.to_csv(date_format="%Y-%m"))
    project.describe(DAYS).run()
    assert project.one("SELECT a, b, n FROM angstrom WHERE scale = 'monthly' AND period = 'all'") == (
        pytest.approx((0.2, 0.55, 144), abs=0.02)
    )
    assert project.one("SELECT count(*) FROM daily") == 0


def test_a_part_month_is_as_clear_as_its_days_not_as_bright(project):
    dates = pd.date_range("2021-03-01", "2021-03-31", name="date")
    days = pd.DataFrame({"ghi": 0.5 * textbook_days(dates, 60)[0]}, dates)
    project.ingested(days[6:], {"files": "raw/*", "time": "date"} | channels("MJ/m2", ghi="ghi"), latitude=60)
    assert project.one("SELECT ghi_mj_m2 FROM monthly") == pytest.approx(days["ghi"].mean(), rel=0.003)
