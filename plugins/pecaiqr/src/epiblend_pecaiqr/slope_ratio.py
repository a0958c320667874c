"""The second error method of Bao, Chen, Gowda and Mudide (2020), section 3.2.

    s(t) = moving average of the reported slope / fitted slope
    D(t + 1) = D(t) + s x fitted slope, for s drawn as those in the training data

The slope of a cumulative count is the daily count. A census or a rate is scaled as it stands.
"""

from typing import Literal

import numpy as np
from pydantic import Field

from epiblend import Decline, Fit, FloatArray, Hindcast, History, IntervalMethod
from epiblend_pecaiqr.smoothing import moving_average

_FEWEST_RATIOS = 4
_OUTLIER_DEVIATIONS = 3
_NEGLIGIBLE = 1e-9


class SlopeRatio(IntervalMethod):
    """Scales the forecast by the ratios of reported to fitted values in the training data."""

    name = "slope_ratio"
    needs = ("point", "fitted")
    exemptions = {
        "near_nominal_coverage": "it measures scatter about a curve, which does not grow with "
        "the horizon as a random walk's errors do"
    }

    smoothing: int = Field(
        default=3, ge=1, le=365, description="Days in the moving average of the reported values."
    )
    days: int | None = Field(
        default=None, ge=_FEWEST_RATIOS, description="Take only the ratios of the last so many."
    )
    distribution: Literal["normal", "empirical"] = Field(
        default="normal", description="Draw from a normal fitted to the ratios, or from themselves."
    )

    def spread(self, fit: Fit, history: History, hindcast: Hindcast) -> Fit:
        assert fit.point is not None
        assert fit.fitted is not None
        observed, fitted, point = history.values, fit.fitted, fit.point
        if cumulative := history.kind == "cumulative":
            point = np.diff(point, prepend=fitted[-1] if np.isfinite(fitted[-1]) else observed[-1])
            observed, fitted = np.diff(observed), np.diff(fitted)
        ratios = self.ratios(observed, fitted, history.days)
        paths = point * self.quantiles(ratios, _persistent_levels(ratios, history))
        if cumulative:
            return Fit(paths=history.clip(history.values[-1] + paths.clip(0).cumsum(axis=1)))
        quantiles = np.outer(history.clip(point), self.quantiles(ratios, history.levels))
        return Fit(paths=history.clip(paths), quantiles=history.clip(quantiles))

    def ratios(self, observed: FloatArray, fitted: FloatArray, step_days: int = 1) -> FloatArray:
        """Oldest first, without the outliers that arise where the fitted slope is tiny."""
        usable = (fitted > _NEGLIGIBLE) & ~np.isnan(observed)
        if usable.sum() < _FEWEST_RATIOS:
            raise Decline(f"needs {_FEWEST_RATIOS} reported values whose fitted value is above 0")
        average = moving_average(observed, max(self.smoothing // step_days, 1))
        ratios = average[usable] / fitted[usable]
        if self.days:
            ratios = ratios[-max(self.days // step_days, _FEWEST_RATIOS) :]
        outlying = np.abs(ratios - ratios.mean()) > _OUTLIER_DEVIATIONS * ratios.std(ddof=1)
        return ratios[~outlying]

    def quantiles(self, ratios: FloatArray, levels: FloatArray) -> FloatArray:
        """The ratio at each of `levels`, which may have any shape."""
        from scipy.special import ndtri

        if self.distribution == "normal":
            return np.maximum(ratios.mean() + ratios.std(ddof=1) * ndtri(levels), 0)
        # A new ratio falls below the k-th smallest of n with probability k / (n + 1).
        scores = ndtri(np.arange(1, len(ratios) + 1) / (len(ratios) + 1))
        wanted = ndtri(levels)
        beyond = wanted - wanted.clip(scores[0], scores[-1])
        within = np.interp(wanted, scores, np.sort(ratios))
        return np.maximum(within + ratios.std(ddof=1) * beyond, 0)


def _persistent_levels(ratios: FloatArray, history: History) -> FloatArray:
    """[sample, ahead], uniform, and as alike from step to step as the ratios were.

    Independent draws would give each day the same quantiles, but cancel out in a week's sum.
    """
    from scipy.special import ndtr

    deviations = ratios - ratios.mean()
    persistence = max(deviations[1:] @ deviations[:-1], 0) / (deviations @ deviations or 1)
    scores = history.rng.standard_normal((history.ahead, history.samples))
    for step in range(1, history.ahead):
        scores[step] = persistence * scores[step - 1] + np.sqrt(1 - persistence**2) * scores[step]
    return ndtr(scores.T)
