"""Ids as ranges of a number."""

import numpy as np
import pytest

from epiblend.hub.config.model_tasks import Allowed, OutputSpec, Target
from epiblend.hub.config.ranges import Ranges


def ranges(ids, output_type="pmf", target_type="ordinal"):
    return Ranges.of(OutputSpec(output_type, Allowed(tuple(ids))), Target("t", type=target_type))


@pytest.mark.parametrize(
    ("ids", "positions"),
    [
        (["0-9", "10-19", "20+"], [0, 1, 1, 2, 2]),
        (["0-10", "10 to 20", "20 or more"], [0, 1, 1, 2, 2]),
        (["(20,Inf]", "[0,10]", "(10, 20]"], [1, 1, 2, 2, 0]),
        (["<10", "[10,20)", ">=20"], [0, 1, 1, 2, 2]),
        (["<=10", "10-20", ">20"], [0, 0, 1, 1, 2]),
        (["0", "1-10", "11-20"], [0, 1, 2, 2, np.nan]),
        (["1-10%", "10-20%"], [np.nan, 1, 1, 1, np.nan]),
    ],
)
def test_each_value_falls_in_one_range(ids, positions):
    found = ranges(ids).position(np.array([0, 10, 15, 20, 99, np.nan]))
    np.testing.assert_array_equal(found, [*positions, np.nan])


@pytest.mark.parametrize(
    "ids",
    [
        ["low", "high"],
        ["1", "2", "3"],
        ["0-9", "5-20"],
        ["0-9", "20+"],
        ["0-9", "10+", "unknown"],
        ["2024-11-30", "2024-12-07"],
    ],
)
def test_other_categories_are_no_ranges(ids):
    assert ranges(ids) is None


def test_plain_numbers_are_amounts_in_a_cdf_or_where_the_target_is_one():
    values = np.array([0, 1, 2, 3])
    assert ranges(["1", "2"], "cdf").position(values).tolist() == [0, 0, 1, 2]
    assert ranges("0123", target_type="discrete").position(values).tolist() == [0, 1, 2, 3]
