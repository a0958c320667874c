"""The first error method of Bao, Chen, Gowda and Mudide (2020), section 3.2.

    parameters ~ N(estimate, s^2 (J'J)^-1)

with J the Jacobian of the residuals and s^2 their variance. Each draw is run forward.
"""

import numpy as np
from pydantic import Field

from epiblend import Decline, Fit, FloatArray, Hindcast, History, IntervalMethod, Simulator

_NUDGE = 1e-5
_RANK_TOLERANCE = 1e-6  # finite differences cannot tell a smaller singular value from 0
_MOST_HALVINGS = 30
_ROUNDS = 50


class ParameterSampling(IntervalMethod):
    """Runs the model with parameters drawn round its least-squares estimate."""

    name = "parameter_sampling"
    needs = ("simulator",)
    exemptions = {
        "near_nominal_coverage": "it spans the curves that fit the data, without the noise of "
        "new reports about them"
    }

    trust: float | None = Field(
        default=4,
        ge=1,
        description="Narrow a direction until one standard deviation adds at most this many "
        "residual variances to the sum of squares; a linear model adds 1. None trusts the "
        "Jacobian, as the paper does.",
    )

    def spread(self, fit: Fit, history: History, hindcast: Hindcast) -> Fit:
        assert fit.simulator is not None
        axes, variance = principal_axes(fit.simulator)
        if self.trust:
            for axis in axes:
                axis *= _trusted_share(fit.simulator, axis, self.trust * variance)
        paths = fit.simulator.simulate(_within_bounds(fit.simulator, axes, history))
        if not np.isfinite(paths).all():
            raise Decline("drew parameters for which the model has no finite forecast")
        return Fit(paths=history.clip(paths))


def jacobian(simulator: Simulator) -> FloatArray:
    """[residual, parameter], by central differences that stop at the bounds."""
    estimate, bounds = simulator.estimate, (simulator.lower, simulator.upper)
    columns = []
    for index, nudge in enumerate(np.diag(_NUDGE * np.maximum(np.abs(estimate), 1e-2))):
        below, above = np.clip([estimate - nudge, estimate + nudge], *bounds)
        change = simulator.residuals(above) - simulator.residuals(below)
        columns.append(change / (above[index] - below[index] or 1))
    return np.column_stack(columns)


def principal_axes(simulator: Simulator) -> tuple[FloatArray, float]:
    """[axis, parameter], whose outer products add up to the covariance; and s^2.

    A direction that leaves the residuals unchanged has no axis, and so stays at the estimate.
    """
    if not len(simulator.estimate):
        raise Decline("needs a parameter that was fitted")
    residuals, slopes = simulator.residuals(simulator.estimate), jacobian(simulator)
    if not np.isfinite(slopes).all():
        raise Decline("needs finite residuals round the estimate")
    # With columns of one length, the rank does not depend on the parameters' units.
    lengths = np.linalg.norm(slopes, axis=0)
    lengths[lengths == 0] = 1
    _, singular, directions = np.linalg.svd(slopes / lengths, full_matrices=False)
    rank = int(np.sum(singular > _RANK_TOLERANCE))
    if len(residuals) <= rank:
        raise Decline("needs more training values than the model has parameters")
    variance = float(residuals @ residuals) / (len(residuals) - rank)
    return np.sqrt(variance) * directions[:rank] / singular[:rank, np.newaxis] / lengths, variance


def _trusted_share(simulator: Simulator, axis: FloatArray, allowance: float) -> float:
    """How much of an axis still fits the data. Beyond lie the spikes that the paper saw."""

    def squares(move: FloatArray) -> float:
        tried = np.clip(simulator.estimate + move, simulator.lower, simulator.upper)
        return float(np.sum(simulator.residuals(tried) ** 2))

    most = squares(0 * axis) + allowance
    for share in 0.5 ** np.arange(_MOST_HALVINGS):
        if (squares(share * axis) + squares(-share * axis)) / 2 <= most:
            return float(share)
    return 0


def _within_bounds(simulator: Simulator, axes: FloatArray, history: History) -> FloatArray:
    """[sample, parameter]: a draw outside the bounds is drawn again, and at last moved to them."""
    draws = np.empty((history.samples, len(simulator.estimate)))
    outside = np.ones(history.samples, bool)
    for _ in range(_ROUNDS):
        scores = history.rng.standard_normal((outside.sum(), len(axes)))
        draws[outside] = simulator.estimate + scores @ axes
        outside[:] = ((draws < simulator.lower) | (draws > simulator.upper)).any(axis=1)
        if not outside.any():
            break
    return np.clip(draws, simulator.lower, simulator.upper)
