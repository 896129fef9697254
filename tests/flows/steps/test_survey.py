"""Who is whose neighbour, and how far a change spreads."""

import pytest
from networks import gone_over, made_up_network, written

from heliograph.flows.project import Project
from heliograph.flows.steps.declared import CROSS_CHECK, LEARN
from heliograph.flows.steps.survey import Survey, is_due


def test_stations_far_apart_have_no_work_and_the_date_line_parts_none(project):
    places, records = made_up_network(3, days=30)
    for name, longitude in (("s0", 179.9), ("s1", 175.0), ("s2", -179.9)):
        places[name] = {"latitude": 40.0, "longitude": longitude}
    written(project, places, records).ingest()
    loaded = Project.load(project.path)
    assert {name: Survey(loaded).neighbours(name) for name in places} == {"s0": ["s2"], "s1": [], "s2": ["s0"]}
    assert not is_due(loaded, "s1", CROSS_CHECK, LEARN)


@pytest.mark.slow
def test_a_new_day_reaches_only_the_stations_that_look_at_it(project):
    places, records = made_up_network(16, days=30)
    places = {name: {"latitude": 40.0, "longitude": 8 + 0.1 * number} for number, name in enumerate(places)}
    written(project, places, records | {"s0": records["s0"][:-1]}).ingest()
    assert len(gone_over(project)) == 16
    written(project, places, records).ingest()
    # In a row, s5 is the last that has s0 among its ten nearest.
    assert gone_over(project) == {f"s{number}" for number in range(6)}
    assert gone_over(project) == set()
