import duckdb
import numpy as np
import pandas as pd
import pytest

from heliograph.schemas import sql
from heliograph.transforms.correlations import macros


@pytest.mark.parametrize(
    ("name", "arguments", "function"),
    [form[:3] for form in macros.closed_forms()],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_macro_equals_its_function(name, arguments, function):
    spans = {
        "zenith_deg": 90,
        "sunset_angle_deg": 150,
        "hour_angle_deg": 90,
        "latitude": 80,
        "day_of_year": 366,
        "solar_hour": 24,
        "ghi_w_m2": 900,
        "dni_w_m2": 300,
    }
    random = np.random.default_rng(0)
    inputs = pd.DataFrame({one: random.uniform(0.01, spans.get(one, 1), 200) for one in arguments})
    with duckdb.connect() as session:
        session.execute(";".join(sql.macros()))
        session.register("inputs", inputs)
        found = session.sql(f"SELECT {name}({', '.join(arguments)}) AS value FROM inputs").df()["value"]
        assert session.sql(f"SELECT {name}(NULL{', 0.5' * (len(arguments) - 1)})").fetchall() == [(None,)]
    assert found.to_numpy() == pytest.approx(function(*inputs.to_numpy().T))
