import numpy as np
import pytest

from epiblend import Fit, History, Predictions
from epiblend_ridge.bands import FixedBands
from epiblend_ridge.bootstrap import Bootstrap632, out_of_bag_weight
from epiblend_ridge.model import Ridge
from epiblend_ridge.scorer import WeeklyMPE


def history(values, ahead, step="day"):
    dates = np.datetime64("2021-01-02") + np.arange(len(values)) * (1 if step == "day" else 7)
    levels = [0.025, 0.5, 0.975]
    return History(values=values, dates=dates, ahead=ahead, step=step, levels=levels, samples=4000)


@pytest.mark.parametrize(
    ("errors", "weight"),
    [
        ((1, 1, 5), 0.632),
        ((2, 1, 5), 0.632),
        ((1, 3, 5), 0.632 / (1 - 0.368 / 2)),
        ((1, 5, 5), 1),
        ((1, 9, 5), 1),
        ((0, 0, 0), 0.632),
    ],
)
def test_the_632_plus_weight(errors, weight):
    assert out_of_bag_weight(*errors) == pytest.approx(weight)


@pytest.mark.parametrize("propagate", [True, False])
def test_the_bootstrap_finds_a_random_walks_spread(propagate):
    known = history(5000 + np.random.default_rng(0).normal(0, 10, 1500).cumsum(), 9)
    fit = Ridge(lags=1, power=1).fit(known)
    paths = Bootstrap632(refits=200, propagate=propagate).spread(fit, known, None).paths
    steps = np.arange(1, 10) if propagate else np.ones(9)
    assert paths.std(axis=0) == pytest.approx(10 * np.sqrt(steps), rel=0.1)


def test_an_overfitted_regression_is_judged_out_of_bag():
    known = history(np.random.default_rng(0).normal(1000, 10, 60), 1)
    fit = Ridge(lags=25, power=1, penalty=1e-5).fit(known)
    assert np.nanstd(known.values - fit.fitted) < 7
    assert Bootstrap632().spread(fit, known, None).paths.std() > 10


@pytest.mark.parametrize(("step", "near", "ahead"), [("day", 14, 28), ("week", 2, 4)])
def test_the_fixed_bands_widen_after_two_weeks(step, near, ahead):
    spread = FixedBands().spread(Fit(point=np.full(ahead, 80)), history([80], ahead, step), None)
    expected = np.array([[40, 80, 120]] * near + [[0, 80, 160]] * near)
    assert spread.quantiles == pytest.approx(expected)
    total = np.quantile(spread.paths[:, :near].sum(axis=1), [0.025, 0.5, 0.975])
    assert total == pytest.approx(near * expected[0], rel=0.01)


def test_weekly_mpe_is_equation_4_2_for_each_week_of_each_path():
    point = np.array([110, 90, 100, 100, 100, 100, 150] + [200] * 7 + [30, 5], float)
    predictions = Predictions(
        values=point[:, None],
        observed=[100] * 14 + [20, 0],
        output_type="median",
        path=[3] * 14 + [1, 1],
        days=[*range(1, 15), 1, 2],
    )
    expected = [0.1] * 7 + [1] * 7 + [0.5, np.nan]
    assert WeeklyMPE().score(predictions) == pytest.approx(expected, nan_ok=True)
