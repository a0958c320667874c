"""The Gaussian process and the count model."""

import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF

from epiblend import Decline, History, Panel
from epiblend_pecaiqr import gaussian_process
from epiblend_pecaiqr.gaussian_process import GaussianProcess, grid_search
from epiblend_pecaiqr.low_counts import LowCounts

DAYS = np.arange(1.0, 101)
WEIBULL = 10 * DAYS * np.exp(-((DAYS / 40) ** 2))
WEEKDAYS = np.array([1.3, 1.3, 1.2, 1.1, 1.1, 0.6, 0.4])


def dates(count, days=1):
    return np.datetime64("2031-03-01") + days * np.arange(count)


def panel(values, ahead=14, step="day"):
    return Panel(
        values=values,
        dates=dates(values.shape[1], 1 if step == "day" else 7),
        locations=tuple(map(str, range(len(values)))),
        ahead=ahead,
        step=step,
    )


def test_the_zero_mean_loses_the_tail_and_the_weibull_mean_keeps_it():
    known = History(values=WEIBULL[:45], dates=dates(45), ahead=35, step="day")
    zero, weibull = (GaussianProcess(mean=mean).fit(known).point for mean in ("zero", "weibull"))
    np.testing.assert_allclose(weibull, WEIBULL[45:80], rtol=0.2)
    assert zero[0] == pytest.approx(WEIBULL[45], rel=0.2)
    assert zero[-1] < weibull[-1] / 3


@pytest.mark.parametrize("criterion", ["likelihood", "rmse"])
def test_the_search_picks_what_scikit_learn_would(criterion, monkeypatch):
    sigmas = np.array([0.2, 1, 5])
    monkeypatch.setattr(gaussian_process, "_SIGMAS_F", sigmas)
    monkeypatch.setattr(gaussian_process, "_SIGMAS_Y", sigmas * 1.1)
    days = DAYS[:50, np.newaxis]
    values = np.sin(DAYS[:50] / 6) + np.random.default_rng(0).normal(0, 0.3, 50)

    def loss(kernel):
        length, f, y = kernel
        fitted = GaussianProcessRegressor(f**2 * RBF(length), alpha=y**2, optimizer=None)
        fitted.fit(days, values)
        if criterion == "rmse":
            return np.sum((fitted.predict(days) - values)[-30:] ** 2)
        return -fitted.log_marginal_likelihood_value_

    grid = [(length, f, y) for length in (5, 7.5, 10, 15) for f in sigmas for y in sigmas * 1.1]
    assert grid_search(DAYS[:50], values, 1, criterion) == min(grid, key=loss)


def test_sparse_locations_borrow_growth_and_weekdays_and_are_calibrated():
    rng = np.random.default_rng(0)
    means = np.outer(rng.gamma(2, 0.5, 300), np.tile(WEEKDAYS, 8) * np.exp(-0.03 * DAYS[:56] + 1))
    counts = rng.poisson(means * rng.gamma(2, 0.5, means.shape)).astype(float)
    fits = list(LowCounts().fit_panel(panel(counts[:, :42])).values())
    assert np.median([fit.parameters["growth"] for fit in fits]) == pytest.approx(-0.03, abs=0.01)
    totals = np.sum([fit.point for fit in fits], axis=0)
    np.testing.assert_allclose(totals[:7], means[:, 42:49].sum(axis=0), rtol=0.2)
    paths = np.array([fit.paths for fit in fits])
    assert (paths == paths.round()).all()
    # Ties are broken at random, since counts cannot be ranked otherwise.
    outcomes = counts[:, np.newaxis, 42:]
    ranks = (paths < outcomes).mean(1) + rng.random((300, 14)) * (paths == outcomes).mean(1)
    assert np.mean((ranks > 0.1) & (ranks < 0.9)) == pytest.approx(0.8, abs=0.04)


def test_zeros_backlogs_corrections_and_gaps():
    values = np.ones((5, 40))
    values[0], values[1, -3], values[2, -3] = 0, 500, -500
    values[3, -4:], values[4, -25:] = np.nan, np.nan
    fits = LowCounts().fit_panel(panel(values))
    assert 0 < fits["0"].paths.mean() < 0.05
    assert np.median(fits["1"].paths) < 5
    assert fits["2"].point.mean() == pytest.approx(1, rel=0.3)
    assert fits["3"].point.mean() == pytest.approx(1, rel=0.3)
    assert isinstance(fits["4"], Decline)


def test_weekly_counts_keep_their_level():
    [fit] = LowCounts().fit_panel(panel(np.full((1, 10), 30.0), 4, "week")).values()
    np.testing.assert_allclose(fit.point, 30, rtol=0.01)
