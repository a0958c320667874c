"""A scale on which the noise of epidemic data is about the same at every size."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from epiblend.contracts.arrays import FloatArray
from epiblend.contracts.panel import History


@dataclass(frozen=True)
class PowerScale:
    """(value + offset) ** power. Negative revisions count as zero."""

    power: float = 0.25
    offset: float = 1.0

    @classmethod
    def of(cls, history: History, power: float = 0.25) -> Self:
        """The scale for a history: the offset is one count, or else a small part of the mean."""
        if history.is_counted:
            return cls(power)
        return cls(power, 0.05 * float(np.nanmean(np.maximum(history.values, 0))) or 1e-6)

    def forward(self, values: ArrayLike) -> FloatArray:
        return (np.maximum(values, 0.0) + self.offset) ** self.power

    def inverse(self, scaled: ArrayLike) -> FloatArray:
        values = np.maximum(scaled, 0.0) ** (1 / self.power) - self.offset
        # Zero must come back as zero, or an interval would miss it by a rounding error.
        return np.where(values < 1e-9 * self.offset, 0.0, values)
