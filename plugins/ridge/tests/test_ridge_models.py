from dataclasses import replace

import numpy as np
import pytest
from sklearn import ensemble, linear_model

from epiblend import Decline, History, InputError, Panel
from epiblend_ridge.model import PooledRidge, Ridge
from epiblend_ridge.sir import SirRidge
from epiblend_ridge.solver import PENALTIES, RidgeFit

PLAIN = {"power": 1, "standardise": False}


def history(target, ahead=7, **signals):
    dates = np.datetime64("2021-01-01") + np.arange(len(signals[target]))
    return History(
        values=signals[target], dates=dates, ahead=ahead, target=target, step="day", signals=signals
    )


def wandering(days, seed=0):
    return 1000 + 20 * np.random.default_rng(seed).normal(size=days).cumsum()


def table(rows, columns):
    rng = np.random.default_rng(0)
    features = 100 * rng.normal(size=(rows, columns)).cumsum(axis=1)
    return features, features[:, -1] + rng.normal(0, 50, rows)


@pytest.mark.parametrize("shape", [(120, 9), (120, 10), (15, 30)])
def test_the_penalty_and_coefficients_are_scikit_learns(shape):
    features, response = table(*shape)
    theirs = linear_model.RidgeCV(PENALTIES).fit(features, response)
    ours = RidgeFit.of(features, response)
    assert ours.penalty == theirs.alpha_
    assert ours.coefficients == pytest.approx([*theirs.coef_, theirs.intercept_])


@pytest.mark.parametrize("shape", [(120, 9), (120, 10), (15, 30)])
@pytest.mark.parametrize("rows", [slice(None), slice(3, 12)])
def test_refits_are_scikit_learns(shape, rows):
    features, response = table(*shape)
    weights = np.ones((70, len(response)))
    weights[:, rows] = np.random.default_rng(1).poisson(1, weights[:, rows].shape)
    ours = RidgeFit.of(features, response, 500).refit(weights[:, rows], rows)
    for index in (0, 69):
        theirs = linear_model.Ridge(500).fit(features, response, sample_weight=weights[index])
        assert ours[index] == pytest.approx([*theirs.coef_, theirs.intercept_])


def test_the_target_is_fed_back_and_the_covariate_frozen():
    deaths, cases = wandering(100), wandering(100, 1)
    fit = Ridge(lags=3, penalty=10, **PLAIN).fit(history("deaths", deaths=deaths, cases=cases))
    rows = [[*deaths[day - 3 : day], *cases[day - 3 : day]] for day in range(3, 100)]
    theirs = linear_model.Ridge(10).fit(rows, deaths[3:])
    course = list(deaths)
    for _ in range(7):
        course.append(theirs.predict([[*course[-3:], *cases[-3:]]])[0])
    assert fit.point == pytest.approx(course[100:])
    assert fit.fitted[3:] == pytest.approx(theirs.predict(rows))


@pytest.mark.parametrize("options", [{}, PLAIN, PLAIN | {"cumulative": True}, {"smoothing": 7}])
def test_every_scale_carries_steady_growth_on(options):
    values = 100 * 1.02 ** np.arange(87)
    fit = Ridge(lags=7, **options).fit(history("visits", visits=values[:80]))
    assert fit.point == pytest.approx(values[80:], rel=0.002)
    assert fit.fitted[20:70] == pytest.approx(values[20:70], rel=0.002)


def test_only_covariates_that_were_asked_for_are_needed():
    stale = np.where(np.arange(100) < 60, 5.0, np.nan)
    known = history("deaths", deaths=wandering(100), cases=stale)
    assert Ridge().fit(known).parameters["signals"] == ["deaths"]
    with pytest.raises(Decline, match="the last 43 days of the signal 'cases'"):
        Ridge(covariates=("cases",)).fit(known)
    with pytest.raises(Decline, match="needs the signal 'tests'"):
        Ridge(covariates=("tests",)).fit(known)


def test_a_short_history_is_told_how_much_is_needed():
    with pytest.raises(Decline, match="needs 43 days"):
        Ridge().fit(history("cases", cases=wandering(42)))


@pytest.mark.parametrize("regressor", ["Ridge", linear_model.Ridge()])
def test_scikit_learns_ridge_in_its_place_changes_nothing(regressor):
    known = history("deaths", deaths=wandering(100), cases=wandering(100, 1))
    ours, theirs = Ridge(penalty=1).fit(known), Ridge(regressor=regressor).fit(known)
    assert theirs.point == pytest.approx(ours.point)
    counts = np.random.default_rng(0).poisson(1, (3, 65)).astype(float)
    for found, expected in zip(
        *(fit.regression.refit(counts) for fit in (theirs, ours)), strict=True
    ):
        assert found == pytest.approx(expected)


def test_a_random_regressor_takes_its_seed_from_the_history():
    model = Ridge(lags=3, regressor=ensemble.ExtraTreesRegressor(3, min_samples_leaf=5))
    known = history("cases", cases=wandering(60))
    first, again, other = (
        model.fit(replace(known, rng=np.random.default_rng(seed))).point for seed in (1, 1, 2)
    )
    assert first.tolist() == again.tolist() != other.tolist()
    assert "ExtraTreesRegressor" in model.model_dump_json()


def test_a_misspelt_regressor_gets_a_hint():
    with pytest.raises(InputError, match="Did you mean 'Lasso'"):
        Ridge().with_options(regressor="Laso")


def test_pooling_serves_large_small_and_late_locations_with_one_fit():
    wave = 2 + np.sin(np.arange(64) / 3)
    truth = np.array([1e5 * wave, 10 * wave, 300 * wave, wave])
    values = truth[:, :60].copy()
    values[2, -2:] = values[2, :5] = values[3, :50] = np.nan
    dates = np.datetime64("2021-01-02") + 7 * np.arange(60)
    fits = PooledRidge(power=1).fit_panel(
        Panel(values=values, dates=dates, ahead=4, locations=("a", "b", "c", "d"))
    )
    for row, location in enumerate("abc"):
        assert fits[location].point == pytest.approx(truth[row, 60:], rel=1e-3)
        assert fits[location].fitted[20:58] == pytest.approx(truth[row, 20:58], rel=1e-3)
        assert fits[location].parameters["intercept"] == fits["a"].parameters["intercept"]
    assert isinstance(fits["d"], Decline)


def sir(transmission, removal):
    """Equation 2.4 while S is near N."""
    active = 1000 * np.cumprod(np.append(1, 1 + transmission - removal))
    removed = np.append(0, np.cumsum(removal * active[:-1]))
    return {
        "active": active,
        "cases": np.append(0, transmission * active[:-1]),
        "cumulative_recovered": 0.9 * removed,
        "cumulative_deaths": 0.1 * removed,
    }


@pytest.mark.parametrize("target", ["active", "cases"])
def test_sir_ridge_recovers_and_forecasts_a_falling_r0(target):
    transmission, removal = 0.05 + 0.3 * 0.96 ** np.arange(56), np.full(56, 0.1)
    signals = sir(transmission, removal)
    fit = SirRidge().fit(history(target, **{name: x[:50] for name, x in signals.items()}))
    assert fit.parameters["r0"][8:] == pytest.approx((transmission / removal)[7:], rel=1e-4)
    assert fit.point == pytest.approx(signals[target][50:], rel=1e-4)


def test_sir_ridge_declines_just_after_a_day_without_active_cases():
    signals = sir(np.full(50, 0.2), np.full(50, 0.1))
    signals["active"][-5] = 0
    with pytest.raises(Decline, match="needs active cases"):
        SirRidge().fit(history("active", **signals))
