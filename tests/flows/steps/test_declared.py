"""The list of steps says what each really reads and writes."""

import pytest
from networks import made_up_network, written

from heliograph.flows.project import Project
from heliograph.flows.steps import runner
from heliograph.flows.steps.declared import INGEST, RESOLVE, STEPS
from heliograph.flows.steps.evidence import put_spells
from heliograph.flows.steps.survey import Survey
from heliograph.flows.store.transaction import transaction
from heliograph.flows.store.work import OUTSIDE_SPELLS
from heliograph.schemas.project import Settings, Station
from heliograph.schemas.tables import TABLES
from heliograph.transforms.arrays import as_days
from heliograph.transforms.diagnosis.spells import Spell
from helpers import DAYS, THREE, daily_record, weather


def due_steps(project):
    survey = Survey(Project.load(project.path))
    return [name for name, step in STEPS.items() if step != INGEST and survey.is_due(step, "s")]


def test_each_table_has_one_writer_and_none_is_read_before_it_is_written():
    written_so_far = []
    for step in STEPS.values():
        assert {one for one in step.reads if isinstance(one, str)} <= set(written_so_far)
        written_so_far += [one for one in step.writes if isinstance(one, str)]
    assert sorted(written_so_far) == sorted(TABLES)


def test_every_key_is_read_by_a_step_unless_it_changes_no_number():
    keys, settings = (
        {key for step in STEPS.values() for key in getattr(step, name)} for name in ("station_keys", "settings")
    )
    assert Station.model_fields.keys() ^ keys == {"name", "silent_after", "instruments"}
    assert Settings.model_fields.keys() ^ settings == {"silent_after", "timeout", "dask"}


def test_each_step_changes_only_its_own_tables_and_constants_know_of_the_neighbours_doubt(project):
    places, records = made_up_network(4, days=200)
    records["s1"]["ghi"] *= 0.8
    loaded, changed = Project.load(written(project, places, records).ingest() and project.path), {}
    for name, step in list(STEPS.items())[1:]:
        before = set(loaded.store.manifest("s1").current)
        assert not runner.take_step(step, Survey(loaded).due(step, ["s1"])["s1"], loaded, "s1").failures
        changed[name] = {file.split("/")[1] for file in before ^ set(loaded.store.manifest("s1").current)}
        assert changed[name] <= set(step.writes)
    assert changed["resolve"] == {"findings", "finding_spells"}
    assert "20 % low" in project.one("SELECT warning FROM angstrom WHERE scale = 'daily' AND period = 'all'")


@pytest.mark.parametrize(
    ("edit", "due"),
    [
        ({"exclude": [{"until": "2018-01-05", "reason": "the dome was cracked"}]}, []),
        ({"angstrom": {"a": 0.2, "b": 0.5}}, ["estimate"]),
        ({"albedo": 0.3}, ["calibrate", "estimate"]),
    ],
)
def test_an_edit_renews_only_the_steps_that_read_it(project, edit, due):
    keys = {"exclude": [{"until": "2018-01-05", "reason": "dirt"}]}
    project.ingested(daily_record(days=60), DAYS, **keys).run()
    project.describe(DAYS, **keys | edit)
    assert "nothing new" in project.ingest().out
    assert due_steps(project) == due


def test_days_that_outside_evidence_sets_aside_leave_the_tables_and_come_back(project):
    loaded = Project.load(project.ingested(weather(days=4), THREE).path)
    [day] = as_days(["2021-06-02"])
    fault = Spell("calibration", "dni", day, day, 40, "%", "too high", faulty_periods=(("dni", day, day),))
    query = "SELECT list(DISTINCT date::VARCHAR) FROM readings WHERE NOT dni_ok"
    for spells, expected in (([fault], ["2021-06-02"]), ([], None)):
        with transaction(loaded.store, "s") as change:
            put_spells(change, OUTSIDE_SPELLS, spells)
            change.commit()
        assert "resolve" in due_steps(project)
        runner.take_step(RESOLVE, [], loaded, "s")
        assert project.one(query) == expected
        assert project.one("SELECT count(*) FROM findings WHERE effect = 'set_aside'") == len(spells)
