import shutil

import pytest

from helpers import temixco


@pytest.mark.parametrize(
    ("station", "kind", "first", "last"),
    [
        ("cachoeira", "tracker_off", "2017-01-01", "2017-01-04"),
        ("cachoeira", "tracker_off", "2017-02-18", "2017-02-24"),
        ("cachoeira", "tracker_off", "2017-09-09", "2017-09-09"),
        ("cachoeira", "logger", "2017-02-24", "2017-02-27"),
        # Wholly from 15 March to 19 June, and around noon for some weeks more: diffuse peaks under a clear sky.
        ("cachoeira", "diffuse_unshaded", "2017-03-11", "2017-07-12"),
        ("lyngby_faults", "tracker_off", "2025-08-03", "2025-08-05"),
        ("lyngby_faults", "out_of_range", "2025-08-07", "2025-08-08"),
        ("lyngby_faults", "soiling", "2025-08-18", "2025-08-22"),
        ("castelar", "derived_radiation", "2001-01-01", "2010-12-31"),
    ],
)
def test_real_faults_within_two_days(stations, station, kind, first, last):
    near = f"abs(first_date - DATE '{first}') <= 2 AND abs(last_date - DATE '{last}') <= 2"
    own = f"station = '{station}' AND kind = '{kind}'"
    assert stations.one(f"SELECT count(*) FROM finding_spells WHERE {own} AND {near}") == 1


def test_other_real_findings(stations):
    height, message = stations.one(
        "SELECT size, message FROM findings WHERE station = 'lyngby_faults' AND kind = 'shading'"
    )
    assert (height, "to 270°" in message) == (pytest.approx(15, abs=1), True)
    assert stations.one(
        "SELECT year(first_date) FROM findings WHERE station = 'hongkong' AND kind = 'sensor_change'"
    ) in (2005, 2006)
    alarms = "kind IN ('clock_shift', 'tracker_off', 'diffuse_unshaded', 'soiling', 'stuck')"
    assert stations.one(f"SELECT count(*) FROM findings WHERE station = 'lyngby' AND {alarms}") <= 3
    faulty = "date BETWEEN '2017-02-18' AND '2017-02-23' OR date BETWEEN '2017-03-15' AND '2017-06-19'"
    kept = "SELECT count(*), count(*) FILTER (ghi_origin = 'measured'), count(*) FILTER (dhi_origin = 'measured')"
    assert stations.one(f"{kept} FROM daily WHERE station = 'cachoeira' AND ({faulty})") == (103, 103, 0)


def test_patancherus_early_sunshine_is_a_day_late(stations):
    """In a plain pandas reading, KT correlates better with the next day's sunshine in 1978-81 and 1983-85."""
    query = "SELECT year(first_date), year(last_date), size FROM findings WHERE kind = 'date_shift'"
    assert stations.one(query) == (1978, 1985, -1)


@pytest.mark.slow
def test_storms_and_mountains_raise_few_findings(shared, project):
    network = shared.with_name("network")
    shutil.copyfile(network / "heliograph.toml", project.path / "heliograph.toml")
    (project.path / "raw").symlink_to((network / "raw").resolve())
    project.ingest()
    assert project.one("SELECT count(*) FROM findings WHERE kind = 'clock_shift'") == 0
    assert project.one("SELECT count(*) FROM finding_spells WHERE kind = 'stuck'") < 10
    assert project.one("SELECT count(*) FROM findings WHERE kind <> 'gap'") < 37


@pytest.mark.slow
def test_temixco_keeps_its_global_and_its_ring_is_named_once(shared, project):
    project.describe_all({"s": temixco(shared)}).ingest()
    assert project.one("SELECT count(*) FROM findings") <= 70
    assert project.one("SELECT size FROM findings WHERE kind = 'shadow_band'") == pytest.approx(-13, abs=2)
    assert project.one("SELECT count(*) FROM daily WHERE ghi_origin = 'closure'") == 0
    assert project.one("SELECT ghi_mj_m2 FROM daily WHERE date = '2015-12-25'") == pytest.approx(16.4, abs=0.05)


def test_genevas_radiation_before_1981_is_computed(shared, project):
    folder = shared.with_name("field") / "raw/geneva"
    years = {"time": "DATE", "missing": [-9999], "from": "1970-01-01", "until": "1989-12-31"}
    radiation = years | {"files": str(folder / "QQ*"), "ghi": {"column": "QQ", "unit": "W/m2"}}
    sunshine = years | {"files": str(folder / "SS*"), "sunshine": {"column": "SS", "unit": "h", "scale": 0.1}}
    project.describe(radiation, sunshine, latitude=46.25, longitude=6.133, elevation=420).ingest()
    query = "SELECT kind, first_date, last_date FROM findings WHERE year(first_date) < 1981"
    assert project.one(query) == ("derived_radiation", "1970-01-01", "1980-12-31")
