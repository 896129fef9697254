import numpy as np
import pandas as pd
import pvlib
import pytest

from helpers import BARCELONA, DAYS, MEANS, SVALBARD, daily_record, table_from


@pytest.mark.parametrize("scatter", [(), ("--scatter",)])
@pytest.mark.parametrize(("place", "longitude", "year"), [(MEANS, 2.2, 2024), (MEANS, 170, 2023), (SVALBARD, 12, 2023)])
def test_a_synthetic_year(place, longitude, year, scatter):
    hours = table_from("synthesize", *place, "--longitude", longitude, "--year", year, *scatter)
    times = pd.DatetimeIndex(hours["start_time"])
    assert list(times) == list(pd.date_range(str(year), str(year + 1), freq="h", tz="UTC", inclusive="left"))
    means = np.array(place[3].split(","), float) * (3.6 if place is MEANS else 1)
    assert hours["ghi_w_m2"].groupby(hours["date"].str[5:7]).mean().to_numpy() * 0.0864 == pytest.approx(
        means, rel=0.005
    )
    assert hours["dhi_w_m2"].between(0, hours["ghi_w_m2"]).all()
    zenith = [
        pvlib.solarposition.ephemeris(times + pd.Timedelta(minutes=n), place[1], longitude)["zenith"].to_numpy()
        for n in (0, 30, 60)
    ]
    is_up, is_down = np.max(zenith, axis=0) < 90, np.min(zenith, axis=0) > 90.1
    closed = hours["dni_w_m2"] * np.cos(np.radians(zenith[1])) + hours["dhi_w_m2"]
    assert closed[is_up].to_numpy() == pytest.approx(hours["ghi_w_m2"][is_up].to_numpy(), rel=0.005, abs=2)
    assert hours["ghi_w_m2"][is_down].max() == 0
    assert set(hours["origin"]) == {"synthetic"}


def test_synthetic_days_persist_and_the_seed_repeats_them():
    years = [table_from("synthesize", *MEANS, "--seed", seed) for seed in (1, 2, 3, 4, 1)]
    assert years[0].equals(years[-1])
    days = [year.groupby("date")["ghi_w_m2"].sum() for year in years[:4]]
    likeness = [(one / one.groupby(one.index.str[:7]).transform("mean")).autocorr() for one in days]
    assert np.mean(likeness) == pytest.approx(0.3, abs=0.08)
    assert len(set(likeness)) == 4


def test_mean_days_are_symmetric_and_keep_their_totals():
    hours = table_from("synthesize", *MEANS, "--mean-days")["ghi_w_m2"].to_numpy().reshape(12, 24)
    assert hours.sum(axis=1) / 1000 == pytest.approx(BARCELONA, rel=1e-3)
    assert hours == pytest.approx(hours[:, ::-1], abs=2.5)


def test_a_stations_synthetic_year_keeps_its_diffuse(project):
    days = daily_record()
    project.write("raw/a.csv", days.assign(dhi=0.3 * days["ghi"]).resample("MS").mean())
    project.describe(DAYS | {"dhi": {"column": "dhi", "unit": "MJ/m2"}}).run()
    hours = table_from("synthesize", "-p", project.path)
    assert hours["dhi_w_m2"].sum() / hours["ghi_w_m2"].sum() == pytest.approx(0.3, abs=0.005)
