import numpy as np
import pytest

from heliograph.schemas.channel_keys import ShadowBand
from heliograph.schemas.errors import UnreadableFile
from heliograph.transforms.reading.channels import shadow_band_factor
from helpers import DAYS, READINGS, THREE, channels, daily_record, read, weather


def value(cell, name="ghi", step="1h", missing=(), **channel):
    content = f"time;x;flag\n2021-06-21 11:00;{cell};C\n"
    result = read(content, **READINGS, step=step, missing=list(missing), **{name: {"column": "x", **channel}})
    return result.rows[name].iloc[0]


@pytest.mark.parametrize(
    ("cell", "unit"),
    [
        (500, "W/m²"),
        (0.5, "kW m-2"),
        (1_800_000, "J/m2"),
        (1800, "kJ/m^2"),
        (1.8, "MJ/m2"),
        (180, "J/cm2"),
        (500, "Wh/m2"),
        (0.5, "kWh/m2"),
        (43.021, "langley"),
        (43.021, "cal/cm2"),
    ],
)
def test_an_hour_of_500_watts(cell, unit):
    assert value(cell, unit=unit) == pytest.approx(500, abs=0.001)


def test_a_total_is_spread_over_its_own_step():
    assert value(30, step="10min", unit="J/cm2") == pytest.approx(500)
    assert value(43.2, step="1mo", unit="MJ/m2") == pytest.approx(500)


@pytest.mark.parametrize(("cell", "unit"), [(4, "mV"), (4000, "µV")])
def test_a_thermopiles_signal(cell, unit):
    assert value(cell, unit=unit, sensitivity=8) == pytest.approx(500)


@pytest.mark.parametrize(("cell", "unit"), [(0.5, "h"), (30, "minutes"), (1800, "s"), (50, "%")])
def test_half_an_hour_of_sunshine(cell, unit):
    assert value(cell, "sunshine", unit=unit) == pytest.approx(1800)


def test_codes_scale_and_flags():
    tenths = {"name": "sunshine", "unit": "h", "scale": 0.1, "replace": {"-1": 0, "T": 0.5}}
    assert [value(cell, **tenths) for cell in (5, -1, "-1.0", "T")] == pytest.approx([1800, 0, 0, 180])
    assert np.isnan(value("X", unit="W/m2", missing=["X"]))
    assert np.isnan(value("6999.0", unit="W/m2", missing=[6999]))
    assert value(5, unit="W/m2", keep_if={"column": "flag", "values": ["C"]}) == 5
    assert np.isnan(value(5, unit="W/m2", keep_if={"column": "flag", "values": ["D"]}))


def test_drummonds_shadow_band_factor():
    band = {"width": 7.6, "radius": 31.7}
    assert shadow_band_factor(51.44579, np.array(-12.900684), ShadowBand(**band)) == pytest.approx(1.053388, abs=1e-6)
    # At 45° N in midsummer the band hides 13.5 % of the sky.
    assert value(100, "dhi", unit="W/m2", shadow_band=band | {"anisotropy": 0.04}) == pytest.approx(119.6, abs=0.3)


def hourly(*cells):
    return "time,x\n" + "".join(f"2021-06-01 {10 + hour}:00,{cell}\n" for hour, cell in enumerate(cells))


def test_footnotes_and_units_after_a_number():
    result = read(hourly("5*", "6.5 #", "12.5¹", "7 W/m²", "8(e)", "9 kJ/m2"), **READINGS, **channels(ghi="x"))
    assert list(result.rows["ghi"]) == [5, 6.5, 12.5, 7, 8]
    assert "in W/m2, but in kJ/m2" in result.rejected[7]


def test_a_counters_differences():
    result = read(
        hourly(0, 30, 50, "", 90, 100, 10, 0), **READINGS, sunshine={"column": "x", "unit": "min", "cumulative": True}
    )
    np.testing.assert_array_equal(result.rows["sunshine"] / 60, [0, 30, 20, np.nan, np.nan, 10, 10, 0])


def test_a_counter_goes_on_across_appends(project):
    truth = weather(days=2)["ghi"]
    counts = (truth * 0.6).groupby(truth.index.date).cumsum().round(2).to_csv()
    project.describe(READINGS | {"ghi": {"column": "ghi", "unit": "kJ/m2", "cumulative": True}})
    for end in (counts.index("2021-06-02 11:00"), counts.index("2021-06-02 13:00") - 1, None):
        project.write("raw/a.csv", counts[:end])
        project.ingest()
    np.testing.assert_allclose(project.frame("FROM readings ORDER BY start_time")["ghi_w_m2"], truth, atol=0.05)


def test_hourly_totals_contradict_a_step_of_ten_minutes():
    with pytest.raises(UnreadableFile, match="rows are 1h apart here, but the step is 10min"):
        read(weather(step="1h"), **READINGS, **channels("kJ/m2", ghi="ghi"), step="10min")


def test_days_of_the_horizontal_beam_give_a_derived_diffuse(project):
    days = daily_record(days=30)[["ghi"]].assign(beam=lambda one: one["ghi"] * 0.25)
    project.ingested(days, {"files": "raw/*", "time": "date", **channels("MJ/m2", ghi="ghi", bhi="beam")})
    assert project.one("SELECT DISTINCT round(diffuse_fraction, 6), dhi_origin FROM daily") == (0.75, "derived")


def test_a_derived_channel_is_an_input_but_no_witness_and_no_target(project):
    days = daily_record(noise=0).assign(dhi=lambda one: one["ghi"] * 0.4)
    derived = {
        name: {"column": name, "unit": unit, "derived": True} for name, unit in (("sunshine", "h"), ("dhi", "MJ/m2"))
    }
    project.ingested(days, DAYS | derived).run()
    assert project.one("SELECT DISTINCT ghi_origin, dhi_origin, sunshine_origin FROM daily") == (
        "measured",
        "derived",
        "derived",
    )
    assert project.sql("FROM findings WHERE kind = 'derived_radiation'") == []
    assert project.sql("FROM scores WHERE task LIKE 'diffuse%'") == []
    assert project.one("SELECT a FROM angstrom WHERE scale = 'daily' AND period = 'all'") == pytest.approx(
        0.2, abs=0.01
    )
    assert "The sunshine in 2018 was computed from another channel" in project.call("compare").out


def test_derived_readings_accuse_no_sensor(project):
    table = weather(days=12).assign(dhi=lambda one: one["dhi"] * 0.3)
    project.ingested(table, THREE | {"dhi": {"column": "dhi", "unit": "W/m2", "derived": True}})
    assert project.sql("FROM findings WHERE kind <> 'gap'") == []
    assert project.one("SELECT DISTINCT dhi_origin FROM hourly") == "derived"
