"""The method of analogues: what followed the most similar weeks, in any location and year."""

import numpy as np
from pydantic import Field

from epiblend import DateArray, FloatArray
from epiblend_pooled.examples import ExampleRows, Examples
from epiblend_pooled.fits import SCORES
from epiblend_pooled.model import PooledModel
from epiblend_pooled.regression import expected_changes

# What a difference of one standard deviation adds to the distance between two weeks.
_LIKENESS = {
    "common_fortnight": 1.5,
    "common_0": 0.7,
    "common_older": 0.7,
    "level": 0.7,
    "lead": 0.7,
    "burden": 0.7,
    "local_0": 0.5,
    "local_fortnight": 0.5,
    "noise": 0.5,
}
_SEASON = 3.0
_FEWEST_NEIGHBOURS = 40
_PRIOR_WEEKS = 10


class Analogues(PooledModel):
    """What followed the most similar past weeks, adjusted for how they differ from this one."""

    name = "analogues"
    designated = False  # on average the median is as good without it

    neighbours: int | None = Field(
        default=None, ge=10, description="How many weeks to use. By default twice the root of all."
    )
    widening: float = Field(
        default=1.15, gt=0, le=10, description="Stretches the intervals, which fit too tightly."
    )

    def predict(self, examples: Examples, rng: np.random.Generator) -> FloatArray:
        past, present = examples.complete(), examples.present
        fitted, predicted = expected_changes(examples)
        # The regression accounts for the difference between an analogue and the present.
        # Its errors are scaled, so that a small place lends little noise to a large one.
        surprises = (past.outcomes - fitted[examples.past.is_complete]) / np.sqrt(past.spread)
        count = self.neighbours or max(int(2 * np.sqrt(len(past))), _FEWEST_NEIGHBOURS)
        count = min(count, len(past))
        years = len(np.unique(past.dates)) / examples.target.per_year
        places = _positions(past, past, years)
        lengths = (places**2).sum(axis=1)
        widening = self.widening * np.sqrt(1 + 4 / len(np.unique(past.dates)))
        errors = []
        for place in _positions(present, past, years):
            nearest = np.argpartition(lengths - 2 * (places @ place), count - 1)[:count]
            quantiles = _quantiles(surprises[nearest], past.weights[nearest])
            middle = np.median(quantiles, axis=1, keepdims=True)
            errors.append(_trust(past.dates[nearest]) * middle + widening * (quantiles - middle))
        return (
            predicted[..., np.newaxis] + np.array(errors) * np.sqrt(present.spread)[..., np.newaxis]
        )


def _trust(dates: DateArray) -> float:
    """Analogues from the same few weeks share one surprise, which need not come again."""
    shares = np.unique(dates, return_counts=True)[1] / len(dates)
    weeks = 1 / (shares**2).sum()
    return weeks / (weeks + _PRIOR_WEEKS)


def _positions(rows: ExampleRows, past: ExampleRows, years: float) -> FloatArray:
    """[row, axis]: a space in which similar weeks lie close together."""
    season = _SEASON * max(0, 1 - 1 / years)  # one year shows no season
    return np.column_stack(
        [rows[name] * weight / max(past[name].std(), 0.01) for name, weight in _LIKENESS.items()]
        + [season * wave(rows["year_angle"]) for wave in (np.sin, np.cos)]
    )


def _quantiles(values: FloatArray, weights: FloatArray) -> FloatArray:
    """[ahead, score] of weighted values [row, ahead], with normal tails beyond those seen."""
    from scipy.special import ndtri

    quantiles = []
    for column in values.T:
        order = np.argsort(column, kind="stable")
        passed = np.cumsum(weights[order]) - weights[order] / 2
        scores = ndtri(passed / weights.sum())
        middle = np.interp(0, scores, column[order])
        within = np.clip(SCORES, min(scores[0], -0.1), max(scores[-1], 0.1))
        beyond = np.divide(SCORES, within, out=np.ones(len(SCORES)), where=within != 0)
        quantiles.append(middle + (np.interp(within, scores, column[order]) - middle) * beyond)
    return np.array(quantiles)
