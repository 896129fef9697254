import duckdb
import pytest

from heliograph import transforms
from heliograph.schemas import sql


def test_duffie_and_beckmans_table_of_h0():
    assert transforms.extra_mj_m2(43, [17, 105, 162, 344]) == pytest.approx([13.37, 33.78, 41.78, 11.91], abs=0.01)


def test_the_poles():
    assert list(transforms.day_length_h([90, 80, -80, -90], 172)) == [24, 24, 0, 0]
    assert transforms.extra_mj_m2(-80, 172) == 0


def test_fao56s_example_in_sql():
    with duckdb.connect() as session:
        session.execute(";".join(sql.macros()))
        found = session.sql(
            "SELECT declination_deg(day), sunset_angle_deg(-20, day), day_length_h(-20, day), extra_mj_m2(-20, day) "
            "FROM (SELECT dayofyear(DATE '2021-09-03') AS day)"
        ).fetchall()[0]
    # It gives 0.120 and 1.527 radians, from a series for the declination that differs a little from Cooper's.
    assert found == pytest.approx((6.9, 87.5, 11.7, 32.2), abs=0.1)
