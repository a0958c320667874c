import numpy as np
import pytest

from epiblend_ensemble.combiners.linear_pool import LinearPool
from support.combiners import QUARTILES, cdf, members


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
