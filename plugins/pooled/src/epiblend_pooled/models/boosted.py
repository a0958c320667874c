"""Quantile regression by gradient boosting, after FluSight's model UMass-flusion."""

import numpy as np
from pydantic import Field

from epiblend import FloatArray
from epiblend_pooled.examples import ExampleRows, Examples, thinned
from epiblend_pooled.model import PooledModel
from epiblend_pooled.outlook import GROWTH, SCORES, student
from epiblend_pooled.series import Mask

_LEVELS = (0.1, 0.5, 0.9)
_TAIL = 6  # degrees of freedom of the t distribution that gives the other levels
_TAIL_AT_90 = 1.4398
_MOST_ROWS = 30_000


class Boosted(PooledModel):
    """LightGBM quantile regression, one model across locations and horizons."""

    name = "boosted"

    trees: int = Field(default=80, ge=1, le=10_000, description="Trees for each quantile.")
    learning_rate: float = Field(default=0.1, gt=0, le=1, description="The step of each tree.")
    leaves: int = Field(default=16, ge=2, le=1024, description="The most leaves of a tree.")
    widening: float = Field(
        default=1.35, gt=0, le=10, description="Stretches the intervals, which fit too tightly."
    )

    def predict(self, examples: Examples, rng: np.random.Generator) -> FloatArray:
        weeks = len(np.unique(examples.complete().dates))
        growth = np.power(np.arange(1, examples.ahead + 1), GROWTH)
        fitted = self._quantiles(examples, growth, rng)
        low, middle, high = np.sort(fitted, axis=0)[..., np.newaxis]
        width = np.where(SCORES < 0, middle - low, high - middle) / _TAIL_AT_90
        # The mean of three fits is steadier than the middle one alone.
        centre = (low + 2 * middle + high) / 4
        widening = self.widening * np.sqrt(1 + 4 / weeks)
        return (centre + widening * width * student(_TAIL)) * growth[:, np.newaxis]

    def _quantiles(
        self, examples: Examples, growth: FloatArray, rng: np.random.Generator
    ) -> FloatArray:
        """[level, location, ahead], of the change divided by `growth`."""
        import lightgbm

        past, present = examples.past, examples.present
        per_year = examples.sources[0].per_year
        weights = past.weights[:, np.newaxis] * ~np.isnan(past.outcomes)
        if np.count_nonzero(weights) > _MOST_ROWS:
            weights = thinned(weights, weights.sum() / _MOST_ROWS, rng)
        used = weights > 0
        settings = {
            "objective": "quantile",
            "learning_rate": self.learning_rate,
            "num_leaves": self.leaves,
            "min_data_in_leaf": int(np.clip(used.sum() // 10, 30, 100)),
            "feature_fraction": 0.5,
            "max_bin": 63,
            # One thread and one layout give the same trees on every run.
            "num_threads": 1,
            "force_col_wise": True,
            "deterministic": True,
            "verbose": -1,
        }
        data = lightgbm.Dataset(
            _table(past, used, per_year),
            (past.outcomes / growth)[used],
            weight=weights[used] / weights[used].mean(),
            params=settings,
        )
        wanted = _table(present, np.ones(present.outcomes.shape, bool), per_year)
        quantiles = []
        for level in _LEVELS:
            own = {"alpha": level, "feature_fraction_seed": int(rng.integers(2**31))}
            booster = lightgbm.train(settings | own, data, self.trees, keep_training_booster=True)
            quantiles.append(booster.predict(wanted, num_threads=1))
        return np.reshape(quantiles, (len(_LEVELS), *present.outcomes.shape))


def _table(rows: ExampleRows, cells: Mask, per_year: int) -> FloatArray:
    """One line for each chosen cell of [row, ahead]."""
    row, week = np.nonzero(cells)
    start = rows["year_angle"][row]
    end = start + 2 * np.pi * (week + 1) / per_year
    return np.column_stack(
        [column[row] for name, column in rows.features.items() if name != "year_angle"]
        + [wave(angle) for angle in (start, end) for wave in (np.sin, np.cos)]
        + [week, rows.usual[cells] / (week + 1), rows.local[cells]]
    )
