import numpy as np

from epiblend.builtin.models.baseline import Baseline
from support.series import history


def test_the_baseline_takes_no_change_across_a_gap():
    fit = Baseline().fit(history([100, 102, np.nan, 500, 502]))
    assert (fit.quantiles[0].min(), fit.quantiles[0].max()) == (500, 504)
    assert fit.quantiles[:, 11].tolist() == [502] * 3
