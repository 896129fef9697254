import numpy as np

from heliograph.transforms.correlations import trees


def test_the_table_of_nodes_predicts_what_scikit_learn_does():
    random = np.random.default_rng(0)
    features = random.uniform(size=(4, 3000))
    features[3] = features[3].round(1)
    target = 0.3 + np.sin(6 * features[0]) * features[1] + features[3]
    edges = trees._edges(features[:, :2000])
    bins = trees._binned(features, edges)
    fitted = trees._boosted(bins[:2000], target[:2000], np.ones(2000))
    found = trees._sum_of_leaves(trees._as_table(fitted, edges), features)
    np.testing.assert_allclose(found, fitted.predict(bins), atol=1e-12)
    assert np.std(found - target) < 0.2 * np.std(target)
