"""One export that is quick. tests/flows/commands/test_export.py has the rest."""

import pandas as pd
import pytest

from helpers import DAYS, daily_record


def test_a_year_of_days_becomes_hours_with_the_same_sum(project):
    days, path = daily_record("2021-01-01"), project.path / "year.csv"
    project.ingested(days, DAYS).run()
    constants = ("--air-temperature", 15, "--wind-speed", 2)
    assert project.call("export", "--year", 2021, "--format", "sam", "--output", path, *constants).status == 0
    hours = pd.read_csv(path, skiprows=2)
    assert (len(hours), hours["GHI"].sum() * 0.0036) == (8760, pytest.approx(days["ghi"].sum(), rel=0.001))
