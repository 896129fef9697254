import pytest

from helpers import weather


@pytest.fixture(scope="module")
def hours():
    return weather("2021-01-01", 365, "10min", cloudy=True).resample("h").mean().round(1)
