"""Ridge regression on the rates of an SIR model: Corsetti (2021), section 2.2, after Chen and
others (2020).

    k(t) = (r(t + 1) - r(t)) / i(t)                        removal                         (2.5)
    b(t) = (i(t + 1) - i(t) + r(t + 1) - r(t)) / i(t)      transmission, while S is near N

Each rate is forecast from its own lags (2.6), and R0(t) = b(t) / k(t).
"""

import numpy as np
from pydantic import Field

from epiblend import Decline, Fit, FloatArray, History, Model
from epiblend_ridge.lagged import Lagged
from epiblend_ridge.learners import RidgeLearner

_REMOVED = ("cumulative_recovered", "cumulative_deaths")
_FEWEST_ROWS = 8
_MOST_GROWTH = 100_000
_LARGEST_LOG_GROWTH = 100


def rates(infectious: FloatArray, removed: FloatArray) -> tuple[FloatArray, FloatArray]:
    """b and k (2.5), from each day to the next."""
    removal = np.diff(removed) / infectious[:-1]
    return np.diff(infectious) / infectious[:-1] + removal, removal


def project(infectious: float, transmission: FloatArray, removal: FloatArray) -> FloatArray:
    """i (2.4), starting with the given day's."""
    growth = np.log(np.maximum(1 + transmission - removal, 1e-12)).cumsum()
    return infectious * np.exp(np.minimum(np.append(0, growth), _LARGEST_LOG_GROWTH))


class SirRidge(Model):
    """An SIR model whose transmission and removal rates are forecast by ridge regression."""

    name = "sir_ridge"
    targets = ("active", "cases")
    signals = ("active", *_REMOVED)
    kinds = ("census", "incident")
    steps = ("day",)
    min_history = _FEWEST_ROWS + 2
    offers = ("point", "fitted")
    interval_options = {"origins": 20}
    designated = False

    lags: int = Field(default=7, ge=1, description="M and N: days of each rate to regress on.")
    window: int = Field(default=42, gt=_FEWEST_ROWS, description="Days of rates to train on.")
    penalty: float | None = Field(
        default=None, gt=0, description="Lambda. By default, chosen by leave-one-out."
    )

    def fit(self, history: History) -> Fit:
        infectious, removed = self._compartments(history)
        past = rates(infectious, removed)
        (fitted_b, b), (fitted_k, k) = (self._regress(rate, history.ahead) for rate in past)
        future = project(infectious[-1], b, k)
        if future.max() > _MOST_GROWTH * infectious.max():
            raise Decline(f"finds over {_MOST_GROWTH:,}-fold growth ahead, as after a backlog")
        previous = infectious[self.lags : -1]
        if history.target == "active":
            fitted, point = previous * (1 + fitted_b - fitted_k), future[1:]
        else:
            fitted, point = previous * fitted_b, future[:-1] * b
        unknown = np.full(len(history.values) - len(past[0]), np.nan)
        b, k = np.concatenate([unknown, past[0], b]), np.concatenate([unknown, past[1], k])
        return Fit(
            point=history.clip(point),
            fitted=np.append(np.full(len(history.values) - len(fitted), np.nan), fitted),
            parameters={"transmission": b, "removal": k, "r0": b / np.where(k > 0, k, np.nan)},
        )

    def _compartments(self, history: History) -> tuple[FloatArray, FloatArray]:
        """i and r, for the last days on which the rates are defined."""
        infectious, *removed = (history.filled(name) for name in self.signals)
        first = max(len(infectious) - self.window - 1, *np.flatnonzero(infectious <= 0) + 1, 0)
        for name in self.signals:
            missing = np.isnan(history.signal(name))
            if missing[-1]:
                raise Decline(f"needs the signal '{name}' up to the target's last day")
            first = max(first, int(missing.argmin()))
        if len(infectious) - first < (needed := self.lags + _FEWEST_ROWS + 1):
            raise Decline(f"needs active cases on each of the last {needed} days")
        return infectious[first:], np.sum(removed, axis=0)[first:]

    def _regress(self, rate: FloatArray, ahead: int) -> tuple[FloatArray, FloatArray]:
        """A rate's fitted values, and its forecast, kept within the rates that were seen."""
        lagged = Lagged({"rate": rate}, self.lags)
        predict = RidgeLearner(lagged.features, lagged.response, self.penalty).predict
        forecast = np.minimum(lagged.forecast(predict, ahead)[0], max(rate.max(), 0))
        return lagged.fitted(predict)[0], forecast
