"""The Gaussian process of Bao, Chen, Gowda and Mudide (2020), section 5.2.

    3-day average of deaths = mean(t) + f(t) + noise of deviation sigma_y
    cov(f(t), f(u)) = sigma_f^2 exp(-(t - u)^2 / 2 l^2)

The paper's mean is 0, so its forecasts soon fall to 0. Its authors wished for a Weibull curve.
"""

from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from epiblend import Decline, Fit, FloatArray, History, Model
from epiblend_pecaiqr.smoothing import moving_average

_FEWEST_DAYS = 14
_SMOOTHING = 3
_SCORED_DAYS = 30
_HALF_LIFE = 14
_LENGTHS = (5.0, 7.5, 10.0, 15.0)
# As shares of the recent maximum. With less noise, the least RMSE is a curve through every point.
_SIGMAS_F = np.geomspace(0.1, 1, 8)
_SIGMAS_Y = np.geomspace(0.1, 1, 8)
_SHAPES = np.geomspace(1.1, 2, 6)  # a higher k loses the heavy tail


class Kernel(NamedTuple):
    length: float
    sigma_f: float
    sigma_y: float


def weibull_mean(days: FloatArray, values: FloatArray, wanted: FloatArray) -> FloatArray:
    """On the `wanted` days, the closest a t^(k - 1) exp(-(t / scale)^k) that is past its peak."""
    shapes = _SHAPES[:, np.newaxis, np.newaxis]
    peaks = days[-1] * np.linspace(0.04, 1, 25)[:, np.newaxis]

    def curves(time: FloatArray) -> FloatArray:
        """[curve, day], each with a height of 1."""
        logs = (shapes - 1) * (np.log(time / peaks) + (1 - (time / peaks) ** shapes) / shapes)
        return np.exp(np.maximum(logs, -50)).reshape(-1, len(time))

    tried = curves(days)
    # The forecast continues the last days, and counts scatter less where they are low.
    scatter = moving_average(values, 15) + values.mean() / 10
    weights = 2 ** ((days - days[-1]) / _HALF_LIFE) / scatter
    heights = tried @ (weights * values) / (tried**2 @ weights)
    best = np.argmin((heights[:, np.newaxis] * tried - values) ** 2 @ weights)
    return heights[best] * curves(wanted)[best]


def grid_search(
    days: FloatArray, values: FloatArray, size: float, criterion: Literal["likelihood", "rmse"]
) -> Kernel:
    """One eigendecomposition for each length gives the fits for all sigma_f and sigma_y."""
    sigma_f, sigma_y = (size * grid.ravel() for grid in np.meshgrid(_SIGMAS_F, _SIGMAS_Y))
    losses = []
    for length in _LENGTHS:
        correlations = np.exp(-0.5 * (np.subtract.outer(days, days) / length) ** 2)
        spectrum, basis = np.linalg.eigh(correlations)
        variances = np.outer(sigma_f**2, spectrum) + sigma_y[:, np.newaxis] ** 2
        parts = values @ basis
        if criterion == "likelihood":
            losses.append(np.sum(parts**2 / variances + np.log(variances), axis=1))
        else:
            errors = (parts * sigma_y[:, np.newaxis] ** 2 / variances) @ basis[-_SCORED_DAYS:].T
            losses.append(np.sum(errors**2, axis=1))
    row, column = np.unravel_index(np.argmin(losses), np.shape(losses))
    return Kernel(_LENGTHS[row], float(sigma_f[column]), float(sigma_y[column]))


def posterior(
    kernel: Kernel, days: FloatArray, values: FloatArray, wanted: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The mean and the covariance of f on the `wanted` days."""
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import RBF

    covariance = kernel.sigma_f**2 * RBF(kernel.length)
    process = GaussianProcessRegressor(covariance, alpha=kernel.sigma_y**2, optimizer=None)
    process.fit(days[:, np.newaxis], values)
    return process.predict(wanted[:, np.newaxis], return_cov=True)


class GaussianProcess(Model):
    """A Gaussian process round a decaying Weibull curve, or round zero."""

    name = "gaussian_process"
    kinds = ("incident",)
    steps = ("day",)
    min_history = _FEWEST_DAYS
    offers = ("point", "fitted")
    designated = False

    mean: Literal["weibull", "zero"] = Field(
        default="weibull", description="What the forecast returns to. The paper's is zero."
    )
    criterion: Literal["likelihood", "rmse"] = Field(
        default="likelihood",
        description="What chooses the kernel. The paper's is the RMSE of the last 30 days.",
    )
    days: int = Field(default=90, ge=_FEWEST_DAYS, le=1000, description="The most to train on.")
    min_count: int = Field(default=20, ge=1, description="It declines with fewer in those days.")

    def fit(self, history: History) -> Fit:
        reports = self._reports(history)
        known, span = ~np.isnan(reports), len(reports)
        time = np.arange(1.0, span + history.ahead + 1)
        days, smooth = time[:span][known], moving_average(reports, _SMOOTHING)[known]
        mean = weibull_mean(days, smooth, time) if self.mean == "weibull" else 0 * time
        deviations = smooth - mean[:span][known]
        size = max(smooth[-14:].max(), smooth.max() / 10)
        # Neighbouring averages share their reports, which the likelihood would take for signal.
        apart = slice((len(days) - 1) % _SMOOTHING, None, _SMOOTHING)
        rows = apart if self.criterion == "likelihood" else slice(None)
        kernel = grid_search(days[rows], deviations[rows], size, self.criterion)
        shift, covariance = posterior(kernel, days[rows], deviations[rows], time)
        fitted, point = np.split(history.clip(mean + shift), [span])
        centre, future = np.zeros(history.ahead), covariance[span:, span:]
        curves = point + history.rng.multivariate_normal(
            centre, future, history.samples, method="eigh", check_valid="ignore"
        )
        return Fit(
            point=point,
            paths=history.clip(_reported(history.clip(curves), reports, fitted, history.rng)),
            fitted=np.append(np.full(len(history.values) - span, np.nan), fitted),
            parameters=kernel._asdict(),
        )

    def _reports(self, history: History) -> FloatArray:
        """The last `days` from the first count on, without negative corrections."""
        recent = np.maximum(history.values[-self.days :], 0)
        if np.nansum(recent) < self.min_count:
            raise Decline(f"needs a count of {self.min_count} in the last {self.days} days")
        recent = recent[np.argmax(recent > 0) :]
        if np.count_nonzero(~np.isnan(recent)) < _FEWEST_DAYS:
            raise Decline(f"needs {_FEWEST_DAYS} reported days from the first count on")
        return recent


def _reported(
    curves: FloatArray, reports: FloatArray, fitted: FloatArray, rng: np.random.Generator
) -> FloatArray:
    """Counts round smooth curves: negative binomial, with the recent variance per count."""
    known = np.flatnonzero(~np.isnan(reports))[-_SCORED_DAYS:]
    variance = (np.sum((reports - fitted)[known] ** 2) + 1) / (fitted[known].sum() + 1)
    beyond_poisson = max(variance - 1, 0.01)
    return rng.poisson(rng.gamma(curves / beyond_poisson, beyond_poisson)).astype(float)
