from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from epiblend import Decline, Fit, History, Predictions, Simulator
from epiblend_pecaiqr.parameter_sampling import ParameterSampling
from epiblend_pecaiqr.pinball import DECILES, DecilePinball
from epiblend_pecaiqr.slope_ratio import SlopeRatio

X = np.linspace(0, 1, 40)
Y = 50 + 10 * X + np.random.default_rng(0).normal(0, 2, 40)
LINE = np.column_stack([np.ones(40), X])


def history(values=Y, ahead=2, **more):
    dates = np.datetime64("2031-03-01") + np.arange(len(values))
    return History(values=values, dates=dates, ahead=ahead, step="day", samples=20_000, **more)


def linear(design, simulate=lambda draws: draws):
    count = design.shape[1]
    return Simulator(
        estimate=np.linalg.lstsq(design, Y)[0],
        lower=np.full(count, -np.inf),
        upper=np.full(count, np.inf),
        residuals=lambda tried: design @ tried - Y,
        simulate=simulate,
    )


def sampled(simulator, **options):
    return ParameterSampling(**options).spread(Fit(simulator=simulator), history(), None).paths


@pytest.mark.parametrize("trust", [None, 4])
def test_a_line_gets_the_textbook_covariance(trust):
    found = stats.linregress(X, Y)
    draws = sampled(linear(LINE), trust=trust)
    assert draws.mean(axis=0) == pytest.approx([found.intercept, found.slope], rel=0.01)
    assert draws.std(axis=0) == pytest.approx([found.intercept_stderr, found.stderr], rel=0.02)


def test_neither_redundant_parameters_nor_units_change_the_forecast():
    design = np.column_stack([np.ones(40), 1e7 * X, 1e-3 * X, np.zeros(40)])
    paths = sampled(linear(design, lambda draws: draws @ design[[0, -1]].T))
    plain = sampled(linear(LINE, lambda draws: draws @ LINE[[0, -1]].T))
    assert paths.std(axis=0) == pytest.approx(plain.std(axis=0), rel=0.03)


def test_draws_are_cut_off_at_a_bound_rather_than_piled_on_it():
    free = linear(LINE)
    slopes = sampled(replace(free, lower=np.array([0, free.estimate[1]])))[:, 1]
    assert slopes.min() > free.estimate[1]
    half_normal = stats.linregress(X, Y).stderr * np.sqrt(2 / np.pi)
    assert slopes.mean() - free.estimate[1] == pytest.approx(half_normal, rel=0.03)


def test_a_direction_that_only_looks_flat_does_not_spike():
    def level(tried):
        return Y.mean() + tried**3 + 1e-3 * tried

    flat = Simulator(
        estimate=np.zeros(1),
        lower=np.array([-np.inf]),
        upper=np.array([np.inf]),
        residuals=lambda tried: level(tried) - Y,
        simulate=lambda draws: np.tile(level(draws), 2),
    )
    assert np.quantile(sampled(flat, trust=None), 0.9) > 1e6
    assert Y.mean() < np.quantile(sampled(flat), 0.9) < Y.mean() + 5


def test_an_exact_fit_tells_nothing_of_the_noise():
    with pytest.raises(Decline, match="more training values"):
        sampled(linear(np.eye(40)))


def test_slope_ratios_are_those_of_the_moving_average():
    ratios = SlopeRatio().ratios(np.array([3.0, 6, 0, 12, np.nan, 8]), np.array([0, *[2.0] * 5]))
    np.testing.assert_allclose(ratios, [1.5, 3, 3, 4])


def test_the_papers_deciles_are_normal_and_leave_out_outliers():
    values = np.append(Y, 5000)
    fit = Fit(point=[10, 20], fitted=np.full(41, 50))
    found = SlopeRatio(smoothing=1).spread(fit, history(values, levels=DECILES), None)
    expected = np.outer([10, 20], stats.norm.ppf(DECILES, Y.mean(), Y.std(ddof=1)) / 50)
    np.testing.assert_allclose(found.quantiles, expected)
    np.testing.assert_allclose(np.quantile(found.paths, DECILES, axis=0).T, expected, rtol=0.01)
    # Y rises, so its ratios persist.
    assert np.corrcoef(found.paths.T)[0, 1] > 0.5


def test_empirical_deciles_are_the_recent_ratios_themselves():
    values = np.array([70.0, 80, 9, 1, 8, 2, 7, 3, 6, 4, 5])
    method = SlopeRatio(smoothing=1, days=9, distribution="empirical")
    fit = Fit(point=[1, 1], fitted=np.ones(11))
    found = method.spread(fit, history(values, levels=DECILES), None)
    np.testing.assert_allclose(found.quantiles[0], np.arange(1, 10))


def test_a_cumulative_count_goes_on_from_its_last_report():
    fitted = 10 * np.arange(20.0)
    fit = Fit(point=[200, 210], fitted=fitted)
    found = SlopeRatio().spread(fit, history(2 * fitted + 7, kind="cumulative"), None)
    np.testing.assert_allclose(found.paths[0], [407, 427])


def test_slope_ratio_declines_a_fit_of_zeros():
    with pytest.raises(Decline, match="above 0"):
        SlopeRatio().spread(Fit(point=[0, 0], fitted=0 * Y), history(), None)


def test_decile_pinball_ignores_other_levels_and_negative_outcomes():
    levels = np.array([0.01, *DECILES, 0.99])
    values = np.tile([0, *[2.0] * 9, 900], (2, 1))
    predictions = Predictions(values=values, observed=np.array([5.0, -40]), levels=levels)
    np.testing.assert_allclose(DecilePinball().score(predictions), [1.5, 1])
