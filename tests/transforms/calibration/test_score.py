import doctest

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics

from heliograph.schemas.errors import UsageError
from heliograph.transforms.calibration import scoring
from heliograph.transforms.calibration.scoring import score
from heliograph.transforms.correlations.tasks import TASKS
from helpers import daily_record, score_task, textbook_days


def test_the_example():
    failed, attempted = doctest.testmod(scoring)
    assert attempted and not failed


def test_the_statistics_are_scikit_learns():
    measured, predicted = np.random.default_rng(0).uniform(5, 25, (2, 200))
    found = score(measured, predicted)
    assert found[["mbe", "mae", "rmse", "r2"]].tolist() == pytest.approx(
        [
            predicted.mean() - measured.mean(),
            metrics.mean_absolute_error(measured, predicted),
            metrics.root_mean_squared_error(measured, predicted),
            metrics.r2_score(measured, predicted),
        ]
    )
    assert found["rmse_low"] < found["rmse"] < found["rmse_high"]


def test_series_are_aligned_and_pairs_with_nan_dropped():
    measured = pd.Series([1, 2, np.nan, 4, 5], list("abcde"))
    predicted = pd.Series([7, pd.NA, 3, 2, 9], list("edcaz"), "Float64")
    assert score(measured, predicted)[["n", "mean_measured", "mbe"]].tolist() == [2, 3, 1.5]


@pytest.mark.filterwarnings("error")
def test_one_pair_has_no_interval():
    found = score([1], [3])
    assert found["rmse"] == 2
    assert found[["r2", "rmse_low", "rmse_high"]].isna().all()


@pytest.mark.parametrize(
    ("measured", "predicted", "words"),
    [
        ([1, 2, 3], [1, 2], "3 values are measured and 2 predicted"),
        (pd.Series([1, 2, 3]), np.ones(2), "3 values are measured and 2 predicted"),
        ([1, np.nan], [np.nan, 2], "no pair"),
        ([], [], "no pair"),
        (pd.Series([1], ["a"]), pd.Series([1], ["b"]), "labels in common"),
        (pd.Series([1, 2], ["a", "a"]), pd.Series([1, 2], ["a", "b"]), "repeats a label"),
        (pd.DataFrame({"ghi": [1, 2]}), [1, 2], "one column"),
    ],
)
def test_what_cannot_be_paired_is_refused(measured, predicted, words):
    with pytest.raises(UsageError, match=words):
        score(measured, predicted)


def test_the_held_out_values_give_each_models_row_of_scores():
    days = daily_record(days=1200)
    extra, length = textbook_days(days.index, 45)
    columns = {"base": extra, "measured": days["ghi"], "sky": 0.5, "sunshine_fraction": days["sunshine"] / length}
    scored = score_task(TASKS["global_daily"], pd.DataFrame(columns).assign(day=17_532 + np.arange(1200)))
    dates = pd.to_datetime(scored.held_out.day, unit="D")
    assert scored.held_out.predicted("fao56") == pytest.approx((0.25 + 0.5 * days["sunshine"] / length) * extra)
    assert any(row["fitted"] for row in scored.scores)
    for row in scored.scores:
        found = score(days["ghi"][::-1], pd.Series(scored.held_out.predicted(row["model"]), dates))
        assert found.to_dict() == pytest.approx({name: row[name] for name in found.index})
