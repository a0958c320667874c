import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from epiblend_ensemble.combiners.averages import Mean, Median, TrimmedMean, medians_without_each
from support.combiners import members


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


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 3)), min_size=2, max_size=8))
def test_the_medians_without_each_member_are_those_of_the_others(pairs):
    values, weights = map(list, zip(*pairs, strict=True))
    assume(np.count_nonzero(weights) > 1)
    quick = medians_without_each(members(values, weights))
    for row in np.flatnonzero(weights):
        others = members(values, [*weights[:row], 0, *weights[row + 1 :]])
        assert quick[row] == Median().combine(others)
