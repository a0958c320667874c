import numpy as np

from epiblend import Decline, Fit, Model
from epiblend.testing import check
from support.cli import epiblend


def test_the_checks_supply_a_covariate_that_an_option_names():
    class Follower(Model):
        name = "follower"
        covariate: str | None = "visits"

        def fit(self, history):
            if self.covariate is None:
                raise Decline("needs a covariate")
            last = history.filled(self.covariate)[-1]
            return Fit(point=history.clip(np.full(history.ahead, last)))

    def failed(*arguments, **keywords):
        return [r.name for r in check(*arguments, examples=2, **keywords) if r.status != "passed"]

    assert failed(Follower) == []
    assert failed(Follower(covariate=None)) == ["forecasts_an_ordinary_epidemic"]
    assert failed(Follower(covariate=None), options={"follower.covariate": "rain"}) == []
    epiblend("check", "trend", "--set", "trend.damping=2").refused("trend.damping cannot be")
