import numpy as np
import pytest

from epiblend import Members
from epiblend_ensemble.combiners.averages import Mean, Median, TrimmedMean
from epiblend_ensemble.combiners.distributions import Distributions
from epiblend_ensemble.combiners.linear_pool import LinearPool
from epiblend_ensemble.combiners.normal import normal_cdf, normal_scores

QUARTILES = np.array([0.25, 0.5, 0.75])


def members(values, weights=None, output_type="quantile", **more):
    values = np.array(values, float).reshape(len(values), 1, -1)
    weights = np.array(weights or [1] * len(values), float)[:, np.newaxis]
    return Members(values=values, weights=weights, output_type=output_type, **more)


@pytest.mark.parametrize(
    ("values", "weights", "expected"),
    [
        ([10, 20, 30], [0.2, 0.3, 0.5], 25),
        ([10, 20, 30], [0.2, 0.2, 0.6], 30),
        (range(1, 11), [0.1] * 10, 5.5),
        ([10, 15, 30], [1, 0, 1], 20),
    ],
)
def test_weighted_median(values, weights, expected):
    assert Median().combine(members(list(values), weights)) == expected


def test_the_median_of_pmfs_is_their_mean():
    result = Median().combine(members([[1, 0], [1, 0], [0, 1]], output_type="pmf"))
    np.testing.assert_allclose(result, [[2 / 3, 1 / 3]])


def test_a_whole_mean_is_exact_so_that_rounding_outward_keeps_it():
    assert Mean().combine(members([1, 2, 3, 4, 5, 6, 49])) == 10


@pytest.mark.parametrize(("trim", "expected"), [(0, 22), (0.19, 22), (0.2, 3), (0.45, 3)])
def test_the_trimmed_mean_drops_whole_members(trim, expected):
    assert TrimmedMean(trim=trim).combine(members([1, 2, 3, 4, 100])) == expected


def cdf(quantiles, points, levels=QUARTILES):
    points = np.array([points], float)
    return Distributions(np.array([quantiles], float), levels).cdf_from(points)(points)[0]


def test_the_hubs_rebuild_of_a_distribution():
    """The R package reads these values off a grid, which is good to about 1e-4 in level."""
    reached = cdf([10, 20, 40], [-14.490, 1.000, 15.794, 26.331, 58.001, 88.981])
    np.testing.assert_allclose(reached, [0.01, 0.1, 0.4, 0.6, 0.9, 0.99], atol=1e-4)


def test_repeated_values_are_point_masses():
    np.testing.assert_allclose(cdf([0, 0, 10], [-1e-9, 0]), [0, 0.5])
    np.testing.assert_allclose(cdf([4, 4, 4], [3.999, 4]), [0, 1])


def test_the_pool_inverts_the_mixture():
    first, second = [10, 20, 40], [25, 30, 31]
    [pooled] = LinearPool().combine(members([first, second], [1, 3], levels=QUARTILES))
    np.testing.assert_allclose(
        (cdf(first, pooled) + 3 * cdf(second, pooled)) / 4, QUARTILES, atol=1e-9
    )


def test_the_pool_lands_exactly_on_a_point_mass():
    pooled = LinearPool().combine(members([[0, 0, 0], [0, 0, 0], [5, 6, 7]], levels=QUARTILES))
    assert pooled[0, :2].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("weights", "limits", "expected"),
    [([1, 1], (1, 100), [6, 4]), ([1, 1], (4, 4), [2, 2]), ([3, 1], (1, 100), [6, 2])],
)
def test_samples_are_shared_out_by_weight(weights, limits, expected):
    given = [range(6), [10, 11, 12, 13, np.nan, np.nan]]
    [pooled] = LinearPool().combine(members(given, weights, "sample", sample_limits=limits))
    assert [(pooled < 10).sum(), (pooled >= 10).sum()] == expected
    assert len(set(pooled)) == len(pooled)


def test_the_normal_distribution_is_scipys():
    from scipy.special import ndtr, ndtri

    scores = np.concatenate([np.linspace(-10, 10, 100_003), [-np.inf, np.inf]])
    np.testing.assert_allclose(normal_cdf(scores), ndtr(scores), rtol=0, atol=1e-13)
    chances = np.array([[0.01, 0.5], [0.975, 0.01]])
    np.testing.assert_allclose(normal_scores(chances), ndtri(chances), atol=1e-12)
