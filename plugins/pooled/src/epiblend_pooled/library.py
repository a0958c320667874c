"""Past outbreaks in other places, as a correction to the course of a new one.

They are no examples for the models, whose scale would tell them how high each outbreak went in the
end. The growth filter knows only the past, so a regression on its state carries over.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from epiblend import FloatArray
from epiblend_pooled.kalman import Growth
from epiblend_pooled.ridge import huber_ridge
from epiblend_pooled.series import Series, Weeks, lagged

_FIRST_WEEK = 4  # before it, the filter has little to go on
_HEAVIEST = 3.0
_PENALTY = 300.0


@dataclass(frozen=True)
class Library:
    mean: FloatArray
    deviation: FloatArray
    """[trait], like `mean`."""
    effects: FloatArray
    """[term, ahead]"""
    longest: float
    """The library says nothing of a series that has more weeks than this."""

    @classmethod
    def of(cls, outbreaks: Sequence[Weeks], ahead: int) -> Self | None:
        parts = [_examples(_from_their_starts(weeks), ahead) for weeks in outbreaks]
        if not sum(len(part[0]) for part in parts):
            return None
        traits, misses, weights, ages = map(np.concatenate, zip(*parts, strict=True))
        mean, deviation = traits.mean(axis=0), traits.std(axis=0) + 0.01
        design = _design((traits - mean) / deviation)
        none, penalty = np.zeros(design.shape[1]), np.full(design.shape[1], _PENALTY)
        effects = []
        for miss, weight in zip(misses.T, (weights / weights.mean(axis=0)).T, strict=True):
            known = ~np.isnan(miss)
            effects.append(huber_ridge(design[known], miss[known], weight[known], none, penalty))
        return cls(mean, deviation, np.column_stack(effects), ages.max())

    def shifts(self, growth: Growth, row: NDArray[np.intp], week: NDArray[np.intp]) -> FloatArray:
        """[cell, ahead]: how far outbreaks left the filter's projection, in standard deviations."""
        design = _design((_traits(growth)[row, week] - self.mean) / self.deviation)
        return design @ self.effects * (growth.state.weeks[row, week, np.newaxis] <= self.longest)


def _from_their_starts(weeks: Weeks) -> Weeks:
    """With each location's first report in the first column."""
    first = weeks.reported.argmax(axis=1)
    length = (len(weeks.dates) - weeks.reported[:, ::-1].argmax(axis=1) - first).max()
    columns = first[:, np.newaxis] + np.arange(length)
    within = np.minimum(columns, len(weeks.dates) - 1)
    return replace(
        weeks,
        dates=weeks.dates[:length],
        values=np.take_along_axis(weeks.values, within, axis=1),
        reported=np.take_along_axis(weeks.reported, within, axis=1) & (columns == within),
    )


def _examples(weeks: Weeks, ahead: int) -> tuple[FloatArray, ...]:
    """For each reported week: its traits, the filter's misses and their weights, and its age."""
    series = Series.of(weeks)
    growth = Growth.of(replace(series, level=series.scaled))  # they have no spikes in common
    has_cases = (weeks.values * weeks.reported).cumsum(axis=1) > 0
    row, week = np.nonzero(
        weeks.reported & has_cases & (np.arange(len(weeks.dates)) >= _FIRST_WEEK)
    )
    levels, deviations = growth.logarithms(row, week, ahead)
    reports = np.where(weeks.reported, growth.reports, np.nan)
    reports = np.pad(reports, [(0, 0), (0, ahead)], constant_values=np.nan)
    later = reports[row[:, np.newaxis], week[:, np.newaxis] + np.arange(1, ahead + 1)]
    # As in a score: within an outbreak, an error counts by its size in cases.
    size = (weeks.values * weeks.reported).sum(axis=1) / weeks.reported.sum(axis=1)
    weights = np.minimum(np.exp(levels) * deviations / size[row, np.newaxis], _HEAVIEST)
    misses = (later - levels) / deviations
    return _traits(growth)[row, week], misses, weights, growth.state.weeks[row, week]


def _traits(growth: Growth) -> FloatArray:
    """[location, week, trait]. None depends on a later week, and the first three interact."""
    state, level = growth.state, growth.state.level
    return np.stack(
        [
            state.growth,
            np.tanh(np.maximum.accumulate(level, axis=1) - level),
            np.log(state.weeks),
            state.growth - lagged(state.growth, 2),
            level - state.mean,
            np.tanh((level - np.minimum.accumulate(level, axis=1)) / 2),
            np.log(state.growth_variance),
            growth.reports - level,
            np.tanh((level - np.log(growth.unit)) / 4),
        ],
        axis=2,
    )


def _design(scores: FloatArray) -> FloatArray:
    scores = np.clip(scores, -3, 3)
    products = [scores[:, [first]] * scores[:, first:] for first in range(3)]
    return np.column_stack([np.ones(len(scores)), scores, *products])
