"""The regression inside the forecaster: ridge, or any scikit-learn regressor (section 5.2)."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeAlias

import numpy as np

from epiblend import FloatArray
from epiblend_ridge.solver import RidgeFit

Predictor: TypeAlias = Callable[[FloatArray], FloatArray]
"""Takes features, [refit, row, feature], or [1, row, feature] for all alike. Gives [refit, row]."""


class RidgeLearner:
    def __init__(self, features: FloatArray, response: FloatArray, penalty: float | None) -> None:
        self._fit = RidgeFit.of(features, response, penalty)
        coefficients = self._fit.coefficients
        self.predict = _linear(coefficients[np.newaxis])
        self.parameters: dict[str, Any] = {
            "penalty": self._fit.penalty,
            "coefficients": coefficients[:-1],
            "intercept": float(coefficients[-1]),
        }

    def refit(self, counts: FloatArray, rows: slice) -> Predictor:
        """Fit again with `rows` drawn `counts` times, [refit, row], and any others once."""
        return _linear(self._fit.refit(counts, rows))


def _linear(coefficients: FloatArray) -> Predictor:
    slopes, intercepts = coefficients[:, :-1], coefficients[:, -1:]

    def predict(features: FloatArray) -> FloatArray:
        if len(features) == 1:
            return slopes @ features[0].T + intercepts
        return np.einsum("brf,bf->br", features, slopes) + intercepts

    return predict


class ScikitLearner:
    def __init__(
        self, features: FloatArray, response: FloatArray, regressor: Any, seed: int
    ) -> None:
        from sklearn.base import clone

        self._features, self._response = features, response
        self._blank = regressors()[regressor]() if isinstance(regressor, str) else clone(regressor)
        unseeded = [
            name
            for name, value in self._blank.get_params().items()
            if name.endswith("random_state") and value is None
        ]
        self._blank.set_params(**dict.fromkeys(unseeded, seed))
        fitted = self._train(np.arange(len(response)))
        self.predict = _each([fitted])
        self.parameters: dict[str, Any] = {"regressor": fitted}

    def refit(self, counts: FloatArray, rows: slice) -> Predictor:
        every = np.arange(len(self._response))
        others = np.delete(every, rows)
        resamples = (np.append(others, np.repeat(every[rows], each)) for each in counts.astype(int))
        return _each([self._train(resample) for resample in resamples])

    def _train(self, rows: Any) -> Any:
        from sklearn.base import clone

        return clone(self._blank).fit(self._features[rows], self._response[rows])


Learner: TypeAlias = RidgeLearner | ScikitLearner


def _each(fitted: list[Any]) -> Predictor:
    def predict(features: FloatArray) -> FloatArray:
        tables = np.broadcast_to(features, (len(fitted), *features.shape[1:]))
        return np.array([one.predict(x).ravel() for one, x in zip(fitted, tables, strict=True)])

    return predict


@cache
def regressors() -> dict[str, Any]:
    """Scikit-learn's regressors that can be made from their class name alone."""
    from inspect import Parameter, signature

    from sklearn.utils import all_estimators

    return {
        name: cls
        for name, cls in all_estimators(type_filter="regressor")
        if all(each.default is not Parameter.empty for each in signature(cls).parameters.values())
    }
