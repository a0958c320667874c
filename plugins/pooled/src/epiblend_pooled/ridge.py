"""Robust ridge regression."""

import numpy as np

from epiblend import FloatArray

_REWEIGHTINGS = 2


def huber_ridge(
    design: FloatArray,
    outcome: FloatArray,
    weights: FloatArray,
    prior: FloatArray,
    penalty: FloatArray,
) -> FloatArray:
    """Ridge regression towards `prior`, with errors above their median weighed down."""
    effects = prior
    for _ in range(_REWEIGHTINGS if len(outcome) else 0):
        misses = np.maximum(np.abs(outcome - design @ effects), 1e-9)
        weighted = design.T * (weights * np.minimum(1, np.median(misses) / misses))
        normal = weighted @ design + np.diag(penalty)
        effects = prior + np.linalg.solve(normal, weighted @ (outcome - design @ prior))
    return effects
