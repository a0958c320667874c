from dataclasses import replace

import numpy as np
import pytest

from epiblend import Decline, Fit
from epiblend.builtin.conformal import Conformal
from support.series import history


def around_last_value(given, **options):
    """The intervals of a model that repeats the last value."""

    def hindcast(back):
        return np.full(given.ahead, given.values[-back - 1])

    return Conformal(**options).spread(Fit(point=hindcast(0)), given, hindcast)


def test_the_kth_of_n_errors_bounds_the_interval_of_k_in_n_plus_one():
    changes = [0, 1, -2, 3, -4, 5, -6, 7, -8, 9]
    given = replace(history(100.0 + np.cumsum(changes), ahead=1), levels=[0.1, 0.25, 0.5, 0.9])
    [quantiles] = around_last_value(given, power=1).quantiles
    np.testing.assert_allclose(quantiles - given.values[-1], [-8, -5, 0, 8])


def test_random_walks_are_covered_as_often_as_stated():
    walks = 1000 + np.random.default_rng(0).normal(0, 10, (300, 63)).cumsum(axis=1)
    bounds = np.array(
        [around_last_value(replace(history(w[:-3]), levels=[0.1, 0.9])).quantiles for w in walks]
    )
    inside = (bounds[..., 0] <= walks[:, -3:]) & (walks[:, -3:] <= bounds[..., 1])
    np.testing.assert_allclose(inside.mean(axis=0), 0.8, atol=0.07)


def test_paths_agree_with_the_quantiles_and_move_together():
    walk = 1000 + np.random.default_rng(0).normal(0, 10, 60).cumsum()
    fit = around_last_value(replace(history(walk), levels=[0.1, 0.9], samples=20_000))
    np.testing.assert_allclose(np.quantile(fit.paths, [0.1, 0.9], axis=0).T, fit.quantiles, atol=1)
    assert np.corrcoef(fit.paths.T)[1, 2] > 0.6


def test_beyond_the_errors_seen_the_intervals_keep_widening():
    quantiles = around_last_value(history([50.0, 53, 49, 55, 51, 54], ahead=6)).quantiles
    assert (np.diff(np.ptp(quantiles, axis=1)[2:]) > 0).all()


def test_too_few_errors_are_declined():
    with pytest.raises(Decline, match="needs 4 past errors"):
        around_last_value(history([50.0, 53, 49, 55]))
