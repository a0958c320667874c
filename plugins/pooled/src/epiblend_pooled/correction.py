"""A regression on what the filter's projection has missed: how waves turn, and what seasons do."""

import numpy as np

from epiblend import FloatArray
from epiblend_pooled.examples import ExampleRows, Examples
from epiblend_pooled.regression import Term
from epiblend_pooled.ridge import huber_ridge
from epiblend_pooled.series import slope

_TERMS = (
    Term("growth", 0.0, True),
    Term("height", 0.0, True, unit=0.15),
    Term("depletion", -0.3, True, unit=0.15),
    Term("others_growth", 0.45, False),
    Term("acceleration", 0.0, True),
    Term("usual_recent", -0.2, True),
    Term("excess", -0.15, True, unit=0.2),
    Term("burden", -0.3, True, unit=0.4),
    Term("local_usual", 0.2, False),
    Term("lead", -0.4, False, unit=0.3),
)
_NOISY_TERMS = {"others_growth": 0.2, "growth": 0.0}  # a noisy location leans on the others
_USUAL_PRIOR = 0.7
_LOCAL_PRIOR = 0.4
_PENALTY = 4.0
_PRIOR_ROWS = 100  # what the uncorrected model counts for
_PERSISTENCE = 0.72  # how much of a week's effect the prior carries into the next
_LEAN_PRIOR = -0.1  # standard deviations: the wider the range, the likelier that growth stalls
_SPREAD_UNIT = 0.1  # keeps the lean near its prior
_LARGEST_LEAD = 0.25  # a place that is far ahead of the others has an epidemic of its own


def corrections(examples: Examples) -> tuple[FloatArray, FloatArray]:
    """[row, ahead]: what to add to the projection, for the past rows and the present ones."""
    past, present = examples.past, examples.present
    is_shared = [term.is_shared for term in _TERMS] + [False, False, True, True, False, True]
    penalty = _PENALTY * np.where(is_shared, max(len(present) / 5, 1), 1)
    first_week = np.array([term.prior for term in _TERMS] + [*_NOISY_TERMS.values(), 0])
    fitted, predicted = np.empty_like(past.outcomes), np.empty_like(present.outcomes)
    for week in range(examples.ahead):
        carried = (_PERSISTENCE ** np.arange(week + 1)).sum()
        by_horizon = [_USUAL_PRIOR * (week + 1), _LOCAL_PRIOR, _LEAN_PRIOR / _SPREAD_UNIT]
        prior = np.append(first_week * carried, by_horizon)
        misses = past.outcomes[:, week] - past.projection[:, week]
        known = ~np.isnan(misses)
        typical = np.median(np.concatenate([_noise(rows, week) for rows in (past, present)]))
        design = _design(past, week, typical)
        effects = huber_ridge(design[known], misses[known], past.weights[known], prior, penalty)
        effects += (prior - effects) * _PRIOR_ROWS / (known.sum() + _PRIOR_ROWS)
        fitted[:, week] = design @ effects
        predicted[:, week] = _design(present, week, typical) @ effects
    return fitted, predicted


def _noise(rows: ExampleRows, week: int) -> FloatArray:
    return rows.spread[:, week] / np.maximum(slope(rows["level"]), 0.1)


def _design(rows: ExampleRows, week: int, typical_noise: float) -> FloatArray:
    noisiness = _noise(rows, week) / (_noise(rows, week) + typical_noise) - 0.5
    features = {
        **rows.features,
        "lead": _LARGEST_LEAD * np.tanh(rows["lead"] / _LARGEST_LEAD),
        "depletion": np.maximum(rows["height"], 0),
    }
    return np.column_stack(
        [features[term.feature] * term.unit for term in _TERMS]
        + [rows[feature] * noisiness for feature in _NOISY_TERMS]
        + [
            rows.projection[:, week] / (week + 1),
            rows.usual[:, week] / (week + 1),
            rows.local[:, week],
            rows.spread[:, week] * _SPREAD_UNIT,
        ]
    )
