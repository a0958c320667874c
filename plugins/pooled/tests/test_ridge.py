import numpy as np

from epiblend_pooled.ridge import huber_ridge


def test_the_regression_leaves_its_prior_for_the_data_but_not_for_outliers():
    design = np.random.default_rng(0).normal(size=(2000, 2))
    outcome = design @ [1.0, -2.0]
    outcome[:20] = 1000
    prior, penalty = np.array([0.5, 0.5]), np.ones(2)
    effects = huber_ridge(design, outcome, np.ones(2000), prior, penalty)
    np.testing.assert_allclose(effects, [1, -2], atol=0.02)
    assert huber_ridge(design[:0], outcome[:0], np.ones(0), prior, penalty).tolist() == [0.5, 0.5]
