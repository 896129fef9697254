import pytest


@pytest.mark.parametrize(
    ("station", "kind", "first", "last"),
    [
        ("cachoeira", "tracker_off", "2017-01-01", "2017-01-04"),
        ("cachoeira", "tracker_off", "2017-02-18", "2017-02-24"),
        ("cachoeira", "tracker_off", "2017-09-09", "2017-09-09"),
        ("cachoeira", "out_of_range", "2017-02-24", "2017-02-27"),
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
