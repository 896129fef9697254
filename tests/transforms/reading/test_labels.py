import pytest

from heliograph.transforms.reading.labels import stated_unit


@pytest.mark.parametrize(
    ("channel", "label", "unit"),
    [
        ("ghi", "Rad (W m-2)", "W/m2"),
        ("ghi", "watt per square metre", "W/m2"),
        ("ghi", "Solar [W/mÂ²]", "W/m2"),
        ("ghi", "global_kWh_m2", "kWh/m2"),
        ("ghi", "Q (0.01 MJ/m²)", "0.01 MJ/m2"),
        ("ghi", "mW/cm2", "10 W/m2"),
        ("ghi", "Vx10^-5", "10 uV"),
        ("ghi", "Вт/м2", "W/m2"),
        ("ghi", "cal/cm2/min", "697.333 W/m2"),
        ("ghi", "MJ/m2/h", "MJ/m2"),
        ("ghi", "wind (m/s)", "None"),
        ("sunshine", "sun 10 min (s)", "s"),
        ("sunshine", "SQ in 0.1 hours", "0.1 h"),
        ("sunshine", "insolation (1/10 h)", "0.1 h"),
    ],
)
def test_the_unit_of_an_hourly_column(channel, label, unit):
    assert str(stated_unit(channel, label, 3600)) == unit
