import numpy as np
import pytest

from heliograph.transforms import bendt_share_below, diffuse_hour_share, global_hour_share
from heliograph.transforms.correlations import patterns


def test_hourly_shares():
    assert (diffuse_hour_share(7.5, 90), global_hour_share(7.5, 90)) == pytest.approx((0.1298, 0.1400), abs=5e-5)


def test_bendts_curves():
    means = np.array([0.3, 0.4, 0.5, 0.6, 0.7])
    assert patterns.bendt_exponent(means) == pytest.approx([-2.1252, 0.1863, 2.2720, 4.6209, 8.3725], abs=2e-4)
    assert bendt_share_below(np.array([0.0, 0.5, 0.9]), np.full(3, 0.5)) == pytest.approx([0, 0.437163, 1], abs=1e-4)


@pytest.mark.parametrize("mean", [0.03, 0.11, 0.2, 0.3901, 0.75, 0.88])
def test_bendts_days_keep_their_mean_even_outside_the_published_range(mean):
    assert patterns.bendt((np.arange(5000) + 0.5) / 5000, np.full(5000, mean)).mean() == pytest.approx(mean, abs=1e-3)
