import pandas as pd
import pvlib
import pytest

from helpers import (
    weather,
)
from injected import findings, remedy_in


@pytest.mark.parametrize(("step", "days"), [("1min", 30), ("10min", 120)])
@pytest.mark.slow
def test_an_obstacle_is_found_and_a_horizon_declares_it(project, step, days):
    table = weather("2021-02-01", days, step, cloudy=True)
    sun = pvlib.solarposition.ephemeris((table.index + pd.Timedelta(step) / 2).tz_localize("UTC"), 45, 8)
    hidden = (sun["azimuth"].between(110, 130) & (sun["elevation"] < 20)).to_numpy()
    table.loc[hidden, "ghi"], table.loc[hidden, "dni"] = table.loc[hidden, "dhi"], 0
    [found] = findings(project, table).itertuples()
    (left, _), (_, height), (right, _), _ = remedy_in(found.message)["horizon"]
    assert (found.kind, left, right, height) == (
        "shading",
        pytest.approx(110, abs=3),
        pytest.approx(130, abs=3),
        pytest.approx(20, abs=3),
    )

    before = project.one("SELECT sum(dni_mj_m2), sum(ghi_mj_m2) FROM daily")
    assert findings(project, table, horizon=[[110, 0], [110, 20], [130, 20], [130, 0]]).empty
    flagged = project.one(
        "SELECT count(*), count(kt) FROM readings WHERE NOT dni_ok AND 'horizon' IN test_names(tests_failed)"
    )
    assert flagged == (pytest.approx((hidden & (sun["elevation"] > 0)).sum(), rel=0.25), 0)
    assert project.one("SELECT sum(dni_mj_m2), sum(ghi_mj_m2) FROM daily") == pytest.approx(before)


def test_a_beam_that_shines_behind_the_horizon_does_not_count_as_zero(project):
    table = weather(days=3)
    findings(project, table, horizon=[[60, 0], [60, 30], [120, 30], [120, 0]])
    assert project.one("SELECT sum(dni_mj_m2) FROM daily") == pytest.approx(table["dni"].sum() * 6e-4, rel=0.02)
