"""An sktime forecaster, fitted to one location at a time."""

from dataclasses import replace
from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np
from pydantic import Field, field_validator

from epiblend import Decline, Fit, History, InputError, Model, PowerScale
from epiblend_adapters.distribution import as_fit, levels_for
from epiblend_adapters.estimators import built, is_estimator, is_forecaster, seeded_copy

_NEEDS_SKTIME = "needs sktime: pip install sktime statsmodels"
_NO_QUANTILES = "The forecaster's quantiles are not finite, so an interval method gives them."


class Sktime(Model):
    """Any sktime forecaster, with its own quantiles or else those of an interval method.

    Parameters
    ----------
    estimator : forecaster or str
        It is copied for each fit. Text names a class, as in ``"NaiveForecaster(sp=52)"``.
    power : float
        The forecaster sees this power of the nowcast, without gaps.

    Examples
    --------
    >>> Sktime(estimator="NaiveForecaster(strategy='drift')").estimator
    NaiveForecaster(strategy='drift')
    """

    name = "sktime"
    steps = ("week", "day", "month")
    min_history = 8
    starts_from_nowcast = True
    designated = False

    estimator: Any = Field(
        default="ThetaForecaster", description="An sktime forecaster, or its class's name."
    )
    power: float = Field(default=0.25, gt=0, le=1, description="Model this power of the target.")

    @field_validator("estimator")
    @classmethod
    def _as_forecaster(cls, given: Any) -> Any:
        if not find_spec("sktime"):
            raise InputError(f"The model 'sktime' {_NEEDS_SKTIME}")
        if not is_forecaster(estimator := built(given, _forecasters)):
            remedy = "Use Regressor(estimator=...)" if is_estimator(estimator) else "Give one"
            raise InputError(f"{type(estimator).__name__} is not an sktime forecaster. {remedy}.")
        return estimator

    def fit(self, history: History) -> Fit:
        import pandas as pd

        if not find_spec("sktime"):
            raise Decline(_NEEDS_SKTIME)
        scale = PowerScale.of(history, self.power)
        dates = pd.DatetimeIndex(history.dates)
        frequency = {"day": "D", "week": f"W-{dates[-1].day_name()[:3].upper()}", "month": "M"}
        periods = dates.to_period(frequency[history.step])
        series = pd.Series(scale.forward(history.nowcast()[0]), periods)
        with seeded_copy(built(self.estimator, _forecasters), history.rng) as forecaster:
            forecaster.fit(series, fh=np.arange(1, history.ahead + 1))
            point = forecaster.predict().to_numpy(float)
            if self.interval or not forecaster.get_tag("capability:pred_int"):
                return as_fit(history, scale, point)
            levels = levels_for(history).tolist()
            quantiles = forecaster.predict_quantiles(alpha=levels).to_numpy(float)
        if not np.isfinite(quantiles).all():
            return replace(as_fit(history, scale, point), notes=(_NO_QUANTILES,))
        return as_fit(history, scale, point, quantiles)


@cache
def _forecasters() -> dict[str, type]:
    from sktime.registry import all_estimators

    return dict(all_estimators("forecaster"))
