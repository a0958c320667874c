"""An exact solver for small lasso problems."""

import numpy as np

from epiblend import FloatArray

_MOST_PIVOTS = 100_000


def lasso(features: FloatArray, response: FloatArray, penalty: float) -> FloatArray:
    """The w that minimises |response - features w|^2 / 2 + penalty |w|_1.

    Coordinate descent needs millions of sweeps on lags that are nearly equal. But the fitted
    values are the shortest vector that leaves no feature correlated with the residual by more
    than the penalty, and Lawson and Hanson solve such a least-distance problem by non-negative
    least squares, in a few pivots. Its multipliers are the two signs of w.
    """
    from scipy.optimize import nnls

    correlations = features.T @ response
    if np.abs(correlations).max() <= penalty:
        return np.zeros(features.shape[1])
    size, length = np.linalg.norm(response), np.linalg.norm(features, axis=0).max()
    limits = (np.concatenate([correlations, -correlations]) - penalty) / (size * length)
    system = np.vstack([np.hstack([features, -features]) / length, limits])
    last_axis = np.append(np.zeros(len(response)), 1)
    multipliers, _ = nnls(system, last_axis, maxiter=_MOST_PIVOTS)
    positive, negative = multipliers.reshape(2, -1) / (1 - limits @ multipliers)
    return (positive - negative) * size / length
