from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from epiblend import Decline, History, InputError
from epiblend_sh.equations import peak_window
from epiblend_sh.exponential import Exponential
from epiblend_sh.model import SH
from epiblend_sh.sweep import sweep_windows
from support.cli import epiblend

BETA, SUSCEPTIBLE, GAMMA, CENSUS = 1.5e-5, 20_000, 0.08, 300


def epidemic(days):
    """[(census, admissions, discharges), day], by equation 13."""
    susceptible, census, course = SUSCEPTIBLE, CENSUS, []
    for _ in range(days):
        entering, leaving = BETA * susceptible * census, GAMMA * census
        course.append((census, entering, leaving))
        susceptible, census = susceptible - entering, census + entering - leaving
    return np.array(course).T


def history(values, ahead=20, step="day", **signals):
    dates = np.datetime64("2021-01-02") + np.arange(len(values)) * (1 if step == "day" else 7)
    return History(
        values=values,
        dates=dates,
        ahead=ahead,
        target="census",
        kind="census",
        step=step,
        signals=signals,
    )


def estimands(fit):
    names = ("beta", "initial_susceptible", "gamma", "initial_census")
    return [fit.parameters[name] for name in names]


def test_the_census_alone_gives_back_all_four_estimands():
    census = epidemic(70)[0]
    fit = SH(estimator="four", flow_weight=0, window="all").fit(history(census[:50]))
    assert estimands(fit) == pytest.approx([BETA, SUSCEPTIBLE, GAMMA, CENSUS], rel=1e-5)
    assert fit.point == pytest.approx(census[50:], rel=1e-5)


@pytest.mark.parametrize("estimator", ["successive", "two", "four"])
def test_each_estimator_recovers_the_parameters(estimator):
    # Section 2.1 balances a day's flows against the day before, and equation 13 against the day
    # after. That leaves an error, which is small once the census is back where it started.
    census, admissions, _ = epidemic(68)
    fit = SH(estimator=estimator, window="all").fit(history(census, admissions=admissions))
    assert estimands(fit) == pytest.approx([BETA, SUSCEPTIBLE, GAMMA, CENSUS], rel=0.02)


def test_those_who_die_count_as_leaving():
    census, _, leaving = epidemic(40)
    fit = SH().fit(history(census, discharges=0.75 * leaving, deaths=0.25 * leaving))
    assert fit.parameters["gamma"] == pytest.approx(GAMMA)


def test_it_declines_without_flows():
    with pytest.raises(Decline, match="'admissions' or 'discharges'"):
        SH().fit(history(epidemic(40)[0]))


def test_flows_that_stopped_long_ago_do_not_count():
    census, admissions, _ = epidemic(60)
    admissions[30:] = np.nan
    with pytest.raises(Decline, match="in its training window"):
        SH().fit(history(census, admissions=admissions))


def test_the_peak_window_reads_nothing_after_its_end():
    census = epidemic(90)[0]
    window = peak_window(census, 7)
    assert window.stop - window.start == 22
    assert abs(window.start + 7 - census.argmax()) <= 1
    assert peak_window(census[: window.stop], 7) == window
    assert peak_window(census[: window.stop - 1], 7) is None


def test_zeros_before_the_epidemic_are_no_peak():
    census = epidemic(90)[0]
    assert (
        peak_window(np.append(np.zeros(30), census), 7).start == 30 + peak_window(census, 7).start
    )


def test_the_peak_window_declines_while_the_census_rises():
    census, admissions, _ = epidemic(18)
    with pytest.raises(Decline, match="needs a peak"):
        SH(window="peak").fit(history(census, admissions=admissions))


def test_a_forecast_from_an_old_peak_starts_after_the_last_date():
    census, admissions, _ = epidemic(80)
    late = history(census, admissions=admissions)
    early = replace(late.earlier(20), ahead=40)
    model = SH(window="peak")
    assert model.fit(late).point == pytest.approx(model.fit(early).point[20:])


@pytest.mark.parametrize("model", [SH(), SH(estimator="four"), Exponential()])
def test_the_simulator_holds_the_minimum_and_repeats_the_forecast(model):
    census, admissions, _ = epidemic(35)
    fit = model.fit(history(census, admissions=admissions))
    simulator = fit.simulator
    others = simulator.estimate * (1 + 1e-3 * np.eye(len(simulator.estimate)))
    least, *rest = (
        np.sum(simulator.residuals(each) ** 2) for each in [simulator.estimate, *others]
    )
    assert least < min(rest)
    assert simulator.simulate(np.vstack([simulator.estimate, others]))[0] == pytest.approx(
        fit.point
    )


def test_the_successive_estimator_takes_no_weights():
    with pytest.raises(InputError, match="no objective"):
        SH().with_options(estimator="successive", flow_weight=0)


@pytest.mark.parametrize(("step", "days"), [("day", 1), ("week", 7)])
@pytest.mark.parametrize("gamma", [0.06, -0.04])
def test_exponential_recovers_its_rate_across_a_gap(step, days, gamma):
    values = 5000 * np.exp(-gamma * days * np.arange(24))
    seen = values[:20].copy()
    seen[-2] = np.nan
    fit = Exponential(days=28).fit(history(seen, 4, step))
    assert fit.parameters["gamma"] == pytest.approx(gamma, rel=1e-5)
    assert fit.point == pytest.approx(values[20:], rel=1e-5)


def test_exponential_does_not_take_a_backlog_for_boundless_growth():
    fit = Exponential().fit(history([10, 10, 10, 2000], 4, "week"))
    assert fit.point[1:] / fit.point[:-1] == pytest.approx(2)


def test_the_sweep_scores_each_window_from_its_own_data(tmp_path):
    census, admissions, _ = epidemic(60)
    table = pd.DataFrame(
        {"date": history(census).dates, "census": census, "admissions": admissions}
    )
    table.loc[50:, "census"] *= 2
    table.loc[22, "census"] = np.nan
    table.to_csv(tmp_path / "beds.csv", index=False)
    options = ("--ahead", 10, "--from", "2021-01-20", "--set", "table.kind=census")
    epiblend("sweep", tmp_path / "beds.csv", *options, "--out", tmp_path).ok()
    scores = pd.read_csv(tmp_path / "sweep.csv").set_index(["model", "last_day"])
    assert list(scores.loc["sh"].index[[0, -1]]) == ["2021-01-20", "2021-02-20"]
    assert "first and last day" in scores.loc[("sh", "2021-01-24"), "declined"]
    # The last window ends on the eve of the doubling, which it must not foresee.
    assert scores.loc[("sh", "2021-02-20"), "mape"] == pytest.approx(0.5, abs=0.05)
    at_peak = scores.xs("2021-01-22", level="last_day")["mase"]
    assert at_peak["sh"] < at_peak["exponential"] / 3
    with pytest.raises(InputError, match="no window has 14 days and 60"):
        sweep_windows(table, options={"table.kind": "census"})
