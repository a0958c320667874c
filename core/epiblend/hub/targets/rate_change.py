"""FluSight's categories of change."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epiblend.contracts.arrays import FloatArray
from epiblend.errors import InputError

CATEGORIES = ("large_decrease", "decrease", "stable", "increase", "large_increase")


@dataclass(frozen=True, kw_only=True)
class RateChange:
    """Thresholds on the change since the week before the round. Hubs revise them by season."""

    stable: tuple[float, ...] = (0.3, 0.5, 0.7, 1.0)
    """Per 100,000 people, for horizons 0, 1 and so on: a smaller change is stable."""
    large: tuple[float, ...] = (1.7, 3.0, 4.0, 5.0)
    """Likewise: a change of this size or more is large."""
    stable_count: float = 10
    """A change of fewer cases is stable, whatever its rate."""

    def require(self, horizons: Sequence[int]) -> None:
        for horizon in horizons:
            if not 0 <= horizon < min(len(self.stable), len(self.large)):
                raise InputError(
                    f"Horizon {horizon} has no rate-change thresholds. Give one per horizon, "
                    "from 0 on, in --stable-rates and in --large-rates."
                )

    def category(
        self, change: FloatArray, horizons: Sequence[int], population: float | FloatArray
    ) -> FloatArray:
        """The position in `CATEGORIES` of changes in counts, [..., horizon]."""
        rate = np.abs(change) * 100_000 / population
        moved = (np.abs(change) >= self.stable_count) & (rate >= np.take(self.stable, horizons))
        return 2 + np.sign(change) * moved * (1 + (rate >= np.take(self.large, horizons)))

    def probabilities(
        self, change: FloatArray, horizons: list[int], population: float
    ) -> FloatArray:
        """[horizon, category], from changes in counts, [sample, horizon]."""
        category = self.category(change, horizons, population)
        return (category[..., np.newaxis] == np.arange(len(CATEGORIES))).mean(axis=0)
