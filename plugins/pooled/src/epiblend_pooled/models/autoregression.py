"""The pooled autoregression, with intervals from a second regression on its errors' sizes."""

import numpy as np

from epiblend import FloatArray
from epiblend_pooled.examples import ExampleRows, Examples
from epiblend_pooled.fits import SCORES, student
from epiblend_pooled.model import PooledModel
from epiblend_pooled.regression import expected_changes

_PRIOR_ERROR = 0.14  # one week ahead, before any error has been seen
_PRIOR_WEEKS = 6  # what that prior counts for
_WIDENING = 1.05  # errors on the rows that were fitted are smaller than those to come


class PooledAR(PooledModel):
    """One autoregression for all locations, on their common and their own recent changes."""

    name = "pooled_ar"
    designated = False  # `neural` starts from its regression, and does better

    def predict(self, examples: Examples, rng: np.random.Generator) -> FloatArray:
        past, present = examples.past, examples.present
        fitted, predicted = expected_changes(examples)
        errors = []
        for week in range(examples.ahead):
            size = np.hypot(_PRIOR_ERROR * (week + 1) ** 0.8, present["counting_noise"])
            shape = student(5)
            # Auxiliary data says how epidemics move, but not how noisy the target is.
            known = (past["source"] == 0) & ~np.isnan(past.outcomes[:, week])
            if known.any():
                seen_size, seen_shape = _error_model(
                    (past.outcomes - fitted)[known, week],
                    past.weights[known],
                    _causes(past, fitted[:, week] / (week + 1))[known],
                    _causes(present, predicted[:, week] / (week + 1)),
                )
                weeks = len(np.unique(past.dates[known]))
                trust = weeks / (weeks + _PRIOR_WEEKS)
                size = trust * seen_size + (1 - trust) * size
                shape = trust * seen_shape + (1 - trust) * shape
            errors.append(np.outer(size, shape))
        return predicted[..., np.newaxis] + _WIDENING * np.stack(errors, axis=1)


def _causes(rows: ExampleRows, weekly_change: FloatArray) -> FloatArray:
    """[row, cause]: what makes for large errors, each about 1 in size."""
    moves = (
        rows["noise"],
        rows["counting_noise"],
        np.abs(rows["local_0"]),
        np.maximum(rows["common_fortnight"], 0),
        np.abs(weekly_change),
    )
    height = np.maximum(1 + rows["level"] / 4, 0) ** 2
    return np.column_stack([np.ones(len(rows)), height, *(move / 0.12 for move in moves)])


def _error_model(
    errors: FloatArray, weights: FloatArray, causes: FloatArray, present_causes: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The present errors' expected size, [location], and their quantiles in that unit, [score]."""
    from scipy.optimize import nnls
    from scipy.special import ndtr

    sizes = np.abs(errors)
    least = 0.2 * sizes.mean() + 1e-4
    ridge = 3 * np.eye(causes.shape[1])[1:]
    expected = np.ones(len(sizes))
    for _ in range(2):  # the second pass lets large errors count less
        root = np.sqrt(weights) * expected.mean() / expected
        design = np.vstack([causes * root[:, np.newaxis], ridge])
        effects = 0.8 * nnls(design, np.append(sizes * root, np.zeros(len(ridge))))[0]
        expected = causes @ effects + least
    shape = np.quantile(errors / expected, ndtr(SCORES))
    return present_causes @ effects + least, shape - np.median(errors / expected)
