import numpy as np
import pytest

from epiblend.testing import check_behaviour
from epiblend_pooled.preparation import DataOptions, prepared
from epiblend_pooled.regimes import regimes
from support.series import panel, signal, waves


def weighed(values):
    return regimes(prepared(panel(signal(values)), DataOptions(None, None, True)).examples)


def test_the_default_ensemble_is_right_on_the_simple_series():
    table = check_behaviour("ensemble").set_index(["series", "places"])
    medians = table[["median_week_1", "median_week_4"]]
    assert ((medians > 3 / 4) & (medians < 4 / 3)).all(axis=None), table
    assert (table.coverage_95 > 0.9).all(), table


@pytest.mark.parametrize("rate", [-0.25, 0.12, 0.5])
def test_growth_holds_only_in_the_place_where_it_has_held(rate):
    means = np.full((3, 18), 3000.0)
    means[0] *= np.exp(rate * (np.arange(18) - 6))
    steady, *flat = weighed(np.random.default_rng(0).poisson(means)).steady_share
    assert steady > 0.9
    assert max(flat) < 0.5


def test_years_of_waves_teach_that_growth_turns():
    found = weighed(waves(200))
    assert found.turning_share.min() > 0.9
    assert found.steady_share.max() < 0.01


def test_a_first_years_waves_foretell_no_turn_far_above_them():
    values = waves(50, until=30)
    values[0, -8:] *= 2.5 ** np.arange(1, 9)
    novel, *usual = weighed(values).turning_share
    assert novel < 0.1
    assert min(usual) > 0.5
