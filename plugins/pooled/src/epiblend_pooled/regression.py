"""A robust linear regression of the coming change, one per horizon, shrunk towards a prior."""

from typing import NamedTuple

import numpy as np

from epiblend import FloatArray
from epiblend_pooled.examples import ExampleRows, Examples
from epiblend_pooled.ridge import huber_ridge

_PERSISTENCE = 0.75  # how much of a week's effect the prior carries into the next


class Term(NamedTuple):
    feature: str
    prior: float
    """The effect on next week's change before any data is seen."""
    is_shared: bool
    """Locations move together in it, so that many of them say little more than one."""
    unit: float = 1.0
    """The feature is multiplied by this, to be about as large as a weekly change."""


_TERMS = (
    Term("common_0", 0.18, True),
    Term("common_1", 0.08, True),
    Term("common_2", 0.0, True),
    Term("common_3", 0.0, True),
    Term("common_older", 0.0, True),
    Term("usual_recent", -0.15, True),
    Term("excess", -0.15, True, unit=0.2),
    Term("burden", -0.2, True, unit=0.4),
    Term("local_0", -0.1, False),
    Term("local_1", 0.0, False),
    Term("local_2", 0.0, False),
    Term("local_3", 0.0, False),
    Term("local_older", 0.0, False),
    Term("lead", -0.2, False, unit=0.3),
    Term("local_usual", 0.15, False),
)
_NOISY_TERMS = ("local_0", "local_1", "local_2")  # a noisy location's own changes tend to reverse
_USUAL_PRIOR = 0.6
_PROJECTION_PRIOR = 0.5
_LOCAL_PRIOR = 0.4
_PENALTY = 0.5


def expected_changes(examples: Examples) -> tuple[FloatArray, FloatArray]:
    """[row, ahead], for the past rows and the present ones."""
    past, present = examples.past, examples.present
    is_shared = [term.is_shared for term in _TERMS] + [False] * len(_NOISY_TERMS)
    penalty = _PENALTY * np.where([*is_shared, True, True, False], len(present), 3)
    first_week = np.array([term.prior for term in _TERMS] + [0.0] * len(_NOISY_TERMS))
    fitted, predicted = np.empty_like(past.outcomes), np.empty_like(present.outcomes)
    for week in range(examples.ahead):
        carried = (_PERSISTENCE ** np.arange(week + 1)).sum()
        projections = [_USUAL_PRIOR * (week + 1), _PROJECTION_PRIOR * (week + 1), _LOCAL_PRIOR]
        prior = np.append(first_week * carried, projections)
        design, outcome = _design(past, week), past.outcomes[:, week]
        known = ~np.isnan(outcome)
        effects = huber_ridge(design[known], outcome[known], past.weights[known], prior, penalty)
        fitted[:, week] = design @ effects
        predicted[:, week] = _design(present, week) @ effects
    return fitted, predicted


def _design(rows: ExampleRows, week: int) -> FloatArray:
    noisiness = (rows["noise"] - 0.12) / (rows["noise"] + 0.12)
    return np.column_stack(
        [rows[term.feature] * term.unit for term in _TERMS]
        + [rows[feature] * noisiness for feature in _NOISY_TERMS]
        + [
            rows.usual[:, week] / (week + 1),
            rows.projection[:, week] / (week + 1),
            rows.local[:, week],
        ]
    )
