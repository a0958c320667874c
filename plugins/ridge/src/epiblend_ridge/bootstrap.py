"""Bootstrap prediction intervals with propagating errors: Corsetti (2021), section 3.3.1.

A step's error is the model's variance, which refits to resampled rows show, plus bias and sample
noise, which the residuals show (3.1). Training residuals are too small and out-of-bag ones too
large, so the .632+ rule of Efron and Tibshirani weighs the two.
"""

import numpy as np
from pydantic import Field

from epiblend import Decline, Fit, FloatArray, Hindcast, History, IntervalMethod

_LEVELS = (np.arange(200) + 0.5) / 200


class Bootstrap632(IntervalMethod):
    """Refits a regression to resampled rows, and adds up .632+ noise from step to step."""

    name = "bootstrap632"
    needs = ("point", "regression")

    refits: int = Field(default=1000, ge=10, le=100_000, description="B: how many resamples.")
    propagate: bool = Field(
        default=True, description="Add each step's noise to all later steps, as the thesis does."
    )

    def spread(self, fit: Fit, history: History, hindcast: Hindcast) -> Fit:
        assert fit.point is not None
        assert fit.regression is not None
        response, rng = fit.regression.response, history.rng
        rows = len(response)
        drawn = rng.integers(rows, size=(self.refits, rows))
        drawn += rows * np.arange(self.refits)[:, None]
        counts = np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape)
        if counts.all():
            raise Decline("needs more training rows, so that a resample leaves some out")
        predictions, forecasts = fit.regression.refit(np.vstack([np.ones(rows), counts]))
        noise = noise_quantiles(response, predictions[0], (response - predictions[1:])[counts == 0])
        # Each refit feeds its own predictions back, so its deviation has propagated already.
        deviations = forecasts[1:] - np.median(forecasts[1:], axis=0)
        draws = np.interp(rng.random((history.samples, history.ahead)), _LEVELS, noise)
        errors = np.cumsum(draws, axis=1) if self.propagate else draws
        errors += deviations[np.arange(history.samples) % self.refits]
        return Fit(paths=history.clip(fit.point + errors))


def noise_quantiles(response: FloatArray, fitted: FloatArray, out_of_bag: FloatArray) -> FloatArray:
    """The two kinds of residual, mixed quantile by quantile."""
    training = response - fitted
    # The mean squared error over all pairings of a response with a prediction.
    no_information = response.var() + fitted.var() + training.mean() ** 2
    errors = float(np.mean(training**2)), float(np.mean(out_of_bag**2))
    weight = out_of_bag_weight(*errors, no_information)
    return (1 - weight) * _quantiles(training) + weight * _quantiles(out_of_bag)


def out_of_bag_weight(training: float, out_of_bag: float, no_information: float) -> float:
    """From 0.632 where nothing is overfitted, to 1 where the fit is no better than chance."""
    if out_of_bag <= training:
        return 0.632
    overfitting = (out_of_bag - training) / (max(no_information, out_of_bag) - training)
    return 0.632 / (1 - 0.368 * overfitting)


def _quantiles(values: FloatArray) -> FloatArray:
    # One sort is several times faster than `np.quantile` at this many levels.
    return np.interp(_LEVELS * (len(values) - 1), np.arange(len(values)), np.sort(values))
