"""The baseline of the COVID-19 Forecast Hub and FluSight: a random walk with a flat median."""

from datetime import date

import numpy as np
from pydantic import Field

from epiblend import Decline, Fit, FloatArray, History, Model


class Baseline(Model):
    """The hubs' baseline: the last value, spread by past changes and their negatives."""

    name = "baseline"
    steps = ("week", "day", "month")
    min_history = 2
    default_interval = None
    designated = False

    start: date | None = Field(default=None, description="Learn from this date on.")
    skip: tuple[date, date] | None = Field(
        default=None, description="First and last date of a period not to learn from."
    )
    draws: int = Field(default=10_000, ge=100, le=10_000_000, description="Size of the walk.")

    def fit(self, history: History) -> Fit:
        last = history.values[-1]
        changes = np.sort(self._changes(history))
        steps = _quantiles(changes, np.linspace(0, 1, self.draws))
        walk = np.cumsum([history.rng.permutation(steps) for _ in range(history.ahead)], axis=0)
        ordered = np.sort(walk, axis=1)
        centre = _quantiles(ordered, np.array([0.5]))
        quantiles = _quantiles(ordered, history.levels) - centre
        quantiles[0] = _quantiles(changes, history.levels)  # one step needs no simulation
        return Fit(
            point=history.clip(np.full(history.ahead, last)),
            quantiles=history.clip(last + np.maximum.accumulate(quantiles, axis=1)),
            paths=history.clip(last + (walk[:, : history.samples] - centre).T),
        )

    def _changes(self, history: History) -> FloatArray:
        usable = history.dates >= np.datetime64(self.start or date.min)
        if self.skip:
            first, last = np.array(self.skip, "datetime64[D]")
            usable &= (history.dates < first) | (history.dates > last)
        changes = np.diff(np.where(usable, history.values, np.nan))
        changes = changes[~np.isnan(changes)]
        if not len(changes):
            raise Decline(f"needs two reported {history.step}s in a row")
        return np.concatenate([changes, -changes])


def _quantiles(ordered: FloatArray, levels: FloatArray) -> FloatArray:
    """`np.quantile` along the last axis, without its cost of sorting again."""
    position = levels * (ordered.shape[-1] - 1)
    below, above = (ordered[..., end(position).astype(int)] for end in (np.floor, np.ceil))
    return below + (above - below) * (position % 1)
