"""Estimators of the Gamma matrix: Graur and others (2021), sections 3.2 and 4.3.

Each takes the last states, [day, (V, U)], and gives the matrix that moves them on by a day.
The authors ran gradient descent. These solve the same objectives directly.

V and U move almost in proportion over a week, so the exact minimiser can be huge; the authors'
descent stopped before it got there. `shrinkage` does that job openly. It adds a penalty on
Gamma - I, with V and U each measured by its own size so that it means the same everywhere.
"""

import numpy as np

from epiblend import FloatArray
from epiblend_gamma.lasso import lasso


def four_parameters(states: FloatArray, shrinkage: float) -> FloatArray:
    """Formulation 1: one matrix for all the days."""
    features, changes = _shrunk(states, shrinkage)
    return np.eye(2) + np.linalg.lstsq(features, changes)[0].T


def two_parameters(states: FloatArray) -> FloatArray:
    """The alternative model, in which V and U both follow V + U: a matrix of equal columns."""
    active = states[:-1].sum(axis=1)
    return np.outer(active @ states[1:] / (active @ active), np.ones(2))


def l1_smoothed(states: FloatArray, shrinkage: float, change_penalty: float) -> FloatArray:
    """Formulation 2: a matrix for each day, with an L1 penalty on its changes. Gives the last."""
    features, changes = _shrunk(states, shrinkage)
    days = len(states) - 1
    # A day's matrix is the last one plus the jumps in between: a lasso in the jumps, once the
    # last matrix, which has no L1 penalty, is projected out.
    before_jump = np.arange(len(features))[:, np.newaxis] <= np.arange(days - 1)
    jumps = (before_jump[..., np.newaxis] * features[:, np.newaxis]).reshape(len(features), -1)
    inverse = np.linalg.pinv(features)
    remainder = np.eye(len(features)) - features @ inverse
    rows = []
    for change in changes.T:
        sizes = lasso(remainder @ jumps, remainder @ change, change_penalty / 2)
        rows.append(inverse @ (change - jumps @ sizes))
    return np.eye(2) + np.array(rows)


def _shrunk(states: FloatArray, shrinkage: float) -> tuple[FloatArray, FloatArray]:
    """The regression of a day's change on the state, with two more rows for the shrinkage."""
    pull = np.diag(np.sqrt(shrinkage) * np.linalg.norm(states[:-1], axis=0))
    return np.vstack([states[:-1], pull]), np.vstack([np.diff(states, axis=0), np.zeros((2, 2))])
