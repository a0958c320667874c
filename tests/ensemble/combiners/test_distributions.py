import numpy as np

from support.combiners import cdf


def test_the_hubs_rebuild_of_a_distribution():
    """The R package reads these values off a grid, which is good to about 1e-4 in level."""
    reached = cdf([10, 20, 40], [-14.490, 1.000, 15.794, 26.331, 58.001, 88.981])
    np.testing.assert_allclose(reached, [0.01, 0.1, 0.4, 0.6, 0.9, 0.99], atol=1e-4)


def test_repeated_values_are_point_masses():
    np.testing.assert_allclose(cdf([0, 0, 10], [-1e-9, 0]), [0, 0.5])
    np.testing.assert_allclose(cdf([4, 4, 4], [3.999, 4]), [0, 1])
