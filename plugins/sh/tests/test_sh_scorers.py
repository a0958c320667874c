import numpy as np
import pytest

from epiblend import Predictions
from epiblend_sh.scorers import MASE, RRSE, SMAPE


def score(scorer, point, observed, **rows):
    values = np.array(point, float)[:, None]
    return scorer.score(Predictions(values=values, observed=observed, output_type="mean", **rows))


@pytest.mark.parametrize(
    ("scorer", "expected"),
    [(RRSE(), (13 / 56) ** 0.5), (MASE(), (5 / 3) / 5), (SMAPE(), (2 / 11 + 3 / 18.5) / 3)],
)
def test_a_case_worked_by_hand(scorer, expected):
    rows = score(scorer, [12, 12, 17], [10, 12, 20])
    assert scorer.summarise(rows.mean()) == pytest.approx(expected)


@pytest.mark.parametrize("scorer", [RRSE(), MASE()])
def test_each_path_has_its_own_scale_in_any_row_order(scorer):
    point, observed = np.array([12, 12, 17, 500, 100]), np.array([10, 20, 12, 400, 90])
    apart = [*score(scorer, point[:3], observed[:3]), *score(scorer, point[3:], observed[3:])]
    order = [4, 1, 3, 2, 0]
    path, days = np.array([7, 7, 7, 2, 2]), np.array([0, 1, 2, 0, 1])
    mixed = score(scorer, point[order], observed[order], path=path[order], days=days[order])
    assert mixed == pytest.approx(np.array(apart)[order])


@pytest.mark.parametrize("scorer", [RRSE(), MASE()])
@pytest.mark.parametrize("observed", [[0.1, 0.1, 0.1], [5]])
def test_outcomes_that_never_change_give_no_scale(scorer, observed):
    assert np.isnan(score(scorer, np.ones(len(observed)), observed)).all()


def test_smape_at_zero():
    assert score(SMAPE(), [0, 3], [0, 0]).tolist() == [0, 2]
