"""What holds for every function that the package offers to users."""

import ast
import doctest
import inspect
import pydoc
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from heliograph import flows, schemas, transforms
from heliograph.schemas.errors import UsageError

OFFERED = {name: getattr(package, name) for package in (transforms, schemas) for name in package.__all__}
SAMPLES = {
    "kt": [0.3, 0.6],
    "mean_kt": [0.4, 0.5],
    "sunshine_fraction": [0.2, 0.9],
    "sunset_angle_deg": [70, 100],
    "hour_angle_deg": [-30, 7.5],
    "latitude": [-20, 43],
    "day_of_year": [105, 246],
    "low_nm": [400, 700],
    "high_nm": [700, 1100],
}
DAYS = pd.date_range("2021-06-01", periods=2)


def needed(function):
    return [one.name for one in inspect.signature(function).parameters.values() if one.default is one.empty]


ELEMENTWISE = [name for name, one in OFFERED.items() if set(needed(one)) <= set(SAMPLES) and name != "fit_angstrom"]


@pytest.mark.parametrize("name", OFFERED)
def test_it_documents_each_parameter_and_its_example_holds(name):
    function, text = OFFERED[name], inspect.getdoc(OFFERED[name])
    assert (inspect.isfunction(function), function.__name__) == (True, name)
    assert text.startswith("Return ")
    section = text.partition("Parameters\n----------\n")[2].partition("\n---")[0]
    described = ", ".join(re.findall(r"^\**(\w[\w, ]*) : .+\n +\S", section, re.MULTILINE))
    assert described.split(", ") == list(inspect.signature(function).parameters)

    example = doctest.DocTestParser().get_doctest(text, dict(OFFERED), name, None, 0)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("name", ELEMENTWISE)
def test_a_series_gives_a_series_with_its_index(name):
    function = OFFERED[name]
    assert "References" in function.__doc__
    rows = pd.DataFrame(SAMPLES, DAYS)[needed(function)]
    expected = pd.Series([float(function(*row)) for row in rows.to_numpy()], DAYS, name=name)
    pd.testing.assert_series_equal(function(**rows), expected)
    pd.testing.assert_series_equal(function(*(rows[one].convert_dtypes() for one in rows)), expected)
    assert type(function(*rows.to_numpy().T)) is np.ndarray


def test_a_missing_value_stays_missing_beside_a_number():
    found = transforms.erbs_daily(pd.Series([0.75, None], DAYS, "Float64"), 100)
    pd.testing.assert_series_equal(found, pd.Series([0.175, np.nan], DAYS, name="erbs_daily"))


@pytest.mark.parametrize("name", ["erbs_daily", "extra_mj_m2", "fit_angstrom"])
def test_two_series_are_never_paired_by_position(name):
    with pytest.raises(ValueError, match="different indexes; align them"):
        OFFERED[name](pd.Series([0.3, 0.6], DAYS), pd.Series([0.3, 0.6], DAYS[::-1]))


@pytest.mark.parametrize("package", [transforms, flows])
def test_dir_and_editors_see_every_name(package):
    imports = [node for node in ast.walk(ast.parse(inspect.getsource(package))) if isinstance(node, ast.ImportFrom)]
    static = [alias.name for node in imports if node.module.startswith("heliograph") for alias in node.names]
    assert dir(package) == sorted(static) == sorted(package.__all__)


def test_help_describes_the_functions():
    assert "fao56(sunshine_fraction" in pydoc.plain(pydoc.render_doc(transforms))


def test_listing_the_names_loads_no_library():
    program = "import sys; from heliograph import flows, schemas, transforms; dir(flows), dir(transforms); "
    program += "print(*{'numpy', 'pandas', 'scipy', 'prefect'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, check=True).stdout.split() == []


@pytest.mark.parametrize("dates", [DAYS, DAYS.to_series(), DAYS.to_numpy()])
def test_dates_are_not_taken_for_days_of_the_year(dates):
    with pytest.raises(TypeError, match="use `day_of_year`"):
        transforms.day_length_h(52, dates)


def test_the_steps_say_what_they_take():
    for step in (transforms.calibrate, transforms.estimate):
        with pytest.raises(UsageError, match="what `check"):
            step(pd.DataFrame())
