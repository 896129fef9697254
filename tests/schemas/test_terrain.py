"""A station without `elevation`."""

import os

import numpy as np
import pytest
from pvlib.location import Location, lookup_altitude

from heliograph.schemas.project import Station
from heliograph.schemas.terrain import terrain_at
from heliograph.transforms import check
from helpers import DAYS, THREE, daily_record, heliograph_process, weather

ATACAMA = {"latitude": -23.0, "longitude": -67.2}
# The observatory stands at 2,373 m, where the map shows 1,230.
IZANA = {"latitude": 28.309, "longitude": -16.499}


def test_the_map_is_read_as_pvlib_reads_it():
    random = np.random.default_rng(0)
    places = random.uniform((-90, -180), (90, 180), (200, 2))
    for latitude, longitude in [*places.tolist(), *(np.round(places * 4) / 4).tolist(), (90, 180), (-90, -180)]:
        assert terrain_at(latitude, longitude).mapped_m == lookup_altitude(latitude, longitude)


def test_a_coastal_station_is_not_put_on_the_sea_floor():
    assert lookup_altitude(24.5967, 121.8574) < -100
    assert Station(latitude=24.5967, longitude=121.8574).elevation == 0


@pytest.mark.parametrize(("given", "expected"), [(None, (4338, "map")), (0, (0, "given")), (4000, (4000, "given"))])
def test_stations_says_where_the_elevation_came_from(project, given, expected):
    days = daily_record(days=30, latitude=-23)
    project.ingested(days, DAYS, **ATACAMA, **({} if given is None else {"elevation": given}))
    assert project.one("SELECT elevation_m, elevation_origin FROM stations") == expected
    stations = check(days[["ghi"]].add_suffix("_mj_m2"), Location(**ATACAMA, altitude=given))["stations"]
    assert tuple(stations.loc[0, ["elevation_m", "elevation_origin"]]) == expected


@pytest.mark.parametrize(("keys", "is_accepted"), [({}, True), ({"elevation": 1230}, False)])
def test_a_summits_beam_stands_though_the_map_misses_the_summit(project, keys, is_accepted):
    table = weather("2021-03-01", **IZANA)
    table *= 1150 / table["dni"].max()
    project.ingested(table, THREE, **IZANA, **keys)
    failed = project.one("SELECT count(*) FROM readings WHERE list_contains(test_names(tests_failed), 'dni_clearness')")
    assert (failed == 0) == is_accepted


def test_only_work_opens_the_map(project):
    project.write("raw/a.csv", daily_record(days=30, latitude=-23))
    project.describe(DAYS, silent_after=False, **ATACAMA)

    def imported(*command):
        done = heliograph_process(*command, "-p", project.path, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
        assert done.status == 0
        return {"h5py", "pvlib"} & set(done.err.split())

    assert imported("ingest", "--direct") == {"h5py"}
    project.run()
    assert imported("run", "--direct") == imported("status") == set()
