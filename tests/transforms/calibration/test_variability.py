import numpy as np
import pytest

from helpers import READINGS, channels, weather


def test_swing_distribution_and_asymmetry(project):
    table = weather("2021-06-01", 30, "10min", cloudy=True, longitude=0)[["ghi"]]
    table["ghi"] *= np.where(table.index.hour < 12, 1, 0.8)
    project.write("raw/a.csv", table)
    project.describe(READINGS | channels(ghi="ghi"), longitude=0).run()
    kt, morning = project.frame("FROM daily")["kt"], table["ghi"][table.index.hour < 12].sum() / table["ghi"].sum()
    assert project.one("SELECT kt_swing, asymmetry FROM variability") == pytest.approx(
        (np.ptp(kt), 2 * morning - 1), abs=0.002
    )
    assert (
        project.one("SELECT share_below FROM kt_distribution WHERE scale = 'daily' AND kt = 0.5") == (kt <= 0.5).mean()
    )
    hourly_swing = project.one("SELECT max(kt) - min(kt) FROM hourly WHERE zenith_deg < 80")
    assert project.one("SELECT hourly_kt_swing FROM variability") == pytest.approx(hourly_swing, abs=1e-6)
