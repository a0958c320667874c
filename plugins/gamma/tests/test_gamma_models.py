from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import minimize

from epiblend import Decline, History
from epiblend_gamma import transitions
from epiblend_gamma.autoregression import LassoAR, weights
from epiblend_gamma.gamma import Gamma
from epiblend_gamma.lasso import lasso
from epiblend_gamma.process_noise import ProcessNoise
from epiblend_gamma.sird import SIRD

FOUR = np.array([[0.93, 0.006], [0.4, 0.99]])
TWO = np.array([[0.09, 0.09], [0.93, 0.93]])
EXACT = {"smoothing": 1, "shrinkage": 0}
PEOPLE = 1e6


def history(target, known, ahead=7, **signals):
    signals = {name: values[:known] for name, values in signals.items()}
    return History(
        values=signals[target],
        dates=np.datetime64("2021-01-01") + np.arange(known),
        ahead=ahead,
        target=target,
        step="day",
        signals=signals,
        facts={"population": PEOPLE},
    )


def gamma_epidemic(matrix, days=120):
    """[day, (V, U)], and the census and deaths that assumptions 1 and 2 make of them."""
    states = np.array([np.linalg.matrix_power(matrix, n) @ [9e3, 4e4] for n in range(days + 18)])
    active = states.sum(axis=1)
    new = list(np.full(14, active[0] / 14))
    for change in np.diff(active):
        new.append(new[-14] + change)
    return states[18:], {"census": states[7:][:days, 0], "deaths": 0.02 * np.array(new[13:][:days])}


def sird_epidemic(days):
    def slopes(_, state):
        infections = 0.25 * state[0] * state[1] / PEOPLE
        return [-infections, infections - (0.1 + 0.004) * state[1], 0.004 * state[1]]

    times = np.arange(days + 1)
    s, _, dead = solve_ivp(slopes, (0, days), [PEOPLE, 500, 0], t_eval=times, rtol=1e-10).y
    return {"cases": -np.diff(s), "deaths": np.diff(dead)}


@pytest.mark.parametrize("latest_census", [False, True])
@pytest.mark.parametrize(("variant", "matrix"), [("four", FOUR), ("l1", FOUR), ("two", TWO)])
def test_gamma_recovers_its_matrix_and_the_true_infections(variant, matrix, latest_census):
    states, signals = gamma_epidemic(matrix)
    model = Gamma(variant=variant, latest_census=latest_census, **EXACT)
    fit = model.fit(history("census", 42, **signals))
    assert fit.parameters["gamma"] == pytest.approx(matrix, abs=1e-6)
    assert fit.parameters["true_infections"] == pytest.approx(states[:49].sum(axis=1))
    assert fit.point == pytest.approx(signals["census"][42:49])


def test_gamma_forecasts_deaths_as_printed():
    states, signals = gamma_epidemic(FOUR)
    fit = Gamma(centred=False, **EXACT).fit(history("deaths", 42, **signals))
    assert fit.point == pytest.approx(0.02 * states[42 - 18 : 49 - 18].sum(axis=1) / 14)


def test_only_the_latest_census_variant_sees_the_last_week():
    _, signals = gamma_epidemic(FOUR)
    surge = signals | {"census": signals["census"] * np.where(np.arange(120) >= 35, 1.5, 1)}
    for latest_census in (False, True):
        model = Gamma(latest_census=latest_census, **EXACT)
        calm, surged = (model.fit(history("census", 42, **each)).point for each in (signals, surge))
        assert surged[0] / calm[0] == pytest.approx(1.5 if latest_census else 1, rel=0.05)


@pytest.mark.parametrize(
    ("model", "target"),
    [
        (Gamma(), "census"),
        (Gamma(), "deaths"),
        (SIRD(), "deaths"),
        (LassoAR(penalty=1e-4), "deaths"),
    ],
)
def test_smoothing_removes_weekdays_without_delaying_the_forecast(model, target):
    trend = 100 * 1.02 ** np.arange(77)
    counts = trend * np.resize([1.1, 1.1, 1.1, 1.1, 1.1, 0.75, 0.75], 77)
    signals = {"deaths": counts, "cases": 10 * counts, "census": 30 * trend}
    fit = model.fit(replace(history(target, 70, **signals), facts={"population": 1e9}))
    assert fit.point.sum() == pytest.approx(signals[target][70:].sum(), rel=0.03)


def test_the_l1_variant_minimises_its_objective():
    states = np.random.default_rng(0).uniform(5, 10, (5, 2))
    before, after = states[:-1], states[1:, 0]
    pull = 0.01 * (before**2).sum(axis=0)

    def objective(x):
        """For V's row: the last day's two entries, then each change's two signs."""
        changes = (x[2:8] - x[8:]).reshape(3, 2)
        rows = x[:2] + np.vstack([changes[::-1].cumsum(axis=0)[::-1], [0, 0]])
        misfit = after - (rows * before).sum(axis=1)
        return misfit @ misfit + 4 * x[2:].sum() + pull @ (x[:2] - [1, 0]) ** 2

    bounds = [(None, None)] * 2 + [(0, None)] * 12
    best = minimize(objective, np.zeros(14), bounds=bounds, tol=1e-14).x
    assert best[2:].any()
    assert transitions.l1_smoothed(states, 0.01, 4)[0] == pytest.approx(best[:2], abs=1e-4)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"deaths": np.zeros(120)}, "needs deaths"),
        ({"deaths": np.full(120, 0.01)}, "more patients"),
        ({"deaths": np.where(np.arange(120) < 30, 50, np.nan)}, "'deaths' up to date"),
        ({"deaths": np.where(np.arange(120) > 25, 50, np.nan)}, "needs 27 days"),
    ],
)
def test_gamma_declines_with_the_reason(change, reason):
    with pytest.raises(Decline, match=reason):
        Gamma().fit(history("census", 42, **gamma_epidemic(FOUR)[1] | change))


@pytest.mark.parametrize("target", ["cases", "deaths"])
def test_sird_recovers_its_rates(target):
    signals = sird_epidemic(77)
    model = SIRD(smoothing=1, window=50, state_noise=0.002, target_noise=0.01, other_noise=0.01)
    fit = model.fit(history(target, 70, **signals))
    found = [fit.parameters[name] for name in ("beta", "gamma", "mu")]
    assert found == pytest.approx([0.25, 0.1, 0.004], rel=0.005)
    assert fit.point == pytest.approx(signals[target][70:], rel=0.005)


def test_sird_recovers_its_rates_through_counting_noise():
    rng = np.random.default_rng(0)
    signals = {name: rng.poisson(values) for name, values in sird_epidemic(70).items()}
    fit = SIRD(smoothing=1, other_noise=0.1).fit(history("cases", 70, **signals))
    found = [fit.parameters[name] for name in ("beta", "gamma", "mu")]
    assert found == pytest.approx([0.25, 0.1, 0.004], rel=0.1)


@pytest.mark.parametrize("shape", [(40, 6), (10, 28)])
@pytest.mark.parametrize("penalty", [1e-3, 1, 1e4])
def test_the_lasso_meets_the_conditions_for_a_minimum(shape, penalty):
    rng = np.random.default_rng(0)
    features, response = 50 + rng.normal(size=shape).cumsum(axis=1), rng.normal(size=shape[0])
    found = lasso(features, response, penalty)
    pull = features.T @ (response - features @ found) / penalty
    assert np.abs(pull).max() < 1 + 1e-5
    assert pull[found != 0] == pytest.approx(np.sign(found[found != 0]), abs=1e-5)


def test_the_weights_are_scikit_learns_on_resampled_rows():
    linear_model = pytest.importorskip("sklearn.linear_model")
    rng = np.random.default_rng(0)
    features, outcomes = rng.normal(5, 10, (28, 8)), rng.normal(100, 10, (28, 2))
    rows = rng.integers(28, size=28)
    theirs = linear_model.Lasso(5, tol=1e-12).fit(features[rows], outcomes[rows])
    ours = weights(features, outcomes, np.bincount(rows, minlength=28), 5)
    assert ours == pytest.approx(np.column_stack([theirs.coef_, theirs.intercept_]), abs=1e-8)


def test_lasso_ar_finds_that_deaths_follow_the_census():
    census = np.random.default_rng(0).uniform(1000, 2000, 90)
    signals = {"census": census, "deaths": 0.05 * np.roll(census, 10)}
    model = LassoAR(smoothing=1, window=80, penalty=1e-5, doubling_days=None)
    fit = model.fit(history("deaths", 83, **signals))
    assert fit.parameters["signals"] == ["deaths", "census"]
    assert fit.parameters["coefficients"][0, -10] == pytest.approx(0.05, rel=1e-3)
    assert fit.point == pytest.approx(signals["deaths"][83:], rel=1e-3)


def test_lasso_ar_needs_only_the_companions_that_were_asked_for():
    alone = history("deaths", 60, deaths=np.arange(60.0))
    assert LassoAR().fit(alone).parameters["signals"] == ["deaths"]
    with pytest.raises(Decline, match="needs the signal 'census'"):
        LassoAR(companions=("census",)).fit(alone)


def test_process_noise_has_the_variance_of_assumption_3():
    rng = np.random.default_rng(0)
    signals = {name: rng.normal(x, np.sqrt(x)) for name, x in gamma_epidemic(FOUR)[1].items()}
    known = replace(history("census", 60, **signals), samples=20_000)
    fit = Gamma(smoothing=1).fit(known)
    paths = ProcessNoise().spread(fit, known, None).paths
    # V is known until the last date, so the first day's census carries one step of noise in V.
    variance = np.mean(fit.dynamics.residuals**2) * signals["census"][59]
    assert paths[:, 0].var() == pytest.approx(variance, rel=0.05)
    assert paths.mean(axis=0) == pytest.approx(fit.point, rel=0.002)
    assert (np.diff(paths.std(axis=0)) > 0).all()


def test_process_noise_vanishes_where_the_dynamics_are_exact():
    known = history("census", 42, **gamma_epidemic(FOUR)[1])
    fit = Gamma(**EXACT).fit(known)
    assert ProcessNoise().spread(fit, known, None).paths / fit.point == pytest.approx(1)
