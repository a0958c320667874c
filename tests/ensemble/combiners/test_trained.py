"""The combiner that learns its weights."""

from statistics import NormalDist

import numpy as np
import pytest

from epiblend import Members, PastRound
from epiblend.testing import contract_tests
from epiblend_ensemble.combiners.trained import Trained

LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
SHAPE = np.array([NormalDist().inv_cdf(level) for level in LEVELS])
TASKS = 6
SKILL, RAY = Trained(), Trained(scheme="ray")
both = pytest.mark.parametrize("combiner", [SKILL, RAY], ids=["skill", "ray"])


def forecasts(centres, unit=1):
    """[member, task, level]; a centre of NaN is an absent member."""
    quantiles = np.array(centres, float)[:, np.newaxis] + 10 * SHAPE
    return unit * np.repeat(quantiles[:, np.newaxis], TASKS, axis=1)


def members(*earlier, now=None, weights=None, unit=1):
    """Each earlier round, oldest first, gives the members' centres. The outcome was 100."""
    past = tuple(
        PastRound(
            age=7 * (len(earlier) - index),
            values=forecasts(centres, unit),
            observed=np.full(TASKS, 100.0 * unit),
            locations=tuple("abcdef"),
            horizons=np.zeros(TASKS, int),
        )
        for index, centres in enumerate(earlier)
    )
    values = forecasts(earlier[-1], unit) if now is None else now
    given = np.ones(len(values)) if weights is None else np.array(weights, float)
    return Members(
        values=values, weights=np.outer(given, np.ones(TASKS)), levels=LEVELS, past=past, minimum=0
    )


def shares(combiner, given):
    return combiner.weigh(given)[:, 0]


@both
def test_the_first_round_keeps_the_weights_given(combiner):
    given = members(now=forecasts([90, 100, 150]), weights=[2, 1, 1])
    np.testing.assert_allclose(shares(combiner, given), [0.5, 0.25, 0.25])


@both
def test_better_members_weigh_more(combiner):
    weights = shares(combiner, members(*[[106, 108, 110, 112, 114, 116, 118, 120]] * 4))
    assert (np.diff(weights) < 0).all()
    assert weights.sum() == pytest.approx(1)


@both
def test_the_unit_does_not_matter(combiner):
    record = [[100, 105, 110, 120, 140]] * 3
    np.testing.assert_allclose(
        shares(combiner, members(*record, unit=1e-4)), shares(combiner, members(*record))
    )


@both
def test_a_member_that_left_moves_nobody(combiner):
    stayed = [100, 105, 110, 120, 140]
    left = members([*stayed, 101], [*stayed, 101], now=forecasts([*stayed, np.nan]))
    np.testing.assert_allclose(
        shares(combiner, left), [*shares(combiner, members(stayed, stayed)), 0]
    )


@both
def test_perfect_records_tie(combiner):
    given = members([100, 100, 100, 100])
    given.past[0].values[:] = 100
    np.testing.assert_allclose(shares(combiner, given), 0.25)


def test_skill_grows_with_evidence_and_fades_with_age():
    first, second = [100, 120, 110], [120, 100, 110]
    assert shares(SKILL, members(first))[0] < shares(SKILL, members(*[first] * 8))[0]
    was_good, is_good, _ = shares(SKILL, members(first, first, second, second))
    assert was_good < is_good


def test_skill_takes_a_newcomer_for_an_ordinary_member():
    given = members([100, 110, 130, np.nan], now=forecasts([100] * 4))
    best, middle, worst, new = shares(SKILL, given)
    assert best > middle == pytest.approx(new)
    assert new > worst


def test_skill_gives_no_credit_for_sitting_out_a_hard_round():
    hard, easy = [190, 190, np.nan], [105, 105, 105]
    np.testing.assert_allclose(shares(SKILL, members(hard, easy)), 1 / 3)


def test_skill_multiplies_the_weights_given():
    record = [100, 110, 130]
    plain, doubled = (shares(SKILL, members(record, weights=[w, 1, 1])) for w in (1, 2))
    assert doubled[0] / doubled[1] == pytest.approx(2 * plain[0] / plain[1])


def test_skill_blends_the_pool_with_the_mean_of_square_roots():
    values = np.array([[[4.0] * 5], [[16.0] * 5]])
    given = Members(values=values, weights=np.array([[0.6], [0.4]]), levels=LEVELS)
    roots, pool = (0.6 * 2 + 0.4 * 4) ** 2, np.array([4, 4, 4, 16, 16])
    np.testing.assert_allclose(SKILL.combine(given)[0], (roots + pool) / 2)


def test_ray_keeps_ten_members_and_caps_their_weights():
    weights = shares(RAY, members(*[100 + 4 * np.arange(14)] * 3))
    assert np.flatnonzero(weights).tolist() == list(range(10))
    assert 0.1 < weights.max() <= 0.3
    # Given free rein, the one good member would get half the weight, and so the median.
    assert shares(RAY, members([100, 150, 152, 154, 156])).max() <= 0.3


def test_ray_keeps_equal_weights_where_they_did_best():
    # The errors cancel in the plain median, and would not in one that leans to the best member.
    np.testing.assert_allclose(shares(RAY, members([60, 70, 80, 120, 122, 124])), 1 / 6)


def test_ray_turns_to_a_newcomer_only_where_nobody_else_forecasts():
    now = forecasts([100, 110, 120])
    now[:2, -1] = np.nan
    weights = RAY.weigh(members([100, 110, np.nan], now=now))
    assert weights[2].tolist() == [0, 0, 0, 0, 0, 1]


def test_ray_takes_the_weighted_median():
    given = members(now=forecasts([100, 200, 300]), weights=[2, 2, 6])
    np.testing.assert_allclose(RAY.combine(given), given.values[2])


@both
def test_probabilities_take_the_mean(combiner):
    pmfs = np.array([[[0.2, 0.8]], [[0.2, 0.8]], [[0.8, 0.2]]])
    given = Members(values=pmfs, weights=np.ones((3, 1)), output_type="pmf")
    np.testing.assert_allclose(combiner.combine(given), [[0.4, 0.6]])


def test_lookback_follows_the_scheme_unless_given():
    assert [each.lookback for each in (SKILL, RAY, Trained(weeks=3))] == [140, 84, 21]


# The suite of installed components covers only the default scheme.
test_ray_keeps_the_contract = contract_tests(RAY)
