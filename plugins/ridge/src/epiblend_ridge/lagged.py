"""One location's regression on its own past: Corsetti (2021), sections 2.3.2 and 2.3.3.

A row holds the last N values of the target and of each covariate, and its response is the
target's next value (2.12). A forecast feeds the target back, while the covariates stay frozen at
their last window (2.13).
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from epiblend import FloatArray
from epiblend_ridge.learners import Predictor

_LARGEST = 1e15  # stops an unstable autoregression short of overflow
_COUNTS = ("cases", "deaths", "admissions", "discharges")


@dataclass(frozen=True)
class RegressionScale:
    """The scale on which a signal is regressed."""

    power: float
    unit: float

    def forward(self, values: FloatArray) -> FloatArray:
        return np.sign(values) * np.abs(values) ** self.power / self.unit

    def inverse(self, scaled: FloatArray) -> FloatArray:
        return np.sign(scaled) * np.abs(scaled * self.unit) ** (1 / self.power)


class Lagged:
    """Signals of one length, the target first, as rows of lags."""

    def __init__(
        self,
        signals: Mapping[str, FloatArray],
        lags: int,
        *,
        power: float = 1,
        standardise: bool = False,
        cumulative: bool = False,
    ) -> None:
        target = next(iter(signals))
        regressed = [
            values.cumsum() if cumulative and name in (target, *_COUNTS) else values
            for name, values in signals.items()
        ]
        scales = [
            RegressionScale(power, _size(each, power) if standardise else 1) for each in regressed
        ]
        series = np.array([scale.forward(x) for scale, x in zip(scales, regressed, strict=True)])
        self._scale, self._lags = scales[0], lags
        self._totals = regressed[0] if cumulative else None
        self._windows = sliding_window_view(series, lags, axis=1)
        self.response = series[0, lags:]
        self.outcomes = signals[target][lags:]
        """The response in the target's units."""

    @property
    def features(self) -> FloatArray:
        """[row, signal and lag], the oldest lag first."""
        return np.hstack(list(self._windows[:, :-1]))

    def fitted(self, predict: Predictor) -> FloatArray:
        """[refit, row], in the target's units."""
        values = self._scale.inverse(predict(self.features[np.newaxis]))
        return values if self._totals is None else values - self._totals[self._lags - 1 : -1]

    def forecast(self, predict: Predictor, steps: int) -> FloatArray:
        """[refit, step], in the target's units."""
        inputs = self._windows[:, -1].reshape(1, 1, -1)
        ceiling = self._scale.forward(np.array(_LARGEST))
        course = []
        for _ in range(steps):
            value = np.minimum(np.maximum(predict(inputs), 0), ceiling)
            course.append(value[:, 0])
            inputs = np.broadcast_to(inputs, (len(value), 1, inputs.shape[2]))
            older, frozen = inputs[..., 1 : self._lags], inputs[..., self._lags :]
            inputs = np.concatenate([older, value[..., np.newaxis], frozen], axis=2)
        values = self._scale.inverse(np.column_stack(course))
        return values if self._totals is None else np.diff(values, prepend=self._totals[-1])


def _size(values: FloatArray, power: float) -> float:
    """The root mean square on the scale of `power`, or 1 for all zeros."""
    return float(np.sqrt(np.mean(np.abs(values) ** (2 * power)))) or 1.0
