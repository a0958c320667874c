"""The moving mean that the authors apply to daily data before fitting anything."""

from dataclasses import dataclass
from typing import Annotated, TypeAlias

import numpy as np
from pydantic import Field

from epiblend import Decline, FloatArray, History

Smoothing: TypeAlias = Annotated[
    int, Field(ge=1, le=28, description="Days in the moving mean of daily data; 1 for none.")
]
_STALEST_DAYS = 7


@dataclass(frozen=True)
class Smoother:
    """Trailing means of a history's signals."""

    history: History
    days: int

    @property
    def width(self) -> int:
        return self.days if self.history.step == "day" else 1

    @property
    def lag(self) -> int:
        """A mean stands for its middle day, so a forecast of means has this far to catch up."""
        return self.width // 2

    def last(self, count: int, name: str) -> FloatArray:
        """Up to `count` means of a signal. Corrections that outweigh a mean leave it at zero."""
        history = self.history
        if not self.has(name):
            history.signal(name)
            raise Decline(f"needs the signal '{name}' up to date")
        signal = None if name == history.target else name
        first = 0 if signal is None else int(np.isnan(history.signal(name)).argmin())
        values = history.filled(signal)[first:][-(count + self.width - 1) :]
        if len(values) < self.width:
            raise Decline(f"needs at least {self.width} days of '{name}'")
        return np.maximum(np.convolve(values, np.ones(self.width) / self.width, "valid"), 0)

    def has(self, name: str) -> bool:
        """Whether a signal was reported within the last week."""
        history = self.history
        if name == history.target:
            return True
        recent = history.signals.get(name, np.empty(0))[-_STALEST_DAYS // history.days - 1 :]
        return bool(np.isfinite(recent).any())

    def on_dates(self, means: FloatArray) -> FloatArray:
        """[date]: the latest means, each on its middle day, and NaN elsewhere."""
        placed = np.full(len(self.history.values), np.nan)
        end = len(placed) - self.lag
        placed[end - len(means) : end] = means
        return placed
