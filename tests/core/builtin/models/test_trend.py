import numpy as np
import pytest

from epiblend.builtin.models.trend import Trend
from support.series import history


@pytest.mark.parametrize("days", [1, 7])
def test_the_trend_goes_on_and_flattens(days):
    rising = (2 + np.arange(70) * days / 70) ** 4 - 1
    point = Trend().fit(history(rising, 28 // days, days)).point
    steps = np.diff((np.append(rising[-1], point[7 // days - 1 :: 7 // days]) + 1) ** 0.25)
    assert (steps > 0).all()
    assert (np.diff(steps[1:]) < 0).all()
    assert steps[0] < 0.1
