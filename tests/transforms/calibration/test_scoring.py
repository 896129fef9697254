"""Scores are honest, and estimates keep their promises."""

import numpy as np
import pytest

from heliograph.flows.project import Project
from heliograph.flows.steps.results import stored_tables
from heliograph.flows.store.transaction import Transaction
from heliograph.transforms.calibration import cases, scoring
from heliograph.transforms.correlations.tasks import TASKS, Cases
from heliograph.transforms.steps.correcting import Corrected
from heliograph.transforms.steps.inputs import record_of
from helpers import DAYS, PLACE, READINGS, THREE, Folder, assert_same_tables, channels, daily_record, weather

pytestmark = [pytest.mark.xdist_group("scoring"), pytest.mark.slow]


BLIND = slice("2021-06-10", "2021-06-19")


@pytest.fixture(scope="module")
def truth():
    return weather("2021-04-01", 122, "10min", cloudy=True)


@pytest.fixture(scope="module")
def station(tmp_path_factory, truth):
    """Four months of all instruments, with ten days of global alone."""
    table = truth.assign(sunshine=(truth["dni"] > 120) * 10.0, air=10 + truth["ghi"] / 60)
    table.loc[BLIND, ["dni", "dhi"]] = np.nan
    others = channels("min", sunshine="sunshine") | channels("C", air_temperature="air")
    project = Folder(tmp_path_factory.mktemp("station")).describe(THREE | others)
    project.write("raw/a.csv", table)
    project.run()
    return project


def test_every_task_has_one_set_of_rows_and_one_recommendation(station):
    query = """SELECT task, count(DISTINCT (n, mean_measured)) AS rows, count(*) FILTER (recommended) AS chosen,
                      bool_and(rmse BETWEEN rmse_low AND rmse_high) AS inside FROM scores GROUP BY task"""
    assert {row.pop("task"): row for row in station.sql(query)} == {
        task: {"rows": 1, "chosen": 1, "inside": True} for task in TASKS
    }
    assert station.one("SELECT model, rmse FROM scores WHERE task = 'sunshine' AND rank = 1") == (
        "pyrheliometer",
        pytest.approx(0, abs=1e-9),
    )
    erbs = "task = 'diffuse_hourly' AND model = 'erbs'"
    summed = f"SELECT sum(n), sqrt(sum(n * rmse ^ 2) / sum(n)) FROM residuals WHERE {erbs}"
    whole = station.one(f"SELECT n, rmse FROM scores WHERE {erbs}")
    assert [station.one(f"{summed} AND subset LIKE '{kind} %'") for kind in ("month", "sky")] == [
        pytest.approx(whole)
    ] * 2


@pytest.mark.parametrize("task", [task for task in TASKS if "monthly" not in task])
def test_corrupting_a_held_out_period_does_not_move_its_predictions(station, task):
    project = Project.load(station.path)
    record = record_of(Corrected(stored_tables(project, Transaction(project.store, "s"))), with_readings=True)
    [(_, rows)] = cases.rows_by_task(record, [task])
    sound, models = scoring.common_cases(TASKS[task], rows)
    held = sound.folds == 1
    spoilt = Cases(sound.task, {**sound.columns, "measured": sound.columns["measured"] * np.where(held, 0.5, 1)})
    fitted = [model for model in models if model.is_fitted]
    assert fitted
    for model in fitted:
        before, after = model.held_out(sound), model.held_out(spoilt)
        assert np.array_equal(before[held], after[held]), model.name
        assert not np.array_equal(before[~held], after[~held]), model.name


def test_results_are_the_same_from_run_to_run(station, project):
    for name in ("heliograph.toml", "raw/a.csv"):
        project.write(name, (station.path / name).read_bytes())
    project.run()
    assert_same_tables(project, station)


def test_missing_components_are_estimated_and_the_rest_is_kept(station, truth):
    found = station.frame("FROM estimated_readings ORDER BY start_time").set_axis(truth.index)
    assert set(found.loc[BLIND, "origin"]) == {
        station.one("SELECT model FROM scores WHERE task = 'diffuse_subhourly' AND recommended"),
        "erbs",
    }
    assert (found.drop(found.loc[BLIND].index)["origin"] == "measured").mean() > 0.999
    assert found.loc[BLIND, ["dni_w_m2", "dhi_w_m2"]].sum().to_numpy() == pytest.approx(
        truth.loc[BLIND, ["dni", "dhi"]].sum().to_numpy(), rel=0.05
    )
    assert station.one("SELECT count(dhi_w_m2) FROM readings WHERE date = '2021-06-15'") == 0


def test_when_the_lead_is_noise_the_simpler_model_is_recommended(project):
    stations = {name: PLACE | {"sources": [DAYS | {"files": f"{name}.csv"}]} for name in ("as_fao", "own", "derived")}
    project.write("as_fao.csv", daily_record(days=1460, a=0.25, b=0.5))
    project.write("own.csv", daily_record(days=1460, a=0.15, b=0.5))
    project.write("derived.csv", daily_record(noise=0))
    project.describe_all(stations).run()
    chosen = {
        row["station"]: row["model"] for row in project.sql("FROM scores WHERE task = 'global_daily' AND recommended")
    }
    assert chosen.keys() == {"as_fao", "own"}
    assert (chosen["as_fao"], chosen["own"] in ("angstrom", "angstrom_weighted")) == ("fao56", True)
    low, value, high = project.one(
        "SELECT low, value, high FROM fits WHERE station = 'own' AND task = 'global_daily' "
        "AND model = 'quadratic' AND parameter = 'c'"
    )
    assert low < min(value, 0) <= max(value, 0) < high
    assert "angstrom: KT = 0.1" in project.call("compare", "--station", "own", "--task", "global_daily").out


def test_sunshine_from_the_pyrheliometer_never_predicts_diffuse_closed_by_it(project, truth):
    project.write("raw/a.csv", truth.resample("5min").ffill())
    project.describe(READINGS | channels(ghi="ghi", dni="dni")).run()
    models = set(project.frame("FROM scores")["model"])
    assert {"erbs", "angstrom"} <= models
    assert not {"logistic_sunshine", "pyrheliometer_alone", "pyrheliometer"} & models


def test_a_model_that_ties_by_being_erratic_is_not_recommended_over_a_better_one_as_simple():
    day = np.arange(600.0)
    rows = Cases(TASKS["global_daily"], {"day": day, "base": day + 1, "measured": day + 1, "sky": day * 0})
    errors = {"local": np.full(600, 1.0), "steady": np.full(600, 1.2), "erratic": np.where(day < 30, 9.0, 0.5)}
    details = {name: scoring.Details(2 * (name == "local"), None) for name in errors}
    scores = scoring.ranked(rows, errors, details).scores
    assert [(row["model"], row["tied_with_best"], row["recommended"]) for row in scores] == [
        ("local", True, True),
        ("steady", False, False),
        ("erratic", True, False),
    ]


@pytest.mark.parametrize(
    ("scale", "bias", "expected"), [(1.01, 0, "simple"), (1.03, 0, "local"), (1, 0.15, "local")], ids=str
)
def test_a_simpler_model_is_recommended_only_if_nearly_as_good_and_unbiased(scale, bias, expected):
    day = np.arange(600.0)
    rows = Cases(TASKS["global_daily"], {"day": day, "base": day + 1, "measured": day + 1, "sky": day * 0})
    noise = (-1.0) ** day
    errors = {"local": noise, "simple": scale * noise + bias}
    scores, *_ = scoring.ranked(rows, errors, {"local": scoring.Details(2, None), "simple": scoring.Details(0, None)})
    assert [row["model"] for row in scores if row["recommended"]] == [expected]
