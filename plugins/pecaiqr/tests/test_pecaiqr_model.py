import os
import shutil
import subprocess
import sys
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.integrate import solve_ivp

from epiblend import Decline, History
from epiblend_pecaiqr import equations
from epiblend_pecaiqr.equations import integrate
from epiblend_pecaiqr.model import Pecaiqr
from epiblend_pecaiqr.unknowns import COMPARTMENTS, LIMIT, USUAL_RATES, guesses, rates_of, state_of

PEOPLE = 2e6
FIRST_DAY = date(2031, 3, 1)
START = np.array([0.1, 0.8996, 1e-4, 1e-4, 1e-4, 1e-4, 0, 0])


def as_printed(_, state, a1, a2, a3, b1, b2, b3, b4, ga, gi, theta, qa, qi, ra, ri, rq, di, dq):
    """In people rather than shares, and as flows from one compartment to another."""
    p, e, c, a, i, q, _, _ = state
    n = state[:7].sum()
    flows = {
        "PA": a1 * c * p / n, "PI": a2 * c * p / n, "PE": a3 * p * n / (p + e),
        "EC": (b1 * a + b2 * i) * e / n, "EP": b4 * e * n / (p + e),
        "CE": b3 * c, "CA": ga * c, "CI": gi * c,
        "AI": theta * a, "AQ": qa * a, "AR": ra * a,
        "IQ": qi * i, "IR": (ri + di) * i, "QR": (rq + dq) * q,
    }  # fmt: skip
    net = [
        sum(flow * ((to == part) - (out == part)) for (out, to), flow in flows.items())
        for part in "PECAIQR"
    ]
    return [*net, di * i + dq * q]


def epidemic(days, start=START, **changes):
    rates = np.array([list((USUAL_RATES | changes).values())])
    return integrate(rates, start, days)[0]


def history(daily, ahead=14, signals=None, **facts):
    return History(
        values=daily,
        dates=np.datetime64(FIRST_DAY) + np.arange(len(daily)),
        ahead=ahead,
        step="day",
        target="deaths",
        signals=signals or {},
        facts={"population": PEOPLE} | facts,
    )


def deaths_of(course):
    return PEOPLE * np.diff(course[:, -1])


def error(fit, truth):
    return np.abs(fit.point / truth - 1).mean()


@given(arrays(float, (1, 23), elements=st.floats(-2 * LIMIT, 2 * LIMIT)), st.floats(0, 0.5))
def test_any_unknowns_conserve_the_population_and_keep_it_positive(unknowns, dead):
    [course] = integrate(rates_of(unknowns), state_of(unknowns, dead), 100)
    np.testing.assert_allclose(course[:, :7].sum(axis=1), 1, rtol=1e-10)
    assert course.min() >= 0
    assert (np.diff(course[:, 7]) >= 0).all()
    assert (course[:, 7] <= course[:, 6] + 1e-12).all()


@pytest.mark.parametrize("seed", range(6))
def test_the_integration_agrees_with_solve_ivp(seed):
    unknowns = guesses(1e-6, 1e-3)[[seed % 3]] + np.random.default_rng(seed).normal(0, 0.4, 23)
    rates, start = rates_of(unknowns), state_of(unknowns, 0)
    days = np.arange(91)
    exact = solve_ivp(
        as_printed, (0, 90), PEOPLE * start[0], t_eval=days, args=rates[0], rtol=1e-9, atol=1e-6
    ).y.T
    gaps = np.abs(PEOPLE * integrate(rates, start, 90)[0] - exact)
    assert (gaps / exact.max(axis=0)).max() < 1e-3


def test_it_continues_its_own_epidemic_and_exposes_the_compartments():
    daily = deaths_of(epidemic(74, beta1=0.7, beta4=0.05, d_q=0.004))
    fit = Pecaiqr(prior=0).fit(history(np.append(np.zeros(5), daily[:60])))
    assert error(fit, daily[60:]) < 0.03
    people = np.array([fit.parameters[name] for name in COMPARTMENTS])
    assert people.shape == (8, 5 + 60 + 14)
    assert np.isnan(people[:, :5]).all()
    np.testing.assert_allclose(people[:7, 5:].sum(axis=0), PEOPLE)
    np.testing.assert_allclose(np.diff(people[7])[-14:], fit.point)
    assert all(0 < fit.parameters[name] < 1 for name in USUAL_RATES)


@pytest.fixture(scope="module")
def two_regimes():
    """Deaths fall to a third from day 45 on."""
    before = epidemic(45, alpha3=0.03)
    after = epidemic(49, before[-1], alpha3=0.03, d_i=0.0003, d_q=0.0007)
    daily = deaths_of(np.concatenate([before[:-1], after]))
    return history(daily[:80], stay_at_home=FIRST_DAY + timedelta(44 - 18)), daily[80:]


def test_the_policy_regime_follows_a_change_of_rates_and_validation_picks_it(two_regimes):
    known, truth = two_regimes
    whole, policy = (Pecaiqr(training=(way,)).fit(known) for way in ("whole", "policy"))
    assert policy.parameters["relative_rmse"] < whole.parameters["relative_rmse"] / 2
    assert error(policy, truth) < error(whole, truth)
    chosen = Pecaiqr(training=("whole", "policy")).fit(known)
    assert chosen.parameters["training"] == "policy"
    np.testing.assert_array_equal(chosen.point, policy.point)
    np.testing.assert_allclose(
        policy.simulator.simulate(policy.simulator.estimate[np.newaxis])[0], policy.point
    )


def test_the_curve_without_the_policy_parts_from_the_fit_when_the_policy_shows(two_regimes):
    known, _ = two_regimes
    found = Pecaiqr(training=("policy",)).fit(known).parameters
    gap = found["dead_without_policy"] - found["dead"]
    change = (known.facts["stay_at_home"] - FIRST_DAY).days + 18
    assert (gap[: change + 1] == 0).all()
    assert gap[change + 1] != 0
    assert found["deaths_averted"] == gap[len(known.values) - 1]
    assert "dead_without_policy" not in Pecaiqr(training=("whole",)).fit(known).parameters


def test_the_tail_is_fitted_closer_at_the_cost_of_the_rest(two_regimes):
    known, _ = two_regimes
    whole, tail = (
        Pecaiqr(training=(way,)).fit(known).parameters["dead"][:80] - known.values.cumsum()
        for way in ("whole", "tail")
    )
    assert np.abs(tail[-14:]).mean() < np.abs(whole[-14:]).mean() / 2
    assert tail @ tail > whole @ whole


def test_several_starts_find_a_lower_minimum_than_one():
    known = history(deaths_of(epidemic(70, alpha3=0.06, beta4=0.01, d_i=2e-4, d_q=2e-4)))
    one, three = (Pecaiqr(training=("whole",), starts=n).fit(known).simulator for n in (1, 3))
    assert np.sum(three.residuals(three.estimate) ** 2) < np.sum(one.residuals(one.estimate) ** 2)


def test_active_cases_steer_the_quarantined_and_hardly_the_deaths():
    course = epidemic(60, d_i=0.004, d_q=0.008)
    active = PEOPLE * course[1:, 5]
    known = history(deaths_of(course), signals={"active": np.where(active > 500, active, np.nan)})
    without, led = (
        Pecaiqr(training=("whole",), active_weight=(weight,)).fit(known).parameters
        for weight in (0, 0.2)
    )
    misses = [np.abs(each["quarantined"][:60] - active).mean() for each in (without, led)]
    assert misses[1] < misses[0] / 5
    assert led["relative_rmse"] < 0.005


@pytest.mark.parametrize(
    ("options", "daily", "facts", "reason"),
    [
        ({}, np.full(38, 0.5), {}, "20 deaths"),
        ({}, np.append(np.zeros(30), np.full(10, 9)), {}, "14 days since"),
        ({}, np.full(40, 5), {"population": 150}, "population"),
        ({"training": ("policy",)}, np.full(40, 5), {}, "stay_at_home"),
        ({"training": ("policy",)}, np.full(20, 5), {"stay_at_home": FIRST_DAY}, "each policy"),
        ({"active_weight": (0.1,)}, np.full(40, 5), {}, "'active'"),
    ],
)
def test_it_declines_with_a_reason(options, daily, facts, reason):
    with pytest.raises(Decline, match=reason):
        Pecaiqr(**options).fit(history(daily, **facts))


def test_deaths_before_the_window_are_counted_as_dead():
    known = history(np.full(200, 5.0))
    fit = Pecaiqr(days=40).fit(replace(known, ahead=1))
    assert fit.parameters["dead"][199] == pytest.approx(1000, rel=0.02)
    assert np.isnan(fit.fitted[:160]).all()


def test_it_loads_where_no_cache_can_be_written(tmp_path):
    shutil.copy(equations.__file__, tmp_path)
    blocked = tmp_path / "__pycache__"
    blocked.touch()  # a file, since permissions do not stop root
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    code = "import equations; assert equations._runge_kutta.stats.cache_path is None"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=os.environ | homes, check=True)


def test_listing_loads_nothing_heavy():
    code = """
import sys, epiblend_pecaiqr as plugin
plugin.epiblend_commands()
assert "numpy" not in sys.modules
plugin.epiblend_models(), plugin.epiblend_intervals(), plugin.epiblend_scorers()
assert not {"numba", "pandas", "scipy", "sklearn"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True)
