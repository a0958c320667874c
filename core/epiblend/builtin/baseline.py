"""The baseline of the COVID-19 Forecast Hub and FluSight: a random walk with a flat median."""

from datetime import date

import numpy as np
from pydantic import Field

from epiblend import Decline, Fit, FloatArray, History, Model


class Baseline(Model):
    """The hubs' baseline: the last value, spread by past changes and their negatives."""

    name = "baseline"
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
        changes = self._changes(history)
        steps = np.quantile(changes, np.linspace(0, 1, self.draws))
        walk = np.cumsum([history.rng.permutation(steps) for _ in range(history.ahead)], axis=0)
        ordered = np.sort(walk, axis=1)
        centre = np.median(ordered, axis=1, keepdims=True)
        quantiles = np.quantile(ordered - centre, history.levels, axis=1).T
        quantiles[0] = np.quantile(changes, history.levels)  # one step needs no simulation
        return Fit(
            point=history.clip(np.full(history.ahead, last)),
            quantiles=history.clip(last + np.maximum.accumulate(quantiles, axis=1)),
            paths=history.clip(last + (walk - centre).T[: history.samples]),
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
