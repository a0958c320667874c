"""The growth that bends of `kalman`, corrected by a regression on what it has missed."""

import numpy as np

from epiblend import FloatArray
from epiblend_pooled.examples import ExampleRows, Examples
from epiblend_pooled.fits import student
from epiblend_pooled.kalman import PERSISTENCE
from epiblend_pooled.model import PooledModel
from epiblend_pooled.regression import Term
from epiblend_pooled.ridge import huber_ridge
from epiblend_pooled.series import slope

_TERMS = (
    Term("growth", 0.0, True),
    Term("height", 0.0, True, unit=0.15),
    Term("others_growth", 0.35, False),
    Term("acceleration", 0.0, True),
    Term("usual_recent", -0.2, True),
    Term("excess", -0.15, True, unit=0.2),
    Term("burden", -0.15, True, unit=0.4),
    Term("local_usual", 0.2, False),
    Term("lead", -0.25, False, unit=0.3),
)
_NOISY_TERMS = {"others_growth": 0.2, "growth": 0.0}  # a noisy location leans on the others
_USUAL_PRIOR = 0.7
_LOCAL_PRIOR = 0.4
_PENALTY = 2.0
_PRIOR_ROWS = 100  # what the uncorrected model counts for
_TAIL = 5  # degrees of freedom of the errors
_MEAN_ERROR = 0.95  # of that t distribution
_PRIOR_WIDTH = 0.85
_MEMORY = 0.98  # the weight of a week's errors relative to the next week's


class Renewal(PooledModel):
    """A renewal model whose growth bends. It needs no earlier epidemic, but learns from any."""

    name = "renewal"

    def predict(self, examples: Examples, rng: np.random.Generator) -> FloatArray:
        return corrected_projection(examples)


def corrected_projection(examples: Examples) -> FloatArray:
    """[location, week ahead, score]"""
    past, present = examples.past, examples.present
    is_shared = [term.is_shared for term in _TERMS] + [False, False, True, True, False]
    penalty = _PENALTY * np.where(is_shared, max(len(present) / 5, 1), 1)
    first_week = np.array([term.prior for term in _TERMS] + [*_NOISY_TERMS.values(), 0])
    quantiles = []
    for week in range(examples.ahead):
        carried = (PERSISTENCE ** np.arange(week + 1)).sum()
        prior = np.append(first_week * carried, [_USUAL_PRIOR * (week + 1), _LOCAL_PRIOR])
        misses = past.outcomes[:, week] - past.projection[:, week]
        known = ~np.isnan(misses)
        typical = np.median(np.concatenate([_noise(rows, week) for rows in (past, present)]))
        design = _design(past, week, typical)
        effects = huber_ridge(design[known], misses[known], past.weights[known], prior, penalty)
        effects += (prior - effects) * _PRIOR_ROWS / (known.sum() + _PRIOR_ROWS)
        centre = present.projection[:, week] + _design(present, week, typical) @ effects
        # Auxiliary data says how epidemics move, but not how noisy the target is.
        known &= past["source"] == 0
        errors = np.abs(misses - design @ effects)[known] / past.spread[known, week]
        width = _width(errors, past.weights[known] * _MEMORY ** examples.ages[known], len(present))
        quantiles.append(
            centre[:, np.newaxis] + width * np.outer(present.spread[:, week], student(_TAIL))
        )
    return np.stack(quantiles, axis=1)


def _noise(rows: ExampleRows, week: int) -> FloatArray:
    return rows.spread[:, week] / np.maximum(slope(rows["level"]), 0.1)


def _design(rows: ExampleRows, week: int, typical_noise: float) -> FloatArray:
    noisiness = _noise(rows, week) / (_noise(rows, week) + typical_noise) - 0.5
    return np.column_stack(
        [rows[term.feature] * term.unit for term in _TERMS]
        + [rows[feature] * noisiness for feature in _NOISY_TERMS]
        + [
            rows.projection[:, week] / (week + 1),
            rows.usual[:, week] / (week + 1),
            rows.local[:, week],
        ]
    )


def _width(errors: FloatArray, weights: FloatArray, locations: int) -> float:
    """The factor on the filter's own spread, from past errors in units of that spread."""
    prior = _PRIOR_ROWS / 3 * np.sqrt(locations)
    seen = np.minimum(errors, 4) @ weights / _MEAN_ERROR
    return float((seen + prior * _PRIOR_WIDTH) / (weights.sum() + prior))
