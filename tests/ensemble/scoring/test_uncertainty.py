import numpy as np
import pandas as pd
import pytest

from epiblend_ensemble import backtest, report, score
from epiblend_ensemble.scoring.uncertainty import margins
from support.cli import epiblend
from support.simulated_hubs import coverage, simulated

BOUNDS = ["relative_wis_lower", "relative_wis_upper"]


def test_nine_intervals_in_ten_hold_the_truth_although_rounds_err_together():
    shares = coverage(*simulated(150, 28, persistence=0.5))
    assert shares == pytest.approx([0.9, 0.9], abs=0.06)


def test_the_usual_columns_stay_and_the_interval_is_the_same_each_time():
    forecasts, outcomes = simulated(3, 20)
    usual = score(forecasts, observed=outcomes)
    first, again = (score(forecasts, observed=outcomes, uncertainty=True) for _ in range(2))
    assert list(first) == [*usual, *BOUNDS]
    pd.testing.assert_frame_equal(first[list(usual)], usual)
    pd.testing.assert_frame_equal(first, again)
    good, baseline, poor = first[BOUNDS].to_numpy()
    assert good[0] < usual.relative_wis[0] < good[1] < 1 < poor[0]
    assert baseline.tolist() == [1, 1]


def test_copies_of_a_place_are_no_further_evidence():
    forecasts, outcomes = simulated(1, 12)
    copies = [pd.concat([t, t.assign(location="copy")]) for t in (forecasts, outcomes)]
    once = score(forecasts, observed=outcomes, uncertainty=True)
    twice = score(copies[0], observed=copies[1], uncertainty=True)
    np.testing.assert_allclose(once[BOUNDS], twice[BOUNDS])


def test_a_model_with_too_few_rounds_gets_no_interval_and_a_warning(caplog):
    forecasts, outcomes = simulated(1, 12)
    late = (forecasts.model_id == "sim-good") & (forecasts.reference_date < "2024-02-17")
    table = score(forecasts[~late], observed=outcomes, uncertainty=True).set_index("model_id")
    assert table[BOUNDS].isna().all(axis=1).to_dict() == {
        "sim-good": True,
        "sim-baseline": False,
        "sim-poor": False,
    }
    assert "too few rounds" in caplog.text


def test_forecasts_that_span_many_rounds_need_more_of_them():
    totals = np.random.default_rng(0).normal(size=(20, 1))
    near, far = (margins(totals, lambda sums: sums, np.array([20]), span) for span in (4, 14))
    assert near > 0
    assert np.isnan(far)


def test_an_infinite_round_spoils_only_its_own_model():
    totals = np.random.default_rng(0).normal(size=(12, 2))
    alone = margins(totals[:, :1], lambda sums: sums, np.array([12]), 1)
    totals[3, 1] = np.inf
    assert margins(totals, lambda sums: sums, np.array([12, 12]), 1)[0] == pytest.approx(alone[0])


@pytest.mark.parametrize(("start", "enough"), [("2024-10-05", True), ("2024-11-30", False)])
def test_a_backtest_and_its_report_show_it_unasked(table, tmp_path, start, enough):
    models = ["trend", "baseline"]
    result = backtest(table, start=start, end="2024-12-14", models=models, jobs=0)
    assert result.leaderboard[BOUNDS].notna().all(axis=None) == enough
    assert ("too few rounds" in repr(result)) != enough
    assert ("too few rounds" in report(result).html()) != enough
    chosen = "--model", "trend", "--model", "baseline", "--jobs", 0, "--no-report"
    span = "--from", start, "--to", "2024-12-14", "--out", tmp_path / "out"
    ran = epiblend("backtest", table, *chosen, *span).ok()
    assert ("90% interval" in ran.out) == enough
    assert ("too few rounds" in ran.out + ran.err) != enough
