import numpy as np

from epiblend import Fit, Model
from epiblend_ensemble import forecast
from support.hubs import weekly_table


class AtOddsWithItself(Model):
    """Its paths, which give the peak, lie far below its quantiles."""

    name = "odd"

    def fit(self, history):
        steps = np.arange(1, history.ahead + 1)[:, np.newaxis]
        quantiles = 1000 * steps * (1 + history.levels)
        return Fit(paths=np.zeros((history.samples, history.ahead)), quantiles=quantiles)


def test_no_quantile_of_a_peak_lies_below_that_of_a_week_in_its_season():
    season = "2024-10-05", "2025-01-25"
    rows = forecast(weekly_table(), peak=season, models=[AtOddsWithItself()], jobs=0).forecasts
    peaks, third_week = rows.query("target == 'peak cases'"), rows.query("horizon == 2")
    assert len(peaks) == 2 * 2 * 23
    np.testing.assert_array_equal(peaks.value, third_week.value)
