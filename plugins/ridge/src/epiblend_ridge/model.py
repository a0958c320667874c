"""The University of Michigan's ridge model, per location or pooled: Corsetti (2021)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
from pydantic import Field, field_serializer, field_validator

from epiblend import (
    Decline,
    Fit,
    FloatArray,
    History,
    Model,
    Panel,
    PanelModel,
    Regression,
    choices,
)
from epiblend_ridge.lagged import Lagged
from epiblend_ridge.learners import Learner, Predictor, RidgeLearner, ScikitLearner, regressors

_THESIS_COVARIATE = {"cases": "mobility_transit", "deaths": "cases", "census": "cases"}
_LAGS = {"day": 35, "week": 5}
_FEWEST_ROWS = 8
_STALEST_DAYS = 14


class Ridge(Model):
    """Corsetti's ridge regression on lags of the target and its covariates, iterated."""

    name = "ridge"
    min_history = _FEWEST_ROWS + 1
    offers = ("point", "fitted", "regression")
    default_interval = "bootstrap632"
    designated = False

    lags: int | None = Field(default=None, ge=1, description="N, in steps: 35 days or 5 weeks.")
    covariates: tuple[str, ...] | None = Field(
        default=None,
        description="Further signals. By default the thesis's, where the data has them: transit "
        "mobility for cases, and cases for deaths and the census.",
    )
    penalty: float | None = Field(
        default=None, gt=0, description="Lambda. By default, chosen by leave-one-out."
    )
    regressor: Any = Field(
        default=None,
        description="A scikit-learn regressor, or its class name, to use in place of ridge.",
    )
    start: date | None = Field(default=None, description="Learn from this date on.")
    power: float = Field(
        default=0.5,
        ge=0.1,
        le=1,
        description="Regress this power of each signal; the thesis has 1.",
    )
    standardise: bool = Field(
        default=True,
        description="Divide each signal by its size, so that all signals and locations count "
        "alike. The thesis does not say that it does.",
    )
    smoothing: int = Field(
        default=1, ge=1, le=28, description="Days in a moving mean of daily data; 1 for none."
    )
    cumulative: bool = Field(default=False, description="Regress running totals of counts.")

    @field_validator("regressor")
    @classmethod
    def _is_regressor(cls, regressor: Any) -> Any:
        if regressor is None or regressor in ("none", "None"):
            return None
        if isinstance(regressor, str):
            if regressor not in regressors():
                known = choices(regressors(), regressor).removesuffix(".")
                raise ValueError(f"scikit-learn has no such regressor. {known}")
        elif isinstance(regressor, type) or not all(
            hasattr(regressor, method) for method in ("fit", "predict", "get_params")
        ):
            raise ValueError("give a scikit-learn regressor, such as Lasso(), or its class name")
        return regressor

    @field_serializer("regressor", when_used="json-unless-none")
    def _regressor_as_text(self, regressor: Any) -> str:
        return str(regressor)

    def fit(self, history: History) -> Fit:
        covariates = self._covariates([history])
        lagged = self._lagged(history, covariates)
        learner = self._learner([lagged], history.rng)
        return self._fit(history, covariates, lagged, learner, slice(None))

    def _covariates(self, histories: Sequence[History]) -> tuple[str, ...]:
        """The thesis's covariate counts as present if most of the locations have it."""
        target = histories[0].target
        if self.covariates is not None:
            return tuple(name for name in dict.fromkeys(self.covariates) if name != target)
        name = _THESIS_COVARIATE.get(target.removeprefix("cumulative_"))
        if name and np.mean([self._reaches(history, name) for history in histories]) > 0.5:
            return (name,)
        return ()

    def _reaches(self, history: History, name: str) -> bool:
        """Whether a signal is up to date, and starts early enough to train on."""
        reported = np.flatnonzero(~np.isnan(history.signals.get(name, np.empty(0))))
        age = len(history.values) - reported
        return (
            len(age) > 0
            and age[0] >= self._needed(history)
            and (age[-1] - 1) * history.days <= _STALEST_DAYS
        )

    def _lags(self, history: History) -> int:
        return self.lags or _LAGS[history.step]

    def _width(self, history: History) -> int:
        return self.smoothing if history.step == "day" else 1

    def _needed(self, history: History) -> int:
        return self._lags(history) + _FEWEST_ROWS + self._width(history) - 1

    def _lagged(self, history: History, covariates: Sequence[str]) -> Lagged:
        first = int(np.searchsorted(history.dates, np.datetime64(self.start or date.min)))
        needed = f"{self._needed(history)} {history.step}s"
        if len(history.values) - first < self._needed(history):
            raise Decline(f"needs {needed} to train on")
        signals = {history.target: history.filled()}
        for name in covariates:
            signals[name] = history.filled(name)
            if not self._reaches(history, name):
                raise Decline(f"needs the last {needed} of the signal '{name}'")
            first = max(first, int(np.isnan(history.signal(name)).argmin()))
        mean = np.ones(self._width(history)) / self._width(history)
        return Lagged(
            {name: np.convolve(values[first:], mean, "valid") for name, values in signals.items()},
            self._lags(history),
            power=self.power,
            standardise=self.standardise,
            cumulative=self.cumulative,
        )

    def _learner(self, locations: Sequence[Lagged], rng: np.random.Generator) -> Learner:
        features = np.vstack([each.features for each in locations])
        response = np.concatenate([each.response for each in locations])
        if self.regressor is None:
            return RidgeLearner(features, response, self.penalty)
        return ScikitLearner(features, response, self.regressor, int(rng.integers(2**31)))

    def _fit(
        self,
        history: History,
        covariates: Sequence[str],
        lagged: Lagged,
        learner: Learner,
        rows: slice,
        late: int = 0,
    ) -> Fit:
        """The first `late` steps of the forecast only catch up with the other locations."""
        # A moving mean stands for its middle day.
        delay = self._width(history) // 2

        def outputs(predict: Predictor) -> tuple[FloatArray, FloatArray]:
            future = lagged.forecast(predict, delay + history.ahead)[:, delay + late :]
            return lagged.fitted(predict), history.clip(future)

        (fitted,), (point,) = outputs(learner.predict)
        before = len(history.values) - len(fitted) - delay
        return Fit(
            point=point,
            fitted=np.pad(fitted, (before, delay + late), constant_values=np.nan),
            regression=Regression(
                response=lagged.outcomes, refit=lambda counts: outputs(learner.refit(counts, rows))
            ),
            parameters={"signals": [history.target, *covariates], **learner.parameters},
        )


class PooledRidge(PanelModel, Ridge):
    """Corsetti's ridge regression with one set of coefficients for all locations."""

    name = "ridge_pooled"

    def fit_panel(self, panel: Panel) -> Mapping[str, Fit | Decline]:
        results: dict[str, Fit | Decline] = {}
        histories: dict[str, History] = {}
        for location in panel.locations:
            try:
                histories[location] = panel.history(location)
            except Decline as reason:
                results[location] = reason
        covariates = self._covariates(list(histories.values())) if histories else ()
        pool: dict[str, Lagged] = {}
        for location, history in histories.items():
            try:
                pool[location] = self._lagged(history, covariates)
            except Decline as reason:
                results[location] = reason
        if not pool:
            return results
        learner, end = self._learner(list(pool.values()), panel.rng), 0
        for location, lagged in pool.items():
            history = histories[location]
            rows = slice(end, end := end + len(lagged.response))
            fit = self._fit(history, covariates, lagged, learner, rows, history.ahead - panel.ahead)
            assert fit.fitted is not None
            before = len(panel.dates) - len(fit.fitted)
            results[location] = replace(fit, fitted=np.append(np.full(before, np.nan), fit.fitted))
        return results
