"""Which sensor is blamed when they disagree, and what is kept."""

import pandas as pd
import pytest

from helpers import READINGS, THREE, Folder, channels, weather
from injected import PARTIAL_FAULTS, TWO_FAULTS, findings, leaking, remedy_in

FIRST = pd.Timestamp("2021-05-20")
FORTNIGHT = slice("2021-05-20", "2021-06-02")


@pytest.fixture(scope="module")
def sound():
    return weather("2021-04-25", 64, "10min", cloudy=True, seed=1)


def spoilt(table, **gains):
    table = table.copy()
    for name, gain in gains.items():
        table.loc[FORTNIGHT, name] *= gain
    return table


def named(found):
    return sorted(zip(found["kind"], found["channel"], strict=True))


def mj_m2(table, channel):
    return table[channel].sum() * 600e-6


def test_a_partly_lost_shade_is_not_blamed_on_the_beam(project, sound):
    [found] = findings(project, PARTIAL_FAULTS["shade 60 % lost"].put_into(sound, FIRST)).itertuples()
    assert (found.kind, "gets 60% of the beam" in found.message) == ("diffuse_unshaded", True)
    assert project.one("SELECT bool_and(ghi_origin = 'measured' AND dni_origin = 'measured') FROM daily")
    assert project.one("SELECT sum(dhi_mj_m2) FROM daily") == pytest.approx(mj_m2(sound, "dhi"), rel=0.01)


def test_a_weak_beam_beside_a_ring_leaves_global_alone(project, sound):
    found = findings(project, spoilt(sound, dni=0.5).assign(dhi=0.86 * sound["dhi"]))
    assert named(found) == [("shadow_band", "dhi"), ("soiling", "dni")]
    assert list(found["size"]) == pytest.approx([-14, -50], abs=1)
    assert project.one("SELECT bool_and(ghi_origin = 'measured'), sum(ghi_mj_m2) FROM daily") == (
        True,
        pytest.approx(mj_m2(sound, "ghi"), rel=0.002),
    )


@pytest.mark.parametrize("name", [name for name in TWO_FAULTS if name.startswith(("pyranometer", "shade"))])
def test_with_two_sensors_at_fault_global_is_not_rebuilt(project, sound, name):
    assert TWO_FAULTS[name].is_named_in(findings(project, TWO_FAULTS[name].put_into(sound, FIRST)), FIRST)
    assert project.one("SELECT count(*) FROM daily WHERE ghi_origin = 'closure'") == 0


def test_a_soiled_pyranometer_is_rebuilt_from_sound_parts(project, sound):
    assert named(findings(project, spoilt(sound, ghi=0.85))) == [("soiling", "ghi")]
    assert project.one("SELECT sum(ghi_mj_m2) FROM daily") == pytest.approx(mj_m2(sound, "ghi"), rel=0.002)


def test_without_a_second_witness_the_measurement_stands(project):
    """Under a flickering sun there is neither overcast nor a clear level: a leak or a dirty dome would fit."""
    table = weather(days=6)
    flicker = 0.55 + 0.2 * (table.reset_index().index % 2).to_numpy()
    beam = (table["ghi"] - table["dhi"]) * flicker
    table = table.assign(ghi=0.85 * (beam + table["dhi"]), dni=table["dni"] * flicker)
    table.loc["2021-06-03", "ghi"] = None
    [found] = findings(project, table).itertuples()
    assert (found.kind, "cannot tell" in found.message) == ("closure", True)
    assert project.one("SELECT list(DISTINCT ghi_origin) FILTER (ghi_mj_m2 NOT NULL), sum(ghi_mj_m2) FROM daily") == (
        ["measured"],
        pytest.approx(mj_m2(table, "ghi"), rel=0.002),
    )


def test_other_years_do_not_change_a_verdict(project, sound):
    """In the other year, the pyrheliometer reads 5 % low throughout; here 8 % low for a fortnight."""
    other = weather("2019-01-01", 200, "10min", cloudy=True)
    table = spoilt(sound, dni=0.92)
    alone = findings(project, table)
    both = findings(Folder(project.path.with_name("both")), pd.concat([other.assign(dni=0.95 * other["dni"]), table]))
    assert named(alone) == [("soiling", "dni")]
    pd.testing.assert_frame_equal(alone, both)


def test_the_correction_that_a_ring_is_given_mends_it(project, sound):
    [found] = findings(project, sound.assign(dhi=0.86 * sound["dhi"])).itertuples()
    assert (found.kind, "`shadow_band = {" in found.message) == ("shadow_band", True)
    mended = THREE | {"dhi": THREE["dhi"] | remedy_in(found.message)}
    assert findings(project, sound.assign(dhi=0.86 * sound["dhi"]), mended).empty
    assert project.one("SELECT sum(dhi_mj_m2) FROM daily") == pytest.approx(mj_m2(sound, "dhi"), rel=0.01)


def test_too_much_global_is_no_ring(project, sound):
    assert named(findings(project, sound.assign(ghi=1.18 * sound["ghi"]))) == [("calibration", "ghi")]


def test_without_a_pyrheliometer_a_ring_is_told_and_kept(project, sound):
    source = READINGS | channels(ghi="ghi", dhi="dhi")
    assert named(findings(project, sound.assign(dhi=0.86 * sound["dhi"]), source)) == [("shadow_band", "dhi")]
    assert project.one("SELECT bool_and(dhi_origin = 'measured') FROM daily")


def test_a_beam_held_overnight_is_one_finding(project, sound):
    [found] = findings(project, PARTIAL_FAULTS["beam at night"].put_into(sound, FIRST)).itertuples()
    assert (found.kind, found.size, f"{found.first_date:%m-%d} {found.last_date:%m-%d}") == (
        "beam_at_night",
        150,
        "05-20 05-26",
    )


def test_a_fault_that_recurs_is_one_finding_with_its_spells(project):
    table = weather(days=30, step="30min")
    for days in (slice("2021-06-03", "2021-06-05"), slice("2021-06-12", "2021-06-17"), slice("2021-06-29", None)):
        table.loc[days] = leaking(1)(table.loc[days])
    [found] = findings(project, table).itertuples()
    spells = project.frame("FROM finding_spells ORDER BY first_date")
    assert [(one.first_date.day, one.last_date.day) for one in spells.itertuples()] == [(3, 5), (12, 17), (29, 30)]
    assert (found.first_date.day, found.last_date.day, found.size) == (3, 30, pytest.approx(spells["size"].sum()))
    assert set(spells["finding_first_date"]) == {found.first_date}
    assert project.one("SELECT count(*) FROM daily WHERE dhi_origin = 'measured'") == 19
    assert "the latest, from 2021-06-29 to 2021-06-30" in project.call("status").out
