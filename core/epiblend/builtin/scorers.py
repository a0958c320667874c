"""The hubs' scores, with the definitions of the R package scoringutils.

The weighted interval score (WIS) is from Bracher, Ray, Gneiting and Reich (2021).
"""

from typing import ClassVar

import numpy as np
from pydantic import Field

from epiblend import FloatArray, InputError, Predictions, Scorer
from epiblend.builtin.joint_scorers import Energy, Variogram
from epiblend.contracts.scorer import LEVEL_TOLERANCE

_WITH_A_POINT = ("quantile", "sample", "median", "mean")


def intervals(predictions: Predictions) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Lower ends, upper ends and weights in the WIS. The median counts as half an interval."""
    levels = predictions.levels
    unpaired = np.abs(levels[:, np.newaxis] + levels - 1).min(axis=1) > LEVEL_TOLERANCE
    if unpaired.any():
        level = levels[unpaired][0]
        raise InputError(f"WIS needs levels in pairs, and {level:g} lacks its mirror {1 - level:g}")
    half = (len(levels) + 1) // 2
    weights = np.where(np.abs(levels[:half] - 0.5) < LEVEL_TOLERANCE, 1, 2) / len(levels)
    return predictions.values[:, :half], predictions.values[:, ::-1][:, :half], weights


class Pinball(Scorer):
    """The mean pinball (quantile) loss, for any set of levels."""

    name = "pinball"
    proper = True

    def score(self, predictions: Predictions) -> FloatArray:
        error = predictions.observed[:, np.newaxis] - predictions.values
        levels = predictions.levels
        return (np.maximum(error, 0) @ levels + np.minimum(error, 0) @ (levels - 1)) / len(levels)


class Wis(Pinball):
    """The weighted interval score: twice the mean pinball loss."""

    name = "wis"

    def score(self, predictions: Predictions) -> FloatArray:
        intervals(predictions)
        return 2 * super().score(predictions)


def crps(samples: FloatArray, observed: FloatArray) -> FloatArray:
    """[row]: mean |x - y| - mean |x - x'| / 2, over all pairs."""
    count = samples.shape[1]
    error = np.sort(samples, axis=1) - observed[:, np.newaxis]
    return 2 * (error * ((error > 0) - (np.arange(count) + 0.5) / count)).mean(axis=1)


def crps_of_miss(predictions: Predictions) -> FloatArray:
    """[row]: what the CRPS has beyond the one that an outcome at the median would give."""
    values = predictions.values
    return crps(values, predictions.observed) - crps(values, predictions.point)


class Overprediction(Scorer):
    """The part of the WIS, or of the CRPS, that is owed to a forecast above the outcome."""

    name = "overprediction"
    output_types = ("quantile", "sample")

    def score(self, predictions: Predictions) -> FloatArray:
        if predictions.output_type == "sample":
            return np.where(predictions.observed < predictions.point, crps_of_miss(predictions), 0)
        lower, _, weights = intervals(predictions)
        return np.maximum(lower - predictions.observed[:, np.newaxis], 0) @ weights


class Underprediction(Scorer):
    """The part of the WIS, or of the CRPS, that is owed to a forecast below the outcome."""

    name = "underprediction"
    output_types = ("quantile", "sample")

    def score(self, predictions: Predictions) -> FloatArray:
        if predictions.output_type == "sample":
            return np.where(predictions.observed > predictions.point, crps_of_miss(predictions), 0)
        _, upper, weights = intervals(predictions)
        return np.maximum(predictions.observed[:, np.newaxis] - upper, 0) @ weights


class Dispersion(Scorer):
    """The part of the WIS, or of the CRPS, that is owed to the forecast's width."""

    name = "dispersion"
    output_types = ("quantile", "sample")

    def score(self, predictions: Predictions) -> FloatArray:
        if predictions.output_type == "sample":
            return crps(predictions.values, predictions.point)
        lower, upper, weights = intervals(predictions)
        return (upper - lower) @ (weights * predictions.levels[: len(weights)])


class Bias(Scorer):
    """From -1, all values too low, to 1, all too high."""

    name = "bias"
    output_types = ("quantile", "sample")
    direction = "zero"

    def score(self, predictions: Predictions) -> FloatArray:
        values, observed, median = predictions.values, predictions.observed, predictions.point
        if predictions.output_type == "sample":
            return np.sign(values - observed[:, np.newaxis]).mean(axis=1)
        levels = np.concatenate([[0], predictions.levels, [1]])
        highest_at_most = levels[(values <= observed[:, np.newaxis]).sum(axis=1)]
        lowest_at_least = levels[(values < observed[:, np.newaxis]).sum(axis=1) + 1]
        level = np.where(observed < median, highest_at_most, lowest_at_least)
        return np.where(observed == median, 0.0, 1 - 2 * level)


class Coverage(Scorer):
    """The share of outcomes inside the central interval, ends included."""

    name = "coverage"
    output_types = ("quantile", "sample")
    direction = "higher"

    level: float = Field(default=95, gt=0, lt=100, description="The interval, in percent.")

    def score(self, predictions: Predictions) -> FloatArray:
        lower, upper = (predictions.quantile(0.5 + side * self.level / 200) for side in (-1, 1))
        return ((lower <= predictions.observed) & (predictions.observed <= upper)).astype(float)


class AbsoluteErrorOfMedian(Scorer):
    """The absolute error of the median."""

    name = "ae_median"
    output_types: ClassVar[tuple[str, ...]] = ("quantile", "sample", "median")

    def score(self, predictions: Predictions) -> FloatArray:
        return np.abs(predictions.point - predictions.observed)


class Mae(AbsoluteErrorOfMedian):
    """The mean absolute error of the median, or of a point forecast."""

    name = "mae"
    output_types = _WITH_A_POINT


class Rmse(Scorer):
    """The root mean squared error of the median, or of a point forecast."""

    name = "rmse"
    output_types = _WITH_A_POINT

    def score(self, predictions: Predictions) -> FloatArray:
        return (predictions.point - predictions.observed) ** 2

    def summarise(self, mean: FloatArray) -> FloatArray:
        return np.sqrt(mean)


class Mape(Scorer):
    """The mean absolute error as a fraction of the outcome; undefined where that is 0."""

    name = "mape"
    output_types = _WITH_A_POINT

    def score(self, predictions: Predictions) -> FloatArray:
        size = np.abs(predictions.observed)
        return np.abs(predictions.point - predictions.observed) / np.where(size > 0, size, np.nan)


class LogScore(Scorer):
    """Minus the log of the probability given to the outcome; infinite if that was 0."""

    name = "log_score"
    output_types = ("pmf",)
    proper = True

    def score(self, predictions: Predictions) -> FloatArray:
        rows = np.arange(len(predictions.observed))
        with np.errstate(divide="ignore"):
            return 0.0 - np.log(predictions.values[rows, predictions.observed.astype(int)])


class RankedProbabilityScore(Scorer):
    """The squared distance between the cumulative probabilities and the outcome's step."""

    name = "rps"
    output_types = ("pmf", "cdf")
    proper = True

    def score(self, predictions: Predictions) -> FloatArray:
        reached = np.arange(predictions.values.shape[1]) >= predictions.observed[:, np.newaxis]
        is_pmf = predictions.output_type == "pmf"
        cumulative = predictions.values.cumsum(axis=1) if is_pmf else predictions.values
        return ((cumulative - reached) ** 2).sum(axis=1)


class Crps(Scorer):
    """The continuous ranked probability score of the samples' empirical distribution."""

    name = "crps"
    output_types = ("sample",)
    proper = True

    def score(self, predictions: Predictions) -> FloatArray:
        return crps(predictions.values, predictions.observed)


SCORERS = (
    *(Wis, Overprediction, Underprediction, Dispersion, Pinball, Bias, Coverage),
    *(AbsoluteErrorOfMedian, Mae, Rmse, Mape),
    *(LogScore, RankedProbabilityScore, Crps, Energy, Variogram),
)
