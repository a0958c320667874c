from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from epiblend import Decline, History, InputError
from epiblend_gaussian.gaussian import AsymmetricGaussian, SeirGaussian
from epiblend_gaussian.seir import SeirStatistical

FIRST, PEAK, PEOPLE = date(2021, 1, 1), date(2021, 2, 10), 5e6
TABLE_1 = {"height": 2000, "peak_date": PEAK, "sigma1": 10, "sigma2": 27, "sigma3": 84, "tau": 32}
MODELS = [AsymmetricGaussian(), SeirGaussian(), SeirStatistical()]


def history(values, ahead=30, step="day", **more):
    days = 1 if step == "day" else 7
    dates = np.datetime64(FIRST) + days * np.arange(1, len(values) + 1) - 1
    return History(
        values=values, dates=dates, ahead=ahead, step=step, **{"target": "deaths"} | more
    )


def bell(days, sigma3=84.0, peak=40):
    """Equations 3 and 4 as the paper prints them."""
    since = np.arange(days) - peak
    sigma = np.select([since < 0, since < 32], [10, 27], sigma3)
    shift = np.where(since < 32, 0, (sigma3 / 27 - 1) * 32)
    return 2000 * np.exp(-((since + shift) ** 2) / (2 * sigma**2))


def seir(days):
    """[(S, E, I), day] by SciPy, with R0 4 until day 30, then 0.5 for 35 days, then 0.8."""

    def slopes(time, state):
        s, e, i = state
        infections = (4 if time < 30 else 0.5 if time < 65 else 0.8) / 24.7 * s * i / PEOPLE
        return [-infections, infections - e / 6, e / 6 - i / 24.7]

    growth = np.linalg.eigvals([[-1 / 6, 4 / 24.7], [1 / 6, -1 / 24.7]]).max()
    exposed = 20_000 * 6 * (growth + 1 / 24.7)
    start = [PEOPLE - exposed - 20_000, exposed, 20_000]
    return solve_ivp(slopes, (0, days), start, t_eval=np.arange(days), rtol=1e-9, max_step=0.5).y


def test_asymmetric_gaussian_recovers_its_parameters():
    values = bell(110, sigma3=27)
    fit = AsymmetricGaussian(prior=0).fit(history(values[:80]))
    found = [fit.parameters[name] for name in ("height", "sigma1", "sigma2")]
    assert found == pytest.approx([2000, 10, 27], rel=1e-4)
    assert fit.parameters["peak_date"] == str(PEAK)
    assert fit.point == pytest.approx(values[80:], rel=1e-3)


@pytest.mark.parametrize(("step", "days"), [("day", 1), ("week", 7)])
def test_seir_gaussian_recovers_its_parameters(step, days):
    values = bell(154, sigma3=130).reshape(-1, days).sum(axis=1)
    known = 126 // days
    fit = SeirGaussian(prior=0).fit(history(values[:known], len(values) - known, step))
    found = [fit.parameters[name] for name in ("height", "sigma1", "sigma2", "sigma3", "tau")]
    assert found == pytest.approx([2000, 10, 27, 130, 32], rel=1e-3)
    assert fit.point == pytest.approx(values[known:], rel=1e-3)


def test_seir_statistical_recovers_its_parameters_and_compartments():
    susceptible, _, infectious = seir(150)
    deaths = 0.01 * infectious / 24.7
    fit = SeirStatistical(prior=0).fit(history(deaths[:120], facts={"population": PEOPLE}))
    names = ("r1", "r2", "r3", "distancing_days", "initial_infectious")
    assert [fit.parameters[name] for name in names] == pytest.approx(
        [4, 0.5, 0.8, 35, 2e4], rel=0.01
    )
    assert fit.parameters["distancing_date"] == "2021-01-31"
    assert fit.parameters["prevalence"] == pytest.approx(infectious, rel=1e-3)
    assert fit.parameters["susceptible_share"] == pytest.approx(susceptible / PEOPLE, rel=1e-3)


@pytest.mark.parametrize("sigma3", [84, 200, -40])
def test_the_scenarios_of_figure_2(sigma3):
    fit = SeirGaussian(**TABLE_1 | {"sigma3": sigma3}).fit(history(bell(70), 120))
    assert fit.point == pytest.approx(bell(190, sigma3)[70:])


def test_a_rebound_climbs_back_to_the_first_peak():
    fit = SeirGaussian(sigma3=-40, tau=32).fit(history(bell(70), 120))
    assert fit.point.max() == pytest.approx(fit.parameters["height"], rel=1e-3)


def test_later_easing_saves_lives():
    sooner, later = (SeirGaussian(**TABLE_1 | {"tau": tau}) for tau in (32, 42))
    known = history(bell(70), 120)
    assert later.fit(known).point.sum() < sooner.fit(known).point.sum()


def test_incidence_and_prevalence():
    found = SeirGaussian(**TABLE_1, death_days=18).fit(history(bell(100))).parameters
    assert found["first_day"] == str(FIRST)
    incidence = bell(148)[18:] / 0.01
    assert found["incidence"] == pytest.approx(incidence)
    assert found["prevalence"][60] == pytest.approx(incidence[37:61].sum() + 0.7 * incidence[36])


@pytest.mark.parametrize("model", MODELS)
def test_only_deaths_tell_of_infections(model):
    assert "incidence" not in model.fit(history(bell(100), target="admissions")).parameters


@pytest.mark.parametrize("model", MODELS)
def test_it_fits_the_current_wave_through_noise_and_weekends(model):
    expected = bell(270, 27) + bell(270, 27, peak=200) / 2 + 5
    weekdays = np.resize([1.2, 1.2, 1.2, 1.2, 1.2, 0.5, 0.5], 240)
    fit = model.fit(history(np.random.default_rng(1).poisson(expected[:240] * weekdays), 7))
    assert "2021-05-01" < fit.parameters["first_day"] < "2021-06-28"
    assert fit.point.sum() == pytest.approx(expected[240:247].sum(), rel=0.5)


@pytest.mark.parametrize("model", MODELS)
def test_the_simulator_holds_the_minimum_and_repeats_the_forecast(model):
    fit = model.fit(history(np.random.default_rng(0).poisson(bell(100))))
    simulator = fit.simulator
    tried = simulator.estimate + 0.05 * np.eye(
        len(simulator.estimate) + 1, len(simulator.lower), -1
    )
    assert np.argmin([np.sum(simulator.residuals(each) ** 2) for each in tried]) == 0
    assert simulator.simulate(tried)[0] == pytest.approx(fit.point)


@pytest.mark.parametrize("model", MODELS)
def test_proportions_are_fitted_like_counts(model):
    counts = history(bell(100), target="visits", kind="census")
    shares = replace(counts, values=counts.values / 1e5, kind="rate", maximum=1)
    assert model.fit(shares).point * 1e5 == pytest.approx(model.fit(counts).point, rel=0.01)


def test_it_declines_without_a_wave():
    with pytest.raises(Decline, match="all zero"):
        SeirGaussian().fit(history(np.zeros(50)))
    with pytest.raises(Decline, match="5 reported days"):
        SeirGaussian(start=date(2022, 1, 1)).fit(history(bell(50)))


def test_a_width_cannot_be_zero():
    with pytest.raises(InputError, match="cannot be zero"):
        SeirGaussian().with_options(sigma3="0")


@pytest.mark.parametrize("rebound", [0.7, 1, 2.5])
def test_a_rebound_reaches_the_height_asked_for_without_a_jump(rebound):
    model = SeirGaussian(**TABLE_1 | {"sigma3": -40, "rebound": rebound}, start=FIRST)
    fit = model.fit(history(bell(73), ahead=150))
    np.testing.assert_allclose(fit.fitted, bell(73))
    assert fit.point.max() == pytest.approx(2000 * rebound, rel=1e-3)
    assert 1 < fit.point[0] / fit.fitted[-1] < 1.05
    if rebound == 1:
        np.testing.assert_allclose(fit.point, bell(223, sigma3=-40)[73:])
    with pytest.raises(InputError, match="negative sigma3"):
        SeirGaussian().with_options(rebound=rebound)


@pytest.mark.parametrize("model", MODELS)
def test_the_easing_date_is_when_prevalence_falls_below_the_threshold(model):
    model = model.with_options(start=FIRST, easing_prevalence=500_000)
    near, far = (model.fit(history(bell(70), ahead=ahead)) for ahead in (1, 300))
    day = (date.fromisoformat(near.parameters["easing_date"]) - FIRST).days
    assert day > 71
    assert far.parameters["prevalence"][day - 1] >= 500_000 > far.parameters["prevalence"][day]
    assert near.parameters["easing_date"] in near.notes[0]
    for threshold, target, words in ((1e9, "deaths", "stays below"), (1, "cases", "needs deaths")):
        fit = model.with_options(easing_prevalence=threshold).fit(history(bell(70), target=target))
        assert "easing_date" not in fit.parameters
        assert words in fit.notes[0]
