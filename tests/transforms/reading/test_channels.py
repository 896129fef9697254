import numpy as np
import pytest

from heliograph.schemas.project import ShadowBand
from heliograph.transforms.reading.channels import shadow_band_factor
from helpers import READINGS, read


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
