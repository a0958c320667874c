"""Gradient boosting across locations and horizons, after FluSight's model UMass-flusion."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pydantic import Field

from epiblend import FloatArray
from epiblend_pooled.examples import ExampleRows, Examples, subsampled
from epiblend_pooled.fits import ERROR_GROWTH
from epiblend_pooled.models.lean_import import lean_lightgbm
from epiblend_pooled.models.learner import Learner, TwoSided
from epiblend_pooled.series import Mask

_MOST_ROWS = 20_000
_BOOSTERS = 3
_COLUMNS_FOR_ALL = 5  # the last ones of `_table`, which depend on the horizon
_SIDE = {"num_iterations": 25, "num_leaves": 8, "learning_rate": 0.2}
_MEAN_EXCESS = 0.46  # of a t distribution with 6 degrees of freedom, over its median
_LARGEST_EXCESS = 15  # in units of the mean one
_HEAD_START = 0.3  # the share of the filter's projection that the median starts from
_SCALING = 0.7  # the errors start from this power of the filter's spread

Loss = Callable[[FloatArray], tuple[FloatArray, FloatArray]]
"""Takes predictions. Gives each line's gradient and curvature."""


class Boosted(Learner):
    """LightGBM, one model across locations and horizons."""

    name = "boosted"

    trees: int | None = Field(
        default=None,
        ge=1,
        le=10_000,
        description="Trees for the median. By default more for more weeks.",
    )
    learning_rate: float = Field(default=0.12, gt=0, le=1, description="The step of each tree.")
    leaves: int = Field(default=16, ge=2, le=1024, description="The most leaves of a tree.")
    widening: float = Field(
        default=1.1, gt=0, le=10, description="Stretches the intervals, which fit too tightly."
    )

    def learn(self, examples: Examples, rng: np.random.Generator) -> TwoSided:
        """Fits the median, and then the mean error on each side of it."""
        past, present = examples.past, examples.present
        growth = np.power(np.arange(1, examples.ahead + 1), ERROR_GROWTH)
        weights = past.weights[:, np.newaxis] * ~np.isnan(past.outcomes)
        if np.count_nonzero(weights) > _MOST_ROWS:
            weights = subsampled(weights, weights.sum() / _MOST_ROWS)
        used, per_year = weights > 0, examples.target.per_year
        weights = weights[used] / weights[used].mean()
        outcomes = ((past.outcomes - _HEAD_START * past.projection) / growth)[used]
        wanted = _table(present, np.ones(present.outcomes.shape, bool), per_year)
        boost = _committee(_table(past, used, per_year), weights, wanted)
        fitted, median = boost(
            _huber_loss(outcomes),
            num_iterations=self.trees or int(6 * np.sqrt(min(len(np.unique(past.dates)), 700))),
            num_leaves=self.leaves,
            learning_rate=self.learning_rate,
        )
        sides = []
        spread = (past.spread / growth)[used] ** _SCALING
        for excess in np.maximum([fitted - outcomes, outcomes - fitted], 0) / spread:
            mean = np.average(excess, weights=weights) + 1e-4
            _, logarithm = boost(_gamma_loss(np.minimum(excess / mean, _LARGEST_EXCESS)), **_SIDE)
            sides.append(
                mean
                * np.exp(logarithm)
                / _MEAN_EXCESS
                * (present.spread / growth).ravel() ** _SCALING
            )
        median = median + (_HEAD_START * present.projection / growth).ravel()
        return TwoSided(*(part.reshape(-1, examples.ahead) * growth for part in (median, *sides)))


def _huber_loss(outcomes: FloatArray) -> Loss:
    """A smooth absolute error, which boosts several times faster than the pinball loss."""
    typical = np.median(np.abs(outcomes)) + 1e-3

    def loss(predicted: FloatArray) -> tuple[FloatArray, FloatArray]:
        errors = predicted - outcomes
        curvature = 1 / np.sqrt(1 + (errors / typical) ** 2)
        return errors * curvature, curvature

    return loss


def _gamma_loss(sizes: FloatArray) -> Loss:
    """For the logarithm of the mean size. The fixed curvature keeps the steps short."""
    return lambda predicted: (1 - sizes * np.exp(-predicted), np.full(len(sizes), 1.5))


def _committee(
    table: FloatArray, weights: FloatArray, wanted: FloatArray
) -> Callable[..., tuple[FloatArray, FloatArray]]:
    """As `_booster`, but the mean of several that share out the features, so none can rule."""
    column = np.arange(table.shape[1])
    is_for_all = column >= len(column) - _COLUMNS_FOR_ALL
    shares = [is_for_all | (column % _BOOSTERS == number) for number in range(_BOOSTERS)]
    boosters = [_booster(table[:, share], weights, wanted[:, share]) for share in shares]

    def boost(loss: Loss, **settings: Any) -> tuple[FloatArray, FloatArray]:
        fitted, predicted = zip(*(each(loss, **settings) for each in boosters), strict=True)
        return np.mean(fitted, axis=0), np.mean(predicted, axis=0)

    return boost


def _booster(
    table: FloatArray, weights: FloatArray, wanted: FloatArray
) -> Callable[..., tuple[FloatArray, FloatArray]]:
    """A function that minimises a loss, and gives predictions for `table` and for `wanted`."""
    lightgbm = lean_lightgbm()
    shared = {
        "min_data_in_leaf": int(np.clip(len(table) // 10, 30, 100)),
        # A few seasons can neither place a split exactly, nor vouch for a small leaf.
        "max_bin": 15,
        "lambda_l2": 200,
        "feature_pre_filter": False,
        # One thread and one layout give the same trees on every run.
        "num_threads": 1,
        "force_col_wise": True,
        "deterministic": True,
        "verbose": -1,
    }
    data = lightgbm.Dataset(table, np.zeros(len(table)), params=shared)

    def boost(loss: Loss, **settings: Any) -> tuple[FloatArray, FloatArray]:
        fitted = np.zeros(len(table))

        def objective(predicted: FloatArray, _: object) -> tuple[FloatArray, FloatArray]:
            fitted[:] = predicted  # lacks only the last tree, and saves predicting again
            gradient, curvature = loss(predicted)
            return weights * gradient, weights * curvature

        settings |= {"objective": objective}
        booster = lightgbm.train(shared | settings, data, keep_training_booster=True)
        return fitted, np.asarray(booster.predict(wanted, num_threads=1))

    return boost


def _table(rows: ExampleRows, cells: Mask, per_year: int) -> FloatArray:
    """One line for each chosen cell of [row, ahead]."""
    row, week = np.nonzero(cells)
    start = rows["year_angle"][row]
    end = start + 2 * np.pi * (week + 1) / per_year
    return np.column_stack(
        [column[row] for name, column in rows.features.items() if name != "year_angle"]
        + [wave(angle) for angle in (start, end) for wave in (np.sin, np.cos)]
        + [part[cells] / (week + 1) for part in (rows.usual, rows.projection, rows.spread)]
        + [rows.local[cells], week]
    )
