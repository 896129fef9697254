import pandas as pd
import pytest

from helpers import DAYS, PLACE, daily_record


@pytest.mark.slow
def test_intervals_cover_and_a_sunshine_recorder_borrows(project):
    days = daily_record(days=365 * 6, a=0.15)
    project.write("full.csv", days.assign(ghi=days["ghi"].mask(days.index.year % 2 == 0)))
    sunshine = {key: DAYS[key] for key in DAYS if key != "ghi"} | {"files": "full.csv"}
    stations = {
        "full": {"sources": [DAYS | {"files": "full.csv"}]},
        "near": {"borrow_from": "full", "sources": [sunshine]},
        "alone": {"sources": [sunshine]},
    }
    project.describe_all({name: PLACE | keys for name, keys in stations.items()})
    assert "borrowed from full" in project.run("run", "--station", "near").out
    assert "fao56, published constants" in project.run().out
    for name, constants in (("full", "full"), ("near", "full"), ("alone", "published")):
        found = project.frame(f"FROM estimated_daily WHERE station = '{name}' AND ghi_constants NOT NULL").set_index(
            "date"
        )
        assert set(found["ghi_constants"]) == {constants}
        if constants == "full":
            assert (
                0.85 < days["ghi"][found.index].between(found["ghi_low_mj_m2"], found["ghi_high_mj_m2"]).mean() < 0.95
            )
    measured = project.frame("FROM estimated_daily WHERE station = 'full' AND ghi_origin = 'measured' ORDER BY date")
    assert measured["ghi_low_mj_m2"].isna().all()
    pd.testing.assert_series_equal(
        measured["ghi_mj_m2"], days["ghi"][measured["date"]], check_names=False, check_index=False
    )
