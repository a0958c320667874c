import numpy as np

from epiblend import Decline, Fit, Model
from epiblend.testing import check_behaviour
from support.cli import epiblend


class LastValue(Model):
    """Sure that the last report stays, times a factor."""

    name = "last_value"
    default_interval = None
    factor: float = 1

    def fit(self, history):
        if not history.is_counted:
            raise Decline("needs counts")
        value = self.factor * history.values[-1]
        return Fit(quantiles=np.full((history.ahead, len(history.levels)), value))


def test_the_table_shows_what_a_model_gets_wrong():
    table = check_behaviour(LastValue).query("places == 10").set_index("series")
    wrong = {"flat at 5,000": 1, "flat, then doubling": 1 / 4, "steady decline": 0.85**-4}
    medians = table.median_week_4[[*wrong, "last-week spike"]]
    np.testing.assert_allclose(medians, [*wrong.values(), 4], rtol=0.1)
    assert table.coverage_95["flat at 5,000"] < 0.05
    assert table.width_95["flat at 5,000"] < 0.05
    assert table.note["small rate"] == "needs counts"
    assert np.isnan(table.median_week_4["small rate"])


def test_options_reach_the_model():
    table = check_behaviour(LastValue, options={"last_value.factor": 2}).set_index("series")
    np.testing.assert_allclose(table.median_week_1["flat at 5,000"], 2, rtol=0.1)


def test_the_command_prints_a_table_and_no_verdict():
    assert "restart after a pause" in epiblend("check", "baseline", "--behaviour").ok().out
    epiblend("check", "median", "--behaviour").refused("There is no model 'median'")
