import numpy as np

from epiblend_ensemble.combiners.normal import normal_cdf, normal_scores


def test_the_normal_distribution_is_scipys():
    from scipy.special import ndtr, ndtri

    scores = np.concatenate([np.linspace(-10, 10, 100_003), [-np.inf, np.inf]])
    np.testing.assert_allclose(normal_cdf(scores), ndtr(scores), rtol=0, atol=1e-13)
    chances = np.array([[0.01, 0.5], [0.975, 0.01]])
    np.testing.assert_allclose(normal_scores(chances), ndtri(chances), atol=1e-12)
