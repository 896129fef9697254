"""`calibrate` and `estimate` give the same tables in memory as a run stores."""

import numpy as np
import pandas as pd
import pytest
from pvlib.location import Location

from heliograph.flows.project import Project
from heliograph.flows.steps.network import stored_learned
from heliograph.flows.steps.results import stored_tables
from heliograph.flows.store.transaction import Transaction, transaction
from heliograph.schemas.errors import UsageError
from heliograph.schemas.tables import TABLES
from heliograph.schemas.validation import validated
from heliograph.transforms import check
from heliograph.transforms.correlations import BUILT_IN, Correlation, fingerprint
from heliograph.transforms.correlations.registry import Models
from heliograph.transforms.steps.calibrating import calibrate
from heliograph.transforms.steps.estimating import estimate
from heliograph.transforms.steps.tables import CALIBRATED, ESTIMATED, Tables
from helpers import DAYS, PLACE, THREE, WEATHER, Folder, channels, daily_record, daily_weather, textbook_days, weather

MEASURED = ("readings", "plane_readings", "hourly", "daily", "monthly", "weather_daily", "finding_spells")
GAP = slice("2019-06-10", "2019-06-19")


def stored(folder, station="s"):
    project = Project.load(folder.path)
    return stored_tables(project, Transaction(project.store, station))


def measured(folder, station="s"):
    run = stored(folder, station)
    return Tables(station, run.station, run.settings, {name: validated(TABLES[name], run[name]) for name in MEASURED})


def assert_as_stored(tables, run, *with_rows):
    for name in (*CALIBRATED, *ESTIMATED):
        pd.testing.assert_frame_equal(tables[name], validated(TABLES[name], run[name]), check_exact=True, obj=name)
    assert [name for name in with_rows if tables[name].empty] == []


def run_both_ways(project, table, source, *with_rows, **station):
    project.write("raw/a.csv", table)
    project.describe(source, **station).run()
    tables = estimate(calibrate(measured(project)))
    assert_as_stored(tables, stored(project), *with_rows)
    return tables


@pytest.mark.slow
def test_minutes_of_over_a_year_with_a_plane(project):
    table = weather("2021-01-01", 405, "5min", cloudy=True)
    table["flat"] = table["ghi"]
    table.loc["2021-06-10":"2021-06-19", ["dni", "dhi"]] = np.nan
    table = table.drop(table.loc["2021-08-03":"2021-08-04"].index)
    source, planes = THREE | {"planes": channels(roof="flat")}, {"roof": {"tilt": 5}}
    tables = run_both_ways(project, table, source, *CALIBRATED, *ESTIMATED, planes=planes)
    # Ten days of the fourteenth month wait until it is over.
    scored = tables["residuals"].query("task == 'plane:roof' and model == 'isotropic'").set_index("subset")["n"]
    assert scored["month 01"] > 1.5 * scored["month 02"]


@pytest.mark.slow
def test_hours_with_weather(project):
    table = weather("2021-03-01", 120, "1h", cloudy=True)
    table["air"] = 10 + table["ghi"] / 60
    table.loc["2021-04-10":"2021-04-14", ["ghi", "dni", "dhi"]] = np.nan
    table.loc["2021-05-10":"2021-05-14", ["dni", "dhi"]] = np.nan
    source = THREE | channels("C", air_temperature="air")
    tables = run_both_ways(project, table, source, *CALIBRATED, "estimated_readings", "estimated_hourly")
    assert "global_daily_weather" in set(tables["scores"]["task"])


def test_days(project):
    table = daily_weather(days=730)
    table.loc[GAP, ["ghi", "sunshine"]] = np.nan
    run_both_ways(project, table, DAYS | WEATHER, *CALIBRATED, "tilted", "long_term", planes={"wall": {"tilt": 90}})


def test_months(project):
    table = daily_record(days=1461).resample("MS").mean().round(2)
    table.loc["2019-06-01", "ghi"] = np.nan
    table.index = table.index.strftime("%Y-%m")
    run_both_ways(project, table, DAYS | {"step": "1mo"}, "angstrom", "scores", "estimated_yearly", "long_term")


def test_a_lender_and_neighbours(project):
    project.write("lender.csv", daily_record(days=730, a=0.15))
    project.write("s.csv", daily_record(days=730, seed=1)[["sunshine"]])
    only_sunshine = {"files": "s.csv", "time": "date", **channels("h", sunshine="sunshine")}
    lender = PLACE | {"longitude": 8.3, "sources": [DAYS | {"files": "lender.csv"}]}
    project.describe_all({"lender": lender, "s": PLACE | {"sources": [only_sunshine], "borrow_from": "lender"}}).run()
    run = stored(project)
    tables = estimate(measured(project), measured(project, "lender"), stored_learned(run.change))
    assert_as_stored(tables, run)
    assert set(tables["estimated_daily"]["ghi_constants"]) == {"lender"}


@pytest.mark.slow
@pytest.mark.parametrize("station", ["golden", "mannheim", "patancheru"])
def test_real_stations(stations, station):
    run = stored(stations, station)
    assert_as_stored(
        estimate(measured(stations, station), neighbours=stored_learned(run.change)), run, "estimated_daily"
    )


def wavy(sunshine_fraction, *, a=0.25, b=0.5, c=0.01):
    return a + b * sunshine_fraction + c * np.sin(15 * sunshine_fraction)


WAVY = Correlation("wavy", ("global_daily",), wavy, equation="KT = {a} + {b} s + {c} sin 15 s", is_fitted=True)


@pytest.fixture(scope="module")
def truth():
    """Days whose KT has a wave that no built-in model can follow."""
    days = daily_record(days=730, noise=0.02)
    extra, length = textbook_days(days.index, 45)
    return days.assign(ghi=days["ghi"] + 0.04 * np.sin(15 * days["sunshine"] / length) * extra)


@pytest.fixture(scope="module")
def checked(tmp_path_factory, truth):
    table = truth.copy()
    table.loc[GAP, "ghi"] = np.nan
    return measured(Folder(tmp_path_factory.mktemp("days")).ingested(table, DAYS))


def test_an_extra_model_is_fitted_scored_and_used(checked, truth):
    tables = estimate(calibrate(checked, models=[*checked.models, WAVY]))
    fit = tables["fits"].query("model == 'wavy'").set_index("parameter")["value"]
    assert fit.to_dict() == pytest.approx({"a": 0.2, "b": 0.55, "c": 0.04}, abs=0.006)
    assert tables["scores"].query("task == 'global_daily' and recommended")["model"].item() == "wavy"
    filled = tables["estimated_daily"].set_index("date").loc[GAP]
    assert set(filled["ghi_origin"]) == {"wavy"}
    assert filled["ghi_mj_m2"].sum() == pytest.approx(truth.loc[GAP, "ghi"].sum(), rel=0.04)
    assert "wavy" not in set(calibrate(checked)["scores"]["model"])


def test_a_lone_model_leaves_the_other_tasks_to_the_published_ones(checked):
    tables = estimate(calibrate(checked, models=[WAVY]))
    assert list(tables["scores"]["model"]) == ["wavy"]
    assert set(tables["estimated_daily"]["dhi_origin"]) == {"erbs"}


@pytest.mark.slow
def test_the_stores_caches_follow_the_models(project):
    table = weather(days=40, cloudy=True)
    table.loc["2021-06-10", ["dni", "dhi"]] = np.nan
    project.ingested(table).run()
    for share in (0.3, 0.6):
        model = Correlation("constant", ("diffuse_subhourly",), lambda kt, *, k=share: 0 * kt + k)
        with transaction(Project.load(project.path).store, "s") as change:
            tables = estimate(calibrate(stored_tables(Project.load(project.path), change), [model]))
            change.commit()
        rows = tables["estimated_readings"].query("origin == 'constant'")
        assert (rows["dhi_w_m2"] / rows["ghi_w_m2"]).median() == pytest.approx(share, abs=1e-4)


def test_the_fingerprint_follows_a_models_code_and_values():
    def scaled(factor):
        return lambda kt: factor * kt

    functions = [scaled(1), scaled(1), scaled(2), lambda kt: 3 * kt, lambda kt: 4 * kt, lambda kt: 4 + kt]
    found = [fingerprint(Models([*BUILT_IN, Correlation("own", ("diffuse_daily",), one)])) for one in functions]
    assert found[0] == found[1]
    assert len({*found, fingerprint(BUILT_IN), fingerprint(Models(BUILT_IN[1:]))}) == 7


@pytest.mark.parametrize(
    ("models", "words"),
    [
        ([wavy], "is not a Correlation"),
        ([WAVY, WAVY], 'two models of global_daily are called "wavy"'),
        ([Correlation("own", ("global_day",), wavy)], 'did you mean "global_daily"'),
    ],
)
def test_wrong_models_are_refused(checked, models, words):
    with pytest.raises(UsageError, match=words):
        calibrate(checked, models)


def test_the_verbs_leave_their_argument_alone(checked):
    before = {name: rows.copy() for name, rows in checked.items()}
    tables = estimate(checked)
    daily = tables["daily"]
    daily.loc[0, "ghi_mj_m2"] = 99
    assert tables["daily"].loc[0, "ghi_mj_m2"] != 99
    assert set(tables) == {*MEASURED, *CALIBRATED, *ESTIMATED}
    assert list(checked) == list(before)
    assert all(checked[name].equals(rows) for name, rows in before.items())
    assert set(calibrate(tables)) == {*MEASURED, *CALIBRATED}


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("scores", "`calibrate`"),
        ("long_term", "`estimate`"),
        ("yearly", "`check`"),
        ("files", "only a project"),
        ("dayly", 'did you mean "daily"'),
    ],
)
def test_a_missing_table_says_what_makes_it(checked, name, words):
    assert name not in checked
    with pytest.raises(KeyError, match=words):
        checked[name]


def test_the_repr_shows_the_site_and_the_rows(checked):
    first, *lines = repr(checked).splitlines()
    assert first == 'Tables of "s" (latitude 45, longitude 8, 194 m)'
    assert ["daily", "730"] in [line.split() for line in lines]


def test_in_polar_day_no_hour_of_a_plane_comes_twice():
    pole = Location(-89.983, -24.8, altitude=10)
    clear = pole.get_clearsky(pd.date_range("2021-03-10", "2021-03-30", freq="h", tz="UTC"), "simplified_solis")
    tables = estimate(check(clear, pole, "instant", planes={"p": {"tilt": 40}}))
    hours = tables["tilted_hourly"]
    assert hours["start_time"].is_unique
    assert hours["total_w_m2"].sum() * 0.0036 == pytest.approx(tables["tilted"]["total_mj_m2"].sum(), rel=1e-5)
