import numpy as np
import pytest

from epiblend import Decline
from epiblend.builtin.models.seasonal import Seasonal
from support.series import history


def test_the_seasonal_model_keeps_in_step_with_the_calendar_over_53_week_years():
    days = 7 * np.arange(-520, 5)
    curve = (4 + 2 * np.sin(2 * np.pi * days / 365.2425)) ** 4
    np.testing.assert_allclose(
        Seasonal(window=0).fit(history(curve[:-4], 4)).point, curve[-4:], rtol=0.02
    )
    with pytest.raises(Decline, match="earlier year"):
        Seasonal().fit(history(curve[:40]))
